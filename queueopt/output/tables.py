"""A result's main table as a Polars frame, and as a file."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from queueopt.answer import Columns

# What a spreadsheet would run as a formula. A signed number, such as a state's label, is harmless.
_FORMULA = r"^(?:\s*[=+\-@]|[\t\r])"
_SIGNED_NUMBER = r"^[+-]\d+(?:\.\d+)?$"


def frame(columns: Columns) -> pl.DataFrame:
    return pl.DataFrame([_series(name, cells) for name, cells in columns.items()])


def _series(name: str, cells: Any) -> pl.Series:
    if isinstance(cells, np.ndarray) and cells.dtype != object:
        return pl.Series(name, cells, nan_to_null=True)
    values = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    kinds = {type(value) for value in values} - {type(None)}
    if kinds == {int, float} or (kinds == {int} and max(abs(v or 0) for v in values) >= 2**63):
        values = [None if value is None else float(value) for value in values]
    elif len(kinds) > 1 or not kinds <= {bool, int, float, str}:
        values = [None if value is None else str(value) for value in values]
    return pl.Series(name, values, dtype=None if kinds else pl.String)


def write(table: pl.DataFrame, path: Path) -> None:
    """Save as Parquet or CSV, by the name's ending."""
    with path.open("wb") as file:
        if path.suffix.lower() == ".parquet":
            table.write_parquet(file)
            return
        names = _as_text(pl.Series(table.columns, dtype=pl.String))
        columns = (_as_text(column) if column.dtype == pl.String else column for column in table)
        safe = pl.DataFrame(
            [column.alias(name) for column, name in zip(columns, names, strict=True)]
        )
        safe.write_csv(file)


def _as_text(cells: pl.Series) -> pl.Series:
    """Put an apostrophe, the spreadsheets' mark for text, before what looks like a formula."""
    risky = cells.str.contains(_FORMULA) & ~cells.str.contains(_SIGNED_NUMBER)
    return ("'" + cells).zip_with(risky, cells)
