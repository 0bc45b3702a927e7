"""Control scripts, .meas cards and --measure on circuits with closed-form answers."""

import csv
import math

import harness
import pytest

# v(out) = vdd r2 / (r1 + r2), with a time constant of 0.5 ms and v(out) = 1 at nominal.
CIRCUIT = """* divider
.param vdd=2 rtop=1k
v1 in 0 dc {vdd} ac 1
r1 in out {rtop}
r2 out 0 {agauss(1k, 30, 3)}
c1 out 0 1u
vs step 0 pulse(0 1 0 1n 1n 1 2)
r3 step rc {agauss(1k, 30, 3)} tc1=0.01
c2 rc 0 1u
r4 rc 0 1e15
"""
RISE = 1e-3 * math.log(2)


@pytest.fixture
def deck(write):
    def write_deck(control="", cards="", circuit=CIRCUIT):
        block = f".control\n{control}\n.endc\n" if control else ""
        return write("deck.cir", f"{circuit}{cards}\n{block}.end\n")

    return write_deck


def nominals(result):
    assert result.status == 0, result.stderr
    return {name: measure["nominal"] for name, measure in result.report["measures"].items()}


def rows(result):
    with (result.folder / "samples.csv").open() as file:
        return list(csv.DictReader(file))


def check_corner(ngcorner, path, name, *options):
    """The worst low value, which plain ngspice must give for the corner deck too."""
    result = ngcorner(path, "--spec", f"{name}>=-1e9", "-j", 1, *options, output="worst")
    assert result.status in (0, 3), result.stderr
    worst = result.report["measures"][name]["min"]["worst"]
    assert harness.replay(result.folder / worst["corner"], name) == pytest.approx(worst["value"], rel=1e-5)
    return worst["value"]


