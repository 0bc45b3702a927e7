"""The shortcuts never change an answer, and a value depends on its point alone."""

import csv
import math

import harness
import pytest

MOS = """.model n nmos level=1 vto=0.5 kp=200u lambda=0.05
.model p pmos level=1 vto=-0.5 kp=80u lambda=0.05
"""


def control(*lines):
    return ".control\n" + "\n".join(lines) + "\n.endc\n.end\n"


def rows(result):
    with open(result.folder / "samples.csv", newline="") as file:
        return list(csv.DictReader(file))


def column(result, name):
    return [float(row[name]) if row[name] else None for row in rows(result)]


def bench(result):
    return result.report["simulator"]["testbenches"][0]


@pytest.fixture
def both(ngcorner, write):
    """Runs a deck with its shortcuts and without, checks that the samples agree, and gives the first run."""

    def run(deck, *arguments, rel=1e-9, count=30):
        write("deck.cir", deck)
        quick = ngcorner("mc", "deck.cir", "-n", count, "-j", 1, *arguments, output="quick")
        plain = ngcorner("mc", "deck.cir", "-n", count, "-j", 1, "--reparse", *arguments, output="plain")
        assert quick.status == plain.status, quick.stderr
        assert bench(plain)["path"] == "reparse" and bench(plain)["shortcuts"] == []
        for name in plain.report["measures"]:
            assert len(set(column(plain, name))) > 1
            assert column(quick, name) == pytest.approx(column(plain, name), rel=rel, abs=0)
        return quick

    return run


DIVIDER = "* divider\nv1 in 0 10\nr1 in out {gauss(10k, 0.03, 3)}\nr2 out 0 {gauss(10k, 0.03, 3)}\n"
VOUT = control("op", "let vout = v(out)", "print vout")


def test_samples_in_place_follow_the_closed_form(both):
    result = both(DIVIDER + VOUT)
    assert bench(result)["path"] == "in_place"
    assert result.report["simulations"]["total"] == 30 + 5
    for row in rows(result):
        upper, lower = (1 + 0.01 * float(z) for z in list(row.values())[:2])
        assert float(row["vout"]) == pytest.approx(10 * lower / (upper + lower), rel=1e-12)


def test_models_lists_and_temperature_are_altered(both):
    deck = """* one of each kind of slot
.param t=agauss(50, 20, 1) high=agauss(1, 0.1, 1)
.temp {t}
.model dx d is={gauss(1e-14, 0.1, 1)} cjo=1p
v1 in 0 pulse(0 {high} 1n 1n 1n 20n 40n)
r1 in out {gauss(1k, 0.1, 1)} tc1=0.01
d1 out 0 dx
""" + control("tran 0.5n 15n", "meas tran top max v(out)")
    assert bench(both(deck, rel=2e-6))["path"] == "in_place"


def test_bus_names_are_altered(both):
    deck = "* buses\n.subckt leg a b\nr1 a b {gauss(1k, 0.1, 1)}\n.ends\nv1 in 0 1\n"
    assert bench(both(deck + "x<1> in out leg\nx[0] out 0 leg\n" + VOUT))["path"] == "in_place"


def test_a_variable_that_only_the_parser_reads_means_a_parse_and_says_so(both):
    result = both("* gmin\n.options gmin={gauss(1n, 0.1, 1)}\n.model dx d\ni1 out 0 1n\nd1 out 0 dx\n" + VOUT)
    assert bench(result)["path"] == "reparse"
    assert "parsed anew" in result.stderr


def test_a_minor_parameter_that_alter_misses_is_caught(both):
    """c2 is turned into a current once, with the saturation current of that moment."""
    deck = """* the leakage is a ten-thousandth of the base current
.model q npn is={gauss(1e-15, 0.1, 1)} bf=100 ise=2 ne=1.6
vb b 0 0.6
vc c 0 2
q1 c b 0 q
.options reltol=1e-9
""" + control("op", "let ib = i(vb)", "print ib")
    assert bench(both(deck))["path"] == "reparse"


def test_a_diode_whose_area_grows_with_each_analysis(both):
    deck = "* m\n.model dx d\ni1 0 out {gauss(1m, 0.1, 1)}\nd1 out 0 dx area=2 m=1.0000001\n" + VOUT
    both(deck, rel=1e-12)


def test_a_device_that_changes_its_bin(both):
    deck = """* the upper bin begins two sigma above nominal
.model nch.1 nmos level=54 lmin=0.1u lmax=2u wmin=0.5u wmax=1.2u vth0=0.4
.model nch.2 nmos level=54 lmin=0.1u lmax=2u wmin=1.2u wmax=9u vth0=0.7
vd d 0 1
m1 d d 0 0 nch l=1u w={agauss(1u, 0.1u, 1)}
""" + control("op", "let id = -i(vd)", "print id")
    result = both(deck, count=150)
    nominal = result.report["measures"]["id"]["nominal"]
    wide = [row for row in rows(result) if float(next(iter(row.values()))) > 2.05]
    assert wide and all(float(row["id"]) < 0.7 * nominal for row in wide)


