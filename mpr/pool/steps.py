"""The number of servers over time, in the form that the kernels take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel
from queueing.schedules import Schedule


class Steps(NamedTuple):
    """`levels[k]` servers until `origin + ends[k]`. If the last end is finite, they then repeat.

    The first level also holds before `origin`. Nothing here is checked.
    """

    ends: Floats
    levels: Ints
    origin: float

    @classmethod
    def periodic(
        cls, period: float, values: ArrayLike, *, repeat: bool = False, origin: float = 0.0
    ) -> "Steps":
        levels = np.array(values, dtype=np.int64)
        ends = np.arange(1, len(levels) + 1, dtype=np.float64) * period
        if not repeat:
            ends[-1] = np.inf
        return cls(ends, levels, float(origin))

    @classmethod
    def of(cls, servers: int | Schedule, origin: float = 0.0) -> "Steps":
        if isinstance(servers, Schedule):
            period, values = servers.period, servers.values
            return cls.periodic(period, values, repeat=servers.repeat, origin=origin)
        return cls.periodic(1.0, [servers])


@kernel
def step_at(ends: Floats, origin: float, time: float) -> tuple[int, float]:
    """The step in force at `time`, and when it ends, which is after `time`."""
    base = origin
    if time - origin >= ends[-1]:
        base += np.floor((time - origin) / ends[-1]) * ends[-1]
    if base + ends[-1] <= time:
        base += ends[-1]
    low, high = 0, len(ends) - 1
    while low < high:
        middle = (low + high) // 2
        if base + ends[middle] > time:
            high = middle
        else:
            low = middle + 1
    return low, max(base + ends[low], np.nextafter(time, np.inf))
