"""Grids that are fine where it matters, and the moving of mass onto them."""

from collections.abc import Sequence

import numpy as np

from queueing.numerics.arrays import Floats
from queueing.numerics.bisection import crossing
from queueing.single_server.atoms import Atoms

STENCIL = 6
_FEW = 8


def graded_grid(top: float, centres: Sequence[tuple[float, float]], density: float) -> Floats:
    """Points from 0 to `top`, whose spacing grows with the distance from each (place, scale).

    Each centre adds `density` points for each factor of e in that distance.
    """

    def rank(points: Floats) -> Floats:
        return sum((np.arcsinh((points - at) / scale) for at, scale in centres), np.zeros(1))

    first, last = rank(np.array([0.0, top]))
    ranks = np.linspace(first, last, max(int((last - first) * density), int(2 * density)))[1:-1]
    inner = crossing(lambda points: rank(points) - ranks, np.zeros(len(ranks)), top)
    return np.unique(np.concatenate([[0.0], inner, [top]]))


def spread(grid: Floats, starts: Floats, moves: Floats, weights: Floats) -> Floats:
    """Share out masses among the nearest points: row i has `weights` at starts[i] + moves[i].

    The shares are those of polynomial interpolation, so they keep the first five moments, where
    rounding to the grid would blur the variance. Some shares are negative. Mass beyond an end
    goes to that end.
    """
    size, origin = min(STENCIL, len(grid)), starts[:, None]
    moves = np.clip(moves, grid[0] - origin, grid[-1] - origin)
    first = np.clip(np.searchsorted(grid, origin + moves) - size // 2, 0, len(grid) - size)
    stencils = np.lib.stride_tricks.sliding_window_view(grid, size)
    spans = stencils[:, -1:] - stencils[:, :1]  # the unit of distance, so that products stay small
    span = spans[first, 0]
    # Measuring from the start keeps a small move exact, however far from 0 it is made.
    away = [(moves - (grid[first + place] - origin)) / span for place in range(size)]
    cells = first + len(grid) * np.arange(len(starts))[:, None]
    masses = np.zeros(len(starts) * len(grid))
    for place in range(size):
        others = [other for other in range(size) if other != place]
        apart = (stencils[:, [place]] - stencils[:, others]) / spans
        shares = weights / apart.prod(axis=1)[first]
        for other in others:
            shares *= away[other]
        masses += np.bincount((cells + place).ravel(), shares.ravel(), len(masses))
    return masses.reshape(len(starts), len(grid))


def thinned(atoms: Atoms, scale: float, density: float) -> Atoms:
    """Few points with the same low moments. No mass crosses 0, and it is finest within `scale`."""
    mean = atoms.moment(1)
    bulk = max(float(np.abs(atoms.weights) @ np.abs(atoms.points - mean)), 1e-12 * scale)
    parts = []
    for sign, side in ((-1, atoms.points <= 0), (1, atoms.points > 0)):
        points, weights = sign * atoms.points[side], atoms.weights[side]
        if len(points) and np.ptp(points) <= 1e-14 * (scale + points.max()):
            points, weights = points[:1], weights.sum(keepdims=True)
        elif len(points) > _FEW * density:
            least = points.min()
            centres = [(-least, scale), (sign * mean - least, bulk)]
            grid = graded_grid(points.max() - least, centres, density)
            weights = spread(grid, np.zeros(1), points[None] - least, weights)[0]
            points = grid + least
        parts.append((sign * points, weights))
    return Atoms(*map(np.concatenate, zip(*parts, strict=True)))