SCRIPTS = {
    "straight": (
        "op\nlet k = 3\nlet half = v(out) / 2\nlet half = half * k\nprint v(in, out) k\necho $&v(in)",
        {"half": 1.5, "v(in,out)": 1, "v(in)": 2},
    ),
    "array": (
        """let n = 20
        let run = 0
        set curplot = new
        set scratch = $curplot
        let all_out = unitvec(n)
        let sum = 0
        dowhile run < n
          op
          set dt = $curplot
          setplot $scratch
          let all_out[run] = {$dt}.v(out)
          let sum = sum + all_out[run]
          let milli = 1000 * all_out[run]
          let so_far = mean(all_out)
          destroy $dt
          reset
          let run = run + 1
        end
        let average = mean(all_out)
        print average sum""",
        {"all_out": 1, "milli": 1000},
    ),
    "sweep": (
        """let out_at = vector(3)
        repeat 50
          let k = 0
          foreach supply 1 2 4
            alter v1 dc = $supply
            op
            let out_at[k] = v(out)
            let k = k + 1
          end
          let span = vecmax(out_at) - vecmin(out_at)
          reset
        end""",
        {"out_at_1": 0.5, "out_at_2": 1, "out_at_3": 2, "span": 1.5},
    ),
    "alterparam": (
        """op
        let before = v(out)
        alterparam vdd = 4
        reset
        op
        let ratio = v(out) / op1.before""",
        {"before": 1, "ratio": 2},
    ),
    "bisection": (
        """let low = 0
        let high = 8
        let mid = 0
        while high - low > 1e-7
          let mid = (low + high) / 2
          alter v1 = mid
          op
          if v(out) > 1.25
            let high = mid
          else
            let low = mid
          end
          destroy
        end""",
        {"low": 2.5, "high": 2.5, "mid": 2.5},
    ),
    "counted search": (
        """let supply = 1
        repeat 4
          alterparam vdd = $&supply
          reset
          op
          let supply = supply * 1.5 / v(out)
        end""",
        {"supply": 3},
    ),
    "break": (
        """let found = 0
        foreach supply 1 2 3 4 5
          alter v1 $supply
          op
          if v(out) < 0.6
            continue
          end
          let found = v(out)
          if found > 1.2
            break
          end
        end""",
        {"found": 1.5},
    ),
    "goto": (
        """let run = 0
        label again
        op
        if $sim_status = 1
          goto next
        end
        let vout = v(out)
        label next
        reset
        let run = run + 1
        if run < 100
          goto again
        end""",
        {"vout": 1},
    ),
    "variable under a condition": (
        """set supply = 3
        op
        if v(out) > 0.5
          set supply = 5
        end
        alter v1 = $supply
        op
        let vout = v(out)""",
        {"vout": 2.5},
    ),
    "walk along a waveform": (
        """dc v1 0 4 0.5
        let k = 0
        let total = 0
        while k < length(v(out))
          let total = total + v(out)[k]
          let k = k + 1
        end""",
        {"total": 9},
    ),
    "repeat for each point": (
        """dc v1 0 4 0.5
        let n = length(v(out))
        let k = 0
        let total = 0
        repeat $&n
          let total = total + v(out)[k]
          let k = k + 1
        end""",
        {"total": 9},
    ),
    "later loop over the plots": (
        """let k = 1
        repeat 5
          op
          reset
        end
        while k <= 5
          setplot op{$&k}
          let vout = v(out)
          let k = k + 1
        end""",
        {"vout": 1},
    ),
    "noise and tf": (
        """noise v(out) v1 dec 1 1m 10m
        setplot noise1
        let density = onoise_spectrum[0] * 1e9
        tf v(out) v1
        let rout = output_impedance_at_v(out)
        print transfer_function""",
        {"density": math.sqrt(4 * 1.38064852e-23 * 300.15 * 500) * 1e9, "rout": 500, "transfer_function": 0.5},
    ),
    "degrees and a constant's name": (
        """ac lin 1 318.309886 318.309886
        let radians = ph(v(out)) * c / 299792458
        set units = degrees
        let c = ph(v(out))""",
        {"radians": -math.pi / 4, "c": -45},
    ),
    "compose, define and alias": (
        """define gain(node) v(node) / v(in)
        alias solve op
        compose supplies values 2 6
        foreach supply $&supplies
          alter @v1[dc] = $supply
          solve
          let scaled{$supply} = gain(out) * $supply
        end""",
        {"scaled2": 1, "scaled6": 3},
    ),
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_gives_its_measures_and_its_corner_replays(ngcorner, deck, name):
    control, expected = SCRIPTS[name]
    path = deck(control, ".options reltol=1e-7")
    result = ngcorner("inspect", path)
    assert nominals(result) == pytest.approx(expected, rel=1e-5)
    assert result.report["warnings"] == []
    check_corner(ngcorner, path, list(expected)[-1], "--budget", 40)


def test_alterparam_and_reset_keep_the_sample(ngcorner, deck):
    samples = rows(ngcorner("mc", deck(SCRIPTS["alterparam"][0]), "-n", 20, "-j", 1))
    assert len({row["before"] for row in samples}) >= 20
    assert [float(row["ratio"]) for row in samples] == pytest.approx([2] * len(samples))


def test_draws_of_the_script_are_variables(ngcorner, deck):
    path = deck(
        """define agauss(nom, avar, sig) (nom + avar / sig * sgauss(0))
        define limit(nom, avar) (nom + ((sgauss(0) >= 0) ? avar : -avar))
        let run = 0
        dowhile run <= 100
          if run > 0
            alter va = agauss(1, 0.3, 3)
            let offset = 0.2 * sunif(0)
            alter vb = offset + 0 * sgauss(0)
            alter vc = limit(0, 0.05)
            let unused = sgauss(0)
          end
          op
          let total = v(top)
          let run = run + 1
        end""",
        circuit="* sum\nva a 0 1\nvb b a 0\nvc top b 0\n",
    )
    report = ngcorner("mc", path, "-n", 600, "--design", "lhs", "-j", 1).report
    assert report["variables"]["statistical"] == 3
    assert report["measures"]["total"]["std"] == pytest.approx(math.sqrt(0.01 + 0.04 / 3 + 0.0025), rel=0.06)
    assert check_corner(ngcorner, path, "total") < 0.6


def test_cards_follow_ranges_and_each_other(ngcorner, deck):
    path = deck(
        cards=""".param level=0.5 stop=3m
        .csparam twice={2*level}
        .tran 2u {stop}
        .meas tran rise when v(rc)='level' rise=1
        .meas tran both param='pow(rise, 2) / rise + stop'
        .meas tran after avg par('v(step) - v(rc) + level') from=rise to={stop}
        .meas dc none when v(out)=1""",
        control="run\nlet scaled = vecmax(v(step)) * twice",
    )
    result = ngcorner("inspect", path, "--range", "level=0.4:0.6")
    mean = (0.5 - math.exp(-3)) * 1e-3 / (3e-3 - RISE) + 0.5
    assert nominals(result) == pytest.approx({"rise": RISE, "both": RISE + 3e-3, "after": mean, "scaled": 1}, rel=2e-3)
    assert result.report["measures"]["rise"]["unit"] == "s"
    assert "no dc analysis" in result.stderr
    lowest = check_corner(ngcorner, path, "rise", "--range", "level=0.4:0.6")
    assert lowest == pytest.approx(-0.97e-3 * math.log(0.6), rel=1e-3)


def test_measure_options(ngcorner, deck):
    path = deck("ac dec 50 1 1meg\nmeas ac low find vm(out) at=1", ".tran 2u 2m")
    definitions = {
        "t": ("tran when v(rc)={vdd/4}", RISE),
        "drop": ("v(in)-v(out)", 1),
        "Gain": ("ac max vdb(out)", -6.0206),
        "mixed": ("low * drop / t", 0.5 / RISE),
        "1e3": ("vecmax(v(rc))", 1 - math.exp(-2)),
        "diff": ("tran min v(in,out)", 1),
    }
    options = [word for name, (text, _) in definitions.items() for word in ("--measure", f"{name}={text}")]
    expected = {"low": 0.5} | {name: value for name, (_, value) in definitions.items()}
    assert nominals(ngcorner("inspect", path, *options)) == pytest.approx(expected, rel=1e-3)
    for name in ("mixed", "1e3"):
        check_corner(ngcorner, path, name, *options, "--budget", 30)


@pytest.mark.parametrize(
    ("definition", "cause"),
    [
        ("tran avg v(out)", "needs a tran analysis"),
        ("v(out) +", "neither an expression"),
        ("ac biggest v(out)", "no function 'biggest'"),
        ("foo(v(out))", "no function foo()"),
        ("vdb(out)", "not one real number"),
    ],
)
def test_a_bad_measure_option_is_an_error(ngcorner, deck, definition, cause):
    result = ngcorner("inspect", deck("ac dec 2 1 1k"), "--measure", f"x={definition}")
    assert result.status == 2
    assert cause in result.stderr


def test_a_failed_meas_fails_what_rests_on_it(ngcorner, deck):
    control = "let trip = 7\ndc v1 0 2 0.1\nmeas dc trip when v(out)=0.999\nlet twice = 2 * trip\nlet top = v(out)[20]"
    samples = rows(ngcorner("mc", deck(control), "-n", 40, "-j", 1))
    reached = [float(row["top"]) > 0.999 for row in samples]
    assert True in reached and False in reached
    assert [row["trip"] != "" for row in samples] == reached
    assert [row["twice"] != "" for row in samples] == reached


def test_nothing_outlasts_a_sample(ngcorner, deck):
    path = deck(
        """op
        let cold = v(out) * e
        ac lin 1 1 1
        let angle = ph(v(out) * i)
        set temp = 127
        set units = degrees
        option gmin = 1e-9
        alter r1 = 3k
        op
        let e = v(out)""",
        circuit="* fixed\nv1 in 0 dc 2 ac 1\nr1 in out 1k\nr2 out 0 1k tc1=0.01\nvx x 0 {agauss(0, 1, 1)}\n",
    )
    for row in rows(ngcorner("mc", path, "-n", 5, "-j", 1)):
        assert [float(row[name]) for name in ("cold", "angle", "e")] == pytest.approx([math.e, math.pi / 2, 0.8])


def test_an_option_wins_over_a_value_that_the_script_sets(ngcorner, deck):
    circuit = "* warm\nv1 in 0 2\nr1 in out 1k\nr2 out 0 1k tc1=0.01\n"
    path = deck("set temp = 127\nop\nlet vout = v(out)", circuit=circuit)
    measure = ngcorner(path, "--range", "temp=27:227").report["measures"]["vout"]
    values = [measure["min"]["worst"]["value"], measure["nominal"], measure["max"]["worst"]["value"]]
    assert values == pytest.approx([1, 4 / 3, 1.5])
    path = deck("op\nset temp = 127\nop\nlet drift = v(out) - op1.v(out)", circuit=circuit)
    assert "changes 'temp' within a sample" in ngcorner("inspect", path, "--range", "temp=0:50").stderr


def test_a_doubtful_loop_names_the_option_that_settles_it(ngcorner, deck):
    path = deck("let k = 0\nwhile k < 6\nreset\nalter v1 = 2 + k % 2\nop\nlet vout = v(out)\nlet k = k + 1\nend")
    result = ngcorner("inspect", path)
    assert nominals(result) == pytest.approx({"vout": 1})
    assert "--loop none" in result.stderr
    assert nominals(ngcorner("inspect", path, "--loop", "none")) == pytest.approx({"vout_1": 1, "vout_2": 1.5})
    result = ngcorner("inspect", path, "--loop", "3")
    assert result.status == 2
    assert "they start at 14" in result.stderr


def test_errors_that_ngspice_goes_on_from_are_warnings(ngcorner, deck):
    result = ngcorner("inspect", deck("let a = b + 1\nfrobnicate\nend\nop\nlet c1 = (v(out)\nlet vout = v(out) $none"))
    assert nominals(result) == pytest.approx({"vout": 1})
    for line in (13, 14, 15, 17):
        assert f"deck.cir:{line}:" in result.stderr


def test_odd_node_names(ngcorner, deck):
    circuit = "* names\nv1 vdd! 0 {agauss(4, 1, 3)}\nr1 vdd! /a 1k\nr2 /a d<0> 1k\nr3 d<0> 3v 1k\nr4 3v 0 1k\n"
    path = deck('op\nlet a = v(vdd!) + v("/a") + v("d<0>") + v(3v)\ndc v1 0 4 1\nmeas dc b max v(/a)', circuit=circuit)
    assert nominals(ngcorner("inspect", path)) == pytest.approx({"a": 10, "b": 3})
    assert check_corner(ngcorner, path, "a") == pytest.approx(7.5)


def test_fourier_in_every_sample(ngcorner, deck):
    circuit = "* square\nv1 in 0 sin(0 1 1k)\nb1 out 0 v = v(in) + v(k) * v(in)^2\nvk k 0 {agauss(0.2, 0.01, 1)}\n"
    path = deck("tran 2u 2m\nfourier 1k v(out)\nlet second = fourier11[1][2]\nlet k = v(k)[0]", circuit=circuit)
    for row in rows(ngcorner("mc", path, "-n", 4, "-j", 1)):
        assert float(row["second"]) == pytest.approx(float(row["k"]) / 2, rel=1e-3)
    check_corner(ngcorner, path, "second", "--budget", 20)


def test_a_deck_touches_no_file_and_neither_does_its_corner(ngcorner, deck, write, tmp_path):
    kept = write("kept.txt", "kept")
    write(
        ".spiceinit",
        f"shell touch {tmp_path}/a\nset measoutfile={kept}\nset unixcom\necho x > {kept}\nalias op shell rm {kept}\n"
        "set units=degrees\ndefine twice(x) 2 * x\n",
    )
    path = deck(
        f"""shell touch {tmp_path}/b
        set command = shell
        $command touch {tmp_path}/c
        {{sh}}ell touch {tmp_path}/d
        set x = `touch {tmp_path}/e`
        setcs rawfile = {kept}
        option measoutfile = {kept}
        cd {tmp_path}
        op > {tmp_path}/f
        let vout = twice(v(out))
        print vout >> {kept}
        set arrow = ">"
        print vout $arrow {tmp_path}/g
        write {kept}
        wrdata {tmp_path}/h vout
        plot vout
        ac lin 1 318.309886 318.309886
        let angle = ph(v(out))
        quit 1
        let late = v(out)"""
    )
    assert nominals(ngcorner("inspect", path)) == pytest.approx({"vout": 2, "angle": -45})
    check_corner(ngcorner, path, "angle")
    assert kept.read_text() == "kept"
    assert {file.name for file in tmp_path.iterdir()} == {".spiceinit", "deck.cir", "kept.txt", "out", "worst"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "options", "name", "value"),
    [
        ("gf180_comparator_pex/bench_mm.spice", ["--measure", "flip=tran when v(out)=1.65 rise=1"], "flip", 5.0008e-6),
        ("sky130_ota_offset/montecarlo_mismatch_sim.spice", [], "vdiff", -5.1e-3),
    ],
)
def test_decks_of_other_designers(ngcorner, shared, path, options, name, value):
    assert nominals(ngcorner("inspect", shared / "field" / path, *options))[name] == pytest.approx(value, rel=0.03)


