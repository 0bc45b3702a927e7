"""The store and the process under a cluster's conditions: readers, no locks, limits and signals."""

import os
import resource
import signal
import sqlite3
import subprocess
from contextlib import closing

import harness
import pytest
from test_overnight import query, start, wait_for_points
from test_sim import DIVIDER, VOUT, control
from test_sim_faults import children_of, wait_until

NO_LOCKS = harness.BUILD / "tests/unit/plugin/libno_locks.so"


@pytest.fixture
def deck(write):
    return write("deck.cir", DIVIDER + VOUT).name


def test_a_reader_with_an_open_query_costs_no_point(ngcorner, deck):
    folder = ngcorner("mc", deck, "-n", 20).folder
    with closing(sqlite3.connect(folder / "samples.sqlite")) as reader:
        reader.executescript("CREATE TABLE mine (note); INSERT INTO mine VALUES ('kept')")
        rows = reader.execute("SELECT id FROM points")
        rows.fetchone()
        result = ngcorner("mc", deck, "-n", 500)
        assert result.status == 0 and result.stderr == ""
        assert len(rows.fetchall()) == 20
    assert query(folder, "SELECT count(*) FROM points") == [(501,)]
    assert query(folder, "SELECT * FROM mine") == [("kept",)]
    assert ngcorner("mc", deck, "-n", 500).report["simulations"]["total"] == 0


def test_the_report_is_written_where_the_store_cannot_be(ngcorner, deck, tmp_path):
    room = (ngcorner("mc", deck, "-n", 20).folder / "samples.sqlite").stat().st_size
    with start(tmp_path, "mc", deck, "-n", 1000, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))) as run:
        assert run.wait() == 0
        assert "cannot write the sample store" in " ".join(run.stderr.read().split())
    assert (tmp_path / "out/samples.csv").read_text().count("\n") == 1001
    assert ngcorner("mc", deck, "-n", 20).report["simulations"]["total"] == 0


@pytest.mark.slow
def test_a_file_system_without_locks(ngcorner, deck, tmp_path):
    env = {"LD_PRELOAD": str(NO_LOCKS)}
    assert ngcorner("mc", deck, "-n", 20, env=env).stderr == ""
    assert ngcorner("mc", deck, "-n", 20, env=env).report["simulations"]["total"] == 0
    with start(tmp_path, "mc", deck, "-n", 10000000, "-j", 1, env={**os.environ, **env}) as first:
        wait_until(lambda: children_of(first.pid))
        second = ngcorner("mc", deck, "-n", 20, env=env)
        first.kill()
    assert second.status == 2 and "another run" in second.stderr
    assert ngcorner("mc", deck, "-n", 20, env=env).status == 0


def test_a_data_file_is_part_of_the_key(ngcorner, write):
    source = 'a1 %v([in]) source\n.model source filesource (file="level.txt" amploffset=[0] amplscale=[1])\n'
    script = control("tran 0.1 1", "meas tran vout find v(out) at=0.5")
    write("deck.cir", DIVIDER.replace("v1 in 0 10\n", source) + script)
    for level in (2, 6):
        write("level.txt", f"0 {level}\n2 {level}\n")
        assert ngcorner("mc", "deck.cir", "-n", 3).report["measures"]["vout"]["nominal"] == pytest.approx(level / 2)


def test_a_failed_write_to_standard_output_is_an_error(deck, tmp_path):
    for arguments in (["--help"], ["mc", deck, "-n", "3"]):
        with open("/dev/full", "w") as full:
            done = subprocess.run([harness.PROGRAM, *arguments], cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
        assert done.returncode == 2 and "cannot write to standard output" in done.stderr


@pytest.mark.slow
def test_a_limit_on_memory_gives_a_message(deck, tmp_path):
    def capped(*arguments):
        cap = lambda: resource.setrlimit(resource.RLIMIT_AS, (150_000 << 10,) * 2)
        return subprocess.run([harness.PROGRAM, *arguments], cwd=tmp_path, preexec_fn=cap, capture_output=True, text=True, timeout=60)

    assert capped("--version").returncode == 0
    done = capped("fit", deck)
    assert done.returncode == 2 and "out of memory" in done.stderr


@pytest.mark.parametrize("stuck", ["file", "worker"])
def test_a_signal_ends_a_run_that_has_not_begun(deck, write, tmp_path, stuck):
    wrapper = write("never", "#!/bin/sh\nread line <&4\n")
    wrapper.chmod(0o755)
    os.mkfifo(tmp_path / "endless.cir")
    env = {**os.environ, "NGCORNER_WORKER_WRAPPER": str(wrapper)} if stuck == "worker" else None
    with open(tmp_path / "endless.cir", "r+b", buffering=0):
        with start(tmp_path, "mc", "endless.cir" if stuck == "file" else deck, env=env) as run:
            wait_until((tmp_path / "out").exists)
            run.send_signal(signal.SIGTERM)
            try:
                assert run.wait(20) == 3
            finally:
                run.kill()
            assert "interrupted" in run.stderr.read()


@pytest.mark.slow
def test_a_ranks_workers_are_not_bound_to_its_core(deck, tmp_path):
    cores = os.sched_getaffinity(0)
    if len(cores) < 2:
        pytest.skip("needs two cores")
    command = [*harness.mpirun(1), "--bind-to", "hwthread", harness.PROGRAM, "mc", deck, "-n", "10000000", "-j", "2", "-o", "out"]
    with subprocess.Popen([*command, "--no-verify"], cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        try:
            wait_for_points(tmp_path / "out", run)
            (rank,) = children_of(run.pid)
            assert len(os.sched_getaffinity(rank)) == 1
            assert all(os.sched_getaffinity(worker) == cores for worker in children_of(rank))
        finally:
            run.terminate()
