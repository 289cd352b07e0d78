"""Which columns of a trace hold the arrivals and the work."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import polars as pl

from queueing.errors import InputError
from queueopt.tables.cells.clock_times import has_date, is_time_of_day
from queueopt.tables.options import RowFilter, Wanted
from queueopt.tables.remarks import Remarks, listed
from queueopt.tables.row_filter import filter_columns
from queueopt.tables.selection import find_columns, missing_column
from queueopt.tables.shape.grid import Grid
from queueopt.tables.shape.header import NO_VALUE, is_value
from queueopt.tables.shape.headings import TIME_UNITS, is_named, parse_heading, squashed

ARRIVAL_NAMES = (
    *("arrival", "arrivals", "arrival_time", "arrival_times", "arrival_timestamp", "arrived"),
    *("arrived_at", "time", "times", "timestamp", "timestamps", "datetime", "submit_time"),
)
GAP_NAMES = (
    *("interarrival", "interarrivals", "interarrival_time", "interarrival_times", "iat"),
    *("gap", "gaps", "time_between_arrivals", "time_since_last_arrival"),
)
WORK_NAMES = (
    *("work", "service", "service_time", "service_times", "service_duration", "size", "job_size"),
    *("duration", "durations", "processing_time", "handle_time"),
)
START_NAMES = (
    *("start", "start_time", "started", "started_at", "service_start", "service_start_time"),
    *("start_service", "ser_start", "begin", "begin_time", "answered", "answered_at"),
    *("answer_time", "call_started", "time_service_begins"),
)
FINISH_NAMES = (
    *("finish", "finish_time", "finished", "finished_at", "end", "end_time", "ended", "ended_at"),
    *("service_end", "service_end_time", "end_service", "ser_exit", "completed", "completed_at"),
    *("completion_time", "departure", "departure_time", "call_ended", "time_service_ends"),
)
_COUNTS = re.compile(
    r"(?:n|no|num|nr|number|count|total)?(?:of)?"
    r"(?:calls|requests|arrivals|customers|visits|visitors|orders|tickets|jobs|hits|patients)"
    r"(?:offered|received|count|per[a-z]+)?|n|counts?|volume|offered|frequency"
    r"|(?:call|request|arrival|customer|visit|order|ticket|job)(?:count|volume)"
)
_STAGE_WORDS = "|".join(map(squashed, (*WORK_NAMES, "stage", "station", "machine")))
_STAGE = re.compile(rf"^(?:{_STAGE_WORDS})|(?:work|service|servicetime|duration)$")
_NUMBERED_STAGE = re.compile(rf"(?:{_STAGE_WORDS}|s|w)\d+")  # a stage, whatever its cells hold
_COUNTER = re.compile(r"(|id|no|nr|number|index|row|job|customer|unnamed0|.*(id|number))")
_AMOUNT_START = re.compile(r"(?i)(\W*|pt?)[0-9]")
_NO_GAP = re.compile(rf"{NO_VALUE}|[-\u2013\u2014]*")
_DATE_NAMES = ("date", "day", "arrivaldate", "arrivalday", "datum")
_MIDNIGHT = " 00:00:00"  # a spreadsheet gives it to every date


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
    where: RowFilter = field(default_factory=dict)
    spans: Mapping[str, str | int] = field(default_factory=dict)  # further columns, by their keys
    labels: Mapping[str, str | int] = field(default_factory=dict)

    def wanted(self) -> list[Wanted]:
        """Every column that might be used, so that the header can be found."""
        named = [self.start, self.finish, self.wait, *(self.work or ()), *self.where]
        named += [*self.spans.values(), *self.labels.values()]
        return [
            Wanted("arrival", ARRIVAL_NAMES, self.arrival),
            Wanted("interarrival", GAP_NAMES, self.interarrival),
            Wanted("work", WORK_NAMES),
            *(Wanted("other", (), chosen) for chosen in named),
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
    start_is_guessed: bool  # from its name; the user named no start, finish or wait
    further: Mapping[str, int]  # by their keys


def find_roles(file: str, grid: Grid, choices: Choices, remarks: Remarks) -> ColumnRoles:
    starts_with_date = (
        grid.headings is None
        and len(grid.columns) > 1
        and _holds(grid, 0, _is_bare_date)
        and _holds(grid, 1, is_time_of_day)
        and 2 not in (choices.work or ())
    )
    found = find_columns(file, grid, _wanted(grid, choices, first=1 + starts_with_date))
    work = [index for role, index in found.items() if role.startswith("work")]
    arrival, gap = found.get("arrival"), found.get("interarrival")
    if arrival is None and gap is None:
        arrival = _only_dates(file, grid, remarks)
    if arrival in work or gap in work:
        raise InputError(
            f"{file}: one column is chosen for both the arrivals and the work. "
            "Correct columns.work."
        )
    if arrival is not None:
        grid = with_date_in_front(grid, arrival, remarks)
    start, finish, wait = _service_columns(file, grid, choices, {arrival, gap, *work}, bool(work))
    asked = {**choices.spans, **choices.labels}
    further = find_columns(file, grid, [Wanted(key, (), asked[key], key=key) for key in asked])
    used = {arrival, gap, *work, start, finish, wait, *further.values()}
    spare = _spare_columns(grid, {*used, *filter_columns(file, grid, choices.where)})
    if choices.work is None and choices.work_columns == "stages":
        work = _stages(grid, spare, used, remarks)
    elif choices.work is None and choices.work_columns == "one":
        _report_spare(grid, spare, bool(work) or finish is not None, remarks)
    _doubt_units_column(grid, remarks)
    if arrival is None and gap is not None:
        grid = _with_first_gap(grid, gap, remarks)
    is_guessed = (choices.start, choices.finish, choices.wait) == (None, None, None)
    return ColumnRoles(grid, arrival, gap, work, start, finish, wait, is_guessed, further)


def _service_columns(
    file: str, grid: Grid, choices: Choices, used: Collection[int | None], has_work: bool
) -> tuple[int | None, int | None, int | None]:
    """The start, finish and wait. Obvious names are taken only where they leave no doubt."""
    named = {"start": choices.start, "finish": choices.finish, "wait": choices.wait}
    found = find_columns(file, grid, [Wanted(key, (), named[key], False) for key in named])
    if choices.work_columns != "one":
        return None, None, None
    lacks_work = not has_work and choices.work is None
    for role, names in (("start", START_NAMES), ("finish", FINISH_NAMES)):
        squashed_names = set(map(squashed, names))
        fitting = [
            index
            for index, heading in enumerate(grid.headings or ())
            if is_named(heading, squashed_names) and _holds(grid, index, is_value)
            if index not in found.values() and (index not in used or role == "start")
        ]
        if role not in found and len(fitting) == 1 and (role == "start" or lacks_work):
            found[role] = fitting[0]
    if "start" not in found and not has_work:
        found.pop("finish", None)
        if choices.finish is not None:
            raise InputError(
                f"{file}: a finish gives the work only with a start. Name one with columns.start: "
                "if no job waited, that is the column of arrivals."
            )
    return found.get("start"), found.get("finish"), found.get("wait")


def counts_in(grid: Grid, indices: Sequence[int]) -> list[int]:
    """Those of the columns that are named as counts of arrivals."""
    names = [parse_heading(heading).name for heading in grid.headings or ()]
    return [index for index in indices if names and _COUNTS.fullmatch(names[index])]


def holds_moments(grid: Grid, index: int) -> bool:
    return _holds(grid, index, has_date) or _holds(grid, index, is_time_of_day)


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
    names = set(map(squashed, WORK_NAMES))
    amounts = [
        parse_heading(heading).name
        for index, heading in enumerate(grid.headings or ())
        if is_named(heading, names) and not _holds_words(grid, index)
    ]
    return tuple(amounts) or WORK_NAMES


def _holds_words(grid: Grid, index: int) -> bool:
    cells = [cell for cell in grid.sample(index) if not re.match(NO_VALUE, cell)]
    return bool(cells) and not any(map(_AMOUNT_START.match, cells))


def _holds(grid: Grid, index: int, is_of_kind: Callable[[str], bool]) -> bool:
    cells = (cell for cell in grid.sample(index) if not re.match(NO_VALUE, cell))
    return any(map(is_of_kind, islice(cells, 1)))


def _is_bare_date(cell: str) -> bool:
    return ":" not in cell.removesuffix(_MIDNIGHT) and has_date(cell)


def with_date_in_front(grid: Grid, time: int, remarks: Remarks) -> Grid:
    """`grid` with dates joined to its times of day, if a column plainly holds them."""
    if not _holds(grid, time, is_time_of_day):
        return grid
    dates = [index for index in range(len(grid.columns)) if _holds(grid, index, _is_bare_date)]
    if grid.headings is None:
        own = [index for index in dates if index == time - 1]
    else:
        own = [index for index in dates if is_named(grid.headings[index], _DATE_NAMES)]
    if len(own) != 1:
        if dates:
            remarks.warn(
                f"The dates in {listed([*map(grid.title, dates)])} were not joined to the times in "
                f'{grid.title(time)}. To join them, give one column the name "date".'
            )
        return grid
    remarks.note(f"The date in {grid.title(own[0])} was joined to the time in {grid.title(time)}.")
    days = grid.columns[own[0]].str.strip_suffix(_MIDNIGHT)
    return grid.with_column(time, days + " " + grid.columns[time])


def _with_first_gap(grid: Grid, gap: int, remarks: Remarks) -> Grid:
    """The first job has none before it, so its gap may be left out. It changes no wait."""
    if grid.height < 2 or not _NO_GAP.fullmatch(grid.columns[gap][0] or ""):
        return grid
    remarks.note(f"The first job has no gap in {grid.title(gap)}, so it arrives at 0.")
    return grid.with_column(gap, grid.columns[gap].clone().scatter(0, "0"))


def _doubt_units_column(grid: Grid, remarks: Remarks) -> None:
    for index, heading in enumerate(grid.headings or ()):
        is_named_so = squashed(heading).endswith(("unit", "units"))
        if is_named_so and _holds(grid, index, lambda cell: cell.lower() in TIME_UNITS):
            remarks.warn(
                f"The units in {grid.title(index)} were not applied. Write each beside its number, "
                'as in "150 ms", or set read.time_unit and read.work_unit.'
            )


def _only_dates(file: str, grid: Grid, remarks: Remarks) -> int:
    indices = range(len(grid.columns))
    dated = [index for index in indices if _holds(grid, index, has_date)]
    if len(dated) != 1:
        raise missing_column(
            file,
            grid,
            "arrival time",
            "columns.arrival, or a column of gaps with columns.interarrival",
        )
    remarks.warn(
        f"Took {grid.title(dated[0])}, the only column of dates, as the arrivals. "
        "Set columns.arrival to confirm it or to choose another."
    )
    return dated[0]


def _spare_columns(grid: Grid, used: Collection[int | None]) -> list[int]:
    """The unused columns that could be work: of numbers or spans of time, and not of dates."""
    return [
        index
        for index in range(grid.labelled, len(grid.columns))
        if index not in used and grid.holds_values(index) and not _holds(grid, index, has_date)
    ]


def _report_spare(grid: Grid, spare: Sequence[int], has_work: bool, remarks: Remarks) -> None:
    titles = listed([grid.title(index) for index in spare])
    if spare and not has_work:
        names = [parse_heading(grid.headings[index]).name for index in spare if grid.headings]
        is_line = sum(bool(_STAGE.search(name)) for name in names) > 1
        remarks.warn(
            f"No column was taken as the work, so every job has work 1, though there are numbers "
            f"in {titles}. Choose the work with columns.work."
            + (' For stages in a line, set model = "tandem".' if is_line else "")
        )
    elif not has_work:
        remarks.note("The trace gives no work, so every job has work 1.")
    elif spare and grid.headings is None:
        remarks.warn(
            f"The numbers in {titles} were not used. With no header, the first column is the "
            "arrival and the second the work; columns.arrival and columns.work choose others."
        )
    elif spare:
        remarks.note(f"The numbers in {titles} were not used.")


def _stages(
    grid: Grid, spare: list[int], used: Collection[int | None], remarks: Remarks
) -> list[int]:
    """The columns that are named as stages; or else all numbers but those that count the jobs."""
    others = [index for index in range(len(grid.columns)) if index not in used]
    if grid.headings is None:
        return [
            index for index in others if grid.sample(index) and not _holds(grid, index, has_date)
        ]
    names = [parse_heading(heading).name for heading in grid.headings]
    numbered = [index for index in others if _NUMBERED_STAGE.fullmatch(names[index])]
    stages = sorted({*numbered, *(index for index in spare if _STAGE.search(names[index]))})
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
