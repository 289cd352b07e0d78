"""Which columns of a trace hold the arrivals and the work."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import polars as pl

from queueing.errors import InputError
from queueopt.tables.cells.clock_times import has_date, is_time_of_day
from queueopt.tables.options import Wanted
from queueopt.tables.remarks import Remarks, listed
from queueopt.tables.selection import find_columns, missing_column
from queueopt.tables.shape.grid import Grid
from queueopt.tables.shape.header import NO_VALUE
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

    arrival: str | int | None
    interarrival: str | int | None
    work: Sequence[str | int] | None
    work_columns: str  # "none", "one" or "stages"

    def wanted(self) -> list[Wanted]:
        """Every column that might be used, so that the header can be found."""
        return [
            Wanted("arrival", ARRIVAL_NAMES, self.arrival),
            Wanted("interarrival", GAP_NAMES, self.interarrival),
            Wanted("work", WORK_NAMES),
            *(Wanted("work", (), chosen) for chosen in self.work or ()),
        ]


@dataclass(frozen=True)
class ColumnRoles:
    grid: Grid
    arrival: int | None
    gap: int | None  # if there is an arrival too, the two have to agree
    work: Sequence[int]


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
    if arrival is not None and _holds(grid, arrival, is_time_of_day):
        grid = _with_date_in_front(grid, arrival, remarks)
    spare = _spare_columns(grid, {arrival, gap, *work})
    if choices.work is None and choices.work_columns == "stages":
        work = _stages(grid, spare, {arrival, gap}, remarks)
    elif choices.work is None and choices.work_columns == "one":
        _report_spare(grid, spare, bool(work), remarks)
    _doubt_units_column(grid, remarks)
    if arrival is None and gap is not None:
        grid = _with_first_gap(grid, gap, remarks)
    return ColumnRoles(grid, arrival, gap, work)


def _wanted(grid: Grid, choices: Choices, first: int) -> list[Wanted]:
    """With no header, the arrivals are at position `first`, and the work comes next."""
    wanted = []
    if choices.interarrival is None:
        wanted.append(Wanted("arrival", ARRIVAL_NAMES, choices.arrival, False, position=first))
    if choices.arrival is None:
        wanted.append(Wanted("interarrival", GAP_NAMES, choices.interarrival, False))
    if choices.work is not None:
        wanted += [Wanted(f"work[{n}]", (), chosen) for n, chosen in enumerate(choices.work, 1)]
    elif choices.work_columns == "one":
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
    return any(map(is_of_kind, grid.sample(index)[:1]))


def _is_bare_date(cell: str) -> bool:
    return ":" not in cell.removesuffix(_MIDNIGHT) and has_date(cell)


def _with_date_in_front(grid: Grid, time: int, remarks: Remarks) -> Grid:
    """`grid` with dates joined to its times of day, if a column plainly holds them."""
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
