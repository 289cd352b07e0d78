"""The columns that a model wants from a table: which they are, and what is in them."""

from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from queueing.errors import InputError
from queueing.numerics.arrays import Bools, Floats
from queueing.spelling import nearest
from queueopt.tables.cells.column import EMPTY_REMEDY, Column, first
from queueopt.tables.cells.numbers import read_numbers
from queueopt.tables.options import ReadOptions, Wanted
from queueopt.tables.remarks import Remarks, counted, listed, quoted
from queueopt.tables.shape.grid import UNCALCULATED, Grid
from queueopt.tables.shape.header import NO_VALUE
from queueopt.tables.shape.headings import is_named, squashed

_UNSEEN = r"\x1b\[[0-9;]*m|\p{Cf}|\.$"  # colour codes, invisible marks, and a full stop


class Selection:
    """Columns by their roles. `notes` and `warnings` grow as the columns are converted."""

    def __init__(
        self,
        file: str,
        grid: Grid,
        remarks: Remarks,
        options: ReadOptions,
        wanted: Sequence[Wanted],
        among: Bools | None = None,  # the rows to take, if not all
    ) -> None:
        self.remarks = remarks
        self._options = options
        found = find_columns(file, grid, wanted)
        cells = {role: grid.columns[index] for role, index in found.items()}
        self.rows = np.arange(1, grid.height + 1)  # of the table, for each cell of a column
        if among is not None and not among.all():
            self.rows = self.rows[among]
            cells = {role: column.filter(among) for role, column in cells.items()}
        empty = {role: self._empty_cells(column) for role, column in cells.items()}
        for role in (role for role in found if empty[role].any()):
            title, place = grid.title(found[role]), grid.place(self.rows[first(empty[role])] - 1)
            if options.empty == "refuse":
                in_sheet = ", or a formula with no value" * (grid.line_word == "sheet row")
                raise InputError(f"{file}: {place}: {title} is empty{in_sheet}. {EMPTY_REMEDY}")
            count = counted(int(empty[role].sum()), "row")
            done = "Skipped" if options.empty == "skip" else "Took 0 in"
            remarks.warn(f"{done} {count} where {title} is empty, the first being {place}.")
            cells[role] = cells[role].set(empty[role], "0")
        if options.empty == "skip" and found:
            kept = ~np.logical_or.reduce([marks.to_numpy() for marks in empty.values()])
            if not kept.any():
                raise InputError(f"{file}: every row has an empty cell. Choose other columns.")
            self.rows = self.rows[kept]
            cells = {role: column.filter(kept) for role, column in cells.items()}
        self._columns = {
            role: Column(file, grid, index, cells[role], self.rows, remarks)
            for role, index in found.items()
        }
        for column in self._columns.values() if grid.line_word == "sheet row" else ():
            column.refuse(
                column.cells == UNCALCULATED,
                "as the workbook was never calculated. Open it in a spreadsheet, recalculate it "
                "and save it; or write values in place of the formulas.",
            )

    def _empty_cells(self, cells: pl.Series) -> pl.Series:
        if self._options.empty != "refuse":
            marked = cells.str.contains(NO_VALUE).fill_null(True)
            others = Grid(None, [cells.filter(~marked)])
            if others.holds_values(0):  # among labels, "none" is a label
                return marked
        return cells.is_null()

    @property
    def notes(self) -> list[str]:
        used = [f"{role} from {column.title}" for role, column in self._columns.items()]
        file = next((column.file for column in self._columns.values()), "the table")
        return [f"Read {counted(len(self), 'row')} of {file}: {listed(used)}.", *self.remarks.notes]

    @property
    def warnings(self) -> list[str]:
        return list(self.remarks.warnings)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, role: str) -> bool:
        return role in self._columns

    def __getitem__(self, role: str) -> Column:
        return self._columns[role]

    def numbers(self, role: str) -> Floats:
        """Finite numbers. Fractions and percentages, such as 1/3 and 25%, are understood."""
        return read_numbers(self[role], self._options.decimal, ratios=True).values

    def labels(self, role: str) -> pl.Series:
        """Trimmed text, in which an accented letter has one spelling."""
        return read_labels(self[role]).alias(role)

    def error(self, role: str, index: int, problem: str) -> InputError:
        """An error that names the file, row and value of a cell, and goes on with `problem`."""
        return self[role].error(index, problem)


