"""ngcorner size, on decks whose best sizes follow in closed form or by brute force, and on the examples."""

import itertools
import math
import subprocess

import harness
import pytest
import yaml

CONFIGS = harness.ROOT / "configs"
GENERIC = harness.ROOT / "circuits" / "generic.lib"

# The error is normal, with a variance of 9/a1 + 36/a2 (mV)^2. For 1 mV the least a1 + a2 is 27 + 54.
ERRORS = """* Two errors that shrink with area
.param a1=2 a2=3
.param vdd=1.8
vdd vdd 0 {vdd}
v1 one 0 {agauss(0, 3m/sqrt(a1), 1)}
v2 two one {agauss(0, 6m/sqrt(a2), 1)}
varea area 0 {a1 + a2}
.control
op
let error = v(two) + 1m*(v(vdd) - 1.8)
let total = v(area)
print error total
.endc
.end
"""
SIZES = ["--size", "a1=1:200", "--size", "a2=1:200"]
SPEC = ["--range", "vdd=1.6:2", "--spec", "error<=3.2m", "-j", 1]

MIRROR = f"""* A current mirror with literal sizes
.lib {GENERIC} statistical
.include cell.inc
vdd vdd 0 1.8
iref vdd ref 10u
vout out 0 0.6
xdut ref out mirror
.control
op
let iout = -i(vout)
print iout
.endc
.end
"""
CELL = """.subckt mirror ref out
XIN  ref ref 0 0 nch W=2u
+ L=1u $ the diode
XOUT out ref 0 0 nch W=2u L=1u
.ends
"""


def words(text):
    return " ".join(text.split())


def sizes_of(result):
    return {name: entry["value"] for name, entry in result.report["sizes"].items()}


def distance_of(result):
    sizes = sizes_of(result)
    return 3 / math.sqrt(9 / sizes["a1"] + 36 / sizes["a2"])


def worst_agrees(ngcorner, result, *arguments):
    again = ngcorner("worst", *arguments, *result.report["sizing"]["set"].split(), "--seed", 5, output="again")
    assert again.status == 0, again.stdout + again.stderr
    for name, measure in result.report["measures"].items():
        assert again.report["measures"][name]["nominal"] == pytest.approx(measure["nominal"], rel=1e-4, abs=1e-8)


@pytest.fixture
def errors(write):
    return write("errors.cir", ERRORS)


def test_the_least_area_with_its_report_and_files(ngcorner, errors):
    result = ngcorner("size", errors, *SPEC, *SIZES, "--minimize", "total")
    assert (result.status, result.stderr) == (0, "")
    assert max(map(len, result.stdout.splitlines())) <= 80
    report, sizes = result.report, sizes_of(result)
    assert report["objective"] == {"measure": "total", "goal": "minimize", "start": 5, "value": pytest.approx(sum(sizes.values()))}
    assert 81 <= report["objective"]["value"] <= 81.8 and distance_of(result) >= 3
    assert report["sizes"]["a1"]["start"] == 2 and report["variables"]["operating"] == 1
    assert report["measures"]["total"]["nominal"] == report["objective"]["value"]
    side = report["measures"]["error"]["max"]
    assert side["met"] and side["worst"]["operating"] == {"vdd": 2}
    assert side["distance"] == pytest.approx(distance_of(result), abs=0.01)
    # The area goes as the inverse square of the 3 mV that the draws may take.
    assert side["cost"] == pytest.approx(2 * 81 / 3e-3, rel=0.1)
    assert harness.replay(result.folder / side["worst"]["corner"], "error") == pytest.approx(side["worst"]["value"], rel=1e-4)

    assert errors.read_text() == ERRORS
    sized = result.folder / report["files"]["decks"][0]
    assert sized.read_text() == ERRORS.replace("a1=2 a2=3", f"a1={sizes['a1']:g} a2={sizes['a2']:g}")
    errors.with_name("included.cir").write_text(ERRORS.replace(".control", ".include out/sizes.inc\n.control"))
    for deck in (sized, errors.with_name("included.cir")):
        assert harness.replay(deck, "total") == pytest.approx(report["objective"]["value"])
    assert "Margins at the worst-case corners" in (result.folder / "report.html").read_text()
    worst_agrees(ngcorner, result, errors, *SPEC)


