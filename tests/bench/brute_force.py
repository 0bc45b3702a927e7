"""Compares `yield` with brute-force Monte Carlo on the 6T cell's read margin, at a limit near 3.5 sigma."""

from __future__ import annotations

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

import harness

PROBLEM = (harness.ROOT / "testbenches/sram/read.cir", "--set", "process=0", "--spec", "read_margin>=213m")


def failure(folder: Path, command: str, *options: object) -> Any:
    """Runs one command, prints its row and gives its failure probability."""
    result = harness.run(command, *PROBLEM, *options, cwd=folder, output=command)
    if result.status != 0:
        sys.exit(result.stderr)
    report = result.report
    found = report["measures"]["read_margin"]["min"]["failure"]
    simulations = report["simulations"]["total"] + report["simulations"]["reused"]
    print(
        f"| `{command}` | {simulations:,} | {found['probability']:.2e} "
        f"| {found['low']:.2e} to {found['high']:.2e} | {found.get('sigma', float('inf')):.2f} |"
    )
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=400_000, help="Monte Carlo samples")
    parser.add_argument("-j", type=int, default=1, help="workers")
    parser.add_argument("--folder", type=Path, help="keeps the samples, so that a later run reuses them")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = options.folder or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        print("| Command | Simulations | Failure probability | 95 % interval | Sigma |")
        print("|---|--:|--:|---|--:|")
        sampled = failure(folder, "yield", "-j", options.j)
        counted = failure(folder, "mc", "-n", options.n, "-j", options.j)
    return 0 if sampled["low"] <= counted["high"] and counted["low"] <= sampled["high"] else 1


if __name__ == "__main__":
    sys.exit(main())
