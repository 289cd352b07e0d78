"""A listing as rows of text, for the terminal and the report alike."""

import math
import re
from dataclasses import dataclass
from itertools import islice
from numbers import Integral, Real
from typing import Any

from queueopt.answer import Listing, number

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_FIGURE = re.compile(r"[-+<>≈ ]*\d")


@dataclass(frozen=True)
class Rows:
    title: str
    header: list[str]
    cells: list[tuple[str, ...]]
    right_aligned: list[bool]
    left_out: int


def rows_of(listing: Listing, most: int) -> Rows:
    """The first `most` rows of a listing."""
    columns = [[_cell(cell) for cell in islice(cells, most)] for cells in listing.columns.values()]
    length = max((len(cells) for cells in listing.columns.values()), default=0)
    return Rows(
        title=printable(listing.title),
        header=[printable(name) for name in listing.columns],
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


def _cell(value: Any) -> str:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return "-" if math.isnan(value) else number(float(value))
    if isinstance(value, list | tuple):
        return ", ".join(map(_cell, value))
    return "-" if value is None else printable(str(value))
