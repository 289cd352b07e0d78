"""A command on a small instance, against importing the libraries that it needs and no more."""

import os
import subprocess
import sys
from functools import partial

from benchmarks.measure import print_table, timed
from queueopt.examples import examples_folder

COMMANDS = [
    "solve sample-path.toml",
    "verify slow-server.toml",
    "solve network.toml",
    "solve fork.toml",
    "simulate fork.toml --customers 10000",
    "solve loss-pair.toml",
]
# What a user would import for the same work. Only those that the command loads are counted.
LIBRARIES = [
    *("typer", "rich.console", "rich.table", "pydantic.main", "numpy", "numba", "networkx"),
    *("polars", "highspy", "pyomo.environ", "pyomo.core", "scipy.linalg", "scipy.optimize"),
    *("scipy.sparse", "scipy.sparse.csgraph", "scipy.sparse.linalg", "scipy.special"),
]
QUIET_COLLECTOR = "import atexit, gc; gc.set_threshold(200_000); atexit.register(gc.freeze); "
# An installed package has its byte code, so a checkout must be allowed to write it.
ENVIRONMENT = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}


def python(*arguments: str) -> str:
    command = [sys.executable, *arguments]
    ended = subprocess.run(
        command, cwd=examples_folder(), env=ENVIRONMENT, capture_output=True, text=True, check=True
    )
    return ended.stderr


def measure(command: str) -> list[object]:
    arguments = ("-m", "queueopt", *command.split())
    log = python("-X", "importtime", *arguments)  # also compiles kernels that are not cached
    # SciPy's lazily imported subpackages show in the log only through their own modules.
    loaded = [line.split("|")[-1].strip() + "." for line in log.splitlines()]
    needed = [name for name in LIBRARIES if any(found.startswith(f"{name}.") for found in loaded)]
    imports = "import " + ", ".join(needed)
    rivals = [arguments, ("-c", imports), ("-c", QUIET_COLLECTOR + imports)]
    # In turns, because a machine's speed drifts.
    rounds = [[timed(partial(python, *rival), 1).seconds for rival in rivals] for _ in range(4)]
    ours, floor, tuned = map(min, zip(*rounds, strict=True))
    return [f"`{command}`", ours, floor, ours / floor, ours / tuned]


def main() -> None:
    header = ["command", "seconds", "imports alone", "ratio"]
    header.append("ratio, if the imports have our garbage-collector settings too")
    print_table(header, map(measure, COMMANDS))


if __name__ == "__main__":
    main()