def test_a_script_sets_things_before_it_loads_its_circuit(ngcorner, write):
    write("Models/part.inc", "r2 out 0 {agauss(1k, 30, 3)} tc1=0.01\n")
    write("run/warm.cir", "* warm\n.include part.inc\nv1 in 0 2\nr1 in out 1k\n.end\n")
    control = "setcs sourcepath = ( Models )\noption temp = 127\nrepeat 9\nsource warm.cir\nop\nprint v(out)\nremcirc\nend"
    path = write("run/main.sp", f"*ng_script\n.control\n{control}\n.endc\n")
    assert nominals(ngcorner("inspect", path)) == pytest.approx({"v(out)": 4 / 3})
    assert check_corner(ngcorner, path, "v(out)") == pytest.approx(2 * 1940 / 2940)
    assert check_corner(ngcorner, path, "v(out)", "--range", "temp=27:200") == pytest.approx(2 * 970 / 1970)


PLAIN = "* sum\nv1 a 0 0\nv2 out a 0\nr1 out 0 1k\n"


def monte_carlo(body, before="", after="", passes=5):
    loop = f"while run < {passes}\n{body}\nlet run = run + 1\nend"
    return f"let run = 0\n{before}\n{loop}\n{after}"


@pytest.mark.parametrize(
    "control, variables, deviation",
    [
        ("let z = sgauss(unitvec(9))\nlet y = 2 * z\nalter v1 = z[0]\nalter v2 = y[4]\nop\nprint v(out)", 2, 5**0.5),
        ("let z = sgauss(unitvec(3))\nalter v1 = z[2]\nalter v2 = z[7]\nop\nprint v(out)", 1, 2),
        ("compose z gauss=4 mean=0 sd=3\nalter v1 = mean(z)\nop\nprint v(out)", 4, 1.5),
        (
            monte_carlo(
                "alter v1 = z[2 * run]\nalter v2 = z[2 * run + 1]\nop\nprint v(out)",
                "let z = sgauss(vector(10000))\nprint mean(z)",
                "print stddev(z) z[5]",
                5000,
            ),
            2,
            2**0.5,
        ),
    ],
)
def test_each_used_element_of_a_random_vector_is_a_variable(ngcorner, deck, control, variables, deviation):
    path = deck(control, circuit=PLAIN)
    result = ngcorner("inspect", path)
    assert nominals(result) == {"v(out)": 0}
    assert result.report["variables"]["statistical"] == variables
    assert check_corner(ngcorner, path, "v(out)") == pytest.approx(-3 * deviation, rel=1e-3)


