"""ngcorner compare on the files that other tools export."""

import math
import random
import statistics

import harness
import pytest

# gain = 60 + 0.5 z, and the offset is 2 mV z, in independent normal variables. ugf is 10 MHz + 1 MHz z.
DECK = """\
* three measures
va a 0 {agauss(60, 0.5, 1)}
vb b 0 {agauss(0, 2m, 1)}
vc c 0 {agauss(10, 1, 1)}
.control
op
let gain = v(a)
let vos = v(b)
let ugf = v(c) * 1e6
.endc
.end
"""
STUDY = "deck: deck.cir\nspecs: [gain>=59, vos<=4m, vos>=-4m, ugf>=6Meg]\nunits: {gain: dB, vos: V, ugf: Hz}\n"


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ours")
    (folder / "deck.cir").write_text(DECK)
    (folder / "study.yaml").write_text(STUDY)
    harness.run("worst", "study.yaml", "--first-order", "-j", 1, cwd=folder, output="worst")
    harness.run("mc", "study.yaml", "-n", 1000, "-j", 1, cwd=folder, output="mc")
    return folder


@pytest.fixture
def compare(ngcorner, write, ours):
    def run(which, name, text, *options):
        result = ngcorner("compare", ours / which, write(name, text), *options)
        assert result.status == 0, result.stderr
        assert max(map(len, result.stdout.replace(str(ours.parent), "").splitlines())) <= 80
        return result

    return run


def rows(result):
    return {(row["measure"], row["side"]): row for row in result.report["rows"]}


def moments(result):
    return {row["measure"]: row for row in result.report["statistics"]}


def normals(count, mean, deviation, seed=1):
    draw = random.Random(seed)
    return [draw.gauss(mean, deviation) for _ in range(count)]


DETAIL = """\
,,Parameter,Nominal,,,,,,slow,fast
,,temperature,27,,,,,,125,-40

Point,Test,Output,Nominal,Spec,Weight,Pass/Fail,Min,Max,slow,fast
1,ac,Gain,60,> 59,,fail,58.5,61.2,58.5,61.2
1,ac,/out,,,,,,,,
1,ac,UGF,10M,> 6M,,pass,7.3M,12M,7.3M,12M
1,dc,vos,1e-6,range -4m 4m,,fail,-6.5e-3,1e-6,-6.5e-3,eval err
"""


def test_ade_detail_gives_the_extremes_of_its_corners(compare):
    result = compare("worst", "detail.csv", DETAIL)
    found = rows(result)
    assert (found["ugf", "min"]["value"]["b"], found["ugf", "min"]["limit"]["b"]) == (7.3e6, 6e6)
    assert [found[key]["worse"] for key in [("gain", "min"), ("ugf", "min"), ("vos", "min")]] == ["tie", "a", "b"]
    assert found["gain", "min"]["found_at"]["b"] == "slow temperature=125"
    assert found["vos", "max"]["status"]["b"] == "no value in 1 of 3 runs"
    assert result.report["unmatched"] == [] and result.stderr == ""


def test_ade_detail_of_a_monte_carlo_run(compare):
    cold, hot = normals(200, 60, 0.5), normals(200, 59.5, 0.5)
    lines = ["Point,Test,Output,Nominal,Spec,Weight,Pass/Fail,Min,Max,hot"]
    for i, (a, b) in enumerate(zip(cold, hot), 1):
        lines += [f'"Parameters: mc_iteration={i}, w=1u",,,,,,,,,', f"{i},ac,gain,{a:.5f},> 59,,pass,,,{b:.5f}"]
    result = compare("mc", "detail.csv", "\n".join(lines))
    assert moments(result)["gain"]["mean"]["b"] == pytest.approx(statistics.mean(cold), abs=1e-5)
    failure = rows(result)["gain", "min"]["failure"]
    assert failure["b"] == sum(value < 59 for value in hot) / 200 and failure["differs"]


