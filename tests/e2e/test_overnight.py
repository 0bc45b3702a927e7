"""The sample store, faults, campaigns and clusters."""

import os
import random
import resource
import shutil
import signal
import sqlite3
import subprocess
import time
from contextlib import closing
from pathlib import Path

import harness
import pytest
import yaml

# A diode ladder: nonlinear, so that a value would betray the point that its worker ran before.
LADDER = """ladder
.include parts.inc
.param vin=2
v1 n0 0 {vin}
r1 n0 n1 {gauss(r, 0.05, 1)}
r2 n1 n2 {gauss(r, 0.05, 1)}
r3 n2 n3 {gauss(r, 0.05, 1)}
d1 n1 0 junction area={gauss(1, 0.05, 1)}
d2 n2 0 junction area={gauss(1, 0.05, 1)}
d3 n3 0 junction area={gauss(1, 0.05, 1)}
c3 n3 0 1n
i3 0 n3 pulse(0 10u 0 1u)
.param steps=20
.tran {10u/steps} 10u
.meas tran tap find v(n3) at=9u
.meas tran first find v(n1) at=9u
.end
"""
FIXTURES = harness.ROOT / "tests" / "fixtures" / "format1"
SLOW = ["--set", "steps=1000"]


@pytest.fixture
def ladder(write):
    write("parts.inc", ".param r=1k\n.model junction d is=1e-14\n")
    return write("ladder.cir", LADDER).name


def results(result):
    report = result.report
    return report["measures"], report.get("yield"), (result.folder / "samples.csv").read_text()


def start(tmp_path, *arguments, **options):
    command = [harness.PROGRAM, *map(str, arguments), "-o", "out"]
    return subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def query(folder, sql):
    with closing(sqlite3.connect(f"file:{folder}/samples.sqlite?mode=ro", uri=True, timeout=30)) as store:
        return store.execute(sql).fetchall()


def wait_for_points(folder, process):
    while process.poll() is None:
        try:
            if count := query(folder, "SELECT count(*) FROM points WHERE id > 1")[0][0]:
                return count
        except sqlite3.OperationalError:
            pass
        time.sleep(0.02)
    pytest.fail(f"the run ended early: {process.stderr.read()}")


def children(process):
    return [int(pid) for task in Path(f"/proc/{process.pid}/task").iterdir() for pid in (task / "children").read_text().split()]


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_runs_reuse_what_they_can(ngcorner, ladder):
    first = ngcorner("mc", ladder, "-n", 40).report["simulations"]
    assert first["reused"] == 0
    again = ngcorner("mc", ladder, "-n", 40).report["simulations"]
    assert (again["total"], again["reused"]) == (0, first["total"])
    assert ngcorner("mc", ladder, "-n", 40, "--spec", "tap<=0.6").report["simulations"]["reused"] == 40
    larger = ngcorner("mc", ladder, "-n", 60)
    assert larger.report["simulations"]["reused"] == 40
    assert results(larger) == results(ngcorner("mc", ladder, "-n", 60, "-j", 1, output="fresh"))
    searched = ngcorner(ladder).report
    repeated = ngcorner(ladder).report
    assert repeated["simulations"]["total"] == 0
    assert repeated["measures"] == searched["measures"]


def test_an_edited_include_is_never_stale(ngcorner, ladder, write):
    before = ngcorner("mc", ladder, "-n", 10).report
    write("parts.inc", ".param r=1k\n.model junction d is=2e-14\n")
    after = ngcorner("mc", ladder, "-n", 10).report
    assert after["simulations"]["reused"] == 0
    assert after["measures"]["tap"]["mean"] < before["measures"]["tap"]["mean"] - 0.005


