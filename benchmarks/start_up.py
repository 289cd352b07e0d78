"""A command on a small instance, against importing the libraries that it needs and no more."""

import subprocess
import sys

from benchmarks.measure import print_table, timed
from queueopt.examples import examples_folder

COMMANDS = [
    "solve sample-path.toml",
    "verify slow-server.toml",
    "solve network.toml",
    "solve fork.toml",
    "solve loss-pair.toml",
]
# What a user would import for the same work. Only those that the command loads are counted.
LIBRARIES = [
    *("typer", "rich.console", "rich.table", "pydantic.main", "numpy", "numba", "networkx"),
    *("polars", "highspy", "pyomo.environ", "pyomo.core", "scipy.linalg", "scipy.optimize"),
    *("scipy.sparse", "scipy.sparse.csgraph", "scipy.sparse.linalg", "scipy.special"),
]
TARGET = 1.5


def python(*arguments: str) -> str:
    command = [sys.executable, *arguments]
    ended = subprocess.run(
        command, cwd=examples_folder(), capture_output=True, text=True, check=True
    )
    return ended.stderr


def measure(command: str) -> list[object]:
    arguments = ("-m", "queueopt", *command.split())
    python(*arguments)  # compiles the kernels, if they are not cached
    log = python("-X", "importtime", *arguments)
    loaded = {line.split("|")[-1].strip() for line in log.splitlines()}
    imports = "import " + ", ".join(library for library in LIBRARIES if library in loaded)
    ours = timed(lambda: python(*arguments), repeats=7).seconds
    floor = timed(lambda: python("-c", imports), repeats=7).seconds
    return [f"`{command}`", ours, floor, ours / floor]


def main() -> None:
    header = ["command", "seconds", "imports alone", f"ratio (target: at most {TARGET})"]
    print_table(header, map(measure, COMMANDS))


if __name__ == "__main__":
    main()
