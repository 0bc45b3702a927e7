"""Samples a mode under least squares, LAR and MSR at 168 modes, beside Zhang, Chen, Ting and Li (2010)."""

from __future__ import annotations

import argparse
import math

import surface_bench as bench
import yaml

MODES, GRID_TESTS, FEW_MODES, FEW_TESTS = 168, 504, 4, 400
PAPER = {"adder_modes": (4200, 190, 30), "sram_read_modes": (5600, 200, 30)}
METHODS = {
    "squares": "Least squares",
    "lar": "LAR",
    "published": "MSR as published",
    "shared": "MSR",
    "quadratic": "MSR, quadratic",
    "everywhere": "The same, tested in all modes",
}
Curve = dict[int, float]


def measure(name: str, each: int, few_each: int, jobs: int) -> dict[str, Curve]:
    """Least squares and LAR treat each mode alone, so four modes spread over the grid stand for all."""
    ranges = yaml.safe_load(bench.study(name).read_text())["ranges"]
    vdd, slope, load = (ranges[axis]["values"] for axis in ("vdd", "slope", "cload"))
    few = yaml.safe_load(bench.study(name).read_text())
    few["deck"] = str(bench.study(name).parent / few["deck"])
    few["ranges"] = {"vdd": {"values": vdd[::2]}, "slope": {"values": slope[3:4]}, "cload": {"values": load[1::5]}}
    bench.FOLDER.mkdir(exist_ok=True)
    (bench.FOLDER / f"{name}_few.yaml").write_text(yaml.safe_dump(few, sort_keys=False))

    # Random designs begin alike whatever their size, so a larger run reuses the samples of a smaller one.
    common = ["--design", "random", "--degree", 1, "-j", jobs, "--test-samples"]
    grid = bench.ngcorner(name, "fit", bench.study(name), *common, GRID_TESTS, "-n", MODES * each + GRID_TESTS)
    total = FEW_MODES * few_each + FEW_TESTS
    some = bench.ngcorner(f"{name}_few", "fit", f"{name}_few.yaml", *common, FEW_TESTS, "-n", total)
    sheets = [grid.folder / "samples.csv", each, GRID_TESTS, some.folder / "samples.csv"]
    results = bench.program("msr", *sheets, FEW_MODES, few_each, FEW_TESTS)
    deviation = some.report["measures"]["delay"]["model"]["deviation"]
    curves: dict[str, Curve] = {method: {} for method in METHODS}
    for result in results:
        everywhere = result["method"] == "everywhere"
        curves[result["method"]][result["each"]] = result["error"] if everywhere else result["rms"] / deviation
    print(f"{name}, {grid.report['variables']['statistical']} variables: RMS error over the delay's deviation\n")
    return curves


def needed(curve: Curve, error: float) -> str:
    """The samples a mode at which a curve first reaches the error, interpolated in logarithms."""
    sizes = sorted(curve)
    if not sizes or min(curve.values()) > error:
        return f"over {max(sizes, default=0)}"
    first = next(i for i, size in enumerate(sizes) if curve[size] <= error)
    if first == 0:
        return f"{sizes[0]} or fewer"
    low, high = sizes[first - 1], sizes[first]
    part = math.log(curve[low] / error) / math.log(curve[low] / curve[high])
    return f"{low * (high / low) ** part:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=30, help="samples in each of the 168 modes, for MSR")
    parser.add_argument("--few-each", type=int, default=800, help="samples in each of 4 modes, for the others")
    parser.add_argument("--study", choices=list(PAPER), action="append")
    parser.add_argument("-j", type=int, default=2, dest="jobs")
    options = parser.parse_args()
    for name in options.study or PAPER:
        curves = measure(name, options.each, options.few_each, options.jobs)
        sizes = sorted({size for curve in curves.values() for size in curve})
        rows = [[str(n), *(f"{100 * c[n]:.1f} %" if n in c else "" for c in curves.values())] for n in sizes]
        bench.table(["Samples a mode", *METHODS.values()], rows)
        linear = list(METHODS)[:4]
        errors = [curves["published"][max(curves["published"])], 0.05, curves["shared"].get(10, math.nan)]
        rows = [[f"{100 * e:.1f} %", *(needed(curves[method], e) for method in linear)] for e in errors if e > 0]
        rows.append(["Paper", *map(str, PAPER[name]), ""])
        bench.table(["Samples a mode for a linear error of", *(METHODS[method] for method in linear)], rows)


if __name__ == "__main__":
    main()
