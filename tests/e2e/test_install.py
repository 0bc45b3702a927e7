"""The installed product, away from the checkout."""

import os
import shutil
import subprocess

import harness
import pytest
import yaml

pytestmark = pytest.mark.slow


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_main_job(prefix, folder):
    folder.mkdir()
    study = prefix / "share/ngcorner/examples/configs/miller_ota.yaml"
    call(prefix / "bin/ngcorner", study, "--spec", "gain>=1", cwd=folder)
    worst = yaml.safe_load((folder / "miller_ota.ngcorner/report.yaml").read_text())["measures"]["gain"]["min"]["worst"]
    assert harness.replay(folder / "miller_ota.ngcorner" / worst["corner"], "gain") == pytest.approx(worst["value"], rel=1e-5)
    for part in ["include/ngcorner.h", "share/bash-completion/completions/ngcorner", "share/ngcorner/study.schema.json"]:
        assert (prefix / part).is_file()
    assert list(prefix.glob("share/man/man1/ngcorner.1*"))


def test_an_installed_prefix_can_move(tmp_path):
    call("meson", "install", "-C", harness.BUILD, "--no-rebuild", "--destdir", tmp_path / "stage")
    [program] = (tmp_path / "stage").rglob("bin/ngcorner")
    prefix = shutil.move(program.parent.parent, tmp_path / "moved prefix")
    assert str(prefix) in call("ldd", prefix / "bin/ngcorner")
    check_main_job(prefix, tmp_path / "work")

    prefix = shutil.move(prefix, tmp_path / "prefix")
    [description] = prefix.rglob("ngcorner.pc")
    flags = call("pkg-config", f"--define-variable=prefix={prefix}", "--cflags", "--libs", description).split()
    call("cc", prefix / "share/doc/ngcorner/docs/example.c", *flags, "-o", tmp_path / "example")
    printed = call(tmp_path / "example", env={**os.environ, "LD_LIBRARY_PATH": str(description.parent.parent)})
    assert harness.printed(printed, "vout max") == pytest.approx([1.1 * 5.10609], abs=1e-3)


def test_the_package_of_a_clone(tmp_path):
    if not (harness.ROOT / ".git").exists() or not shutil.which("dpkg-deb"):
        pytest.skip("needs a git checkout and Debian's tools")
    call("git", "-c", "safe.directory=*", "clone", "-q", harness.ROOT.as_uri(), tmp_path / "clone")
    package = call(tmp_path / "clone/scripts/package", tmp_path).strip()
    shutil.rmtree(tmp_path / "clone")
    depends = call("dpkg-deb", "--field", package, "Depends")
    assert all(name in depends for name in ["libngspice0", "ngspice", "libopenblas0", "libsqlite3-0", "libyaml-0-2"])
    call("dpkg-deb", "--extract", package, tmp_path / "root")
    check_main_job(tmp_path / "root/usr", tmp_path / "work")
