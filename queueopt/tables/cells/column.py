"""One selected column: its cells, and what a message needs in order to point at one of them."""

import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from queueing.errors import InputError
from queueing.numerics.arrays import Bools, Ints
from queueopt.tables.remarks import Remarks, quoted
from queueopt.tables.shape.grid import Grid
from queueopt.tables.shape.header import NO_VALUE
from queueopt.tables.shape.headings import Heading, parse_heading

_LONGEST_TITLE = 20  # rows
EMPTY_REMEDY = 'Fill it in or remove the row; or set read.empty to "skip" such rows, or to "zero".'


@dataclass(frozen=True)
class Column:
    file: str
    grid: Grid
    index: int  # among the grid's columns
    cells: pl.Series  # text, none of it empty
    rows: Ints  # each cell's row in the table, from 1
    remarks: Remarks

    @property
    def title(self) -> str:
        return self.grid.title(self.index)

    @property
    def heading(self) -> Heading:
        heading = parse_heading(self.grid.headings[self.index] if self.grid.headings else "")
        return replace(heading, unit=heading.unit or self.grid.units.get(self.index))

    def only(self, kept: Bools) -> "Column":
        if kept.all():
            return self
        return replace(self, cells=self.cells.filter(kept), rows=self.rows[kept])

    def beside(self, index: int) -> "Column":
        """Another column of the table, in the same rows. Its cells may be empty."""
        cells = self.grid.columns[index]
        is_whole = len(self.rows) == len(cells)
        return replace(self, index=index, cells=cells if is_whole else cells.gather(self.rows - 1))

    def cell(self, index: int) -> str:
        """Such as `row 3 (line 4): "work" is "x"`."""
        place = self.grid.place(int(self.rows[index]) - 1)
        return f"{place}: {self.title} is {quoted(str(self.cells[int(index)]))}"

    def error(self, index: int, problem: str) -> InputError:
        return InputError(f"{self.file}: {self.cell(index)}, {problem}")

    def unreadable(self, index: int, kind: str) -> InputError:
        """The error for a cell that is not of the `kind` that the column holds."""
        if re.search(NO_VALUE, self.cells[index]):
            return self.error(index, f"which is not {kind}. {EMPTY_REMEDY}")
        if index < _LONGEST_TITLE and self.grid.headings is None:
            remedy = "Correct it; or, if the table starts lower down, set read.skip_rows."
        elif index == 0 and len(self.cells) > 1 and not self.grid.holds_values(self.index):
            remedy = "Write the column in that form, or choose another with the key columns."
        else:
            remedy = "Correct it, or remove the row."
        return self.error(index, f"which is not {kind}. {remedy}")

    def refuse(self, faulty: pl.Series | Bools, problem: str) -> None:
        """Fail at the first cell that is `faulty`, if there is one."""
        if faulty.any():
            raise self.error(first(faulty), problem)


def first(marked: pl.Series | Bools) -> int:
    return int(
        np.argmax(marked.fill_null(False).to_numpy() if isinstance(marked, pl.Series) else marked)
    )
