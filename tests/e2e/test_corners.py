"""ngcorner corners: the PVT table, named corners, and the corners of an earlier result on an edited design."""

import csv
import itertools
import math

import harness
import pytest

# out = vdd * gain + 1m * (temp - 27) + two offsets, of which the first falls with the root of its area.
LIBRARY = "".join(f".lib {name}\n.param gain={gain}\n.endl\n" for name, gain in [("tt", 1), ("ss", 0.9), ("ff", 1.2)])
DECK = """* sum
.lib models.lib tt
.param vdd=2 area=1
.subckt cell p n size=1
v1 p n {agauss(0, 0.04/sqrt(size), 1)}
.ends
b1 a 0 v={vdd*gain}+1m*(temper-27)
x1 b a cell size={area}
x2 out b cell size=1.777777778
.control
op
let vout = v(out)
let twice = 2*v(out)
print vout twice
.endc
.end
"""
GAINS = {"tt": 1, "ss": 0.9, "ff": 1.2}
RANGES = ["--range", "mos=tt,ss,ff", "--range", "vdd=1.8:2.2", "--range", "temp=-23:127"]


def closed_form(operating):
    return operating.get("vdd", 2) * GAINS[operating.get("mos", "tt")] + 1e-3 * (operating.get("temp", 27) - 27)


def said(result):
    return " ".join((result.stdout + result.stderr).split())


@pytest.fixture
def deck(write):
    write("models.lib", LIBRARY)
    return write("sum.cir", DECK)


def test_the_grid_has_every_combination_and_marks_the_misses(ngcorner, deck):
    result = ngcorner("corners", deck, *RANGES, "--spec", "vout>=1.7", "-j", 1)
    assert result.status == 1
    rows = result.report["corners"]
    grid = itertools.product(GAINS, (1.8, 2, 2.2), (-23, 27, 127))
    assert sorted(tuple(row["operating"][name] for name in ("mos", "vdd", "temp")) for row in rows) == sorted(grid)
    for row in rows:
        assert row["values"]["vout"] == pytest.approx(closed_form(row["operating"]))
        assert row["met"] == (row["values"]["vout"] >= 1.7)
    side = result.report["measures"]["vout"]["min"]
    assert (side["met"], side["missed_corners"]) == (False, 2)
    assert side["worst"]["operating"] == {"mos": "ss", "vdd": 1.8, "temp": -23}
    assert harness.replay(result.folder / side["worst"]["corner"], "vout") == pytest.approx(1.57)
    assert result.report["simulations"]["total"] <= len(rows) + 6

    breakdown = side["worst"]["breakdown"]
    assert breakdown["ranges"] == pytest.approx({"mos": -0.2, "vdd": -0.2, "temp": -0.05})
    assert breakdown["interaction"] == pytest.approx(0.02)

    table = list(csv.DictReader((result.folder / "corners.csv").open()))
    assert [float(row["vout"]) for row in table] == [row["values"]["vout"] for row in rows]
    assert [row["name"] for row in table if row["missed"] == "vout"] == [row["name"] for row in rows if not row["met"]]
    assert "1.57*" in result.stdout and "1.72*" not in result.stdout
    assert result.stdout.splitlines()[-2:] == ["A spec is missed: vout.", "Page: out/report.html"]

    again = ngcorner("corners", deck, *RANGES, "--spec", "vout>=1.5", "-j", 1)
    assert (again.status, again.report["simulations"]["total"]) == (0, 0)


def test_a_large_grid_gives_the_same_values_and_decks_for_its_worst(ngcorner, deck):
    values = ",".join(str(1 + i / 100) for i in range(70))
    result = ngcorner("corners", deck, "--range", f"vdd={values}", "--range", "temp=-23:127", "-j", 1)
    rows = result.report["corners"]
    assert result.status == 0 and len(rows) == 210
    assert [row["values"]["vout"] for row in rows] == pytest.approx([closed_form(row["operating"]) for row in rows])
    highest = result.report["measures"]["vout"]["max"]["worst"]
    assert harness.replay(result.folder / highest["corner"], "vout") == pytest.approx(1.79)
    assert len(list(result.folder.glob("corners/*.cir"))) == 2


