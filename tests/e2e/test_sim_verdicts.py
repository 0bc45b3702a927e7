"""The simulator's failures are told from the circuit's, and a shortcut changes no verdict."""

import statistics

import harness
import pytest
from test_sim import AMPLIFIER, DIVIDER, MOS, RC, VOUT, bench, column, control


def test_start_up_takes_one_round_of_its_own(ngcorner, write):
    write("a.cir", AMPLIFIER)
    write("b.cir", RC + control("tran 0.1n 5n", "meas tran t when v(out)=0.5"))
    write("study.yaml", "testbenches: [a.cir, b.cir]\nranges: {temp: [0, 80], vdd: [2.9, 3.1]}\n")
    counts = [ngcorner("mc", "study.yaml", "-n", 20, "-j", j, output=f"j{j}").report["simulations"] for j in (1, 3)]
    assert counts[0] == counts[1] == {"total": 25, "failed": 0, "reused": 0, "rounds": 2}
    assert ngcorner("mc", "study.yaml", "-n", 20, output="j1").report["simulations"]["rounds"] == 0


def test_the_checks_stay_within_a_budget(ngcorner, write):
    write("deck.cir", DIVIDER + VOUT)
    assert ngcorner("mc", "deck.cir", "-n", 50, "--budget", 20).report["simulations"]["total"] == 20
    assert "take 5 simulations, more than the budget of 2" in ngcorner("mc", "deck.cir", "--budget", 2).stderr


def test_a_false_solution_is_solved_again_on_both_paths(ngcorner, shared):
    deck = shared / "faults/verdicts/ldo_spurious_op.cir"
    result = ngcorner("mc", deck, "--spec", "vout>=2.42", "--set", "il=5m", "-n", 150, "--reparse", "-j", 1)
    assert all(2.4 < value < 2.6 for value in column(result, "vout"))
    assert result.report["simulator"]["outside_rails"]["solved_again"] > 0
    assert "outside the supply rails" in result.stderr


def test_a_circuit_that_really_leaves_its_rails_keeps_its_values_and_says_so(ngcorner, write):
    """The transistor gives 1 mA at most, and the rest of the load goes through 1 megohm."""
    deck = """* overload
.model p pmos level=1 vto=-0.5 kp=2m is=0
vdd vdd 0 3
vg g 0 1.5
m1 out g vdd vdd p
r1 out 0 1meg
il out 0 {agauss(0.9m, 0.1m, 1)}
"""
    result = ngcorner("mc", write("deck.cir", deck + VOUT), "-n", 40, "-j", 1)
    loads = [0.9e-3 + 0.1e-3 * z for z in column(result, "il")]
    beyond = [(load, out) for load, out in zip(loads, column(result, "vout")) if load > 1.02e-3]
    assert beyond and all(out == pytest.approx((1e-3 - load) * 1e6, rel=2e-3) for load, out in beyond)
    assert result.report["simulator"]["outside_rails"]["outside"] >= len(beyond)
    assert "cannot feed" in result.stderr
    assert "cannot feed" in ngcorner("mc", "deck.cir", "-n", 40).stderr


BETA_MULTIPLIER = (
    "* a reference with no start-up circuit\n"
    + MOS
    + """vdd vdd 0 2.5
m1 gn gn 0 0 n w=5u l=1u
m2 gp gn tail 0 n w=15u l=1u
r1 tail 0 {gauss(5k, 0.01, 1)}
m3 gn gp vdd vdd p w=12u l=1u
m4 gp gp vdd vdd p w=12u l=1u
rl gn 0 100meg
.nodeset v(gn)=0.7 v(gp)=1.8
"""
)


@pytest.mark.parametrize("options", [[], ["--reparse"]])
def test_a_dead_state_is_a_warning_that_names_a_node(ngcorner, write, options):
    write("deck.cir", BETA_MULTIPLIER + control("op", "let bias = v(tail) / 5k"))
    result = ngcorner("mc", "deck.cir", "-n", 5, *options)
    assert "second operating point" in " ".join(result.stderr.split())
    assert bench(result)["second_state"] in ("gn", "gp")


def test_a_start_up_resistor_ends_that_warning(ngcorner, write):
    write("deck.cir", BETA_MULTIPLIER + "rs vdd gn 2meg\n" + control("op", "let bias = v(tail) / 5k"))
    assert "warning" not in ngcorner("mc", "deck.cir", "-n", 5).stderr


def test_a_latch_whose_deck_chooses_its_state_is_no_warning(ngcorner, write):
    cell = "* cell\n" + MOS + "vdd vdd 0 {gauss(2, 0.01, 1)}\n.nodeset v(q)=2 v(qb)=0\n"
    cell += "m1 q qb 0 0 n\nm2 q qb vdd vdd p\nm3 qb q 0 0 n\nm4 qb q vdd vdd p\n"
    assert "warning" not in ngcorner("mc", write("deck.cir", cell + control("op", "let q = v(q)")), "-n", 5).stderr


