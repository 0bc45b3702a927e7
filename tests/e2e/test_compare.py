"""ngcorner compare on reports and on other tools' tables."""

import math

import harness
import pytest

# out = 1 + 0.3 va + 0.4 vb + (vdd - 1), in sigmas: at 3 sigma, 2.6 at (1.8, 2.4) and vdd = 1.1.
DECK = """\
* linear
.param vdd=1
va a 0 {agauss(0, 0.3, 1)}
vb b a {agauss(0, 0.4, 1)}
vc out b {vdd}
r1 out 0 1k
.control
op
let out = v(out)
.endc
.end
"""


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ours")
    (folder / "linear.cir").write_text(DECK)
    options = ["--range", "vdd=0.9:1.1", "--spec", "out<=3.1", "--spec", "out>=-1.1", "-j", 1]
    result = harness.run("linear.cir", *options, cwd=folder)
    assert result.status == 0, result.stderr
    return result.folder


def row(result, measure, side):
    return next(r for r in result.report["rows"] if (r["measure"], r["side"]) == (measure, side))


def test_a_report_equals_itself(ngcorner, ours):
    result = ngcorner("compare", ours, ours / "report.yaml")
    assert result.status == 0 and result.report["unmatched"] == [] and result.report["simulations"]["total"] == 0
    top = row(result, "out", "max")
    assert top["value"]["a"] == top["value"]["b"] == pytest.approx(2.6, abs=0.01)
    assert top["distance"]["a"] == pytest.approx(4, abs=0.02) and top["simulations"]["a"] > 0
    assert (top["angle"], top["worse"], top["value"]["marked"]) == (0, "tie", False)


def test_marks_and_unmatched_rows(ngcorner, write):
    a = write("a.csv", "measure,side,value,distance,simulations\ngain,min,60,3,100\npm,min,60,3,100\nvos,max,1m,,\n")
    b = write(
        "b.csv",
        "Performance,Type,WC,WCD,Evals\nGain,>,62.9,3.2,120\npm,>,56,3.1,121\npm,>,1,1,1\nvos,>,-1m,,\nidd,<,2u,,\n",
    )
    result = ngcorner("compare", a, b)
    marks = {r["measure"]: [r[key]["marked"] for key in ("value", "distance", "simulations")] for r in result.report["rows"]}
    assert marks == {"gain": [False, True, False], "pm": [True, False, True]}
    assert [(r["worse"], r["basis"]) for r in result.report["rows"]] == [("a", "reported"), ("b", "reported")]
    unmatched = [(r["result"], r["measure"], r["line"]) for r in result.report["unmatched"]]
    assert unmatched == [("a", "vos", 4), ("b", "pm", 4), ("b", "vos", 5), ("b", "idd", 6)]
    assert "*56" in result.stdout and "*121" in result.stdout and "idd" in result.stdout
    assert result.report["total_simulations"]["a"] == 200


def test_corners_are_simulated_whatever_the_table_claims(ngcorner, write, ours):
    table = write("theirs.csv", "measure,side,value,dva,vb,supply\nOut [mV],max,9000,3,0,1.1\nOut [mV],min,-1100,-2.4,-3.2,0.9\n")
    result = ngcorner("compare", ours, table, "--map", "Out [mV]=out*1m", "--map", "dva=va", "--map", "supply=vdd", "-j", 1)
    assert result.status == 0, result.stderr
    top, bottom = row(result, "out", "max"), row(result, "out", "min")
    assert top["value"]["b"] == pytest.approx(9) and top["angle"] == pytest.approx(math.degrees(math.acos(0.6)), abs=0.5)
    theirs = top["corners"]["b"]
    assert theirs["value"] == pytest.approx(2) and theirs["marked"] and theirs["inside"]
    assert (top["worse"], top["basis"]) == ("a", "simulated")
    assert harness.replay(result.folder / theirs["corner"], "out") == pytest.approx(2)
    assert bottom["worse"] == "b" and not bottom["corners"]["b"]["inside"]
    assert "variable by variable" in (result.folder / "report.html").read_text()


