"""Calendar dates, in ISO order or a local one, with the month as a number or a name."""

import re
from datetime import date

import polars as pl

from queueopt.tables.cells.column import Column, first
from queueopt.tables.remarks import quoted

_EPOCH = date(1970, 1, 1)
_MONTH_NAMES = (
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NUMBERED = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_COMPACT = re.compile(r"(\d{4})年?(\d\d?(?=月)|\d\d)月?(\d\d?(?=日)|\d\d)日?")
_DAY, _NAME, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<name>[^\W\d]{3,10})", r"(?P<year>"
_NAMED = [
    re.compile(r"[-/., ]+".join(parts))
    for parts in (
        (_DAY, _NAME, _YEAR + r"\d{4}|\d\d)"),
        (_NAME, _DAY, _YEAR + r"\d{4}|\d\d)"),
        (_YEAR + r"\d{4})", _NAME, _DAY),
    )
]
_LONGEST = 60


def is_date(text: str) -> bool:
    return any(_day(text, order) is not None for order in (True, False))


def read_days(column: Column, dates: pl.Series, day_first: bool | None) -> pl.Series:
    """Days since 1970 for `dates`, the date in each of the column's cells."""
    distinct = dates.unique(maintain_order=True).to_list()
    orders = (True, False) if day_first is None else (day_first,)
    readings: dict[bool, list[int | None]] = {order: [] for order in orders}
    for text in distinct:
        for order, days in readings.items():
            days.append(_day(text, order))
        if all(days[-1] is None for days in readings.values()):
            kind = "a date and time such as 2024-01-31 09:30:00"
            if is_date(text):
                kind = f"a date if read.day_first is {str(day_first).lower()}"
            raise column.unreadable(first(dates == text), kind)
    _check_years(column, dates, distinct)
    order = _order(column, dates, distinct, readings) if day_first is None else day_first
    return dates.replace_strict(distinct, readings[order], return_dtype=pl.Int64)


def _order(
    column: Column, dates: pl.Series, distinct: list[str], readings: dict[bool, list[int | None]]
) -> bool:
    """Whether the day comes first. Fails if both orders are possible and it matters."""
    possible = [order for order, days in readings.items() if None not in days]
    if not possible:
        one, other = sorted(days.index(None) for days in readings.values())
        raise column.error(
            first(dates == distinct[other]),
            f"but {quoted(distinct[one])} has its day and month the other way round. "
            "Write all the dates in one order.",
        )
    if readings[True] == readings[False]:
        return True
    pairs = zip(distinct, readings[True], readings[False], strict=True)
    example = next(text for text, one, other in pairs if one != other)
    if len(possible) == 1 or "." in example:  # nobody writes month.day.year
        leading = "day" if possible[0] else "month"
        column.remarks.note(f"Dates such as {quoted(example)} were read with the {leading} first.")
    elif len(distinct) == 1:
        column.remarks.note(
            f"Every date is {quoted(example)}, so the order of day and month (read.day_first) "
            "makes no difference."
        )
    else:
        raise column.error(
            first(dates == example),
            "in which the day or the month could come first. Set read.day_first to true or false.",
        )
    return possible[0]


def _check_years(column: Column, dates: pl.Series, distinct: list[str]) -> None:
    short = next((text for text in distinct if re.fullmatch(r"\d\d(\D)\d\d\1\d\d", text)), None)
    if short is not None and len(distinct) > 1:
        column.remarks.warn(
            f"In {column.cell(first(dates == short))}. The last part of such a date was taken as "
            "the year. If the year comes first, write it with four digits."
        )


def _day(text: str, day_first: bool) -> int | None:
    """Days since 1970, or None if `text` is no date in that order."""
    if len(text) > _LONGEST or (parts := _parts(_WEEKDAY.sub("", text.lower()), day_first)) is None:
        return None
    year, month, day = parts
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return (date(century + int(year), int(month), int(day)) - _EPOCH).days
    except ValueError:
        return None


def _parts(text: str, day_first: bool) -> tuple[str, str, str] | None:
    """Year, month and day."""
    if match := _NUMBERED.fullmatch(text):
        lead, _, middle, last = match.groups()
        if len(lead) == 4:
            return lead, middle, last
        return (last, middle, lead) if day_first else (last, lead, middle)
    if match := _COMPACT.fullmatch(text):
        return match[1], match[2], match[3]
    for pattern in _NAMED:
        if match := pattern.fullmatch(text):
            months = [
                month
                for month, names in enumerate(_MONTH_NAMES, 1)
                if any(name.startswith(match["name"]) for name in names.split())
            ]
            return (match["year"], str(months[0]), match["day"]) if len(months) == 1 else None
    return None
