"""Samples a mode under least squares, LAR and MSR, at the size of Zhang, Chen, Ting and Li (2010). It resumes."""

from __future__ import annotations

import argparse
import math
import os
import shutil
import subprocess

import harness
import surface_bench as bench
import yaml

MODES, GRID_TESTS, ALONE_TESTS, TARGET_EACH, TIMED = 168, 504, 300, 10, 40
# The paper's error, and its samples a mode for that under least squares, LAR and MSR.
PAPER = {"adder_modes_local": (0.05, 4200, 190, 30), "sram_read_modes_local": (0.03, 5600, 200, 30)}
TITLES = {"squares": "Least squares", "lar": "LAR", "published": "MSR as published", "linear": "Default, linear", "default": "Default"}
GRID_SIZES, ALONE_SIZES = [5, 10, 15, 20, 30], [30, 100, 190, 400, 800, 1600]
Curve = dict[int, float]


def fit_arguments(name: str, each: int, jobs: int) -> list[object]:
    """Random designs begin alike whatever their size, so every run reuses the samples of the others."""
    return ["fit", bench.study(name), "--design", "random", "-n", MODES * each + GRID_TESTS, "-j", jobs]


def deck_of(name: str) -> object:
    return bench.study(name).parent / yaml.safe_load(bench.study(name).read_text())["deck"]


def measure(name: str, each: int, alone: int, jobs: int) -> tuple[dict[str, Curve], float]:
    """Each method's errors, and the CPU seconds of the default's fit at the target's samples.

    Least squares and LAR treat each mode alone, so the nominal mode stands for all.
    """
    grid = bench.ngcorner(name, *fit_arguments(name, each, jobs))
    fits = [f"{method}:{size}" for method in ("published", "linear", "default") for size in GRID_SIZES]
    results = bench.program("msr", grid.folder / "samples.csv", MODES, each, GRID_TESTS, *fits)
    single = bench.ngcorner(f"{name}_alone", "mc", deck_of(name), "-n", alone + ALONE_TESTS, "-j", jobs)
    fits = [*(f"lar:{size}" for size in ALONE_SIZES), f"squares:{alone}"]
    results += bench.program("msr", single.folder / "samples.csv", 1, alone, ALONE_TESTS, *fits)
    print(f"{name}, {grid.report['variables']['statistical']} variables: RMS error over the delay's deviation\n")
    seconds = next((r["seconds"] for r in results if (r["method"], r["each"]) == ("default", TARGET_EACH)), math.nan)
    return {method: {r["each"]: r["error"] for r in results if r["method"] == method} for method in TITLES}, seconds


def needed(curve: Curve, error: float) -> str:
    """The samples a mode at which a curve first reaches the error, interpolated in logarithms."""
    sizes = sorted(curve)
    if not sizes:
        return "not run"
    if min(curve.values()) > error:
        return f"over {sizes[-1]}"
    first = next(i for i, size in enumerate(sizes) if curve[size] <= error)
    if first == 0:
        return f"{sizes[0]} or fewer"
    low, high = sizes[first - 1], sizes[first]
    part = math.log(curve[low] / error) / math.log(curve[low] / curve[high])
    return f"{low * (high / low) ** part:.0f}"


def cost_of(output: str, *arguments: object) -> tuple[float, float]:
    """CPU seconds and peak megabytes of one run."""
    command = [str(harness.PROGRAM), *map(str, arguments), "-o", output]
    child = subprocess.Popen(command, cwd=bench.FOLDER, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    usage = os.wait4(child.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def print_cost(name: str, fitting: float) -> None:
    """All but the simulations is timed on a run that finds its samples in the store."""
    shutil.rmtree(bench.FOLDER / "timing", ignore_errors=True)
    fresh, stored = (cost_of("timing", "mc", deck_of(name), "-n", TIMED, "-j", 1)[0] for _ in range(2))
    simulating = (fresh - stored) / TIMED * (MODES * TARGET_EACH + GRID_TESTS)
    seconds, megabytes = cost_of(name, *fit_arguments(name, TARGET_EACH, 1))
    cells = [f"{part:.1f} s: {100 * part / simulating:.0f} %" for part in (fitting, seconds)]
    header = [f"At {TARGET_EACH} samples a mode", "Simulations", "The fit", "With reading, sampling and writing", "Memory"]
    bench.table(header, [[name, f"{simulating:.0f} s", *cells, f"{megabytes:.0f} MB"]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=30, help="samples in each of the 168 modes, for MSR")
    parser.add_argument("--alone", type=int, help="samples in one mode; default: the paper's for least squares")
    parser.add_argument("--study", choices=list(PAPER), action="append")
    parser.add_argument("-j", type=int, default=2, dest="jobs")
    options = parser.parse_args()
    for name in options.study or PAPER:
        error, *counts = PAPER[name]
        curves, fitting = measure(name, options.each, options.alone or counts[0], options.jobs)
        sizes = sorted({size for curve in curves.values() for size in curve})
        rows = [[str(n), *(f"{100 * c[n]:.1f} %" if n in c else "" for c in curves.values())] for n in sizes]
        bench.table(["Samples a mode", *TITLES.values()], rows)
        rows = [[f"Here, {100 * e:.0f} %", *(needed(curve, e) for curve in curves.values())] for e in (0.2, 0.1, 0.05, 0.03)]
        rows.append([f"Paper, {100 * error:.0f} %", *map(str, counts), "", ""])
        bench.table(["Samples a mode for an error of", *TITLES.values()], rows)
        print_cost(name, fitting)


if __name__ == "__main__":
    main()
