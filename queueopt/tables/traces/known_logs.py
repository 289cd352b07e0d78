"""The logs that are known by their headings: what their columns mean, and which rows are jobs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from queueing.numerics.arrays import Bools
from queueopt.tables.cells.column import first
from queueopt.tables.remarks import Remarks
from queueopt.tables.shape.grid import Grid
from queueopt.tables.shape.headings import squashed
from queueopt.tables.traces.columns import Choices
from queueopt.tables.traces.names import ARRIVAL_NAMES, GAP_NAMES, WORK_NAMES, named

_SINCE_1970 = "since 1970"  # in whichever unit the size of the numbers shows
_EPOCH_UNITS = ("s", "ms", "us", "ns")


@dataclass(frozen=True)
class NoJobs:
    """Rows that are left out, unless `where` names their column."""

    column: str
    test: str | Callable[[pl.Series], pl.Series]  # a pattern, or a function of the cells
    what: str
    is_doubt: bool = False  # they did bring load, so a warning says that they are left out


@dataclass(frozen=True)
class KnownLog:
    """Columns go by their squashed names. Of several for one role, the first that is there wins."""

    name: str
    marks: Sequence[str]  # it has all the columns in one of these lists
    roles: Mapping[str, str]
    units: Mapping[str, str] = field(default_factory=dict)
    no_jobs: Sequence[NoJobs] = ()
    caveat: str = ""


def _sub_samples(labels: pl.Series) -> pl.Series:
    """JMeter lists the redirects and resources of "home" again, as "home-0", "home-1" and so on."""
    distinct = set(labels.drop_nulls().unique())
    parents = [label for label in distinct if f"{label}-0" in distinct]
    return labels.str.extract(r"^(.*)-[0-9]+$").is_in(parents)


_RESPONSE = "A response time includes any wait in the server, so it may overstate the work."
_WIDTH = "Each job takes one server, however many processors it had."
KNOWN_LOGS = (
    KnownLog(
        "Slurm's sacct",
        marks=[
            *(f"{job} submit {run}" for job in ("jobid", "jobidraw") for run in ("elapsed", "end")),
            *(f"submit state {run}" for run in ("elapsed", "end")),
            "submit elapsedraw",
        ],
        roles={"arrival": "submit", "work": "elapsed elapsedraw", "start": "start"},
        units=dict.fromkeys(("elapsed", "elapsedraw", "cputimeraw", "cputime", "totalcpu"), "s")
        | dict.fromkeys(("submit", "eligible", "start", "end"), _SINCE_1970),
        no_jobs=[
            NoJobs("jobid", r"^[0-9][^.]*\.", "steps of other jobs"),
            NoJobs("jobidraw", r"^[0-9][^.]*\.", "steps of other jobs"),
            NoJobs("start", r"^(?:None|Unknown)$", "jobs that never started", is_doubt=True),
            NoJobs("end", r"^Unknown$", "jobs that have not ended", is_doubt=True),
            NoJobs("state", r"^(?:PENDING|RUNNING)$", "jobs that have not ended", is_doubt=True),
        ],
        caveat=_WIDTH,
    ),
    KnownLog(
        "the Standard Workload Format",
        marks=["submittime waittime runtime precedingjob"],
        roles={"arrival": "submittime", "work": "runtime", "wait": "waittime"},
        units=dict.fromkeys(("submittime", "waittime", "runtime", "cputime", "requestedtime"), "s"),
        no_jobs=[
            NoJobs("status", r"^[234]$", "parts of other jobs"),
            NoJobs("runtime", r"^-1(?:\.0*)?$", "jobs of unknown length", is_doubt=True),
        ],
        caveat=_WIDTH,
    ),
    KnownLog(
        "JMeter's results",
        marks=["timestamp elapsed label", "timestamp elapsed responsecode"],
        roles={"arrival": "timestamp", "work": "elapsed"},
        units=dict.fromkeys(("elapsed", "latency", "connect"), "ms") | {"timestamp": _SINCE_1970},
        no_jobs=[
            NoJobs("responsemessage", r"^Number of samples in transaction", "sums of other rows"),
            NoJobs("label", _sub_samples, "parts of other samples"),
        ],
        caveat=_RESPONSE,
    ),
    KnownLog(
        "k6's metrics",
        marks=["metricname timestamp metricvalue", "type metric data time value"],
        roles={"arrival": "timestamp time", "work": "metricvalue value"},
        units={"metricvalue": "ms", "value": "ms", "timestamp": _SINCE_1970},
        no_jobs=[
            NoJobs("type", "^Metric$", "declarations"),
            *(
                NoJobs(name, lambda cells: cells != "http_req_duration", "other metrics")
                for name in ("metricname", "metric")
            ),
        ],
        caveat=f"A job is a row of http_req_duration, stamped as it ends. {_RESPONSE}",
    ),
    KnownLog(
        "a web server's access log",
        marks=["client time request status bytes"],
        roles={"arrival": "time", "work": "requesttime"},
        units={"requesttime": "s"},
        caveat=_RESPONSE,
    ),
    KnownLog(
        "a web server's log in the W3C's format",
        marks=["date time timetaken"],
        roles={"arrival": "time", "work": "timetaken"},
        caveat=_RESPONSE,
    ),
    KnownLog(
        "the arrivals of R's simmer",
        marks=["starttime endtime activitytime"],
        roles={"arrival": "starttime", "work": "activitytime", "finish": "endtime"},
        no_jobs=[NoJobs("finished", "(?i)^false$", "jobs that did not finish", is_doubt=True)],
    ),
)


def recognise(grid: Grid) -> KnownLog | None:
    names = set(map(squashed, grid.headings or ()))
    fitting = (log for log in KNOWN_LOGS if any(names >= set(each.split()) for each in log.marks))
    return next(fitting, None)


def with_meanings(
    log: KnownLog, grid: Grid, choices: Choices, remarks: Remarks
) -> tuple[Grid, Choices]:
    """The log's units, and its columns for the roles that neither the user nor a name fills."""
    places = _places(grid)
    own = {
        role: next((places[name] + 1 for name in names.split() if name in places), None)
        for role, names in log.roles.items()
    }
    for role, names in (("arrival", ARRIVAL_NAMES + GAP_NAMES), ("work", WORK_NAMES)):
        if any(map(grid.holds_values, named(grid, names))):
            own[role] = None
    if choices.arrival is None and choices.interarrival is None:
        choices = replace(choices, arrival=own["arrival"])
    is_open = choices.work is None and None in (choices.start, choices.finish)
    if is_open and choices.work_columns == "one" and (work := own["work"]):
        choices = replace(choices, work=[work])
    if choices.start_is_guessed and choices.work_columns == "one":
        choices = replace(
            choices, start=own.get("start"), finish=own.get("finish"), wait=own.get("wait")
        )
    units = {
        places[name]: _epoch_unit(grid, places[name]) if unit == _SINCE_1970 else unit
        for name, unit in log.units.items()
        if name in places
    }
    has_work = choices.work != [] and not places.keys().isdisjoint(log.roles["work"].split())
    remarks.note(f"The table was recognised as {log.name}. {log.caveat * has_work}".rstrip())
    return replace(grid, units={**grid.units, **units}), choices


