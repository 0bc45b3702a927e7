"""The commands inside ngspice, through the real ngspice program."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import harness
import pytest

LOADER = harness.BUILD / "plugin/inside/ngcorner.sp"
CIRCUIT = "* sum\n.param vdd=2\nv1 a 0 {vdd}\nv2 out a {agauss(0, 0.1, 1)}\n"
MEASURE = "op\nlet vout = v(out)\n"


def last(output, name):
    values = harness.printed(output, name)
    assert values, output
    return values[-1]


def at_the_prompt(commands, folder, *arguments):
    (folder / "tmp").mkdir(exist_ok=True)
    done = subprocess.run(
        [harness.NGSPICE, "-p", *arguments],
        input=commands + "\nquit\n",
        cwd=folder,
        env={**os.environ, "HOME": str(folder), "TMPDIR": str(folder / "tmp")},
        capture_output=True,
        text=True,
        check=False,
    )
    assert not list((folder / "tmp").iterdir())
    return re.sub(r"ngspice \d+ -> ", "", done.stdout) + done.stderr


def test_a_deck_analyses_itself_and_loads_its_corner(write):
    control = f"""{MEASURE}source '{LOADER}'
    ngcorner --spec "vout>=1.4" --spec 'vout<=9' --range vdd=1.8:2.2 --measure "twice=2 * v(out)" -j 1
    print vout_min vout_min_distance vout_min_at_vdd twice_nominal ngcorner_status vout_max_distance_at_least
    ngcorner_load vout_min
    let at_corner = v(out)
    print at_corner"""
    output = harness.ngspice(write("My Decks/Sum 2.cir", f"{CIRCUIT}.control\n{control}\n.endc\n.end\n"))
    expected = {
        "vout_min": 1.5,
        "vout_min_distance": 4,
        "vout_min_at_vdd": 1.8,
        "twice_nominal": 4,
        "ngcorner_status": 0,
        "vout_max_distance_at_least": 10,
        "at_corner": 1.5,
    }
    assert {name: last(output, name) for name in expected} == pytest.approx(expected, abs=1e-3)
    assert output.count("Simulations:") == 1
    assert "warning" not in output


def test_a_control_block_names_a_deck_with_capitals(write):
    write("Amp/Sum.cir", f"{CIRCUIT}.control\n{MEASURE}.endc\n.end\n")
    control = f"source '{LOADER}'\nngcorner mc Amp/Sum.cir -n 200 --design lhs\nprint vout_std"
    output = harness.ngspice(write("driver.cir", f"*ng_script\n.control\n{control}\n.endc\n"))
    assert last(output, "vout_std") == pytest.approx(0.1, rel=0.03)


def test_a_table_of_corners_gives_vectors_and_decks(write, tmp_path):
    write("sum.cir", f"{CIRCUIT}.control\n{MEASURE}.endc\n.end\n")
    commands = f"""source '{LOADER}'
    ngcorner corners sum.cir --range vdd=1.8:2.2 --spec "vout>=1.9" -j 1
    let first = corners_vout[0]
    let passes = mean(corners_met) * length(corners_vdd)
    print first passes vout_min_at_vdd ngcorner_status
    ngcorner_load nominal
    set nominal = $curplot
    ngcorner_load c3
    let rise = v(out) - {{$nominal}}.out
    print rise"""
    output = at_the_prompt(commands, tmp_path)
    expected = {"first": 1.8, "passes": 2, "vout_min_at_vdd": 1.8, "ngcorner_status": 1, "rise": 0.2}
    assert {name: last(output, name) for name in expected} == pytest.approx(expected)


def test_errors_leave_no_old_results(write, tmp_path):
    write("sum.cir", f"{CIRCUIT}.control\n{MEASURE}.endc\n.end\n")
    commands = f"""source '{LOADER}'
    ngcorner_load vout_min
    ngcorner
    ngcorner sum.cir -o "my results"
    print vout_max
    ngcorner_load gain_min
    ngcorner sum.cir --spec "vot>=1" -o "my results"
    print ngcorner_status
    print vout_max"""
    output = at_the_prompt(commands, tmp_path)
    assert harness.printed(output, "vout_max") == pytest.approx([2.3])
    assert last(output, "ngcorner_status") == 2
    for message in ("run ngcorner first", "name the deck first", "the corners are: vout_min vout_max", "did you mean"):
        assert message in output


def test_an_installed_tree_finds_its_parts_wherever_it_is(write, tmp_path):
    listing = subprocess.run(["meson", "introspect", "--installed", harness.BUILD], capture_output=True, check=True)
    installed = {Path(source): Path(target) for source, target in json.loads(listing.stdout).items()}
    loader = None
    for source, target in installed.items():
        moved = tmp_path / "A Prefix" / target.relative_to("/")
        if source.is_file() and source.is_relative_to(harness.BUILD) and target.name.startswith("ngcorner"):
            moved.parent.mkdir(parents=True, exist_ok=True)
            if target.name == "ngcorner" and target.parent.name == "bin":
                moved.symlink_to(source)  # a copy would lose the build folder's library
            else:
                shutil.copy(source, moved)
            loader = moved if target.name == "ngcorner.sp" else loader
    write("sum.cir", f"{CIRCUIT}.control\n{MEASURE}.endc\n.end\n")
    write(".spiceinit", f"source '{loader}'\n")
    output = at_the_prompt("ngcorner\nngcorner_load vout.max\nprint v(out)", tmp_path, "sum.cir")
    assert last(output, "v(out)") == pytest.approx(2.3, abs=1e-3)
    assert "warning" not in output