def test_a_second_run_resumes_and_workers_change_nothing(ngcorner, errors):
    arguments = ["size", errors, *SPEC[:-2], *SIZES, "--minimize", "total"]
    first = ngcorner(*arguments, "-j", 1).report
    assert ngcorner(*arguments, "-j", 2, output="two").report["sizes"] == first["sizes"]
    again = ngcorner(*arguments, "-j", 1).report
    assert again["sizes"] == first["sizes"] and again["simulations"]["total"] == 0


@pytest.mark.slow
def test_three_ranks_give_the_sizes_of_one(ngcorner, errors, tmp_path):
    if not (harness.BUILD / "ngcorner-mpi.so").exists():
        pytest.skip("built without MPI")
    arguments = ["size", errors, *SPEC[:-2], *SIZES, "--minimize", "total"]
    command = [*harness.mpirun(3), harness.PROGRAM, *arguments, "-o", "ranks"]
    subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, check=True)
    assert harness.Result(0, "", "", tmp_path / "ranks").report["sizes"] == ngcorner(*arguments, "-j", 1).report["sizes"]


def test_with_no_objective_the_design_is_centred(ngcorner, errors):
    result = ngcorner("size", errors, *SPEC, *SIZES, "--spec", "total<=243")
    assert result.status == 0, result.stderr
    assert "objective" not in result.report
    assert distance_of(result) == pytest.approx(math.sqrt(27), abs=0.02)
    assert result.report["sizing"]["sigma"] == pytest.approx(math.sqrt(27), abs=0.03)


def test_specs_in_conflict_exit_1_with_the_closest_design(ngcorner, errors):
    result = ngcorner("size", errors, *SPEC, "--size", "a1=1:10", "--size", "a2=1:200", "--spec", "total<=46", "--minimize", "total")
    assert result.status == 1, result.stderr
    sizing = result.report["sizing"]
    assert (sizing["status"], sizing["at_bounds"]) == ("infeasible", ["a1"])
    assert sorted(sizing["conflict"]) == ["error<=3.2m", "total<=46"]
    assert sizing["sigma"] == pytest.approx(3 / math.sqrt(1.9), abs=0.01)
    assert "reach 2.1" in words(result.stdout) and "a1 (high)" in words(result.stdout)


def test_a_yield_takes_more_than_sigma(ngcorner, errors):
    result = ngcorner("size", errors, *SPEC, *SIZES, "--minimize", "total", "--min-yield", 0.99999)
    assert result.status == 0, result.stderr
    assert result.report["yield"]["value"] >= 0.99999 and 4.265 <= distance_of(result) <= 4.33


def test_a_budget_gives_the_best_design_so_far(ngcorner, errors):
    result = ngcorner("size", errors, *SPEC, *SIZES, "--minimize", "total", "--budget", 60)
    assert result.report["simulations"]["total"] <= 60 and result.report["sizing"]["status"] == "budget"
    assert "raise --budget" in words(result.stderr)
    assert result.status != 0 or distance_of(result) >= 3


def test_a_study_with_integers_a_list_and_a_start(ngcorner, errors, write):
    values = [10, 22, 47, 68, 100]
    study = {"deck": "errors.cir", "specs": ["error<=3m"], "minimize": "total", "set": {"a1": 150}}
    study["sizes"] = {"a1": {"range": [1, 200], "grid": 1}, "a2": {"values": values}}
    result = ngcorner("size", write("study.yaml", yaml.safe_dump(study)), "-j", 1)
    assert result.status == 0, result.stderr
    best, with_reserve = (
        min(a1 + a2 for a1 in range(1, 201) for a2 in values if 9 / a1 + 36 / a2 <= variance) for variance in (1, 0.995)
    )
    assert best <= result.report["objective"]["value"] <= with_reserve and result.report["sizes"]["a1"]["start"] == 150