def job_rows(log: KnownLog, grid: Grid, filtered: Sequence[int], remarks: Remarks) -> Bools:
    """The rows that are jobs. A rule that would leave none is not about this table."""
    places = _places(grid)
    kept = np.ones(grid.height, dtype=bool)
    for rule in log.no_jobs:
        if (index := places.get(rule.column)) is None or index in filtered:
            continue
        cells = grid.columns[index]
        marks = cells.str.contains(rule.test) if isinstance(rule.test, str) else rule.test(cells)
        dropped = kept & marks.fill_null(False).to_numpy()
        if dropped.any() and (kept & ~dropped).any():
            (remarks.warn if rule.is_doubt else remarks.note)(
                f"Left out the rows that {grid.title(index)} shows to be {rule.what}: "
                f"{int(dropped.sum()):,} in all, from {grid.place(first(dropped))} on."
            )
            kept &= ~dropped
    return kept


def _places(grid: Grid) -> dict[str, int]:
    return {squashed(text): index for index, text in enumerate(grid.headings or ())}


def _epoch_unit(grid: Grid, index: int) -> str | None:
    numbers = pl.Series(grid.sample(index), dtype=pl.String).cast(pl.Float64, strict=False)
    size = next(iter(numbers.drop_nulls()), 0)
    sizes = enumerate(_EPOCH_UNITS)
    return next((unit for power, unit in sizes if 1e8 < size / 1000**power < 1e10), None)