def test_a_random_waveform_is_an_error(ngcorner, deck):
    result = ngcorner("inspect", deck("tran 1m 3m\nlet peak = vecmax(v(rc) + sgauss(v(rc)))"))
    assert result.status == 2 and "deck.cir:14" in result.stderr and "random vector" in result.stderr


@pytest.mark.parametrize(
    "control, options, warns",
    [
        ("alter r2 = 2k", (), True),
        ("alter r1 = 2k", (), False),
        ("alter @r1[r] = 2k", ("--vary", "r1=1%"), True),
        ("alter r2 = 2 * @r2[resistance]", (), False),
        ("alter v1 dc = 3", ("--range", "vdd=1:3"), True),
        ("alter v1 ac = 3", ("--range", "vdd=1:3"), False),
    ],
)
def test_an_alter_that_undoes_a_variable_is_a_warning(ngcorner, deck, control, options, warns):
    result = ngcorner("inspect", deck(f"{control}\nop\nprint v(out)"), *options)
    assert result.status == 0
    assert ("deck.cir:13: `alter" in result.stderr) == warns


@pytest.mark.parametrize(
    "control",
    [
        monte_carlo("reset\nop\nlet shift = v(out) - op1.v(out)", "op"),
        monte_carlo("reset\nop\nif run = 0\nlet ref = v(out)\nend\nlet shift = v(out) - ref", "let ref = 0"),
        monte_carlo("reset\nop\nlet shift = v(out) - ref\nlet ref = v(out)", "let ref = 0"),
    ],
)
def test_a_result_from_before_the_pass_is_a_warning(ngcorner, deck, control):
    result = ngcorner("inspect", deck(control))
    assert nominals(result)["shift"] == 0
    assert "'shift' uses a result from before this pass" in result.stderr


