"""fit finds the transformation that makes a measure smooth, and screening keeps what acts in both directions."""

import math
import random

import pytest


def ratio(x):
    return 0.3 + x[0] - 0.7 * x[1] + 0.4 * x[2] + 0.1 * x[0] * x[3]


MEASURES = {
    "log": lambda x: -1e-9 * math.exp(1.5 * x[0] - x[1] + 0.2 * x[2] ** 2),
    "magnitude": lambda x: 1e-3 * abs(ratio(x) - 0.3),
    "rejection": lambda x: -20 * math.log10(abs(1e-4 * ratio(x))),
    "db": lambda x: 20 * math.log10(abs(ratio(x))),
    None: lambda x: 60 + 3 * ratio(x),
}


def table(function, count, seed=1):
    draw = random.Random(seed)
    points = [[draw.gauss(0, 1) for _ in range(6)] for _ in range(count)]
    return "a,b,c,d,e,f,y\n" + "".join(",".join(map(repr, [*x, function(x)])) + "\n" for x in points), points


@pytest.mark.parametrize("kind", MEASURES)
def test_the_transformation_is_found_saved_and_applied(ngcorner, write, kind):
    fitted = ngcorner("fit", write("t.csv", table(MEASURES[kind], 300)[0]), "--target", "y", "--model", "lar", output="fit")
    model = fitted.report["measures"]["y"]["model"]
    assert model.get("transform", {}).get("kind") == kind and model["error"] < 0.02
    text, points = table(MEASURES[kind], 8, seed=2)
    predicted = ngcorner("fit", write("p.csv", text), "--load", fitted.folder / "model.yaml").report["measures"]["y"]
    assert predicted["predicted"] == pytest.approx([MEASURES[kind](x) for x in points], rel=0.02, abs=0)
    assert "Response to a" in (fitted.folder / "report.html").read_text()


def test_a_named_form_stays_and_a_named_transformation_is_checked(ngcorner, write):
    path = write("t.csv", table(MEASURES["log"], 100)[0])
    assert "transform" not in ngcorner("fit", path, "--target", "y", "--model", "quadratic").report["measures"]["y"]["model"]
    logged = ngcorner("fit", path, "--target", "y", "--model", "quadratic", "--transform", "log")
    assert logged.report["measures"]["y"]["model"]["error"] < 1e-6
    refused = ngcorner("fit", write("u.csv", table(ratio, 100)[0]), "--target", "y", "--transform", "log")
    assert refused.status == 2 and "change their sign" in " ".join(refused.stderr.split())


def test_screening_keeps_a_variable_with_a_kink_at_nominal(ngcorner, write):
    sources = "".join(f"v{i} n{i} 0 {{agauss(0, 1, 1)}}\n" for i in range(6))
    script = ".control\nop\nlet y = 0.01 * (v(n0) + v(n1) + v(n2) + v(n3)) + v(n4) - abs(v(n5))\n.endc\n.end\n"
    result = ngcorner("fit", write("d.cir", f"* kink\n{sources}{script}"), "--screen", 2, "--model", "p2m", "-n", 200, "-j", 1)
    model = result.report["measures"]["y"]["model"]
    assert set(model["shares"]) == {"v4", "v5"} and model["error"] < 0.1


def test_screening_keeps_a_product_and_says_what_it_left_out(ngcorner, write):
    sources = "".join(f"v{i} n{i} 0 {{agauss(0, 1, 1)}}\n" for i in range(6))
    script = ".control\nop\nlet y = v(n0) + 0.1 * (v(n1) + v(n2) + v(n3)) + 2 * v(n4) * v(n5)\n.endc\n.end\n"
    deck = write("d.cir", f"* product\n{sources}{script}")
    enough = ngcorner("fit", deck, "--screen", 3, "--model", "quadratic", "-n", 200, "-j", 1)
    model = enough.report["measures"]["y"]["model"]
    assert model["screened_out"] == ["v1", "v2", "v3"]
    assert model["error"] == pytest.approx(math.sqrt(0.03 / 5.03), rel=0.4)
    too_few = ngcorner("fit", deck, "--screen", 2, "--model", "quadratic", "-n", 200, "-j", 1)
    assert "raise --screen" in " ".join(too_few.stderr.split())


