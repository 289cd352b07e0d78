"""One reader for every table, whatever its format and however it was saved.

    table = read_table(file, options)
    cells = table.select(Wanted("state", ("state", "from")), Wanted("cost", ("cost",)))
    states, costs = cells.labels("state"), cells.numbers("cost")

Importing this package does not import Polars; reading a file does.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from queueopt.datafile import DataFile
from queueopt.tables.options import ColumnChoice, ReadOptions, TimeOptions, Wanted

if TYPE_CHECKING:
    from queueopt.tables.table import Table

__all__ = ["ColumnChoice", "ReadOptions", "TimeOptions", "Wanted", "read_table"]


def read_table(file: DataFile, options: ReadOptions | None = None) -> Table:
    """The table in `file`, whose format is told from its content."""
    from queueopt.tables import table

    return table.Table(file, options or ReadOptions())
