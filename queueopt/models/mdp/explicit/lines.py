"""Numbered lines of a model checker's file, and what its formats have in common."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import polars as pl

from mdp.model.process import MAX_STATES, require_size
from queueing import InputError, LimitError
from queueing.numerics.arrays import Floats, Ints
from queueopt.datafile import DataFile
from queueopt.text_decoding import decode

KINDS = ("mdp", "dtmc", "ctmc")
INDEX, NUMBER = "([0-9]{1,15})", r"(\S+)"


@dataclass(frozen=True)
class Lines:
    file: str
    text: pl.Series
    numbers: pl.Series  # in the file, from 1

    @classmethod
    def of(cls, file: DataFile) -> Self:
        """The lines that are not blank."""
        whole = decode(file.read(), file.name)[0]
        require_size(0, whole.count("\n"))
        text = pl.Series([whole]).str.split("\n").explode().str.strip_chars()
        return cls(file.name, text, pl.int_range(1, len(text) + 1, eager=True)).where(text != "")

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, part: slice) -> Self:
        return type(self)(self.file, self.text[part], self.numbers[part])

    def where(self, kept: pl.Series) -> Self:
        return type(self)(self.file, self.text.filter(kept), self.numbers.filter(kept))

    def error(self, index: int, problem: str) -> InputError:
        text = self.text[int(index)][:60]
        return InputError(f'{self.file}: line {self.numbers[int(index)]} is "{text}", {problem}')

    def fields(self, pattern: str, form: str) -> list[pl.Series]:
        """Each line's groups. A space in `pattern` stands for any, and `form` is it in words."""
        groups = self.text.str.extract_groups("^" + pattern.replace(" ", r"\s+") + "$")
        columns = groups.struct.unnest().get_columns()
        if columns[0].has_nulls():
            problem = f"which is not of the form: {form}. Correct it, or export the model again."
            raise self.error(columns[0].is_null().arg_true()[0], problem)
        return columns

    def amounts(self, cells: pl.Series) -> Floats:
        """Numbers, which an exact export writes as fractions."""
        above, below = cells.str.splitn("/", 2).struct.unnest().get_columns()
        parts = (part.cast(pl.Float64, strict=False) for part in (above, below.fill_null("1")))
        values = (next(parts) / next(parts)).to_numpy()
        if not np.isfinite(values).all():
            problem = "which lacks a finite number. Export the model with its parameters set."
            raise self.error(int(np.isfinite(values).argmin()), problem)
        return values

    def indices(self, cells: pl.Series, size: int | None = None) -> Ints:
        """The numbers of states, of which there are `size` if that is known."""
        values = cells.cast(pl.Int64).to_numpy()
        if (beyond := values >= (size or MAX_STATES)).any():
            if size is None:
                raise LimitError(str(self.error(int(beyond.argmax()), _PAST_THE_LIMIT)))
            problem = f"but the model has {size:,} states. Give files that were exported together."
            raise self.error(int(beyond.argmax()), problem)
        return values


_PAST_THE_LIMIT = f"which is past the limit of {MAX_STATES:,} states. Make the model smaller."


@dataclass
class Export:
    """A model as its files give it. The arrays have a cell for each transition."""

    tool: str
    kind: str | None  # None for a chain that does not say whether it has rates
    size: int
    sources: Ints
    choices: Ints  # numbered within each state
    targets: Ints
    weights: Floats
    actions: pl.Series  # null where there is no label
    state_rewards: dict[str, Floats] = field(default_factory=dict)  # by structure, and by state
    transition_rewards: dict[str, Floats] = field(default_factory=dict)
    labels: dict[str, Ints] = field(default_factory=dict)
    names: list[str] | None = None  # by state, such as "x=1 y=0"


def kind_of(file: str, word: str) -> str:
    if word.lower() not in KINDS:
        raise InputError(
            f"{file}: the model is of the type {word[:20]}, which cannot be solved here. "
            "Export an MDP, a DTMC or a CTMC."
        )
    return word.lower()


def valuations(names: list[str], values: pl.Series) -> list[str]:
    """States' names from lists of their variables' values, with truth values as 0 and 1."""
    columns = (values.list.get(place).str.strip_chars() for place in range(len(names)))
    numbered = (cells.replace({"true": "1", "false": "0"}) for cells in columns)
    parts = [f"{name}=" + cells for name, cells in zip(names, numbered, strict=True)]
    return pl.select(pl.concat_str(parts, separator=" ")).to_series().to_list()
