"""Named measures against closed forms, measures of parameters, and which measures a run shows."""

import cmath
import csv
import math

import harness
import pytest


def nominals(ngcorner, deck, *options, **measures):
    named = [word for name, text in measures.items() for word in ("--measure", f"{name}={text}")]
    result = ngcorner("inspect", deck, "-j", 1, *named, *options)
    assert result.status == 0, result.stderr
    return {name: measure["nominal"] for name, measure in result.report["measures"].items()}, result


def words(text):
    return " ".join(text.split())


def root(function, low, high):
    """By bisection on a logarithmic axis."""
    sign = function(low) > 0
    for _ in range(100):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if (function(middle) > 0) == sign else (low, middle)
    return low


def poles(gain, *frequencies, sweep="dec 10 1 1g", control=""):
    """A deck in which v(out) = gain / prod(1 + j f / frequency)."""
    lines = ["* poles", f".param a={gain}", "vin in 0 dc 0 ac 1", "e0 n0 0 in 0 {a}"]
    for i, frequency in enumerate(frequencies):
        after = "out" if i + 1 == len(frequencies) else f"n{i + 1}"
        lines += [f"r{i} n{i} m{i} 1", f"c{i} m{i} 0 {1 / (2 * math.pi * frequency)!r}"]
        lines += [f"e{i + 1} {after} 0 m{i} 0 1"]
    return "\n".join([*lines, ".control", control, f"ac {sweep}", ".endc", ".end", ""])


def loop_figures(gain, *frequencies):
    def size(f):
        return abs(gain) / math.prod(math.hypot(1, f / pole) for pole in frequencies)

    def phase(f):
        return -sum(math.degrees(math.atan(f / pole)) for pole in frequencies)

    unity = root(lambda f: size(f) - 1, 1, 1e9)
    return {
        "gain": 20 * math.log10(abs(gain)),
        "bw": root(lambda f: size(f) - abs(gain) / math.sqrt(2), 1e-3, 1e9),
        "ugf": unity,
        "pm": 180 + phase(unity),
        "gm": -20 * math.log10(size(root(lambda f: phase(f) + 180, 1, 1e9))),
    }


LOOP = {
    "gain": "dc_gain(v(out))",
    "bw": "bandwidth(v(out))",
    "ugf": "unity_gain_frequency(v(out))",
    "pm": "Phase_Margin(V(out))",
    "gm": "gain_margin(v(out))",
}


@pytest.mark.parametrize(
    ("gain", "frequencies", "control"),
    [
        (1e4, (100, 2e6, 3e7), ""),
        (-1e4, (100, 2e6, 3e7), "set units=degrees"),
        (1e6, (2, 5e6, 3e7), ""),  # the sweep starts near the first pole
        (-1e5, (1e3, 1e4, 1e5, 2e5, 3e5, 4e5), ""),  # more than a whole turn at the crossover
    ],
)
def test_a_loop_of_poles(ngcorner, write, gain, frequencies, control):
    values, result = nominals(ngcorner, write("loop.cir", poles(gain, *frequencies, control=control)), **LOOP)
    expected = loop_figures(gain, *frequencies)
    assert values["gain"] == pytest.approx(expected["gain"], abs=1e-6)
    for name in ("bw", "ugf"):
        assert values[name] == pytest.approx(expected[name], rel=5e-4)
    for name in ("pm", "gm"):
        assert values[name] == pytest.approx(expected[name], abs=0.03)
    assert [measure["unit"] for measure in result.report["measures"].values()] == ["dB", "Hz", "Hz", "deg", "dB"]
    assert "warning" not in result.stderr


