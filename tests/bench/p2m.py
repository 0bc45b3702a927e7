"""Error against rank of PROBE and P2M on the SRAM cell, the op-amp and kinked ridges, beside Li and Cao (2008)."""

from __future__ import annotations

import argparse
import math
import random
from pathlib import Path
from typing import Any

import surface_bench as bench

RANKS = [1, 2, 4, 6, 10]
VARIABLES = 30
STUDIES = ["sram_margins", "opamp"]
PAPER = {"read_margin": ("13.6", "6.6"), "ugbw": ("14.5", "6.6")}


def write_ridges(count: int) -> Path:
    """Three kinked functions, each of a random direction."""
    draw = random.Random(1)
    directions = [[draw.gauss(0, 1) / math.sqrt(VARIABLES) for _ in range(VARIABLES)] for _ in range(3)]
    lines = [",".join([*(f"x{i}" for i in range(VARIABLES)), "ridges", "status"])]
    for _ in range(count):
        x = [draw.gauss(0, 1) for _ in range(VARIABLES)]
        a, b, c = (sum(w * value for w, value in zip(direction, x)) for direction in directions)
        y = abs(a - 0.3) + 1.5 * max(b, 0) + max(-0.5, min(c, 0.7))
        lines.append(",".join([*map(repr, x), repr(y), "ok"]))
    bench.FOLDER.mkdir(exist_ok=True)
    path = bench.FOLDER / "ridges.csv"
    path.write_text("\n".join(lines))
    return path


def row_of(name: str, samples: Path, inputs: list[str], training: int, tests: int) -> list[str]:
    """Both methods as published, at each rank; then with all their terms adjusted together, at their best."""
    with open(samples) as file:
        header = file.readline().split(",")
    curves = bench.program("ridges", samples, training, tests, *map(header.index, [name, *inputs]))
    probe, p2m, joint_probe, joint_p2m = (curve["errors"] for curve in curves.values())
    cells = [f"{100 * probe[k - 1]:.1f} / {100 * p2m[k - 1]:.1f}" for k in RANKS]
    seconds = " / ".join(f"{curve['seconds']:.2f}" for curve in list(curves.values())[:2])
    joint = f"{100 * min(joint_probe):.1f} / {100 * min(joint_p2m):.1f}"
    return [name, str(len(inputs)), *cells, " / ".join(PAPER.get(name, ())), seconds, joint]


def default_cell(model: Any) -> str:
    through = f", through the {model['transform']['kind']}" if "transform" in model else ""
    return f"{100 * model['error']:.1f}, up to {100 * model['error_high']:.1f} ({model['kind']}{through})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000, help="Latin-hypercube samples to fit on")
    parser.add_argument("--tests", type=int, default=500)
    parser.add_argument("-j", type=int, default=2, dest="jobs")
    options = parser.parse_args()
    sizes, total = (options.samples, options.tests), options.samples + options.tests
    rows = []
    for study in STUDIES:
        arguments = ["fit", bench.study(study), "-n", total, "--test-samples", options.tests, "-j", options.jobs]
        # A linear model uses every input that screening has kept, and so names them.
        screened = bench.ngcorner(study, *arguments, "--model", "linear").report["measures"]
        result = bench.ngcorner(study, *arguments, "--model", "auto")
        for name, entry in result.report["measures"].items():
            inputs = list(screened[name]["model"]["shares"])
            rows.append([*row_of(name, result.folder / "samples.csv", inputs, *sizes), default_cell(entry["model"])])
    ridges = write_ridges(total)
    fitted = bench.ngcorner("ridges", "fit", ridges, "--target", "ridges", "--test-samples", options.tests)
    inputs = [f"x{i}" for i in range(VARIABLES)]
    rows.append([*row_of("ridges", ridges, inputs, *sizes), default_cell(fitted.report["measures"]["ridges"]["model"])])
    print("RMS error on the test samples, in % of their deviation, as PROBE / P2M. P2M has 8 segments.\n")
    ranks = [f"Rank {k}" for k in RANKS]
    bench.table(["Measure", "Variables", *ranks, "Paper", "CPU s to rank 10", "Adjusted together", "Default"], rows)
    shipped = bench.ngcorner("opamp", "fit", bench.study("opamp"), "-j", options.jobs).report["measures"]
    rows = [[name, str(m["model"]["samples"]["fitted"]), default_cell(m["model"])] for name, m in shipped.items()]
    bench.table(["The op-amp's study as shipped", "Samples fitted", "Default"], rows)


if __name__ == "__main__":
    main()