def test_print_all_gives_the_scalars_of_tf_and_noise(ngcorner, deck):
    values = nominals(ngcorner("inspect", deck("tf v(out) v1\nprint all\nnoise v(out) v1 dec 9 1 1g\nprint all")))
    assert values["v1#input_impedance"] == pytest.approx(2000)
    assert values["output_impedance_at_v(out)"] == pytest.approx(500)
    assert values["onoise_total"] == pytest.approx(math.sqrt(1.380649e-23 * 300.15 / 1e-6), rel=0.02)


def test_print_all_gives_the_top_level_of_an_operating_point(ngcorner, deck):
    circuit = """* names
v1 in 0 3
r1 in /out+ {agauss(1k, 30, 3)}
l1 /out+ 2 1m
x1 2 mid two
x2 mid 0 two
.subckt two a b
r1 a inner 500
r2 inner b 500
.ends
"""
    path = deck("op\nprint v(in)\nprint all", circuit=circuit)
    expected = {"v(in)": 3, "v(/out+)": 2, "v(2)": 2, "v(mid)": 1, "i(v1)": -1e-3, "i(l1)": 1e-3}
    assert nominals(ngcorner("inspect", path)) == pytest.approx(expected)
    assert check_corner(ngcorner, path, "v(mid)") < 1
    currents = nominals(ngcorner("inspect", deck("op\nprint alli", circuit=circuit), output="currents"))
    assert set(currents) == {"i(v1)", "i(l1)"}