def test_slopes_are_smooth_across_the_grid(ngcorner, write):
    """With straight lines between the points, these slopes would be off by several percent."""
    gains = [1e4 * 1.06**k for k in range(14)]
    deck = write("loop.cir", poles(1e4, 100, 2e6, 3e7, sweep="dec 10 1 1g"))
    options = ["--range", "a=" + ",".join(map(repr, gains)), "--measure", "pm=" + LOOP["pm"], "-j", 1]
    result = ngcorner("corners", deck, *options)
    margins = [corner["values"]["pm"] for corner in result.report["corners"]][-len(gains) :]
    exact = [loop_figures(gain, 100, 2e6, 3e7)["pm"] for gain in gains]
    for k in range(len(gains) - 1):
        assert margins[k + 1] - margins[k] == pytest.approx(exact[k + 1] - exact[k], rel=0.008)


PLL = """* two integrators, a zero at 100 kHz and a pole at 10 MHz
vin in 0 dc 0 ac 1
g1 0 a in 0 1
c1 a 0 {1/(2*3.141592653589793*1e5)}
r1 a 0 1e12
b1 b 0 v=v(a)+v(in)
g2 0 c b 0 1
c2 c 0 {1/(2*3.141592653589793*1e6)}
r2 c 0 1e12
e3 d 0 c 0 -1
r3 d out 1
c3 out 0 {1/(2*3.141592653589793*1e7)}
.ac dec 20 100 1g
.end
"""


def test_a_loop_that_starts_at_180_degrees_keeps_its_sign(ngcorner, write):
    def loop(f):
        return (1 + 1e5 / (1j * f)) * 1e6 / (1j * f) / (1 + 1j * f / 1e7)

    values, result = nominals(ngcorner, write("pll.cir", PLL), **LOOP)
    unity = root(lambda f: abs(loop(f)) - 1, 1e3, 1e9)
    assert values["pm"] == pytest.approx(180 + math.degrees(cmath.phase(loop(unity))), abs=0.01)
    assert values["gain"] is values["bw"] is values["gm"] is None
    assert "starts where the gain is still flat" in words(result.stderr)


def test_the_bandwidth_of_a_pass_band_lies_between_its_edges(ngcorner, write):
    deck = "* rlc\nv1 in 0 dc 0 ac 1\nl1 in a 1m\nc1 a out 10n\nr1 out 0 100\n.ac dec 200 1k 1meg\n.end\n"
    values, _ = nominals(ngcorner, write("rlc.cir", deck), bw="bandwidth(out)", wide="bandwidth(vdb(out), 10dB)")
    assert values["bw"] == pytest.approx(100 / (2 * math.pi * 1e-3), rel=1e-4)
    assert values["wide"] == pytest.approx(3 * 100 / (2 * math.pi * 1e-3), rel=1e-4)


STEPS = """* an RC of 1 us, and a series RLC with a damping of 0.3 at 1e6 rad/s
.param delay=2u
vdd vdd 0 pwl(0 0 1n 1)
vin in 0 pulse(0.5 1.5 {delay} 1p 1p 40u 100u)
r1 in rc {agauss(1k, 30, 3)}
c1 rc 0 1n
r2 in a 600
l2 a ring 1m
c2 ring 0 1n
r3 in clamp 1k
.options reltol=1e-6
.tran 20n 80u
.end
"""


