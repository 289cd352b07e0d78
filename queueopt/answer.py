"""What is asked of a model, and what it hands back. Every form of output is rendered from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from queueopt.digits import number as number
from queueopt.drawing import Axes

# Column name to its cells, as a list or a NumPy array. None is an empty cell.
Columns: TypeAlias = Mapping[str, Any]
# A table, or a function that makes a costly one when it is asked for.
Table: TypeAlias = Columns | Callable[[], Columns]


@dataclass(frozen=True)
class Listing:
    """A titled table for people to read. The terminal and the report cut a long one short.

    Give it numbers, `Estimate`s and `digits.Within`s rather than text: they are printed with the
    digits that they have.
    """

    title: str
    columns: Columns
    name: str | None = None  # offers it in `Result.tables` too, which fixes its headings for good


@dataclass(frozen=True)
class Sketch:
    """Titled fixed-width text, such as a policy map. Only the terminal shows it."""

    title: str
    text: str


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only on request: costly data for it are computed inside `draw`."""

    name: str  # its key in `Result.figures()`, in snake case
    title: str
    draw: Callable[[Axes], None]
    height: float = 3.6  # inches, at a width of 7


@dataclass(frozen=True)
class Question:
    """What was asked, for a report to repeat; and which files no output may replace."""

    command: str
    model: str
    name: str | None
    keys: Mapping[str, Any]
    input_paths: tuple[Path, ...]


@dataclass(frozen=True)
class Answer:
    method: str  # a short fixed name, such as "flow-fixing"
    headline: str  # the answer, in a sentence or two
    values: Mapping[str, Any]  # the JSON keys; a measure that does not exist is None, never NaN
    checks: Sequence[str]  # sentences: how the answer was checked, and how closely it held
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()  # sentences: how the input was read, and what was assumed
    shown: Sequence[Listing | Sketch] = ()  # under the headline; if empty, the scalar values are
    table: Columns | None = None  # for --table; if None, the scalar values in one row
    plots: Sequence[Plot] = ()
    refuted: bool = False  # `verify` found that the file's threshold or bias is not optimal
    # Further tables for `Result.tables`, by names in snake case. It has anyway each of the values
    # that holds records, in a list or by their names.
    tables: Mapping[str, Table] = field(default_factory=dict)
    time_unit: str | None = None  # filled in from `digits`, for a model's answer


@dataclass(frozen=True)
class Run:
    """How long to simulate. What is None is left to the model's default."""

    seed: int = 0
    customers: int | None = None  # with `precision`, the most that may be used
    precision: float | None = None  # wanted half-width of the main measure, relative to it


def attributes(found: object, *names: str) -> dict[str, Any]:
    """The values whose keys are the names that they have in `found`."""
    return {name: getattr(found, name) for name in names}
