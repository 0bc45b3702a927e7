"""`ngcorner mc` and `ngcorner yield` on decks with closed-form answers."""

from statistics import NormalDist

import harness
import pytest


def tail(z):
    return NormalDist().cdf(-z)


def formula_deck(formula, extra=""):
    """f is a formula of v(a) and v(b), which are standard normal, and of v(s), a supply of 1."""
    return f"""* formula
.param supply=1
va a 0 {{agauss(0,1,1)}}
vb b 0 {{agauss(0,1,1)}}
vs s 0 {{supply}}
{extra}
b1 out 0 v = {formula}
.options reltol=1e-9
.control
op
let f = v(out)
print f
.endc
.end
"""


# f = 3 + v(a), measured as a crossing that is lost where v(b) exceeds `edge`.
CROSSING = """* crossing
.param edge=2
va a 0 {agauss(0,1,1)}
vb b 0 {agauss(0,1,1)}
vx x 0 0
b1 out 0 v = v(b) > {edge} ? 1 : v(x) - 3 - v(a)
.dc vx -60 60 30
.meas dc f when v(out)=0
.end
"""


def assert_covers(failure, truth):
    """Half as wide again as the interval, so that a change of the random streams does not fail the test."""
    value = failure["probability"]
    assert value - 1.5 * (value - failure["low"]) <= truth <= value + 1.5 * (failure["high"] - value)


@pytest.fixture
def linear(write):
    """f has mean 11 and deviation 5."""
    return write("linear.cir", formula_deck("10 + v(s) + 3*v(a) - 4*v(b)"))


def test_mc_gives_statistics_and_yield(ngcorner, linear):
    result = ngcorner("mc", linear, "-n", 3000, "--spec", "f<=21", "--spec", "f>=-4", "-j", 1)
    assert result.status == 0, result.stderr
    report = result.report
    f = report["measures"]["f"]
    assert f["mean"] == pytest.approx(11, abs=0.3)
    assert f["std"] == pytest.approx(5, abs=0.2)
    assert f["cpk"] == f["max"]["cpk"] == pytest.approx((21 - f["mean"]) / (3 * f["std"]))
    upper = next(entry for entry in f["quantiles"] if entry["p"] == 0.84134)
    assert upper["low"] < upper["value"] == pytest.approx(16, abs=0.45)
    assert f["contributions"]["variables"] == pytest.approx({"vb": 0.64, "va": 0.36}, abs=1e-4)
    assert_covers(f["max"]["failure"], tail(2))
    assert report["yield"]["failure"]["count"] == f["max"]["failure"]["count"] + f["min"]["failure"]["count"]
    assert 3000 <= report["simulations"]["total"] <= 3010
    worst = f["max"]["worst_sample"]
    assert harness.replay(result.folder / worst["corner"], "f") == pytest.approx(f["highest"], rel=1e-5)


def test_mc_reuses_its_samples_and_ignores_the_workers(ngcorner, linear):
    ngcorner("mc", linear, "-n", 200, "-j", 1)
    longer = ngcorner("mc", linear, "-n", 300, "-j", 1).report
    assert longer["simulations"]["reused"] >= 200
    assert ngcorner("mc", linear, "-n", 300, "-j", 2, output="other").report["measures"] == longer["measures"]


def test_a_latin_hypercube_finds_the_mean_of_a_sum_almost_exactly(ngcorner, linear):
    report = ngcorner("mc", linear, "-n", 400, "--design", "lhs", "-j", 1).report
    assert report["measures"]["f"]["mean"] == pytest.approx(11, abs=0.03)
    assert "yield" not in report


def test_mc_counts_failed_points_against_the_yield(ngcorner, write):
    deck = write("crossing.cir", CROSSING)
    result = ngcorner("mc", deck, "-n", 1000, "--spec", "f<=20", "--min-yield", 0.999, "-j", 1)
    assert result.status == 1
    f = result.report["measures"]["f"]
    assert f["failed_by"] == {"no_measure": f["failed"]}
    assert f["max"]["failure"]["causes"] == {"missed": 0, "not_simulated": f["failed"] / 1000}
    assert_covers(result.report["yield"]["failure"], tail(2))
    assert "no value in" in result.stdout + result.stderr


def test_mc_judges_each_sample_over_the_ranges(ngcorner, write):
    deck = write("twisted.cir", formula_deck("v(a) * (v(s) - 1)"))
    report = ngcorner("mc", deck, "-n", 500, "--range", "supply=0:2", "--spec", "f<=1", "-j", 1).report
    assert report["measures"]["f"]["std"] == 0
    assert_covers(report["measures"]["f"]["max"]["failure"], 2 * tail(1))