@pytest.mark.parametrize(
    "cards, control, warning",
    [
        (".param hot=77\n.temp hot", "", "cannot read '.temp hot'"),
        (".temp 0.1k", "", "cannot read '.temp 0.1k'"),
        (".param hot=77\n.options temp=hot", "", "ignores temp=hot"),
        (".param hot=77\n.options tnom=hot", "", "ignores tnom=hot"),
        (".param load=agauss(1k, 1u, 1)\nr6 b 0 {load}", "alterparam load=3k\nreset\n", "`alterparam load` is skipped"),
    ],
)
def test_what_ngspice_cannot_set_stays_as_it_is(ngcorner, deck, cards, control, warning):
    circuit = "* heat\ni1 0 b 1m\nr5 b 0 {agauss(1k, 1u, 1)} tc1=0.01\n"
    path = deck(control + "op\nlet b2 = v(b)\nprint b2", cards, circuit)
    result = ngcorner("inspect", path)
    assert nominals(result)["b2"] == pytest.approx(harness.replay(path, "b2"), rel=1e-5)
    assert warning in result.stderr


def test_mil_is_milli_in_an_expression_of_a_card(ngcorner, deck):
    cards = """.tran 1u 10u
.meas tran family find v(in) at=5u
.meas tran scaled param='family*2mil'
.meas tran bare param=family*2mil
.meas tran alone param='2mil'
.meas tran source find par('v(in)*2mil') at=5u
.meas tran moment find time at=0.2mil"""
    path = deck(cards=cards)
    result = ngcorner("inspect", path)
    for name, value in nominals(result).items():
        assert value == pytest.approx(harness.replay(path, name), rel=1e-5)
    assert "reads 2mil as 2m" in result.stderr