def test_ade_yield(compare):
    result = compare(
        "mc",
        "yield.csv",
        "Test,Name,Yield,Min,Target,Max,Mean,Std Dev,Cpk,Errors\n"
        "Yield Estimate: 80 %(400 passed/500 pts)     Confidence Level: <not set>,,,,,,,,,\nac,,,,,,,,,\n"
        ",gain(summary),85% (425/500),58,> 59,61,59.52,501m,0.3,0\n,gain,85% (425/500),58,> 59,61,59.52,501m,0.3,0\n"
        ",ugf,100% (500/500),6.1M,> 6M,14M,10.02M,1.31M,1,0\n"
        ",vos,95.4% (477/500),-6m,range -4m 4m,6m,20u,2.02m,0.7,0\n",
    )
    verdicts = {name: (row["mean"]["differs"], row["std"]["differs"]) for name, row in moments(result).items()}
    assert verdicts == {"gain": (True, False), "ugf": (False, True), "vos": (False, False)}
    assert moments(result)["ugf"]["mean"]["margin"] == pytest.approx(1.96 * math.sqrt(1e9 + 1.31e6**2 / 500) + 5e3, rel=0.03)
    found = rows(result)
    assert found["gain", "min"]["failure"]["differs"] and not found["ugf", "min"]["failure"]["differs"]
    both = found["vos", "max"]["failure"]
    assert both["both_sides"] and both["a"] == pytest.approx(0.0455, abs=0.02) and not both["differs"]
    total = result.report["total_yield"]
    assert (total["b"], total["differs"], total["same_specs"]) == (0.8, True, True)


def test_units_in_names_cells_and_columns(compare):
    result = compare(
        "worst",
        "table.csv",
        "Performance,type,WC,unit\nGAIN [dB],>,58.5,\nU G F (MHz),>,7.00,\nOffset (high) [mV],<,6 mV,\nvos,>,-6.0,mV\n",
        "--map",
        "offset=vos",
    )
    values = {key: row["value"]["b"] for key, row in rows(result).items()}
    assert values == pytest.approx({("gain", "min"): 58.5, ("ugf", "min"): 7e6, ("vos", "max"): 6e-3, ("vos", "min"): -6e-3})
    assert result.report["worse"]["tie"] == 4 and "U G F (MHz)" in result.stdout and result.stderr == ""


def test_units_convert_to_those_of_the_report(ngcorner, write):
    side = "{min: {worst: {value: 12.5}}, unit: V/us}"
    report = write("report.yaml", f"format: 1\nmeasures: {{slew: {side}, delay_ps: {{max: {{worst: {{value: 40}}}}}}}}\n")
    table = write("t.csv", "measure,side,value\nslew [mV/ns],min,12.5\ndelay_ps,max,40\n")
    assert [row["value"]["a"] for row in ngcorner("compare", table, report).report["rows"]] == pytest.approx([12.5, 40])


@pytest.mark.parametrize(("value", "worse"), [("0.01", "tie"), ("0.010", "b"), ("5.5m", "a")])
def test_a_difference_inside_the_rounding_is_a_tie(compare, value, worse):
    row = rows(compare("worst", "t.csv", f"measure,side,value\nvos,max,{value}\n"))["vos", "max"]
    assert (row["worse"], row["value"]["marked"]) == (worse, worse != "tie")


def test_an_unnamed_unit_is_pointed_out(compare):
    assert "1000 times" in " ".join(compare("worst", "t.csv", "measure,side,value\nvos,max,6.1\n").stderr.split())


def test_hspice_monte_carlo_with_wrapped_lines(compare):
    gains, offsets = normals(100, 60, 0.5), normals(100, 0, 4, seed=2)
    text = "$DATA1 SOURCE='HSPICE' VERSION='X' PARAM_COUNT=0\n.TITLE 'a, b'\n index gain vos_mv\n temper alter#\n"
    for i, (gain, offset) in enumerate(zip(gains, offsets)):
        text += f" {i + 1} {'failed' if i == 7 else f'{gain:.4e}'} {offset:.4e}\n 25.0000 1\n"
    result = compare("mc", "amp.mt0", text)
    found = moments(result)
    assert found["gain"]["samples"] == {"a": 1000, "b": 99} and not found["gain"]["std"]["differs"]
    assert found["vos"]["std"]["b"] == pytest.approx(statistics.stdev(offsets) * 1e-3, rel=1e-4) and found["vos"]["std"]["differs"]
    assert rows(result)["gain", "min"]["failure"]["b"] == sum(i == 7 or g < 59 for i, g in enumerate(gains)) / 100