def test_a_corner_with_an_unknown_variable_decides_nothing(ngcorner, write, ours):
    result = ngcorner("compare", ours, write("t.csv", "measure,side,value,va,vx\nout,max,2.6,1.8,2.4\n"), "-j", 1)
    assert result.report["results"]["b"]["unmatched_variables"] == ["vx"] and "vx" in result.stderr
    assert row(result, "out", "max")["worse"] is None


def test_two_yaml_tables_on_a_named_deck(ngcorner, write):
    a = write(
        "a.yaml",
        "tool: Other\nsimulations: 90\nmap: {drop: out*-1}\nrows:\n"
        "- {measure: drop, side: min, value: -1.9, statistical: {va: 3}}\n",
    )
    b = write("b.yaml", "- {measure: out, side: max, value: 2.2, simulations: 50, corner: {vb: 3, va: 0}}\n")
    result = ngcorner("compare", a, b, "--study", write("linear.cir", DECK), "-j", 1)
    top = row(result, "out", "max")
    assert [top["corners"][key]["value"] for key in "ab"] == pytest.approx([1.9, 2.2])
    assert top["worse"] == "b" and top["angle"] == pytest.approx(90)
    assert result.report["total_simulations"]["marked"] and "Other" in result.stdout
    assert "were not simulated" in ngcorner("compare", a, b).stderr


def test_a_spreadsheet_export(ngcorner, ours, tmp_path):
    text = "Worst cases\r\n\r\nMeasure;Side;Value;Distance\r\nout;≤;2,6;4,0\r\nout;≥;-0,6;4,0\r\n"
    (tmp_path / "sheet.csv").write_bytes(text.encode("utf-16"))
    rows = ngcorner("compare", "sheet.csv", ours).report["rows"]
    assert [(r["side"], r["value"]["a"], r["value"]["marked"]) for r in rows] == [("max", 2.6, False), ("min", -0.6, False)]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("t.csv", "what,side,value\nout,max,1\n", "t.csv:1: the table has no column 'measure'"),
        ("t.csv", "measure,side,value\nout,max,1\nout,up,1\n", "t.csv:3: the side must be"),
        ("t.csv", "measure,side,value\nout,min,1\nout,max,high\nb,min,2\n", "t.csv:3:"),
        ("t.csv", "measure,side,value,evals\nout,max,1,-4\n", "t.csv:2: evals must be a whole number"),
        ("t.csv", "measure,side,value,va\nout,max,1,2\nout,min,1,2-\nb,min,1,3\n", "t.csv:3: '2-' in column 'va'"),
        ("t.csv", "measure,side,value,wc\nout,max,1,2\n", "mean the same"),
        ("t.yaml", "rows:\n- {measure: out, side: max, value: big}\n", "t.yaml:2: value must be a number"),
        ("t.yaml", "deck: a.cir\n", "neither a report nor a table"),
    ],
)
def test_bad_tables(ngcorner, write, ours, name, text, cause):
    result = ngcorner("compare", ours, write(name, text))
    assert result.status == 2 and cause in result.stderr


def test_sigmas_allow_for_correlation(ngcorner, write):
    write("linear.cir", DECK)
    table = write("t.csv", "measure,side,value,va,vb\nout,max,3,2.8,2.8\nout,min,0.5,1,-2\n")
    study = write("study.yaml", "deck: linear.cir\ncorrelation: {pairs: [[va, vb, 0.8]]}\n")
    result = ngcorner("compare", table, table, "--study", study)
    along, across = (row(result, "out", side)["corners"]["b"] for side in ("max", "min"))
    assert (along["value"], along["sigma"]) == pytest.approx((2.96, 2.8 * math.sqrt(2 / 1.8)))
    assert (across["value"], across["sigma"]) == pytest.approx((0.5, math.sqrt(8.2 / 0.36)))
    assert along["inside"] and not across["inside"]


def test_a_likeliest_failure_is_no_worst_value(ngcorner, write, ours):
    side = "{limit: 3.1, worst: {value: 3.1, statistical: {va: 2.4, vb: 3.2}}, failure: {probability: 3.0e-05}}"
    sampled = write("report.yaml", f"format: 1\ncommand: yield\nmeasures: {{out: {{max: {side}}}}}\n")
    top = row(ngcorner("compare", ours, sampled), "out", "max")
    assert (top["value"]["b"], top["worse"], top["failure"]["b"]) == (None, None, 3e-5)
