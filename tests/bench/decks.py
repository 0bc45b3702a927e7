"""Reading time and memory for 10,000 and 100,000 devices; with `sky130`, the first sample against ngspice."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import harness

DEVICE = """\
.param process0=agauss(0,0.01,1) process=process0
.model n.1 nmos level=54 lmin=0.1u lmax=1u wmin=0.1u wmax=99u vth0={0.4+process}
.model n.2 nmos level=54 lmin=1u lmax=9u wmin=0.1u wmax=99u vth0={0.5+process}
.subckt fet d g s w=1u l=1u
.param slope='5n/sqrt(w*l)' shift=agauss(0,slope,1)
m0 d g s 0 n w={w} l={l} ad={0.3u*w} as={0.3u*w} delvto={shift}
.ends
"""


@dataclass
class Cost:
    wall: float
    cpu: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.wall:.3f} s, {self.cpu:.3f} s of CPU, {self.megabytes:.0f} MB"


def cost(command: list[object], folder: Path, repeats: int) -> Cost:
    """The least of some runs. Time and the largest process's memory include the children's."""
    runs = []
    for repeat in range(repeats):
        words = [str(word).replace("RUN", str(repeat)) for word in command]
        start = time.perf_counter()
        child = subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode not in (0, 1):
            raise RuntimeError(f"{words} ended with {child.returncode}")
        runs.append(Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return Cost(min(r.wall for r in runs), min(r.cpu for r in runs), min(r.megabytes for r in runs))


def write_layout(path: Path, devices: int) -> None:
    """An extracted layout: transistors of many sizes, each with a variable, a wire and a capacitance."""
    with path.open("w") as deck:
        deck.write("* layout\n" + DEVICE)
        for i in range(devices):
            deck.write(f"x{i} d{i} g{i % 97} 0 fet w={1 + i % 50}u l={0.2 + i % 7 * 0.3:.1f}u\n")
            deck.write(f"r{i} d{i} d{i + 1} {10 + i % 13}\nc{i} d{i} 0 {1 + i % 9}f\n")


def scaling(folder: Path) -> None:
    costs = []
    for devices in (10_000, 100_000):
        write_layout(folder / "layout.cir", devices)
        costs.append(cost([harness.BUILD / "tests/bench_flatten", "layout.cir", "quiet"], folder, 5))
        print(f"{devices} transistors: {costs[-1]}")
    small, large = costs
    print(f"ratio: {large.cpu / small.cpu:.1f} in CPU time, {large.megabytes / small.megabytes:.1f} in memory")


def first_sample(folder: Path) -> None:
    deck = harness.SHARED / "cases/sky130/mirror.cir"
    ours = cost([harness.PROGRAM, "inspect", deck, "-j", 1, "-o", "outRUN"], folder, 3)
    theirs = cost([harness.NGSPICE, "-b", deck.name], deck.parent, 1)
    print(f"ngcorner inspect: {ours}\nngspice -b: {theirs}")
    print(f"ratio: {theirs.wall / ours.wall:.0f} in wall time, {theirs.cpu / ours.cpu:.0f} in CPU time")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        (first_sample if sys.argv[1:] == ["sky130"] else scaling)(Path(name))
