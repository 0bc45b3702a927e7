"""OpenTURNS's FORM, importance sampling and subset sampling beside worst and yield, on the same simulator."""

from __future__ import annotations

import argparse
import math
import shutil
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import harness
import numpy as np
import openturns as ot
import surface_bench as bench
from simulation import Simulation

ACCURACY = 0.2  # the half-width of a 95 % interval over its probability, for every sampler
DIFFERENCE_STEP = 0.02  # in sigmas: OpenTURNS's default of 1e-5 would measure the simulator's noise
FORM_STARTS = 4  # nominal and three random ones, which find both of two equal regions in 7 runs of 8
MOST_SAMPLES, SUBSET_LEVEL = 10000, 1000


@dataclass
class Problem:
    title: str
    deck: str
    measure: str
    sign: int  # 1 for a lower limit
    limit: float


PROBLEMS = {
    "ugbw": Problem("Op-amp bandwidth: nearly linear", "miller_ota/ac.cir", "ugbw", 1, 9.75e6),
    "cmrr": Problem("Op-amp CMRR: curved", "miller_ota/ac.cir", "cmrr", 1, 70.5),
    "write": Problem("SRAM write margin", "sram/write.cir", "write_margin", 1, 0.405),
    "read": Problem("SRAM read margin: two regions", "sram/read.cir", "read_margin", 1, 0.185),
}
Estimate = tuple[float, int]  # a probability, NaN where there is none, and the distinct points that it took