def read_labels(column: Column) -> pl.Series:
    cells = column.cells
    is_ascii = (cells.str.len_bytes() == cells.str.len_chars()).all()
    labels = cells if is_ascii else cells.str.normalize("NFC")
    _doubt_lookalikes(column, labels)
    return labels


def _doubt_lookalikes(column: Column, labels: pl.Series) -> None:
    """Labels such as "wait" and "Wait." are more often a slip than two things."""
    distinct = labels.filter(labels.str.contains(r"\p{L}")).unique(maintain_order=True)
    folded = distinct.str.normalize("NFKC").str.to_lowercase().str.replace_all(_UNSEEN, "")
    repeated = ~folded.is_first_distinct()
    if repeated.any():
        twins = distinct.filter(folded == folded[first(repeated)])
        column.remarks.warn(
            f"In {column.title}, {listed([*map(quoted, twins)])} were read as different labels. "
            "If they are one, spell them alike."
        )


def find_columns(file: str, grid: Grid, wanted: Sequence[Wanted]) -> dict[str, int]:
    """Each role's index among the columns. The user's choices come before obvious names."""
    found: dict[str, int] = {}
    for column in sorted(wanted, key=lambda column: column.chosen is None):
        key = column.key or f"columns.{column.role.partition('[')[0]}"
        matches = _matches(grid, column, found.values())
        if len(matches) > 1:
            titles = listed([f"{grid.title(index)} (column {index + 1})" for index in matches])
            raise InputError(
                f"{file}: {titles} could each be the {column.role}. Choose one with {key}, "
                "by name or position."
            )
        if matches:
            found[column.role] = matches[0]
        elif column.chosen is not None:
            raise InputError(f"{file}: {_not_there(grid, key, column.chosen)}")
        elif column.required:
            raise missing_column(file, grid, column.role, key)
    return {column.role: found[column.role] for column in wanted if column.role in found}


def missing_column(file: str, grid: Grid, role: str, key: str) -> InputError:
    if grid.headings is None:
        return InputError(
            f"{file}: no header was found, so it is not known which column is the {role}. "
            f"Add a header, or give the column's position with {key}."
        )
    return InputError(
        f"{file}: no column is plainly the {role}. Name one with {key}. {_choices(grid)}"
    )


def _matches(grid: Grid, column: Wanted, taken: Collection[int]) -> list[int]:
    width = len(grid.columns)
    headings = list(enumerate(grid.headings or ()))
    if isinstance(column.chosen, int):
        return [column.chosen - 1] if column.chosen <= width else []
    if column.chosen is not None:
        name = squashed(column.chosen)
        return (
            [index for index, text in headings if text == column.chosen.strip()]
            or [index for index, text in headings if name and squashed(text) == name]
            or [index for index, text in headings if name and is_named(text, [name])]
        )
    if grid.headings is None:
        index = (column.position or 0) - 1
        is_there = 0 <= index < width and grid.columns[index].null_count() < grid.height
        return [index] if is_there and index not in taken else []
    names = set(map(squashed, column.names))
    return [index for index, text in headings if index not in taken and is_named(text, names)]


def _not_there(grid: Grid, key: str, chosen: str | int) -> str:
    if isinstance(chosen, int):
        width = counted(len(grid.columns), "column")
        return f"{key} is {chosen}, but the table has {width}. Count them from 1."
    if grid.headings is None:
        return f"{key} is {quoted(chosen)}, but no header was found. Give a position, from 1."
    near = nearest(chosen, grid.headings)
    hint = f"Did you mean {quoted(near)}? " if near else ""
    return f"{key} is {quoted(chosen)}, but no column has that name. {hint}{_choices(grid)}"


def _choices(grid: Grid) -> str:
    return f"The table has {listed([grid.title(index) for index in range(len(grid.columns))])}."
