"""Rows that sum up others, wherever in a trace they stand."""

import numpy as np
import polars as pl

from queueing.numerics.arrays import Bools
from queueopt.tables.cells.column import first
from queueopt.tables.remarks import Remarks, counted, quoted
from queueopt.tables.shape.grid import Grid
from queueopt.tables.shape.header import is_value

_TOTAL = r"(?:sub-?|sous-)?total(?:s|e|es|t)?|(?:zwischen|gesamt)summe|gesamt|totaal|итого"
_OTHER = r"sum|summe|summa|average|avg|mean|median|mittelwert|moyenne|promedio|ergebnis"
_LABEL = rf"(?i)^(?:.{{0,40}}\s)?(?:{_TOTAL}|{_OTHER})(?:[\s:].{{0,40}})?$"
_PLAIN_LABEL = rf"(?i)^(?:(?:.{{0,40}}\s)?(?:{_TOTAL})|average|mean)\s*:?$"
_LOOKED_AT = 3  # a label stands at the left of its row


def summary_rows(grid: Grid, remarks: Remarks) -> Bools:
    """Those with a label such as "Jan Total" where the others have a number, a date or nothing.

    Among words such a label may be a name, so its row stays, with a warning.
    """
    dropped = np.zeros(grid.height, dtype=bool)
    for index, cells in enumerate(grid.columns[:_LOOKED_AT]):
        if _all_numbers_or_dates(cells):
            continue
        marks = cells.str.contains(_LABEL).fill_null(False)
        if not marks.any() or 2 * marks.sum() > grid.height:
            continue
        others = Grid(None, [cells.filter(~marks)])
        plain = cells.str.contains(_PLAIN_LABEL).fill_null(False)
        marks = marks if others.sample(0) else plain  # a column of remarks is mostly empty too
        if marks.any() and (others.holds_values(0) or not others.sample(0)):
            dropped |= marks.to_numpy()
            remarks.warn(
                f"Left out {counted(int(marks.sum()), 'row')} whose label marks a summary of "
                f"others, the first being {grid.place(first(marks))}, "
                f"{quoted(cells[first(marks)])}. If it is a job, give it another label."
            )
        elif plain.any():
            remarks.warn(
                f"In {grid.place(first(plain))}: {grid.title(index)} is "
                f"{quoted(cells[first(plain)])}, and the row was read as a job. If it is a summary "
                "of others, remove it."
            )
    return dropped


def _all_numbers_or_dates(cells: pl.Series) -> bool:
    """A quick test: letters sort after digits, and a label is longer than a number beside it."""
    if cells.null_count() == len(cells):
        return True
    longest = cells[cells.str.len_bytes().arg_max() or 0]
    return is_value(str(cells.max())) and is_value(longest)
