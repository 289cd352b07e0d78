"""The law of the number in a queue: explicit at first, then (matrix-)geometric."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queueing import require
from queueing.errors import InputError
from queueing.numerics.arrays import Floats
from queueing.numerics.bisection import first_false

MIN_OVERFLOW = 1e-15


@dataclass(frozen=True, eq=False)
class Occupancy:
    """P(n) = head[n] for n < len(head), and P(len(head) + j) = sum(start @ ratio^j) beyond."""

    head: Floats
    start: Floats
    ratio: Floats

    @classmethod
    def geometric_from(cls, weights: Floats, ratio: float) -> "Occupancy":
        """The law proportional to `weights`, the last of which goes on falling by `ratio`."""
        law = weights / (weights[:-1].sum() + weights[-1] / (1 - ratio))
        return cls(law[:-1], law[-1:], np.array([[ratio]]))

    @classmethod
    def finite(cls, law: Floats) -> "Occupancy":
        return cls(law, np.zeros(1), np.zeros((1, 1)))

    def listed(self, count: int) -> Floats:
        """P(n) for each n below `count`."""
        levels, ratio = self.start[None], self.ratio
        while len(self.head) + len(levels) < count:
            levels, ratio = np.vstack([levels, levels @ ratio]), ratio @ ratio
        return np.concatenate([self.head, levels.sum(axis=1)])[:count]

    @cached_property
    def mean(self) -> float:
        size = len(self.head)
        head = float(self.head @ np.arange(size))
        if self.ratio.size == 1:
            ratio = self.ratio.item()
            return head + self.start.item() / (1 - ratio) * (size + ratio / (1 - ratio))
        further = np.linalg.solve(np.eye(len(self.start)) - self.ratio, self.ratio @ self._series)
        return head + float(self.start @ (size * self._series + further))

    def exceeds(self, number: int) -> float:
        """P(more than `number` are present)."""
        steps = max(number + 1 - len(self.head), 0)
        head = float(self.head[number + 1 :].sum())
        if self.ratio.size == 1:
            return head + self.start.item() * self.ratio.item() ** steps / (1 - self.ratio.item())
        return head + float(self.start @ np.linalg.matrix_power(self.ratio, steps) @ self._series)

    def buffer(self, overflow: float) -> int:
        """The least number that is exceeded with probability `overflow` or less."""
        # Rounding must not decide a tie, such as a load of 0.1 against an overflow of 0.001.
        allowed = require_overflow(overflow) * (1 + 1e-12)
        return first_false(lambda number: self.exceeds(number) > allowed)

    @cached_property
    def _series(self) -> Floats:
        """The row sums of 1 + ratio + ratio^2 + ..."""
        size = len(self.start)
        return np.linalg.solve(np.eye(size) - self.ratio, np.ones(size)).astype(float)


def tail_buffer(law: Floats, overflow: float) -> int:
    """`Occupancy.buffer`, for a law on 0, 1, ... that ends."""
    return Occupancy.geometric_from(law, 0.0).buffer(overflow)


def require_overflow(overflow: float) -> float:
    if not MIN_OVERFLOW <= require.finite("overflow", overflow) < 1:
        raise InputError(f"overflow is {overflow:g}: give a probability from {MIN_OVERFLOW:g} up.")
    return float(overflow)
