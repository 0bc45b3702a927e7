"""The command line, studies, and the files that every command writes."""

import csv
import json
import os
import pty
import re
import shlex
import subprocess

import harness
import jsonschema
import pytest
import yaml

DIVIDER = """divider
.param vin=10
v1 in 0 {vin}
r1 in out {gauss(10k, 0.03, 3)}
r2 out 0 {gauss(10k, 0.03, 3)}
.control
op
let vout = v(out)
.endc
.end
"""
COMMANDS = ["worst", "inspect", "mc", "yield", "fit", "bounds", "compare", "init"]


def program(*arguments, **options):
    return subprocess.run([harness.PROGRAM, *arguments], capture_output=True, text=True, **options)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command):
    done = program(command, "--help")
    assert done.returncode == 0
    assert re.search(rf"Usage: ngcorner {command} .*Example:\n  ngcorner ", done.stdout, re.DOTALL)
    assert f"\n  {command} " in program("--help").stdout


def test_version_names_the_libraries():
    text = program("--version").stdout
    assert re.match(r"ngcorner \d+\.\d+\.\d+\n", text)
    for name in ["ngspice", "openblas", "libyaml", "sqlite"]:
        assert re.search(rf"{name} +\D*\d", text)


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["d.cir", "--sigam", "3"], "did you mean '--sigma'?"),
        (["d.cir", "-sigma", "3"], "did you mean '--sigma'?"),
        (["yeild", "d.cir"], "did you mean 'yield'?"),
        (["d.cir", "--spec", "vuot>=1"], "--spec: unknown measure 'vuot'; did you mean 'vout'?"),
        (["d.cir", "--spec", "vout"], "in a shell, quote it"),
        (["d.cir", "--range", "vin=11:9"], "--range: the range of 'vin' is reversed"),
        (["d.cir", "--range", "vin"], "NAME=LOW:HIGH"),
        (["d.cir", "--method", "mad"], "did you mean 'mads'?"),
        (["d.cir", "--seed"], "--seed: needs a value"),
        (["mc", "d.cir", "-n", "0"], "at least 1"),
        (["mc", "d.cir", "--min-yield", "99.9"], "at most 1"),
        (["absent.cir"], "absent.cir"),
        (["compare", "d.cir"], "was given 1 input"),
        ([], "name a deck or a study"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(ngcorner, write, arguments, message):
    write("d.cir", DIVIDER)
    result = ngcorner(*arguments, "--jobs", "1")
    assert (result.status, result.stdout) == (2, "")
    assert message in result.stderr
    assert not result.folder.exists()


def test_a_study_error_names_its_line(ngcorner, write):
    write("d.cir", DIVIDER)
    result = ngcorner(write("s.yaml", "deck: d.cir\nspecs:\n  - vout>=4\n  - gain>=60\n").name)
    assert result.status == 2
    assert "s.yaml:4: unknown measure 'gain'" in result.stderr


@pytest.mark.parametrize(
    "deck, advice",
    [
        ("t\nv1 a 0 1\nr1 a 0 1k\n.control\nop\nprint v(a)\n.endc\n.end\n", "--vary"),
        ("t\nv1 a 0 {agauss(1,1,1)}\nr1 a 0 1k\n.op\n.end\n", "--measure"),
    ],
)
def test_an_empty_problem_says_what_to_add(ngcorner, write, deck, advice):
    result = ngcorner(write("d.cir", deck))
    assert result.status == 2
    assert advice in result.stderr


def test_a_study_equals_its_options_and_options_win(ngcorner, write):
    write("decks/d.cir", DIVIDER)
    study = write("decks/s.yaml", "command: mc\ndeck: d.cir\nsamples: 50\nseed: 4\nset: {vin: 8}\nspecs: [vout>=9]\n")
    by_study = ngcorner(study, "--spec", "vout>=3.97", "-n20", output="a").report
    by_options = ngcorner("mc", "decks/d.cir", "--spec=vout>=3.97", "-n", 20, "--seed", 4, "--set", "vin=8").report
    assert by_study["measures"] == by_options["measures"]
    assert by_study["measures"]["vout"]["nominal"] == pytest.approx(4)


def test_the_default_folder_and_the_recorded_command(write, tmp_path):
    write("my decks/it's.cir", DIVIDER)
    assert program("my decks/it's.cir", "--spec", "vout>=4.85", cwd=tmp_path).returncode == 0
    folder = tmp_path / "it's.ngcorner"
    assert {"report.yaml", "report.html", "samples.csv", "samples.sqlite", "corners"} <= set(os.listdir(folder))
    first = yaml.safe_load((folder / "report.yaml").read_text())
    again = harness.run(*shlex.split(first["run"]["command"])[1:], "-j", 1, cwd=tmp_path).report
    assert again == first


def test_names_stay_names(ngcorner, write):
    deck = write("d.cir", DIVIDER)
    result = ngcorner("mc", deck, "-n", 5, "--measure", "no=v(out)", "--measure", "1e3=2*v(out)")
    assert set(result.report["measures"]) == {"vout", "no", "1e3"}
    rows = list(csv.DictReader((result.folder / "samples.csv").open()))
    assert len(rows) == 5
    assert all(float(row["1e3"]) == pytest.approx(2 * float(row["no"])) and row["status"] == "ok" for row in rows)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_studies_as_people_save_them(ngcorner, write, tmp_path, encoding):
    write("d.cir", DIVIDER)
    text = "# Größe\r\nCOMMAND: Worst\r\nTestBenches: [{DECK: d.cir}]\r\nspecs: [VOUT>=4850000µ]\r\n"
    (tmp_path / "s.YAML").write_bytes(text.encode(encoding))
    assert ngcorner("s.YAML").report["measures"]["vout"]["min"]["distance"] == pytest.approx(4.2407, abs=0.01)


def on_a_terminal(arguments, cwd, **environment):
    ours, theirs = pty.openpty()
    inherited = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    environment = {**inherited, "TERM": "xterm", **environment}
    with subprocess.Popen([harness.PROGRAM, *arguments], cwd=cwd, env=environment, stdout=theirs, stderr=theirs):
        os.close(theirs)
        shown = b""
        try:
            while chunk := os.read(ours, 4096):
                shown += chunk
        except OSError:
            pass
    os.close(ours)
    return shown.decode()


def test_colour_obeys_no_color(write, tmp_path):
    arguments = [write("d.cir", DIVIDER), "--spec", "vout>=4.85"]
    assert "\033[32m" in on_a_terminal(arguments, tmp_path)
    plain = on_a_terminal(arguments, tmp_path, NO_COLOR="1")
    assert "vout" in plain and "simulated" in plain and not re.search(r"\033\[[0-9;]*m", plain)


def test_the_schema_fits_the_studies():
    schema = json.loads(program("--schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for study in (harness.ROOT / "configs").glob("*.yaml"):
        validator.validate(yaml.safe_load(study.read_text()))
    for wrong in [{"sigam": 3}, {"method": "fast"}, {"samples": 0}, {"testbenches": [{"dekc": "a"}]}]:
        assert not validator.is_valid(wrong)


def test_the_man_page_renders():
    done = subprocess.run(["man", "--warnings", "-l", harness.BUILD / "ngcorner.1"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert all(word in done.stdout for word in [*COMMANDS, "--min-yield", "EXIT STATUS"])


@pytest.mark.parametrize(
    "words, expected", [("ngcorner yi", "yield"), ("ngcorner mc d --des", "--design"), ("ngcorner d --method m", "mads")]
)
def test_completion(words, expected, tmp_path):
    script = f"""source "$0"; COMP_WORDS=({words}); COMP_CWORD={len(words.split()) - 1}; _ngcorner; echo "${{COMPREPLY[@]}}" """
    done = subprocess.run(["bash", "-c", script, harness.BUILD / "src/cli/completion/ngcorner"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == [expected]


def test_the_library_neither_prints_nor_exits(tmp_path):
    done = subprocess.run([harness.BUILD / "tests" / "library_client"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert all(line.startswith("[") for line in (done.stdout + done.stderr).splitlines())


def test_the_example_client(write, tmp_path):
    example = harness.BUILD / "tests" / "example"
    own = subprocess.run([example], cwd=tmp_path, capture_output=True, text=True).stdout
    assert harness.printed(own, "vout min") == pytest.approx([0.9 * 4.89391], abs=1e-3)
    assert not list(tmp_path.iterdir())
    spice = subprocess.run([example, write("d.cir", DIVIDER)], cwd=tmp_path, capture_output=True, text=True)
    assert harness.printed(spice.stdout, "vout max") == pytest.approx([5.10609], abs=5e-4)
    assert spice.stderr == ""