def test_the_store_can_be_queried(ngcorner, ladder):
    result = ngcorner("mc", ladder, "-n", 30)
    [(mean, count)] = query(result.folder, "SELECT avg(value), count(*) FROM point_results WHERE measure = 'tap' AND point > 1")
    assert (mean, count) == (pytest.approx(result.report["measures"]["tap"]["mean"], rel=1e-12), 30)
    assert query(result.folder, "SELECT count(DISTINCT variable) FROM point_variables") == [(6,)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["mc", "-n", 400],
        ["worst", "--range", "vin=1.8:2.2", "--range", "temp=0:80"],
        ["yield", "--spec", "first<=0.668"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_killed_run_resumes_to_the_same_results(ngcorner, ladder, tmp_path, arguments):
    arguments = [arguments[0], ladder, *arguments[1:], *SLOW]
    began = time.monotonic()
    unbroken = ngcorner(*arguments, output="unbroken")
    moments, span = random.Random(8), min(0.3, (time.monotonic() - began) / 3)
    for _ in range(20):
        with start(tmp_path, *arguments) as process:
            time.sleep(moments.uniform(0, span))
            process.kill()
    resumed = ngcorner(*arguments)
    assert resumed.status == unbroken.status == 0
    assert results(resumed) == results(unbroken)


def test_sigkill_keeps_finished_work_and_leaves_no_worker(ngcorner, ladder, tmp_path):
    with start(tmp_path, "mc", ladder, "-n", 1000000, *SLOW) as process:
        stored = wait_for_points(tmp_path / "out", process)
        workers = children(process)
        process.kill()
    deadline = time.monotonic() + 30
    while any(map(alive, workers)) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert workers and not any(map(alive, workers))
    assert ngcorner("mc", ladder, "-n", stored + 8, *SLOW).report["simulations"]["reused"] >= 1


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_writes_a_partial_report(ngcorner, ladder, tmp_path, ending):
    with start(tmp_path, "mc", ladder, "-n", 1000000, *SLOW) as process:
        wait_for_points(tmp_path / "out", process)
        second = ngcorner("mc", ladder, "-n", 5)
        process.send_signal(ending)
        assert process.wait() == 3
        assert "partial" in process.stdout.read()
    assert second.status == 2 and "another run is using the folder" in second.stderr
    report = second.report
    assert report["status"] == "partial"
    assert report["simulations"]["failed"] == 0
    assert report["measures"]["tap"]["mean"] == pytest.approx(report["measures"]["tap"]["nominal"], rel=0.02)


def test_a_killed_worker_costs_at_most_one_point(ladder, tmp_path):
    with start(tmp_path, "mc", ladder, "-n", 1000000, "-j", 1, *SLOW) as process:
        stored = wait_for_points(tmp_path / "out", process)
        os.kill(children(process)[0], signal.SIGKILL)
        while wait_for_points(tmp_path / "out", process) < stored + 30:
            time.sleep(0.05)
        process.terminate()
    assert yaml.safe_load((tmp_path / "out" / "report.yaml").read_text())["simulations"]["failed"] <= 1


def test_each_kind_of_failure_gets_a_deck(ngcorner, write):
    deck = "t\nv1 a 0 pwl(0 0 1u {agauss(1, 0.2, 1)})\nr1 a 0 1\n.tran 0.1u 1u\n.meas tran t when v(a)=0.9\n.end\n"
    result = ngcorner("mc", write("d.cir", deck), "-n", 40)
    failures = result.report["failures"]["no_measure"]
    assert failures["points"] == result.report["simulations"]["failed"] > 0
    output = harness.ngspice(result.folder / failures["deck"])
    assert "out of interval" in output and not harness.printed(output, "t")


def overwrite(path, data, at):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(data)


@pytest.mark.parametrize(
    "harm, message",
    [
        (lambda path: overwrite(path, b"not a database at all", 0), "is damaged"),
        (lambda path: os.truncate(path, path.stat().st_size // 2), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes().replace(b"[0.5", b"[0.4")), "is damaged"),
        (lambda path: overwrite(path, (99).to_bytes(4, "big"), 60), "newer version"),
    ],
    ids=["header", "truncated", "digit", "newer"],
)
def test_an_unusable_store_is_refused_and_left_alone(ngcorner, ladder, harm, message):
    folder = ngcorner("mc", ladder, "-n", 20).folder
    harm(folder / "samples.sqlite")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    result = ngcorner("mc", ladder, "-n", 30)
    assert result.status == 2 and message in result.stderr
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


def test_a_full_disk_loses_nothing(ngcorner, ladder, tmp_path):
    first = ngcorner("mc", ladder, "-n", 20)
    report, room = first.report, (first.folder / "samples.sqlite").stat().st_size + 20000

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    with start(tmp_path, "mc", ladder, "-n", 3000, preexec_fn=limit_files) as process:
        assert process.wait() == 2
        assert "cannot write" in process.stderr.read()
    assert first.report == report
    assert ngcorner("mc", ladder, "-n", 20).report["simulations"]["total"] == 0


def test_format_1_still_opens(ngcorner, tmp_path):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    kept = yaml.safe_load((tmp_path / "out" / "report.yaml").read_text())
    rows = query(tmp_path / "out", "SELECT * FROM point_results ORDER BY point, measure")
    compared = ngcorner("compare", "out/report.yaml", "out/report.yaml", output="compared")
    assert compared.status == 0 and "vout" in compared.stdout
    result = ngcorner("study.yaml")
    assert result.status == 0
    assert query(result.folder, "SELECT * FROM point_results ORDER BY point, measure")[: len(rows)] == rows
    for side in ["min", "max"]:
        old, new = kept["measures"]["vout"][side], result.report["measures"]["vout"][side]
        assert set(old) <= set(new)
        assert new["worst"]["value"] == pytest.approx(old["worst"]["value"], rel=1e-4)


def test_a_campaign_outlives_its_failures(ngcorner, ladder, write):
    write("studies/spread.yaml", "command: mc\ndeck: ../ladder.cir\nsamples: 20\n")
    write("broken.cir", "t\nv1 a 0 {agauss(1,1,1)}\nv2 a 0 2\n.control\nop\nprint v(a)\n.endc\n.end\n")
    campaign = """seed: 5
campaign:
  missing: absent.cir
  typo: {deck: ladder.cir, sigam: 3}
  singular: broken.cir
  spread: studies/spread.yaml
  more: {study: studies/spread.yaml, samples: 30}
  corners: {deck: ladder.cir, specs: [tap<=0.1]}
"""
    result = ngcorner(write("night.yaml", campaign).name)
    entries = result.report["campaign"]
    assert result.status == 3
    statuses = {name: entry["exit_status"] for name, entry in entries.items()}
    assert statuses == {"missing": 2, "typo": 2, "singular": 3, "spread": 0, "more": 0, "corners": 1}
    assert "night.yaml:4: unknown key 'sigam'" in entries["typo"]["error"]
    alone = ngcorner("mc", ladder, "-n", 30, "--seed", 5, output="alone").report
    assert yaml.safe_load((result.folder / entries["more"]["report"]).read_text())["measures"] == alone["measures"]
    assert all(name in result.stdout for name in entries)


def mpirun(tmp_path, *arguments):
    if not (harness.BUILD / "ngcorner-mpi.so").exists():
        pytest.skip("built without MPI")
    command = [*harness.mpirun(3), harness.PROGRAM, *map(str, arguments), "-o", "out"]
    return subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("arguments", [["mc", "-n", 300], ["worst", "--range", "temp=0:80"]], ids=["mc", "worst"])
def test_three_ranks_equal_a_plain_run(ngcorner, ladder, tmp_path, arguments):
    with mpirun(tmp_path, *arguments, ladder) as process:
        stdout, stderr = process.communicate()
    assert process.returncode == 0, stderr
    plain = ngcorner(*arguments, ladder, output="plain")
    assert stdout == plain.stdout.replace("plain/", "out/")
    assert results(harness.Result(0, "", "", tmp_path / "out")) == results(plain)


@pytest.mark.slow
def test_a_crash_on_a_rank_costs_at_most_one_point(ladder, tmp_path):
    with mpirun(tmp_path, "mc", ladder, "-n", 400, *SLOW) as process:
        wait_for_points(tmp_path / "out", process)
        ranks = [pid for pid in children(process) if b"OMPI_COMM_WORLD_RANK=2" in Path(f"/proc/{pid}/environ").read_bytes()]
        workers = Path(f"/proc/{ranks[0]}/task/{ranks[0]}/children").read_text().split()
        os.kill(int(workers[0]), signal.SIGKILL)
        assert process.wait() == 0
    report = yaml.safe_load((tmp_path / "out" / "report.yaml").read_text())
    assert report["status"] == "complete" and report["simulations"]["failed"] <= 1