def test_a_huge_grid_needs_a_budget_and_a_short_budget_proves_nothing(ngcorner, deck):
    many = ",".join(str(i + 1) for i in range(101))
    refused = ngcorner("corners", deck, "--range", f"vdd={many}", "--range", f"area={many}", "-j", 1)
    assert refused.status == 2 and "10201 corners" in said(refused) and "--budget" in said(refused)

    short = ngcorner("corners", deck, *RANGES, "--spec", "vout>=1", "--budget", 15, "-j", 1)
    assert short.status == 3 and 0 < len(short.report["corners"]) < 27
    assert "met" not in short.report["measures"]["vout"]["min"]


def test_a_measure_with_no_value_misses_its_spec(ngcorner, write):
    control = "tran 10u 1m uic\nmeas tran rise when v(out)=1 rise=1"
    write("rc.cir", f"* rc\n.param vdd=2\nv1 a 0 {{vdd}}\nr1 a out 1k\nc1 out 0 100n\n.control\n{control}\n.endc\n.end\n")
    result = ngcorner("corners", "rc.cir", "--range", "vdd=0.9:3", "--spec", "rise<=1m", "-j", 1)
    assert result.status == 1
    assert [(row["values"]["rise"] is None, row["met"]) for row in result.report["corners"]] == [
        (True, False),
        (False, True),
        (False, True),
    ]
    assert result.report["simulations"]["failed"] == 1 and "no value at 1 of the corners" in said(result)
    side = result.report["measures"]["rise"]["max"]
    assert (side["worst"]["name"], side["worst"]["value"], side["worst_with_value"]["name"]) == ("c1", None, "c2")
    assert "margin" not in side and "none 1m s c1 missed" in said(result) and "What moves" not in said(result)
    again = ngcorner("corners", "rc.cir", "--from", "out", "-j", 1)
    assert "c1 rise - none*" in said(again)


def test_named_corners_need_no_ranges(ngcorner, deck, write):
    study = """deck: sum.cir
corners:
  slow: {mos: ss, VDD: 1.8, temp: 127}
  fast: {mos: ff, vdd: 2.2}
  skewed: {mos: tt, statistical: {x1.v1: -3}}
"""
    result = ngcorner("corners", write("named.yaml", study), "-j", 1)
    values = {row["name"]: row["values"]["vout"] for row in result.report["corners"]}
    assert values == pytest.approx({"slow": 1.72, "fast": 2.64, "skewed": 1.88})
    assert harness.replay(result.folder / "corners/skewed.cir", "vout") == pytest.approx(1.88)


@pytest.mark.parametrize(
    ("corners", "message"),
    [
        ("{}", "must name at least one"),
        ("{slow: 3}", "needs a name and its values"),
        ("[{vdd: 3}]", "needs a name and its values"),
        ("{slow: {vdd: [1, 2]}}", "needs one number or section"),
        ("{a: {vdd: 1}, A: {vdd: 2}}", "two corners are named"),
        ("{slow: {vdx: 1}}", "vdx"),
        ("{slow: {statistical: {x1.v2: 1}}}", "did you mean 'x1.v1'"),
        ("{slow: {mos: ss}}\nranges: {mos: [tt, ff]}", "has no entry 'ss'"),
    ],
)
def test_bad_named_corners_are_refused_with_their_line(ngcorner, deck, write, corners, message):
    result = ngcorner("corners", write("named.yaml", f"deck: sum.cir\ncorners: {corners}\n"), "-j", 1)
    assert result.status == 2 and "named.yaml:2" in said(result) and message in said(result)


