"""Where a table starts: past any title, at its header if it has one."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

from queueopt.tables.remarks import Remarks, counted, quoted
from queueopt.tables.shape.headings import TIME_UNITS, is_named

SAMPLE_ROWS = 120
NO_VALUE = r"(?i)^(n/?a|#n/a|nan|nat|null|none|\\n|-|\?)$"

MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
NUMERIC_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_DATE = (
    rf"(?:[a-z]{{3,9}},? )?"
    rf"(?:{NUMERIC_DATE}|\d\d?\.?[ /-]{MONTH}[ /-]\d{{2,4}}|{MONTH} +\d\d?(?:,? \d{{4}})?)"
)
_CLOCK = r"\d+:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[a-z]{1,4})?(?: ?[-+]\d\d:?\d{0,2}| \d{4})?"
DOTTED_TIME = r"([0-9]{1,2})[.h]([0-5][0-9])(?:\.([0-5][0-9]))?"
_NUMBER = r"[$€£]?(?:\d+(?:[.,]\d*)?|[.,]\d+|\d{1,3}(?:[.,'\s]\d{3})+(?:[.,]\d+)?)(?:e[-+]?\d+)?"
_VALUE = re.compile(
    rf"[-+\u2212]?{_NUMBER}(?:/\d+| ?%| ?(?:{'|'.join(TIME_UNITS)}))?"
    rf"|\[?{_DATE}(?:[t ,:]+(?:{_CLOCK}|{DOTTED_TIME}))?\]?|(?:\d+ days?,? |\d+-)?-?{_CLOCK}"
    r"|\d{8}t\d{6}\S*|pt[\d.hms]+",
    re.IGNORECASE,
)
_LONGEST_VALUE = 64
_UNIT_WORD = re.compile(r"(?:[^\W\d]|[%/°$€£ ]){1,12}")
_RULE = re.compile(r"[-=:+ ]*[-=]{2}[-=:+ ]*")


@dataclass(frozen=True)
class Row:
    """One of the first rows of a table that are not empty."""

    first_line: int
    last_line: int
    cells: Sequence[str]  # trimmed

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @cached_property
    def values(self) -> int:
        return sum(map(is_value, self.cells))


@dataclass(frozen=True)
class Start:
    headings: tuple[str, ...] | None
    line: int  # the data come after this line
    titles: Sequence[Row]  # the rows above the table
    units: Row | None = None  # a row of units under the header

    def report(self, remarks: Remarks) -> None:
        if self.units is not None:
            is_plain = any(map(_is_unit, self.units.filled))
            (remarks.note if is_plain else remarks.warn)(
                f"Took {quoted(' '.join(self.units.filled))}, under the header, as a row of units."
            )
        if not self.titles:
            return
        first = quoted(" ".join(self.titles[0].filled))
        skipped = f"Skipped {counted(len(self.titles), 'row')} above the table, from {first}."
        if self.headings is None and any(row.values for row in self.titles):
            remarks.warn(f"{skipped} If the table starts there, set read.header = false.")
        else:
            remarks.note(skipped)


def is_value(cell: str) -> bool:
    """Whether `cell` looks like a number, a date or a time, and so not like a name."""
    return len(cell) <= _LONGEST_VALUE and _VALUE.fullmatch(cell) is not None


def names_in(cells: Sequence[str], expected: Collection[str]) -> int:
    return sum(is_named(cell, expected) for cell in cells if cell)


def usual_width(widths: Sequence[int]) -> int:
    """The commonest width; of equally common ones the latest, since titles come first."""
    return Counter(reversed(widths)).most_common(1)[0][0] if widths else 0


def find_start(rows: Sequence[Row], expected: Collection[str], header: bool | None) -> Start:
    """Find the header among the first `rows`: by the `expected` names, or else by its shape."""
    if not rows or header is False:
        return Start(None, rows[0].first_line - 1 if rows else 0, ())
    width = usual_width([len(row.filled) for row in rows])
    index = 0 if header else _header_index(rows, expected, width)
    if index is None:
        titles = list(takewhile(lambda row: _is_title(row, width), rows[:-1]))
        return Start(None, rows[len(titles)].first_line - 1, titles)
    headings, line = tuple(rows[index].cells), rows[index].last_line
    units = None
    for row in rows[index + 1 : index + 3]:
        if units is None and _holds_units(row, rows[-1]):
            headings, units = _with_units(headings, row.cells), row
        elif not all(_RULE.fullmatch(cell[:_LONGEST_VALUE]) for cell in row.filled):
            break
        line = row.last_line
    return Start(headings, line, rows[:index], units)


def _header_index(rows: Sequence[Row], expected: Collection[str], width: int) -> int | None:
    # Nothing below a full row of values is the header: that row would be lost as a title.
    above = list(takewhile(lambda row: row.values < max(width, len(row.filled)), rows))
    named = [
        (names, not row.values, len(row.filled), -index)
        for index, row in enumerate(above)
        if (names := names_in(row.cells, expected))
        and (names > 1 or _heads_next(row, rows[index + 1 : index + 2], width))
    ]
    if named:
        return -max(named)[-1]
    worded = (index for index, row in enumerate(above) if not row.values)
    return next(
        (
            index
            for index in worded
            if len(above[index].filled) >= width
            or _lacks_only_row_names(rows[index], rows[index + 1 :], width)
        ),
        None,
    )


def _lacks_only_row_names(row: Row, below: Sequence[Row], width: int) -> bool:
    """R and pandas give no name to the column of row numbers."""
    is_shaped_so = len(row.cells) == width == len(row.filled) + 1 and not row.cells[0]
    return is_shaped_so and bool(below) and all(each.cells[0].isdecimal() for each in below)


def _heads_next(row: Row, below: Sequence[Row], width: int) -> bool:
    """Whether a row with one known name is a header, and neither a title nor a row of data."""
    is_over_values = any(other.values for other in below)
    if len(row.cells if is_over_values else row.filled) < min(width, 2):
        return False
    shape = [*map(is_value, row.cells)]
    return not row.values or not any([*map(is_value, other.cells)] == shape for other in below)


def _is_title(row: Row, width: int) -> bool:
    return not row.values or (len(row.filled) != width and not is_value(row.filled[0]))


def _holds_units(row: Row, later: Row) -> bool:
    """Whether `row` has units, or short words where a `later` row has values."""
    if row.values:
        return False
    words = [cell for cell, below in zip(row.cells, later.cells, strict=False) if is_value(below)]
    return any(map(_is_unit, row.filled)) or any(
        word == "-" or (_UNIT_WORD.fullmatch(word) and not re.match(NO_VALUE, word))
        for word in words
    )


def _is_unit(cell: str) -> bool:
    return cell.casefold() in TIME_UNITS or cell[0] + cell[-1] in ("()", "[]")


def _with_units(headings: Sequence[str], units: Sequence[str]) -> tuple[str, ...]:
    bare = [unit.strip("()[]-") for unit in units] + [""] * len(headings)
    return tuple(
        f"{heading} ({unit})" if heading and unit else heading
        for heading, unit in zip(headings, bare, strict=False)
    )
