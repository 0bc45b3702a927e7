"""The adder's 99 % delay corner by SDP, beside Zhang, Chen, Ting and Li (2009)."""

from __future__ import annotations

import argparse
import csv
import shutil

import harness
import surface_bench as bench

TIMED = 60


def seconds_a_simulation(jobs: int) -> float:
    """CPU time of fresh samples, less that of a run which finds them all in the store."""
    shutil.rmtree(bench.FOLDER / "adder_timing", ignore_errors=True)
    times = [bench.children_seconds()]
    for _ in range(2):
        result = bench.ngcorner("adder_timing", "mc", bench.study("adder_corner"), "-n", TIMED, "-j", jobs)
        times.append(bench.children_seconds())
    return float((2 * times[1] - times[0] - times[2]) / result.report["simulations"]["reused"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=3000, help="random samples that check model and percentile")
    parser.add_argument("-j", type=int, default=2, dest="jobs")
    options = parser.parse_args()
    common = [bench.study("adder_corner"), "-j", options.jobs]

    found = bench.ngcorner("adder_corner", "worst", *common, "--spec", "delay<=1", "--values-only")
    report = found.report
    side, variables = report["measures"]["delay"]["max"], report["variables"]["statistical"]
    replayed = harness.replay(found.folder / side["worst"]["corner"], "delay")
    simulations = report["simulations"]["total"] + report["simulations"]["reused"]

    design = ["--model", "quadratic", "--design", "quadratic", "--test-samples", options.samples]
    fitted = bench.ngcorner("adder_corner", "fit", *common, *design)
    delay = fitted.report["measures"]["delay"]
    with open(fitted.folder / "samples.csv", newline="") as file:
        delays = [float(row["delay"]) for row in csv.DictReader(file)][-options.samples :]
    above = sum(value > side["worst"]["value"] for value in delays) / len(delays)
    solver = bench.program("sdp", fitted.folder / "model.yaml")
    cost = simulations * seconds_a_simulation(options.jobs)

    misses = solver["misses"]
    rows = [
        ["Variables after PCA", str(variables), "34"],
        ["Simulations, checks included", str(simulations), "not given"],
        ["RMS error over the nominal delay", f"{100 * delay['model']['rms'] / delay['nominal']:.2f} %", "0.39 %"],
        ["RMS error over the delay's deviation", f"{100 * delay['model']['error']:.1f} %", ""],
        ["Positive and negative eigenvalues", f"{solver['positive']}, {variables - solver['positive']}", "both"],
        ["99 % point of the surface", f"{1e12 * side['model']['predicted']:.1f} ps", ""],
        ["99 % point, corrected by simulation", f"{1e12 * side['percentile']['value']:.1f} ps", ""],
        ["Simulated at the corner", f"{1e12 * side['worst']['value']:.1f} ps, at {side['worst']['sigma']:.3f} σ", ""],
        ["Plain ngspice on the corner deck", f"{1e12 * replayed:.1f} ps", ""],
        [f"Share of {len(delays)} random samples above it", f"{100 * above:.2f} %", ""],
        ["Of 100 SLSQP starts at 1 σ and at 10 σ, misses", f"{misses[1]}, {misses[10]}", "83"],
        ["Percentile and SDP, CPU time", f"{1e3 * solver['seconds']:.1f} ms", "1.5 s"],
        ["Simulations, CPU time", f"{cost:.1f} s: {cost / solver['seconds']:.0f} times as much", ""],
    ]
    bench.table(["", "Here", "Paper"], rows)


if __name__ == "__main__":
    main()
