"""The terms on which capacity can be had."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mpr.model.trace import finite_numbers
from queueing import InputError, require
from queueing.numerics.arrays import Floats

_ROUNDING = 1e-9  # 0.3 is three units of 0.1


@dataclass(frozen=True)
class Terms:
    period: float
    deadline: float
    unit: float | None
    ramp: float | None
    prices: ArrayLike
    min_speed: float
    max_speed: float | None

    def __post_init__(self) -> None:
        require.positive("period", self.period)
        require.positive("deadline", self.deadline)
        require.non_negative("min_speed", self.min_speed)
        for name in ("unit", "max_speed"):
            if getattr(self, name) is not None:
                require.positive(name, getattr(self, name))
        if self.ramp is not None:
            require.non_negative("ramp", self.ramp)
        if self.slowest > self.fastest:
            kind = "speed" if self.unit is None else "whole number of units"
            raise InputError(f"no {kind} lies between min_speed and max_speed: widen the range.")

    def prices_for(self, periods: int) -> Floats:
        prices = np.atleast_1d(finite_numbers("prices", self.prices))
        if prices.ndim != 1 or not prices.size:
            raise InputError("prices must be a number, or a list with one for each period.")
        require.non_negative("the least of prices", prices.min())
        return np.take(prices, np.arange(periods), mode="clip")

    @property
    def slowest(self) -> float:
        return self.rounded_up(self.min_speed)

    @property
    def fastest(self) -> float:
        return math.inf if self.max_speed is None else self._rounded_down(self.max_speed)

    @property
    def steepest(self) -> float | None:
        return None if self.ramp is None else self._rounded_down(self.ramp)

    def rounded_up(self, speed: float) -> float:
        return speed if self.unit is None else self.unit * math.ceil(speed / self.unit - _ROUNDING)

    def _rounded_down(self, speed: float) -> float:
        return -self.rounded_up(-speed) + 0.0
