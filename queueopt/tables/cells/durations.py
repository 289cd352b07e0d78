"""Spans of time: 0:02:46, 1 day 2:00:00, 150 ms, 2m46s or PT2M46S."""

import re

import numpy as np
import polars as pl

from queueing.numerics.arrays import Floats
from queueopt.tables.cells.column import Column, first
from queueopt.tables.cells.numbers import plain_notation
from queueopt.tables.options import TimeOptions
from queueopt.tables.shape.headings import NANOSECONDS, TIME_UNITS

_SPELLINGS = {**TIME_UNITS, "m": "min", "µs": "us"}
_UNIT = "|".join(sorted(_SPELLINGS, key=len, reverse=True))
_AMOUNT = r"[0-9]+(?:[.,][0-9]+)?"
_CLOCK = (
    r"^(?P<minus>-)?(?:(?P<days>[0-9]{1,6})(?: ?d(?:ays?)?,? \+?|-))?(?P<first>[0-9]{1,9}):"
    r"(?P<second>[0-5][0-9])(?::(?P<third>[0-5][0-9]))?(?:[.,](?P<fraction>[0-9]+))?$"
)
_WITH_UNIT = rf"^([-+]?[0-9.,][0-9.,]*(?:e[-+]?[0-9]+)?)\s?({_UNIT})$"
_IN_PARTS = (
    rf"^p?(?:({_AMOUNT}) ?d(?:ays?)?)?[t ]?(?:({_AMOUNT}) ?h(?:rs?|ours?)?)? ?"
    rf"(?:({_AMOUNT}) ?m(?:ins?|inutes?)?)? ?(?:({_AMOUNT}) ?s(?:ecs?|econds?)?)?$"
)
_ENDS_IN_UNIT = re.compile(rf"\d\s?(?:{_UNIT})$")
_SPAN = re.compile(rf"\d:\d\d|{_ENDS_IN_UNIT.pattern}")
_SAMPLE = 100


def has_time_unit(cell: str) -> bool:
    return _ENDS_IN_UNIT.search(cell[:100].lower()) is not None


def holds_durations(column: Column) -> bool:
    cells = column.cells.head(_SAMPLE).to_list()
    spans = sum(_SPAN.search(cell[:100].lower()) is not None for cell in cells)
    return spans > 0 and 2 * spans >= len(cells) - cells.count("0")


def read_durations(column: Column, options: TimeOptions, unit: str | None) -> Floats:
    """The column in seconds. A plain number among the spans is in `unit`, unless it is 0."""
    text = column.cells.str.to_lowercase()
    seconds = pl.repeat(None, len(text), dtype=pl.Float64, eager=True)
    if text.str.contains(":", literal=True).any():
        seconds = _from_clock(column, text, options)
    if seconds.has_nulls():
        seconds = seconds.fill_null(_from_amounts(column, text, options, unit))
    if seconds.has_nulls():
        seconds = seconds.fill_null(_from_parts(text))
    values = seconds.to_numpy()
    if not np.isfinite(values).all():
        index = first(~np.isfinite(values))
        raise column.unreadable(index, "a span of time such as 0:02:46 or 150 ms")
    return values


def short_times(column: Column, options: TimeOptions) -> str | None:
    """Whether 2:46 is "h:mm" or "m:ss", if the user or the heading says."""
    layout = (column.heading.unit or "").replace(" ", "")
    if re.fullmatch(r"h+:m+|h", layout) or column.heading.time_unit == "h":
        return options.short_times or "h:mm"
    if re.fullmatch(r"m+:s+|min:s(ec)?", layout) or column.heading.time_unit in ("min", "s"):
        return options.short_times or "m:ss"
    return options.short_times


def _from_clock(column: Column, text: pl.Series, options: TimeOptions) -> pl.Series:
    parts = text.str.extract_groups(_CLOCK).struct.unnest()
    is_short = parts["first"].is_not_null() & parts["third"].is_null()
    layout = short_times(column, options)
    column.refuse(
        is_short & text.str.contains(r"^[0-9]+-"),
        "which has days but no seconds. Write it as 1-02:30:00.",
    )
    if layout is None and parts["fraction"].filter(is_short).is_null().all():
        column.refuse(
            is_short,
            "which could be hours and minutes, or minutes and seconds. "
            'Set read.short_times to "h:mm" or "m:ss".',
        )
    lead, middle, last, days = (
        pl.col(name).cast(pl.Int64) for name in ("first", "second", "third", "days")
    )
    short_unit = 60 if layout == "h:mm" else 1
    fraction = pl.format("0.{}", "fraction").cast(pl.Float64).fill_null(0)
    size = days.fill_null(0) * 86400 + (
        pl.when(last.is_null())
        .then((lead * 60 + middle + fraction) * short_unit)
        .otherwise(lead * 3600 + middle * 60 + last + fraction)
    )
    return parts.select(pl.when(pl.col("minus").is_null()).then(size).otherwise(-size)).to_series()


def _from_amounts(
    column: Column, text: pl.Series, options: TimeOptions, unit: str | None
) -> pl.Series:
    amounts, spellings = text.str.extract_groups(_WITH_UNIT).struct.unnest().get_columns()
    plain = plain_notation(column, amounts.fill_null(text), options.decimal)
    values = plain.cast(pl.Float64, strict=False)
    if unit is None:
        column.refuse(
            spellings.is_null() & (values != 0),
            "which has no unit, though other rows have one. Write it as they are written.",
        )
    sizes = {spelling: float(NANOSECONDS[unit]) for spelling, unit in _SPELLINGS.items()}
    nanoseconds = values * spellings.fill_null(unit or "s").replace_strict(sizes)
    # Polars would multiply by the reciprocal, which rounds twice.
    return pl.Series(nanoseconds.to_numpy() / 1e9, nan_to_null=True)


def _from_parts(text: pl.Series) -> pl.Series:
    parts = text.str.extract_groups(_IN_PARTS).struct.unnest()
    days, hours, minutes, seconds = (
        part.str.replace(",", ".").cast(pl.Float64).fill_null(0) for part in parts.get_columns()
    )
    total = days * 86400 + hours * 3600 + minutes * 60 + seconds
    is_month = text.str.contains(r"^p[^t]*m")  # in ISO 8601, P1M is a month and PT1M a minute
    is_empty = parts.select(pl.all_horizontal(pl.all().is_null())).to_series()
    return total.set(is_month | is_empty, None)
