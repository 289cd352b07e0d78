"""A line of servers, and the jobs that pass through it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mpr.model.trace import (
    MAX_JOBS,
    checked_arrivals,
    checked_work,
    finite_numbers,
    require_workable,
)
from queueing import InputError, require
from queueing.numerics.arrays import Floats, Ints

MAX_STAGES = 50


@dataclass(frozen=True, eq=False)
class Line:
    arrivals: Floats
    service: Floats  # of shape (jobs, stages)
    places: Ints  # at each stage, its server included; the number of jobs where there is no limit

    @classmethod
    def of(
        cls,
        arrivals: ArrayLike,
        work: ArrayLike,
        buffers: float | Sequence[float],
        speeds: ArrayLike,
    ) -> "Line":
        times, sizes = checked_arrivals(arrivals), checked_work(work)
        if sizes.ndim != 2 or len(sizes) != len(times) or not sizes.size:
            raise InputError(
                f"there are {len(times):,} arrivals, but work has shape {sizes.shape}: "
                "give a row for each job, with a number for each stage."
            )
        jobs, stages = sizes.shape
        require.within_limit("stages", stages, MAX_STAGES, "Merge some of them.")
        require.within_limit("services", sizes.size, MAX_JOBS, "Use a part of the trace.")
        rates = finite_numbers("speeds", speeds)
        if rates.shape not in ((), (stages,)):
            raise InputError(
                f"speeds has {rates.size} entries: give one for each of {stages} stages."
            )
        require.positive("the least of speeds", rates.min())
        if sizes.any():
            mean = float(sizes.mean())
            require_workable(mean / float(rates.max()), mean / float(rates.min()))
        return cls(times, sizes / rates, _places(buffers, jobs, stages))


def _places(buffers: float | Sequence[float], jobs: int, stages: int) -> Ints:
    sizes = (
        list(buffers) if isinstance(buffers, Sequence | np.ndarray) else [buffers] * (stages - 1)
    )
    if len(sizes) != stages - 1:
        raise InputError(
            f"buffers has {len(sizes)} entries, but {stages} stages have {stages - 1} between "
            "them. Give one for each stage after the first, whose queue has no limit."
        )
    waiting = [jobs if size == math.inf else require.whole("a buffer", size) for size in sizes]
    return np.array([jobs, *(min(size + 1, jobs) for size in waiting)])
