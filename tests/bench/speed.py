"""The cost of a sample: an ngspice process for each, ngspice's own reset loop, and ngcorner."""

from __future__ import annotations

import argparse
import os
import re
import shutil
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import harness

CASES = harness.SHARED / "cases"
OWN = harness.ROOT / "testbenches"
MILLER = CASES / "gf180_miller.cir"
MILLER_RANGES = ["--range", "vdd=3:3.6", "--range", "temp=-40:125", "--range", "ibias=18u:22u"]
# Each deck with its number of samples and the least ratio to the reset loop that it should reach.
DECKS = {
    "gf180_miller": (MILLER, 3000, 6.0),
    "gf180_adder": (CASES / "gf180_adder.cir", 200, 2.3),
    "gf180_sram": (CASES / "gf180_sram.cir", 5000, None),
    "miller_ota": (OWN / "miller_ota/ac.cir", 1000, None),
    "folded_cascode": (OWN / "folded_cascode/ac.cir", 1000, None),
    "adder": (OWN / "adder/b0_to_s7.cir", 20, None),
}


@dataclass
class Cost:
    """Of a whole process and its children."""

    wall: float
    cpu: float
    own_cpu: float  # of the main thread alone
    megabytes: float  # the largest sum of the peaks of the processes alive at one time


def peak_megabytes(process: int) -> float:
    try:
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
        children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
    except OSError:
        return 0
    return (int(peak[1]) / 1024 if peak else 0) + sum(peak_megabytes(int(child)) for child in children)


def cost_of(command: list[str], folder: Path) -> Cost:
    begun = time.perf_counter()
    process = subprocess.Popen(
        command,
        cwd=folder,
        env={**os.environ, "HOME": str(folder)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    ended, peaks = threading.Event(), [0.0]

    def weigh() -> None:
        while not ended.wait(0.05):
            peaks.append(peak_megabytes(process.pid))

    scale = threading.Thread(target=weigh)
    scale.start()
    os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
    wall = time.perf_counter() - begun
    ended.set()
    scale.join()
    own = int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[0]) / 1e9
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1) and not (process.returncode == 3 and "--budget" in command):
        raise RuntimeError(f"{' '.join(command)} ended with status {process.returncode}")
    return Cost(wall, usage.ru_utime + usage.ru_stime, own, max(*peaks, usage.ru_maxrss / 1024))


def ngcorner(*arguments: object) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        return cost_of([str(harness.PROGRAM), *map(str, arguments)], Path(folder))


def inlined(deck: Path) -> str:
    """The deck with absolute paths, and with the includes that hold its control block pasted in."""

    def resolve(card: re.Match[str]) -> str:
        path = (deck.parent / card[2]).resolve()
        scripted = card[1].startswith(".inc") and ".control" in path.read_text(errors="replace")
        return inlined(path) if scripted else f"{card[1]} {path}"

    return re.sub(r"(?m)^(\.include|\.lib) +(\S+)", resolve, deck.read_text())


def ngspice(deck: Path, samples: int) -> Cost:
    """One process of plain ngspice on one thread, which draws `samples` times."""
    text = re.sub(r"(?m)^\.end\s*$", "", inlined(deck))
    script = re.search(r"(?ms)^\.control\n(.*?)^\.endc\n", text)
    cards, body = (text.replace(script[0], ""), script[1]) if script else (text, "run\n")
    loop = body if samples == 1 else f"repeat {samples}\n{body}destroy all\nreset\nend\n"
    settings = deck.parent / ".spiceinit"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / ".spiceinit").write_text((settings.read_text() if settings.exists() else "") + "set num_threads=1\n")
        (folder / "loop.cir").write_text(f"{cards}.control\n{loop}quit 0\n.endc\n.end\n")
        return cost_of([harness.NGSPICE, "-b", "loop.cir"], folder)


def spread(values: list[float]) -> str:
    return f"{statistics.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


def ratios(slow: list[Cost], quick: list[Cost], factor: float = 1) -> str:
    wall = [factor * a.wall / b.wall for a, b in zip(slow, quick)]
    cpu = [factor * a.cpu / b.cpu for a, b in zip(slow, quick)]
    return f"wall {spread(wall)}, CPU {spread(cpu)}"


def describe(name: str, costs: list[Cost], samples: int) -> None:
    wall, cpu = (statistics.median(1e3 * getattr(c, key) / samples for c in costs) for key in ("wall", "cpu"))
    print(f"  {name:<16}{wall:9.3f} ms a sample{cpu:9.3f} ms of CPU{max(c.megabytes for c in costs):7.0f} MB")


def samples_part(options: argparse.Namespace) -> None:
    for name in options.decks:
        deck, samples, target = DECKS[name]
        if not deck.exists():
            continue
        samples = max(2, round(samples * options.scale))
        single, loop, ours = [], [], []
        for _ in range(options.repeats):
            single.append(sorted((ngspice(deck, 1) for _ in range(3)), key=lambda cost: cost.wall)[1])
            loop.append(ngspice(deck, samples))
            ours.append(ngcorner("mc", deck, "-n", samples, "-j", 1))
        print(f"{name}, {samples} samples")
        describe("a process each", single, 1)
        describe("reset loop", loop, samples)
        describe("ngcorner -j 1", ours, samples)
        print(f"  against a process each: {ratios(single, ours, samples)}")
        print(f"  against the reset loop: {ratios(loop, ours)}" + (f"; target {target}" if target else ""))


