"""The transistors' operating points, against the square law and plain ngspice."""

import math

import harness
import pytest
from test_sim import control

SQUARE_LAW = """* each transistor at a bias of its own
.model n nmos level=1 vto=0.5 kp=1m
.model p pmos level=1 vto=-0.5 kp=1m
.model nv vdmos nchan vto=0.5 kp=1m
.model pv vdmos vto=-0.5 kp=1m rg=0 rd=0 rs=0 lambda=0 pchan
.model npn npn is=1e-15 bf=100
.model pnp pnp is=1e-15 bf=100
vdd vdd 0 3
vg g 0 1.5
vlow low 0 0.4
vb b 0 0.65
vpb pb 0 2.35
rx vdd 0 {agauss(1k, 10, 1)}
.subckt cell d g
m1 d g 0 0 n
.ends
x1 vdd g cell
mp 0 g vdd vdd p
mswapped 0 g vdd 0 n
mlinear low g 0 0 n
moff vdd low 0 0 n
mpower vdd g 0 nv
mppower 0 g vdd pv
qn vdd b 0 npn
qp 0 pb vdd pnp
qsaturated 0 b 0 npn
qoff vdd 0 0 npn
"""


def nominal_transistors(ngcorner, deck):
    return ngcorner("worst", deck, "--values-only", "-j", 1).report["nominal"][0]["transistors"]


def test_each_kind_is_told_with_the_signs_of_an_n_type(ngcorner, write):
    table = nominal_transistors(ngcorner, write("deck.cir", SQUARE_LAW + control("op", "let idd = -i(vdd)")))
    for name in ("x1.m1", "mp", "mswapped", "mpower", "mppower"):
        assert table[name].pop("region") == "saturation", name
        expected = {"id": 0.5e-3, "vgs_minus_vth": 1, "vds_minus_vdsat": 2, "gm_over_id": 2}
        assert table[name] == pytest.approx(expected, rel=1e-3), name
    assert table["mlinear"]["region"] == "linear"
    assert table["mlinear"]["id"] == pytest.approx(1e-3 * (0.4 - 0.4**2 / 2), rel=1e-3)
    assert table["moff"]["region"] == "off"

    thermal = 0.0258649
    for name in ("qn", "qp"):
        assert table[name].pop("region") == "active", name
        expected = {"ic": 1e-15 * math.exp(0.65 / thermal), "vbe": 0.65, "vce": 3, "gm_over_ic": 1 / thermal}
        assert table[name] == pytest.approx(expected, rel=2e-3), name
    assert (table["qsaturated"]["region"], table["qoff"]["region"]) == ("saturation", "off")


def test_a_bsim4_pmos_in_weak_inversion_agrees_with_plain_ngspice(ngcorner, write):
    deck = "* weak\n.model p pmos level=54 version=4.8 vth0=-0.5\nvs s 0 1.2\nvg g 0 0.8\nm1 0 g s s p w=10u l=1u\n"
    plain = write("plain.cir", deck + control("op", "let id = -i(vs)", "let vth = @m1[vth]", "print id vth"))
    deck += "r1 s 0 {agauss(1k, 10, 1)}\n" + control("op", "let idd = -i(vs)")
    row = nominal_transistors(ngcorner, write("deck.cir", deck))["m1"]
    assert row["region"] == "subthreshold"
    assert row["id"] == pytest.approx(harness.replay(plain, "id"), rel=1e-3)
    assert row["vgs_minus_vth"] == pytest.approx(0.4 - abs(harness.replay(plain, "vth")), rel=1e-3)
