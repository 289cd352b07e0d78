"""Holding a result against the same result by another route."""

import numpy as np
from numpy.typing import ArrayLike

from queueing.errors import SolverError

_UNDERFLOW = 1e-280


def checked_gap(routes: str, first: ArrayLike, second: ArrayLike, tolerance: float) -> float:
    """The largest relative difference between two results. Fails if it is past `tolerance`."""
    one, other = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    size = np.maximum(np.maximum(np.abs(one), np.abs(other)), _UNDERFLOW)
    gap = float(np.max(np.abs(one - other) / size))
    if not gap <= tolerance:
        raise SolverError(
            f"{routes} differ by {gap:.1e} of their size, where {tolerance:.0e} is allowed, so "
            "no answer is given. Try parameters that lie less far apart."
        )
    return gap