def test_step_responses(ngcorner, write):
    values, result = nominals(
        ngcorner,
        write("steps.cir", STEPS),
        settle="settling_time(v(rc))",
        fine="settling_time(v(rc), 0.1%)",
        falling="settling_time(v(rc), band=50mV, edge=2)",
        timed="settling_time(v(rc), from={delay/2}, to=30us, final=1.5)",
        ringing="settling_time(v(ring), 2%)",
        slew="slew_rate(v(rc))",
        middle="slew_rate(v(rc), low=20%, high=80%, edge=2)",
        over="overshoot(v(ring))",
        none="overshoot(v(rc))",
        square="overshoot(v(clamp))",
    )
    damped = math.sqrt(1 - 0.3**2)

    def error(t):
        return abs(math.exp(-0.3 * t) * math.sin(damped * t + math.acos(0.3)) / damped)

    last = max(k / 100 for k in range(3000) if error(k / 100) > 0.02)
    assert values == pytest.approx(
        {
            "settle": 1e-6 * math.log(100),
            "fine": 1e-6 * math.log(1000),
            "falling": 1e-6 * math.log(20),
            "timed": 1e-6 * (1 + math.log(100)),
            "ringing": 1e-6 * root(lambda t: error(t) - 0.02, last, last + 0.01),
            "slew": 0.8 / (1e-6 * math.log(9)),
            "middle": 0.6 / (1e-6 * math.log(4)),
            "over": 100 * math.exp(-math.pi * 0.3 / damped),
            "none": 0,
            "square": 0,
        },
        rel=3e-4,
        abs=1e-9,
    )
    units = {name: measure["unit"] for name, measure in result.report["measures"].items()}
    assert (units["settle"], units["slew"], units["over"]) == ("s", "V/s", "%")
    assert "warning" not in result.stderr


def test_a_step_that_has_not_settled_has_no_settling_time(ngcorner, write):
    values, result = nominals(
        ngcorner, write("steps.cir", STEPS), early="settling_time(v(rc), to=5u)", slew="slew_rate(v(rc))"
    )
    assert values["early"] is None
    assert "has settled well before" in words(result.stderr)


def test_a_load_step_is_timed_from_its_current_source(ngcorner, write):
    deck = "* load\nv1 in 0 1\nr1 in out 1k\nc1 out 0 1n\ni1 out 0 pulse(0 100u 3u 1p 1p 1 2)\n.tran 20n 20u\n.end\n"
    values, _ = nominals(ngcorner, write("load.cir", deck), settle="settling_time(v(out), band=1m)")
    assert values["settle"] == pytest.approx(1e-6 * math.log(100), rel=1e-3)


WAVES = """* a tone with 3 % of its third harmonic and 4 % of its fifth
.param f=1.234k
v1 in 0 sin(0 1 {f})
b1 out 0 v=0.7 + v(in) + 0.03*sin(6*pi*f*time) + 0.04*sin(10*pi*f*time)
b2 spiky 0 v=v(in) + 0.5*sin(14*pi*f*time)
b3 dead 0 v=1 + 1e-9*v(in)
.tran 0.5u 6m
"""


def test_frequency_and_distortion(ngcorner, write):
    values, _ = nominals(
        ngcorner,
        write("waves.cir", WAVES + ".end\n"),
        f="frequency(v(out))",
        half="frequency(v(in), level=0.5, from=0) / 2",
        spiky="frequency(v(spiky))",
        dead="frequency(v(dead))",
        thd="thd(v(out))",
        given="thd(v(out), 1.234kHz)",
        slow="thd(v(out), 10)",
        after="thd(v(out), {f})",
    )
    assert values.pop("spiky") is values.pop("dead") is values.pop("slow") is None
    assert values["f"] == pytest.approx(1234, rel=1e-7)
    assert values == pytest.approx({"f": 1234, "half": 617, "thd": 5, "given": 5, "after": 5}, rel=1e-4)


def test_a_four_card_gives_what_ngspice_prints(ngcorner, write):
    deck = write("four.cir", WAVES + ".four 1.234k v(out) v(spiky)\n.end\n")
    values, result = nominals(ngcorner, deck)
    printed = [float(line.split("THD:")[1].split()[0]) for line in harness.ngspice(deck).splitlines() if "THD:" in line]
    assert values == pytest.approx({"thd_out": printed[0], "thd_spiky": printed[1]}, rel=1e-5)
    assert result.report["measures"]["thd_out"]["unit"] == "%"


NOISY = "* rc\nv1 in 0 dc 0 ac 1\nr1 in out 10k\nc1 out 0 1n\n"
THERMAL = math.sqrt(4 * 1.380649e-23 * 300.15 * 1e4)


