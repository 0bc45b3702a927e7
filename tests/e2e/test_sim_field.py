"""Decks on real PDKs, against what plain ngspice gives for them. tests/bench/field.py has the slow ones."""

import math

import harness
import pytest


@pytest.mark.slow
@pytest.mark.parametrize(
    "deck, name, mean, deviation",
    [
        ("field/sky130_ota_offset/montecarlo_mismatch_sim.spice", "vdiff", -5.1e-3, 5.06e-3),
        ("cases/sky130/mirror.cir", "iout", 10.22e-6, 0.841e-6),
        ("cases/gf180_miller.cir", "vos", 0, 2.56e-3),
    ],
)
def test_statistics_agree_with_3000_of_ngspices_own_draws(ngcorner, shared, deck, name, mean, deviation):
    result = ngcorner("mc", shared / deck, "-n", 600, "-j", 1)
    error = deviation * math.sqrt(1 / 600 + 1 / 3000)
    assert result.report["simulator"]["path"] == "in_place"
    assert result.report["measures"][name]["mean"] == pytest.approx(mean, abs=3 * error)
    assert result.report["measures"][name]["std"] == pytest.approx(deviation, abs=3 * error / math.sqrt(2))


@pytest.mark.slow
def test_plain_ngspice_confirms_the_corners_of_a_designers_testbench(ngcorner, shared):
    result = ngcorner("worst", shared / "field/sky130_ota_offset/montecarlo_mismatch_sim.spice", "-j", 1)
    vdiff = result.report["measures"]["vdiff"]
    assert result.status == 0
    for side, sign in (("min", -1), ("max", 1)):
        worst = vdiff[side]["worst"]
        assert worst["value"] - vdiff["nominal"] == pytest.approx(sign * 3 * 5.06e-3, rel=0.1)
        assert harness.replay(result.folder / worst["corner"], "vdiff") == pytest.approx(worst["value"], rel=1e-4)


@pytest.mark.slow
def test_the_adder_stops_early_at_its_known_delay(ngcorner, shared):
    report = ngcorner("inspect", shared / "cases/gf180_adder.cir", "-j", 1).report
    assert report["measures"]["delay"]["nominal"] == pytest.approx(1.735e-9, rel=0.005)
    assert "early_stop" in report["simulator"]["testbenches"][0]["shortcuts"]