def test_mc_reports_what_the_budget_allowed(ngcorner, linear):
    result = ngcorner("mc", linear, "-n", 5000, "--budget", 120, "--spec", "f<=99", "-j", 1)
    report = result.report
    assert result.status == 0
    assert report["sampling"]["stopped_by"] == "budget"
    assert 100 < report["sampling"]["samples"] <= report["simulations"]["total"] <= 120
    assert report["yield"]["low"] == pytest.approx(0.025 ** (1 / report["sampling"]["samples"]))


def test_yield_finds_a_region_that_nominal_does_not_show(ngcorner, write):
    deck = write("hidden.cir", formula_deck("max(v(a), 5 - 6*(v(b) + 4.7))"))
    result = ngcorner("yield", deck, "--spec", "f<=5", "--cells", "1meg", "--min-yield", 0.5, "-j", 1)
    assert result.status == 1, result.stderr
    report = result.report
    side = report["measures"]["f"]["max"]
    truth = tail(5) + tail(4.7)
    assert side["status"] == "converged" and side["failure"]["stopped_by"] == "accuracy"
    assert_covers(side["failure"], truth)
    assert side["distance"] == pytest.approx(4.7, abs=0.01)
    assert side["failure"]["from_distance"] == pytest.approx(tail(4.7), rel=0.05)
    first, (second,) = side["worst"], side["others"]
    assert first["share"] == pytest.approx(tail(4.7) / truth, abs=0.05)
    assert first["statistical"]["vb"] == pytest.approx(-4.7, abs=0.02)
    assert second["statistical"]["va"] == pytest.approx(5, abs=0.02)
    for region in first, second:
        assert harness.replay(result.folder / region["corner"], "f") == pytest.approx(5, abs=0.05)
    assert side["failure"]["contributions"]["variables"]["vb"] == pytest.approx(first["share"], abs=0.02)
    assert report["yield"]["array"]["value"] == pytest.approx((1 - side["failure"]["probability"]) ** 1e6)


def test_yield_shows_failed_simulations_apart(ngcorner, write):
    result = ngcorner("yield", write("crossing.cir", CROSSING), "--set", "edge=4.5", "--spec", "f<=8", "-j", 1)
    assert result.status == 0, result.stderr
    side = result.report["measures"]["f"]["max"]
    assert_covers(side["failure"], tail(4.5) + tail(5))
    assert side["failure"]["causes"]["not_simulated"] == pytest.approx(tail(4.5), rel=0.2)
    assert [side["worst"]["cause"], side["others"][0]["cause"]] == ["not_simulated", "missed"]


def test_yield_takes_the_worst_of_the_ranges(ngcorner, linear):
    result = ngcorner("yield", linear, "--range", "supply=0:6", "--spec", "f<=36", "-j", 1)
    side = result.report["measures"]["f"]["max"]
    assert_covers(side["failure"], tail(4))
    assert side["worst"]["operating"] == {"supply": 6}


def test_yield_of_a_spec_that_fails_at_nominal(ngcorner, linear):
    result = ngcorner("yield", linear, "--spec", "f<=6", "-j", 1)
    side = result.report["measures"]["f"]["max"]
    assert result.status == 0 and side["failure"]["method"] == "monte_carlo"
    assert_covers(side["failure"], tail(-1))
    assert side["distance"] == pytest.approx(-1, abs=0.01)


def test_no_failure_gives_an_upper_bound(ngcorner, write):
    result = ngcorner("yield", write("bounded.cir", formula_deck("tanh(v(a) + v(b))")), "--spec", "f<=2", "-j", 1)
    side = result.report["measures"]["f"]["max"]
    assert result.status == 0
    assert side["status"] == "beyond_reach" and side["distance_at_least"] == 10
    assert "probability" not in side["failure"] and 0 < side["failure"]["high"] < 1e-20
    assert result.report["yield"]["low"] < 1


def test_a_budget_short_of_the_accuracy_exits_3(ngcorner, linear):
    result = ngcorner("yield", linear, "--spec", "f<=36", "--accuracy", 0.01, "--budget", 600, "-j", 1)
    failure = result.report["measures"]["f"]["max"]["failure"]
    assert result.status == 3 and failure["stopped_by"] == "budget"
    assert result.report["simulations"]["total"] <= 600
    assert_covers(failure, tail(5))


def test_yield_asks_for_a_spec(ngcorner, linear):
    result = ngcorner("yield", linear, "-j", 1)
    assert result.status == 2 and "--spec 'f<=" in result.stderr


@pytest.mark.slow
def test_the_6t_cell_fails_by_either_half(ngcorner):
    result = ngcorner("yield", harness.ROOT / "configs/sram_yield.yaml", "-j", 1)
    assert result.status == 0, result.stderr
    side = result.report["measures"]["read_margin"]["min"]
    first, (second,) = side["worst"], side["others"]
    assert first["share"] == pytest.approx(0.5, abs=0.1)
    assert second["sigma"] == pytest.approx(first["sigma"], abs=0.05)


