"""ngspice reads the user's files itself, and any difference from our reading is named."""

import os

import pytest
from test_sim import VOUT
from test_sim_faults import FAULTY

DECK = """* a divider with a diode
.lib parts.lib slow
.param supply=3
v1 in 0 {supply}
x1 in out leg r={agauss(2k, 100,
* a comment inside a card
+ 3)}
r2 out 0 {unif(1k, 0.1)}
c1 out 0 3
d1 out 0 junction
b1 scaled 0 v=7*v(out)
"""
PARTS = """.lib slow
.model junction d is=1e-14 rs=2
.subckt leg a b r=1
r1 a b {r}
.ends
.subckt idle a
r1 a 0 {no_such_parameter}
.ends
.endl
.lib fast
.model junction d is=1e-10
.endl
"""


def said(result):
    return " ".join((result.stdout + result.stderr).split())


@pytest.fixture
def deck(write):
    write("parts.lib", PARTS)
    return write("deck.cir", DECK + VOUT).name


@pytest.mark.parametrize("options", [[], ["--verify"], ["--set", "supply=2*2"], ["--range", "temp=0:80"]])
def test_a_right_reading_is_verified_in_silence(ngcorner, deck, options):
    result = ngcorner("inspect", deck, *options)
    assert result.report["simulator"]["verified"] is True
    assert result.status == 0 and result.stderr == ""


@pytest.mark.parametrize(
    "text, named",
    [("c1 out 0 3", "capacitance of c1"), ("rs=2", "rs of the model of d1"), ("v=7", "node scaled")],
)
def test_a_planted_misreading_is_named_and_not_trusted(ngcorner, deck, text, named):
    options = {"env": {"NGCORNER_FAULT": "misread", "NGCORNER_MISREAD": text}}
    for _ in ("simulated", "stored"):
        result = ngcorner("mc", deck, "-n", 3, "--libngspice", FAULTY, **options)
        assert result.status == 3 and result.report["simulator"]["verified"] is False
        assert named in said(result)
    unchecked = ngcorner("mc", deck, "-n", 3, "--libngspice", FAULTY, "--no-verify", **options)
    assert unchecked.status == 0 and unchecked.report["simulator"]["verified"] is None


def test_it_is_paid_once_for_each_version_of_the_files(ngcorner, deck, write, tmp_path):
    def witnessed():
        starts = write("starts", "")
        ngcorner("inspect", deck, "-j", 1, "--libngspice", FAULTY, env={"NGCORNER_STARTS": str(starts)})
        return len(starts.read_text().split()) - 2  # a worker, and one that is asked for its version

    assert [witnessed(), witnessed()] == [1, 0]
    write("parts.lib", PARTS + "* only ngspice could make anything of this\n")
    assert [witnessed(), witnessed()] == [1, 0]


def test_the_commands_of_the_files_stay_inert(ngcorner, write, tmp_path):
    write(".spiceinit", "shell touch a\nset b = `touch b`\necho c > c\nset d; shell touch d\n")
    write("more.inc", "*# shell touch e\n.control\npre_shell touch f\n.endc\n")
    script = ".control\nshell touch g\nop\nwrdata h v(out)\nprint v(out)\n.endc\n"
    write("deck.cir", "* inert\n.include more.inc\nv1 out 0 {agauss(1, 0.1, 1)}\nr1 out 0 1\n" + script)
    assert ngcorner("inspect", "deck.cir", "--verify").report["simulator"]["verified"] is True
    assert {path.name for path in tmp_path.iterdir()} == {".spiceinit", "more.inc", "deck.cir", "out"}


def test_a_deck_that_only_we_can_read_says_so(ngcorner, write):
    write("parts.inc", "r2 out 0 1k\n")
    write("deck.cir", "* moved\n.include /home/someone/parts.inc\nv1 in 0 {agauss(1, 0.1, 1)}\nr1 in out 1k\n" + VOUT)
    result = ngcorner("mc", "deck.cir", "-n", 3)
    assert result.status == 0 and result.report["simulator"]["verified"] is None
    assert "Not compared with ngspice's own reading: deck.cir:2" in said(result)


@pytest.mark.slow
def test_binned_sky130_is_verified_by_default(ngcorner, shared):
    assert ngcorner("inspect", shared / "cases/sky130/mirror.cir").report["simulator"]["verified"] is True


@pytest.mark.parametrize("release, warning", [("38", "older"), ("39", None), ("46", None), ("47", "newer")])
def test_an_untested_release_is_a_warning(ngcorner, deck, release, warning):
    result = ngcorner("inspect", deck, "--no-verify", "--libngspice", FAULTY, env={"NGCORNER_RELEASE": release})
    assert result.status == 0
    if warning:
        assert f"ngspice-{release}" in said(result) and f"is {warning} than the releases" in said(result)
    else:
        assert result.stderr == ""


THERMOMETER = "* 1 V at 27 C, 2 V at 127 C\ni1 0 out 1m\nr1 out 0 1k tc1=0.01\n" + VOUT


def test_a_setting_in_a_sourced_start_up_file_is_taken_or_not_trusted(ngcorner, write):
    write(".spiceinit", "source more.sp\n")
    write("more.sp", "*ng_script\n.control\noption temp=127\n.endc\n")
    report = ngcorner("inspect", write("deck.cir", THERMOMETER)).report
    assert report["simulator"]["verified"] is (report["measures"]["vout"]["nominal"] == pytest.approx(2))


@pytest.mark.skipif("NGCORNER_WORKER_WRAPPER" in os.environ, reason="an unpacked release brings its own spinit")
def test_the_settings_of_spinit_are_part_of_the_key(ngcorner, write, tmp_path):
    write("deck.cir", THERMOMETER)
    for celsius, volts in ((27, 1), (127, 2)):
        write("scripts/spinit", f"* start-up\noption temp={celsius}\n")
        result = ngcorner("inspect", "deck.cir", env={"SPICE_SCRIPTS": str(tmp_path / "scripts")})
        assert result.report["measures"]["vout"]["nominal"] == pytest.approx(volts)


def test_cards_among_the_commands_count_for_ngspice_too(ngcorner, write):
    deck = THERMOMETER.replace(".control\n", ".control\n.param hot=127\n.option temp={hot}\n")
    report = ngcorner("inspect", write("deck.cir", deck)).report
    assert report["simulator"]["verified"] is True and report["measures"]["vout"]["nominal"] == pytest.approx(2)


def test_a_circuit_that_ngspice_cannot_set_up_is_not_compared(ngcorner, write):
    deck = "* rc\nv1 in 0 pulse(0 1 0 1n)\nr1 in out 1k\nc1 out 0 1u\n.tran 10u 1m\n"
    result = ngcorner("inspect", write("deck.cir", deck + ".meas tran into find par('2*i(c1)') at=0.5m\n.end\n"))
    assert result.status == 0 and result.report["simulator"]["verified"] is not False