def test_earlier_corners_follow_the_new_area(ngcorner, deck, write):
    night = ngcorner(deck, "--range", "vdd=1.8:2.2", "--spec", "vout>=1.66", "--first-order", "-j", 1, output="night")
    worst = night.report["measures"]["vout"]["min"]["worst"]
    assert night.status == 1 and worst["value"] == pytest.approx(1.8 - 3 * math.hypot(0.04, 0.03), abs=1e-4)
    assert worst["breakdown"]["ranges"] == pytest.approx({"vdd": -0.2})
    assert worst["breakdown"]["statistics"] == pytest.approx(-0.15, abs=1e-4)

    write("sum.cir", DECK.replace("area=1", "area=4"))
    day = ngcorner("corners", deck, "--from", "night", "-j", 1)
    (row,) = day.report["corners"]
    assert (day.status, row["name"], row["statistical"]) == (0, "vout.min", worst["statistical"])
    assert row["before"] == {"vout": worst["value"]}
    assert row["values"]["vout"] == pytest.approx(1.8 - 2.4 * 0.02 - 1.8 * 0.03, abs=1e-3)
    assert harness.replay(day.folder / row["corner"], "vout") == pytest.approx(row["values"]["vout"])
    assert day.report["measures"]["vout"]["min"]["limit"] == 1.66
    assert "no proof" in said(day) and day.stderr == ""

    write("sum.cir", DECK.replace("x2 out", "x3 out"))
    renamed = ngcorner("corners", deck, "--from", "night/report.yaml", "--range", "vdd=1.9:2.1", "-j", 1)
    assert (renamed.report["from"]["gone"], renamed.report["from"]["new"]) == (["x2"], ["x3"])
    assert "gone since the earlier result: x2" in said(renamed) and "with its specs." in said(renamed)
    assert renamed.report["corners"][0]["values"]["vout"] == pytest.approx(1.9 - 2.4 * 0.04, abs=1e-3)


def test_the_ends_of_a_relative_range_follow_the_nominal_value(ngcorner, deck, write):
    ngcorner("corners", deck, "--range", "vdd=10%", "-j", 1)
    write("sum.cir", DECK.replace("vdd=2", "vdd=2.1"))
    rows = ngcorner("corners", deck, "--from", "out", "-j", 1).report["corners"]
    assert [row["operating"]["vdd"] for row in rows] == pytest.approx([1.89, 2, 2.31])


def test_named_corners_stay_where_they_are(ngcorner, deck, write):
    ngcorner("corners", write("s.yaml", "deck: sum.cir\ncorners: {hot: {temp: 127}, low: {vdd: 1.5}}\n"), "-j", 1)
    again = ngcorner("corners", deck, "--from", "out", "-j", 1)
    assert [row["values"]["vout"] for row in again.report["corners"]] == pytest.approx([2.1, 1.5])
    assert "warning" not in again.stderr


def test_a_search_from_named_corners_spans_them(ngcorner, deck, write):
    study = "deck: sum.cir\nspecs: [vout <= 2.7]\ncorners: {hot: {mos: ff, temp: 127, vdd: 2.2}, usual: {mos: tt}}\n"
    named = ngcorner("corners", write("s.yaml", study), "--range", "vdd=1:3", "-j", 1)
    assert named.status == 1 and "--range adds none" in said(named)
    search = ngcorner(deck, "--from", "out", "--values-only", "-j", 1)
    worst = search.report["measures"]["vout"]["max"]["worst"]
    assert worst["operating"] == {"mos": "ff", "temp": 127, "vdd": 2.2}
    assert (search.status, worst["value"], search.stderr) == (1, pytest.approx(2.74 + 0.15, abs=1e-3), "")


def test_earlier_corners_say_what_they_do_not_answer(ngcorner, deck, write):
    study = write("s.yaml", "deck: sum.cir\nranges: {vdd: [1.8, 2.2]}\ncorners: {usual: {vdd: 2.1}}\n")
    ngcorner(study, "--spec", "vout<=2.5", "--values-only", "-j", 1, output="night")
    day = ngcorner("corners", study, "--from", "night", "--spec", "vout>=1.9", "--sigma", 6, "-j", 1)
    (row,) = day.report["corners"]
    assert row["values"]["vout"] == pytest.approx(2.35, abs=1e-3) and day.report["sigma"] == 3
    vout = day.report["measures"]["vout"]
    assert vout["min"]["status"] == "no_corner" and "status" not in vout["max"]
    assert "no corner for vout.min" in said(day) and "come from a run at 3 sigma" in said(day)
    assert "with its specs" in said(day)