@pytest.mark.parametrize(
    ("cards", "output"),
    [
        (".noise v(out) v1 dec 10 10 10meg", ""),
        (".options sqrnoise\n.noise v(out) v1 dec 10 10 10meg", ""),
        (".op", "v(out), "),
    ],
)
def test_noise_at_a_frequency(ngcorner, write, cards, output):
    deck = write("noise.cir", f"{NOISY}{cards}\n.end\n")
    values, _ = nominals(ngcorner, deck, out=f"noise({output}23kHz)", referred=f"input_noise({output}1MHz)")
    rolled_off = THERMAL / math.hypot(1, 23e3 * 2 * math.pi * 1e-5)
    assert values == pytest.approx({"out": rolled_off, "referred": THERMAL}, rel=2e-4)


@pytest.mark.parametrize(
    ("deck", "option", "measure"),
    [
        (poles(1e4, 100, 2e6, 3e7), "a=5e3:2e4", "phase_margin(v(out))"),
        (STEPS, "delay=1u:2u", "settling_time(v(rc))"),
        (WAVES + ".end\n", "f=1k:2k", "thd(v(spiky) + v(in) * {f/1k})"),
    ],
)
def test_plain_ngspice_computes_a_named_measure_from_the_corner_deck(ngcorner, write, deck, option, measure):
    options = ["--range", option, "--measure", f"y={measure}", "--spec", "y>=0", "--first-order", "-j", 1]
    result = ngcorner(write("deck.cir", deck), *options)
    worst = result.report["measures"]["y"]["min"]["worst"]
    assert worst["value"] < result.report["measures"]["y"]["nominal"]
    assert harness.replay(result.folder / worst["corner"], "y") == pytest.approx(worst["value"], rel=1e-6)


def test_a_named_measure_takes_a_vector_of_the_script(ngcorner, write):
    deck = poles(1e4, 100, 2e6, 3e7).replace(".endc", "let t = v(out) / 2\nac dec 3 1 10\nop\n.endc")
    values, _ = nominals(ngcorner, write("loop.cir", deck), pm="phase_margin(t)", first="dc_gain(ac1.v(out))")
    assert values == pytest.approx({"pm": loop_figures(5e3, 100, 2e6, 3e7)["pm"], "first": 80}, abs=0.02)


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ("phase_margn(v(out))", "did you mean 'phase_margin'?"),
        ("phase_margin(vdb(out))", "has no phase"),
        ("phase_margin()", "needs a signal"),
        ("phase_margin(v(out)", "cannot be read"),
        ("bandwidth(v(out), dorp=1)", "KEY=VALUE, once each, for: drop"),
        ("bandwidth(v(out), 3V)", "drop is in dB"),
        ("overshoot(v(out))", "needs a tran analysis"),
        ("noise(1k)", "no noise analysis"),
    ],
)
def test_a_wrong_call_names_its_cause(ngcorner, write, measure, message):
    result = ngcorner("inspect", write("loop.cir", poles(10, 100)), "--measure", f"y={measure}")
    assert result.status == 2
    assert message in words(result.stderr)


SIZED = """* parameters
.param w=4u l=0.5u c=2p vdd=2 r={agauss(1k, 30, 3)}
.func double(x) {2*x}
v1 in 0 {vdd}
r1 in out {r}
r2 out 0 1k
.csparam gate={w*l}
.control
op
print gate
echo $&gate
.endc
.end
"""


