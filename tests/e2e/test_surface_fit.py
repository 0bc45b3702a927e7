"""`fit` on decks and tables, and predictions from saved models."""

import csv
import math
import random

import harness
import pytest

DECK = """* a quadratic of two draws, scaled by a supply
.param vdd=2
v1 a 0 {agauss(0,1,1)}
v2 b 0 {aunif(0,1)}
vs s 0 {vdd}
b1 out 0 v = v(s)*(1 + 0.5*v(a)) + 0.2*v(a)*v(a) - 3*v(b)
.options reltol=1e-9
.control
op
let f = v(out)
let g = abs(v(a) + v(b))
let fixed = v(s)
print f g fixed
.endc
.end
"""


def rows(count=60, noise=0.0):
    """Columns of very different sizes, far from zero."""
    draw = random.Random(1)
    for _ in range(count):
        width, load = round(draw.uniform(9e-7, 11e-7), 10), round(draw.gauss(5000, 100), 1)
        yield [width, load, 3 + 2e6 * width - 1e-3 * load + draw.gauss(0, noise)]


def table(lines, header="w,r,y"):
    return "\n".join([header, *(",".join(map(str, line)) for line in lines)]) + "\n"


def model_of(result, name="y"):
    assert result.status == 0, result.stderr
    return result.report["measures"][name]["model"]


def predictions(result, name):
    assert result.status == 0, result.stderr
    with open(result.folder / "predictions.csv", newline="") as file:
        return [(float(row[name] or "nan"), row["status"]) for row in csv.DictReader(file)]


def test_a_saved_model_predicts_what_the_deck_computes(ngcorner, write):
    result = ngcorner("fit", write("d.cir", DECK), "--range", "vdd=1:3", "--target", "f", "-n", 80, "-j", 1)
    model = model_of(result, "f")
    assert (model["kind"], model["samples"]) == ("quadratic", {"fitted": 64, "held_out": 16, "failed": 0})
    assert model["error"] < 1e-6
    assert "Predicted against simulated" in (result.folder / "report.html").read_text()
    points = write("p.csv", "vdd,v1,v2\n1.5,1,1\n5,-1,0\n2,,0\n")
    predicted = ngcorner("fit", points, "--load", result.folder / "model.yaml", output="new")
    first, second, third = predictions(predicted, "f")
    assert first == (pytest.approx(2.45 - 3 * math.erf(math.sqrt(0.5))), "ok")
    assert second == (pytest.approx(2.7), "extrapolated")
    assert third[1] == "incomplete"
    assert predicted.report["simulations"]["total"] == 0


@pytest.mark.parametrize("extra", [["--model", "msr"], ["--model", "quadratic", "--design", "quadratic"]])
def test_operating_lists_are_modes(ngcorner, write, extra):
    result = ngcorner("fit", write("d.cir", DECK), "--range", "vdd=1,2,4", "--target", "f", "-j", 1, *extra)
    assert model_of(result, "f")["modes"] == 3
    load = ["--load", result.folder / "model.yaml"]
    predicted = ngcorner("fit", write("p.csv", "v1,vdd\n1,4\n1,1000m\n"), *load, output="new")
    assert [value for value, _ in predictions(predicted, "f")] == pytest.approx([6.2, 1.7], abs=1e-3)
    assert "nominal" in predicted.stderr
    unknown = ngcorner("fit", write("p.csv", "v1,vdd\n1,3\n"), *load, output="new")
    assert unknown.status == 2 and "p.csv:2: the model has no mode with vdd = '3'" in unknown.stderr


def test_an_error_out_of_reach_exits_3_within_the_budget(ngcorner, write):
    arguments = ["--target", "g", "--model", "quadratic", "--max-error", 0.01, "--budget", 300, "-j", 1]
    result = ngcorner("fit", write("d.cir", DECK), *arguments)
    assert result.status == 3
    assert result.report["measures"]["g"]["model"]["status"] == "above_max_error"
    assert result.report["simulations"]["total"] <= 300


def test_screening_keeps_the_strong_variables(ngcorner, write):
    sources = "".join(f"i{k} 0 out {{agauss(0,{1 if k in (3, 11) else 0.01},1)}}\n" for k in range(14))
    deck = write("d.cir", f"* a sum\n{sources}r1 out 0 1\n.control\nop\nlet y = v(out)\nprint y\n.endc\n.end\n")
    model = model_of(ngcorner("fit", deck, "--screen", 2, "--model", "quadratic", "--spread", 4, "-j", 1))
    assert set(model["shares"]) == {"i3", "i11"}
    assert model["error"] == pytest.approx(0.01 * math.sqrt(6), rel=0.5)


def test_our_own_samples_are_fitted_without_the_other_measures(ngcorner, write):
    sampled = ngcorner("mc", write("d.cir", DECK), "-n", 60, "-j", 1)
    result = ngcorner("fit", sampled.folder / "samples.csv", "--target", "g", "--model", "linear", output="new")
    assert result.report["table"]["inputs"] == ["v1", "v2"]