@pytest.mark.parametrize(
    "deck, measure, side, spec, truth, most",
    [
        ("gf180_sram.cir", "vbump", "max", "vbump<=0.215", 7.90e-7, 1000),
        ("gf180_sram.cir", "vwrite", "max", "vwrite<=0.3", 1.00e-8, 1000),
        ("gf180_sram.cir", "iread", "min", "iread>=25.2u", 9.26e-13, 1000),
        ("two_regions.cir", "f", "max", "f<=5", 5.733e-7, 4000),
    ],
)
def test_reference_decks(ngcorner, shared, deck, measure, side, spec, truth, most):
    result = ngcorner("yield", shared / "cases" / deck, "--spec", spec, "-j", 1)
    assert result.status == 0, result.stderr
    assert_covers(result.report["measures"][measure][side]["failure"], truth)
    assert result.report["simulations"]["total"] <= most


def said(result):
    return " ".join((result.stdout + result.stderr).split())


def test_a_search_that_finds_nothing_prints_no_probability(ngcorner, write):
    deck = write("bounded.cir", formula_deck("tanh(v(a) + v(b))"))
    result = ngcorner("yield", deck, "--spec", "f<=2", "--cells", "1meg", "-j", 1)
    assert said(result).count("no failure found within 10 sigma") == 2
    assert "e-24" not in said(result) and "e-18" not in said(result)


def test_yield_finds_the_metastable_band_of_a_latch(ngcorner, write):
    """The limit is missed where v(a) is within 0.004 of 3."""
    deck = write("latch.cir", formula_deck("ln(0.004 / (abs(v(a) - 3) + 1n)) + 0 * v(b)"))
    result = ngcorner("yield", deck, "--spec", "f<=0", "--accuracy", 1, "-j", 1)
    side = result.report["measures"]["f"]["max"]
    assert result.status == 0 and side["failure"]["method_because"] == "thin_region"
    assert_covers(side["failure"], tail(2.996) - tail(3.004))
    assert side["distance"] == pytest.approx(3, abs=0.01)
    assert "thin band" in said(result)
    assert max(map(len, result.stdout.splitlines()[:-1])) <= 80


NOISY = """* noise
vn a 0 dc 0 trnoise(1m 1n 0 0)
vo b a {agauss(0,10u,1)}
r1 b 0 1k
.tran 1n 4n
.meas tran f find v(b) at=3n
.end
"""


def test_a_noisy_measure_gets_the_bound_of_random_samples_only(ngcorner, write):
    result = ngcorner("yield", write("noise.cir", NOISY), "--spec", "f<=8m", "--budget", 400, "-j", 1)
    side = result.report["measures"]["f"]["max"]
    assert result.status == 3 and "does not repeat" in said(result)
    assert side["failure"]["method"] == "monte_carlo" and "distance" not in side
    assert side["failure"]["high"] > 3 / 400


def test_a_value_at_its_limit_meets_it(ngcorner, write):
    deck = write("clamp.cir", formula_deck("min(3.3 + 0.2 * v(a) + 0 * v(b), 3.3)"))
    result = ngcorner("mc", deck, "-n", 100, "--spec", "f<=3.3", "-j", 1)
    assert result.report["yield"]["failure"]["count"] == 0
    assert "< 0.0362" in result.stdout and " 0 to " not in result.stdout
    assert result.report["measures"]["f"]["max"]["worst_sample"]["sampled"]
    searched = ngcorner("yield", deck, "--spec", "f<=3.3", "--budget", 2000, "-j", 1)
    assert searched.report["yield"]["status"] == "beyond_reach"


def test_a_dozen_samples_blame_none_of_a_hundred_equal_parts(ngcorner, write):
    parts = "".join(f"r{i} n{i} n{i + 1} {{agauss(100,1,1)}}\n" for i in range(100))
    deck = write("string.cir", f"* string\ni1 0 n0 1m\n{parts}v1 n100 0 0\n.end\n")
    for seed in 1, 2, 3:
        result = ngcorner("mc", deck, "-n", 12, "--seed", seed, "--measure", "f=v(n0)", "-j", 1)
        assert not result.report["measures"]["f"]["contributions"]["variables"]
        assert "Too few samples to rank" in said(result)


@pytest.mark.parametrize("command", [("mc", "-n", 20), ("yield", "--accuracy", 1)])
def test_the_operating_point_with_no_value_is_named(ngcorner, write, command):
    deck = write("crossing.cir", CROSSING)
    result = ngcorner(command[0], deck, *command[1:], "--range", "edge=-9:9", "--spec", "f<=20", "-j", 1)
    assert "no value of f count as failures; one such is at edge=-9." in said(result)
    assert "Yield: at most" in said(result)