def test_hspice_sweep(compare):
    text = "$DATA1 SOURCE='HSPICE' PARAM_COUNT=1\n.TITLE 'x'\nvdd ugf temper alter#\n1.6 8.5000x 25 1\n2.0 11.2000x 25 1\n"
    row = rows(compare("worst", "amp.ma0", text))["ugf", "min"]
    assert (row["value"]["b"], row["found_at"]["b"]) == (8.5e6, "run 1 vdd=1.6 temper=25")


def test_spectre_takes_names_and_limits_from_mcparam(compare, write):
    write("monteCarlo/mcparam", 'ugf\t9e+06\t1e+36\t"cross(x 0)"\ngain\t-1e+36\t1e+36\t"value(y 1)"\n')
    values = normals(50, 10e6, 1e6)
    text = "".join(f"{value:.6g}\t60.1\t\n" for value in values) + "-1.11111e+36\t60.1\t\n"
    result = compare("mc", "monteCarlo/mcdata", text)
    assert moments(result)["ugf"]["mean"]["b"] == pytest.approx(statistics.mean(values), rel=1e-5)
    failure = rows(result)["ugf", "min"]["failure"]
    assert failure["b"] == (1 + sum(value < 9e6 for value in values)) / 51 and failure["differs"] is None
    assert "different limits" in " ".join(result.stderr.split())


def test_spectre_names_may_follow_the_limits_and_end_in_the_temperature(compare, write):
    write("monteCarlo/mcparam", "1\t6e+06\t1e+36\tugf_27\tx\n2\t59\t1e+36\tgain_27\ty\n")
    result = compare("mc", "monteCarlo/mcdata", "".join(f"{value:.6g}\t60.1\n" for value in normals(50, 10e6, 1e6)))
    assert sorted(moments(result)) == ["gain", "ugf"]
    total = result.report["total_yield"]
    assert (total["same_specs"], total["differs"]) == (False, None)  # it lacks the offset's


def test_a_corner_is_named_by_its_conditions_and_not_by_a_measure(compare):
    result = compare("worst", "t.csv", "Corner,vdd,ugf (MHz)\nss,0.9,9\ntt,1,10\nff,1.1,11\n")
    assert rows(result)["ugf", "min"]["found_at"]["b"] == "line 2 Corner=ss vdd=0.9"


def test_samples_and_corners_have_nothing_to_compare(compare):
    result = compare("mc", "t.csv", "Corner,vdd,ugf (MHz)\nss,0.9,9\ntt,1,10\nff,1.1,11\n")
    assert "nothing to compare" in " ".join(result.stderr.split()) and "sampling error" not in result.stdout


def ltspice_log(steps, blocks):
    text = "Circuit: * C:\\amp.asc\n\n" + "".join(f".step {step}\n" for step in steps)
    for name, values in blocks.items():
        text += f"\nMeasurement: {name}\n  step\tv(out)\tat\n"
        text += "".join(f"{i:6}\t{value}\t10\n" for i, value in enumerate(values, 1) if value)
    return text + "\nDate: today\ntnom = 27\n"


def test_ltspice_corners_and_monte_carlo(compare, ngcorner, ours, tmp_path):
    blocks = {"gain": ["(59.2dB,-1.5°)", "(58.1dB,-2°)", None], "vos": ["(-46.0206dB,180°)", "(-60dB,0°)", "(-60dB,0°)"]}
    (tmp_path / "amp.log").write_bytes(ltspice_log(["temp=-40", "temp=27", "temp=125"], blocks).encode("utf-16-le"))
    found = rows(ngcorner("compare", ours / "worst", "amp.log"))
    assert (found["gain", "min"]["value"]["b"], found["gain", "min"]["found_at"]["b"]) == (58.1, "temp=27")
    assert found["vos", "min"]["value"]["b"] == pytest.approx(-5e-3)
    values = normals(30, 60, 0.5)
    log = ltspice_log([f"run={i + 1}" for i in range(30)], {"gain": values})
    assert moments(compare("mc", "mc.log", log))["gain"]["std"]["b"] == pytest.approx(statistics.stdev(values))
    assert rows(compare("worst", "mc.log", log, "--runs", "corners"))["gain", "min"]["value"]["b"] == min(values)


