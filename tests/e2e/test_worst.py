"""The worst command, on decks with closed-form answers and on real circuits."""

import math

import harness
import pytest

RANGES = ["--range", "vdd=3:3.6", "--range", "temp=-40:125", "--range", "ibias=18u:22u"]


def tail(z):
    return 0.5 * math.erfc(z / math.sqrt(2))


def formula(expression, draws="xy", kind="agauss(0,1,1)"):
    """A deck whose measure f is an expression of standard normal node voltages and the parameter `load`."""
    sources = "".join(f"v{name} {name} 0 {{{kind}}}\n" for name in draws)
    return (
        f"* {expression}\n.param load=0\nvl load 0 {{load}}\n{sources}b1 out 0 v = {expression}\n"
        ".options reltol=1e-9\n.control\nop\nlet f = v(out)\nprint f\n.endc\n.end\n"
    )


# The trip point is 3 + x, and the sweep misses it beyond x = 2.
SHORT_SWEEP = """* A measure that fails for large draws
vx x 0 {agauss(0,1,1)}
vs s 0 0
b1 out 0 v = v(s) - 3 - v(x)
.dc vs -5 5 0.5
.meas dc trip when v(out)=0
.end
"""


def side(result, measure="f", which="max"):
    return result.report["measures"][measure][which]


def test_a_spec_gives_value_corner_distance_and_yield(ngcorner, write):
    deck = write("a.cir", formula("3*v(x) - 4*v(y) + v(load)"))
    result = ngcorner(deck, "--range", "load=-1:2", "--spec", "f<=22", "--first-order")
    found = side(result)
    assert result.status == 0 and "min" not in result.report["measures"]["f"]
    assert (found["status"], found["met"], found["others"]) == ("converged", True, [])
    assert found["worst"]["value"] == pytest.approx(17, rel=1e-3)
    assert found["worst"]["operating"] == {"load": 2}
    assert sorted(found["worst"]["statistical"].values()) == pytest.approx([-2.4, 1.8], abs=0.02)
    assert list(found["contributions"].items()) == [("vy", 0.64), ("vx", 0.36)]
    assert found["distance"] == pytest.approx(4, rel=1e-3)
    assert found["failure"] == {"probability": pytest.approx(tail(4), rel=0.01), "method": "distance"}
    assert 1 - result.report["yield"]["value"] == pytest.approx(tail(4), rel=0.01)
    assert harness.replay(result.folder / found["worst"]["corner"], "f") == pytest.approx(17, rel=1e-3)
    assert harness.replay(result.folder / found["at_limit"]["corner"], "f") == pytest.approx(22, rel=1e-3)
    assert "vy 64%, vx 36%" in result.stdout


def test_a_window_that_is_missed_on_one_side(ngcorner, write):
    result = ngcorner(write("a.cir", formula("v(x)", "x")), "--spec", "f>=1", "--spec", "f<=3.5")
    assert result.status == 1
    assert side(result, which="min")["distance"] == pytest.approx(-1, rel=1e-3)
    assert (side(result, which="min")["met"], side(result)["met"]) == (False, True)
    assert result.report["yield"]["value"] == pytest.approx(tail(1) - tail(3.5), rel=1e-3)


@pytest.mark.parametrize(
    ("spec", "status", "exit_status", "bound", "overall"),
    [
        ("f<=11", "beyond_reach", 0, {"distance_at_least": 10.0}, 1),
        ("f<=-11", "fails_everywhere", 1, {"distance_at_most": -10.0}, 0),
    ],
)
def test_limits_out_of_reach(ngcorner, write, spec, status, exit_status, bound, overall):
    result = ngcorner(write("a.cir", formula("v(x)", "x")), "--spec", spec)
    found = side(result)
    assert (result.status, found["status"], result.report["yield"]["value"]) == (exit_status, status, overall)
    assert {key: value for key, value in found.items() if key.startswith("distance")} == bound
    assert ("failure" in found) == (overall == 0)