def test_the_check_of_an_edit_keeps_the_pvt_table(ngcorner, deck):
    table = (ngcorner("corners", deck, *RANGES, "-j", 1).folder / "corners.csv").read_text()
    search = ngcorner(deck, "--spec", "vout>=1", "--values-only", "-j", 1)
    assert not (search.folder / "corners.csv").exists()
    check = ngcorner("corners", deck, "--from", "out", "-j", 1)
    assert (check.folder / "earlier/corners/corners.csv").read_text() == table
    assert check.report["from"]["report"] == "out/earlier/worst/report.yaml"


def test_the_corners_of_a_sizing_know_the_sized_circuit(ngcorner, deck):
    options = ["--spec", "vout>=1.89", "--size", "area=1:100", "--measure", "cost=area", "--minimize", "cost"]
    sizing = ngcorner("size", deck, *options, "--spec", "cost<=50", "-j", 1, output="night")
    assert sizing.status == 0
    unsized = ngcorner("corners", deck, "--from", "night", "-j", 1)
    assert unsized.status == 1 and "the sized deck is night/sized/sum.cir" in said(unsized)
    sized = ngcorner("corners", "night/sized/sum.cir", "--from", "night", "-j", 1)
    assert (sized.status, sized.stderr) == (0, "")
    row = next(row for row in sized.report["corners"] if row["name"] == "vout.min")
    assert row["values"]["vout"] == pytest.approx(row["before"]["vout"])


def test_mc_gives_cpk_at_nominal_and_at_the_worst_conditions(ngcorner, deck):
    result = ngcorner("mc", deck, "-n", 30, "--range", "vdd=1.8:2.2", "--spec", "vout>=1.7", "-j", 1)
    vout = result.report["measures"]["vout"]
    assert vout["cpk"] == pytest.approx((vout["mean"] - 1.7) / (3 * vout["std"]))
    assert vout["min"]["cpk"] == pytest.approx((vout["mean"] - 0.2 - 1.7) / (3 * vout["std"]))


def test_the_page_names_the_causes_of_a_worst_sample(ngcorner, write):
    idle = "".join(f"vidle{i} n{i} 0 {{agauss(0, 1, 1)}}\n" for i in range(12))
    deck = f"* causes\nvcause a 0 {{agauss(0, 1, 1)}}\n{idle}.control\nop\nlet y=v(a)\nlet z=v(n0)+v(n1)+v(n2)\n.endc\n.end\n"
    result = ngcorner("mc", write("causes.cir", deck), "-n", 100, "--spec", "y<=1", "-j", 1)
    cell = (result.folder / "report.html").read_text().split('<td class="w">')[1].split("</td>")[0]
    assert "vcause" in cell and "vidle" not in cell


@pytest.mark.parametrize("command", [["mc", "-n", 30], ["yield", "--accuracy", 0.5], ["corners"]])
def test_an_unchanged_design_repeats_the_values_of_any_command(ngcorner, deck, command):
    ngcorner(*command[:1], deck, *command[1:], "--range", "vdd=1.8:2.2", "--spec", "vout>=1.65", "-j", 1)
    rows = ngcorner("corners", deck, "--from", "out", "-j", 1).report["corners"]
    assert rows and all(row["values"]["vout"] == pytest.approx(row["before"]["vout"]) for row in rows)


def test_a_result_of_format_1_serves(ngcorner):
    released = harness.ROOT / "tests/fixtures/format1"
    result = ngcorner("corners", released / "divider.cir", "--from", released / "out", "-j", 1)
    values = {row["name"]: row["values"]["vout"] for row in result.report["corners"]}
    assert result.status == 0 and values == pytest.approx({"vout.min": 1.8493533, "vout.max": 2.1582627})


@pytest.mark.parametrize(
    ("source", "message"), [("nowhere", "cannot read"), (".", "holds no report.yaml"), ("s.yaml", "is no report")]
)
def test_from_says_what_is_wrong(ngcorner, deck, write, source, message):
    write("s.yaml", "deck: sum.cir\n")
    result = ngcorner("corners", deck, "--from", source)
    assert result.status == 2 and message in said(result)