class Peer:
    """One problem as OpenTURNS sees it: a margin that fails below 0, in units of the nominal margin."""

    def __init__(self, simulation: Simulation, problem: Problem) -> None:
        self.simulation, self.problem, self.size = simulation, problem, len(simulation.variables)
        self.scale = abs(simulation.evaluate(problem.measure, [[0.0] * self.size])[0] - problem.limit)
        self.asked: set[tuple[float, ...]] = set()
        function = ot.PythonFunction(self.size, 1, func_sample=self.margins)
        function.setGradient(ot.NonCenteredFiniteDifferenceGradient(DIFFERENCE_STEP, function.getEvaluation()))
        margin = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(self.size)))
        self.event = ot.ThresholdEvent(margin, ot.Less(), 0.0)

    def margins(self, sample: Any) -> Any:
        points = np.array(sample).tolist()
        self.asked.update(map(tuple, points))
        values = np.array(self.simulation.evaluate(self.problem.measure, points))
        return np.nan_to_num(self.problem.sign * (values - self.problem.limit) / self.scale, nan=-1)[:, None]

    def design_point(self, start: Any) -> Any:
        solver = ot.AbdoRackwitz()
        solver.setSmooth(10)  # with the default of 1.2 its line search creeps from the origin, in three times the points
        solver.setMaximumIterationNumber(30)
        for tolerance in ("Absolute", "Relative", "Residual"):
            getattr(solver, f"setMaximum{tolerance}Error")(0.02)
        solver.setMaximumConstraintError(0.005)
        form = ot.FORM(solver, self.event, start)
        form.run()
        return form.getResult()

    def form(self) -> float:
        return float(self.design_point([0.0] * self.size).getEventProbability())

    def design_points(self, starts: Any) -> list[Any]:
        """The distinct ones that the starts lead to. A search that does not converge gives none."""
        points: list[Any] = []
        for start in starts:
            try:
                point = np.array(self.design_point(start).getStandardSpaceDesignPoint())
            except (TypeError, RuntimeError):
                continue
            if all(np.linalg.norm(point - known) > 1 for known in points):
                points.append(point)
        return points

    def form_from_starts(self) -> float:
        """The regions lie far apart, so their probabilities add."""
        points = self.design_points([[0.0] * self.size, *np.array(ot.Normal(self.size).getSample(FORM_STARTS - 1))])
        return sum(statistics.NormalDist().cdf(-float(np.linalg.norm(point))) for point in points) or math.nan

    def importance(self) -> float:
        sampler = ot.PostAnalyticalImportanceSampling(self.design_point([0.0] * self.size))
        sampler.setBlockSize(50)
        sampler.setMaximumOuterSampling(MOST_SAMPLES // 50)
        sampler.setMaximumCoefficientOfVariation(ACCURACY / 1.96)
        sampler.run()
        return float(sampler.getResult().getProbabilityEstimate())

    def subset(self) -> float:
        sampler = ot.SubsetSampling(self.event)
        sampler.setBlockSize(100)
        sampler.setMaximumOuterSampling(SUBSET_LEVEL // 100)
        sampler.run()
        return float(sampler.getResult().getProbabilityEstimate())

    def run(self, method: Callable[[], float], seed: int) -> Estimate:
        ot.RandomGenerator.SetSeed(seed)
        self.asked.clear()
        try:
            return method(), len(self.asked)
        except (TypeError, RuntimeError):  # how OpenTURNS reports a search that did not converge
            return math.nan, len(self.asked)

    def reference(self, count: int) -> tuple[float, float]:
        """Importance sampling around every design point that eight random starts find; a fifth of it is wide."""
        draw = np.random.default_rng(1)
        centres = [np.zeros(self.size), *self.design_points(draw.normal(size=(8, self.size)))]
        shares = np.array([0.2, *[0.8 / (len(centres) - 1)] * (len(centres) - 1)])
        widths = np.array([1.5, *[1.0] * (len(centres) - 1)])
        parts = draw.choice(len(centres), size=count, p=shares)
        points = np.array(centres)[parts] + widths[parts, None] * draw.normal(size=(count, self.size))
        squares = (points**2).sum(axis=1)
        ratio = sum(
            share / width**self.size * np.exp((squares - ((points - centre) ** 2).sum(axis=1) / width**2) / 2)
            for share, width, centre in zip(shares, widths, centres)
        )
        terms = (self.margins(points)[:, 0] < 0) / ratio
        return float(terms.mean()), float(1.96 * terms.std() / math.sqrt(count) / terms.mean())


def ours(problem: Problem, arguments: list[object], seed: int, jobs: int) -> Estimate:
    shutil.rmtree(bench.FOLDER / "peers", ignore_errors=True)
    bench.FOLDER.mkdir(exist_ok=True)
    spec = f"{problem.measure}{'>=' if problem.sign > 0 else '<='}{problem.limit}"
    common = [harness.ROOT / "testbenches" / problem.deck, "--spec", spec, "--seed", seed, "-j", jobs]
    report = harness.run(*arguments, *common, cwd=bench.FOLDER, output="peers").report
    failure = report["measures"][problem.measure]["min" if problem.sign > 0 else "max"].get("failure", {})
    return failure.get("probability") or math.nan, report["simulations"]["total"]


def row_of(method: str, estimates: list[Estimate], truth: float) -> list[str]:
    ratios = sorted(probability / truth for probability, _ in estimates if not math.isnan(probability))
    shown = f"{statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})" if ratios else ""
    missing = f" no result in {len(estimates) - len(ratios)} of {len(estimates)}" if len(ratios) < len(estimates) else ""
    return [method, f"{statistics.mean(points for _, points in estimates):.0f}", (shown + missing).strip()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS), metavar="PROBLEM", help=", ".join(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--reference", type=int, default=10000, help="samples")
    parser.add_argument("-j", type=int, default=2, dest="jobs")
    options = parser.parse_args()
    seeds = range(1, options.seeds + 1)
    ot.Log.Show(ot.Log.NONE)
    commands: list[list[object]] = [["worst", "--first-order"], ["worst"], ["yield", "--accuracy", ACCURACY]]
    for problem in map(PROBLEMS.__getitem__, options.problems):
        with Simulation(harness.ROOT / "testbenches" / problem.deck, [("jobs", options.jobs)]) as simulation:
            peer = Peer(simulation, problem)
            truth, width = peer.reference(options.reference)
            methods = {
                "FORM": peer.form,
                f"FORM from {FORM_STARTS} starts": peer.form_from_starts,
                "FORM, then importance sampling": peer.importance,
                "Subset sampling": peer.subset,
            }
            rows = [row_of(title, [peer.run(method, seed) for seed in seeds], truth) for title, method in methods.items()]
        for command in commands:
            estimates = [ours(problem, command, seed, options.jobs) for seed in seeds]
            rows.append(row_of(f"`{' '.join(map(str, command))}`", estimates, truth))
        print(f"{problem.title}. {peer.size} variables; the reference is {truth:.3g} ± {100 * width:.0f} %.\n")
        bench.table(["Method", "Points", "Probability over the reference: median (range)"], rows)


if __name__ == "__main__":
    main()