def sky130_part(options: argparse.Namespace) -> None:
    """Plain ngspice runs once for each figure: it needs over half a minute and 2 GB."""
    for label, samples, target in (("first sample", 1, 50), ("1000 samples", 1000, 100)):
        deck = CASES / "sky130/mirror.cir"
        plain = [ngspice(deck, samples)]
        arguments = ["inspect", deck] if samples == 1 else ["mc", deck, "-n", samples]
        ours = [ngcorner(*arguments, "-j", 1) for _ in range(options.repeats)]
        print(f"sky130 mirror, {label}")
        describe("plain ngspice", plain, samples)
        describe("ngcorner -j 1", ours, samples)
        print(f"  {ratios(plain * len(ours), ours)}; target {target}, under 300 MB")


def floor_part(options: argparse.Namespace) -> None:
    """The share of all CPU time, in every process and the kernel, that has libngspice on its call stack."""
    if not shutil.which("perf"):
        print("gf180_sram: the share of libngspice needs perf")
        return
    with tempfile.TemporaryDirectory() as folder:
        record = ["perf", "record", "-q", "-o", "stacks", "-e", "cpu-clock", "-F", "500", "--call-graph", "dwarf,4096"]
        run = [harness.PROGRAM, "mc", CASES / "gf180_sram.cir", "-n", round(1e5 * options.scale), "-j", 1]
        subprocess.run([*record, *map(str, run)], cwd=folder, capture_output=True, check=True)
        script = ["perf", "script", "-i", "stacks", "--no-inline", "-F", "comm,ip,dso"]
        stacks = subprocess.run(script, cwd=folder, capture_output=True, text=True, check=True).stdout
    samples = stacks.strip().split("\n\n")
    inside = sum("libngspice" in stack for stack in samples)
    worker = sum(stack.startswith("ngcorner-worker") for stack in samples)
    print(
        f"gf180_sram: {inside / len(samples):.1%} of the CPU time is inside libngspice (target 80%), "
        f"{(worker - inside) / len(samples):.1%} in the worker, {1 - worker / len(samples):.1%} in ngcorner"
    )


def workers_part(options: argparse.Namespace) -> None:
    runs: list[tuple[str, list[object], float]] = [
        ("mc gf180_miller", ["mc", MILLER, "-n", round(6000 * options.scale)], 1.8),
        ("worst gf180_miller", ["worst", MILLER, *MILLER_RANGES], 1.6),
        ("worst miller_ota", ["worst", harness.ROOT / "configs/miller_ota.yaml"], 1.6),
    ]
    for name, arguments, target in runs:
        pairs = [(ngcorner(*arguments, "-j", 1), ngcorner(*arguments, "-j", 2)) for _ in range(options.repeats)]
        print(f"{name}, -j 2 against -j 1: {ratios([a for a, _ in pairs], [b for _, b in pairs])}; target {target}")


def search_part(options: argparse.Namespace) -> None:
    """What the main process does beyond `inspect`: searching, fitting, storing and reporting."""
    miller = [MILLER, *MILLER_RANGES, "--spec", "gain>=90", "--spec", "vos<=10m"]
    inputs: dict[str, list[object]] = {"gf180_miller": list(miller)}
    inputs |= {name: [harness.ROOT / f"configs/{name}.yaml"] for name in ("miller_ota", "folded_cascode")}
    for command in ("worst", "yield"):
        for name in (name for name in inputs if name in options.decks):
            arguments = [*inputs[name], "--budget", 5000]
            cost, reading = (ngcorner(word, *arguments, "-j", 1) for word in (command, "inspect"))
            share = (cost.own_cpu - reading.own_cpu) / cost.cpu
            print(f"{command} {name}: searching and fitting take {share:.1%} of {cost.cpu:.2f} s of CPU; target 10%")


def ladder(resistors: int, varying: int) -> str:
    values = ["{gauss(1k, 0.03, 3)}" if i < varying else "1k" for i in range(resistors)]
    cards = "".join(f"r{i} n{i} n{i + 1} {value}\n" for i, value in enumerate(values))
    return f"* ladder\nv1 n0 0 1\n{cards}rl n{resistors} 0 1k\n.control\nop\nlet out = v(n{resistors})\n.endc\n.end\n"


def growth_part(options: argparse.Namespace) -> None:
    sizes = {
        "samples": ((10, 10, 20000), (10, 10, 200000)),
        "variables": ((1000, 100, 1000), (1000, 1000, 1000)),
        "devices": ((500, 10, 100), (5000, 10, 100)),
    }
    for name, pair in sizes.items():
        costs = []
        with tempfile.TemporaryDirectory() as folder:
            for resistors, varying, samples in pair:
                deck = Path(folder) / "ladder.cir"
                deck.write_text(ladder(resistors, varying))
                costs.append(ngcorner("mc", deck, "-n", round(samples * options.scale), "-j", 1))
        small, large = costs
        print(
            f"ten times the {name}: main process {small.own_cpu:.2f} s to {large.own_cpu:.2f} s, all processes "
            f"{small.cpu:.2f} s to {large.cpu:.2f} s of CPU and {small.megabytes:.0f} MB to {large.megabytes:.0f} MB"
        )


PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    "samples": samples_part,
    "sky130": sky130_part,
    "floor": floor_part,
    "workers": workers_part,
    "search": search_part,
    "growth": growth_part,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--decks", nargs="+", choices=DECKS, default=list(DECKS), help="for 'samples' and 'search'")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the numbers of samples")
    options = parser.parse_args()
    for part in options.parts or PARTS:
        if part not in PARTS:
            parser.error(f"there is no part '{part}'")
        if CASES.is_dir() or part in ("samples", "growth"):
            PARTS[part](options)
        else:
            print(f"{part}: the reference decks are absent; NGCORNER_SHARED names their folder")


if __name__ == "__main__":
    main()