@pytest.mark.parametrize(
    "passes, change, warning",
    [
        (400, "if run >= 200\nalter v1 = 3\nend", "2 different conditions"),
        (400, "let supply = 2 + floor(run / 300)\nalter v1 = supply", "2 different conditions"),
        (1e6, "if run >= 5e5\nalter v1 = 3\nend", "Its counter may make later ones"),
        (400, "if run >= 500\nalter v1 = 3\nend", None),
        (1e6, "if run >= 5e5\necho half\nend", None),
    ],
)
def test_a_loop_that_changes_late_is_a_warning(ngcorner, deck, passes, change, warning):
    control = f"let run = 0\nwhile run < {passes}\nreset\n{change}\nop\nlet o = v(out)\nlet run = run + 1\nend"
    result = ngcorner("inspect", deck(control))
    assert nominals(result) == pytest.approx({"o": 1})
    assert warning in result.stderr if warning else "Monte Carlo loop" not in result.stderr


def test_a_corner_prints_every_digit_under_any_name(ngcorner, deck):
    result = ngcorner(deck("op"), "--measure", "Vref=-1e-9*(1000+v(out))", "--spec", "Vref>=-1", "-j", 1)
    worst = result.report["measures"]["Vref"]["min"]["worst"]
    assert "Vref = -1.00" in harness.ngspice(result.folder / worst["corner"])
    assert harness.replay(result.folder / worst["corner"], "Vref") / worst["value"] == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("tran", ["3m", "0 {3m}", "0 3m 0 5u", "3m uic"])
def test_cards_as_ltspice_writes_them(ngcorner, deck, tran):
    cards = f".tran {tran}\n.meas top MAX V(rc) FROM 0.5m TO 2m\n.meas TRAN at1 FIND V(rc) AT 1m\n.meas two PARAM 2*at1"
    expected = {"top": 1 - math.exp(-2), "at1": 1 - math.exp(-1), "two": 2 - 2 * math.exp(-1)}
    assert nominals(ngcorner("inspect", deck(cards=cards))) == pytest.approx(expected, rel=2e-3)


def test_a_temperature_sweep_has_a_maximum_and_a_mean(ngcorner, deck):
    circuit = "* heat\ni1 0 a 1m\nr1 a 0 {agauss(1k, 30, 3)} tc1=0.01\n"
    path = deck("dc temp 27 127 10\nmeas dc top max v(a)\nmeas dc middle avg v(a)", circuit=circuit)
    assert nominals(ngcorner("inspect", path)) == pytest.approx({"top": 2, "middle": 1.5})
    assert check_corner(ngcorner, path, "top") == pytest.approx(1.94)


@pytest.mark.parametrize("probe, warns", [("v(out)", True), ("vm(out)", False), ("vr(out)", False)])
def test_meas_of_a_complex_value_is_a_warning(ngcorner, deck, probe, warns):
    result = ngcorner("inspect", deck(f"ac dec 9 1 1k\nmeas ac gain find {probe} at=300"))
    assert "gain" in nominals(result) and ("real part" in result.stderr) == warns


def test_a_card_gives_results_to_the_functions_of_the_deck(ngcorner, deck):
    cards = """.func db20(x) = {20 * log10(x)}
.func gain(x, y) 'db20(x / y) + 0 * vdd'
.tran 5u 2m
.meas tran a find v(out) at=1m
.meas tran g param='gain(a, vdd) + db20(10)'
.meas tran angle param='atan(a) + asin(a / 2) + sqr(a + 1)'"""
    path = deck("set units=degrees\nrun", cards)
    expected = {"a": 1, "g": 20 * math.log10(5), "angle": math.pi / 4 + math.pi / 6 + 4, "square": 4}
    assert nominals(ngcorner("inspect", path, "--measure", "square=(2*a)**2")) == pytest.approx(expected)
    check_corner(ngcorner, path, "g")


