"""Slips in measures, tolerances, ranges and settings: each gives the meant result, or its cause."""

import math

import harness
import pytest
from test_measures import NOISY, STEPS, THERMAL, nominals, poles, words

DIVIDER = """* divider
v1 in 0 5
r1 in out 10k
r2 out 0 10k
bt t 0 v=temper
m1 in in 0 0 n w=1u l=1u
m2 in in 0 power
.model n nmos level=1 vto=0.5
.model power vdmos vto=0.5 kp=1m
.control
op
let vo = v(out)
let t = v(t)
.endc
.end
"""


@pytest.mark.parametrize(
    ("deck", "options", "message"),
    [
        (STEPS, ["--measure", "y=settling_time(v(rc), 1)"], "1 is 100%; is its % sign missing?"),
        (STEPS, ["--measure", "y=slew_rate(v(rc), low=20, high=80)"], "low is a share of the step"),
        (NOISY + ".op\n", ["--measure", "y=noise(v(out), 1M)"], "write 1Meg for mega"),
        (NOISY + ".op\n", ["--measure", "x=noise(v(out), 1k)", "--measure", "y=noise(1k)"], "no noise analysis"),
        (DIVIDER, ["--vary", "r2=1V"], "r2 is in Ohm, and the tolerance r2=1V is not"),
        (DIVIDER, ["--range", "v1=4.5A:5.5A"], "v1 is in V, and 4.5A is not"),
        (DIVIDER, ["--range", "r2=5k:1M"], "write 1Meg for mega"),
        (DIVIDER, ["--set", "r1=1M"], "the deck has r1 = 10k"),
        (DIVIDER, ["--vary", "m1.delvto=10m"], "take m1.vto instead"),
        (DIVIDER, ["--saturation", "m2>=0.1"], "m2 is a VDMOS"),
    ],
)
def test_a_slip_is_refused_with_its_cause(ngcorner, write, deck, options, message):
    result = ngcorner("inspect", write("deck.cir", deck), "-j", 1, *options)
    assert result.status == 2
    assert message in words(result.stderr)


def test_a_step_that_has_not_ended_has_no_slew_rate(ngcorner, write):
    measures = {"cut": "slew_rate(v(rc), to=4u)", "known": "slew_rate(v(rc), to=5u, final=1.5)"}
    values, result = nominals(ngcorner, write("steps.cir", STEPS), **measures)
    assert values == {"cut": None, "known": pytest.approx(0.8 / (1e-6 * math.log(9)), rel=1e-3)}
    assert "or its level as final=" in words(result.stderr)


def test_a_crossing_between_distant_points_has_no_value(ngcorner, write):
    deck = write("linear.cir", poles(1000, 100, sweep="lin 101 1 1meg"))
    values, result = nominals(ngcorner, deck, bw="bandwidth(v(out))", ugf="unity_gain_frequency(v(out))")
    assert values == {"bw": None, "ugf": pytest.approx(1e5, rel=1e-3)}
    assert "fine enough" in words(result.stderr)
    deck = "* rlc\nv1 in 0 dc 0 ac 1\nl1 in a 1m\nc1 a out 10n\nr1 out 0 10\n.ac dec 10 1k 1meg\n.end\n"
    assert nominals(ngcorner, write("narrow.cir", deck), bw="bandwidth(out)")[0] == {"bw": None}


def test_distortion_takes_no_fundamental_that_the_signal_does_not_follow(ngcorner, write):
    tone = "b1 out 0 v=sin(2*pi*1k*time) + 0.01*sin(2*pi*3k*time)\n.tran 2u 20m\n.end\n"
    values, _ = nominals(ngcorner, write("ripple.cir", "* t\nvdd vdd 0 sin(5 10m 100)\n" + tone), y="thd(v(out))")
    assert values["y"] == pytest.approx(1, rel=2e-3)
    for frequency in (100, 750):
        deck = write("other.cir", f"* t\nv1 in 0 sin(0 1 {frequency})\n" + tone)
        assert nominals(ngcorner, deck, y="thd(v(out))")[0] == {"y": None}


def test_noise_without_an_output_is_that_of_the_deck(ngcorner, write):
    deck = write("noise.cir", NOISY + "e1 ten 0 out 0 10\n.noise v(ten) v1 dec 20 10 1meg\n.end\n")
    values, _ = nominals(ngcorner, deck, inner="noise(v(out), 50k)", same="noise(50k)", low="noise(10)")
    inner = THERMAL / math.hypot(1, math.pi)
    assert values == pytest.approx({"inner": inner, "same": 10 * inner, "low": 10 * THERMAL}, rel=2e-4)


def test_a_source_that_is_not_ac_1_is_named_or_divided_by(ngcorner, write):
    deck = write("small.cir", poles(1000, 100).replace("ac 1\n", "ac 1m\n"))
    assert "vin has `ac 1m`" in words(nominals(ngcorner, deck, g="dc_gain(v(out))")[1].stderr)
    assert "warning" not in nominals(ngcorner, deck, g="dc_gain(v(out)/v(in))")[1].stderr
    assert ngcorner("inspect", deck, "-j", 1).report["proposals"]["gain"]["nominal"] == pytest.approx(60)


def test_no_tolerance_is_blamed_where_no_measure_has_a_value(ngcorner, write):
    _, result = nominals(ngcorner, write("pole.cir", poles(10, 100)), "--vary", "r0=1%", y="gain_margin(v(out))")
    assert "moves no measure" not in words(result.stderr)


