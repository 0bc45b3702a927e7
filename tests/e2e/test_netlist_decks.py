"""Decks as people bring them: saved in any way, from board-level tools, on PDKs, and past the limits."""

import math

import pytest

DIVIDER = """\
* Teiler, 1 % für R1
.include "my parts/lower.inc"
.param top = 10k
v1 in 0 10
r1 in out
+ {gauss(top, 0.03, 3)}
i1 0 out 100µ
.control
op
let vout = v(out)
.endc
.end
"""
LOWER = "* größer\nr2 out 0 '10000µ * 1meg'\n"


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("latin-1"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.upper().encode(),
        lambda text: text.replace("µ", "μ").replace(" 0 ", "\t0\u00a0").rstrip().encode(),
    ],
    ids=["bom", "utf16", "utf16le", "utf16be", "latin1", "crlf", "upper", "typeset"],
)
def test_a_deck_reads_the_same_however_it_is_saved(ngcorner, write, save):
    write("my decks/my parts/lower.inc", "").write_bytes(save(LOWER))
    deck = write("my decks/a divider.cir", "")
    deck.write_bytes(save(DIVIDER))
    report = ngcorner("inspect", deck).report
    assert report["variables"]["statistical"] == 1
    assert report["measures"]["vout"]["nominal"] == pytest.approx(5.5)


def extremes(result, name):
    assert result.status == 0, result.stderr
    return [result.report["measures"][name][side]["worst"]["value"] for side in ("min", "max")]


def test_an_ltspice_netlist_with_its_own_random_functions(ngcorner, write):
    deck = write(
        "board.net",
        "* C:\\boards\\divider.asc\nV1 N001 0 {10+flat(0.5)}\nR1 N001 out {mc(4.7k,tol)}\n"
        "R2 out 0 {IF(big,9.4k,1k)} noiseless\nC1 out 0 4n7\n.param tol=0.05 big=1\n.step param run 1 100 1\n"
        ".op\n.backanno\n.end\n",
    )
    result = ngcorner(deck, "--compat", "lta", "--measure", "vout=v(out)", "--sigma", "inf", "-j", 1)
    assert extremes(result, "vout") == pytest.approx([9.5 * 2 / 3.05, 10.5 * 2 / 2.95])
    assert ".step is not run" in result.stderr


def test_vary_gives_a_kicad_netlist_tolerances(ngcorner, write):
    write(".spiceinit", "set ngbehavior=kiltpsa\n")
    write("amp.lib", ".subckt amp p n out params: gain=1e9\nr1 p n 1t\ne1 out 0 p n {gain}\n.ends\n")
    deck = write(
        "board.cir",
        '.title KiCad schematic\n.include "amp.lib"\n.save all\n.probe alli\n.probe p(XU1)\n.op\n'
        "V1 /in GND DC 1\nR1 /in Net-_U1--_ 1k\nR2 Net-_U1--_ /out 10k\nXU1 GND Net-_U1--_ /out amp\n.end\n",
    )
    result = ngcorner(deck, "--vary", "r*=1%", "--measure", "vout=v(/out)", "--sigma", "inf", "-j", 1)
    assert extremes(result, "vout") == pytest.approx([-10 * 1.01 / 0.99, -10 * 0.99 / 1.01])
    assert result.report["variables"]["statistical"] == 2


def test_a_qucs_netlist(ngcorner, write):
    write("ngspice_mathfunc.inc", ".func sqrt2(x) {sqrt(2*x)}\n.func limexp(x) {exp(min(x, 80))}\n")
    deck = write(
        "spice4qucs.cir",
        '* Qucs 24.1.0  /home/user/rc.sch\n.INCLUDE "/usr/share/qucs-s/xspice/ngspice_mathfunc.inc"\n'
        ".PARAM Rs={sqrt2(5e5)}\nV1 _net0 0 DC 0 SIN(0 1 1K 0 0 0) AC 1 ACPHASE 0\n"
        "R1 _net0 out  {RS} tc1=0.0 tc2=0.0 \nC1 0 out  100N \n.control\n\nac dec 400 100 10k \n"
        "meas ac f3db when vdb(out)=-3.0103\nwrite spice4qucs.ac1.plot v(out)\ndestroy all\nreset\n\nexit\n"
        ".endc\n.END\n",
    )
    result = ngcorner(deck, "--include-path", ".", "--vary", "rs=3%@3sigma", "-j", 1)
    corner = 1 / (2 * math.pi * 1e3 * 100e-9)
    assert extremes(result, "f3db") == pytest.approx([corner / 1.03, corner / 0.97], rel=1e-4)


def test_a_range_moves_a_device_through_its_bins(ngcorner, write):
    bins = "".join(
        f".model n.{i} nmos level=54 lmin=0.1u lmax=9u wmin={low}u wmax={high}u vth0={vth}\n"
        for i, (low, high, vth) in enumerate([(1, 2, 0.3), (2, 4, 0.8)])
    )
    cards = f"*\n{bins}.param w=1.5u\nv1 d 0 1\nm1 d d 0 0 n l=1u w={{w}}\n.op\n"
    ranged = ngcorner(write("a.cir", cards), "--range", "w=1.5u:3u", "--measure", "id=-i(v1)", "-j", 1)
    low = ranged.report["measures"]["id"]["min"]["worst"]
    assert low["operating"]["w"] > 2e-6
    fixed = ngcorner("inspect", "a.cir", "--set", f"w={low['operating']['w']}", "--measure", "id=-i(v1)", output="b")
    assert fixed.report["measures"]["id"]["nominal"] == pytest.approx(low["value"], rel=1e-4)


def test_binned_sky130_is_cut_down_to_what_is_used(ngcorner, shared):
    result = ngcorner("inspect", shared / "cases/sky130/mirror.cir")
    assert result.report["variables"]["statistical"] == 6
    assert result.report["measures"]["iout"]["nominal"] == pytest.approx(10.22e-6, rel=0.01)


@pytest.mark.parametrize(("name", "count"), [("gf180_miller", 33), ("gf180_sram", 12), ("draws", 5)])
def test_reference_decks_have_their_variables(ngcorner, shared, name, count):
    assert ngcorner("inspect", shared / f"cases/{name}.cir").report["variables"]["statistical"] == count


def test_includes_that_double_on_each_level_end_soon(ngcorner, write):
    for level in range(40):
        write(f"level{level}", f".include level{level + 1}\n" * 2)
    write("level40", "r1 a 0 1\n")
    result = ngcorner("inspect", write("deck.cir", "*\n.include level0\n"))
    assert result.status == 2
    assert "more includes than the limit" in result.stderr


@pytest.mark.parametrize(
    "card, options, warning",
    [
        ("r2 out 0 poly l=10u w=1u", (), "r2 takes its value from its model"),
        ("r2 out 0 1k5", (), "drops the digits after the letter in 1k5"),
        ("r2 out 0 1k5", ("--compat", "lta"), None),
    ],
)
def test_values_that_are_not_what_they_seem(ngcorner, write, card, options, warning):
    path = write("deck.cir", f"* divider\n{card}\nv1 in 0 2\nr1 in out 1k\n.model poly r rsh=100\n")
    result = ngcorner("inspect", path, "--vary", "r*=1%", "--measure", "y=v(out)", *options)
    assert result.report["measures"]["y"]["nominal"] == pytest.approx(1 if warning else 1.2)
    assert "deck.cir:2: " in result.stderr and warning in result.stderr if warning else not result.stderr
