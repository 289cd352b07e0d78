"""A result's table as a Polars frame, as a pandas one, and as a file."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from queueopt.answer import Columns

if TYPE_CHECKING:
    import pandas as pd

# What a spreadsheet would run as a formula. A signed number, such as a state's label, is harmless.
_FORMULA = r"^(?:\s*[=+\-@]|[\t\r])"
_SIGNED_NUMBER = r"^[+-]\d+(?:\.\d+)?$"
_STAMP, _STAMP_FORMAT = r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?$", "%Y-%m-%d %H:%M:%S%.f"


def frame(columns: Columns) -> pl.DataFrame:
    return pl.DataFrame([part for item in columns.items() for part in _columns(*item)])


def as_pandas(table: pl.DataFrame) -> "pd.DataFrame":
    """Through NumPy, since Polars's own way needs PyArrow too."""
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("to_pandas needs pandas. Run: pip install pandas") from None
    converted = pd.DataFrame({column.name: column.to_numpy() for column in table})
    for name, kind in table.schema.items():
        if isinstance(kind, pl.Datetime) and kind.time_zone:
            converted[name] = converted[name].dt.tz_localize("UTC").dt.tz_convert(kind.time_zone)
    return converted


def _columns(name: str, cells: Any) -> Iterator[pl.Series]:
    """One column; or for estimates two, the second of half-widths."""
    if isinstance(cells, pl.Series):
        yield cells.alias(name)
    elif isinstance(cells, np.ndarray) and cells.dtype != object:
        yield pl.Series(name, cells, nan_to_null=True)
    elif any(hasattr(cell, "half_width") for cell in cells):
        yield _series(name, [getattr(cell, "value", cell) for cell in cells])
        yield _series(f"half_width.{name}", [getattr(cell, "half_width", None) for cell in cells])
    else:
        yield _series(name, cells)


def _series(name: str, cells: Any) -> pl.Series:
    values = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    values = [float(value) if isinstance(value, float) else value for value in values]
    kinds = {type(value) for value in values} - {type(None)}
    if kinds == {int, float} or (kinds == {int} and max(abs(v or 0) for v in values) >= 2**63):
        values = [None if value is None else float(value) for value in values]
    elif len(kinds) > 1 or not kinds <= {bool, int, float, str, date, datetime, timedelta}:
        values = [None if value is None else str(value) for value in values]
    series = pl.Series(name, values, dtype=None if kinds else pl.String)
    if name in ("start", "end") and kinds == {str} and series.str.contains(_STAMP).all():
        return series.str.to_datetime(_STAMP_FORMAT, time_unit="us")
    return series


def write(table: pl.DataFrame, path: Path) -> None:
    """Save as Parquet or CSV, by the name's ending."""
    with path.open("wb") as file:
        if path.suffix.lower() == ".parquet":
            packed = BytesIO()  # Polars would report a full disk as a fault in the data
            table.write_parquet(packed)
            file.write(packed.getbuffer())
            return
        names = _as_text(pl.Series(table.columns, dtype=pl.String))
        table = table.with_columns(pl.col(pl.Duration).dt.total_microseconds() / 1e6)
        columns = (_as_text(column) if column.dtype == pl.String else column for column in table)
        safe = pl.DataFrame(
            [column.alias(name) for column, name in zip(columns, names, strict=True)]
        )
        safe.write_csv(file, datetime_format=_STAMP_FORMAT)


def _as_text(cells: pl.Series) -> pl.Series:
    """Put an apostrophe, the spreadsheets' mark for text, before what looks like a formula."""
    risky = cells.str.contains(_FORMULA) & ~cells.str.contains(_SIGNED_NUMBER)
    return ("'" + cells).zip_with(risky, cells)
