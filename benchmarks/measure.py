"""Timing, memory and tables for the benchmarks. Run one as `python -m benchmarks.NAME`."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Timing:
    seconds: float  # on the wall clock
    cpu_seconds: float  # of this process, all threads together
    result: Any


def timed(job: Callable[[], Any], repeats: int = 3) -> Timing:
    """The fastest of `repeats` runs of `job`."""
    runs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        result = job()
        runs.append(Timing(time.perf_counter() - wall, time.process_time() - cpu, result))
    return min(runs, key=lambda run: run.seconds)


def in_new_process(*python_arguments: str) -> tuple[str, float]:
    """What a fresh Python prints when given these arguments, and its peak memory in GB."""
    command = [sys.executable, *python_arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout is not None
        printed = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return printed, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, as docs/benchmarks.md holds them."""
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
    print()
