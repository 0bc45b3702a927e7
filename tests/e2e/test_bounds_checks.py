"""ngcorner bounds on decks that its models do not suit: ngspice's own values must stay within the bounds."""

import math
from statistics import NormalDist

import pytest

LEAKAGE_DECK = """\
* leakage in closed form, in nA
.param leff=24 vth=0.42 tox=1.75 vdd=1
.temp 60
vs s 0 {10 * exp(-(leff - 24) / 3 - (vth - 0.42) / 0.04 + 2 * (vdd - 1))}
vg g 0 {5 * exp(-(tox - 1.75) / 0.1 + 3 * (vdd - 1))}
vr r 0 {REST}
.control
op
let isub = v(s)
let igate = v(g)
let itotal = isub + igate + v(r)
.endc
.end
"""
# Nothing but the supply varies, so that the total's range is known exactly.
LEAKAGE_STUDY = """\
deck: deck.cir
ranges: {leff: [22, 26], vth: [0.4, 0.44], tox: [1.7, 1.8], vdd: [0.9, 1.1], temp: [50, 70]}
leakage: {length: leff, threshold: vth, oxide: tox, supply: vdd, temperature: temp,
          subthreshold: isub, gate: igate, total: itotal}
uncertain: {leff_global: 0, leff_local: 0, vth_global: 0, vth_local: 0, tox_global: 0, tox_local: 0}
"""
SURFACE_DECK = """\
* out is a formula of a unit normal and a supply
.param vdd=1
va a 0 {agauss(0, 1, 1)}
vs s 0 {vdd}
bo out 0 v=FORMULA
.control
op
let out = v(out) MORE
.endc
.end
"""


@pytest.fixture
def bounds(ngcorner, write):
    def run(deck, study, *options):
        write("deck.cir", deck)
        return ngcorner("bounds", write("study.yaml", study), "--draws", 100, "--pieces", 32, "-j", 1, *options)

    return run


def surface_deck(formula, more=""):
    return SURFACE_DECK.replace("FORMULA", formula).replace("MORE", more)


@pytest.mark.parametrize(
    ("rest", "at_low", "at_high", "slack"),
    [("0", 0, 0, 0), ("100", 100, 100, 0), ("100 * vdd", 90, 110, 0.01), ("-2 * vdd", -1.8, -2.2, 0.06), ("20 * (vdd - 1)", -2, 2, 0)],
)
def test_the_total_holds_what_the_two_currents_leave_out(bounds, rest, at_low, at_high, slack):
    result = bounds(LEAKAGE_DECK.replace("REST", rest), LEAKAGE_STUDY, "-n", 40, "--spec", "itotal<=50", "--min-yield", 0.99)
    low, high = (10 * math.exp(2 * d) + 5 * math.exp(3 * d) + more for d, more in ((-0.1, at_low), (0.1, at_high)))
    total = result.report["measures"]["itotal"]
    assert low * (1 - slack - 1e-6) < total["range"]["low"] <= low * (1 + 1e-9)
    assert high * (1 - 1e-9) <= total["range"]["high"] < high * (1 + slack + 1e-6)
    assert (result.status, total["max"]["yield"]["high"]) == ((1, 0) if low > 50 else (0, 1))
    assert ("rest" in total["model"]) == ("a rest of" in result.stdout) == (rest != "0")
    assert [total["model"][key] for key in ("trained", "guiding", "tested")] == [40, 32, 20]


def test_a_total_that_misses_its_accuracy_is_not_trusted(bounds):
    study = LEAKAGE_STUDY.replace("total: itotal", "total: itotal, max_error: 0.05")
    result = bounds(LEAKAGE_DECK.replace("REST", "20 * (vdd - 1)"), study, "-n", 40)
    assert result.status == 3 and "the model of itotal is up to" in result.stderr


def test_a_leakage_model_with_no_budget_for_tests_is_not_trusted(bounds):
    result = bounds(LEAKAGE_DECK.replace("REST", "0"), LEAKAGE_STUDY, "-n", 40, "--budget", 80)
    assert result.status == 3 and "the leakage model was tested on fewer than 10" in result.stderr


def test_a_surface_is_checked_at_the_ends_of_its_ranges(bounds):
    deck = surface_deck("exp(60 * (v(s) - 1)) + 0.001 * v(a)")
    result = bounds(deck, "deck: deck.cir\nranges: {vdd: [0.9, 1.1]}\n", "-n", 60, "--spec", "out<=400", "--min-yield", 0.5)
    out = result.report["measures"]["out"]
    assert out["model"]["held_out"]["high"] < out["model"]["residual"]["high"]
    assert out["quantiles"][2]["high"] >= math.exp(6) - 1e-3
    assert result.status == 1 and out["max"]["yield"]["low"] == 0


def test_a_cliff_beyond_the_samples_limits_the_yield(bounds):
    study, options = "deck: deck.cir\n", ("-n", 60, "--spec", "out<=6", "--min-yield", 0.99999)
    result = bounds(surface_deck("v(a) + 100 * max(v(a) - 3.7, 0)"), study, *options)
    side = result.report["measures"]["out"]["max"]
    assert result.status == 1 and (side["path"]["met_to"], side["path"]["missed_at"]) == (3.5, 4)
    assert NormalDist().cdf(-376 / 101) < side["failure"]["high"] == pytest.approx(NormalDist().cdf(-3.5))
    smooth = bounds(surface_deck("v(a)"), study, *options)
    assert smooth.status == 0 and "missed_at" not in smooth.report["measures"]["out"]["max"]["path"]


def test_a_corner_without_a_value_may_fail_every_chip(bounds):
    deck = surface_deck("v(a)", "/ (v(s) lt 1.09999)")
    result = bounds(deck, "deck: deck.cir\nranges: {vdd: [0.9, 1.1]}\n", "-n", 60, "--spec", "out<=6", "--min-yield", 0.5)
    assert result.status == 1 and result.report["yield"]["low"] == 0
    assert "out has no value at" in result.stderr
