"""Worst values and distances of both amplifiers by MADS and the default, beside Bűrmen and Habal (2015)."""

from __future__ import annotations

import argparse
import itertools
import shutil
import subprocess
from dataclasses import dataclass
from typing import Any

import harness
import surface_bench as bench

# Evaluations in Table 1 of the paper: WiCkeD's for the value and the distance, then those of MADS.
PAPER = {
    "miller_ota": {
        "swing.min": (139, 145, 147, 176),
        "gain.min": (88, 94, 98, 106),
        "ugbw.min": (93, 100, 98, 116),
        "pm.min": (129, 123, 299, 438),
        "cmrr.min": (98, 104, 150, 166),
        "psrr_vdd.min": (124, 112, 396, 398),
        "psrr_vss.min": (92, 98, 98, 106),
        "settle_fall.max": (134, 151, 145, 165),
        "settle_rise.max": (108, 116, 102, 195),
        "slew_fall.min": (94, 96, 99, 115),
        "slew_rise.min": (461, 196, 101, 260),
    },
    "folded_cascode": {
        "offset.max": (124, 194, 202, 211),
        "offset.min": (124, 194, 200, 231),
        "swing.min": (122, 127, 130, 130),
        "gain.min": (125, 131, 291, 332),
        "ugbw.min": (130, 137, 133, 149),
        "pm.min": (222, 227, 368, 493),
        "cmrr.min": (290, 265, 460, 456),
        "psrr_vdd.min": (236, 207, 282, 642),
        "psrr_vss.min": (315, 227, 249, 315),
        "irn_100.max": (126, 133, 133, 151),
        "irn_10k.max": (126, 133, 133, 154),
        "irn_1meg.max": (126, 132, 133, 144),
        "flicker_corner.max": (122, 128, 143, 147),
        "settle_fall.max": (142, 148, 135, 146),
        "settle_rise.max": (148, 154, 134, 180),
        "slew_fall.min": (207, 202, 203, 250),
        "slew_rise.min": (196, 213, 205, 255),
    },
}
# WiCkeD takes 461 evaluations for this value, and at most 139 for any other of that circuit.
OUTLIER = {"miller_ota": "slew_rise.min"}
ALLOWED = {"auto": 0.02, "mads": 0.05}  # of the shift from nominal
MOST_POINTS = {"miller_ota": 520, "folded_cascode": 960}


@dataclass
class Found:
    """What one search of one side gave, and all the points that it took."""

    result: float
    points: int


def program(name: str, *arguments: object) -> dict[str, list[str]]:
    """The fields that a benchmark program prints for each side, in the order of the study's specs."""
    command = [str(harness.BUILD / "tests" / f"bench_{name}"), *map(str, arguments)]
    lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    return {f"{measure}.{side}": rest for measure, side, *rest in map(str.split, lines)}


def reference(circuit: str, starts: int) -> dict[str, float]:
    """The worst values by SLSQP. Its samples stay in their store, so that only the first run is slow."""
    bench.FOLDER.mkdir(exist_ok=True)
    sides = program("many_starts", starts, bench.study(circuit), bench.FOLDER / f"reference_{circuit}")
    return {side: float(fields[0]) for side, fields in sides.items()}


def alone(circuit: str, seed: int, *goal: object) -> dict[str, dict[str, Found]]:
    """By method and side. Each side is searched alone and from nothing, as in the paper."""
    found = {}
    for method in ALLOWED:
        sides = program("alone", method, seed, bench.study(circuit), bench.FOLDER / f"alone_{circuit}", *goal)
        found[method] = {side: Found(float(result), int(points)) for side, (result, points) in sides.items()}
    return found


def whole_run(circuit: str, options: argparse.Namespace, *arguments: str) -> Any:
    shutil.rmtree(bench.FOLDER / "table1", ignore_errors=True)
    common = [bench.study(circuit), "--seed", options.seed, "-j", options.jobs]
    return harness.run("worst", *common, *arguments, cwd=bench.FOLDER, output="table1").report


def print_sides(circuit: str, goal: str, found: dict[str, dict[str, Found]], cells: dict[str, dict[str, str]]) -> None:
    """`cells` has each method's result for each side. The counts are summed, also without the paper's outlier."""
    column, result = (0, "short by %") if goal == "Value" else (1, "sigmas")
    counts = {
        side: [*(found[method][side].points for method in ALLOWED), paper[column], paper[2 + column]]
        for side, paper in PAPER[circuit].items()
    }
    rows = [[side, *(cells[method][side] for method in ALLOWED), *map(str, row)] for side, row in counts.items()]
    sums = {"**Sum**": list(counts.values())}
    if circuit in OUTLIER:
        sums[f"**Without {OUTLIER[circuit]}**"] = [row for side, row in counts.items() if side != OUTLIER[circuit]]
    rows += [[name, "", "", *(str(sum(points)) for points in zip(*summed))] for name, summed in sums.items()]
    names = ["Default: points", "MADS: points", "Paper: WiCkeD", "Paper: MADS"]
    bench.table([f"{goal} of", f"Default: {result}", f"MADS: {result}", *names], rows)


def print_circuit(circuit: str, options: argparse.Namespace, misses: list[str]) -> None:
    worst = reference(circuit, options.starts)
    values, distances = alone(circuit, options.seed, "value"), alone(circuit, options.seed, "distance", *worst.values())
    further = alone(circuit, options.seed, "distance")
    runs = {
        method: [whole_run(circuit, options, "--method", method, depth) for depth in ("--values-only", "--first-order")]
        for method in ALLOWED
    }
    shortfalls: dict[str, dict[str, str]] = {method: {} for method in ALLOWED}
    sigmas: dict[str, dict[str, str]] = {method: {} for method in ALLOWED}
    for method, side in itertools.product(ALLOWED, worst):
        nominal = runs["auto"][0]["measures"][side[:-4]]["nominal"]
        short = (worst[side] - values[method][side].result) / (worst[side] - nominal)
        distance = distances[method][side].result
        shortfalls[method][side], sigmas[method][side] = f"{100 * short:z.2f}", f"{distance:.3f}"
        if not (abs(short) <= ALLOWED[method] and abs(distance / 3 - 1) <= 0.05):
            misses.append(f"{side} of {circuit} by {method}")
    print(f"### {circuit}\n")
    print_sides(circuit, "Value", values, shortfalls)
    print_sides(circuit, "Distance", distances, sigmas)

    reached = [side.result for side in further["auto"].values()]
    limits = f"the study's limits, {min(reached):.1f} to {max(reached):.1f}σ"
    sums = [str(sum(side.points for side in further[method].values())) for method in ALLOWED]
    rows = [[f"Distances at {limits}: each alone, summed", *sums]]
    for k, name in enumerate(("One run for all values: `--values-only`", "With those distances: `--first-order`")):
        rows.append([name, *(str(runs[method][k]["simulations"]["total"]) for method in ALLOWED)])
    bench.table(["Points", "Default", "MADS"], rows)
    if runs["auto"][0]["simulations"]["total"] > MOST_POINTS[circuit]:
        misses.append(f"the count of {circuit}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuits", nargs="*", default=list(PAPER), metavar="CIRCUIT", help=" or ".join(PAPER))
    parser.add_argument("--starts", type=int, default=8, help="of the reference, for each side")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("-j", type=int, default=2, dest="jobs")
    options = parser.parse_args()
    misses: list[str] = []
    for circuit in options.circuits:
        print_circuit(circuit, options, misses)
    print("The paper used another process: its counts compare with ours, its values do not.")
    print("Targets missed:", ", ".join(misses) or "none")


if __name__ == "__main__":
    main()