def test_a_spreadsheet_gives_the_clean_files_model(ngcorner, write, tmp_path):
    clean = model_of(ngcorner("fit", write("clean.csv", table(rows())), "--target", "y"))
    assert clean["slopes"] == pytest.approx({"w": 2e6, "r": -1e-3})
    lines = [f"{i + 1};{w * 1e9:.1f}n;{r};{y};tt".replace(".", ",") for i, (w, r, y) in enumerate(rows())]
    lines[9:9] = [";;;;", "61;1u;5k;failed;tt", "62;1u;;2,5;tt"]
    text = "\r\n".join(["Monte Carlo, lot 7;;;;", "", "Run;w;r;Y (V);corner", *lines, "Mean;1u;5k;0;"])
    (tmp_path / "export.txt").write_text(text, encoding="utf-16")
    result = ngcorner("fit", "export.txt", "--target", "y")
    assert model_of(result, "Y (V)")["slopes"] == pytest.approx(clean["slopes"])
    assert model_of(result, "Y (V)")["samples"]["failed"] == 2
    assert "lines 14, 15" in result.stderr


def test_modes_of_a_table(ngcorner, write):
    lines = [[w, r, "slow" if i % 2 else "fast", y * (1 + i % 2)] for i, (w, r, y) in enumerate(rows())]
    result = ngcorner("fit", write("t.csv", table(lines, "w,r,speed,y")), "--target", "y", "--mode", "speed")
    assert model_of(result)["error"] < 1e-6
    points = write("p.csv", "speed,r,w\nslow,4900,1u\nfast,4900,1u\n")
    predicted = ngcorner("fit", points, "--load", result.folder / "model.yaml", output="new")
    assert predicted.report["measures"]["y"]["predicted"] == pytest.approx([0.2, 0.1])


def test_repeated_rows_do_not_flatter_the_error(ngcorner, write):
    draw = random.Random(2)
    lines = [[draw.gauss(0, 1) for _ in range(31)] for _ in range(40)] * 4
    header = ",".join([*(f"x{i}" for i in range(30)), "y"])
    assert model_of(ngcorner("fit", write("t.csv", table(lines, header)), "--target", "y"))["error"] > 0.9


def test_a_constant_column_is_named_and_left_out(ngcorner, write):
    result = ngcorner("fit", write("t.csv", table(([27, *line] for line in rows()), "temp,w,r,y")), "--target", "y")
    assert model_of(result)["error"] < 1e-9
    assert "'temp' is constant at 27" in result.stderr


@pytest.mark.parametrize(
    "text, arguments, message",
    [
        (table(rows(8)), ["--target", "y", "--model", "quadratic"], "needs at least 6"),
        (table(rows(2)), ["--target", "y"], "too few samples"),
        (table([w, r, 0.1] for w, r, _ in rows()), ["--target", "y"], "the target 'y' is constant"),
        (table([1, 2, y] for _, _, y in rows()), ["--target", "y"], "is constant; vary"),
        (table(rows()), ["--target", "yy"], "no column 'yy'"),
        (table(rows()), [], "--target"),
        (table([*rows(), [1, "2..5", 3]]), ["--target", "y"], "t.csv:62: '2..5' in column 'r'"),
    ],
)
def test_bad_tables(ngcorner, write, text, arguments, message):
    result = ngcorner("fit", write("t.csv", text), *arguments)
    assert result.status == 2 and message in result.stderr


@pytest.mark.parametrize(
    "arguments, message",
    [(["--model", "quadratic", "-n", 7], "raise -n"), (["--target", "fixed"], "constant"), (["--target", "ff"], "'f'")],
)
def test_bad_requests_on_a_deck(ngcorner, write, arguments, message):
    result = ngcorner("fit", write("d.cir", DECK), "-j", 1, *arguments)
    assert result.status == 2 and message in result.stderr


FORMAT_1 = harness.ROOT / "tests" / "fixtures" / "format1" / "model.yaml"


def test_a_format_1_model_keeps_its_meaning(ngcorner, write):
    points = write("p.csv", "a,b,temp,corner,vdd\n3,1,77,tt,1.8\n3,1,77,ss,1.62\n-9,1,27,ss,1.62\n")
    report = ngcorner("fit", points, "--load", FORMAT_1).report
    assert report["measures"]["delay"]["predicted"] == pytest.approx([1 + 4 + 6 + 0.5 * 4, 2 + 4.5, 2 + 5.5])


@pytest.mark.parametrize(
    "old, new, message",
    [("format: 1", "format: 2", "newer"), ("[3.0, 0, 1]", "[3.0, 0, 2]", "below 2"), ("[1.0, 50.0]", "[1.0]", "2 numbers")],
)
def test_a_damaged_model_is_refused(ngcorner, write, old, new, message):
    model = write("m.yaml", FORMAT_1.read_text().replace(old, new))
    result = ngcorner("fit", write("p.csv", "a,corner,vdd\n1,tt,1.8\n"), "--load", model)
    assert result.status == 2 and "m.yaml:" in result.stderr and message in result.stderr


def test_a_number_that_marks_a_failure_is_pointed_out(ngcorner, write):
    result = ngcorner("fit", write("t.csv", table([*rows(), (1, 1, 1e30)])), "--target", "y")
    assert "t.csv:62: y = 1e+30 lies far from the other values" in result.stderr
