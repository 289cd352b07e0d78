"""A figure in words: with the digits that it has, and with its unit where that is known.

    number(6.41207)                      6.41207       exact
    number(6.41207, TIME)                6.41207 s     if the times are known to be seconds
    number(6.41207, TIME, about=True)    about 6.41 s
    number(Within(6.41207, 0.002))       6.412         it may stand in a listing too
    number(estimate, TIME)               6.41 ± 0.12 s

Listings need no call: a column or a measure gets its unit by its name, from `dimension_of`.
`in_words` gives that name for a result's key.
"""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from queueing.estimates import Estimate

EXACT_DIGITS, APPROXIMATE_DIGITS = 7, 3


class Dimension(Enum):
    TIME = "{}"
    RATE = "/{}"


TIME, RATE = Dimension.TIME, Dimension.RATE

_NAMES = {
    TIME: re.compile(
        r"(replayed_)?((mean|max|longest|worst|median|quantile|cvar|p[\d_]+)_(\w+_)?)?(wait|sojourn|delay)"
        r"|best_sojourn|makespan|horizon|deadline|server_time|mean_(idle|service|blocked)|delay_to_others"
        r"|((wait|sojourn|delay),?_)?(p(50|9\d)(_9+)?|\d+th_percentile)"
    ),
    RATE: re.compile(r"throughput|flow|(arrival|service)_rate"),
}

# The one unit of the answer that is being made, if one is.
_time_unit: ContextVar[list[str | None] | None] = ContextVar("time_unit", default=None)


class Within(float):
    """A number that is good to about `error`, and is printed to the place of that error."""

    error: float

    def __new__(cls, value: float, error: float = 0.0) -> Self:
        figure = super().__new__(cls, value)
        figure.error = error
        return figure


class Moment(float):
    """A time on a log's clock of plain numbers, which keeps its fraction however large it is."""


@contextmanager
def timed_in(unit: str | None) -> Iterator[None]:
    """The span of one answer, whose unit of time starts out as `unit`."""
    token = _time_unit.set([unit])
    try:
        yield
    finally:
        _time_unit.reset(token)


def set_time_unit(unit: str | None) -> None:
    """Say that this answer's times are in `unit`, such as "s" for a log with clock times."""
    if held := _time_unit.get():
        held[0] = unit


def time_unit() -> str | None:
    return (_time_unit.get() or [None])[0]


def dimension_of(name: str) -> Dimension | None:
    """Of a result's key, such as `queues.B.mean_wait`, or of a heading such as "mean wait"."""
    last = re.split(r"\.(?!\d)", re.sub(r"\[\d+\]$| of link \d$", "", name))[-1]
    word = re.sub(r"[ .]", "_", last.lower())
    return next((kind for kind, names in _NAMES.items() if names.fullmatch(word)), None)


def in_words(key: str) -> str:
    """A result's key as people read it: "p99_9_delay" is "p99.9 delay"."""
    return re.sub(r"(?<=\d)_(?=\d)", ".", key).replace("_", " ").replace("erlang c", "Erlang C")


def worded(by_key: Mapping[str, Any]) -> dict[str, Any]:
    """A table's columns under headings in words."""
    return {in_words(key): cells for key, cells in by_key.items()}


def labelled(text: str, dimension: Dimension | None = None) -> str:
    """A heading or an axis's label with its unit, as in "mean wait (s)", if that is known."""
    dimension, unit = dimension or dimension_of(text), time_unit()
    return f"{text} ({dimension.value.format(unit)})" if dimension and unit else text


def number(
    value: "float | Estimate", dimension: Dimension | None = None, *, about: bool = False
) -> str:
    """A figure as sentences print it. `about` is for an approximation of unknown error."""
    unit = dimension.value.format(time_unit()) if dimension and time_unit() else ""
    unit = f" {unit}" if unit and dimension is TIME else unit
    if hasattr(value, "half_width"):
        figures, mark, _ = str(value).partition(" (?)")
        return f"{figures}{unit}{mark}"
    if about:
        return f"about {rounded(value, APPROXIMATE_DIGITS, about=True)}{unit}"
    return f"{rounded(value)}{unit}"


def rounded(value: float, digits: int = EXACT_DIGITS, *, about: bool = False) -> str:
    """To so many digits, or to those that a `Within` has. A whole part is never cut short.

    A figure that is only `about` right keeps its last zeros, as they show how far it is known.
    """
    if not value or not math.isfinite(value):
        return f"{value:g}"
    size = math.floor(math.log10(abs(value)))
    if isinstance(value, Moment) and size >= EXACT_DIGITS - APPROXIMATE_DIGITS:
        return f"{round(value, 6):.16g}"
    if isinstance(value, Within):
        digits = EXACT_DIGITS
        if 0 < value.error < math.inf:
            digits = min(max(size - math.ceil(math.log10(value.error / 5)) + 1, 1), digits)
        about = digits < EXACT_DIGITS
    if digits <= size + 1 <= EXACT_DIGITS:
        return f"{value:.0f}"
    text = f"{value:.{digits}g}"
    if about and not 10 ** (digits - 1) <= abs(float(text)) < 10**EXACT_DIGITS:
        return re.sub(r"\.(?!\d)", "", f"{value:#.{digits}g}")
    return f"{float(text):.{EXACT_DIGITS}g}" if size < EXACT_DIGITS else text