def test_cace_summary(compare):
    result = compare(
        "worst",
        "summary.md",
        "\n# CACE Summary for amp\n\n**netlist source**: schematic\n\n"
        "| Parameter | Tool | Result | Min Limit | Min Value | Typ Target | Typ Value | Max Limit | Max Value | Status |\n"
        "| :--- | :--- | :--- | ---: | ---: | ---: | ---: | ---: | ---: | :---: |\n"
        "| Gain | ngspice | a0 | 59 dB | 58.900 dB | any | 60.000 dB | any | 61.000 dB | Fail ❌ |\n"
        "| Bandwidth | ngspice | ugf | 6 MHz | 7.500 MHz | any | 10.000 MHz | \u200b | \u200b | Pass ✅ |\n"
        "| Slew rate | ngspice | sr | 2 V/µs | 2.500 V/µs | any | \u200b | any | 3.000 V/µs | Pass ✅ |\n",
    )
    assert {key: row["value"]["b"] for key, row in rows(result).items()} == {("gain", "min"): 58.9, ("ugf", "min"): 7.5e6}
    assert [(row["measure"], row["value"]) for row in result.report["unmatched"] if row["result"] == "b"] == [("sr", 2.5e6)]


def test_tables_with_a_column_for_each_measure(compare, ngcorner, ours):
    grid = "run,corner,temp,gain\n" + "".join(f"run_{i},{'ss tt ff'.split()[i % 3]},{i // 3},{60 - i / 10 + i % 2}\n" for i in range(24))
    assert rows(compare("worst", "simulation_summary.csv", grid))["gain", "min"]["value"]["b"] == pytest.approx(57.8)
    gain = moments(ngcorner("compare", ours / "mc", ours / "mc" / "samples.csv"))["gain"]
    assert gain["mean"]["b"] == pytest.approx(gain["mean"]["a"], abs=0.01) and not gain["std"]["differs"]
    summary = moments(compare("mc", "t.csv", "name,mean,std,samples\nvos [mV],0.9,2.0,400\n"))["vos"]
    assert summary["mean"]["differs"] and not summary["std"]["differs"]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.mt0", "$DATA1\n.TITLE 'x'\ngain ugf alter#\n60 1e7 1\n60\n", "a.mt0:5: the last run has 1 of 3"),
        ("a.mt0", "$DATA1\n.TITLE 'x'\n", "holds no results"),
        ("mcdata", "1.0\t2.0\n", "mcparam, which is missing"),
        ("a.log", "Circuit: * a.asc\ngain: v(out)=60 at 1\n", "no .step lines"),
        ("a.log", "Circuit: a\n.step r=1\nMeasurement: gain\nstep\tx\n2\t60\n", "a.log:5: this is step 2"),
        ("a.csv", DETAIL.replace("61.2\n", "61..2\n"), "a.csv:5: '61..2'"),
        ("a.csv", "metric,result\ngain,60\nugf,1e7\n", "no column 'measure'"),
    ],
)
def test_bad_exports(ngcorner, write, ours, name, text, cause):
    result = ngcorner("compare", ours / "worst", write(name, text))
    assert result.status == 2 and cause in " ".join(result.stderr.split())


@pytest.mark.parametrize("header", ["run", "MC Run", "Sample #", "k"])
def test_fit_leaves_out_a_column_that_numbers_the_runs(ngcorner, write, header):
    lines = [f"{i + 1}.0,{x:.4f},{2 * x:.4f}" for i, x in enumerate(normals(60, 1, 1))]
    result = ngcorner("fit", write("t.csv", "\n".join([f"{header},x,y", *lines])), "--target", "y")
    assert result.report["table"]["inputs"] == ["x"]