def test_a_network_is_saved_and_predicts(ngcorner, write):
    def bent(x):
        return 5 + (x[0] - x[1]) * math.log1p(math.exp(2 * x[2] + x[3]))

    fitted = ngcorner("fit", write("t.csv", table(bent, 300)[0]), "--target", "y", "--model", "network", output="fit")
    model = fitted.report["measures"]["y"]["model"]
    assert model["kind"] == "network" and model["units"] > 0 and model["error"] < 0.02
    text, points = table(bent, 8, seed=2)
    predicted = ngcorner("fit", write("p.csv", text), "--load", fitted.folder / "model.yaml").report["measures"]["y"]
    assert predicted["predicted"] == pytest.approx([bent(x) for x in points], abs=0.1)
    damaged = write("model.yaml", (fitted.folder / "model.yaml").read_text().replace("exponent: [", "exponent: [0, "))
    refused = ngcorner("fit", write("p.csv", text), "--load", damaged)
    assert refused.status == 2 and "'exponent'" in refused.stderr


def test_an_error_that_a_null_may_hide_in_is_doubted(ngcorner, write):
    def noisy(x):
        return -20 * math.log10(abs(1 + x[0] + 0.03 * x[5]))

    result = ngcorner("fit", write("t.csv", table(noisy, 300)[0]), "--target", "y", "--ignore", "f", "--model", "lar")
    model = result.report["measures"]["y"]["model"]
    assert model["error_high"] > 0.2 and "may be as large as" in " ".join(result.stderr.split())


def test_a_step_that_the_tests_miss_does_not_pass_for_a_small_error(ngcorner, write):
    path = write("t.csv", table(lambda x: float(x[0] + x[1] > 0.5), 200, seed=3)[0])
    result = ngcorner("fit", path, "--target", "y", "--model", "p2m", "--use", "[ab]", "--max-error", 0.05)
    model = result.report["measures"]["y"]["model"]
    assert model["error"] < 0.05 and model["error_high"] > 0.1
    assert result.status == 3 and "not shown" in " ".join(result.stderr.split())


def test_a_failing_mode_and_a_stale_model_are_named(ngcorner, write):
    script = ".control\ndc v2 0 5 1\nmeas dc y when v(d)=0\n.endc\n.end\n"
    deck = write("d.cir", "* trip\n.param g=2\nv1 a 0 {g+agauss(0,0.1,1)}\nv2 b 0 0\ne1 d 0 a b 1\n" + script)
    assert ngcorner("fit", deck, "--range", "g=2,3", "-n", 40, "-j", 1, output="fit").status == 0
    result = ngcorner("fit", deck, "--range", "g=2,30", "-n", 40, "-j", 1, output="fit")
    said = " ".join(result.stderr.split())
    assert result.status == 3 and "samples with g=30" in said and "earlier run" in said


def test_a_deck_with_modes_and_nothing_else_is_refused(ngcorner, write):
    deck = write("d.cir", "* fixed\n.param g=2\nv1 a 0 {g}\n.control\nop\nlet y = v(a)\n.endc\n.end\n")
    result = ngcorner("fit", deck, "--range", "g=2,3", "-n", 40, "-j", 1)
    assert result.status == 2 and "constant" in result.stderr


def test_outliers_that_make_the_error_are_named(ngcorner, write):
    text, points = table(lambda x: x[0] + 0.1 * x[1] ** 2, 200)
    lines = text.splitlines()
    for number in (7, 52):
        lines[number - 1] = ",".join(map(repr, [*points[number - 2], 40 + number]))
    result = ngcorner("fit", write("t.csv", "\n".join(lines)), "--target", "y", "--model", "linear")
    assert "at lines 52, 7, which make most" in " ".join(result.stderr.split())
