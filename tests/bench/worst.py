"""Simulation counts of the default worst-case search: six sides, rounds, resuming, and closed forms."""

from __future__ import annotations

import argparse
import shutil
import subprocess
import time
from typing import Any

import harness
import surface_bench as bench

OWN_RANGES = ["vdd=1.62:1.98", "temp=-40:125"]
# Worst values of the GF180 amplifier by SLSQP from four starts.
GF180 = {
    "gain>=": 90.7251,
    "ugf>=": 9.75787e6,
    "pm>=": 61.871,
    "vos<=": 7.852e-3,
    "vos>=": -7.866e-3,
    "idd<=": 169.182e-6,
}
GF180_DECK = harness.SHARED / "cases" / "gf180_miller.cir"
GF180_RANGES = [f"--range={text}" for text in ("vdd=3:3.6", "temp=-40:125", "ibias=18u:22u")]


def report(*arguments: object, output: str = "worst", env: dict[str, str] | None = None) -> Any:
    """A run in a fresh folder."""
    bench.FOLDER.mkdir(exist_ok=True)
    shutil.rmtree(bench.FOLDER / output, ignore_errors=True)
    return harness.run("worst", *arguments, cwd=bench.FOLDER, output=output, env=env).report


def side_of(found: Any, spec: str) -> Any:
    return found["measures"][spec[:-2]]["min" if spec.endswith(">=") else "max"]


def six_sides(name: str, arguments: list[object], limits: dict[str, float]) -> list[str]:
    """Each limit is its side's worst value."""
    arguments = [*arguments, *(f"--spec={spec}{limit!r}" for spec, limit in limits.items())]
    found, checked = report(*arguments, "--first-order"), report(*arguments)
    errors, distances = [], []
    for spec, limit in limits.items():
        shift = limit - found["measures"][spec[:-2]]["nominal"]
        errors.append(abs((side_of(found, spec)["worst"]["value"] - limit) / shift))
        distances.append(side_of(found, spec)["distance"])
    variables = found["variables"]["statistical"]
    cells = [name, variables, *(r["simulations"]["total"] for r in (found, checked)), f"{100 * max(errors):.2f} %"]
    return [*map(str, cells), f"{min(distances):.3f} to {max(distances):.3f}"]


def own_six_sides(circuit: str, bias: str, jobs: int) -> list[str]:
    """The limits come from a run with another seed."""
    deck = harness.ROOT / "testbenches" / circuit / "ac.cir"
    arguments: list[object] = [deck, "-j", jobs, *(f"--range={text}" for text in [*OWN_RANGES, bias])]
    specs = {"gain>=": 0, "ugbw>=": 0, "pm>=": 0, "offset<=": 1, "offset>=": -1, "power<=": 1}
    first = report(*arguments, "--seed", 2, "--values-only", *(f"--spec={s}{limit}" for s, limit in specs.items()))
    return six_sides(circuit, arguments, {spec: side_of(first, spec)["worst"]["value"] for spec in specs})


def print_amplifiers(jobs: int) -> None:
    rows = []
    if GF180_DECK.exists():
        rows.append(six_sides("GF180 Miller OTA", [GF180_DECK, "-j", jobs, *GF180_RANGES], GF180))
    for circuit in ("miller_ota", "folded_cascode"):
        bias = next(line for line in bench.study(circuit).read_text().splitlines() if "ibias:" in line)
        rows.append(own_six_sides(circuit, "ibias=" + ":".join(bias.split("[")[1].rstrip("]").split(", ")), jobs))
    bench.table(["Six sides of", "Variables", "Points, unchecked", "Checked", "Largest error", "Distances"], rows)


def print_rounds(jobs: int) -> None:
    studies: dict[str, list[object]] = {name: [bench.study(name)] for name in ("miller_ota", "folded_cascode")}
    if GF180_DECK.exists():
        studies["GF180 SRAM cell, one spec"] = [GF180_DECK.with_name("gf180_sram.cir"), "--spec", "vwrite<=0.3"]
    rows = []
    for name, arguments in studies.items():
        counts = [report(*arguments, "-j", jobs, "--first-order", "--seed", seed)["simulations"] for seed in range(1, 6)]
        counts.append(report(*arguments, "-j", jobs)["simulations"])
        points, rounds = ([count[key] for count in counts] for key in ("total", "rounds"))
        others = f"{min(points[1:5])} to {max(points[1:5])} in {min(rounds[1:5])} to {max(rounds[1:5])}"
        rows.append([name, f"{points[0]} in {rounds[0]}", others, f"{points[5]} in {rounds[5]}"])
    bench.table(["Points in rounds", "`--first-order`", "Its seeds 2 to 5", "Checked"], rows)


