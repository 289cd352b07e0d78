"""Which columns of a trace hold the arrivals and the work."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from queueing.errors import InputError
from queueopt.tables.cells.clock_times import has_date, is_time_of_day
from queueopt.tables.cells.durations import has_time_unit
from queueopt.tables.options import RowFilter, TimeOptions, Wanted
from queueopt.tables.remarks import Remarks, listed
from queueopt.tables.row_filter import filter_columns
from queueopt.tables.selection import find_columns, missing_column
from queueopt.tables.shape.grid import Grid
from queueopt.tables.shape.header import NO_VALUE, is_value
from queueopt.tables.shape.headings import parse_heading, squashed
from queueopt.tables.traces.clock_columns import (
    is_bare_date,
    with_date_in_front,
    with_digits_as_clock,
)
from queueopt.tables.traces.names import (
    ARRIVAL_NAMES,
    FINISH_NAMES,
    GAP_NAMES,
    LIKELY_ARRIVAL_NAMES,
    START_NAMES,
    WORK_NAMES,
    holds,
    holds_words,
    is_named_as_service,
    may_be_service,
    name_of,
    named,
)

_STAGE_WORDS = "|".join(map(squashed, (*WORK_NAMES, "stage", "station", "machine")))
STAGE = re.compile(rf"^(?:{_STAGE_WORDS})|(?:work|service|servicetime|duration)$")
_NUMBERED_STAGE = re.compile(rf"(?:{_STAGE_WORDS}|s|w)\d+")  # a stage, whatever its cells hold
_COUNTER = re.compile(r"(|id|no|nr|number|index|row|job|customer|unnamed0|.*(id|number))")
_NO_GAP = re.compile(rf"{NO_VALUE}|[-\u2013\u2014]*")


@dataclass(frozen=True)
class Choices:
    """The user's choices of columns, and how many columns of work the model takes."""

    arrival: str | int | None = None
    interarrival: str | int | None = None
    work: Sequence[str | int] | None = None
    work_columns: str = "one"  # or "none", or "stages"
    weights: Sequence[float] | None = None  # if the work is a weighted sum of its columns
    start: str | int | None = None
    finish: str | int | None = None
    wait: str | int | None = None
    start_is_guessed: bool = True  # the user named no start, finish or wait
    guesses_work: bool = False  # a lone column of durations; never in a file, where that means 1
    date: str | int | None = None
    where: RowFilter = field(default_factory=dict)
    spans: Mapping[str, str | int] = field(default_factory=dict)  # further columns, by their keys
    labels: Mapping[str, str | int] = field(default_factory=dict)

    def wanted(self) -> list[Wanted]:
        """Every column that might be used, so that the header can be found."""
        others = [self.start, self.finish, self.wait, self.date, *(self.work or ()), *self.where]
        others += [*self.spans.values(), *self.labels.values()]
        return [
            Wanted("arrival", ARRIVAL_NAMES, self.arrival),
            Wanted("interarrival", GAP_NAMES, self.interarrival),
            Wanted("work", WORK_NAMES),
            *(Wanted("other", (), chosen) for chosen in others),
        ]


@dataclass(frozen=True)
class ColumnRoles:
    grid: Grid
    arrival: int | None
    gap: int | None  # if there is an arrival too, the two have to agree
    work: Sequence[int]  # if there is none, but a start and a finish, it is the time between them
    start: int | None
    finish: int | None
    wait: int | None
    start_is_guessed: bool
    further: Mapping[str, int]  # by their keys
    unused: Sequence[int]
    spare: Sequence[int]  # those of them that could be work: of numbers or spans, and not of dates


