"""A function of time by its values at Chebyshev points, on panels that lie end to end."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from queueing.numerics.arrays import Floats

_DEGREE = 16
_POINTS = -np.cos(np.linspace(0, np.pi, _DEGREE + 1))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE)).T
_TO_RUNNING = (
    chebyshev.chebint(_TO_SERIES, lbnd=-1, axis=1) @ chebyshev.chebvander(_POINTS, _DEGREE + 1).T
)


@dataclass(frozen=True, eq=False)
class Panels:
    """Values, like `times`, have a row for each panel."""

    edges: Floats

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def times(self) -> Floats:
        return self.edges[:-1, None] + self.widths[:, None] * (_POINTS + 1) / 2

    def roughness(self, values: Floats) -> Floats:
        """About how far each panel's polynomial lies from the function."""
        return np.abs(values @ _TO_SERIES[:, -3:]).max(axis=1)

    def halved(self, which: NDArray[np.bool_]) -> "Panels | None":
        """None if none of those panels is wide enough to halve."""
        middles = (self.edges[:-1] + self.widths / 2)[
            which & (self.widths > 1e-14 * self.edges[1:])
        ]
        return Panels(np.sort(np.append(self.edges, middles))) if len(middles) else None

    def running(self, values: Floats) -> Floats:
        """The integral from the first edge to each of the times."""
        inside = values @ _TO_RUNNING * self.widths[:, None] / 2
        return inside + np.append(0.0, np.cumsum(inside[:-1, -1]))[:, None]

    def integral(self, values: Floats) -> float:
        return float(self.running(values)[-1, -1])

    def at(self, values: Floats, times: Floats | float) -> Floats:
        """The function between its points. Past the last edge it keeps its value there."""
        panel = np.searchsorted(self.edges[1:-1], times, side="right")
        places = np.minimum(2 * (times - self.edges[panel]) / self.widths[panel] - 1, 1.0)
        series = np.moveaxis(values[panel] @ _TO_SERIES, -1, 0)
        return np.asarray(chebyshev.chebval(places, series, tensor=False))
