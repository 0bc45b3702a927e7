"""`ngcorner init`."""

import re
import subprocess

import harness
import pytest
import yaml

DIVIDER = """* divider
.param vdd=2 rtop=1k
v1 in 0 {vdd}
r1 in out {rtop}
r2 out 0 {agauss(1k, 30, 3)}
.control
op
let vout = v(out)
.endc
.end
"""


def test_the_study_runs_as_written_and_with_every_suggestion(ngcorner, write, tmp_path):
    deck = write("my decks/no: #1.cir", DIVIDER)
    assert ngcorner("init", deck, output="studies/first.yaml").status == 0
    study = tmp_path / "studies/first.yaml"
    assert yaml.safe_load(study.read_text())["deck"] == "../my decks/no: #1.cir"
    assert ngcorner(study).report["measures"]["vout"]["nominal"] == pytest.approx(1)

    text = re.sub(r"^  # (?!vdd: '2'|rtop)", "  ", study.read_text(), flags=re.MULTILINE)
    result = ngcorner(write("studies/all.yaml", text), output="all")
    assert result.status == 1
    assert result.report["variables"]["operating"] == 2
    assert result.report["measures"]["vout"]["min"]["worst"]["operating"]["vdd"] == pytest.approx(1.8)


def test_options_are_in_force_in_the_study(ngcorner, write, tmp_path):
    options = ["--spec", "vout>=0.5", "--range", "vdd=1.9:2.1", "--measure", "no=v(in)", "--sigma", "4"]
    assert ngcorner("init", write("deck.cir", DIVIDER), *options, output="here").status == 0
    report = ngcorner(tmp_path / "here/deck.yaml").report
    assert report["sigma"] == 4
    assert report["measures"]["no"]["nominal"] == 2
    assert report["measures"]["vout"]["min"]["worst"]["value"] == pytest.approx(1.9 * 960 / 1960)


def test_a_deck_with_nothing_to_vary_or_measure_gets_guesses(ngcorner, write, tmp_path):
    deck = write("bare.cir", "* bare\nv1 in 0 2\nr1 in out 1k\nr2 out 0 1k tc1=0.001\n.op\n.end\n")
    assert ngcorner("init", deck, output="bare.yaml").status == 0
    measure = ngcorner(tmp_path / "bare.yaml").report["measures"]["output"]
    assert measure["max"]["worst"]["value"] == pytest.approx(2 * 1098 / 2098)


def test_no_file_is_replaced(write, tmp_path):
    command = [harness.PROGRAM, "init", write("sub/deck.cir", DIVIDER)]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, check=False).returncode == 0
    assert {file.name for file in tmp_path.iterdir()} == {"sub", "deck.yaml"}
    study = write("deck.yaml", "mine")
    again = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert again.returncode == 2
    assert "deck.yaml exists" in again.stderr
    assert study.read_text() == "mine"