def test_a_group_keeps_its_ratio_and_its_grid(ngcorner, errors):
    result = ngcorner("size", errors, *SPEC, "--size", "a1,a2=1:200:1", "--maximize", "error", "--spec", "total<=99")
    assert result.status == 0, result.stderr
    assert sizes_of(result) in ({"a1": a1, "a2": 1.5 * a1} for a1 in (34, 36, 38))


def test_correlated_draws_are_sized_for(ngcorner, write):
    write("errors.cir", ERRORS)
    study = write("study.yaml", yaml.safe_dump({"deck": "errors.cir", "correlation": {"pairs": [["v1", "v2", 0.5]]}}))
    result = ngcorner("size", study, *SPEC, *SIZES, "--minimize", "total")
    assert result.status == 0, result.stderr
    a1, a2 = sizes_of(result).values()
    assert 0.99 < 9 / a1 + 36 / a2 + 18 / math.sqrt(a1 * a2) <= 1
    worst = result.report["measures"]["error"]["max"]["worst"]
    assert harness.replay(result.folder / worst["corner"], "error") == pytest.approx(worst["value"], rel=1e-4)


def test_literal_sizes_in_an_included_file_need_no_edit(ngcorner, write):
    deck, cell = write("my decks/mirror.cir", MIRROR), write("my decks/cell.inc", CELL)
    specs = ["--spec", "9.6u<=iout<=10.4u", "-j", 1]
    result = ngcorner("size", deck, *specs, "--size", "auto", "--minimize", "gate_area")
    assert (result.status, result.stderr) == (0, "")
    sizes = sizes_of(result)
    assert sizes["xdut.xin.w"] == sizes["xdut.xout.w"] and sizes["xdut.xin.l"] == sizes["xdut.xout.l"]
    assert result.report["objective"]["value"] == pytest.approx(2 * sizes["xdut.xin.w"] * sizes["xdut.xin.l"])
    assert "current mirror" in result.stdout and cell.read_text() == CELL
    assert "$ the diode" in (result.folder / "sized" / "cell.inc").read_text()
    copy = result.folder / "sized" / "mirror.cir"
    assert harness.replay(copy, "iout") == pytest.approx(10e-6, rel=0.08)
    again = ngcorner("worst", copy, *specs, output="copy").report["measures"]["iout"]
    assert again["max"]["distance"] == pytest.approx(result.report["measures"]["iout"]["max"]["distance"], abs=0.02)
    worst_agrees(ngcorner, result, deck, *specs)


def test_the_sized_deck_reads_the_section_that_was_sized(ngcorner, write):
    deck = write("mirror.cir", MIRROR.replace(" statistical", " tt"))
    write("cell.inc", CELL)
    arguments = ["--spec", "iout>=15u", "--size", "xdut.xout.w=1u:9u", "--minimize", "gate_area", "-j", 1]
    result = ngcorner("size", deck, "--section", "tt=ss", *arguments)
    assert (result.status, result.stderr) == (0, "")
    assert "generic.lib ss\n" in (result.folder / "sized" / "mirror.cir").read_text()


def test_sizes_that_the_deck_includes_are_not_written_over(ngcorner, errors):
    arguments = ["size", errors, *SPEC, *SIZES, "--minimize", "total"]
    include = ngcorner(*arguments).folder / "sizes.inc"
    before = include.read_text()
    errors.write_text(ERRORS.replace(".control", ".include out/sizes.inc\n.control"))
    result = ngcorner(*arguments, "--sigma", 2)
    assert result.status == 0 and "another folder" in words(result.stderr)
    assert include.read_text() == before


def test_every_resized_transistor_is_listed(ngcorner, write):
    deck = write("mirror.cir", MIRROR)
    write("cell.inc", ".param wout=2u\n" + CELL.replace("nch W=2u L=1u", "nch W={wout} L=1u"))
    sizes = ["--size", "wout=1u:9u", "--size", "xdut.xin.w=1.05u:4u:0.1u"]
    result = ngcorner("size", deck, *sizes, "--spec", "iout>=15u", "--minimize", "gate_area", "-j", 1)
    table = result.stdout.split("Transistors")[1].split("\n\n")[0]
    assert "xdut.xin " in table and "xdut.xout " in table
    assert "1.05u, 1.15u and so on" in words(result.stderr)


