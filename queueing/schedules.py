"""A quantity that changes period by period, such as a number of servers or a rate of arrivals."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from queueing import require
from queueing.errors import InputError
from queueing.numerics.arrays import Floats

__all__ = ["Schedule"]

MAX_PERIODS = 10_000_000


@dataclass(frozen=True)
class Schedule:
    """One value for each period from time 0. The last holds on, unless they `repeat`."""

    period: float
    values: Sequence[float]
    repeat: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "period", require.positive("period", self.period))
        if np.ndim(self.values) != 1 or not len(self.values):
            raise InputError("a schedule has no list of values: give one for each period.")
        require.within_limit("periods", len(self.values), MAX_PERIODS, "Use longer ones.")
        values = tuple(require.non_negative("a schedule's value", each) for each in self.values)
        object.__setattr__(self, "values", values)

    def at(self, times: ArrayLike) -> Floats:
        """The value in force at each time. A period includes its start, and not its end."""
        places = np.floor(np.maximum(np.asarray(times, dtype=float), 0) / self.period)
        count = len(self.values)
        places = places % count if self.repeat else np.minimum(places, count - 1)
        return np.asarray(self.values)[places.astype(np.intp)]

    def integral(self, until: float) -> float:
        """Of the value over time, from 0."""
        values, periods = np.asarray(self.values), until / self.period
        cycles, rest = divmod(periods, len(values)) if self.repeat else (0.0, periods)
        covered = np.clip(rest - np.arange(len(values)), 0, 1)
        beyond = values[-1] * max(rest - len(values), 0)
        return float(self.period * (cycles * values.sum() + values @ covered + beyond))

    @property
    def long_run_mean(self) -> float:
        """The mean over all time: of one cycle if they repeat, and otherwise the last value."""
        return float(np.mean(self.values)) if self.repeat else self.values[-1]