def find_roles(
    file: str, grid: Grid, choices: Choices, options: TimeOptions, remarks: Remarks
) -> ColumnRoles:
    starts_with_date = (
        grid.headings is None
        and len(grid.columns) > 1
        and holds(grid, 0, is_bare_date)
        and holds(grid, 1, is_time_of_day)
        and 2 not in (choices.work or ())
    )
    found = find_columns(file, grid, _wanted(grid, choices, first=1 + starts_with_date))
    work = [index for role, index in found.items() if role.startswith("work")]
    arrival, gap = found.get("arrival"), found.get("interarrival")
    if arrival is None and gap is None:
        arrival = _likely_arrival(file, grid, remarks)
    if arrival in work or gap in work:
        raise InputError(
            f"{file}: one column is chosen for both the arrivals and the work. "
            "Correct columns.work."
        )
    start, finish, wait = _service_columns(file, grid, choices, arrival, work)
    if options.clock_digits:
        grid = with_digits_as_clock(grid, (arrival, start, finish))
    date = find_columns(file, grid, [Wanted("date", (), choices.date, False)]).get("date")
    if arrival is not None:
        grid, date = with_date_in_front(file, grid, arrival, date, options, remarks)
    elif gap is not None:
        grid = _with_first_gap(grid, gap, remarks)
        if date is not None:
            remarks.warn("columns.date has no effect, as the trace gives gaps and no times of day.")
    asked = {**choices.spans, **choices.labels}
    further = find_columns(file, grid, [Wanted(key, (), asked[key], key=key) for key in asked])
    used = {arrival, gap, *work, start, finish, wait, date, *further.values()}
    used.update(filter_columns(file, grid, choices.where))
    unused = [index for index in range(grid.labelled, len(grid.columns)) if index not in used]
    spare = [at for at in unused if grid.holds_values(at) and not holds(grid, at, has_date)]
    if choices.work is None and choices.work_columns == "stages":
        work = _stages(grid, spare, used, remarks)
    elif choices.guesses_work and choices.work is None and not work and finish is None:
        is_dated = arrival is not None and holds(grid, arrival, has_date)
        work = _only_span(grid, spare, remarks) if is_dated else []
    unused, spare = ([at for at in each if at not in work] for each in (unused, spare))
    return ColumnRoles(
        grid,
        arrival,
        gap,
        work,
        start,
        finish,
        wait,
        choices.start_is_guessed,
        further,
        unused,
        spare,
    )


def _service_columns(
    file: str, grid: Grid, choices: Choices, arrival: int | None, work: Sequence[int]
) -> tuple[int | None, int | None, int | None]:
    """The start, finish and wait. Obvious names are taken only where they leave no doubt."""
    chosen = {"start": choices.start, "finish": choices.finish, "wait": choices.wait}
    found = find_columns(file, grid, [Wanted(key, (), chosen[key], False) for key in chosen])
    if choices.work_columns != "one":
        return None, None, None
    lacks_work = not work and choices.work is None
    taken = {arrival, *work, *found.values()}
    for role, names in (("start", START_NAMES), ("finish", FINISH_NAMES * lacks_work)):
        fitting = [at for at in named(grid, names) if at not in taken and holds(grid, at, is_value)]
        if role not in found and len(fitting) == 1:
            found[role] = fitting[0]
    if "start" not in found and not work:
        found.pop("finish", None)
        if choices.finish is not None:
            raise InputError(
                f"{file}: a finish gives the work only with a start. Name one with columns.start: "
                "if no job waited, that is the column of arrivals."
            )
    if "finish" not in found and not work and choices.start is None:
        found.pop("start", None)
    return found.get("start"), found.get("finish"), found.get("wait")


def _wanted(grid: Grid, choices: Choices, first: int) -> list[Wanted]:
    """With no header, the arrivals are at position `first`, and the work comes next."""
    wanted = []
    if choices.interarrival is None:
        wanted.append(Wanted("arrival", ARRIVAL_NAMES, choices.arrival, False, position=first))
    if choices.arrival is None:
        wanted.append(Wanted("interarrival", GAP_NAMES, choices.interarrival, False))
    if choices.work is not None:
        wanted += [Wanted(f"work[{n}]", (), chosen) for n, chosen in enumerate(choices.work, 1)]
    elif choices.work_columns == "one" and None in (choices.start, choices.finish):
        wanted.append(Wanted("work", _work_names(grid), None, False, position=first + 1))
    return wanted


