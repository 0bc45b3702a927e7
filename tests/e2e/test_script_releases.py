"""Control blocks and start-up files, against what the release of ngspice under test does with them."""

import functools
import re
import subprocess

import harness
import pytest

DIVIDER = "* divider\nv1 in 0 2.4691356\nr1 in out 1k\nr2 out 0 1k\nc1 out 0 1u\nv2 b 0 0\n"


@functools.cache
def release():
    banner = subprocess.run([harness.NGSPICE, "-v"], capture_output=True, text=True, check=False).stdout
    return int(re.search(r"ngspice-(\d+)", banner).group(1))


SCRIPTS = {
    "func": (
        ".func ratio() {v(out)/v(in)}\n.func scaled(x, c) {c*x/2}",
        "op\nlet y = ratio() + scaled(v(out), 3)\nprint y",
    ),
    "define_takes_a_vector_for_its_formal": (
        "",
        "let base = 1000\ndefine grown(base, k) (base*k)\nalter r2 = grown(7, 3)\nop\nlet y = v(out)\nprint y",
    ),
    "define_keeps_the_value_of_the_time": (
        "",
        "op\nlet first = v(out)\ndefine change(x) x - first\nalter r2 = 3k\nop\nlet y = change(v(out))\nprint y",
    ),
    "csnumprec": ("", "set csnumprec=12\nop\nlet a = v(out)\nalter v2 dc = $&a\nop\nlet y = (v(out)-v(b))*1e6\nprint y"),
    "atto": ("", "let k = 2a\nset big = 3a\nalter r2 = 1k + k * 1e3 + $big * 1e2\nop\nlet y = v(out)\nprint y"),
    "optran": ("", "alter c1 = 1f\noptran 0 0 0 1n 100n 0\nop\nlet y = v(out)\nprint y"),
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_gives_what_plain_ngspice_does(ngcorner, write, name):
    cards, control = SCRIPTS[name]
    deck = write("deck.cir", f"{DIVIDER}{cards}\n.control\n{control}\n.endc\n.end\n")
    result = ngcorner("inspect", deck)
    assert result.report["measures"]["y"]["nominal"] == pytest.approx(harness.replay(deck, "y"), rel=1e-5, abs=1e-7)
    assert len(result.report["warnings"]) == ("formal" in name)


def test_an_expression_as_a_level_counts_and_is_announced_where_ngspice_differs(ngcorner, write):
    control = "alter v1 ac=20\nac dec 50 1 1meg\nmeas ac top max vdb(out)\nmeas ac corner when vdb(out)='top-3.0103'"
    result = ngcorner("inspect", write("deck.cir", f"{DIVIDER}.control\n{control}\n.endc\n.end\n"))
    assert result.report["measures"]["corner"]["nominal"] == pytest.approx(318.31, rel=1e-3)
    assert ("does not evaluate" in " ".join(result.report["warnings"])) == (release() < 45)


def test_print_all_takes_the_nodes_of_a_bus(ngcorner, write):
    deck = "* bus\nv1 in 0 3\nr1 in d<0> {agauss(1k,30,3)}\nr2 d<0> d[1] 1k\nr3 d[1] 0 1k\n.control\nop\nprint all\n.endc\n.end\n"
    result = ngcorner(write("bus.cir", deck), "-j", 1)
    measures = result.report["measures"]
    assert (measures["v(d<0>)"]["nominal"], measures["v(d[1])"]["nominal"]) == pytest.approx((2, 1))
    worst = measures["v(d<0>)"]["max"]["worst"]
    assert harness.replay(result.folder / worst["corner"], "v(d<0>)") == pytest.approx(6 / 2.97)


@pytest.mark.parametrize("beside", [False, True])
def test_the_start_up_file_of_the_pdk_is_read_in_ngspices_order(ngcorner, write, monkeypatch, beside):
    pdk = write("pdk/.spiceinit", "set units=degrees\n").parent
    if beside:
        write("work/.spiceinit", "set nfreqs=5\n")
    control = "alter v1 ac=1\nac lin 1 318.31 318.31\nlet y = ph(v(out))\nprint y"
    deck = write("work/deck.cir", f"{DIVIDER}.control\n{control}\n.endc\n.end\n")
    monkeypatch.setenv("SPICE_USERINIT_DIR", str(pdk))
    expected = harness.replay(deck, "y")
    assert expected == pytest.approx(-0.785398 if beside and release() >= 45 else -45, rel=1e-4)
    assert ngcorner("inspect", deck).report["measures"]["y"]["nominal"] == pytest.approx(expected, rel=1e-5)