def test_no_command_loses_the_result_of_another(ngcorner, deck, tmp_path):
    options = ["--spec", "vout>=1.8", "-j", 1]
    first = ngcorner(deck, "--first-order", *options)
    files = {path.relative_to(first.folder): path.read_bytes() for path in first.folder.rglob("*.*")}
    worst = first.report["measures"]["vout"]["min"]["worst"]["value"]

    second = ngcorner("mc", deck, "-n", 20, *options)
    kept = second.folder / "earlier/worst"
    assert second.report["command"] == "mc" and "kept in out/earlier/worst" in said(second)
    for name, content in files.items():
        if name.suffix in (".cir", ".yaml", ".csv"):
            assert (kept / name).read_bytes() == content
    assert 'href="./earlier/worst/report.html"' in (second.folder / "report.html").read_text()
    assert 'href="./../../report.html"' in (kept / "report.html").read_text()
    assert [path.name for path in second.folder.glob("corners/*.cir")] == ["vout.min.cir"]

    for _ in range(2):  # the search's corners go before the samples', and before the table that they gave
        third = ngcorner("corners", deck, "--from", "out", "-j", 1)
        assert third.report["from"]["command"] == "worst" and third.report["corners"][0]["before"]["vout"] == worst
    assert sorted(path.name for path in (tmp_path / "out/earlier").iterdir()) == ["mc", "worst"]
    ngcorner(deck, "--first-order", *options)
    assert sorted(path.name for path in (tmp_path / "out/earlier").iterdir()) == ["corners-from", "mc"]


def test_a_failed_run_leaves_the_last_good_one_and_the_users_files(ngcorner, deck, write):
    own = write("out/corners/mine.cir", "* mine\n")
    good = ngcorner("corners", deck, "--range", "vdd=1.8:2.2", "-j", 1).report
    write("sum.cir", DECK.replace(".control", "vshort a 0 1\n.control"))
    failed = ngcorner("corners", deck, "--range", "vdd=1.8:2.2", "-j", 1)
    assert failed.status == 3 and own.exists()
    assert harness.Result(0, "", "", failed.folder / "earlier/corners").report == good
    assert (failed.folder / "earlier/corners/corners.csv").exists()


# A square-law transistor with Vgs - Vth = 0.5 V and Id = 125 uA, whose drain stands 1.25 V below the supply.
STAGE = """* stage
.param vdd=3
vdd vdd 0 {vdd}
vg g 0 dc 1.2 ac 1
rd vdd out 10k
m1 out g 0 0 square w=10u l=1u
m2 vdd g 0 0 square w=10u l=1u
.model square nmos level=1 vto=0.7 kp=100u
.control
op
ac dec 2 1 100
meas ac gain find vdb(out) at=10
.endc
.end
"""


def test_a_corner_tells_which_transistor_leaves_saturation(ngcorner, write):
    result = ngcorner(write("stage.cir", STAGE), "--range", "vdd=1.5:3", "--spec", "gain>=12", "-j", 1)
    nominal = result.report["nominal"][0]["transistors"]["m1"]
    assert nominal.pop("region") == "saturation"
    expected = {"id": 125e-6, "vds_minus_vdsat": 1.25, "vgs_minus_vth": 0.5, "gm_over_id": 4}
    assert nominal == pytest.approx(expected, rel=1e-3)

    transistors = result.report["measures"]["gain"]["min"]["worst"]["transistors"]
    drain = (6 - math.sqrt(36 - 4 * 5 * 1.5)) / 10  # 1.5 - v = 10 (0.5 v - v^2 / 2)
    assert (transistors["m1"]["nominal_region"], transistors["m1"]["region"]) == ("saturation", "linear")
    assert transistors["m1"]["vds_minus_vdsat"] == pytest.approx(drain - 0.5, rel=1e-3)
    assert "nominal_region" not in transistors["m2"]
    assert "m1 gain.min saturation linear" in said(result)


def test_a_row_is_explained_at_the_operating_point_of_its_measure(ngcorner, write):
    control = "op\nlet first = v(out)\nalter vg dc=2\nop\nlet second = v(out)\n"
    deck = write("stage.cir", STAGE.split("op\n")[0] + control + ".endc\n.end\n")
    result = ngcorner("corners", deck, "--range", "vdd=2.9:3.1", "--spec", "first>=1", "--spec", "second>=1", "-j", 1)
    measures = result.report["measures"]
    regions = [measures[name]["min"]["worst"]["transistors"]["m1"]["region"] for name in ("first", "second")]
    assert regions == ["saturation", "linear"]


