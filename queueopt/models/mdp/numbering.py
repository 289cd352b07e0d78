"""Numbers for the names in a long column, most of whose rows repeat the one before."""

from dataclasses import replace

import numpy as np
import polars as pl

from queueing.numerics.arrays import Ints
from queueopt.tables.cells.column import Column
from queueopt.tables.selection import read_labels

_SLOTS = 6  # at least, for each name


def numbered_column(column: Column) -> tuple[pl.Series, Ints]:
    """As `numbered`, for a table's labels. Only the distinct ones are checked and respelt."""
    cells = column.cells.rechunk()
    starts = np.append(0, (cells[1:] != cells[:-1]).arg_true().to_numpy().astype(np.int64) + 1)
    written, numbers = numbered(cells.gather(starts))
    names = read_labels(replace(column, cells=written))
    if not names.equals(written):
        names, merged = numbered(names)
        numbers = merged[numbers]
    return names, np.repeat(numbers, np.diff(starts, append=len(cells)))


def numbered(labels: pl.Series) -> tuple[pl.Series, Ints]:
    """The distinct labels in order of appearance, and each cell's place among them."""
    names = labels.unique(maintain_order=True)
    return names, np.arange(len(names)) if len(names) == len(labels) else places(labels, names)


def places(labels: pl.Series, names: pl.Series) -> Ints:
    """Each label's place among the distinct `names`, or -1.

    A bare table of hashes settles most at twice Polars' speed. Polars then looks for the rest among
    the few names that lost their slot in it.
    """
    table = np.zeros(1 << (_SLOTS * len(names)).bit_length(), np.uint32)

    def slots(texts: pl.Series) -> Ints:
        return texts.hash().to_numpy().view(np.int64) & (len(table) - 1)

    own_slots, numbers = slots(names), np.arange(len(names))
    table[own_slots] = numbers
    guesses = table.take(slots(labels))
    wrong = (names.rechunk().gather(guesses) != labels).arg_true()
    found = guesses.astype(np.int64)
    if len(wrong):
        losers = np.flatnonzero(table[own_slots] != numbers)
        among = labels.gather(wrong).cast(pl.Enum(names.gather(losers)), strict=False).to_physical()
        found[wrong.to_numpy()] = np.append(losers, -1)[among.cast(pl.Int64).fill_null(-1)]
    return found