def test_an_expression_that_loses_its_value_late_fails_on_both_paths(ngcorner, write):
    deck = "* late\nv1 a 0 pwl(0 0 1u 1)\nv2 k 0 {agauss(1.05, 0.05, 1)}\nb1 o 0 v=ln(v(k) - v(a))\nr1 o 0 1k\n"
    write("deck.cir", deck + ".tran 20n 2u\n.meas tran soon find v(o) at=0.1u\n.end\n")
    for options in ([], ["--reparse"]):
        result = ngcorner("mc", "deck.cir", "-n", 30, "-j", 1, *options, output=f"out{len(options)}")
        failed = [value is None for value in column(result, "soon")]
        assert any(failed) and failed == [z < -1 for z in column(result, "v2")]


def test_a_solver_that_gives_up_after_the_measure_costs_it_on_neither_path(ngcorner, write):
    """Once the ramp passes v2, the comparator feeds on itself and has no solution."""
    deck = "* late\nv1 a 0 pwl(0 0 1u 1)\nv2 k 0 {agauss(1.05, 0.05, 1)}\nr1 k out 1k\nr2 out 0 1k\n"
    deck += "b1 o 0 v = v(a) > v(k) ? (v(o) > 0.5 ? 0 : 1) : 0\n"
    write("deck.cir", deck + ".tran 20n 2u\n.meas tran soon find v(out) at=0.1u\n.end\n")
    quick = ngcorner("mc", "deck.cir", "-n", 30, "-j", 1)
    plain = ngcorner("mc", "deck.cir", "-n", 30, "-j", 1, "--reparse", output="plain")
    assert "early_stop" in bench(quick)["shortcuts"] and min(column(quick, "v2")) < -1
    assert column(quick, "soon") == column(plain, "soon") and None not in column(plain, "soon")
    assert "aborted" in harness.ngspice(write("low.cir", deck.replace("{agauss(1.05, 0.05, 1)}", "0.9") + control("tran 20n 2u")))


@pytest.mark.parametrize("kind, deviation", [(1, 3**-0.5), (2, 1), (3, 1)])
def test_trrandom_draws_anew_in_each_sample(ngcorner, write, kind, deviation):
    deck = f"* random\nv1 a 0 dc 0 trrandom({kind} 1 0 1 0)\nr1 a 0 {{gauss(1k, 0.01, 1)}}\n"
    write("deck.cir", deck + ".tran 1n 4n\n.meas tran va find v(a) at=3n\n.end\n")
    values = column(ngcorner("mc", "deck.cir", "-n", 200, "-j", 1), "va")
    assert len(set(values)) == 200
    assert statistics.stdev(values) == pytest.approx(deviation, rel=0.25)
    assert column(ngcorner("mc", "deck.cir", "-n", 200, "-j", 3, output="again"), "va") == values


def test_a_measure_that_never_has_a_value_fails_no_point_unless_it_has_a_spec(ngcorner, write):
    write("deck.cir", RC + control("tran 0.1n 5n", "meas tran never when v(out)=7", "meas tran top max v(out)"))
    free = ngcorner("mc", "deck.cir", "-n", 10).report
    assert free["simulations"]["failed"] == 0 and "failures" not in free
    assert ngcorner("mc", "deck.cir", "-n", 10, "--spec", "never<=1").report["simulations"]["failed"] >= 10


def test_a_parameter_that_ngspice_ignores_is_a_warning(ngcorner, write):
    write("deck.cir", DIVIDER + ".model dx d is=1e-14 iss0=3\nd1 0 out dx\n" + VOUT)
    for _ in ("simulated", "stored"):
        assert "model dx: unrecognized parameter (iss0)" in " ".join(ngcorner("mc", "deck.cir", "-n", 3).stderr.split())


def test_a_size_that_spans_bins_is_altered_in_place(ngcorner, write):
    deck = """* three bins
.param w1=2u
.model nch.1 nmos level=54 lmin=0.1u lmax=2u wmin=0.5u wmax=1.2u vth0={agauss(0.4, 0.01, 1)}
.model nch.2 nmos level=54 lmin=0.1u lmax=2u wmin=1.2u wmax=9u vth0={agauss(0.5, 0.01, 1)}
.model nch.3 nmos level=54 lmin=0.1u lmax=2u wmin=9u wmax=99u vth0={agauss(0.6, 0.01, 1)}
vd d 0 1
m1 d d 0 0 nch l=1u w={w1}
"""
    write("deck.cir", deck + control("op", "let id = -i(vd)"))
    quick = ngcorner("worst", "deck.cir", "--range", "w1=0.6u:50u", "--values-only", "-j", 1)
    assert bench(quick)["path"] == "in_place" and "parsed anew" not in quick.stderr
    for side in ("min", "max"):
        assert quick.report["measures"]["id"][side]["worst"]["confirmed"]