def _work_names(grid: Grid) -> tuple[str, ...]:
    """The obvious names, less that of a column of words, such as "service", beside the work."""
    amounts = [name_of(grid, at) for at in named(grid, WORK_NAMES) if not holds_words(grid, at)]
    return tuple(amounts) or WORK_NAMES


def _with_first_gap(grid: Grid, gap: int, remarks: Remarks) -> Grid:
    """The first job has none before it, so its gap may be left out. It changes no wait."""
    if grid.height < 2 or not _NO_GAP.fullmatch(grid.columns[gap][0] or ""):
        return grid
    remarks.note(f"The first job has no gap in {grid.title(gap)}, so it arrives at 0.")
    return grid.with_column(gap, grid.columns[gap].clone().scatter(0, "0"))


def _likely_arrival(file: str, grid: Grid, remarks: Remarks) -> int:
    """The one column of dates with a likely name, or else the only column of dates."""
    indices = range(len(grid.columns))
    dated = [index for index in indices if holds(grid, index, has_date)]
    likely = [index for index in named(grid, LIKELY_ARRIVAL_NAMES) if index in dated]
    if len(likely) == 1 and (len(dated) == 1 or name_of(grid, likely[0]) != "index"):
        return likely[0]
    if len(dated) != 1:
        raise missing_column(
            file,
            grid,
            "arrival time",
            "columns.arrival, or a column of gaps with columns.interarrival",
        )
    is_late = dated[0] in named(grid, (*START_NAMES, *FINISH_NAMES))
    (remarks.warn if is_late else remarks.note)(
        f"Took {grid.title(dated[0])}, the only column of dates, as the arrivals."
        + " Set columns.arrival to confirm it or to choose another." * is_late
    )
    return dated[0]


def _only_span(grid: Grid, spare: list[int], remarks: Remarks) -> list[int]:
    """The work of a log with dates, if just one column could be a time of service."""
    spans = [index for index in spare if may_be_service(grid, index)]
    if len(spans) != 1:
        return []
    sentence = f"Took {grid.title(spans[0])}, the only likely column of durations, as the work."
    if is_named_as_service(grid, spans[0]) or holds(grid, spans[0], has_time_unit):
        remarks.note(sentence)
    else:
        remarks.warn(f"{sentence} Set columns.work to confirm it, to choose another, or to [].")
    return spans


def _stages(
    grid: Grid, spare: list[int], used: Collection[int | None], remarks: Remarks
) -> list[int]:
    """The columns that are named as stages; or else all numbers but those that count the jobs."""
    others = [index for index in range(len(grid.columns)) if index not in used]
    if grid.headings is None:
        return [
            index for index in others if grid.sample(index) and not holds(grid, index, has_date)
        ]
    names = [parse_heading(heading).name for heading in grid.headings]
    numbered = [index for index in others if _NUMBERED_STAGE.fullmatch(names[index])]
    stages = sorted({*numbered, *(index for index in spare if STAGE.search(names[index]))})
    if len(stages) < 2:
        amounts = [index for index in spare if not _counts_jobs(names[index], grid.columns[index])]
        stages = sorted({*numbered, *amounts})
    if unused := [grid.title(index) for index in spare if index not in stages]:
        remarks.warn(
            f"The numbers in {listed(unused)} were not taken as the work of a stage. "
            "List the stages' columns in order with columns.work."
        )
    return stages


def _counts_jobs(name: str, cells: pl.Series) -> bool:
    whole = cells.cast(pl.Int64, strict=False)
    return _COUNTER.fullmatch(name) is not None and not whole.has_nulls()
