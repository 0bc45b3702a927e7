"""`--method sdp`, and correlated variables."""

import math
from statistics import NormalDist

import harness
import pytest
import yaml

Z99 = NormalDist().inv_cdf(0.99)


def deck(formula, count=3, extra=""):
    """f as a formula of the standard normal v(x0), v(x1), ..."""
    sources = "".join(f"v{k} x{k} 0 {{agauss(0,1,1)}}\n" for k in range(count))
    script = ".control\nop\nlet f = v(out)\nprint f\n.endc\n.end\n"
    return f"* a formula\n{extra}{sources}b1 out 0 v = {formula}\n.options reltol=1e-9\n{script}"


def sides(result):
    assert result.status == 0, result.stderr
    return result.report["measures"]["f"]["min"], result.report["measures"]["f"]["max"]


def test_the_reference_saddle(ngcorner, shared):
    _, high = sides(ngcorner(shared / "cases" / "saddle.cir", "--method", "sdp", "--percentile", 99, "-j", 1))
    assert (high["worst"]["value"], high["worst"]["sigma"]) == pytest.approx((3.112, 2.487), rel=1e-3)


def test_the_hard_case_in_the_ball_with_csdp_silent(ngcorner, write):
    write("param.csdp", "maxiter=1\nprintlevel=3\n")
    result = ngcorner(write("d.cir", deck("v(x0)*v(x1) + 0.5*v(x2)")), "--method", "sdp", "-j", 1)
    low, high = sides(result)
    assert (low["worst"]["value"], high["worst"]["value"]) == pytest.approx((-4.625, 4.625), rel=1e-6)
    assert high["others"][0]["statistical"]["v0"] == pytest.approx(-high["worst"]["statistical"]["v0"], abs=1e-4)
    assert harness.replay(result.folder / high["worst"]["corner"], "f") == pytest.approx(4.625, rel=1e-5)
    assert "Iter" not in result.stdout + result.stderr


def test_refits_follow_a_measure_that_is_not_quadratic(ngcorner, write):
    path = write("d.cir", deck("exp(0.3*v(x0) + 0.4*v(x1))", 2))
    low, high = sides(ngcorner(path, "--method", "sdp", "-j", 1))
    assert (low["worst"]["value"], high["worst"]["value"]) == pytest.approx((math.exp(-1.5), math.exp(1.5)), rel=3e-3)
    assert high["model"]["refits"] > 0
    low, high = sides(ngcorner(path, "--method", "sdp", "--percentile", 99, "-j", 1))
    for side, sign in ((low, -1), (high, 1)):
        assert side["worst"]["value"] == pytest.approx(math.exp(sign * 0.5 * Z99), abs=0.03)
        assert side["worst"]["sigma"] == pytest.approx(Z99, abs=0.2)


def test_a_poor_surface_does_not_decide_the_answer(ngcorner, write):
    low, _ = sides(ngcorner(write("d.cir", deck("exp(0.6*v(x0) + 0.8*v(x1))", 2)), "--method", "sdp", "-j", 1))
    assert low["worst"]["value"] == pytest.approx(math.exp(-3), abs=5e-3)
    path = write("d.cir", deck("min(v(x0), v(x1))", 2))
    result = ngcorner(path, "--method", "sdp", "--percentile", 99, "-j", 1)
    low, high = sides(result)
    assert high["percentile"]["method"] == "importance_sampling" and "poorly" in result.stderr
    assert high["worst"]["value"] == pytest.approx(NormalDist().inv_cdf(0.9), abs=0.05)
    assert low["worst"]["value"] == pytest.approx(-NormalDist().inv_cdf(math.sqrt(0.99)), abs=0.08)


def test_operating_ranges_and_lists(ngcorner, write):
    formula = "(1 + v(s))*v(x0) - v(s)/2 - (temper - 70)*(temper - 70)/1e4"
    path = write("d.cir", deck(formula, 1, ".param vdd=1\nvs s 0 {vdd}\n"))
    arguments = [path, "--method", "sdp", "--range", "vdd=0,2,1", "--range", "temp=-40:125", "-j", 1]
    _, high = sides(ngcorner(*arguments))
    assert high["worst"]["value"] == pytest.approx(8, abs=0.02)
    assert high["worst"]["operating"] == pytest.approx({"vdd": 2, "temp": 70}, abs=1)
    low, high = sides(ngcorner(*arguments, "--percentile", 99))
    assert (low["worst"]["value"], high["worst"]["value"]) == pytest.approx((-3 * Z99 - 2.21, 3 * Z99 - 1), abs=0.02)


def test_many_variables_are_screened(ngcorner, write):
    weak = "".join(f"i{k} 0 sum {{agauss(0,0.01,1)}}\n" for k in range(100)) + "rs sum 0 1\n"
    path = write("d.cir", deck("v(x0) + v(x1) + 0.2*v(x0)*v(x1) + v(sum)", 2, weak))
    result = ngcorner(path, "--method", "sdp", "-j", 1)
    expected = max(math.sqrt(2) * t + 0.1 * t * t + 0.1 * math.sqrt(9 - t * t) for t in (k / 1e3 for k in range(3000)))
    assert sides(result)[1]["worst"]["value"] == pytest.approx(expected, rel=1e-4)
    assert result.report["simulations"]["total"] < 400


