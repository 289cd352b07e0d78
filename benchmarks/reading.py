"""Reading a trace of a million jobs, against bare Polars on the same file.

Polars is told each file's types and layout, and checks nothing. The reader detects them, and
also checks, subtracts and orders the times. Each is run in a process of its own.
The reader loads Parquet in a further process, whose CPU time is not counted: go by the clock.
"""

import argparse
import gzip
import json
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measure import in_new_process, print_table, timed
from queueopt.models.common.trace_keys import TraceKeys

NUMBERS = {"arrival": pl.Float64, "work": pl.Float64}
LOCAL_DATES = "%d.%m.%Y %H:%M:%S%.6f"
BARE: dict[str, Callable[[Path], pl.DataFrame]] = {
    "numbers.csv": lambda path: pl.read_csv(path, schema=NUMBERS),
    "windows.csv": lambda path: pl.read_csv(path, schema=NUMBERS),
    "epoch.csv": lambda path: pl.read_csv(path, schema=NUMBERS),
    "iso-dates.csv": lambda path: pl.read_csv(
        path, schema=NUMBERS | {"arrival": pl.Datetime("ns")}
    ),
    "local-dates.csv": lambda path: pl.read_csv(
        path, schema=NUMBERS | {"arrival": pl.String}
    ).with_columns(pl.col("arrival").str.to_datetime(LOCAL_DATES, time_unit="ns", cache=False)),
    "decimal-commas.csv": lambda path: pl.read_csv(
        path, schema=NUMBERS, separator=";", decimal_comma=True
    ),
    "comments.csv": lambda path: pl.read_csv(path, schema=NUMBERS, comment_prefix="#"),
    "numbers.csv.gz": lambda path: pl.read_csv(path, schema=NUMBERS),
    "numbers.parquet": pl.read_parquet,
}


def write_traces(folder: Path, jobs: int) -> None:
    generator = np.random.default_rng(0)
    microseconds = generator.exponential(1e6, jobs).cumsum().astype(np.int64)
    work = generator.exponential(0.8, jobs).round(6)
    frame = pl.DataFrame({"arrival": microseconds / 1e6, "work": work})
    since_1970 = pl.Series(microseconds + 1_700_000_000 * 10**6)
    dated = frame.with_columns(arrival=since_1970.cast(pl.Datetime("us")))
    text = frame.write_csv()
    (folder / "numbers.csv").write_text(text)
    (folder / "comments.csv").write_text(text + "# the end\n")
    (folder / "numbers.csv.gz").write_bytes(gzip.compress(text.encode(), 1))
    frame.write_csv(folder / "windows.csv", include_bom=True, line_terminator="\r\n")
    frame.with_columns(arrival=since_1970 / 1e6).write_csv(folder / "epoch.csv", float_precision=6)
    dated.write_csv(folder / "iso-dates.csv")
    dated.write_csv(folder / "local-dates.csv", datetime_format=LOCAL_DATES)
    (folder / "decimal-commas.csv").write_text(text.replace(",", ";").replace(".", ","))
    frame.write_parquet(folder / "numbers.parquet")


def by_reader(path: Path) -> float:
    trace = TraceKeys.model_validate({"trace": path}).load_trace()
    return float(trace.arrivals[-1] + trace.work[-1])


def by_polars(path: Path) -> float:
    arrivals, work = (column.to_numpy() for column in BARE[path.name](path).get_columns())
    span = arrivals[-1] - arrivals[0]
    return float((span / np.timedelta64(1, "s") if span.dtype.kind == "m" else span) + work[-1])


def measure(route: str, path: Path, once: bool) -> None:
    """Print one route's figures. Memory is taken after one read, as a command makes."""
    read = by_reader if route == "reader" else by_polars
    if once:
        read(path)
        return
    timing = timed(lambda: read(path), repeats=5)
    print(json.dumps([timing.seconds, timing.cpu_seconds, timing.result]))


def compare(path: Path) -> list[object]:
    figures = []
    for route in ("reader", "polars"):
        command = ["-m", "benchmarks.reading", "--measure", route, str(path)]
        printed, _ = in_new_process(*command)
        figures.append([*json.loads(printed), in_new_process(*command, "--once")[1]])
    (seconds, cpu, answer, memory), (bare_seconds, bare_cpu, bare_answer, bare_memory) = figures
    assert abs(answer - bare_answer) < 1e-6, (path.name, answer, bare_answer)
    ratios = [seconds / bare_seconds, cpu / bare_cpu]
    return [path.name, seconds, bare_seconds, *ratios, memory, bare_memory]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=10**6)
    for hidden, count in (("--measure", 2), ("--write", 1)):
        parser.add_argument(hidden, nargs=count, help=argparse.SUPPRESS)
    parser.add_argument("--once", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(arguments.measure[0], Path(arguments.measure[1]), arguments.once)
    elif arguments.write:
        write_traces(Path(arguments.write[0]), arguments.jobs)
    else:
        with tempfile.TemporaryDirectory() as folder:
            # A child starts with its parent's peak of memory, so the parent stays small.
            in_new_process(
                "-m", "benchmarks.reading", f"--jobs={arguments.jobs}", "--write", folder
            )
            print(f"A trace of {arguments.jobs:,} jobs.\n")
            header = ["file", "reader, s", "Polars, s", "time ratio", "CPU ratio"]
            header += ["reader's peak, GB", "Polars's peak, GB"]
            print_table(header, (compare(Path(folder, name)) for name in BARE))


if __name__ == "__main__":
    main()
