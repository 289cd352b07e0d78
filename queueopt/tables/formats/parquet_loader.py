"""A script that turns Parquet on standard input into columns of text, as Arrow on standard output.

It runs in a process of its own, because one wrong bit in a file can make Polars abort. Its
argument is the most bytes of text to allow. It imports nothing from this package, to start quickly.
"""

import io
import re
import sys
import zoneinfo
from datetime import timedelta
from typing import Literal

import polars as pl

DAMAGED, TOO_LARGE, UNKNOWN_TYPE = 3, 4, 5  # exit statuses
_MOST_DIGITS = 38  # of a decimal that Polars can load


def main(most_bytes: int) -> int:
    content = sys.stdin.buffer.read()
    try:
        kinds = pl.read_parquet_schema(io.BytesIO(content)).values()
        flat = [index for index, kind in enumerate(kinds) if _can_be_loaded(kind)]
        columns = pl.read_parquet(io.BytesIO(content), columns=flat).get_columns() if flat else []
        columns = [c.ext.storage() if isinstance(c.dtype, pl.Extension) else c for c in columns]
        if sum(map(_text_bytes, columns)) > most_bytes:
            return TOO_LARGE
        frame = pl.DataFrame([as_text(cells).alias(cells.name) for cells in columns])
    except (Exception, pl.exceptions.PanicException) as error:
        return UNKNOWN_TYPE if "not yet implemented" in str(error) else DAMAGED
    frame.write_ipc_stream(sys.stdout.buffer)
    return 0


def _can_be_loaded(kind: pl.DataType) -> bool:
    if isinstance(kind, pl.Extension):
        return kind.ext_storage() == pl.String
    is_too_long = isinstance(kind, pl.Decimal) and (kind.precision or 0) > _MOST_DIGITS
    return not kind.is_nested() and not is_too_long


def _text_bytes(cells: pl.Series) -> int:
    """The room that a column's texts take once copied. As loaded, repeats share their bytes."""
    if isinstance(cells.dtype, pl.Categorical | pl.Enum):
        sizes = cells.cat.len_bytes()
    elif isinstance(cells.dtype, pl.String | pl.Binary):
        sizes = cells.cast(pl.Binary).bin.size()
    else:
        return 0
    return int(sizes.cast(pl.Int64).sum())


def as_text(cells: pl.Series) -> pl.Series:
    kind = cells.dtype
    try:
        if isinstance(kind, pl.Duration):
            return cells.to_physical().cast(pl.String) + f" {kind.time_unit}"
        if isinstance(kind, pl.Datetime):
            return _dates_as_text(cells.to_physical(), kind.time_unit, kind.time_zone)
        if isinstance(kind, pl.Time):
            return cells.dt.to_string("%H:%M:%S%.f")
        return cells.cast(pl.String)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return pl.repeat("(not text)", len(cells), eager=True)  # bytes, or a date past any calendar


def _dates_as_text(
    ticks: pl.Series, unit: Literal["ns", "us", "ms"], zone: str | None
) -> pl.Series:
    """Times since 1970, on the clock of their zone and with its offset."""
    layout = "%Y-%m-%d %H:%M:%S%.f"
    instants = ticks.cast(pl.Datetime(unit))
    if zone is None:
        return instants.dt.to_string(layout)
    if fixed := re.fullmatch(r"(?:UTC)?(([-+])(\d\d):(\d\d))", zone):
        minutes = int(fixed[2] + fixed[3]) * 60 + int(fixed[2] + fixed[4])
        return (instants + timedelta(minutes=minutes)).dt.to_string(layout + fixed[1])
    if zone != "UTC" and zone in zoneinfo.available_timezones():
        local = instants.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
        return local.dt.to_string(layout + "%:z")
    return instants.dt.to_string(layout + "Z")


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
