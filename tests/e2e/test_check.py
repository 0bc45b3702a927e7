"""The worst command's check against random samples, and its verdicts."""

import math
import re

import harness
import pytest
from test_worst import SHORT_SWEEP, formula, side, tail

NAMES = [f"x{i}" for i in range(21)]
# x0 + 0.1 χ²(20): 3 within the ball, but above 3.5 in 10.4 % of all circuits, and above 5.74 in Φ(-3) of them.
BOWL = formula("v(x0) + 0.1*(" + "+".join(f"v({name})*v({name})" for name in NAMES[1:]) + ")", NAMES)

# The edge comes after 1 ns + 0.693 R C, and the transient ends before that when it is cold.
LATE_EDGE = """* A delay with no value when it is cold
vin in 0 pulse(0 1 0 1n 1n 1 2)
r1 in out 2k tc1=-0.008
c1 out 0 0.5n
.tran 10n 1u
.meas tran delay when v(out)=0.5 rise=1
.end
"""


def words(text):
    return " ".join(text.split())


def test_a_plane_keeps_its_probability_and_gains_an_interval(ngcorner, write):
    result = ngcorner(write("a.cir", formula("3*v(x) - 4*v(y)")), "--spec", "f<=20")
    failure, overall = side(result)["failure"], result.report["yield"]
    assert (result.status, failure["method"], side(result)["check"]["upheld"]) == (0, "distance", True)
    assert failure["probability"] == failure["from_distance"] == pytest.approx(tail(4), rel=0.01)
    assert failure["low"] < tail(4) < failure["high"] < 4 * failure["low"]
    assert [1 - overall["high"], 1 - overall["low"]] == pytest.approx([failure["low"], failure["high"]])
    assert "Yield: 99.997 % (99.992 % to 99.998 %)" in result.stdout
    assert result.stderr == "" and "unchecked" not in result.stdout


def test_a_spec_is_missed_by_its_probability(ngcorner, write):
    result = ngcorner(write("a.cir", BOWL), "--spec", "f<=3.5")
    found = side(result)
    assert (result.status, found["met"], found["missed_by"]) == (1, False, "probability")
    assert found["margin"] > 0 and found["failure"]["from_distance"] == pytest.approx(tail(3.5), rel=0.05)
    assert found["failure"]["method"] != "distance" and 0.052 < found["failure"]["probability"] < 0.208
    corner = found["at_quantile"]
    assert corner["value"] == pytest.approx(5.74, abs=0.35)
    assert harness.replay(result.folder / corner["corner"], "f") == pytest.approx(corner["value"], rel=1e-4)
    assert "although no circuit found within 3 sigma misses it" in words(result.stdout)
    assert corner["corner"] in result.stdout and result.report["simulations"]["total"] <= 3000
    before = words(result.stderr)
    assert re.search(r"Corners so far.* f max (3|2\.99\d*) .*f <= 3.5: .* at most \d+ more simulations", before)
    assert max(map(len, (result.stdout + result.stderr).splitlines())) <= 80


@pytest.mark.parametrize("option", ["--first-order", "--values-only", "--budget"])
def test_an_unchecked_run_says_so(ngcorner, write, option):
    arguments = [write("a.cir", BOWL), "--spec", "f<=3.5"]
    if option == "--budget":
        cost = ngcorner(*arguments, "--first-order", output="search").report["simulations"]["total"]
        option = f"--budget={cost + 5}"
    result = ngcorner(*arguments, option)
    assert (result.status, side(result)["met"]) == (0, True) and "unchecked" in result.stdout
    assert "check" not in side(result) and set(side(result).get("failure", [])) <= {"probability", "method"}


def test_uniform_tolerances_are_sampled(ngcorner, write):
    deck = write("a.cir", formula("v(a)+v(b)+v(c)+v(d)", "abcd", kind="aunif(0,1)"))
    found = side(ngcorner(deck, "--spec", "f<=3.5"))
    exact = 0.25**4 / 24
    assert found["failure"]["from_distance"] > 3 * exact and found["check"]["reason"] == "bounded_variables"
    assert abs(math.log2(found["failure"]["probability"] / exact)) < 1


def test_circuits_with_no_value_count_against_the_yield(ngcorner, write):
    result = ngcorner(write("a.cir", SHORT_SWEEP), "--spec", "trip>=-1")
    assert (result.status, side(result, "trip", "min")["check"]["reason"]) == (1, "no_value")
    assert abs(math.log2((1 - result.report["yield"]["value"]) / tail(2))) < 1


def test_samples_stand_in_for_a_distance_that_is_blocked(ngcorner, write):
    deck = write("a.cir", SHORT_SWEEP)
    result = ngcorner(deck, "--spec", "trip<=6", "--sigma", 1)
    found = side(result, "trip")
    assert (result.status, found["status"], found["met"]) == (0, "sampled", True)
    assert abs(math.log2(found["failure"]["probability"] / tail(2))) < 1
    result = ngcorner(deck, "--spec", "trip<=6", output="wider")
    assert (result.status, side(result, "trip")["status"]) == (1, "missed")


def test_an_operating_point_with_no_value_is_the_worst(ngcorner, write):
    deck = write("a.cir", LATE_EDGE)
    result = ngcorner(deck, "--range", "temp=-40:100")
    worst = side(result, "delay")["worst"]
    assert (worst["value"], worst["operating"]) == (None, {"temp": -40})
    assert "delay has no value at temp=-40" in words(result.stderr)
    least = math.log(2) * 1e-6 * (1 - 0.008 * 73)
    assert side(result, "delay", "min")["worst"]["value"] == pytest.approx(least, rel=0.01)

    result = ngcorner(deck, "--range", "temp=-40:100", "--spec", "delay<=2u", output="spec")
    assert (result.status, side(result, "delay")["met"]) == (1, False)


