"""Bounds: lines against steps, and the cost of many terms."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import harness
import surface_bench as bench
import yaml

LEAKAGE = harness.ROOT / "configs" / "leakage.yaml"
LEVELS = [(i + 0.5) / 200 for i in range(200)]
UNIFORM = {"uniform": [0, 1]}
NORMAL = {"normal": {"mean": 0, "sigma": 1, "truncate": 3}}


def bound(folder: Path, study: dict[str, Any], name: str, **keys: object) -> Any:
    """The report's entry for one result of a study."""
    path = folder / "study.yaml"
    path.write_text(yaml.safe_dump({**study, **keys}, sort_keys=False))
    result = harness.run("bounds", path, "-j", 1, cwd=folder)
    if result.status != 0:
        raise RuntimeError(result.stderr)
    return result.report["measures"][name]


def leakage_study() -> dict[str, Any]:
    study = yaml.safe_load(LEAKAGE.read_text())
    return {**study, "deck": str(LEAKAGE.parent / study["deck"])}


def mean_width(entry: Any) -> float:
    widths = [quantile["high"] - quantile["low"] for quantile in entry["quantiles"] if quantile["p"] in LEVELS]
    return float(sum(widths) / len(widths))


def two(kind: dict[str, Any], dependence: str, formula: str) -> dict[str, Any]:
    return {"uncertain": {"x": kind, "y": kind}, "dependence": dependence, "formulas": {"z": formula}}


def print_shapes(folder: Path) -> None:
    cases = [
        ("total leakage", leakage_study(), "itotal"),
        ("x + y, uniform, unknown", two(UNIFORM, "unknown", "x + y"), "z"),
        ("x + y, uniform, independent", two(UNIFORM, "independent", "x + y"), "z"),
        ("exp(x) + exp(y), normal, unknown", two(NORMAL, "unknown", "exp(x) + exp(y)"), "z"),
    ]
    print("\nMean width of the quantile bounds, with as many lines as steps\n")
    print(f"| {'Case':32} | Pieces |     Lines |     Steps | Steps / lines |")
    print(f"|{'-' * 34}|--------|-----------|-----------|---------------|")
    for label, study, name in cases:
        for pieces in (32, 256):
            lines, steps = (
                mean_width(bound(folder, study, name, pieces=pieces, stepped=stepped, quantiles=LEVELS, draws=1))
                for stepped in (False, True)
            )
            print(f"| {label:32} | {pieces:6} | {lines:9.3g} | {steps:9.3g} | {steps / lines:13.2f} |")


def many(count: int, term: str, dependence: str) -> dict[str, Any]:
    """No two inputs or terms are alike."""
    uncertain = {
        f"x{i}": {"normal": {"mean": [-0.1, 0.1], "sigma": [0.9, 1 + i / count], "truncate": 3}} for i in range(count)
    }
    formula = " + ".join(term.format(x=f"x{i}", next=f"x{(i + 1) % count}") for i in range(count))
    return {"uncertain": uncertain, "dependence": dependence, "formulas": {"z": formula}}


def print_costs(folder: Path) -> None:
    print("\nCPU seconds of the whole run, with 10,000 Monte Carlo draws\n")
    print(f"| {'Each term':16} | {'Dependence':11} |    100 |  1,000 | Ratio |")
    print(f"|{'-' * 18}|{'-' * 13}|--------|--------|-------|")
    for term in ("{x}", "exp(0.3 * {x})", "{x} * {next}"):
        for dependence in ("unknown", "independent"):
            seconds = []
            for count in (100, 1000):
                study = many(count, term, dependence)
                start = bench.children_seconds()
                bound(folder, study, "z", draws=10000)
                seconds.append(bench.children_seconds() - start)
            label = term.format(x="x[i]", next="x[i+1]")
            print(
                f"| {label:16} | {dependence:11} | {seconds[0]:6.2f} | {seconds[1]:6.2f} "
                f"| {seconds[1] / seconds[0]:5.1f} |"
            )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_shapes(Path(folder))
        print_costs(Path(folder))


if __name__ == "__main__":
    main()
