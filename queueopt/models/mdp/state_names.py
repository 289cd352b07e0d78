"""Find the coordinates in states' names, such as 3, "(2, 0)", "q1=2 q2=0" or "4-busy"."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from queueing import InputError
from queueing.numerics.arrays import Bools, Floats

# A hyphen after a letter or digit is no minus, and the digits in "q1=" are part of a name.
_NUMBER = re.compile(
    r"((?:(?<![\w.)\]])-)?(?:\d+(?:\.\d+)?|(?<![\w.)\]])\.\d+)(?:[eE][-+]\d+)?)(?![\d.]*\s*=)"
)


@dataclass(frozen=True)
class Coordinates:
    points: Floats  # a row for each state: its numbers, then its wording's index if that is needed
    count: int  # of the numbers; 0 if there are none, and the points are the states' order
    is_placed: Bools  # false for a state, such as "done", whose name has other numbers or none
    wordings: Sequence[str]


def spelling_free(name: str) -> tuple[str, tuple[float, ...]]:
    """A name's wording and numbers, in which "(1, 2)" and "(1.0,2)" are the same."""
    parts = _NUMBER.split(name)
    return "".join("#".join(parts[::2]).split()), tuple(map(float, parts[1::2]))


def coordinates_in(names: Sequence[str], has_choice: Bools) -> Coordinates:
    """The states that have a choice must all have as many numbers, or else none counts.

    Nor do numbers that form no grid, as in "0-4", "5-9". The wording counts only where the numbers
    leave two states alike, so "1 job", "2 jobs" and "3+" lie on one line.
    """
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
    if count == 0 or (deciding != count).any() or not _form_a_grid(placed):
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
        return Coordinates(points[:, :count], count, counts == count, [])
    return Coordinates(points, count, counts == count, list(wordings))


def _form_a_grid(points: Sequence[tuple[float, ...]]) -> bool:
    """Whether some two of the points, if there are two, lie on a line along a coordinate."""
    return len(points) == 1 or any(
        len({point[:axis] + point[axis + 1 :] for point in points}) < len(points)
        for axis in range(len(points[0]))
    )
