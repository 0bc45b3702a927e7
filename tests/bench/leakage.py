"""The adder's leakage bounds, quantile by quantile, beside interval analysis and simulated Monte Carlo runs."""

from __future__ import annotations

import argparse
import itertools
import math
import random
import re
import statistics
from collections.abc import Callable
from typing import Any

import surface_bench as bench
import yaml
from simulation import Simulation

LEVELS = [0.05, 0.5, 0.95, 0.99]
SLIDES = {"50 %": "10.9 %", "95 %": "23.6 %", "mean": "21.7 %"}
# The deck's values, and the ends of each part's mean and deviation and of the operating ranges in the study.
PROCESS = {"leff": (24.5e-9, 0.14e-9, 0.62e-9, 0.77e-9), "vth": (0.42, 1.2e-3, 5.3e-3, 6.6e-3), "tox": (1.75e-9, 4e-12, 18e-12, 22e-12)}
OPERATING = {"vdd": (0.9, 1.1), "temp": (50.0, 70.0)}
ERRORS = {"held_out": "Held-out points", "log_residual": "All points"}
NORMAL = statistics.NormalDist()
Sampler = Callable[[random.Random], dict[str, float]]


def cut_normal(uniform: float) -> float:
    return NORMAL.inv_cdf(NORMAL.cdf(-3) + uniform * (1 - 2 * NORMAL.cdf(-3)))


def case(leaky: int, together: bool) -> Sampler:
    """One admissible distribution. `leaky` is 1 or -1 for the means and operating point that leak most or least,
    with the widest deviations, and 0 for the middle. With `together` the three parameters move as one."""

    def sample(draw: random.Random) -> dict[str, float]:
        point = {name: nominal for name, (nominal, *_) in PROCESS.items()}
        for _part in ("global", "local"):
            shared = draw.random()
            for name, (_, mean, narrow, wide) in PROCESS.items():
                sigma = wide if leaky else (narrow + wide) / 2
                point[name] += -leaky * mean + sigma * cut_normal(shared if together else draw.random())
        return point | {name: ends[leaky > 0] if leaky else draw.uniform(*ends) for name, ends in OPERATING.items()}

    return sample


CASES = {
    "least, together": case(-1, True),
    "middle, independent": case(0, False),
    "most, independent": case(1, False),
    "most, together": case(1, True),
}


def bounds_of(entry: Any) -> dict[str, tuple[float, float]]:
    ends = {f"{100 * q['p']:.0f} %": (q["low"], q["high"]) for q in entry["quantiles"] if q["p"] in LEVELS}
    return ends | {name: (entry[name]["low"], entry[name]["high"]) for name in ("mean", "range")}


def interval_study(study: Any, measures: Any) -> dict[str, Any]:
    """The same formula and inputs under interval arithmetic, which takes each use of a variable for a new one."""
    uncertain: dict[str, Any] = {}
    known = study["uncertain"] | {name: list(ends) for name, ends in OPERATING.items()}
    for name in ("isub", "igate"):
        residual = measures[name]["model"]["log_residual"]
        known[f"{name}.error"] = [residual["low"], residual["high"]]
    numbers = itertools.count()

    def fresh(match: re.Match[str]) -> str:
        name = f"{match[0].replace('.', '_')}_{next(numbers)}"
        uncertain[name] = known[match[0]]
        return name

    formula = " + ".join(measures[name]["model"]["formula"] for name in ("isub", "igate"))
    formula = re.sub("|".join(map(re.escape, known)), fresh, formula)
    groups = {"unknown": [["*_global_*"], ["*_local_*"]]}
    return {"uncertain": uncertain, "dependence": groups, "formulas": {"itotal": formula}, "stepped": True}


def simulated(simulation: Simulation, sampler: Sampler, count: int) -> dict[str, str]:
    draw = random.Random(1)
    points = [[point[name] for name in simulation.variables] for point in (sampler(draw) for _ in range(count))]
    values = sorted(1e9 * value for value in simulation.evaluate("itotal", points))
    cells = {f"{100 * p:.0f} %": f"{values[int(p * count)]:.0f}" for p in LEVELS}
    return cells | {"mean": f"{statistics.mean(values):.0f}", "range": f"{values[0]:.0f} to {values[-1]:.0f}"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000, help="simulations for each distribution")
    parser.add_argument("-j", type=int, default=2, dest="jobs")
    options = parser.parse_args()
    path = bench.study("adder_leakage")
    measures = bench.ngcorner("adder_leakage", path, "-j", options.jobs).report["measures"]
    errors = [
        [name, *(" to ".join(f"{100 * math.expm1(entry['model'][key][end]):+.1f}" for end in ("low", "high")) for key in ERRORS)]
        for name, entry in measures.items()
    ]
    bench.table(["ngspice over the model, %", *ERRORS.values()], errors)
    study = interval_study(yaml.safe_load(path.read_text()), measures)
    (bench.FOLDER / "intervals.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    plain = bounds_of(bench.ngcorner("intervals", "bounds", "intervals.yaml", "--draws", 100).report["measures"]["itotal"])
    with Simulation(path, [("jobs", options.jobs), ("output", bench.FOLDER / "adder_leakage")]) as simulation:
        runs = [simulated(simulation, sampler, options.samples) for sampler in CASES.values()]
    rows = []
    for name, (low, high) in bounds_of(measures["itotal"]).items():
        cells = [f"{1e9 * a:.0f} to {1e9 * b:.0f}" for a, b in ((low, high), plain[name])]
        rows.append([name, *cells, f"{100 * (1 - high / plain[name][1]):.1f} %", SLIDES.get(name, ""), *(run[name] for run in runs)])
    bench.table(["Total leakage, nA", "Bounds", "Interval analysis", "Gain", "Slides' gain", *CASES], rows)


if __name__ == "__main__":
    main()