def test_a_spent_budget_outranks_a_missed_spec(ngcorner, write):
    result = ngcorner(write("a.cir", formula("v(x)*v(y)")), "--spec", "f<=0.1", "--budget", 30)
    found = side(result)
    assert (result.status, found["status"], found["met"]) == (3, "budget", False)
    assert result.report["simulations"]["total"] <= 30
    assert not {"distance", "failure"} & set(found) and "yield" not in result.report


def test_twin_corners_among_idle_variables(ngcorner, write):
    deck = write("a.cir", formula("v(c)*v(k) + 1e-9*(" + "+".join(f"v({n})" for n in "abdefghij") + ")", "abcdefghijk"))
    result = ngcorner(deck, "--spec", "f<=8")
    found = side(result)
    (twin,) = found["others"]
    assert [found["worst"]["value"], twin["value"]] == pytest.approx([4.5, 4.5], rel=0.005)
    assert harness.replay(result.folder / twin["corner"], "f") == pytest.approx(4.5, rel=0.005)
    assert found["failure"]["probability"] == pytest.approx(2 * tail(4), rel=0.05)


def test_failures_before_the_limit_give_no_probability(ngcorner, write):
    result = ngcorner(write("a.cir", SHORT_SWEEP), "--spec", "trip<=6", "--sigma", 1, "--first-order")
    found = side(result, "trip")
    assert (result.status, found["status"], found["worst"]["value"]) == (3, "blocked", pytest.approx(4))
    assert found["failed"]["sigma"] == pytest.approx(2, abs=0.03)
    assert "failure" not in found and "could not be simulated" in result.stderr


def test_failures_on_the_other_side_count_against_the_spec(ngcorner, write):
    result = ngcorner(write("a.cir", SHORT_SWEEP), "--spec", "trip>=-1", "--first-order")
    found = side(result, "trip", "min")
    assert (result.status, found["met"], found["distance"]) == (1, False, pytest.approx(4, rel=1e-3))
    assert 1 - result.report["yield"]["low"] == pytest.approx(tail(2), rel=0.1)


def test_infinite_sigma(ngcorner, write):
    result = ngcorner(write("a.cir", formula("v(x) - 2*v(y)", kind="aunif(0,1)")), "--sigma", "inf")
    assert [side(result, which=which)["worst"]["value"] for which in ("min", "max")] == pytest.approx([-3, 3])
    assert harness.replay(result.folder / side(result)["worst"]["corner"], "f") == pytest.approx(3)
    result = ngcorner(write("b.cir", formula("v(x)", "x")), "--sigma", "inf", output="normal")
    assert result.status == 2 and "vx is normal" in result.stderr


def test_library_sections_cross_with_mismatch(ngcorner, write):
    sections = {"tt": (0, 1), "ss": (2, 0.5), "ff": (-1, 2)}
    write("process.lib", "".join(f".lib {n}\n.param shift={a} gain={b}\n.endl\n" for n, (a, b) in sections.items()))
    text = formula("{shift} + {gain}*v(x)", "x")
    deck = write("a.cir", text.replace(".param load", ".lib process.lib tt\n.param load"))
    result = ngcorner(deck, "--range", "corner=tt,ss,ff", "--range", "load=1,2", "--spec", "f<=7")
    worst = side(result)["worst"]
    assert (worst["value"], worst["operating"]["corner"]) == (pytest.approx(5), "ff")
    assert side(result)["distance"] == pytest.approx(4, rel=1e-3)
    assert harness.replay(result.folder / worst["corner"], "f") == pytest.approx(5)


def test_mads_sees_the_slope_of_a_symmetric_cell_and_says_that_it_is_local(ngcorner, write):
    deck = write("a.cir", formula("10 + min(v(x), v(y)) + 0.05*v(z)", "xyz"))
    result = ngcorner(deck, "--method", "mads", "--spec", "f>=7.5", "--first-order")
    found = side(result, which="min")
    assert result.status == 1 and "MADS is local" in result.stdout
    assert (found["worst"]["value"], found["distance"]) == pytest.approx((6.996, 2.497), abs=0.03)


