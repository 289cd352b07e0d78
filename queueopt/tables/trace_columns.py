"""Which columns of a trace hold the arrivals and the work."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import polars as pl

from queueing.errors import InputError
from queueopt.tables.clock_times import has_date, is_time_of_day
from queueopt.tables.grid import Grid
from queueopt.tables.headings import parse_heading, squashed
from queueopt.tables.options import Wanted
from queueopt.tables.remarks import Remarks, listed
from queueopt.tables.selection import find_columns, missing_column

ARRIVAL_NAMES = (
    *("arrival", "arrivals", "arrival_time", "arrival_times", "arrival_timestamp", "arrived"),
    *("arrived_at", "time", "times", "timestamp", "timestamps", "datetime", "submit_time"),
)
GAP_NAMES = (
    *("interarrival", "interarrivals", "interarrival_time", "interarrival_times", "iat"),
    *("gap", "gaps", "time_between_arrivals"),
)
WORK_NAMES = (
    *("work", "service", "service_time", "service_times", "service_duration", "size", "job_size"),
    *("duration", "durations", "processing_time", "handle_time"),
)
_STAGE_WORDS = "|".join(map(squashed, (*WORK_NAMES, "stage", "station", "machine")))
_STAGE = re.compile(rf"(?:{_STAGE_WORDS})|.*(?:work|service|servicetime|duration)$")
_COUNTER = re.compile(r"(|id|no|nr|number|index|row|job|customer|unnamed0|.*(id|number))")
_DATE_NAMES = ("date", "day", "arrivaldate", "arrivalday")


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
class Layout:
    grid: Grid
    arrival: int | None
    gap: int | None  # if there is an arrival too, the two have to agree
    work: Sequence[int]


def find_layout(file: str, grid: Grid, choices: Choices, remarks: Remarks) -> Layout:
    grid = _date_joined_to_time(grid, remarks)
    found = find_columns(file, grid, _wanted(choices))
    work = [index for role, index in found.items() if role.startswith("work")]
    arrival, gap = found.get("arrival"), found.get("interarrival")
    if arrival is None and gap is None:
        arrival = _only_dates(file, grid, remarks)
    if arrival in work or gap in work:
        raise InputError(
            f"{file}: one column is chosen for both the arrivals and the work. "
            "Correct columns.work."
        )
    spare = _spare_columns(grid, {arrival, gap, *work})
    if choices.work is None and choices.work_columns == "stages":
        work = _stages(grid, spare, remarks)
    elif choices.work is None and choices.work_columns == "one":
        _report_spare(grid, spare, bool(work), remarks)
    return Layout(grid, arrival, gap, work)


def _wanted(choices: Choices) -> list[Wanted]:
    wanted = []
    if choices.interarrival is None:
        wanted.append(Wanted("arrival", ARRIVAL_NAMES, choices.arrival, False, position=1))
    if choices.arrival is None:
        wanted.append(Wanted("interarrival", GAP_NAMES, choices.interarrival, False))
    if choices.work is not None:
        wanted += [Wanted(f"work[{n}]", (), chosen) for n, chosen in enumerate(choices.work, 1)]
    elif choices.work_columns == "one":
        wanted.append(Wanted("work", WORK_NAMES, None, False, position=2))
    return wanted


def _date_joined_to_time(grid: Grid, remarks: Remarks) -> Grid:
    """`grid` with the date put in front of the time of day, where each has a column."""
    indices = range(len(grid.columns) if grid.headings else min(len(grid.columns), 2))
    firsts = {index: cell for index in indices for cell in grid.sample(index)[:1]}
    times = [index for index, cell in firsts.items() if is_time_of_day(cell)]
    if grid.headings:
        names = {index: parse_heading(grid.headings[index]).name for index in firsts}
        arrival_names = set(map(squashed, ARRIVAL_NAMES))
        times = [index for index in times if names[index] in arrival_names] or [
            index for index in times if not _STAGE.match(names[index])
        ][:1]
    if len(times) != 1:
        return grid
    dates = [
        index
        for index, cell in firsts.items()
        if (":" not in cell or cell.endswith(" 00:00:00")) and has_date(cell)
    ]
    if grid.headings and len(dates) > 1:
        dates = [index for index in dates if names[index] in _DATE_NAMES]
    if len(dates) != 1:
        return grid
    (date,), (time,) = dates, times
    remarks.note(f"The date in {grid.title(date)} was joined to the time in {grid.title(time)}.")
    columns = list(grid.columns)
    columns[time] = columns[date].str.strip_suffix(" 00:00:00") + " " + columns[time]
    if grid.headings is None:
        del columns[date]
    return replace(grid, columns=columns)


def _only_dates(file: str, grid: Grid, remarks: Remarks) -> int:
    indices = range(len(grid.columns))
    dated = [index for index in indices if any(map(_is_dated, grid.sample(index)[:1]))]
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


def _is_dated(cell: str) -> bool:
    return len(re.findall(r"\w+", cell[:100])) > 1 and has_date(cell)


def _spare_columns(grid: Grid, used: Collection[int | None]) -> list[int]:
    """The unused columns that could be work: of numbers or spans of time, and not of dates."""
    return [
        index
        for index in range(grid.labelled, len(grid.columns))
        if index not in used and grid.holds_values(index) and not _is_dated(grid.sample(index)[0])
    ]


def _report_spare(grid: Grid, spare: Sequence[int], has_work: bool, remarks: Remarks) -> None:
    titles = listed([grid.title(index) for index in spare])
    if spare and not has_work:
        remarks.warn(
            f"No column was taken as the work, so every job has work 1, though there are numbers "
            f"in {titles}. Choose the work with columns.work."
        )
    elif spare and grid.headings is None:
        remarks.warn(
            f"The numbers in {titles} were not used. With no header, the first column is the "
            "arrival and the second the work; columns.arrival and columns.work choose others."
        )
    elif spare:
        remarks.note(f"The numbers in {titles} were not used.")


def _stages(grid: Grid, spare: list[int], remarks: Remarks) -> list[int]:
    """The columns named as stages are; or else all numbers but those that count the jobs."""
    if grid.headings is None:
        return [
            index for index in range(1, len(grid.columns)) if index in spare or grid.sample(index)
        ]
    names = [parse_heading(heading).name for heading in grid.headings]
    stages = [index for index, name in enumerate(names) if _STAGE.match(name)]
    stages = [index for index in stages if index in spare or not grid.sample(index)]
    if len(stages) < 2:
        stages = [index for index in spare if not _counts_jobs(names[index], grid.columns[index])]
    if unused := [grid.title(index) for index in spare if index not in stages]:
        remarks.warn(
            f"The numbers in {listed(unused)} were not taken as the work of a stage. "
            "List the stages' columns in order with columns.work."
        )
    return stages


def _counts_jobs(name: str, cells: pl.Series) -> bool:
    whole = cells.cast(pl.Int64, strict=False)
    return _COUNTER.fullmatch(name) is not None and not whole.has_nulls()
