"""Error against rank of PROBE and P2M on the SRAM cell, the op-amp and kinked ridges, beside Li and Cao (2008)."""

from __future__ import annotations

import argparse
import math
import random
from pathlib import Path

import surface_bench as bench

RANKS = [1, 2, 3, 4, 6, 10]
VARIABLES = 30
MEASURES = {
    "sram_cell": ["snm", "read_margin", "write_margin"],
    "opamp": ["offset", "gain", "ugbw", "pm", "psrr_vdd", "power"],
}
PAPER = {"read_margin": ("13.6 %", "6.6 %"), "ugbw": ("14.5 %", "6.6 %")}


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


def rows_of(name: str, samples: Path, variables: int, training: int, tests: int) -> list[list[str]]:
    column = samples.read_text().partition("\n")[0].split(",").index(name)
    curves = bench.program("ridges", samples, training, tests, variables, column)
    rows = []
    for i, (method, errors) in enumerate(curves.items()):
        ratio = f"{min(errors) / min(curves[method.replace('P2M', 'PROBE')]):.2f}" if "P2M" in method else ""
        paper = PAPER[name][i] if name in PAPER and i < 2 else ""
        rows.append([name if i == 0 else "", method, *(f"{100 * errors[k - 1]:.2f}" for k in RANKS), ratio, paper])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000, help="Latin-hypercube samples to fit on")
    parser.add_argument("--tests", type=int, default=500)
    parser.add_argument("-j", type=int, default=2, dest="jobs")
    options = parser.parse_args()
    sizes, total = (options.samples, options.tests), options.samples + options.tests
    ridges = write_ridges(total)
    rows = rows_of("ridges", ridges, VARIABLES, *sizes)
    for study, measures in MEASURES.items():
        arguments = ["--model", "linear", "-n", total, "--test-samples", options.tests, "-j", options.jobs]
        result = bench.ngcorner(study, "fit", bench.study(study), *arguments)
        for name in measures:
            rows += rows_of(name, result.folder / "samples.csv", result.report["variables"]["statistical"], *sizes)
    print("RMS error on the test samples, in % of their deviation; P2M has 8 segments.\n")
    bench.table(["Measure", "Method", *(f"Rank {k}" for k in RANKS), "Best P2M over best PROBE", "Paper"], rows)

    arguments = ["fit", ridges, "--target", "ridges", "--test-samples", options.tests, "--model"]
    chosen = [bench.ngcorner("ridges", *arguments, kind).report["measures"]["ridges"]["model"] for kind in ("probe", "p2m")]
    for model in chosen:
        print(f"ridges, sized by validation: {model['kind']} of rank {model['rank']} has {100 * model['error']:.1f} %")
    print(f"P2M over PROBE: {chosen[1]['error'] / chosen[0]['error']:.2f}")


if __name__ == "__main__":
    main()