BOWL = """* A bowl, and a plane through zero
.param x=1 y=1 n=1
v1 bowl 0 {(x-3)*(x-3) + (y-2)*(y-2)}
v2 plane 0 {x - y + agauss(0, 0.01, 1)}
v3 count 0 {int(n)}
v4 number 0 {n}
.control
op
let f = v(bowl)
let s = v(plane)
let whole = v(count)
let nn = v(number)
print f s whole nn
.endc
.end
"""


@pytest.mark.parametrize("bounds, sigma", [("0.1:10", 1), ("0.1:10", 3), ("-5:5", 2)])
def test_a_limit_of_zero_on_a_difference(ngcorner, write, bounds, sigma):
    sizes = ["--size", f"x={bounds}", "--size", f"y={bounds}"]
    result = ngcorner("size", write("bowl.cir", BOWL), *sizes, "--spec", "s<=0", "--minimize", "f", "--sigma", sigma, "-j", 1)
    assert result.status == 0, result.stderr
    assert result.report["objective"]["value"] == pytest.approx((1 + 0.01 * sigma) ** 2 / 2, rel=0.01)


@pytest.mark.parametrize("measure", ["whole", "nn"])
def test_a_count_may_lie_on_its_limit(ngcorner, write, measure):
    result = ngcorner("size", write("bowl.cir", BOWL), "--size", "n=1:20:1", "--spec", f"{measure}>=7", "--minimize", "nn", "-j", 1)
    assert result.status == 0 and sizes_of(result) == {"n": 7}


def test_a_grid_that_steps_over_the_window_is_named(ngcorner, write):
    result = ngcorner("size", write("bowl.cir", BOWL), "--size", "n=1:20:1", "--spec", "7.2<=nn<=7.8", "--minimize", "nn", "-j", 1)
    assert result.status == 1 and result.report["sizing"]["conflict"]
    assert "try a finer grid" in words(result.stdout)


@pytest.mark.parametrize("size, command", [("r", "alterparam r=2k\nreset"), ("r2", "alter r2 3k")])
def test_a_script_does_not_undo_a_size_in_the_sized_deck(ngcorner, write, size, command):
    cards = "* Divider\n.param r=1k\nv1 in 0 5\nr1 in out {r}\nr2 out 0 1k\n"
    deck = write("alter.cir", f"{cards}.control\n{command}\nop\nlet idd = -i(v1)\nprint idd\n.endc\n.end\n")
    result = ngcorner("size", deck, "--size", f"{size}=1k:9k", "--spec", "idd<=2m", "--minimize", "idd", "-j", 1)
    assert result.report["objective"]["value"] == pytest.approx(0.5e-3)
    assert harness.replay(result.folder / "sized" / "alter.cir", "idd") == pytest.approx(0.5e-3)


def test_instances_that_come_to_differ_get_a_flat_deck(ngcorner, write):
    deck = write("twice.cir", """* One subcircuit twice
.subckt part a b
r1 a b 1k
.ends
v1 in 0 1
xa in out part
xb out 0 part
.control
op
let vout = v(out)
print vout
.endc
.end
""")
    result = ngcorner("size", deck, "--size", "xa.r1=100:10k", "--spec", "vout<=0.25", "--maximize", "vout", "-j", 1)
    assert result.status == 0 and "flattened" in result.stderr
    assert sizes_of(result)["xa.r1"] == pytest.approx(3000, rel=0.003)
    assert harness.replay(result.folder / "sized" / "twice.cir", "vout") == pytest.approx(0.25, rel=0.002)


def test_a_multiplier_that_misses_the_mismatch_is_warned_of(ngcorner, write):
    deck = write("mirror.cir", MIRROR)
    write("cell.inc", CELL)
    result = ngcorner("size", deck, "--spec", "iout>=25u", "--size", "xdut.xout.m=1:8:1", "--minimize", "gate_area", "-j", 1)
    assert result.status == 0 and sizes_of(result) == {"xdut.xout.m": 3}
    assert "xdut.xout.m does not reach the mismatch of nch" in words(result.stderr)