def test_a_function_that_calls_itself_is_a_warning(ngcorner, deck):
    cards = ".func f(x) {f(x) + f(x)}\n.tran 1m 2m\n.meas tran a max v(out)\n.meas tran b param='f(a)'"
    result = ngcorner("inspect", deck(cards=cards))
    assert list(nominals(result)) == ["a"] and "deck.cir:14" in result.stderr


def test_a_failed_meas_leaves_the_value_that_a_condition_tests_for(ngcorner, deck):
    control = "tran 10u 1m\nlet stuck = 0\nlet t = -1\nmeas tran t when v(rc)=2\nif t lt 0\nlet stuck = 1\nend"
    assert nominals(ngcorner("inspect", deck(control))) == {"t": None, "stuck": 1}


@pytest.mark.parametrize(
    "control, expected",
    [
        ("let time = 1000 * time\nmeas tran y when v(rc)=0.5", math.log(2)),
        ("let v(gap) = v(step) - v(rc)\nmeas tran y find v(gap) at=1m", math.exp(-1)),
        ("let v(rc) = 2 * v(rc)\nmeas tran y find rc at=1m", 2 - 2 * math.exp(-1)),
        ("let i(vs) = -i(vs)\nmeas tran y find i(vs) at=1m", 1e-3 * math.exp(-1)),
    ],
)
def test_a_script_rewrites_the_vectors_of_the_simulator(ngcorner, deck, control, expected):
    assert nominals(ngcorner("inspect", deck(f"tran 5u 2m\n{control}"))) == pytest.approx({"y": expected}, rel=1e-4)


def test_some_cards_count_inside_a_control_block(ngcorner, deck):
    control = ".func triple(x) {3 * x}\n.param rtop={triple(1k)}\n.option temp=127\ntran 5u 2m"
    path = deck(f"{control}\nmeas tran low max v(out)\nmeas tran rise when v(rc)=0.5")
    assert nominals(ngcorner("inspect", path)) == pytest.approx({"low": 0.5, "rise": 2 * RISE}, rel=1e-4)


def test_a_probed_power_is_in_watts(ngcorner, deck):
    power = ngcorner("inspect", deck("op\nprint r1:power", ".probe p(r1)")).report["measures"]["r1:power"]
    assert (power["nominal"], power["unit"]) == (pytest.approx(1e-3), "W")


def test_a_script_finds_its_circuit_in_inputdir(ngcorner, write):
    write("circuit.cir", CIRCUIT)
    path = write("script.sp", "*ng_script\n.control\nsource $inputdir/circuit.cir\nop\nprint v(out)\n.endc\n")
    assert nominals(ngcorner("inspect", path)) == pytest.approx({"v(out)": 1})


@pytest.mark.parametrize("probe", ["", ".probe i(r3) i(c2) i(r1)"])
def test_currents_of_passive_parts(ngcorner, deck, probe):
    cards = ".meas tran through find i(r3) at=1m\n.meas tran into find par('2*i(c2)') at=1m"
    path = deck(f"{probe}\nop\ntran 5u 2m", cards)
    expected = {"through": 1e-3 / math.e, "into": 2e-3 / math.e, "bias": 1e-3}
    assert nominals(ngcorner("inspect", path, "--measure", "bias=i(r1)")) == pytest.approx(expected, rel=1e-4)
    check_corner(ngcorner, path, "through")


@pytest.mark.slow
def test_a_long_sweep_fills_an_array_within_one_sample(ngcorner, deck):
    sweep = "let code = 0\nwhile code < 600\nalter v1 $&code\nop\nlet level[code] = v(out)\ndestroy all\nlet code = code + 1\nend"
    control = monte_carlo(f"reset\n{sweep}\nlet top = vecmax(level)", "let code = 0\nlet level = vector(600)")
    assert nominals(ngcorner("inspect", deck(control))) == pytest.approx({"top": 599 / 2})
