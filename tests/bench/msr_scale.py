"""MSR on synthetic data with 3,876 variables and 168 modes: support, memory, and time against LAR."""

from __future__ import annotations

import argparse

import surface_bench as bench

MODES = 168


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variables", type=int, default=3876)
    parser.add_argument("--lar-modes", type=int, default=MODES, help="LAR fits modes alone: its time is scaled up")
    options = parser.parse_args()
    runs = [
        ("MSR", "msr", 30, MODES, "similar"),
        ("MSR", "msr", 10, MODES, "similar"),
        ("MSR", "msr", 30, MODES, "unrelated"),
        ("MSR as published", "published", 30, MODES, "similar"),
        ("LAR, linear", "lar", 190, options.lar_modes, "similar"),
    ]
    rows = []
    for title, method, each, modes, coefficients in runs:
        found = bench.program("msr_scale", method, each, modes, options.variables, coefficients)
        support = [f"{found['found']} of {found['support']}", str(found["spurious"])]
        cost = [f"{found['seconds'] * MODES / modes:.1f} s", f"{found['megabytes']} MB" if modes == MODES else ""]
        rows.append([title, coefficients, str(each), *support, f"{100 * found['error']:.1f} %", *cost])
    header = ["Method", "Coefficients", "Samples a mode", "Support found", "Spurious", "Error", "CPU time", "Memory"]
    bench.table(header, rows)


if __name__ == "__main__":
    main()