def test_mads(ngcorner, write):
    deck = write("a.cir", formula("v(x) + v(y) - 0.2*v(x)*v(x) - v(load)*v(load)"))
    found = side(ngcorner(deck, "--method", "mads", "--range", "load=-1:2", "--spec", "f<=4.6"))
    angles = [k * math.pi / 2000 for k in range(1000)]

    def worst_at(radius):
        return max(radius * (math.cos(a) + math.sin(a)) - 0.2 * (radius * math.cos(a)) ** 2 for a in angles)

    assert found["worst"]["value"] == pytest.approx(worst_at(3), rel=0.05)
    assert worst_at(found["distance"]) == pytest.approx(4.6, rel=0.05)
    assert found["search"]["worst"]["method"] == "mads" and found["search"]["worst"]["passes"] >= 1


def test_values_only_and_percentile(ngcorner, write):
    deck = write("a.cir", formula("v(x)", "x"))
    result = ngcorner(deck, "--spec", "f<=2", "--values-only")
    assert result.status == 1 and "distance" not in side(result) and "yield" not in result.report
    result = ngcorner(deck, "--percentile", 99, output="percentile")
    assert result.status == 2 and "--method sdp" in result.stderr


@pytest.mark.slow
def test_the_result_does_not_depend_on_the_workers(ngcorner):
    arguments = [harness.ROOT / "testbenches/miller_ota/ac.cir", "--range", "temp=-40:125"]
    arguments += ["--spec", "gain>=82", "--spec", "offset<=10m"]
    one, two = (ngcorner(*arguments, "-j", jobs, output=f"j{jobs}").report for jobs in (1, 2))
    assert one["measures"] == two["measures"] and one["simulations"] == two["simulations"]


@pytest.mark.parametrize(
    ("deck", "options", "measure", "low", "high"),
    [
        ("divider", [], "vout", 4.89391, 5.10609),
        ("saddle", [], "f", -2.7333, 4.52),
        ("interior", ["--range", "vdd=1.62:1.98", "--range", "temp=-40:125"], "trip", 1.12, 5.48),
        ("tolerance", ["--sigma", "inf"], "f3db", 1500.75, 1692.24),
    ],
)
def test_exact_cases(ngcorner, shared, deck, options, measure, low, high):
    found = ngcorner(shared / "cases" / f"{deck}.cir", *options).report["measures"][measure]
    for which, exact in (("min", low), ("max", high)):
        assert found[which]["worst"]["value"] == pytest.approx(exact, abs=0.005 * abs(exact - found["nominal"]))


def test_a_region_that_nominal_does_not_see(ngcorner, shared):
    found = side(ngcorner(shared / "cases/two_regions.cir", "--spec", "f<=5"))
    assert [(other["kind"], round(other["sigma"], 1)) for other in found["others"]] == [("region", 5)]
    assert found["failure"]["probability"] == pytest.approx(5.733e-7, rel=0.03)


@pytest.mark.slow
def test_six_sides_of_a_real_amplifier(ngcorner, shared):
    specs = ["gain>=90.7251", "ugf>=9.75787e6", "pm>=61.871", "vos<=7.852e-3", "vos>=-7.866e-3", "idd<=169.182e-6"]
    result = ngcorner(shared / "cases/gf180_miller.cir", *RANGES, *(f"--spec={spec}" for spec in specs))
    assert result.report["simulations"]["total"] <= 340
    for name, measure in result.report["measures"].items():
        for found in (measure[which] for which in ("min", "max") if which in measure):
            shift = abs(found["limit"] - measure["nominal"])
            assert found["worst"]["value"] == pytest.approx(found["limit"], abs=0.02 * shift)
            assert found["distance"] == pytest.approx(3, rel=0.02)
            replayed = harness.replay(result.folder / found["worst"]["corner"], name)
            assert replayed == pytest.approx(found["worst"]["value"], abs=0.005 * shift)
