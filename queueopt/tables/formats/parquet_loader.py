"""A script that turns Parquet on standard input into columns of text, as Arrow on standard output.

It runs in a process of its own, because one wrong bit in a file can make Polars abort. Its
argument is the most bytes of text to allow. It imports nothing from this package, to start quickly.
"""

import io
import sys

import polars as pl

DAMAGED, TOO_LARGE = 3, 4  # exit statuses


def main(most_bytes: int) -> int:
    content = sys.stdin.buffer.read()
    try:
        kinds = pl.read_parquet_schema(io.BytesIO(content)).values()
        flat = [index for index, kind in enumerate(kinds) if not kind.is_nested()]
        columns = pl.read_parquet(io.BytesIO(content), columns=flat).get_columns() if flat else []
        if sum(map(_text_bytes, columns)) > most_bytes:
            return TOO_LARGE
        frame = pl.DataFrame([_as_text(cells).alias(cells.name) for cells in columns])
    except (Exception, pl.exceptions.PanicException):
        return DAMAGED
    frame.write_ipc_stream(sys.stdout.buffer)
    return 0


def _text_bytes(cells: pl.Series) -> int:
    """The room that a column's texts take once copied. As loaded, repeats share their bytes."""
    if isinstance(cells.dtype, pl.Categorical | pl.Enum):
        sizes = cells.cat.len_bytes()
    elif isinstance(cells.dtype, pl.String | pl.Binary):
        sizes = cells.cast(pl.Binary).bin.size()
    else:
        return 0
    return int(sizes.cast(pl.Int64).sum())


def _as_text(cells: pl.Series) -> pl.Series:
    kind = cells.dtype
    if isinstance(kind, pl.Duration):
        return cells.to_physical().cast(pl.String) + f" {kind.time_unit}"
    if isinstance(kind, pl.Datetime):
        instants = cells.to_physical().cast(pl.Datetime(kind.time_unit))
        return instants.dt.to_string("%Y-%m-%d %H:%M:%S%.f" + ("Z" if kind.time_zone else ""))
    if isinstance(kind, pl.Time):
        return cells.dt.to_string("%H:%M:%S%.f")
    try:
        return cells.cast(pl.String)
    except pl.exceptions.PolarsError:  # bytes that are not text
        return pl.repeat("(binary)", len(cells), eager=True)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
