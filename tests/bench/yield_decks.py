"""Runs `yield` and `mc` on decks: simulations and coverage over seeds, the program's own time, and its memory."""

from __future__ import annotations

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import harness

CASES = harness.SHARED / "cases"
# Deck, spec, and the failure probability.
REFERENCES = [
    ("gf180_sram.cir", "vbump<=0.215", 7.90e-7),
    ("gf180_sram.cir", "vwrite<=0.3", 1.00e-8),
    ("gf180_sram.cir", "iread>=25.2u", 9.26e-13),
    ("two_regions.cir", "f<=5", 5.733e-7),
]


def usage(folder: Path, *arguments: object) -> tuple[float, float]:
    """The CPU seconds of a run with one worker, and the peak megabytes of its largest process."""
    command = [str(harness.PROGRAM), *map(str, arguments), "-j", "1", "-o", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, resources = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{' '.join(command)} failed")
    return resources.ru_utime + resources.ru_stime, resources.ru_maxrss / 1024


def counts(folder: Path, seeds: int) -> None:
    print(f"| Deck | Spec | Reference | Mean estimate | Covered of {seeds} | Median simulations | Most |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for row, (deck, spec, truth) in enumerate(REFERENCES):
        arguments = ["yield", CASES / deck, "--spec", spec, "-j", 1]
        reports = [
            harness.run(*arguments, "--seed", seed, cwd=folder, output=f"{row}.{seed}").report
            for seed in range(1, seeds + 1)
        ]
        failures = [report["yield"]["failure"] for report in reports]
        totals = [report["simulations"]["total"] for report in reports]
        print(
            f"| {deck} | `{spec}` | {truth:.3g} | {statistics.fmean(f['probability'] for f in failures):.3g} "
            f"| {sum(f['low'] <= truth <= f['high'] for f in failures)} "
            f"| {statistics.median_low(totals):,} | {max(totals):,} |",
            flush=True,
        )


def overhead(folder: Path) -> None:
    """A second run finds every point in the store, so its time is all that is not simulation."""
    print("| Run | CPU seconds | Again, from the store | Share |")
    print("|---|--:|--:|--:|")
    specs = ["--spec", "vos<=12m", "--spec", "gain>=92", "--spec", "pm>=62"]
    for command, options in ("yield", ["--accuracy", "0.1"]), ("mc", ["-n", "3000"]):
        arguments = [command, CASES / "gf180_miller.cir", *specs, *options]
        first, _ = usage(folder / command, *arguments)
        again, _ = usage(folder / command, *arguments)
        print(f"| `{command}` | {first:.2f} | {again:.2f} | {100 * again / first:.0f} % |", flush=True)


def memory(folder: Path) -> None:
    print("| Variables | Samples | CPU seconds | Peak memory |")
    print("|--:|--:|--:|--:|")
    for variables, samples in (2, 1_000_000), (1000, 10_000):
        sources = "".join(f"i{i} 0 out {{agauss(0,1,1)}}\n" for i in range(variables))
        deck = folder / f"sum{variables}.cir"
        deck.write_text(f"* sum\n{sources}r1 out 0 1\n.control\nop\nlet f = v(out)\nprint f\n.endc\n.end\n")
        seconds, megabytes = usage(folder / deck.stem, "mc", deck, "-n", samples, "--spec", "f<=3")
        print(f"| {variables:,} | {samples:,} | {seconds:.0f} | {megabytes:.0f} MB |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["counts", "overhead", "memory"])
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    if options.part != "memory" and not CASES.is_dir():
        sys.exit("the reference decks are absent; NGCORNER_SHARED names their folder")
    with tempfile.TemporaryDirectory() as folder:
        if options.part == "counts":
            counts(Path(folder), options.seeds)
        else:
            (overhead if options.part == "overhead" else memory)(Path(folder))


if __name__ == "__main__":
    main()
