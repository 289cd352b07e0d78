"""A listing as rows of text, for the terminal and the report alike."""

import math
import re
from dataclasses import dataclass
from itertools import islice, repeat
from numbers import Integral, Real
from typing import Any

from queueopt.answer import Answer, Listing
from queueopt.digits import APPROXIMATE_DIGITS, EXACT_DIGITS, labelled, rounded, timed_in

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_FIGURE = re.compile(r"[-+<>≈ ]*\d")
_ERROR = re.compile(r"(.*[ _.])?(error|check[ _]gap|half[ _]width)")
_ERROR_DIGITS = 2
_MEASURE = "measure"  # the heading over the names of a listing that has a row for each measure


@dataclass(frozen=True)
class Rows:
    title: str
    header: list[str]
    cells: list[tuple[str, ...]]
    right_aligned: list[bool]
    left_out: int


def rows_of(listing: Listing, most: int, answer: Answer | None = None) -> Rows:
    """The first `most` rows of a listing, with the digits and the units that its answer has."""
    is_approximate = answer is not None and answer.values.get("exact") is False
    digits = APPROXIMATE_DIGITS if is_approximate else EXACT_DIGITS
    measures = list(map(str, islice(listing.columns.get(_MEASURE, ()), most)))
    with timed_in(answer.time_unit if answer else None):
        columns = [
            [
                _cell(labelled(measure), digits)
                if name == _MEASURE
                else _cell(cell, _ERROR_DIGITS if _ERROR.fullmatch(measure) else digits)
                for cell, measure in zip(
                    islice(cells, most), measures or repeat(name), strict=False
                )
            ]
            for name, cells in listing.columns.items()
        ]
        header = [
            name if measures or any(cell[-1:].isalpha() for cell in column) else labelled(name)
            for name, column in zip(listing.columns, columns, strict=True)
        ]
    length = max((len(cells) for cells in listing.columns.values()), default=0)
    return Rows(
        title=printable(listing.title),
        header=list(map(printable, header)),
        cells=list(zip(*columns, strict=True)),
        right_aligned=[_holds_figures(column) for column in columns],
        left_out=max(0, length - most),
    )


def printable(text: str) -> str:
    """Users' text with its control characters spelled out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda found: ascii(found.group())[1:-1], text)


def _holds_figures(column: list[str]) -> bool:
    filled = [cell for cell in column if cell != "-"]
    return 2 * sum(bool(_FIGURE.match(cell)) for cell in filled) > len(filled)


def _cell(value: Any, digits: int) -> str:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        figure = value if isinstance(value, float) else float(value)
        about = digits == APPROXIMATE_DIGITS
        return "-" if math.isnan(figure) else rounded(figure, digits, about=about)
    if isinstance(value, list | tuple):
        return ", ".join(_cell(item, digits) for item in value)
    return "-" if value is None else printable(str(value))
