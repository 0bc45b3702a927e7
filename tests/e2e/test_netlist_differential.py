"""Generated decks mean the same to ngcorner as to the ngspice at hand, whichever release that is.

Each deck mixes what releases and modes read differently: suffixes, scopes, multipliers, bins on their edges,
a node named gnd, conditions and includes. ngspice simulates the original and the flat deck.
"""

import random

import pytest
from test_netlist import assert_same_circuit, flatten, version  # noqa: F401 (a fixture)

EDGES = [0.5, 1, 2, 5]  # of the bins, in microns


def bins(name):
    cards, count = "", 0
    for lmin, lmax in zip(EDGES, EDGES[1:]):
        for wmin, wmax in zip(EDGES, [*EDGES[1:-1], 100]):
            count += 1
            limits = f"lmin={lmin}e-6 lmax={lmax}e-6 wmin={wmin}e-6 wmax={wmax}e-6"
            cards += f".model {name}.{count} nmos level=54 version=4.8 {limits} vth0={0.2 + 0.05 * count:.2f}\n"
    return cards


class Deck:
    """Every part hangs on a node of its own with a current into it, so one wrong value shows in a voltage."""

    def __init__(self, mode, seed):
        self.random = random.Random(f"{mode} {seed}")
        self.keyword = "" if "hs" in mode else "params: "  # in hs mode ngspice stumbles over it
        self.pick = self.random.choice
        self.cells = []  # the subcircuits so far, each with the ports p and gnd or q

    def resistance(self):
        return self.pick(["1k", "2.2K", "0.0033meg", "4.7e3", "1500ohm", "2e6m", "0.68e-2Meg", "1e-6g", "3e9u"])

    def capacitance(self):
        return self.pick(["1p", "2.2pF", "500f", "1e-3n", "0.003nf", "4e-12aF", "7e-13a"])

    def value(self, names):
        a, b = self.pick(names), self.pick(names)
        form = self.pick([self.resistance(), f"{a}*1k", f"({a}+{b})*470", f"mix({a},{b})*1k", f"{a}>{b}?1k:3k",
                          f"gauss({a}*1k,0.1,2)", f"agauss(2k,{a}*50,1)", f"1k*{a}**2/{b}"])  # fmt: skip
        return self.pick(["{%s}", "'%s'"]) % form

    def size(self):
        length, fingers = self.pick([0.5, 0.7, 1, 2, 3]), self.pick([1, 1, 2, 4])
        return f"l={length}u w={self.pick([0.5, 1, 1.3, 2, 4]) * fingers:g}u nf={fingers}"

    def part(self, tag, a, b, names):
        multiplier = self.pick(["", "", " m=2"])
        choices = [
            f"r{tag} {a} {b} {self.resistance()}{multiplier}",
            f"r{tag} {a} {b} {self.value(names)}{self.pick(['', ' tc1=1m', ' tc1=2m tc2=1u'])}",
            f"r{tag} {a} {b} 3k\nc{tag} {a} {b} {self.pick(['%s', '{%s}']) % self.capacitance()}{multiplier}",
            f"r{tag} {a} {b} 5k\nb{tag} {a} {b} i=v({a})*{self.pick(names)}/4k",
            f"r{tag} {a} {b} 5k\ng{tag} {a} {b} {a} {b} {{{self.pick(names)}*0.1m}}",
            f"r{tag} {a} {b} r={{2k*(1+0.1*v({a})*{self.pick(names)})}}",
            f"r{tag} {a} {b} 90k\nd{tag} {a} {b} junction area={{{self.pick(names)}}}",
            f"r{tag} {a} {b} 90k\nm{tag} {a} {a} {b} {b} shared {self.size()}",
            f"r{tag} {a} {b} 90k\nx{tag} {a} {b} fet {self.size()}{multiplier}",
            f".if ({self.pick(names)} > 1.5)\nr{tag} {a} {b} 1k\n.else\nr{tag} {a} {b} 2k\n.endif",
        ]
        if self.cells and self.random.random() < 0.45:
            argument = self.pick(["", " k=2.5", f" k={{{self.pick(names)}+1}}", f" {self.keyword}k=0.8"])
            return f"x{tag} {a} {b} {self.pick(self.cells)}{argument}{multiplier}\n"
        return self.pick(choices) + "\n"

    def cell(self):
        name, low = f"cell{len(self.cells)}", self.pick(["q", "q", "gnd"])
        text = f".subckt {name} p {low} {self.pick(['', self.keyword])}k=1.2\n.param own={{k*{self.pick(['2', 'a'])}}}\n"
        text += self.part("1", "p", "mid", ["k", "own", "a"]) + self.part("2", "mid", low, ["k", "own", "b"])
        self.cells.append(name)
        return text + ".ends\n"

    def library(self):
        fet = ".subckt fet d s l=1u w=1u nf=1\nm1 d d s s local l={l} w={w} nf={nf}\n" + bins("local") + ".ends\n"
        return fet + bins("shared") + ".model junction d is=1e-13\n" + "".join(self.cell() for _ in range(3))

    def top(self):
        text = f".options reltol=1e-9\n.temp {self.pick([27, 60])}\n.func mix(x,y) {{x+y/2}}\n"
        text += ".param a=1.3 b={a*1.5}\nvlow low 0 0.1\n"
        for i in range(12):
            text += f"i{i} 0 n{i} dc 20u ac 1u\n" + self.part(f"t{i}", f"n{i}", self.pick(["0", "gnd", "low"]), "ab")
        return text


@pytest.mark.parametrize("mode", ["", "hsa", "ps", "ltpsa"])
@pytest.mark.parametrize("seed", range(4))
def test_a_generated_deck_is_read_as_ngspice_reads_it(write, version, mode, seed):  # noqa: F811
    deck = Deck(mode, seed)
    library = deck.library()
    write("cells.inc", library)
    write("cells.lib", f".lib other\n.param a=9\n.endl\n.lib tt\n{library}.endl\n")
    ways = [library, ".include cells.inc\n"] + [".lib cells.lib tt\n"] * ("ps" not in mode)
    parts = [deck.pick(ways), deck.top()]
    deck.random.shuffle(parts)
    assert_same_circuit(write, "".join(parts), mode, version)


@pytest.mark.parametrize("mode", ["", "hsa"])
def test_a_range_on_an_edge_takes_the_bin_that_its_number_would(write, version, mode):  # noqa: F811
    fet = ".subckt fet d l=1u w=1u nf=1\nm1 d d 0 0 local l={l} w={w} nf={nf}\n" + bins("local") + ".ends\n"
    words = [f"behavior={mode}", f"version={version}"]
    ranged = write("ranged.cir", f"*\n{fet}x1 a fet l=0.7u w=3u nf=2\n")
    for length, width in [(1, 2), (2, 4), (0.5, 1), (1, 3), (3, 2), (5, 4)]:
        edited = write("edited.cir", f"*\n{fet}x1 a fet l={length}e-6 w={width}e-6 nf=2\n")
        ours = flatten(ranged, *words, f"range=x1.l={length}e-6", f"range=x1.w={width}e-6")
        theirs = flatten(edited, *words)
        assert [line for line in ours.splitlines() if line[0] != "*"] == [
            line for line in theirs.splitlines() if line[0] != "*"
        ]
