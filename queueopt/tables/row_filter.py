"""The rows that the key `where` keeps."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from queueing.errors import InputError
from queueing.numerics.arrays import Bools
from queueopt.tables.options import RowFilter, Wanted
from queueopt.tables.remarks import Remarks, counted, listed, quoted
from queueopt.tables.selection import find_columns
from queueopt.tables.shape.grid import Grid

_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def filter_columns(file: str, grid: Grid, where: RowFilter) -> list[int]:
    """The column of each condition. With no header, a name such as "3" is a position."""
    is_bare = grid.headings is None
    choices = [int(name) if is_bare and re.fullmatch(r"[1-9]\d?", name) else name for name in where]
    wanted = [Wanted(str(at), (), each, key="a key of where") for at, each in enumerate(choices)]
    return list(find_columns(file, grid, wanted).values())


def rows_where(
    file: str, grid: Grid, where: RowFilter, remarks: Remarks, among: Bools | None = None
) -> Bools:
    """Which rows meet every condition. Fails if none does, and says what the column holds."""
    kept = np.ones(grid.height, dtype=bool) if among is None else among
    total = int(kept.sum())
    conditions: list[str] = []
    for index, given in zip(filter_columns(file, grid, where), where.values(), strict=True):
        values = given if isinstance(given, list) else [given]
        cells = grid.columns[index].fill_null("")
        matches = [_is(cells, value) for value in values]
        absent = [value for value, rows in zip(values, matches, strict=True) if not rows.any()]
        narrowed = kept & np.logical_or.reduce(matches)
        if not narrowed.any():
            subject = f"Where {listed(conditions)}, it" if conditions else "It"
            raise InputError(
                f"{file}: where keeps no row, as {grid.title(index)} is never {_any_of(values)}. "
                f"{subject} holds {commonest(cells.filter(kept))}."
            )
        if absent:
            remarks.warn(
                f"{grid.title(index)} is never {_any_of(absent)}, which where asks for. "
                f"It holds {commonest(cells)}."
            )
        kept = narrowed
        conditions.append(f"{grid.title(index)} is {_any_of(values)}")
    if conditions:
        count = f"{int(kept.sum()):,} of {counted(total, 'row')}"
        remarks.note(f"Kept {count}, where {listed(conditions)}.")
    return kept


def commonest(cells: pl.Series) -> str:
    """The values in `cells`, the commonest first."""
    counts = cells.alias("value").value_counts().sort("count", "value", descending=[True, False])
    return listed([quoted(value or "") for value in counts["value"].head(10_000)])


def _is(cells: pl.Series, value: str | float | bool) -> Bools:
    if isinstance(value, bool):
        same = cells.str.to_lowercase().is_in([_text(value), str(int(value))])
    elif not isinstance(value, str):
        is_exact = abs(value) < 2**53  # a longer id would equal its neighbours as a double
        same = cells.cast(pl.Float64, strict=False) == value if is_exact else cells == str(value)
    elif _DATE.fullmatch(value):
        same = cells.str.contains(f"^{value}(?:$|[T ])")
    elif value.isascii():
        same = cells == value.strip()
    else:
        same = cells.str.normalize("NFC") == pl.Series([value.strip()]).str.normalize("NFC")
    return same.fill_null(False).to_numpy()


def _text(value: str | float | bool) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _any_of(values: Sequence[str | float | bool]) -> str:
    return listed([quoted(_text(value)) for value in values], "or")