def print_workers(milliseconds: int) -> None:
    library = harness.BUILD / "tests" / "unit" / "worst" / "libsleepy_ngspice.so"
    seconds = {}
    for jobs in (1, 16):
        began = time.monotonic()
        arguments = [bench.study("miller_ota"), "--first-order", "--libngspice", library, "-j", jobs]
        report(*arguments, env={"NGCORNER_SLEEP_MS": str(milliseconds)})
        seconds[jobs] = time.monotonic() - began
    cells = [f"{seconds[1]:.1f}", f"{seconds[16]:.1f}", f"{seconds[1] / seconds[16]:.1f}"]
    bench.table(["Sleep an analysis (ms)", "1 worker (s)", "16 workers (s)", "Ratio"], [[str(milliseconds), *cells]])


def largest_differences(cold: Any, resumed: Any) -> list[str]:
    """Of the worst values, in shifts from nominal, and of the distances, in sigmas."""
    values, distances = [0.0], [0.0]
    for name, measure in cold["measures"].items():
        for side in (side for side in ("min", "max") if "worst" in measure.get(side, {})):
            one, other = measure[side], resumed["measures"][name][side]
            shift = one["worst"]["value"] - measure["nominal"]
            values.append(abs((other["worst"]["value"] - one["worst"]["value"]) / shift))
            distances.append(abs(one.get("distance", 10) - other.get("distance", 10)))
    return [f"{100 * max(values):.2f} %", f"{max(distances):.2f}"]


def print_resume(jobs: int) -> None:
    """Each edit changes one width by a tenth."""
    cases: dict[str, tuple[list[object], list[str]]] = {
        "miller_ota": ([bench.study("miller_ota")], ["xdrive.w=82.5u", "xtail.w=8.8u", "xinn.w=8.8u"])
    }
    if GF180_DECK.exists():
        specs = [f"--spec={spec}{limit!r}" for spec, limit in GF180.items()]
        cases["GF180 Miller OTA"] = ([GF180_DECK, *GF180_RANGES, *specs], ["x5.w=70.4u", "xt.w=8.8u", "x1.w=13.2u"])
    rows = []
    for name, (arguments, edits) in cases.items():
        report(*arguments, "-j", jobs, output="worst_before")
        for edit in edits:
            rows.append([name, f"`{edit}`"])
            for check in (["--first-order"], list[str]()):
                edited: list[object] = [*arguments, "-j", jobs, "--set", f"xdut.{edit}", *check]
                cold, resumed = report(*edited), report(*edited, "--from", "worst_before")
                points = [found["simulations"]["total"] for found in (resumed, cold)]
                rows[-1].append(f"{points[0]} of {points[1]}: {100 * points[0] / points[1]:.0f} %")
            rows[-1] += largest_differences(cold, resumed)
    header = ["Circuit", "Edit", "Points with `--first-order`", "Checked", "Values differ by", "Distances by (σ)"]
    bench.table(header, rows)


def print_adder(jobs: int) -> None:
    deck = harness.ROOT / "testbenches" / "adder" / "a0_to_s7.cir"
    rows = []
    for method in ("auto", "mads"):
        found = report(deck, "-j", jobs, "--method", method, "--spec", "delay<=1", "--values-only")
        delay = found["measures"]["delay"]
        shift = delay["max"]["worst"]["value"] - delay["nominal"]
        counts = [found["variables"]["statistical"], found["simulations"]["total"]]
        rows.append([method, *map(str, counts), f"{1e12 * shift:.1f}"])
    bench.table(["Adder's longest delay by", "Variables", "Points", "Shift from nominal (ps)"], rows)


def main() -> None:
    parts = ["amplifiers", "rounds", "workers", "resume", "adder", "traps", "stairs", "branches"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, metavar="PART", help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=20, help="of each closed form")
    parser.add_argument("--sleep", type=int, default=200, help="milliseconds an analysis, for workers")
    parser.add_argument("-j", type=int, default=2, dest="jobs")
    options = parser.parse_args()
    if "amplifiers" in options.parts:
        print_amplifiers(options.jobs)
    if "adder" in options.parts:
        print_adder(options.jobs)
    if "rounds" in options.parts:
        print_rounds(options.jobs)
    if "workers" in options.parts:
        print_workers(options.sleep)
    if "resume" in options.parts:
        print_resume(options.jobs)
    for part in ("traps", "stairs", "branches"):
        if part in options.parts:
            subprocess.run([harness.BUILD / "tests" / f"bench_{part}", str(options.seeds)], check=True)


if __name__ == "__main__":
    main()
