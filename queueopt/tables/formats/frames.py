"""Data frames of pandas, Polars, Arrow and whatever else Narwhals knows, as columns of text."""

import io
from typing import Any

import narwhals as nw
import polars as pl

from queueing.errors import InputError
from queueopt.tables import limits
from queueopt.tables.formats.parquet_loader import as_text


def frame_as_text(native: Any) -> bytes:
    """An Arrow stream, which can be sent to a worker and compared as a file's content can."""
    frame = _with_index(_eager(native))
    limits.check_shape(*frame.shape)
    names: list[Any] = frame.columns
    is_bare = names == list(range(len(names)))  # pandas numbers the columns that have no names
    names = ["arrival", "work"][: len(names)] if is_bare and len(names) <= 2 else names
    columns = [
        _column(cells).alias(str(name))
        for name, cells in zip(names, frame.iter_columns(), strict=True)
        if not cells.dtype.is_nested()
    ]
    if len({cells.name for cells in columns}) < len(columns):
        raise InputError("two columns of the data frame have one name. Rename one.")
    stream = io.BytesIO()
    pl.DataFrame(columns).write_ipc_stream(stream)
    return stream.getvalue()


def _eager(native: Any) -> nw.DataFrame[Any]:
    try:
        frame = nw.from_native(native, allow_series=True, pass_through=True)
    except nw.exceptions.DuplicateError:
        raise InputError("two columns of the data frame have one name. Rename one.") from None
    if isinstance(frame, nw.Series):
        return frame.alias(frame.name or "arrival").to_frame()
    if isinstance(frame, nw.LazyFrame):
        return frame.collect()
    if isinstance(frame, nw.DataFrame):
        return frame
    if hasattr(native, "__arrow_c_stream__"):  # such as a batch of records, or a reader of them
        return nw.from_native(pl.DataFrame(native))
    raise InputError(
        f"a {type(native).__name__} cannot be read. Give a pandas, Polars or Arrow table."
    )


def _with_index(frame: nw.DataFrame[Any]) -> nw.DataFrame[Any]:
    """An index of pandas is data, unless it is only the rows' numbers."""
    index = nw.maybe_get_index(frame)
    if index is None:
        return frame
    names = list(index.names)
    is_matrix = len(index) == len(frame.columns) > 2 and set(index) == set(frame.columns)
    if names == [None] and (index.dtype.kind not in "iu" or is_matrix):
        names = ["index"]
    levels = [at for at, name in enumerate(names) if name is not None and name not in frame.columns]
    if not levels:
        return frame
    return nw.from_native(frame.to_native().rename_axis(names).reset_index(levels), eager_only=True)


def _times(cells: nw.Series[Any]) -> pl.Series:
    """By way of NumPy, since pandas may be installed without Arrow."""
    kind = cells.dtype
    assert isinstance(kind, nw.Datetime | nw.Duration)
    letter = "M" if isinstance(kind, nw.Datetime) else "m"
    unit = "ms" if kind.time_unit == "s" else kind.time_unit  # Polars has no whole seconds
    return pl.Series(cells.to_numpy().astype(f"{letter}8[{unit}]"))


def _column(cells: nw.Series[Any]) -> pl.Series:
    kind = cells.dtype
    if cells.implementation.is_polars():
        return as_text(cells.to_native())
    if isinstance(kind, nw.Datetime) and str(getattr(cells.to_native(), "dtype", "")).endswith(
        "[pyarrow]"
    ):
        # pandas would drop the zone of such a column without turning its times into local ones.
        cells = nw.from_native(cells.alias("times").to_frame().to_arrow(), eager_only=True)["times"]
    missing = pl.Series(cells.is_null().to_numpy(), dtype=pl.Boolean)
    if isinstance(kind, nw.Datetime) and kind.time_zone:
        local, utc = (
            _times(each.dt.replace_time_zone(None))
            for each in (cells, cells.dt.convert_time_zone("UTC"))
        )
        minutes = (local - utc).dt.total_minutes()
        offsets = {
            ahead: f"{'-' if ahead < 0 else '+'}{abs(ahead) // 60:02}:{abs(ahead) % 60:02}"
            for ahead in minutes.drop_nulls().unique()
        }
        return as_text(local) + minutes.replace_strict(
            offsets, default=None, return_dtype=pl.String
        )
    if isinstance(kind, nw.Datetime | nw.Duration):
        return as_text(_times(cells))
    if kind.is_integer() or kind.is_float():
        return as_text(pl.Series(cells.fill_null(0).to_numpy())).set(missing, None)
    texts = pl.Series([str(cell) for cell in cells.to_list()], dtype=pl.String)
    return (texts.str.to_lowercase() if kind == nw.Boolean else texts).set(missing, None)
