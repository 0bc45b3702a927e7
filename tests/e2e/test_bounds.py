"""ngcorner bounds on formulas, on a deck, and on the leakage model."""

import itertools
import math
import re
from statistics import NormalDist

import harness
import pytest

TWO_UNIFORMS = """\
uncertain:
  x: {uniform: [0, 1]}
  y: {uniform: [0, 1]}
"""

# out = 1 + 0.1 a + 0.2 b + 0.5 (vdd - 1), in the sigmas of ra and rb.
LINEAR_DECK = """\
* linear
.param vdd=1
va a 0 {agauss(0, 0.1, 1)}
vb b a {agauss(0, 0.2, 1)}
vc out b {1 + 0.5 * (vdd - 1)}
r1 out 0 1k
.control
op
let out = v(out)
.endc
.end
"""


def quantile(entry, p):
    return next((q["low"], q["high"]) for q in entry["quantiles"] if q["p"] == p)


def ends(node):
    return node["low"], node["high"]


@pytest.fixture
def bounds(ngcorner, write):
    return lambda text, *options: ngcorner("bounds", write("study.yaml", text), "--draws", 2000, *options)


def test_two_uniforms(bounds):
    unknown = bounds(TWO_UNIFORMS + "dependence: unknown\nformulas: {z: x + y, zero: x - x}").report["measures"]
    assert quantile(unknown["z"], 0.5) == pytest.approx((0.5, 1.5), abs=1e-9)
    assert ends(unknown["z"]["mean"]) == (1, 1)
    assert {ends(q) for q in unknown["zero"]["quantiles"]} == {(0, 0)}
    assert ends(unknown["zero"]["interval_analysis"]) == (-1, 1)
    free = bounds(TWO_UNIFORMS + "dependence: independent\nformulas: {z: x + y}").report["measures"]["z"]
    low, high = quantile(free, 0.5)
    assert 0.999 < low <= 1 <= high < 1.001
    assert free["quantiles"][2]["monte_carlo"] == pytest.approx(1, abs=0.05)


def test_normal_inputs_keep_their_tails_in_nonlinear_formulas(bounds):
    study = "uncertain:\n  x: {normal: {mean: 0, sigma: 1}}\n  y: {normal: {mean: 0, sigma: 1}}\n"
    study += "dependence: independent\nformulas: {a: exp(x), b: x*x + y*y, c: exp(x^2 / 2), d: x*y - y*x}"
    report = bounds(study, "--spec", "a<=1e6").report
    a, b, c, d = report["measures"].values()
    for (low, high), exact in [
        (quantile(a, 0.99), math.exp(NormalDist().inv_cdf(0.99))),
        (ends(a["mean"]), math.exp(0.5)),
        (quantile(b, 0.95), -2 * math.log(0.05)),
        (ends(b["mean"]), 2),
    ]:
        assert 0.98 * exact < low <= exact <= high < 1.02 * exact
    assert ends(a["range"]) == (0, math.inf) and 0 < a["max"]["failure"]["high"] < 1e-12
    assert c["mean"]["high"] == math.inf and ends(d["range"]) == (0, 0)


def test_yield_and_exit_status(bounds):
    study = TWO_UNIFORMS + "formulas: {Sum: x + y}\nspecs: [Sum<=1.9, Sum>=0.2]"
    result = bounds(study, "--min-yield", 0.69)
    assert result.status == 0
    assert ends(result.report["measures"]["Sum"]["max"]["failure"]) == pytest.approx((0, 0.1), abs=1e-9)
    assert ends(result.report["yield"]) == pytest.approx((0.7, 1), abs=1e-9)
    assert ends(result.report["yield"]["interval_analysis"]) == (0, 1)
    assert result.report["yield"]["monte_carlo"] == pytest.approx(0.975, abs=0.015)
    assert "Probability box" in (result.folder / "report.html").read_text()
    assert bounds(study, "--min-yield", 0.71).status == 1


def test_groups_are_independent_of_each_other(bounds):
    study = TWO_UNIFORMS + "  w: {uniform: [0, 1]}\ndependence: {unknown: [[x, y]]}\nformulas: {a: x + y, b: x + w}"
    measures = bounds(study).report["measures"]
    assert quantile(measures["a"], 0.5) == pytest.approx((0.5, 1.5), abs=1e-3)
    assert quantile(measures["b"], 0.5) == pytest.approx((1, 1), abs=1e-3)


