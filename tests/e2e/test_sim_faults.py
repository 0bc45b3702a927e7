"""Workers that crash, hang or grow cost one point, and none outlives the run."""

import contextlib
import csv
import os
import signal
import subprocess
import time
from pathlib import Path

import harness
import pytest

FAULTY = harness.BUILD / "tests/unit/plugin/libfaulty_ngspice.so"
DECK = "* trap\nvtrap out 0 {agauss(0, 1, 1)}\n.control\nop\nlet z = v(out)\nprint z\n.endc\n.end\n"


def samples(result):
    with open(result.folder / "samples.csv", newline="") as file:
        return [(float(row[0]), row[1], row[2]) for row in list(csv.reader(file))[1:]]


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def status_of(process):
    """The fields of /proc/PID/stat from the state on; empty once the process is gone."""
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return []


def children_of(parent):
    processes = (int(name) for name in os.listdir("/proc") if name.isdigit())
    return [process for process in processes if status_of(process)[1:2] == [str(parent)]]


@pytest.mark.slow
@pytest.mark.parametrize("fault, status", [("crash", "crashed"), ("hang", "timed_out")])
def test_a_fault_costs_its_own_point_only(ngcorner, write, fault, status):
    write("deck.cir", DECK)
    arguments = ["-n", 100, "-j", 2, "--timeout", 1, "--libngspice", FAULTY]
    result = ngcorner("mc", "deck.cir", *arguments, env={"NGCORNER_FAULT": fault})
    trapped = [sample for sample in samples(result) if sample[0] > 2]
    assert trapped and all(sample[1:] == ("", status) for sample in trapped)
    assert all(float(value) == pytest.approx(z) for z, value, _ in samples(result) if z <= 2)
    assert result.report["simulations"]["failed"] == len(trapped)


@pytest.mark.parametrize(
    "script",
    [
        "option temp=85 reltol=1e-5\nop\nlet z = v(out)",
        "alter vtrap dc = 1\nop\nreset\nop\nlet z = v(out)",
        "tran 1n 50n\nmeas tran z find v(out) at=5n",
    ],
)
def test_one_worker_serves_a_healthy_run(ngcorner, write, tmp_path, script):
    """The second try after a crash would hide a worker that crashes at every other point."""
    write("deck.cir", DECK.replace("op\nlet z = v(out)", script))
    starts = tmp_path / "starts"
    result = ngcorner("mc", "deck.cir", "-n", 100, "-j", 1, "--no-verify", "--libngspice", FAULTY, env={"NGCORNER_STARTS": str(starts)})
    assert result.report["simulations"]["failed"] == 0
    assert len(starts.read_text().split()) == 2  # one is asked for its version


def start(tmp_path, fault, count):
    (tmp_path / "temporary").mkdir()
    (tmp_path / "deck.cir").write_text(DECK)
    return subprocess.Popen(
        [harness.PROGRAM, "mc", "deck.cir", "-n", str(count), "-j", "1", "--no-verify", "--libngspice", FAULTY],
        cwd=tmp_path,
        env={**os.environ, "NGCORNER_FAULT": fault, "TMPDIR": str(tmp_path / "temporary")},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


@pytest.mark.slow
def test_a_growing_worker_is_replaced(tmp_path):
    run, seen = start(tmp_path, "leak", 3000), set()
    wait_until(lambda: seen.update(children_of(run.pid)) or run.poll() is not None)
    assert run.returncode == 0
    assert len(seen) > 1
    assert not list((tmp_path / "temporary").iterdir())


@pytest.mark.slow
def test_a_worker_that_is_held_up_again_and_again_loses_nothing(tmp_path):
    run = start(tmp_path, "none", 6000)
    try:
        for _ in range(15):
            for ending in (signal.SIGSTOP, signal.SIGCONT):
                for worker in children_of(run.pid):
                    with contextlib.suppress(ProcessLookupError):
                        os.kill(worker, ending)
                time.sleep(0.12 if ending == signal.SIGSTOP else 0.003)
        assert run.wait(60) == 0
    finally:
        run.kill()
    assert (tmp_path / "deck.ngcorner/samples.csv").read_text().count("\n") == 6001


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_a_hung_worker_goes_with_the_run_and_leaves_no_folder(tmp_path, ending):
    run = start(tmp_path, "hang", 1000)
    try:
        wait_until(lambda: list((tmp_path / "temporary").glob("*/.spiceinit")))
        time.sleep(0.3)
        (worker,) = children_of(run.pid)
        assert os.getpgid(worker) == worker
        assert "openblas" not in Path(f"/proc/{worker}/maps").read_text()
    finally:
        run.send_signal(ending)
        run.wait()
    wait_until(lambda: status_of(worker)[:1] in ([], ["Z"]))
    assert not list((tmp_path / "temporary").iterdir())