def test_saturation_warns_of_a_transistor_that_is_off(ngcorner, write):
    result = ngcorner("corners", write("stage.cir", STAGE), "--range", "vg=0.3:1.2", "--saturation", "m1>=100m", "-j", 1)
    assert result.status == 0 and "amplifies nothing: m1" in said(result)


@pytest.mark.parametrize(("command", "status"), [(["mc", "-n", 12], 0), (["worst", "--values-only"], 3)])
def test_noise_that_does_not_repeat_is_named_as_the_cause(ngcorner, write, command, status):
    deck = "* noise\nv1 a 0 dc {agauss(0, 1m, 1)} trnoise(10m 1n 0 0)\nr1 a 0 1k\n.tran 1n 20n\n.meas tran y find v(a) at=10n\n.end\n"
    result = ngcorner(command[0], write("noise.cir", deck), *command[1:], "--spec", "-1<=y<=1", "-j", 1)
    assert result.status == status and "its corner decks give other values" in said(result)
    assert "run again with --reparse" not in said(result)


def test_an_average_is_a_level_on_its_waveform(ngcorner, write):
    deck = "* ramp\n.param top=2\nv1 a 0 pwl(0 0 1u {top})\nr1 a 0 1k\n.tran 10n 1u\n.meas tran mean avg v(a)\n.end\n"
    result = ngcorner("corners", write("ramp.cir", deck), "--range", "top=1:3", "--spec", "mean<=1.8", "-j", 1)
    waveform = (result.folder / "report.html").read_text().split("Waveform of", 1)[1].split("</figure>")[0]
    assert waveform.count('class="rule"') == 3 and "limit" in waveform


@pytest.mark.slow
def test_the_miller_ota_by_table_and_by_last_nights_corners(ngcorner, shared, tmp_path):
    text = (shared / "cases/gf180_miller.cir").read_text().replace("../pdk", str(shared / "pdk"))
    plain = text.replace("sw_stat_global=1 sw_stat_mismatch=1", "sw_stat_global=0 sw_stat_mismatch=0")
    (tmp_path / "ota.cir").write_text(text)
    ranges = ["--range", "vdd=3.0:3.6", "--range", "temp=-40:125"]
    sections = ["--range", "mos=typical,ff,ss,fs,sf"]
    table = ngcorner("corners", "ota.cir", *sections, *ranges, "-j", 1, output="pvt")
    assert table.status == 0 and len(table.report["corners"]) == 45
    (tmp_path / ".spiceinit").write_text("set num_threads=1\n")  # idle threads spin
    for row in table.report["corners"]:
        at = row["operating"]
        edited = plain.replace("ngspice statistical", f"ngspice {at['mos']}").replace("vdd=3.3", f"vdd={at['vdd']}")
        (tmp_path / "plain.cir").write_text(edited.replace(".control", f".temp {at['temp']}\n.control"))
        output = harness.ngspice(tmp_path / "plain.cir")
        for name in ("gain", "ugf", "pm", "idd"):
            assert row["values"][name] == pytest.approx(harness.printed(output, name)[-1], rel=1e-5)

    specs = ["--spec", "gain>=88", "--spec", "pm>=60", "--spec", "ugf>=9meg"]
    assert ngcorner("ota.cir", *ranges, *specs, "--values-only", "-j", 1, output="night").status == 0
    (tmp_path / "small.cir").write_text(text.replace("cc z out 1.5p", "cc z out 0.5p"))
    day = ngcorner("corners", "small.cir", "--from", "night", "-j", 1)
    rows = {row["name"]: row for row in day.report["corners"]}
    assert day.status == 1 and rows["pm.min"]["missed"] == ["pm"] and rows["pm.min"]["before"]["pm"] > 60
    assert day.report["simulations"]["total"] <= len(rows) + 6
    assert harness.replay(day.folder / "corners/pm.min.cir", "pm") == pytest.approx(rows["pm.min"]["values"]["pm"])
