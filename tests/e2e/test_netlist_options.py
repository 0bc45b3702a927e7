"""Corners, tolerances and other simulators' forms, against closed forms and plain ngspice."""

import csv
import math
import re
import statistics

import harness
import pytest
from test_netlist import flatten

OP = ".control\nop\nlet y = v(out)\nprint y\n.endc\n.end\n"


def extremes(result, name="y"):
    assert result.status == 0, result.stderr
    return [result.report["measures"][name][side]["worst"]["value"] for side in ("min", "max")]


def sections(**values):
    return "".join(f".lib {name}\n.param {text}\n.endl\n" for name, text in values.items())


def test_several_lists_of_sections_and_a_corner_in_a_file_name(ngcorner, write):
    write("kit.lib", sections(a_tt="a=2", a_lo="a=1", b_tt="b=3", b_hi="b=5"))
    write("load_tt.inc", ".param c=1\n.include extra_tt.inc\n")
    write("load_ff.inc", ".param c=7\n.include extra_tt.inc\n")
    write("extra_tt.inc", "r1 out 0 1\n")
    write("deck.cir", "*\n.lib kit.lib a_tt\n.lib kit.lib b_tt\n.include load_tt.inc\ni1 0 out {a*b*c}\n" + OP)
    lists = ["--range", "a=a_lo,a_tt", "--range", "b=b_tt,b_hi", "--range", "load=tt,ff"]
    result = ngcorner("deck.cir", *lists, "-j", 1)
    assert extremes(result) == pytest.approx([3, 70])
    worst = result.report["measures"]["y"]["max"]["worst"]
    assert worst["operating"] == {"a": "a_tt", "b": "b_hi", "load": "ff"}
    assert harness.replay(result.folder / worst["corner"], "y") == pytest.approx(70)


def test_a_switch_without_effect_names_the_section_that_has_one(ngcorner, write):
    write("kit.lib", sections(typical="d=0", mc_other="d=0", statistical="d=agauss(0,30,3)"))
    write("deck.cir", "*\n.lib kit.lib typical\n.param sw_stat_global=1\ni1 0 out 1m\nr1 out 0 {1k+d*sw_stat_global}\n" + OP)
    assert "--section typical=statistical" in ngcorner("inspect", "deck.cir", "-j", 1).stderr
    result = ngcorner("inspect", "deck.cir", "--section", "typical=statistical", "-j", 1, output="swapped")
    assert "sw_stat_global" not in result.stderr
    (variable,) = result.report["problem"]["statistical"].values()
    assert (variable["deviation"], variable["unit"], variable["of"]) == (pytest.approx(10), "Ohm", "resistance")
    result = ngcorner("inspect", "deck.cir", "--section", "typ=statistical")
    assert result.status == 2 and "it names typical" in result.stderr


def test_a_list_of_corners_replaces_a_statistical_section(ngcorner, write):
    write("kit.lib", sections(ss="r=3", typical="r=2", statistical="r=agauss(2,1,3)", res_statistical="k=1"))
    write("deck.cir", "*\n.lib kit.lib res_statistical\n.lib kit.lib statistical\ni1 0 out {k}\nr1 out 0 {r}\n" + OP)
    result = ngcorner("deck.cir", "--range", "mos=ss,typical", "-j", 1)
    assert extremes(result) == pytest.approx([2, 3])
    assert result.report["measures"]["y"]["nominal"] == pytest.approx(2)
    assert "replaces the deck's section statistical" in result.stderr


def test_a_tolerance_that_reaches_nothing_is_warned_of(ngcorner, write):
    write("deck.cir", "*\n.param spare=1\ni1 0 out 1m\nr1 out 0 1k\n" + OP)
    result = ngcorner("inspect", "deck.cir", "--vary", "spare=1%", "--vary", "r1.tc1=10%", "-j", 1)
    assert "'spare' varies nothing" in result.stderr and "'r1.tc1' varies nothing" in result.stderr


def test_a_device_without_a_value_is_told_its_parameters(ngcorner, write):
    write("deck.cir", "*\ni1 0 out 1m\nq1 out out 0 qq\nm1 out out 0 0 mm w=1u\n.model qq npn\n.model mm nmos\n" + OP)
    assert "as in 'q*.bf'" in ngcorner("inspect", "deck.cir", "--vary", "q*=10%").stderr
    assert "did you mean 'm1.w'" in ngcorner("inspect", "deck.cir", "--range", "m1.ww=1u:2u").stderr