def test_a_measure_may_read_parameters_and_be_made_of_them_alone(ngcorner, write):
    deck = write("sized.cir", SIZED)
    measures = {"area": "double(w*l) + pow(c,1)/2m", "braced": "{w/l}", "power": "-vdd*i(v1)", "mixed": "c*v(out)"}
    values, _ = nominals(ngcorner, deck, **measures)
    expected = {"gate": 2e-12, "area": 4e-12 + 1e-9, "braced": 8, "power": 2e-3, "mixed": 2e-12}
    assert values == pytest.approx(expected, rel=1e-12, abs=0)
    result = ngcorner(deck, "--range", "w=2u:8u", "--measure", "area=w*l", "--only", "area", "-j", 1)
    worst = result.report["measures"]["area"]["max"]["worst"]
    assert worst["value"] == pytest.approx(4e-12, abs=0)
    assert harness.replay(result.folder / worst["corner"], "area") == pytest.approx(4e-12, abs=0)


AUTHOR = """* one result, two helpers and a copy; and a second analysis
v1 in 0 dc 1 ac 1
r1 in out {agauss(1k, 30, 3)}
c1 out 0 100n
r2 out 0 1meg
.control
let all_fc = vector(5)
let run = 0
dowhile run < 5
  op
  let idle = i(v1)
  let dc = v(out)
  let drop = 1 - dc
  print dc
  ac dec 40 10 100k
  meas ac top max vdb(out)
  let level = top - 3
  meas ac fc when vdb(out)=level
  let all_fc[run] = fc
  let run = run + 1
  reset
end
.endc
.end
"""


def test_results_lead_and_helpers_and_copies_fold(ngcorner, write):
    result = ngcorner(write("author.cir", AUTHOR), "-j", 1)
    measures = result.report["measures"]
    assert {name for name in measures if measures[name].get("helper")} == {"top", "level"}
    assert {name: m["copy_of"] for name, m in measures.items() if "copy_of" in m} == {"all_fc": "fc"}
    assert measures["all_fc"]["min"]["worst"]["corner"] == measures["fc"]["min"]["worst"]["corner"]
    rows = {line.split()[0] for line in result.stdout.splitlines() if line.strip()}
    assert {"idle", "dc", "drop", "fc"} <= rows
    assert not {"top", "level", "all_fc"} & rows


def test_values_from_different_draws_or_branches_are_no_copies(ngcorner, write):
    control = "alter r2 = 1k + sgauss(0)\nop\nlet a = v(out)\nalter r2 = 1k + sgauss(0)\nop\nlet b = v(out)\n"
    control += "let x = 0\nlet y = 0\nif b > 0.6\nlet x = 1\nend\nif b > 0.7\nlet y = 1\nend"
    deck = f"* two\nv1 in 0 1\nr1 in out 1k\nr2 out 0 1k\n.control\n{control}\n.endc\n.end\n"
    _, result = nominals(ngcorner, write("two.cir", deck))
    assert not any("copy_of" in measure for measure in result.report["measures"].values())


def test_only_limits_the_run_to_the_named_measures_and_their_analyses(ngcorner, write):
    deck = write("author.cir", AUTHOR)
    result = ngcorner("mc", deck, "-n", 5, "-j", 1, "--only", "dr*,idle", "--spec", "fc>=1k", "--spec", "drop<=1")
    assert result.status == 0
    assert list(result.report["measures"]) == ["idle", "drop"]
    assert "the specs on fc are not checked" in result.stderr
    with (result.folder / "samples.csv").open() as file:
        assert "fc" not in next(csv.reader(file))
    script = ngcorner("inspect", deck, "--only", "drop").report["problem"]["testbenches"][0]["script"]
    assert script["analyses"] == ["op"]
    assert "did you mean 'level'?" in words(ngcorner(deck, "--only", "levle").stderr)


PLOTS = """* measures nothing
vin in 0 dc 0 ac 1 pulse(0 1 1u 1p 1p 20u 50u)
r1 in y {agauss(1k, 30, 3)}
c1 y 0 1n
.control
ac dec 20 100 100meg
let g = db(v(y))
plot g title 'gain'
tran 20n 15u
wrdata step.txt v(in) v(y)
.endc
.end
"""