@pytest.mark.parametrize(
    "deck, groups",
    [
        ("miller_ota/ac.cir", ["inn.w inp.w", "inn.l inp.l", "diode.w load.w", "diode.l load.l", "bias.l tail.l sink.l"]),
        (
            "folded_cascode/ac.cir",
            ["inp.w inn.w", "inp.l inn.l", "srcp.w srcn.w", "pbias.l srcp.l srcn.l", "bias.l sinka.l sinkb.l tail.l"]
            + [f"{name}p.{key} {name}n.{key}" for name in ("pcas", "ncas", "mir") for key in "wl"],
        ),
    ],
)
def test_auto_finds_pairs_mirrors_and_cascodes(ngcorner, deck, groups):
    deck = harness.ROOT / "testbenches" / deck
    sizes = ngcorner("size", deck, "--size", "auto", "--spec", "gain>=0", "--budget", 8, "-j", 1).report["sizes"]
    found = {}
    for name, entry in sizes.items():
        found.setdefault(entry.get("follows", name), []).append(name.removeprefix("xdut.x"))
    assert sorted(" ".join(group) for group in found.values() if len(group) > 1) == sorted(groups)


def test_the_filter_is_among_the_best_that_stock_parts_give(ngcorner):
    result = ngcorner("size", CONFIGS / "filter_sizing.yaml", "-j", 1)
    assert result.status == 0, result.stdout + result.stderr
    parts = sizes_of(result)
    e24 = [10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91]
    assert all(int(f"{value:.1e}"[:3].replace(".", "")) in e24 for value in parts.values())
    for signs in itertools.product((-1, 1), repeat=4):
        r1, r2, c1, c2 = (parts[name] * (1 + sign * (0.01 if "r" in name else 0.02)) for name, sign in zip(parts, signs))

        def gain(frequency, a=c2 * (r1 + r2), b=r1 * r2 * c1 * c2):
            s = 2j * math.pi * frequency
            return -20 * math.log10(abs(1 + a * s + b * s * s))

        assert gain(1920) > -3.0103 > gain(2080) and gain(20e3) <= -39
        assert max(map(gain, range(50, 2000, 50))) <= 0.1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["miller_ota_sizing", "sram_sizing"])
def test_an_example_misses_its_specs_until_it_is_sized(ngcorner, name):
    study = CONFIGS / f"{name}.yaml"
    assert ngcorner("worst", study, "--values-only", "-j", 1, output="before").status == 1
    result = ngcorner(study, "-j", 1)
    assert result.status == 0 and result.report["sizing"]["status"] == "converged", result.stdout + result.stderr
    worst_agrees(ngcorner, result, study, "--values-only", "-j", 1)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ([], "nothing to size"),
        (["--size", "a1=5:1"], "low bound below its high one"),
        (["--size", "a1=1:x"], "the high bound of the size 'a1' must be a number"),
        (["--size", "a1=5"], "LOW:HIGH, LOW:HIGH:GRID or a list"),
        (["--size", "a1=1:2:5"], "fit between its bounds"),
        (["--size", "a1=1:20:E25"], "E3, E6"),
        (["--size", "a1=1,2,1"], "twice"),
        (["--size", "a1=1:2", "--size", "a2,a1=1:2"], "'a1' is sized twice"),
        (["--size", "vdd=1:2"], "both a size"),
        (["--size", "a3=1:2"], "a3"),
        (["--size", "auto"], "found no MOSFET"),
        ([*SIZES, "--minimize", "totl"], "did you mean 'total'"),
        ([*SIZES, "--minimize", "gate_area"], "this circuit has none"),
        ([*SIZES, "--minimize", "total", "--maximize", "error"], "one objective"),
        ([*SIZES, "--min-yield", 0.99, "--values-only"], "needs the distances"),
        ([*SIZES, "--sigma", "inf"], "finite sigma"),
    ],
)
def test_bad_input_is_refused_with_its_cause(ngcorner, errors, arguments, message):
    result = ngcorner("size", errors, *SPEC, *arguments)
    assert result.status == 2 and message in words(result.stderr)