def test_a_named_part_keeps_its_own_tolerance_whatever_the_order(ngcorner, write):
    _, result = nominals(ngcorner, write("divider.cir", DIVIDER), "--vary", "r2=-20%+80%", "--vary", "r?=1%")
    first, second = result.report["problem"]["statistical"].values()
    assert first["half_width"] == pytest.approx(100)
    assert (second["down"], second["up"]) == pytest.approx((-2e3, 8e3))
    assert "-2 kOhm +8 kOhm" in result.stdout
    assert "warning" not in result.stderr


def test_doubtful_tolerances_and_unchecked_transistors_are_named(ngcorner, write):
    macromodel = ".subckt amp a b\ne1 c 0 a 0 2\nro c b 1k\n.ends\nx1 out t2 amp\nr3 t2 0 1k\n.control"
    deck = write("divider.cir", DIVIDER.replace(".control", macromodel))
    options = ["--vary", "r2=1", "--vary", "r1=1Ohm", "--vary", "*.r*=1%", "--saturation", "m*>=0"]
    said = words(nominals(ngcorner, deck, *options)[1].stderr)
    assert "an amount of 1 on r2; for a share of each value write 1%" in said
    assert "on r1" not in said
    assert "also varies x1.ro, inside what looks like a macromodel" in said
    assert "m2 is a VDMOS" in said


@pytest.mark.parametrize(("spread", "ends"), [("300K+-50K", (-23.15, 76.85)), ("77F+-18F", (15, 35))])
def test_temperatures_in_other_units(ngcorner, write, spread, ends):
    values, result = nominals(ngcorner, write("d.cir", DIVIDER), "--range", f"temp={spread}", "--set", "temp=303.15K")
    temp = result.report["problem"]["operating"]["temp"]
    assert (values["t"], temp["low"], temp["high"]) == pytest.approx((30, *ends))


def test_the_temperature_can_be_set_in_a_deck_without_such_a_parameter(ngcorner, write):
    deck = write("d.cir", DIVIDER.replace(".control", ".temp 50\n.control"))
    assert nominals(ngcorner, deck, "--set", "temp=77F")[0]["t"] == pytest.approx(25)


SECTIONS = {"typ": "k=1", "slow": "k=2", "fast": "k=3", "res_typ": "r=1", "res_hi": "r=10", "nom": "z=1"}
LISTS = "* lists\n.lib m.lib TYP\n.lib m.lib res_typ\n{}v1 a 0 {{k*r}}\n.control\nop\nlet y = v(a)\n.endc\n.end\n"


def test_named_corners_need_not_hold_the_nominal_section(ngcorner, write):
    write("m.lib", "".join(f".lib {name}\n.param {text}\n.endl\n" for name, text in SECTIONS.items()))
    write("lists.cir", LISTS.format(""))
    study = write("n.yaml", "deck: lists.cir\ncorners: {a: {mos: slow, res: res_hi}, b: {mos: fast}}\n")
    report = ngcorner("corners", study, "-j", 1).report
    assert report["measures"]["y"]["nominal"] == pytest.approx(1)
    assert [corner["values"]["y"] for corner in report["corners"]][-2:] == pytest.approx([20, 3])
    assert "(with mos=res_hi)" in words(ngcorner("inspect", "lists.cir", "--range", "mos=typ,res_hi").stderr)
    write("lists.cir", LISTS.format(".lib m.lib nom\n"))
    assert "must hold the deck's own section" in words(ngcorner("corners", study).stderr)


NESTED = """* a definition inside a subcircuit that is called with m
v1 vdd 0 2
.subckt a p o r=1k
r0 p o 7k
.subckt b p q r=5
r1 p q {r*2}
.ends
x1 p o b r={r}
r2 p o 11k
.ends
x1 vdd out a r=3k m=2
r2 out 0 1k
.control
op
let o = v(out)
print o
.endc
.end
"""


def test_m_goes_as_far_as_the_first_ends(ngcorner, write):
    deck = write("nested.cir", NESTED)
    values, result = nominals(ngcorner, deck)
    conductance = 2 / 7 + 2 / 6 + 1 / 11
    assert values["o"] == pytest.approx(2 * conductance / (1 + conductance))
    assert values["o"] == pytest.approx(harness.replay(deck, "o"), rel=1e-6)
    assert "does not reach r2" in words(result.stderr)
    assert "does not reach x1" not in words(result.stderr)


def test_settings_of_a_sourced_script_and_of_another_spinit_count(ngcorner, write, tmp_path, monkeypatch):
    deck = write("divider.cir", DIVIDER)
    write("spinit", "alias exit quit\noption temp=110\n")
    monkeypatch.setenv("SPICE_SCRIPTS", str(tmp_path))
    assert nominals(ngcorner, deck)[0]["t"] == pytest.approx(110)
    write(".spiceinit", "source More.sp\nsource circuit.sp\n")
    write("More.sp", "*ng_script\n.control\noption temp=120\nsource More.sp\n.endc\n")
    values, result = nominals(ngcorner, deck)
    assert values["t"] == pytest.approx(120)
    assert "circuit.sp is not read" in words(result.stderr)


def test_a_range_wins_over_an_alter_by_the_name_of_the_value(ngcorner, write):
    deck = write("d.cir", DIVIDER.replace("op\n", "alter @r2[resistance]=30k\nop\n"))
    report = ngcorner("corners", deck, "--range", "r2=10k,30k,40k", "-j", 1).report
    assert report["measures"]["vo"]["nominal"] == pytest.approx(3.75)
    assert sorted({round(corner["values"]["vo"], 6) for corner in report["corners"]}) == [2.5, 3.75, 4]
