"""The flat deck means what the original means to plain ngspice: values, expressions and distributions."""

import cmath
import csv
import math
import random
import re
import shutil
import statistics
import subprocess
from pathlib import Path

import harness
import pytest

DECKS = Path(__file__).parent / "decks"
SIGMAS = 0.7
UNIFORM = math.erf(SIGMAS / math.sqrt(2))
# With these, ngspice gives every draw the value that the flat deck is written for.
FIXED_DRAWS = f"""\
.func agauss(qa,qb,qc) {{qa+(qc>0?qb/max(qc,1e-30):0)*{SIGMAS}}}
.func gauss(qa,qb,qc) {{qa+qa*qb/qc*{SIGMAS}}}
.func aunif(qa,qb) {{qa+qb*{UNIFORM!r}}}
.func unif(qa,qb) {{qa+qa*qb*{UNIFORM!r}}}
"""
PRINT_ALL = ".control\nset numdgt=12\nop\nprint all\necho ac\nac lin 1 1meg 1meg\nprint all\n.endc\n.end\n"
# What ngspice makes of E, G, C and L with a formula is named after the flat element.
HELPER = re.compile(r"_int\d|table_new|\b[abefl]\.x\w+\.[abefl][ceglq]\d|c_moscap|r4_[123]")


@pytest.fixture(scope="module")
def version():
    banner = subprocess.run([harness.NGSPICE, "-v"], capture_output=True, text=True, check=False).stdout
    return re.findall(r"ngspice-(\d+)", banner)[0]