def test_each_kind_of_input(bounds, write):
    write("data/wafer.csv", "die;Vth (V)\n" + "".join(f"{i};0,{400 + i}5\n" for i in range(200)))
    result = bounds(
        """\
uncertain:
  n: {normal: {mean: [-0.1, 0.1], sigma: [0.9, 1.1]}}
  u: {uniform: [[0, 1], [2, 3]]}
  m: {moments: {mean: 1, variance: 4}}
  vth: {samples: {file: data/wafer.csv, range: [0.3, 0.7]}}
  t: {interval: [20, 30]}
formulas: {a: n, b: u, c: m, d: vth, e: 2k * t}
""",
        "--quantile",
        0.9,
    )
    measures = result.report["measures"]
    z = NormalDist().inv_cdf(0.9)
    assert quantile(measures["a"], 0.9) == pytest.approx((-0.1 + 0.9 * z, 0.1 + 1.1 * z), abs=2e-3)
    assert ends(measures["a"]["range"]) == (-math.inf, math.inf)
    assert quantile(measures["b"], 0.5) == pytest.approx((1, 2))
    assert quantile(measures["c"], 0.9) == pytest.approx((1 - 2 / 3, 7), abs=0.01)
    assert quantile(measures["d"], 0.5) == pytest.approx((0.5 - 0.0192, 0.5 + 0.0192), abs=0.002)
    assert quantile(measures["e"], 0.5) == (40e3, 60e3)


@pytest.mark.parametrize(
    ("entry", "formula", "line", "cause"),
    [
        ("{interval: [2, 1]}", "x", 2, "'interval' of the variable 'x' is reversed"),
        ("{uniform: [1, 0]}", "x", 2, "'uniform' of the variable 'x' is reversed"),
        ("{normal: {mean: [1, 0], sigma: 1}}", "x", 2, "'mean' of the variable 'x' is reversed"),
        ("{normal: {mean: 0, sigma: [-1, 1]}}", "x", 2, "'sigma' of the variable 'x' is negative"),
        ("{mean: 0, variance: -1}", "x", 2, "'variance' of the variable 'x' is negative"),
        ("{mean: 0, sigma: 2, range: [-1, 1]}", "x", 2, "no distribution in the range of the variable 'x'"),
        ("{interval: [0, .inf]}", "x", 2, "'x' is unbounded"),
        ("{normall: {mean: 0, sigma: 1}}", "x", 2, "did you mean 'normal'"),
        ("{samples: {values: [1, 5], range: [0, 2]}}", "x", 2, "outside its range"),
        ("{samples: []}", "x", 2, "has no samples"),
        ("{uniform: [-1, 1]}", "2 + log(x + 1)", 4, "'log(x + 1)' takes the logarithm"),
        ("{uniform: [-1, 1]}", "1 / x", 4, "divides by 'x'"),
        ("{normal: {mean: 20, sigma: 1}}", "1 / x", 4, "the variable 'x' is unbounded, so give it 'truncate'"),
        ("{mean: 0, sigma: 1}", "exp(x)", 4, "the variable 'x' is unbounded; give it a 'range'"),
        ("{uniform: [0, 1]}", "x + w", 4, "'w' is neither"),
        ("{uniform: [0, 1]}", "x\ndependence: some", 5, "'dependence' must be"),
        ("{uniform: [0, 1]}", "x\nspecs: [other<=1]", 5, "'other', which is no formula"),
    ],
)
def test_bad_input(bounds, entry, formula, line, cause):
    result = bounds(f"uncertain:\n  x: {entry}\nformulas:\n  z: {formula}\n")
    assert result.status == 2
    assert f"study.yaml:{line}: " in result.stderr and cause in result.stderr


@pytest.mark.parametrize(("last", "cause"), [("Total,0.7", "the row 'Total' is no sample"), ("c,n/a", "is 'n/a'")])
def test_rows_that_are_no_samples(bounds, write, last, cause):
    write("x.csv", f"die,x\na,0.3\nb,0.4\n{last}\n")
    result = bounds("uncertain: {x: {samples: {file: x.csv}}}\nformulas: {z: x}\n")
    assert result.status == 2 and "x.csv:4: " in result.stderr and cause in result.stderr


def test_a_deck_through_its_surface(bounds, write):
    write("linear.cir", LINEAR_DECK)
    study = """\
deck: linear.cir
ranges: {vdd: [0.9, 1.1]}
uncertain:
  "v*": {normal: {mean: [-0.1, 0.1], sigma: [1, 1.2]}}
formulas: {twice: 2 * out}
specs: [out<=1.7, twice>=0.6]
"""
    result = bounds(study, "-n", 60, "-j", 1)
    assert result.status == 0, result.stderr
    out, twice = (result.report["measures"][name] for name in ("out", "twice"))
    sigma, z = math.hypot(0.1, 0.2), NormalDist().inv_cdf(0.99)
    low, high = quantile(out, 0.99)
    assert low <= 0.92 + sigma * z and 1.08 + 1.2 * sigma * z <= high < 1.12 + 1.2 * sigma * z
    failure = NormalDist(1.08, 1.2 * sigma).cdf(1.7)
    assert 1 - failure <= out["max"]["failure"]["high"] < 1.5 * (1 - failure)
    assert quantile(twice, 0.99) == pytest.approx((2 * low, 2 * high))
    assert out["empirical"] and twice["empirical"] and "empirical" in result.stdout
    assert bounds(study, "-n", 20, "-j", 1).status == 3
    wrong = bounds(study.replace('"v*"', "vz"), "-n", 60, "-j", 1)
    assert wrong.status == 2 and "study.yaml:4: 'vz' in 'uncertain' is no variable" in wrong.stderr