def test_a_corner_that_does_not_simulate_is_not_trusted(ngcorner, write):
    text = "* no crossing beyond 2 sigma\nv0 x 0 {agauss(0,1,1)}\nvs s 0 0\nb1 out 0 v = v(s) - v(x)\n"
    path = write("d.cir", text + ".dc vs -5 2 0.5\n.meas dc f when v(out)=0\n.end\n")
    result = ngcorner(path, "--method", "sdp", "-j", 1)
    high = result.report["measures"]["f"]["max"]
    assert result.status == 3 and high["status"] != "converged"
    assert 1.9 < high["worst"]["value"] <= 2


def test_a_small_budget_exits_3(ngcorner, write):
    result = ngcorner(write("d.cir", deck("v(x0)*v(x1) + v(x2)")), "--method", "sdp", "--budget", 12, "-j", 1)
    assert result.status == 3 and result.report["simulations"]["total"] <= 12


PLAIN = "* two plain parameters\n.param a=5 b=1\nv1 p 0 {a}\nv2 q 0 {b}\n.control\nop\nlet f = v(p)+v(q)\nprint f\n.endc\n.end\n"


def study(write, text, **keys):
    write("d.cir", text)
    return write("s.yaml", yaml.safe_dump({"deck": "d.cir", "jobs": 1, **keys}))


@pytest.mark.parametrize(
    "keys",
    [
        {"covariance": {"variables": ["a", "b"], "matrix": [[4, 3], [3, 9]]}},
        {"correlation": [{"variables": ["A", "b"], "deviations": [2, 3], "matrix": [[1], [0.5, 1]]}]},
    ],
)
def test_a_correlated_corner_comes_in_both_forms(ngcorner, write, keys):
    corner = sides(ngcorner(study(write, PLAIN, method="sdp", **keys)))[1]["worst"]
    assert corner["value"] == pytest.approx(6 + 3 * math.sqrt(19))
    assert math.hypot(*corner["components"].values()) == pytest.approx(3)
    assert corner["shifts"] == pytest.approx({"a": 21 / math.sqrt(19), "b": 36 / math.sqrt(19)}, rel=1e-4)
    assert corner["statistical"]["b"] == pytest.approx(12 / math.sqrt(19), rel=1e-4)


def test_every_command_sees_the_correlation(ngcorner, write):
    path = study(write, deck("v(x0) + v(x1) + v(x2)"), correlation={"pairs": [["v0", "v2", 1]]})
    report = ngcorner("mc", path, "-n", 500).report
    assert report["variables"]["statistical"] == 2
    assert report["measures"]["f"]["std"] == pytest.approx(math.sqrt(5), rel=0.1)
    model = ngcorner("fit", path).folder / "model.yaml"
    predicted = ngcorner("fit", write("p.csv", "v0,v1,v2\n1,0.5,1\n"), "--load", model, output="new")
    assert predicted.report["measures"]["f"]["predicted"] == pytest.approx([2.5])


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"covariance": {"variables": ["a", "b"], "matrix": [[1, 2], [2, 1]]}}, "not positive semi-definite"),
        ({"covariance": {"variables": ["a", "b"], "matrix": [[1, 0.2], [0.3, 1]]}}, "not symmetric"),
        ({"covariance": {"variables": ["a", "b"], "matrix": [[1, 0]]}}, "2 rows"),
        ({"covariance": {"variables": ["a", "c"], "matrix": [[1], [0, 1]]}}, "'c'"),
        ({"correlation": {"variables": ["a", "b"], "matrix": [[4], [0, 1]]}}, "'covariance'"),
        ({"correlation": {"pairs": [["a", "b", 0.5]]}, "vary": {"a": "1%"}}, "'deviations'"),
    ],
)
def test_bad_matrices(ngcorner, write, keys, message):
    result = ngcorner(study(write, PLAIN, **keys))
    assert result.status == 2 and "s.yaml:" in result.stderr and message in result.stderr


# Flat in b up to 2.2 sigma, which is beyond the design.
LATE_KINK = """* late kink
va a 0 {agauss(0, 1, 1)}
vb b 0 {agauss(0, 1, 1)}
.control
op
let f = v(a) + 3 * (abs(v(b) - 2.2) + v(b) - 2.2)
.endc
.end
"""


@pytest.mark.parametrize(("options", "exact"), [([], 3 * 37**0.5 - 13.2), (["--percentile", 99.9], 5.6)])
def test_a_region_beyond_the_design_is_found(ngcorner, write, options, exact):
    result = ngcorner(write("kink.cir", LATE_KINK), "--method", "sdp", "--spec", "f<=100", *options)
    assert result.status == 0
    assert result.report["measures"]["f"]["max"]["worst"]["value"] == pytest.approx(exact, rel=0.03)


def test_contributions_name_correlated_variables(ngcorner, write):
    write("pair.cir", "* pair\n.param dv=agauss(0,1,1)\nva a 0 {dv}\nvb b 0 {agauss(0,1,1)}\n.op\n.end\n")
    study = write("pair.yaml", "deck: pair.cir\ncorrelation: {pairs: [[dv, vb, 0.8]]}\n")
    side = ngcorner(study, "--method", "sdp", "--measure", "f=v(a)+0*v(b)").report["measures"]["f"]["max"]
    assert side["contributions"] == pytest.approx({"va": 0.8, "vb": 0.2}, abs=1e-3)
