"""What a column of a trace is, told from its name and its first cells."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import islice

from queueopt.tables.cells.clock_times import has_date, is_time_of_day
from queueopt.tables.cells.durations import has_time_unit
from queueopt.tables.shape.grid import Grid
from queueopt.tables.shape.header import NO_VALUE
from queueopt.tables.shape.headings import is_named, parse_heading, squashed

ARRIVAL_NAMES = (
    *("arrival", "arrivals", "arrival_time", "arrival_times", "arrival_timestamp", "arrived"),
    *("arrived_at", "time", "times", "timestamp", "timestamps", "datetime", "submit_time"),
)
# These count only where no column has one of the names above.
LIKELY_ARRIVAL_NAMES = (
    *("entered", "entered_at", "entry_time", "created", "created_at", "received", "received_at"),
    *("submitted", "submitted_at", "queued", "queued_at", "enqueued", "enqueued_at", "opened"),
    *("opened_at", "requested", "requested_at", "request_time", "ts", "index"),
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
_SERVICE = re.compile(
    r"(?:talk|talking|handle|handling|run|running|exec|execution|process|processing|busy|service)"
    r"(?:time|duration|length)?|(?:call|job|task)(?:duration|length)"
)
_SPAN_WORDS = ("time", "duration", "length")
_NO_SERVICE = re.compile(
    r"wait|queue|delay|hold|ring$|^ring|patien|timeout|deadline|gap|since|idle|sojourn|^age|^ttl"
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


def is_named_as_service(grid: Grid, index: int) -> bool:
    return _SERVICE.fullmatch(name_of(grid, index)) is not None


def may_be_service(grid: Grid, index: int) -> bool:
    """Whether a column holds spans of time, and its name does not say that they are others."""
    if not grid.headings or _NO_SERVICE.search(name := name_of(grid, index)):
        return False
    is_span = parse_heading(grid.headings[index]).time_unit or holds(grid, index, has_time_unit)
    return bool(is_span) or (is_named_as_service(grid, index) and name.endswith(_SPAN_WORDS))


def holds_words(grid: Grid, index: int) -> bool:
    cells = [cell for cell in grid.sample(index) if not re.match(NO_VALUE, cell)]
    return bool(cells) and not any(map(_AMOUNT_START.match, cells))