AMPLIFIER = (
    "* two stages in a follower\n"
    + MOS
    + """vdd vdd 0 3
vin inp 0 dc 1.5 ac 1
ib vdd bias 20u
mb bias bias 0 0 n w=8u l=1u
mt tail bias 0 0 n w={gauss(8u, 0.02, 1)} l=1u
m1 d1 inn tail 0 n w={gauss(12u, 0.02, 1)} l=1u
m2 d2 inp tail 0 n w={gauss(12u, 0.02, 1)} l=1u
m3 d1 d1 vdd vdd p w=8u l=1u
m4 d2 d1 vdd vdd p w=8u l=1u
m5 out d2 vdd vdd p w=64u l=1u
m6 out bias 0 0 n w=32u l=1u
cc d2 out 2p
lf out inn 1meg
cf inn 0 1
.options reltol=1e-6
"""
    + control("op", "let vos = v(out) - v(inp)", "print vos", "ac dec 5 1 1g", "meas ac ugf when vdb(out)=0")
)


def test_an_amplifier_starts_warm(both):
    result = both(AMPLIFIER, rel=1e-4)
    assert "warm_start" in bench(result)["shortcuts"]
    assert result.report["simulations"]["total"] == 30 + 5


@pytest.mark.parametrize("offset", [0, 2.5])
def test_a_latch_never_starts_warm(both, offset):
    """Cold, the latch falls to the side of its input, which a warm start would hide. With the offset, neither
    of the points of the check shows that."""
    deck = (
        AMPLIFIER[: AMPLIFIER.index(".control")]
        + f"""i1 0 q {{agauss({offset}m, 1m, 1)}}
rq q 0 1k
bq 0 q i=20m*tanh(v(q))
"""
        + control("op", "let q = v(q)", "print q")
    )
    result = both(deck, count=20)
    assert "warm_start" not in bench(result)["shortcuts"]
    assert "more than one operating point" in bench(result)["turned_off"]


def schmitt(level):
    """A trigger that has two states for an input below about 1.25 V."""
    return f"""* Schmitt trigger
.param a=0 b=0
.model n nmos level=54 version=4.8 vth0={{agauss(0.45, 1m, 1)}} toxe=4n u0=0.04
.model p pmos level=54 version=4.8 vth0=-0.45 toxe=4n u0=0.012
vdd vdd 0 1.8
vi in 0 {{{level}}}
m1 low in 0 0 n w=1u l=0.5u
m2 out in low 0 n w=1u l=0.5u
m3 vdd out low 0 n w=3u l=0.5u
m4 high in vdd vdd p w=3u l=0.5u
m5 out in high vdd p w=3u l=0.5u
m6 0 out high vdd p w=6u l=0.5u
""" + control("op", "let q = v(out)")


@pytest.mark.parametrize("sigma, warm", [(0.02, True), (0.15, False)])
def test_a_second_state_in_a_tail_forbids_a_warm_start(ngcorner, write, sigma, warm):
    write("deck.cir", schmitt(f"agauss(1.6, {sigma}, 1)"))
    assert ("warm_start" in bench(ngcorner("inspect", "deck.cir"))["shortcuts"]) == warm


@pytest.mark.parametrize("level, warm", [("1.55+a+b", False), ("1.55+a-b", False), ("1.55+a/9-b/9", True)])
def test_a_second_state_at_any_corner_of_two_ranges_forbids_a_warm_start(ngcorner, write, level, warm):
    write("deck.cir", schmitt(level))
    result = ngcorner("inspect", "deck.cir", "--range", "a=-0.25:0.25", "--range", "b=-0.25:0.25")
    assert ("warm_start" in bench(result)["shortcuts"]) == warm


def test_hysteresis_between_the_ends_of_a_range_forbids_a_warm_start(ngcorner, write):
    trigger = ".param level=-40m\ni1 0 q {level}\nrq q 0 100\nbq 0 q i=20m*tanh(v(q))\n"
    write("deck.cir", AMPLIFIER[: AMPLIFIER.index(".control")] + trigger + control("op", "let q = v(q)"))
    result = ngcorner("inspect", "deck.cir", "--range", "level=-40m:40m")
    assert "switches" in bench(result)["turned_off"]


RC = "* rc\nv1 in 0 pulse(0 1 1n 0.1n 0.1n 20n 40n)\nr1 in out {gauss(1k, 0.2, 1)}\nc1 out 0 2p\n"


def test_an_early_stop_changes_no_bit(both):
    deck = RC + ".tran 0.1n 100n\n.meas tran delay trig v(in) val=0.5 rise=2 targ v(out) val=0.5 rise=2\n"
    result = both(deck + ".meas tran area integ v(out) from=0 to=10n\n.end\n", rel=0)
    assert "early_stop" in bench(result)["shortcuts"]
    assert result.report["measures"]["delay"]["nominal"] == pytest.approx(2e-9 * math.log(2), rel=0.01)


def test_crossings_at_and_past_the_end_of_a_transient(both):
    script = control("tran 0.1n 2.6n", "meas tran t when v(out)=0.5 rise=1", "tran 0.1n 5n", "meas tran top max v(out)")
    result = both(RC + script, rel=0, count=80)
    assert 0 < column(result, "t").count(None) < 80


