"""Worst values and distances of both amplifiers by MADS and the default, beside Bűrmen and Habal (2015)."""

from __future__ import annotations

import argparse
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
ALLOWED = {"auto": 0.02, "mads": 0.05}  # of the shift from nominal
MOST_POINTS = {"miller_ota": 520, "folded_cascode": 960}


@dataclass
class Runs:
    """The reports of one method: for the values alone, with each limit at its worst value, and with the study's."""

    values: Any
    distances: Any
    shipped: Any


def side_of(report: Any, row: str) -> Any:
    measure, side = row.split(".")
    return report["measures"][measure][side]


def reference(circuit: str, starts: int) -> dict[str, float]:
    """The worst values by SLSQP. Its samples stay in their store, so that only the first run is slow."""
    bench.FOLDER.mkdir(exist_ok=True)
    program, folder = harness.BUILD / "tests" / "bench_many_starts", bench.FOLDER / f"reference_{circuit}"
    command = [str(program), str(starts), str(bench.study(circuit)), str(folder)]
    lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    return {f"{measure}.{side}": float(value) for measure, side, value in map(str.split, lines)}


def search(circuit: str, method: str, worst: dict[str, float], options: argparse.Namespace) -> Runs:
    def report(*arguments: str) -> Any:
        shutil.rmtree(bench.FOLDER / "table1", ignore_errors=True)
        common = [bench.study(circuit), "--method", method, "--seed", options.seed, "-j", options.jobs]
        return harness.run("worst", *common, *arguments, cwd=bench.FOLDER, output="table1").report

    specs = [f"--spec={row[:-4]}{'>=' if row.endswith('min') else '<='}{value!r}" for row, value in worst.items()]
    return Runs(report("--values-only"), report("--first-order", *specs), report("--first-order"))


def row_of(row: str, worst: float, runs: dict[str, Runs], misses: list[str]) -> list[str]:
    nominal = runs["auto"].values["measures"][row[:-4]]["nominal"]
    cells = [row, f"{nominal:.4g}", f"{worst:.4g}"]
    for method, found in runs.items():
        value, distance = side_of(found.values, row), side_of(found.distances, row)
        short = (worst - value["worst"]["value"]) / (worst - nominal)
        sigmas = distance.get("distance", float("nan"))
        if not (abs(short) <= ALLOWED[method] and abs(sigmas / 3 - 1) <= 0.05):
            misses.append(f"{row} by {method}")
        cells += [f"{100 * short:.2f}", str(value["simulations"]["worst"])]
        cells += [f"{sigmas:.3f}", str(side_of(found.shipped, row)["simulations"]["distance"])]
    return cells


def print_circuit(circuit: str, options: argparse.Namespace, misses: list[str]) -> None:
    worst = reference(circuit, options.starts)
    runs = {method: search(circuit, method, worst, options) for method in ALLOWED}
    paper = PAPER[circuit]
    print(f"### {circuit}\n")
    header = ["Side", "Nominal", "Reference"]
    for name in ("Default", "MADS"):
        header += [f"{name}: short by %", "points", "distance", "points"]
    rows = [
        [*row_of(row, worst[row], runs, misses), "{} / {}".format(*counts[:2]), "{} / {}".format(*counts[2:])]
        for row, counts in paper.items()
    ]
    bench.table([*header, "Paper: WiCkeD", "Paper: MADS"], rows)

    totals = []
    for name, found in zip(("Default", "MADS"), runs.values()):
        values = sum(side_of(found.values, row)["simulations"]["worst"] for row in paper)
        both = sum(sum(side_of(found.shipped, row)["simulations"].values()) for row in paper)
        shared = [report["simulations"]["total"] for report in (found.values, found.shipped)]
        totals.append([name, *map(str, (values, shared[0], both, shared[1]))])
    sums = [sum(counts[k] for counts in paper.values()) for k in range(4)]
    for name, values, distances in (("WiCkeD", sums[0], sums[1]), ("MADS", sums[2], sums[3])):
        totals.append([f"Paper: {name}", str(values), "", str(values + distances), ""])
    bench.table(["Points", "Values: summed over the sides", "shared", "With distances: summed", "shared"], totals)
    if runs["auto"].values["simulations"]["total"] > MOST_POINTS[circuit]:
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
