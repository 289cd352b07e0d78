"""Why a program has no optimum, in the names of its own rows and variables."""

from typing import Any

import numpy as np

from queueing import highs

_DIAGNOSIS_SECONDS = 10.0
_MOST_NAMED = 30


def empty_range(matrix: highs.Matrix) -> str | None:
    """The first variable that has no value within its bounds, if there is one."""
    lower = np.where(matrix.integer, np.ceil(matrix.lower - 1e-9), matrix.lower)
    for at in np.flatnonzero(lower > matrix.upper + 1e-9):
        return (
            f'the program is infeasible: "{matrix.variables[at]}" has no '
            f"{'whole ' if matrix.integer[at] else ''}value from {matrix.lower[at]:g} to "
            f"{matrix.upper[at]:g}. Mend its bounds; in a file, the lower one is 0 unless stated."
        )
    return None


def infeasibility(matrix: highs.Matrix, seconds: float) -> str:
    rows, needs_integers = highs.conflict(matrix, min(seconds, _DIAGNOSIS_SECONDS))
    names = _listed([matrix.constraints[row] for row in rows])
    what = f"row {names} cannot hold" if len(rows) == 1 else f"rows {names} cannot all hold"
    where = "in whole numbers " if needs_integers else ""
    return (
        f"the program is infeasible: {what} {where}within the variables' bounds. "
        "Ease a row or a bound there."
    )


def unboundedness(matrix: highs.Matrix) -> str:
    direction = highs.endless_direction(matrix)
    at = int(np.argmax((1 if matrix.maximise else -1) * matrix.cost * direction))
    return (
        f'the program is unbounded: "{matrix.variables[at]}" can '
        f"{'rise' if direction[at] > 0 else 'fall'} for ever, and the objective "
        f"{'rises' if matrix.maximise else 'falls'} with it. Give it a bound, or add the row "
        "that is missing."
    )


def _listed(names: list[Any]) -> str:
    listed = ", ".join(f'"{name}"' for name in names[:_MOST_NAMED])
    return listed + (f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else "")
