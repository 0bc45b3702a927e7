"""Simulation counts of the default worst-case search: six sides, hundreds of variables, traps and stairs."""

from __future__ import annotations

import argparse
import shutil
import subprocess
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


def report(*arguments: object) -> Any:
    bench.FOLDER.mkdir(exist_ok=True)
    shutil.rmtree(bench.FOLDER / "worst", ignore_errors=True)
    return bench.ngcorner("worst", "worst", *arguments).report


def side_of(found: Any, spec: str) -> Any:
    return found["measures"][spec[:-2]]["min" if spec.endswith(">=") else "max"]


def six_sides(name: str, arguments: list[object], limits: dict[str, float], most: int | None = None) -> list[str]:
    """Each limit is its side's worst value."""
    found = report(*arguments, *(f"--spec={spec}{limit!r}" for spec, limit in limits.items()))
    errors, distances = [], []
    for spec, limit in limits.items():
        shift = limit - found["measures"][spec[:-2]]["nominal"]
        errors.append(abs((side_of(found, spec)["worst"]["value"] - limit) / shift))
        distances.append(side_of(found, spec)["distance"])
    variables = found["variables"]["statistical"]
    cells = [name, variables, found["simulations"]["total"], most or 10 * variables, f"{100 * max(errors):.2f} %"]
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
    deck = harness.SHARED / "cases" / "gf180_miller.cir"
    if deck.exists():
        ranges = [f"--range={text}" for text in ("vdd=3:3.6", "temp=-40:125", "ibias=18u:22u")]
        rows.append(six_sides("GF180 Miller OTA", [deck, "-j", jobs, *ranges], GF180, 340))
    for circuit in ("miller_ota", "folded_cascode"):
        bias = next(line for line in bench.study(circuit).read_text().splitlines() if "ibias:" in line)
        rows.append(own_six_sides(circuit, "ibias=" + ":".join(bias.split("[")[1].rstrip("]").split(", ")), jobs))
    bench.table(["Six sides of", "Variables", "Points", "Target", "Largest error", "Distances"], rows)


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
    parts = ["amplifiers", "adder", "traps", "stairs"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, metavar="PART", help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=20, help="of each trap and staircase")
    parser.add_argument("-j", type=int, default=2, dest="jobs")
    options = parser.parse_args()
    if "amplifiers" in options.parts:
        print_amplifiers(options.jobs)
    if "adder" in options.parts:
        print_adder(options.jobs)
    if "traps" in options.parts:
        subprocess.run([harness.BUILD / "tests" / "bench_traps", str(options.seeds)], check=True)
    if "stairs" in options.parts:
        subprocess.run([harness.BUILD / "tests" / "bench_stairs", str(options.seeds)], check=True)


if __name__ == "__main__":
    main()
