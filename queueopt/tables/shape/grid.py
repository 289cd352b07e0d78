"""The one form to which every format is brought: headings over columns of text."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from queueing.numerics.arrays import Ints
from queueopt.tables.remarks import Remarks, counted, quoted
from queueopt.tables.shape.header import SAMPLE_ROWS, is_value

UNCALCULATED = "(a formula with no value)"

_SUMMARY = r"(?i)^((grand |sub)?(totals?|sum|summe|gesamt|average|mean)\s*:?|\(\d+ rows?\))$"
_MOST_SUMMARIES = 4


@dataclass(frozen=True)
class Grid:
    """Cells stay text until they are asked for, so no digit is lost and errors can quote them."""

    headings: tuple[str, ...] | None
    columns: Sequence[pl.Series]  # trimmed text; an empty cell is null
    lines: Ints | None = None  # where each row is in the file, if the format has lines
    line_word: str = "line"
    delimiter: str | None = None  # of delimited text; other formats have numbers of their own
    labelled: bool = False  # the first column is not data, but each row's index in the file
    units: Mapping[int, str | None] = field(default_factory=dict)  # that a known log implies

    @property
    def height(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def title(self, index: int) -> str:
        """How messages refer to a column."""
        heading = self.headings[index] if self.headings else ""
        return quoted(heading) if heading else f"column {index + 1}"

    def place(self, row: int) -> str:
        """How messages refer to a row."""
        if self.labelled:
            return f"row {row + 1} (index {quoted(self.columns[0][int(row)] or '')})"
        if self.lines is None or self.lines[row] == row + 1:
            return f"row {row + 1}"
        return f"row {row + 1} ({self.line_word} {self.lines[row]})"

    def sample(self, index: int) -> list[str]:
        return self.columns[index].drop_nulls().head(SAMPLE_ROWS).to_list()

    def holds_values(self, index: int) -> bool:
        """Whether a column is mostly numbers, dates or times."""
        sample = self.sample(index)
        return 2 * sum(map(is_value, sample)) > len(sample)

    def with_column(self, index: int, cells: pl.Series) -> "Grid":
        return replace(self, columns=[*self.columns[:index], cells, *self.columns[index + 1 :]])

    def without(self, dropped: pl.Series) -> "Grid":
        lines = None if self.lines is None else self.lines[~dropped.to_numpy()]
        return replace(
            self, columns=[cells.filter(~dropped) for cells in self.columns], lines=lines
        )


def trimmed(cells: pl.Series) -> pl.Series:
    text = cells.str.strip_chars()
    empty = text == ""
    return text.set(empty, None) if empty.any() else text


def text_column(cells: Iterable[str | None]) -> pl.Series:
    return trimmed(pl.Series(list(cells), dtype=pl.String))


def data_rows(grid: Grid, remarks: Remarks) -> Grid:
    """`grid` without its empty rows, repeats of its header, and totals at its foot."""
    # Only lines and sheets have blank rows. An empty record of JSON or Parquet lacks its values.
    is_laid_out = grid.lines is not None
    if is_laid_out and grid.height and all(cells.has_nulls() for cells in grid.columns):
        empty = _in_every_column(cells.is_null() for cells in grid.columns)
        if inner := int(np.trim_zeros(~empty.to_numpy()).size - (~empty).sum()):
            # In a table of one column, an empty row cannot be told from a missing value.
            tell = remarks.warn if len(grid.columns) == 1 else remarks.note
            tell(f"Skipped {counted(inner, 'empty row')}.")
        grid = grid.without(empty)
    if grid.height and grid.headings and any(grid.headings):
        named = [pair for pair in zip(grid.columns, grid.headings, strict=True) if pair[1]]
        if not is_value(named[0][1]) and (named[0][0] == named[0][1]).any():
            repeats = _in_every_column(cells.eq_missing(heading) for cells, heading in named)
            if repeats.any():
                remarks.note(f"Skipped {counted(int(repeats.sum()), 'repeat')} of the header.")
                grid = grid.without(repeats)
    for _ in range(_MOST_SUMMARIES):
        if (label := _summary_label(grid)) is None:
            break
        remarks.warn(
            f"Left out {grid.place(grid.height - 1)}, as {quoted(label)} marks it as a summary "
            "of the others. If it is data, give it another label."
        )
        grid = grid.without(pl.Series(np.arange(grid.height) == grid.height - 1))
    return grid


def _in_every_column(conditions: Iterable[pl.Series]) -> pl.Series:
    return pl.select(pl.all_horizontal(conditions)).to_series()


def _summary_label(grid: Grid) -> str | None:
    """The word, such as "Total", that starts the last row and is used nowhere else."""
    if grid.height < 2:
        return None
    last = next((cells.tail(1) for cells in grid.columns if cells[-1] is not None), None)
    if last is None or not last.str.contains(_SUMMARY).item():
        return None
    uses = sum(int((cells == last.item()).sum()) for cells in grid.columns)
    return last.item() if uses == 1 else None