def test_a_transient_does_not_reach_into_the_next_samples_sweep(both):
    """After a transient, ngspice's DC sweep integrates junction charges."""
    deck = RC + ".model q npn cje=1p cjc=1p\nq1 c out 0 q\nrc s c 1k\nvs s 0 5\n"
    script = control("dc v1 0 1 0.25", "meas dc still find v(c) at=0.75", "tran 0.5n 10n", "meas tran low min v(c)")
    assert bench(both(deck + script, rel=0, count=8))["path"] == "in_place"


def test_a_transient_does_not_reach_into_the_next_operating_point_of_a_transformer(both):
    deck = RC + "i1 0 p 1m\nl1 p out 1u\nl2 s 0 1u\nrs s 0 50\nk1 l1 l2 0.5\n"
    script = control("tran 0.5n 10n", "let sum = mean(v(s) + v(out))")
    assert bench(both(deck + script, rel=0, count=8))["path"] == "in_place"


def test_device_parameters_that_an_analysis_leaves_empty(both):
    script = control("save all @r1[i] @r1[resistance]", "ac lin 3 1 3", "let r = @r1[resistance][0]", "tran 1n 5n", "meas tran i max @r1[i]")
    both(RC.replace("0 pulse", "0 ac 1 pulse") + script, count=5)


def test_a_sweep_of_temperature_with_temper_in_a_model(both):
    deck = RC + ".model dx d is='1e-12 * temper'\ni1 0 a {gauss(1m, 0.1, 1)}\nd1 a 0 dx\n"
    script = control("dc temp 10 100 10", "let top = vecmax(v(a))", "tran 1n 9n", "meas tran t when v(out)=0.5")
    both(deck + script, count=5)


def test_an_operating_point_that_has_not_settled_is_a_warning(ngcorner, write):
    write("deck.cir", DIVIDER + "c1 out 0 1u\nc2 adrift astray 1p\n" + VOUT)
    result = ngcorner("inspect", "deck.cir")
    assert "may not have settled" in result.stderr and "singular matrix" in result.stderr


def test_an_error_that_ngspice_shrugs_off_is_a_warning(ngcorner, write):
    write("deck.cir", DIVIDER + control("alter r7 = 1k", "op", "let vout = v(out)"))
    result = ngcorner("inspect", "deck.cir")
    assert result.status == 0 and "r7" in result.stderr


def test_what_a_script_alters_is_undone(both):
    script = control(
        "op", "let before = v(out)", "alter v1 dc = 3.3", "op", "let after = v(out)",
        "alter r3 = 1k", "option temp=100", "op", "let loaded = v(out)",
    )  # fmt: skip
    both(DIVIDER + "r3 out 0 100k tc1=0.01\n" + script, rel=0)
    both(DIVIDER + control("op", "let before = v(out)", "alter v1 dc = 3.3", "op", "let after = v(out)"), rel=0)


def test_values_do_not_depend_on_the_workers_or_on_earlier_points(ngcorner, write):
    write("deck.cir", AMPLIFIER)
    alone = ngcorner("mc", "deck.cir", "-n", 200, "-j", 1, output="alone")
    assert ngcorner("mc", "deck.cir", "-n", 77, "-j", 3).status == 0
    resumed = ngcorner("mc", "deck.cir", "-n", 200, "-j", 3)
    assert resumed.report["simulations"]["reused"] >= 77
    assert rows(resumed) == rows(alone)


def test_corner_decks_keep_the_parameters_that_the_script_sets(ngcorner, write):
    deck = "* alterparam\n.param supply=10\n" + DIVIDER.replace("in 0 10", "in 0 {supply}")
    write("deck.cir", deck + control("op", "let full = v(out)", "alterparam supply=4", "reset", "op", "let low = v(out)"))
    result = ngcorner("worst", "deck.cir", "-j", 1)
    for name, half in (("full", 5), ("low", 2)):
        worst = result.report["measures"][name]["max"]["worst"]
        assert worst["value"] == pytest.approx(half * 5.10609 / 5, rel=1e-4)
        assert harness.replay(result.folder / worst["corner"], name) == pytest.approx(worst["value"], rel=1e-5)


def test_a_nominal_circuit_that_fails_gives_ngspices_reason(ngcorner, write):
    write("deck.cir", DIVIDER + "v2 in 0 5\n" + VOUT)
    result = ngcorner("mc", "deck.cir")
    assert result.status == 3
    assert "singular matrix" in result.stderr
    assert ngcorner("inspect", "deck.cir").report["problem"]["statistical"]


def test_a_measure_without_a_nominal_value_is_a_warning(ngcorner, write):
    write("deck.cir", RC + control("tran 0.1n 5n", "meas tran never when v(out)=7", "meas tran top max v(out)"))
    result = ngcorner("inspect", "deck.cir")
    assert result.status == 0
    assert result.report["measures"]["never"]["nominal"] is None
    assert "'never' has no nominal value" in result.stderr
