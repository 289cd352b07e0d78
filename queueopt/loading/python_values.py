"""The arrays, dates and spans that a dictionary may hold, as an instance file would have them."""

import datetime
from typing import Any


class Series(list[Any]):
    """The cells of a column of pandas or Polars, which is kept for a key that takes a table."""

    native: Any


def as_written(value: Any) -> Any:
    """An array as a list. A time becomes text, since its bare number has no unit."""
    if isinstance(value, datetime.date | datetime.time):
        return str(value)
    if isinstance(value, datetime.timedelta):
        exact = getattr(value, "to_timedelta64", None)  # pandas keeps nanoseconds
        return as_written(exact()) if exact else f"{value.total_seconds()!r} s"
    listing = getattr(type(value), "tolist", None) or getattr(type(value), "to_list", None)
    if hasattr(type(value), "num_chunks"):  # a column of an Arrow table
        listing = type(value).to_pylist
    if listing is None:
        return value
    kind = getattr(getattr(value, "dtype", None), "kind", "O")
    if kind in "mM" and hasattr(value, "flat"):
        return _from_numpy(value)
    items = listing(value)
    items = items if kind in "fiub" else _each(items)
    if hasattr(type(value), "to_frame"):
        items = Series(items)
        items.native = value
    return items


def _each(items: Any) -> Any:
    return [*map(_each, items)] if isinstance(items, list) else as_written(items)


def _from_numpy(times: Any) -> Any:
    import numpy as np

    if times.dtype.kind == "M":
        return np.asarray(np.datetime_as_string(times)).tolist()
    if np.datetime_data(times.dtype)[0] in ("Y", "M", "generic"):  # of no fixed length
        return np.asarray(times).astype(str).tolist()
    seconds = np.asarray(times / np.timedelta64(1, "s")).astype(str)
    return np.asarray(np.char.add(seconds, " s")).tolist()
