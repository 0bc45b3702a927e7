"""Testbenches, lists and sections make one problem, which `inspect` shows."""

import harness
import pytest

LEGS = ".param supply=10 spare=1\nv1 in 0 {supply}\nr1 in out {gauss(10k, 0.03, 3)}\nr2 out 0 {gauss(10k, 0.03, 3)}\n"
VOUT = ".control\nop\nlet vout = v(out)\nprint vout\nplot v(out)\n.endc\n.end\n"


def test_inspect_shows_what_was_found_and_what_was_not_used(ngcorner, write):
    write("deck.cir", "* divider\n" + LEGS + "r3 in 0 {1k + 0*agauss(0, 1, 1)}\n" + VOUT)
    result = ngcorner("inspect", "deck.cir", "--range", "supply=9:11")
    report = result.report
    assert result.status == 0
    assert report["variables"] == {"statistical": 2, "operating": 1}
    assert report["measures"]["vout"]["nominal"] == pytest.approx(5)
    assert [variable["line"] for variable in report["problem"]["statistical"].values()] == [4, 5]
    assert report["problem"]["operating"]["supply"] == {"nominal": 10, "low": 9, "high": 11}
    assert [note["place"] for note in report["dropped"]] == ["deck.cir:6"]
    assert any("plot" in note["text"] for note in report["ignored"])
    assert all(name in result.stdout for name in [*report["problem"]["statistical"], "supply", "vout"])


@pytest.mark.parametrize("option, value", [("--range", "suply=9:11"), ("--set", "suply=9"), ("--vary", "suply=1%")])
def test_a_name_that_matches_nothing_gets_a_suggestion(ngcorner, write, option, value):
    write("deck.cir", "* divider\n" + LEGS + VOUT)
    result = ngcorner("inspect", "deck.cir", option, value)
    assert result.status == 2
    assert "did you mean 'supply'" in result.stderr


def test_a_range_that_reaches_nothing_is_left_out_with_a_warning(ngcorner, write):
    write("deck.cir", "* divider\n" + LEGS + VOUT)
    result = ngcorner("inspect", "deck.cir", "--range", "spare=0:2")
    assert result.report["variables"]["operating"] == 0
    assert "spare" in result.stderr


def test_testbenches_share_variables_by_name(ngcorner, write):
    write("legs.inc", LEGS)
    write("dc.cir", "* dc\n.include legs.inc\n" + VOUT)
    write("loaded.cir", "* loaded\nr0 in 0 {gauss(1k, 0.1, 1)}\n.include legs.inc\n" + VOUT)
    write("study.yaml", "testbenches: [dc.cir, loaded.cir]\n")
    result = ngcorner("mc", "study.yaml", "-n", 50)
    first, second = result.report["measures"]["vout"], result.report["measures"]["loaded_vout"]
    assert result.report["variables"]["statistical"] == 3
    assert result.report["simulations"]["total"] == 50 + 5
    assert (second["mean"], second["std"]) == pytest.approx((first["mean"], first["std"]), rel=1e-9)
    result = ngcorner("worst", "study.yaml", "--spec", "loaded_vout<=6", output="worst")
    worst = result.report["measures"]["loaded_vout"]["max"]["worst"]
    assert harness.replay(result.folder / worst["corner"], "loaded_vout") == pytest.approx(5.10609, rel=1e-4)


def test_lists_of_values_and_of_sections(ngcorner, write):
    write("corners.lib", "".join(f".lib {name}\n.param lower={ohms}\n.endl\n" for name, ohms in (("ss", "30k"), ("tt", "10k"), ("ff", "5k"))))
    write("deck.cir", "* divider\n.lib corners.lib tt\n" + LEGS.replace("0 {gauss(10k", "0 {gauss(lower") + VOUT)
    lists = ["--range", "corner=ss,tt,ff", "--range", "supply=8,10,12"]
    result = ngcorner("worst", "deck.cir", *lists, "--sigma", "1e-3")
    vout = result.report["measures"]["vout"]
    assert result.report["variables"] == {"statistical": 2, "operating": 2}
    assert vout["nominal"] == pytest.approx(5)
    for side, operating, value in (("max", {"corner": "ss", "supply": 12}, 9), ("min", {"corner": "ff", "supply": 8}, 8 / 3)):
        worst = vout[side]["worst"]
        assert worst["operating"] == operating
        assert worst["value"] == pytest.approx(value, rel=1e-4)
        assert harness.replay(result.folder / worst["corner"], "vout") == pytest.approx(value, rel=1e-4)
    result = ngcorner("worst", "deck.cir", "--range", "corner=ss,ff")
    assert result.status == 0 and "corner tt, ss, ff" in result.report["opening"][1]


def test_a_library_that_cannot_be_loaded(ngcorner, write):
    write("deck.cir", "* divider\n" + LEGS + VOUT)
    for name in ("absent.so", "deck.cir"):
        result = ngcorner("inspect", "deck.cir", "--libngspice", name)
        assert result.status == 2
        assert "cannot load libngspice" in result.stderr and name in result.stderr


def test_a_verilog_a_device_is_said_to_need_osdi(ngcorner, write):
    write("deck.cir", "* osdi\n" + LEGS + ".model va psp103va\nn1 out out 0 0 va\n" + VOUT)
    result = ngcorner("inspect", "deck.cir")
    assert result.status == 2
    assert "OSDI" in result.stderr
