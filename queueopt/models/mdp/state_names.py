"""Find the coordinates in states' names, such as 3, "(2, 0)", "q1=2 q2=0" or "4-busy"."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from queueing import InputError
from queueing.numerics.arrays import Bools, Floats

# A hyphen after a letter or digit is no minus, and the digits in "q1=" are part of a name.
_NUMBER = re.compile(
    r"((?:(?<![\w.)\]])-)?(?:\d+(?:\.\d+)?|(?<![\w.)\]])\.\d+)(?:[eE][-+]\d+)?)(?![\d.]*\s*=)"
)
_LABEL = re.compile(r"([^\W\d]\w*)\s*=\s*$")
_WHOLE = "(?:0|[1-9][0-9]{0,14})"


@dataclass(frozen=True)
class Coordinates:
    points: Floats  # a row for each state: its numbers, then its wording's index if that is needed
    count: int  # of the numbers; 0 if there are none, and the points are the states' order
    is_placed: Bools  # false for a state, such as "done", whose name has other numbers or none
    wordings: Sequence[str]
    names: Sequence[str] = ()  # of the numbers, if they have any


def spelling_free(name: str) -> tuple[str, tuple[float, ...]]:
    """A name's wording and numbers, in which "(1, 2)" and "(1.0,2)" are the same."""
    parts = _NUMBER.split(name)
    return "".join("#".join(parts[::2]).split()), tuple(map(float, parts[1::2]))


def coordinates_in(names: pl.Series, has_choice: Bools) -> Coordinates:
    """The states that have a choice must all have as many numbers, or else none counts.

    Nor do numbers that form no grid, as in "0-4", "5-9". The wording counts only where the numbers
    leave two states alike, so "1 job", "2 jobs" and "3+" lie on one line.
    """
    example = _NUMBER.split(names[int(has_choice.argmax())])
    labels = [found[1] for words in example[:-1:2] if (found := _LABEL.search(words))]
    labels = labels if len(set(labels)) == len(example) // 2 else []
    points = _like(example[::2], names)
    if points is not None and _form_a_grid(points):
        return Coordinates(points, points.shape[1], np.ones(len(names), np.bool_), [], labels)
    parsed = [spelling_free(name) for name in names]
    first_spelling: dict[tuple[str, tuple[float, ...]], str] = {}
    for name, key in zip(names, parsed, strict=True):
        if first_spelling.setdefault(key, name) != name:
            raise InputError(
                f'The states "{first_spelling[key]}" and "{name}" read as the same. Spell the '
                "state one way, or if they are two, put commas between their coordinates."
            )
    counts = np.array([len(numbers) for _, numbers in parsed])
    deciding = counts[has_choice] if has_choice.any() else counts
    count = int(deciding[0])
    placed = [numbers for _, numbers in parsed if len(numbers) == count]
    if count == 0 or (deciding != count).any() or not _form_a_grid(np.array(placed)):
        order = np.arange(1.0, len(names) + 1)[:, None]
        return Coordinates(order, 0, np.ones(len(names), dtype=np.bool_), [])
    wordings: dict[str, int] = {}
    rows = [
        (*numbers, wordings.setdefault(wording, len(wordings) + 1))
        if len(numbers) == count
        else (0,) * (count + 1)
        for wording, numbers in parsed
    ]
    points = np.array(rows, dtype=np.float64)
    if len(set(placed)) == len(placed):
        return Coordinates(points[:, :count], count, counts == count, [], labels)
    return Coordinates(points, count, counts == count, list(wordings), labels)


def _like(words: Sequence[str], names: pl.Series) -> Floats | None:
    """The numbers, if every name is these words with a whole number between each two."""
    if len(words) < 2:
        return None
    pattern = _WHOLE.join(map(pl.escape_regex, words))
    if not all(words[1:-1]) or not names.str.contains(f"^{pattern}$").all():
        return None
    rest, columns = names.str.strip_prefix(words[0]).str.strip_suffix(words[-1]), []
    for word in words[1:-1]:  # several times as fast as the pattern's groups
        number, rest = rest.str.splitn(word, 2).struct.unnest().get_columns()
        columns.append(number)
    return np.column_stack([cells.cast(pl.Int64).to_numpy() for cells in (*columns, rest)]) * 1.0


def _form_a_grid(points: Floats) -> bool:
    """Whether some two of the points, if there are two, lie on a line along a coordinate."""
    if 1 in points.shape:
        return True
    others = (pl.DataFrame(np.delete(points, axis, axis=1)) for axis in range(points.shape[1]))
    return any(rest.n_unique() < len(points) for rest in others)