def test_the_defaults_of_omitted_parameters_are_those_of_ngspice(write):
    cards = "*\n.temp 70\nv1 a 0 0.7 ac 1\nv2 c 0 2 ac 1\nq1 c a 0 qq\nd1 a 0 dd\nj1 c 0 0 jj\nm1 c a 0 0 mm\nr1 a 0 1k\n"
    cards += "m2 c a 0 0 bb w=1u l=1u\n.model qq npn(cje=1p cjc=1p)\n.model dd d\n.model jj njf\n.model mm nmos\n"
    cards += ".model bb nmos level=54 version=4.8\n"
    keys = {
        "qq": "is bf br nf nr ne nc rb re rc cjs tf tr vje vjc mje mjc xtb xti eg",
        "dd": "is n rs cjo vj m tt eg xti",
        "jj": "vto beta lambda rd rs cgs cgd is",
        "mm": "vto kp gamma phi lambda rd rs",
        "q1": "area m dtemp",
        "r1": "tc1 tc2 m scale dtemp",
        "m2": "m nf delvto mulu0",
    }
    ranges = [f"range={owner}.{key}" for owner, names in keys.items() for key in names.split()]
    flat = flatten(write("deck.cir", cards), *ranges)
    assert flat.count("* input ") == len(ranges)
    script = ".control\nset numdgt=10\nop\nlet y=i(v1)+i(v2)\nprint y\nac lin 1 1g 1g\nlet y=mag(i(v1))\nprint y\n.endc\n"
    ours, theirs = (harness.printed(harness.ngspice(write("run.cir", text + script)), "y") for text in (flat, cards))
    assert len(theirs) == 2 and ours == pytest.approx(theirs, rel=1e-7)


def test_ltspice_parasitics_and_tolerances(ngcorner, write):
    cards = "*\nv1 in 0 10 Rser=100\nl1 in mid 1m Rser=400\nr1 mid out 500 tol=2 pwr=0.25\nc1 out 0 1u Rpar=1k Rser=0\n"
    result = ngcorner(write("deck.cir", cards + OP), "--sigma", "inf", "-j", 1)
    assert extremes(result) == pytest.approx([10 / 2.01, 10 / 1.99])


def test_a_stepped_parameter_is_a_list_and_a_run_counter_a_constant(ngcorner, write):
    cards = "*\n.step param load 1k 3k 1k\n.step param run -1 50 1\ni1 0 out {if(run<0,1m,mc(1m,0.1))}\nr1 out 0 {load}\n"
    result = ngcorner(write("deck.cir", cards + OP), "--sigma", "inf", "-j", 1)
    assert extremes(result) == pytest.approx([0.9, 3.3])
    assert result.report["variables"] == {"statistical": 1, "operating": 1}


def test_a_pspice_gate_is_simulated(ngcorner, write):
    write("gates.lib", ".subckt inverter a y optional: p=$g_dpwr g=$g_dgnd\nu1 inv p g a y slow io_std\n"
          ".model slow ugate(tplhty=20n tphlty=20n)\n.ends\n")  # fmt: skip
    cards = "*\n.include gates.lib\n.subckt buffer a y\nx1 a n inverter\nx2 n y inverter\n.ends\n"
    cards += "v1 in 0 pulse(0 3.3 100n 1n 1n 1u 2u)\nx1 in out buffer\nr1 out 0 10k\n"
    write(".spiceinit", "set ngbehavior=psa\n")
    deck = write("deck.cir", cards + ".control\ntran 1n 300n\nmeas tran y when v(out)=1.65 rise=last\n.endc\n.end\n")
    result = ngcorner("inspect", deck, "-j", 1)
    assert result.report["measures"]["y"]["nominal"] == pytest.approx(harness.replay(deck, "y"))
    assert 140e-9 < harness.replay(deck, "y") < 150e-9


def test_a_data_file_in_a_folder_with_capitals(ngcorner, write):
    write("Bench/wave.txt", "0 0\n1 4\n")
    cards = '*\na1 %v([out]) wave\n.model wave filesource(file="wave.txt" amploffset=[0] amplscale=[1])\nr1 out 0 1\n'
    result = ngcorner("inspect", write("Bench/deck.cir", cards + ".tran 10m 0.5\n.meas tran y find v(out) at=0.25\n"))
    assert result.report["measures"]["y"]["nominal"] == pytest.approx(1)


def test_trrandom_draws_anew_in_each_sample_and_repeats_in_a_corner_deck(ngcorner, write):
    deck = write("deck.cir", "*\nv1 out 0 dc 0 trrandom(1 1 0 3 0)\nr1 out 0 1\n.tran 1n 4n\n.meas tran y find v(out) at=2n\n")
    result = ngcorner("mc", deck, "-n", 200, "-j", 1)
    with (result.folder / "samples.csv").open() as table:
        values = [float(row["y"]) for row in csv.DictReader(table)]
    assert len(set(values)) > 195
    assert statistics.stdev(values) == pytest.approx(math.sqrt(3), rel=0.12)
    result = ngcorner("worst", deck, "--values-only", "--budget", 150, "-j", 1, output="worst")
    worst = result.report["measures"]["y"]["max"]["worst"]
    assert re.search(r"setseed \d+", (result.folder / worst["corner"]).read_text())
    assert harness.replay(result.folder / worst["corner"], "y") == pytest.approx(worst["value"], rel=1e-5)