def flatten(deck, *words):
    program = harness.BUILD / "tests" / "bench_flatten"
    done = subprocess.run([program, deck, *words], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def vectors(deck):
    output, found, plot = harness.ngspice(deck), {}, "op"
    for line in output.splitlines():
        plot = "ac" if line == "ac" else plot
        if match := re.fullmatch(r"(\S+) = ([-+.\de]+)(?:,(\S+))?", line):
            found[plot, match[1]] = complex(float(match[2]), float(match[3] or 0))
    assert found, output
    return found


def assert_same_circuit(write, cards, mode, version):
    write(".spiceinit", f"set ngbehavior={mode}\n" * bool(mode) + "set ng_nomodcheck\nset num_threads=1\n")
    flat = flatten(write("deck.cir", "*\n" + cards), f"behavior={mode}", f"version={version}", f"draws={SIGMAS}")
    ours = vectors(write("flat.cir", flat + PRINT_ALL))
    theirs = vectors(write("original.cir", "*\n" + FIXED_DRAWS + cards + PRINT_ALL))
    for key, value in theirs.items():
        if not HELPER.search(key[1]):
            assert cmath.isclose(ours[key], value, rel_tol=1e-7, abs_tol=1e-13), key
    return flat


@pytest.mark.parametrize(
    ("name", "mode"),
    [("elements", ""), ("xspice", ""), ("sources", ""), ("foreign", "ltps"), ("foreign", "kiltpsa")]
    + [(name, mode) for name in ("formulas", "scopes", "multipliers", "bins") for mode in ("", "hsa")]
    + [("formulas", "ltpsa")],
)
def test_the_flat_deck_gives_every_voltage_and_current(write, tmp_path, version, name, mode):
    shutil.copy(DECKS / "foreign.inc", tmp_path)
    assert_same_circuit(write, (DECKS / f"{name}.cir").read_text(), mode, version)


def bench(devices):
    """Each device with a source and a resistor on every terminal."""
    cards = ".options reltol=1e-9\n.temp 60\n"
    for n, (call, volts) in enumerate(devices):
        cards += f"x{n} {' '.join(f'n{n}_{k}' for k in range(len(volts)))} {call}\n"
        for k, volt in enumerate(volts):
            cards += f"r{n}_{k} n{n}_{k} s{n}_{k} 1k\nv{n}_{k} s{n}_{k} 0 {volt} ac {1 / (k + 1)}\n"
    return cards


def test_gf180_devices(write, shared, version):
    folder = shared / "pdk/gf180mcuD/libs.tech/ngspice"
    cards = f".include {folder}/design.ngspice\n.param sw_stat_global=1 sw_stat_mismatch=1\n"
    for section in ("statistical", "res_statistical", "bjt_statistical", "moscap_typical"):
        cards += f".lib {folder}/sm141064.ngspice {section}\n"
    devices = [
        ("nfet_03v3 w=10u l=1.2u nf=2 m=2", (1.2, 0.9, 0.1, 0)),
        ("pfet_06v0 w=3u l=1u", (-1.2, -1.5, 0, 0)),
        ("ppolyf_u r_width=1u r_length=10u", (1, 0, 0)),
        ("pnp_05p00x00p42", (-1, -0.8, 0)),
        ("cap_nmos_03v3 c_width=5u c_length=5u", (1, 0)),
    ]
    assert "slot text" not in assert_same_circuit(write, cards + bench(devices), "", version)


def test_ihp_devices(write, shared, version):
    folder = shared / "pdk/ihp-sg13g2/libs.tech/ngspice/models"
    cards = f".lib {folder}/cornerHBT.lib hbt_typ_mismatch\n.lib {folder}/cornerCAP.lib cap_typ_mismatch\n"
    devices = [("npn13G2 Nx=2", (1.2, 0.9, 0, 0)), ("cap_cmim w=5u l=5u mm_ok=1", (1, 0))]
    devices.append(("npn13G2 mm_ok=0", (1.2, 0.9, 0, 0)))
    flat = assert_same_circuit(write, cards + bench(devices), "", version)
    assert re.findall(r"input (\S+)", flat) == ["x0.qarea", "x1.cap_carea_mm"]
    assert "mm_ok is 0" in flat


@pytest.mark.slow
def test_continuous_sky130_devices(write, shared, version):
    cards = f".lib {shared}/pdk/sky130A/libs.tech/combined/sky130.lib.spice tt_mm\n.param mc_pr_switch=1\n"
    devices = [
        ("sky130_fd_pr__nfet_01v8 W=6 L=0.5 nf=2 ad='int((nf+1)/2)*W/nf*0.29' m=2", (1.2, 0.9, 0.1, 0)),
        ("sky130_fd_pr__pfet_01v8_lvt w=3 l=1", (-1.2, -0.9, 0, 0)),
        ("sky130_fd_pr__res_xhigh_po_1p41 l=10", (1, 0, 0)),
        ("sky130_fd_pr__res_generic_nd w=1 l=10", (1, 0.5, 0)),
        ("sky130_fd_pr__cap_mim_m3_1 w=5 l=5", (1, 0)),
    ]
    assert "slot text" not in assert_same_circuit(write, cards + bench(devices), "hsa", version)


class Expressions:
    """Random expressions that stay finite, for parameters or for B sources."""

    def __init__(self, mode, behavioral):
        self.random = random.Random(mode)
        self.more = ["int"] * (not behavioral and "ps" not in mode)
        self.behavioral = behavioral

    def number(self):
        return self.random.choice(["1", "2", "3", "0.5", ".25", "1.5e0", "700000u", "2e-3k", "1.25V", "0"])

    def atom(self, depth):
        choice = self.random.randrange(12) if depth > 0 else self.random.randrange(2)
        if choice < 2:
            names = ["a", "b", "c"] + ["v(n)"] * self.behavioral
            return self.random.choice(names) if choice else self.number()
        x, y, z = (self.expression(depth - 1) for _ in range(3))
        smooth = ["sin", "cos", "atan", "tanh", "abs", "asinh"]
        steps = ["floor", "ceil", "sgn", "nint"] + ["sqr", "arctan"] * (not self.behavioral) + self.more
        small = f"(2*tanh({x})-0.3)"
        return self.random.choice(
            [
                f"({x})",
                f"!({x})" if not self.behavioral else f"(!({x}))",
                f"{self.random.choice(smooth)}({x})",
                f"{self.random.choice(steps)}({x}+0.0137)",
                f"{self.random.choice(['sqrt', 'ln', 'log', 'log10', 'acosh'])}(1.1+abs({x}))",
                f"{self.random.choice(['exp', 'sinh', 'cosh', 'tan', 'asin', 'acos', 'atanh'])}(0.9*sin({x}))",
                f"({self.random.choice(['min', 'max'] + ['f'] * (depth == 1))}(({x}), ({y})))",
                f"{self.random.choice(['pow', 'pwr'])}({small}, {self.random.choice(['2', '3', '-1'])})",
                f"{small}{self.random.choice(['**', '^'])}{self.random.choice(['2', '3', '1.5', '-2', '2^2'])}",
                f"ternary_fcn({x}, {y}, {z})",
                f"({x} ? 0+({y}) : -2*({z}))",
                f"({x} ? ({y}) : a<b ? ({z}) : c)",
            ]
        )

    def expression(self, depth):
        text = self.random.choice(["", "", "-"]) + self.atom(depth)
        for _ in range(self.random.randrange(3)):
            operator = self.random.choice([*"+-+-**/%<>", "<=", ">=", "==", " !=", "&&", "||", "*-", "\\"])
            if operator == "*-":
                text += operator + self.random.choice(["2", "3**2", "a+1" if not self.behavioral else "a"])
            elif operator in "/%\\":
                text += ("/" if self.behavioral else operator) + self.random.choice(["0.7", "b", "(c-0.03)"])
            else:
                text += self.random.choice(["", " "]) + operator + self.atom(depth)
        return text


@pytest.mark.parametrize("mode", ["", "hsa", "lta", "psa", "kiltpsa"])
@pytest.mark.parametrize("behavioral", [False, True])
def test_random_expressions_equal_those_of_ngspice(write, version, mode, behavioral):
    expressions = Expressions(mode, behavioral)
    # `b` varies, so that the tape is run as well as constants folded.
    cards = ".param a=1.37 b0=agauss(-2.9,1,1) b=b0 c=3.19\n.func f(x,y) {x*y-x}\nvn n 0 0.83\n"
    form = "b{0} n{0} 0 v={1}\n" if behavioral else "v{0} n{0} 0 {{{1}}}\n"
    cards += "".join(form.format(i, expressions.expression(2)) for i in range(150))
    assert_same_circuit(write, ".options reltol=1e-9\n" + cards, mode, version)


def samples(result, names):
    with (result.folder / "samples.csv").open() as table:
        return [[float(row[name]) for name in names] for row in csv.DictReader(table)]


def test_altering_in_place_equals_parsing_anew(ngcorner, write):
    cards = re.sub(r"(?m)^(t1|rt|o1|ro|u1|ru|e2) .*\n", "", (DECKS / "elements.cir").read_text())
    cards += ".param high0=gauss(1,0.1,1) high=high0\nvp p 0 pulse({high} 2 1n)\nrp p q {high*1k*(1+v(p))}\n"
    cards += "bq q 0 i=gauss(1m,0.1,1)*v(q)\n"
    nodes = [f"x1.{node}" for node in ("b", "l2", "e", "g", "f", "h", "qc", "s", "i")] + ["q"]
    cards += ".options reltol=1e-9\n.control\nop\n" + "".join(f"let d{i}=v({n})\n" for i, n in enumerate(nodes))
    cards += "ac lin 1 1meg 1meg\n" + "".join(f"let a{i}=real(v({n}))\n" for i, n in enumerate(nodes)) + ".endc\n"
    names = [f"{kind}{i}" for kind in "da" for i in range(len(nodes))]
    deck = write("deck.cir", cards)
    fast = ngcorner("mc", deck, "-n", 4, "-j", 1)
    slow = ngcorner("mc", deck, "-n", 4, "-j", 1, "--reparse", output="slow")
    assert fast.report["simulator"]["path"] == "in_place", fast.stderr
    for ours, theirs in zip(samples(fast, names), samples(slow, names), strict=True):
        assert ours == pytest.approx(theirs, rel=1e-6, abs=1e-12)


JOINT = """\
* Draws in parameters, arguments, functions, models and B sources, and under m
.param fresh=agauss(0,1,1) source=aunif(0,2) held=source
.func twice(x) {x+x}
.model shared r rsh={gauss(1,0.1,1)}
.subckt cell p q k=0
.param own=limit(0,1) kept=own
.model local r rsh={1+0.1*own+0.1*k}
i1 0 p 1
r1 p 0 local l=1 w=1
b1 q 0 v=fresh+own+kept+kept+k
.ends
v1 n0 0 {fresh+held}
v2 n1 0 {twice(fresh)-held}
x1 n2 n3 cell k={fresh}
x2 n4 n5 cell k={held} m=4
i1 0 n6 1
r1 n6 0 shared l=1 w=1
i2 0 n7 1
r2 n7 0 shared l=2 w=1
"""


@pytest.mark.slow
def test_the_joint_distribution_is_that_of_ngspice(ngcorner, write):
    count, names = 1000, [f"y{i}" for i in range(8)]
    body = "op\n" + "".join(f"let y{i}=v(n{i})\n" for i in range(8)) + f"print {' '.join(names)}\n"
    write(".spiceinit", "set num_threads=1\n")
    loop = f".control\nsetseed 1\nrepeat {count}\nreset\n{body}destroy all\nend\n.endc\n"
    output = harness.ngspice(write("loop.cir", JOINT + loop))
    theirs = [harness.printed(output, name) for name in names]
    result = ngcorner("mc", write("deck.cir", f"{JOINT}.control\n{body}.endc\n"), "-n", count, "-j", 1)
    ours = list(zip(*samples(result, names), strict=True))
    error = 4 * math.sqrt(2 / count)
    for i in range(len(names)):
        assert statistics.stdev(ours[i]) == pytest.approx(statistics.stdev(theirs[i]), rel=error / math.sqrt(2))
        for j in range(i):
            expected = statistics.correlation(theirs[i], theirs[j])
            assert statistics.correlation(ours[i], ours[j]) == pytest.approx(expected, abs=error)


def test_alterparam_works_on_the_open_deck(write):
    cards = ".param k=2 r={k*500}\nv1 a 0 {-k**2}\nr1 a b {r}\nb1 b 0 i=v(b)*1m+k*1u\n"
    cards += ".if (k>2)\nr2 b 0 1k\n.endif\n"
    script = ".control\nop\nprint v(b)\nalterparam k=3\nreset\nop\nprint v(b)\n.endc\n"
    original = write("original.cir", "*\n" + cards + script)
    flat = write("flat.cir", flatten(original, "alterparam=k") + script)
    expected = harness.printed(harness.ngspice(original), "v(b)")
    assert len(set(expected)) == 2
    assert harness.printed(harness.ngspice(flat), "v(b)") == pytest.approx(expected)
