"""Counts how often the interval of `yield` covers the truth, over many seeds of problems with known answers."""

from __future__ import annotations

import argparse
import collections
import fnmatch
import math
import os
import statistics
import subprocess
import sys

import harness

PROGRAM = harness.BUILD / "tests" / "bench_coverage"
LEAST_COVERAGE = 0.9


def lines(*arguments: object) -> list[list[str]]:
    done = subprocess.run(
        [str(PROGRAM), *map(str, arguments)],
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    return [line.split() for line in done.stdout.splitlines()]


def report(name: str, variables: str, options: argparse.Namespace) -> bool:
    """Prints one problem's row, and tells whether its coverage is enough."""
    seeds: int = options.seeds
    runs = lines(name, options.first_seed, seeds, options.accuracy, options.budget, int(options.from_worst))
    truth = float(runs[0][0])
    covered = sum(float(run[2]) <= truth <= float(run[3]) for run in runs)
    error = math.sqrt(statistics.fmean((float(run[1]) / truth - 1) ** 2 for run in runs))
    counts = [int(run[4]) for run in runs]
    regions = statistics.median_low(int(run[5]) for run in runs)
    own_time = 1e6 * sum(float(run[6]) for run in runs) / sum(counts)
    ends = collections.Counter(run[7] if run[8] == "converged" else run[8] for run in runs)
    methods = ", ".join(end if count == seeds else f"{end} {count}" for end, count in ends.most_common())
    print(
        f"| {name} | {variables} | {truth:.2e} | {covered} | {100 * error:.1f} % "
        f"| {statistics.median_low(counts):,} | {max(counts):,} | {regions} | {own_time:.0f} | {methods} |",
        flush=True,
    )
    return covered >= LEAST_COVERAGE * seeds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=["*"], help="names or patterns; default all")
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--accuracy", type=float, default=0, help="default 0.1, or the problem's own")
    parser.add_argument("--budget", type=int, default=0, help="default none")
    parser.add_argument("--from-worst", action="store_true", help="take the design points from the search of worst")
    options = parser.parse_args()
    print(
        f"| Problem | Variables | Truth | Covered of {options.seeds} | RMS error "
        "| Median simulations | Most | Regions | CPU µs a simulation | Method |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|---|")
    enough = [
        report(name, variables, options)
        for name, variables in lines()
        if any(fnmatch.fnmatch(name, pattern) for pattern in options.problems)
    ]
    return 0 if all(enough) else 1


if __name__ == "__main__":
    sys.exit(main())
