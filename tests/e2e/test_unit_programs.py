"""Runs each cmocka program that Meson knows, so that one command runs every test."""

import json
import os
import subprocess

import harness
import pytest

PROGRAMS = json.loads((harness.BUILD / "meson-info" / "intro-tests.json").read_text())


@pytest.mark.parametrize("program", PROGRAMS, ids=[program["name"] for program in PROGRAMS])
def test_unit(program, tmp_path):
    done = subprocess.run(
        program["cmd"],
        cwd=tmp_path,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1", **program["env"]},  # as the library runs it
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert done.returncode == 0, done.stdout + done.stderr
