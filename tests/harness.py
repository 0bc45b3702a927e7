"""Runs the built program and plain ngspice, for the end-to-end tests and the benchmarks."""

from __future__ import annotations

import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("NGCORNER_BUILD", ROOT / "build")).resolve()
PROGRAM = BUILD / "ngcorner"
SHARED = Path(os.environ.get("NGCORNER_SHARED", ROOT.parent / "shared")).resolve()
NGSPICE = os.environ.get("NGCORNER_NGSPICE", "ngspice")
# Such lines come after two seconds, so whether a run has any depends on the machine.
PROGRESS_LINE = re.compile(r"^ngcorner: \d\d:\d\d:\d\d .*\n", re.MULTILINE)


@dataclass
class Result:
    """A finished run of ngcorner."""

    status: int
    stdout: str
    stderr: str  # without the lines of progress
    folder: Path

    @property
    def report(self) -> Any:
        return yaml.load((self.folder / "report.yaml").read_text(), Loader=yaml.CSafeLoader)


def run(*arguments: object, cwd: Path, output: str = "out", env: dict[str, str] | None = None) -> Result:
    """Runs ngcorner in `cwd`, which is also its home, with its output in cwd/output."""
    done = subprocess.run(
        [str(PROGRAM), *map(str, arguments), "-o", output],
        cwd=cwd,
        env={**os.environ, "HOME": str(cwd), **(env or {})},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    return Result(done.returncode, done.stdout, PROGRESS_LINE.sub("", done.stderr), cwd / output)


def ngspice(deck: Path) -> str:
    """What plain ngspice prints for a deck. Its exit status means nothing in batch mode."""
    done = subprocess.run(
        [NGSPICE, "-b", deck.name],
        cwd=deck.parent,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    return done.stdout + done.stderr


def printed(output: str, name: str) -> list[float]:
    """Every value that ngspice printed as `name = value`."""
    pattern = rf"^{re.escape(name)}\s*=\s*([-+]?[0-9.]+(?:e[-+]?[0-9]+)?)"
    return [float(value) for value in re.findall(pattern, output, re.MULTILINE | re.IGNORECASE)]


def replay(deck: Path, name: str) -> float:
    """The value of a measure that plain ngspice gives for a deck."""
    output = ngspice(deck)
    values = printed(output, name)
    if not values:
        raise ValueError(f"{deck} does not print {name}:\n{output}")
    return values[-1]


def mpirun(ranks: int) -> list[str]:
    """The start of a command that runs ranks on this machine, over shared memory and loopback only."""
    local_only = ["--mca", "pml", "ob1", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]
    return ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", str(ranks), *local_only]