def test_inspect_and_init_propose_measures_of_what_a_deck_shows(ngcorner, write, tmp_path):
    deck = write("plots.cir", PLOTS)
    result = ngcorner("inspect", deck)
    proposals = result.report["proposals"]
    assert "measures" not in result.report
    assert "warning" not in result.stderr
    assert "--measure 'bandwidth=bandwidth(v(y))'" in result.stdout
    assert proposals["bandwidth"]["nominal"] == pytest.approx(1e6 / (2 * math.pi), rel=1e-4)
    assert proposals["settling"]["nominal"] == pytest.approx(1e-6 * math.log(100), rel=1e-3)
    assert not {"ugf", "pm", "gm"} & set(proposals)
    assert not any("v(in)" in proposal["definition"] for proposal in proposals.values())
    assert ngcorner("init", deck, output="plots.yaml").status == 0
    assert list(ngcorner("inspect", tmp_path / "plots.yaml").report["measures"]) == list(proposals)


@pytest.mark.parametrize("shown", ["setplot new\nplot all.y", "save v(y)\nwrite all.raw"])
def test_a_signal_that_is_saved_or_plotted_after_the_loop_is_proposed(ngcorner, write, shown):
    deck = PLOTS.split(".control")[0] + f".control\ntran 20n 15u\n{shown}\n.endc\n.end\n"
    proposals = ngcorner("inspect", write("plots.cir", deck)).report["proposals"]
    assert proposals["final"]["nominal"] == pytest.approx(1, rel=1e-5)


MIRRORS = """* square-law mirrors, whose Vdsat is sqrt(2 I / (kp w / l)) = 0.2 V
.model n nmos level=1 vto=0.5 kp=100u
.model p pmos level=1 vto=-0.5 kp=100u
.subckt pair a b vdd
mn1 gn gn 0 0 n w=10u l=1u
mn2 a gn 0 0 n w=10u l=1u
mp1 gp gp vdd vdd p w=10u l=1u
mp2 b gp vdd vdd p w=10u l=1u
i1 vdd gn 20u
i2 gp 0 20u
.ends
vdd vdd 0 1.8
va a 0 dc 0.5 ac 1
vb b 0 1.2
xdut a b vdd pair
m9 vdd a 0 0 n w=1u l=1u
"""


@pytest.mark.parametrize("cards", [".op", ".tran 1n 5n", ".control\nac dec 1 1 10\nalter va = 0\nop\n.endc"])
def test_saturation_makes_a_spec_of_each_transistor(ngcorner, write, cards):
    deck = write("mirrors.cir", f"{MIRRORS}{cards}\n.end\n")
    result = ngcorner(deck, "--saturation", "xdut.*>=250mV", "--range", "vdd=1.6:2", "-j", 1)
    measures = result.report["measures"]
    margins = {"mn1": 0.5, "mn2": 0.3, "mp1": 0.5, "mp2": 0.4}
    assert {name: m["nominal"] for name, m in measures.items()} == pytest.approx(
        {f"saturation(xdut.{name})": margin for name, margin in margins.items()}, abs=1e-4
    )
    assert result.status == 1
    worst = measures["saturation(xdut.mp2)"]["min"]
    assert (worst["limit"], worst["worst"]["value"]) == pytest.approx((0.25, 0.2), abs=1e-4)
    assert harness.replay(result.folder / worst["worst"]["corner"], "saturation(xdut.mp2)") == pytest.approx(0.2, abs=1e-4)
    assert "xdut.mp2" in result.stdout
    assert "xdut.mn1" not in result.stdout.split("Operating points")[0]


def test_a_saturation_pattern_that_matches_nothing_lists_the_transistors(ngcorner, write):
    result = ngcorner("inspect", write("mirrors.cir", MIRRORS + ".op\n.end\n"), "--saturation", "xamp.*>=0.1")
    assert result.status == 2
    assert "it has xdut.mn1, xdut.mn2" in words(result.stderr)
