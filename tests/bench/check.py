"""Counts how often the checked probability of `worst` is right, over many seeds of problems with known answers."""

from __future__ import annotations

import argparse
import collections
import fnmatch
import statistics
import subprocess
import sys
from dataclasses import dataclass

import harness

PROGRAM = harness.BUILD / "tests" / "bench_check"
LEAST_SHARE = 0.9


@dataclass
class Run:
    """One seed of one problem: a line of bench_check."""

    truth: float
    value: float
    low: float
    high: float
    search: float
    check: float
    estimate: float
    from_distances: float
    doubt: str
    settled: bool


def output(*arguments: object) -> list[list[str]]:
    text = subprocess.check_output([str(PROGRAM), *map(str, arguments)], text=True)
    return [line.split() for line in text.splitlines()]


def parse(words: list[str]) -> Run:
    truth, value, low, high, search, check, estimate, from_distances = map(float, words[:8])
    return Run(truth, value, low, high, search, check, estimate, from_distances, words[8], words[9] == "1")


def is_near(value: float, truth: float) -> bool:
    return truth / 2 <= value <= 2 * truth


def report(name: str, first_seed: int, seeds: int) -> bool:
    """Prints one problem's row, and tells whether it reaches both targets."""
    runs = [parse(words) for words in output(name, first_seed, seeds)]
    covered = sum(run.low <= run.truth <= run.high for run in runs)
    near = sum(is_near(run.value, run.truth) for run in runs)
    counts = [
        sum(is_near(run.from_distances, run.truth) for run in runs),
        covered,
        near,
        sum(run.doubt == "none" for run in runs),
        sum(not run.settled for run in runs),
        statistics.median_low(run.search for run in runs),
        statistics.median_low(run.check for run in runs),
        statistics.median_low(run.estimate for run in runs),
    ]
    doubts = collections.Counter(run.doubt for run in runs if run.doubt != "none").most_common(1)
    cells = " | ".join(f"{count:,.0f}" for count in counts)
    print(f"| {name} | {runs[0].truth:.1e} | {cells} | {doubts[0][0] if doubts else ''} |", flush=True)
    return min(covered, near) >= LEAST_SHARE * seeds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=["*"], help="names or patterns; default all")
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1)
    options = parser.parse_args()
    print(
        "| Problem | Truth | Distances within 2× | Covered | Within 2× | Upheld | Unsettled "
        "| Search | Check | Estimate | Usual reason |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|---|")
    reached = [
        report(name, options.first_seed, options.seeds)
        for name, _ in output()
        if any(fnmatch.fnmatch(name, pattern) for pattern in options.problems)
    ]
    return 0 if all(reached) else 1


if __name__ == "__main__":
    sys.exit(main())
