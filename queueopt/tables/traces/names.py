"""What a column of a trace is, told from its name and its first cells."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import islice

from queueopt.tables.cells.clock_times import has_date, is_time_of_day
from queueopt.tables.shape.grid import Grid
from queueopt.tables.shape.header import NO_VALUE
from queueopt.tables.shape.headings import is_named, parse_heading, squashed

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
    *("answer_time", "call_answered", "time_service_begins"),
)
FINISH_NAMES = (
    *("finish", "finish_time", "finished", "finished_at", "end", "end_time", "ended", "ended_at"),
    *("service_end", "service_end_time", "end_service", "ser_exit", "completed", "completed_at"),
    *("completion_time", "departure", "departure_time", "call_ended", "time_service_ends"),
)
DATE_NAMES = ("date", "day", "arrival_date", "arrival_day", "call_date", "datum", "fecha")
_COUNTS = re.compile(
    r"(?:n|no|num|nr|number|count|total)?(?:of)?"
    r"(?:calls|requests|arrivals|customers|visits|visitors|orders|tickets|jobs|hits|patients)"
    r"(?:offered|received|count|per[a-z]+)?|n|counts?|volume|offered|frequency"
    r"|(?:call|request|arrival|customer|visit|order|ticket|job)(?:count|volume)"
)
_AMOUNT_START = re.compile(r"(?i)(\W*|pt?)[0-9]")


def named(grid: Grid, names: Collection[str]) -> list[int]:
    """The columns that have one of these names."""
    known = set(map(squashed, names))
    return [index for index, text in enumerate(grid.headings or ()) if is_named(text, known)]


def name_of(grid: Grid, index: int) -> str:
    """In lower case, without punctuation or a unit."""
    return parse_heading(grid.headings[index]).name if grid.headings else ""


def counts_in(grid: Grid, indices: Sequence[int]) -> list[int]:
    """Those of the columns that are named as counts of arrivals."""
    return [index for index in indices if _COUNTS.fullmatch(name_of(grid, index))]


def holds(grid: Grid, index: int, is_of_kind: Callable[[str], bool]) -> bool:
    """Whether the first cell that has a value is of that kind."""
    cells = (cell for cell in grid.sample(index) if not re.match(NO_VALUE, cell))
    return any(map(is_of_kind, islice(cells, 1)))


def holds_moments(grid: Grid, index: int) -> bool:
    return holds(grid, index, has_date) or holds(grid, index, is_time_of_day)


def holds_words(grid: Grid, index: int) -> bool:
    cells = [cell for cell in grid.sample(index) if not re.match(NO_VALUE, cell)]
    return bool(cells) and not any(map(_AMOUNT_START.match, cells))
