"""Sizing: objective and simulation counts beside NLopt's SLSQP and COBYLA, and from random starts."""

from __future__ import annotations

import argparse
import math
import random
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import harness
import surface_bench as bench
import yaml

CASCODE_AREA = 67.6e-12  # the least at which any run has met every spec
PEERS = ["SLSQP", "COBYLA"]
SUFFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3}


@dataclass
class Problem:
    name: str
    study: dict[str, Any]
    reference: float  # the best known objective
    unit: float = 1


@dataclass
class Outcome:
    objective: float
    met: bool
    total: int
    analysis: int
    miss: float = math.nan  # of a peer: the largest, as a share of its limit


def load(path: Path, **keys: object) -> dict[str, Any]:
    study: dict[str, Any] = yaml.safe_load(path.read_text())
    return {**study, "deck": str(path.parent / study["deck"]), **keys}


def problems() -> list[Problem]:
    """The first two are left out where the reference decks are absent."""
    cascode = Problem("cascode", load(bench.study("folded_cascode_sizing")), CASCODE_AREA, 1e-12)
    cases = harness.SHARED / "cases" / "sizing"
    if not cases.is_dir():
        return [cascode]
    areas = {"aref": "1:1000", "aa": "1:1000", "ab": "1:1000", "trim": "-10m:10m"}
    miller = {name: "1u:100u:5n" for name in ("w1", "w3", "w5", "wt", "w6")}
    miller |= {name: "0.28u:4u:5n" for name in ("l1", "l3", "l5", "lb")} | {"cc": "0.2p:5p", "rz": "500:20k"}
    return [
        Problem("centre", load(cases / "centre.yaml", sizes=areas, minimize="area"), 100),
        Problem("miller", load(cases / "gf180_miller_sizing.yaml", sizes=miller, minimize="area"), 297.4),
        cascode,
    ]


def number(text: str) -> float:
    return float(text[:-1]) * SUFFIXES[text[-1]] if text[-1] in SUFFIXES else float(text)


def random_start(problem: Problem, index: int) -> dict[str, float]:
    """Uniform in the logarithm of each size. The members of each group of these problems start equal."""
    generator = random.Random(index)
    start: dict[str, float] = {}
    for names, bounds in problem.study["sizes"].items():
        low, high = map(number, bounds.split(":")[:2])
        share = generator.random()
        value = low * (high / low) ** share if low > 0 else low + share * (high - low)
        start |= dict.fromkeys(names.split(","), float(f"{value:.3g}"))
    return start


def write_study(problem: Problem, start: int) -> Path:
    """Start 0 is the deck's own. Each run begins with an empty store, so that it counts all its points."""
    bench.FOLDER.mkdir(exist_ok=True)
    shutil.rmtree(bench.FOLDER / "size", ignore_errors=True)
    path = bench.FOLDER / "size.yaml"
    settings = {"set": random_start(problem, start)} if start else {}
    path.write_text(yaml.safe_dump({**problem.study, **settings}, sort_keys=False))
    return path


def run_size(problem: Problem, start: int, jobs: int) -> Outcome:
    """A design counts as met only if a separate `worst` with another seed agrees."""
    study = write_study(problem, start)
    result = harness.run("size", study, "-j", jobs, cwd=bench.FOLDER, output="size")
    if result.status == 2:
        raise SystemExit(result.stderr)
    report = result.report
    if result.status == 0:
        sized = [*report["sizing"]["set"].split(), "--seed", 2, "--values-only", "-j", jobs]
        if harness.run("worst", study, *sized, cwd=bench.FOLDER, output="size").status != 0:
            raise SystemExit(f"worst disagrees with size on {problem.name}: {report['sizing']['set']}")
    counts = report["simulations"]["total"], report["sizing"]["simulations"]["analysis"]
    return Outcome(report["objective"]["value"] or math.nan, result.status == 0, *counts)


def run_peer(problem: Problem, method: str, repair: bool) -> Outcome:
    flags = [] if repair else ["--no-repair"]
    return Outcome(**bench.program("size_peers", method, write_study(problem, 0), bench.FOLDER / "size", *flags))


def print_peers(problem: Problem, peers: list[str], repair: bool, jobs: int) -> None:
    outcomes = {"size": run_size(problem, 0, jobs)}
    outcomes |= {name: run_peer(problem, name.lower(), repair) for name in peers}
    rows = [
        [name, f"{o.objective / problem.unit:.5g}", f"{100 * (o.objective / problem.reference - 1):+.2f} %"]
        + ["yes" if o.met else "no" if math.isnan(o.miss) else f"no, by {100 * o.miss:.2g} %", str(o.total), str(o.analysis)]
        for name, o in outcomes.items()
    ]
    bench.table([problem.name, "Objective", "Over the reference", "Specs met", "Points", "In analyses"], rows)


def print_starts(problem: Problem, count: int, jobs: int) -> None:
    outcomes = [run_size(problem, start, jobs) for start in range(1, count + 1)]
    objectives = sorted(outcome.objective / problem.unit for outcome in outcomes if outcome.met) or [math.nan]
    totals = sorted(float(outcome.total) for outcome in outcomes)
    row = [f"{count} random starts", str(sum(outcome.met for outcome in outcomes))]
    for values in (objectives, totals):
        row.append(" / ".join(f"{values[i]:.5g}" for i in (0, len(values) // 2, -1)))
    bench.table([problem.name, "Specs met", "Objective: least / median / most", "Points: the same"], [row])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="PROBLEM", help="centre, miller, cascode")
    parser.add_argument("--only", choices=["peers", "starts"])
    parser.add_argument("--starts", type=int, default=10)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--no-repair", action="store_false", dest="repair", help="a peer's one analysis resumes, and is final")
    parser.add_argument("-j", type=int, default=2, dest="jobs")
    options = parser.parse_args()
    for problem in problems():
        if options.names and problem.name not in options.names:
            continue
        if options.only != "starts":
            print_peers(problem, options.peers, options.repair, options.jobs)
        if options.only != "peers":
            print_starts(problem, options.starts, options.jobs)


if __name__ == "__main__":
    main()