def test_with_no_statistical_variable_no_distance_or_yield_is_printed(ngcorner, write):
    result = ngcorner(write("a.cir", formula("v(load)", "")), "--range", "load=0:1", "--spec", "f<=2")
    assert result.status == 0 and not re.search("distance|[Yy]ield|unchecked", result.stdout)
    assert (side(result)["distance_at_least"], result.report["yield"]["value"]) == (10, 1)


def test_a_measure_that_never_has_a_value_is_left_out(ngcorner, write):
    text = SHORT_SWEEP.replace("-5 5", "-9 9").replace(".end", ".meas dc absent when v(out)=100\n.end")
    result = ngcorner(write("a.cir", text))
    assert (result.status, side(result, "absent")["status"]) == (0, "no_value")
    assert "absent" not in result.stdout and result.stderr.count("warning") == 1


def test_a_value_equal_to_its_limit_meets_it(ngcorner, write):
    result = ngcorner(write("a.cir", formula("min(3.3 + v(x), 3.3)", "x")), "--spec", "f<=3.3")
    assert (result.status, side(result)["margin"]) == (0, 0)
    assert result.report["yield"]["value"] > 0.999


def test_a_wrapped_phase_is_a_warning(ngcorner, write):
    # Three equal poles at 1 kHz lag by 180 degrees at 1.732 kHz.
    stages = "".join(f"e{i} a{i} 0 n{i} 0 1\nr{i} a{i} n{i + 1} 1k\nc{i} n{i + 1} 0 {{c_all}}\n" for i in range(3))
    text = f"* Three poles\n.param c=agauss(159n,8n,1) c_all=c\nvin n0 0 dc 0 ac 1\n{stages}"
    text += ".control\nac lin 3 1.6k 1.7k\nlet lag = PHASE\nmeas ac ph find lag at=1.65k\n.endc\n.end\n"
    wrapped = ngcorner("mc", write("a.cir", text.replace("PHASE", "vp(n3)")), "-n", 100)
    assert "ph jumps by 360 degrees" in words(wrapped.stderr)
    judged = ngcorner("a.cir", "--spec", "ph>=-4", output="worst")
    assert (judged.status, side(judged, "ph", "min")["status"]) == (3, "unsettled")
    assert "Yield: not known" in judged.stdout
    counted = ngcorner("yield", "a.cir", "--spec", "ph>=-4", output="yield")
    assert (counted.status, counted.report["yield"]["low"]) == (3, 0)
    assert "no failure found" not in counted.stdout
    plain = ngcorner("mc", write("b.cir", text.replace("PHASE", "vp(n2)")), "-n", 100, output="two")
    assert "360" not in plain.stderr


def test_a_run_in_which_no_measure_has_a_value_has_no_result(ngcorner, write):
    result = ngcorner(write("a.cir", LATE_EDGE.replace("=0.5 rise", "=2 rise")), "--vary", "r1=1%")
    assert result.status == 3 and "No measure has a value" in result.stdout


def test_a_corner_that_its_deck_contradicts_is_not_shown_as_met(ngcorner, write):
    text = "* Noise\nv1 a 0 dc 0 trnoise(10m 1n 0 0)\nr1 a 0 1k\n.tran 1n 5n\n.meas tran vs find v(a) at=3n\n.end\n"
    result = ngcorner(write("a.cir", text), "--spec", "vs<=1", "--values-only")
    assert result.status == 3 and re.search(r"^vs .* unconfirmed$", result.stdout, re.MULTILINE)


@pytest.mark.slow
def test_sampling_on_does_not_depend_on_the_workers(ngcorner, write):
    deck = write("a.cir", BOWL)
    one, two = (ngcorner(deck, "--spec", "f<=4", "-j", jobs, output=f"j{jobs}").report for jobs in (1, 2))
    assert one["measures"] == two["measures"] and one["yield"] == two["yield"]


@pytest.mark.slow
def test_a_real_amplifier_is_upheld_at_little_cost(ngcorner, shared):
    specs = ["gain>=90.7251", "ugf>=9.75787e6", "pm>=61.871", "vos<=7.852e-3", "vos>=-7.866e-3", "idd<=169.182e-6"]
    ranges = ["--range", "vdd=3:3.6", "--range", "temp=-40:125", "--range", "ibias=18u:22u"]
    report = ngcorner(shared / "cases/gf180_miller.cir", *ranges, *(f"--spec={spec}" for spec in specs)).report
    assert report["yield"]["method"] == "distance" and report["simulations"]["total"] <= 260


def test_an_edited_design_is_searched_from_the_earlier_corners(ngcorner, write):
    def deck(name, weight):
        terms = "+".join(f"{weight if i == 0 else 1}*v({x})*(1 + 0.02*v(load))" for i, x in enumerate(NAMES))
        return write(name, formula(terms, NAMES))

    options = ["--range", "load=-1:1", "--spec", "f<=20", "--first-order"]
    ngcorner(deck("a.cir", 1), *options, output="before")
    cold = ngcorner(deck("b.cir", 1.1), *options, output="cold")
    resumed = ngcorner("b.cir", "--from", "before", "--first-order", output="resumed")
    exact = 3 * 1.02 * math.sqrt(20 + 1.1**2)
    assert [side(run)["worst"]["value"] for run in (cold, resumed)] == pytest.approx([exact, exact], rel=0.003)
    assert resumed.report["simulations"]["total"] < cold.report["simulations"]["total"]
