"""A million samples: memory, steadiness of the rate, and what the store and rank 0 cost a point."""

from __future__ import annotations

import argparse
import os
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import harness

TICKS = os.sysconf("SC_CLK_TCK")


@dataclass
class Watched:
    """What was seen of a run from outside."""

    seconds: float = 0.0
    peak_megabytes: float = 0.0
    cpu_seconds: dict[int, float] = field(default_factory=dict)
    rank_zero: int = 0
    progress: list[tuple[float, int]] = field(default_factory=list)


def family(pid: int) -> list[int]:
    tasks = list(Path(f"/proc/{pid}/task").iterdir())
    children = [int(child) for task in tasks for child in (task / "children").read_text().split()]
    return [pid, *(member for child in children for member in family(child))]


def look(pid: int, seen: Watched) -> None:
    megabytes = 0.0
    for member in family(pid):
        fields = Path(f"/proc/{member}/stat").read_text().rpartition(") ")[2].split()
        seen.cpu_seconds[member] = (int(fields[11]) + int(fields[12])) / TICKS
        megabytes += int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6
        if not seen.rank_zero and b"OMPI_COMM_WORLD_RANK=0\0" in Path(f"/proc/{member}/environ").read_bytes():
            seen.rank_zero = member
    seen.peak_megabytes = max(seen.peak_megabytes, megabytes)


def stored_points(folder: Path) -> int:
    with closing(sqlite3.connect(f"file:{folder}/samples.sqlite?mode=ro", uri=True)) as store:
        return int(store.execute("SELECT max(id) FROM points").fetchone()[0] or 0)


def watch(command: list[str], folder: Path) -> Watched:
    seen, began = Watched(), time.monotonic()
    with subprocess.Popen([*command, "-o", str(folder)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            time.sleep(0.1)
            try:
                look(process.pid, seen)
                seen.progress.append((time.monotonic() - began, stored_points(folder)))
            except (OSError, sqlite3.OperationalError):
                continue  # a process ended, or the store is not there yet
    if process.returncode != 0:
        raise SystemExit(f"{' '.join(command)} exited {process.returncode}")
    seen.seconds = time.monotonic() - began
    seen.rank_zero = seen.rank_zero or process.pid
    return seen


def rates(progress: list[tuple[float, int]], samples: int, parts: int) -> list[float]:
    marks = [next((mark for mark in progress if mark[1] > samples * part / parts), progress[-1]) for part in range(parts + 1)]
    return [(after[1] - before[1]) / (after[0] - before[0]) for before, after in zip(marks, marks[1:]) if after != before]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("deck", nargs="?", type=Path, default=harness.SHARED / "cases/gf180_sram.cir")
    parser.add_argument("-n", type=int, default=1_000_000)
    options = parser.parse_args()
    command = [str(harness.PROGRAM), "mc", str(options.deck), "-n"]
    with tempfile.TemporaryDirectory(dir=harness.BUILD) as scratch:
        folder = Path(scratch) / "plain"
        plain = watch([*command, str(options.n)], folder)
        report = harness.Result(0, "", "", folder).report
        by_part = rates(plain.progress, options.n, 5)
        print(f"{options.n} samples of {options.deck.name}: {plain.seconds:.1f} s, peak {plain.peak_megabytes:.0f} MB in all processes")
        print("samples a second, by fifths:", " ".join(f"{rate:.0f}" for rate in by_part))
        print(f"store on disk: {(folder / 'samples.sqlite').stat().st_size / options.n:.0f} bytes a point")

        shape = [str(sum(report["variables"].values())), str(len(report["measures"]))]
        alone = subprocess.run([harness.BUILD / "tests/bench_store", Path(scratch) / "alone.sqlite", str(options.n), *shape],
                               capture_output=True, text=True, check=True)
        print(f"the store alone, for as many points: {float(alone.stdout):.2f} s, {float(alone.stdout) / plain.seconds:.1%} of the run")
        resumed = watch([*command, str(options.n)], folder)
        print(f"the same command again, all reused: {resumed.seconds:.1f} s")
        print(f"the program's own CPU time: {1e6 * plain.cpu_seconds[plain.rank_zero] / options.n:.1f} us a point")

        if (harness.BUILD / "ngcorner-mpi.so").exists():
            count = max(1, options.n // 5)
            ranks = watch([*harness.mpirun(3), *command, str(count)], Path(scratch) / "ranks")
            each = ranks.cpu_seconds[ranks.rank_zero] / count
            print(f"rank 0 of 3: {1e6 * each:.1f} us of CPU a point, enough for {1e-2 / each:.0f} ranks at 10 ms a simulation")


if __name__ == "__main__":
    main()
