"""What the benchmarks of the response surfaces share."""

from __future__ import annotations

import os
import resource
import subprocess
from pathlib import Path
from typing import Any

import harness
import yaml

# Output folders stay here, so that a second run takes its samples from their stores.
FOLDER = harness.BUILD / "bench"


def ngcorner(output: str, *arguments: object) -> harness.Result:
    FOLDER.mkdir(exist_ok=True)
    result = harness.run(*arguments, cwd=FOLDER, output=output)
    if result.status > 1:
        raise SystemExit(result.stderr)
    return result


def children_seconds() -> float:
    """The CPU time of all programs that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def study(name: str) -> Path:
    return harness.ROOT / "configs" / f"{name}.yaml"


def program(name: str, *arguments: object) -> Any:
    """What a benchmark program prints, on one thread, read as YAML."""
    command = [str(harness.BUILD / "tests" / f"bench_{name}"), *map(str, arguments)]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    return yaml.safe_load(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def table(header: list[str], rows: list[list[str]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |")
    print(flush=True)
