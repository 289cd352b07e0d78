"""Our own checks of an answer, against the matrix as it was before HiGHS saw it."""

import numpy as np

from queueing.highs.matrix import Matrix
from queueing.numerics.arrays import Floats

RESIDUAL_TOLERANCE = 1e-7


def residual(matrix: Matrix, values: Floats, duals: Floats | None) -> float:
    """How far any row or column is past a bound, or off a bound that its dual puts a price on."""
    magnitudes = abs(matrix.coefficients)
    level = np.concatenate([matrix.coefficients @ values, values])
    size = 1 + np.concatenate([magnitudes @ np.abs(values), np.abs(values)])
    above = (level - np.concatenate([matrix.row_lower, matrix.lower])) / size
    below = (np.concatenate([matrix.row_upper, matrix.upper]) - level) / size
    breach = -np.minimum(above, below)
    whole = values[matrix.integer]
    fraction = np.abs(whole - np.round(whole)).max(initial=0.0)
    if duals is not None:
        reduced = matrix.cost - duals @ matrix.coefficients
        reduced_size = 1 + np.abs(matrix.cost) + np.abs(duals) @ magnitudes
        price = np.concatenate([duals / (1 + np.abs(duals)), reduced / reduced_size])
        slack = np.where((price > 0) != matrix.maximise, above, below)
        breach = np.maximum(breach, np.minimum(np.abs(price), slack))
    return float(breach.max(initial=fraction))


def dual_bound(matrix: Matrix, duals: Floats) -> float:
    """What any prices on the rows prove of the optimum, by weak duality. It may be infinite.

    A price on an infinite bound is taken as 0 if it is small enough to be rounding.
    """
    sign = -1.0 if matrix.maximise else 1.0
    price = sign * np.concatenate([duals, matrix.cost - duals @ matrix.coefficients])
    size = np.abs(matrix.cost) + np.abs(duals) @ abs(matrix.coefficients)
    size = matrix.cost_unit + np.concatenate([np.zeros(len(duals)), size])
    lower = np.concatenate([matrix.row_lower, matrix.lower])
    upper = np.concatenate([matrix.row_upper, matrix.upper])
    bound = np.where(price > 0, lower, upper)
    bound[np.isinf(bound) & (np.abs(price) <= RESIDUAL_TOLERANCE * size)] = 0.0
    return float(sign * (price @ bound) + matrix.offset)