def test_uniform_tolerances_stay_bounded(bounds, write):
    write("flat.cir", LINEAR_DECK.replace("agauss(0, 0.1, 1)", "aunif(0, 0.1)").replace("agauss(0, 0.2, 1)", "aunif(0, 0.1)"))
    entry = bounds("deck: flat.cir\ndependence: unknown\n", "-n", 40, "-j", 1).report["measures"]["out"]
    assert ends(entry["range"]) == pytest.approx((0.8, 1.2), abs=1e-6)
    assert quantile(entry, 0.5) == pytest.approx((0.9, 1.1), abs=1e-3)


def test_the_error_of_a_surface_widens_its_bounds(bounds, write):
    write("kink.cir", LINEAR_DECK.replace("= v(out)", "= abs(v(out) - 1)"))
    entry = bounds("deck: kink.cir\n", "-n", 400, "-j", 1).report["measures"]["out"]
    assert entry["model"]["residual"]["low"] < -0.02
    for p in (0.05, 0.5, 0.95):
        low, high = quantile(entry, p)
        assert low <= math.hypot(0.1, 0.2) * NormalDist().inv_cdf((1 + p) / 2) <= high


@pytest.mark.slow
def test_leakage(ngcorner, write):
    result = ngcorner(harness.ROOT / "configs/leakage.yaml", "-j", 1, "--draws", 2000)
    assert result.status == 0, result.stderr
    measures = result.report["measures"]
    for entry in (measures[name] for name in ("isub", "igate", "itotal")):
        assert all(q["low"] < q["monte_carlo"] < q["high"] for q in entry["quantiles"])
        assert quantile(entry, 0.95)[1] < 0.7 * entry["interval_analysis"]["high"]
    medians = [quantile(contour["measures"]["isub"], 0.5)[1] for contour in result.report["contours"]]
    assert all(shorter > longer for shorter, longer in itertools.pairwise(medians))

    # Plain ngspice, at a point that the fit has not seen, stays within the model's stated error.
    bench = harness.ROOT / "testbenches/leakage/currents.cir"
    text = re.sub(r"\.param .*", ".param leff=22n vth=0.4 tox=1.7n vdd=1.05", bench.read_text())
    deck = write("point.cir", text.replace("../..", str(harness.ROOT)).replace(".temp 60", ".temp 66"))
    terms = {"a": 2.5e-9**2, "b": -2.5e-9, "c": -0.02, "d": 0.05, "e": 6, "h": -0.05e-9, "k": 0.05}
    for name in ("isub", "igate"):
        model = measures[name]["model"]
        exponent = sum(value * terms[key] for key, value in model["coefficients"].items())
        low, high = ends(model["log_residual"])
        assert low < math.log(harness.replay(deck, name) / model["nominal"]) - exponent < high < 0.6


def test_a_pattern_does_not_pass_over_correlated_variables(bounds, write):
    write("linear.cir", LINEAR_DECK)
    study = "deck: linear.cir\ncorrelation: {pairs: [[va, vb, 0.5]]}\nuncertain:\n"
    result = bounds(study + "  '*': {normal: {mean: [-1, 1], sigma: 1}}")
    assert result.status == 2 and "study.yaml:4: '*' in 'uncertain' covers va" in result.stderr
    assert bounds(study + "  pc*: {normal: {mean: [-1, 1], sigma: 1}}").status == 0


def test_monte_carlo_is_not_biased_by_a_lopsided_error(bounds, write):
    write("bent.cir", LINEAR_DECK.replace("v(out)", "abs(10 * v(a))"))
    mean = bounds("deck: bent.cir").report["measures"]["out"]["mean"]
    assert mean["monte_carlo"] == pytest.approx(math.sqrt(2 / math.pi), abs=0.05)


def test_further_terms_bring_the_leakage_model_to_its_goal(ngcorner, write):
    study = (harness.ROOT / "configs/leakage.yaml").read_text().replace("..", str(harness.ROOT))
    study = study.replace("total: itotal", "total: itotal\n  max_error: 0.05")
    result = ngcorner(write("study.yaml", study), "-j", 1, "--draws", 100, "--pieces", 32)
    assert result.status == 0, result.stderr
    bench = (harness.ROOT / "testbenches/leakage/currents.cir").read_text().replace("../..", str(harness.ROOT))
    text = re.sub(r"\.param .*", ".param leff=20n vth=0.455 tox=1.87n vdd=1.09", bench).replace(".temp 60", ".temp 51")
    shifts = {"length": -4.5e-9, "threshold": 0.035, "oxide": 0.12e-9, "supply": 0.09, "temperature": -9}
    letters = dict(zip("abcdehk", "length^2 length threshold supply temperature oxide supply".split()))
    for name in ("isub", "igate"):
        model, exponent = result.report["measures"][name]["model"], 0
        for key, value in model["coefficients"].items():
            factors = [factor.partition("^") for factor in letters.get(key, key).split("*")]
            exponent += value * math.prod(shifts[base] ** int(power or 1) for base, _, power in factors)
        low, high = ends(model["log_residual"])
        assert -0.052 < low < math.log(harness.replay(write("point.cir", text), name) / model["nominal"]) - exponent < high < 0.05
