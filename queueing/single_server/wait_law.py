"""The long-run law of the wait, with its error: the chain is solved on finer and finer grids."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from queueing import progress
from queueing.errors import SolverError
from queueing.numerics.arrays import Floats
from queueing.single_server.step import Step
from queueing.single_server.wait_chain import GridAnswer, WaitChain

_DENSITIES = (6, 12, 24, 48)  # grid points for each factor of e
_MOST_POINTS, _MOST_WORK = 1_500, 8_000_000
_SETTLED, _USELESS = 2e-5, 0.05  # relative errors
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class WaitLaw:
    """The law of the wait W. Each error is an estimate, from the changes between grids."""

    mean: float
    variance: float | None  # None if it is infinite; not computed for the classical queue
    no_wait: float  # P(W = 0)
    mean_idle: float  # of the server, per customer
    _times: Floats = field(repr=False)
    _tails: Floats = field(repr=False)
    mean_error: float = 0.0
    variance_error: float = 0.0
    no_wait_error: float = 0.0
    tail_error: float = 0.0

    def tail(self, times: ArrayLike) -> Floats:
        """P(W > t) for each t."""
        points = np.asarray(times, dtype=float)
        return np.where(points < 0, 1.0, np.interp(points, self._times, self._tails))[()]

    def quantile(self, level: float) -> float:
        """About the wait that the share `level` of customers does not exceed."""
        return float(np.interp(level - 1, -self._tails, self._times))


def wait_law(step: Step) -> WaitLaw:
    """The law, for a step under which the mean wait is finite. Fails if the grids disagree."""
    if step.reach[1] <= 0:
        return _constant_law(0.0, -step.drift)
    if not step.noise and len(step.gains) == 1:
        return _constant_law(step.drift / step.gains[0], 0.0)
    answers: list[GridAnswer] = []
    for density in _DENSITIES:
        progress.report("Refining the grid", len(answers), len(_DENSITIES))
        chain = WaitChain(step, density)
        if len(answers) >= 2 and (len(chain.grid) > _MOST_POINTS or chain.work > _MOST_WORK):
            break
        answers.append(chain.solve())
        if len(answers) >= 3 and _within(_with_errors(step, answers), step, _SETTLED):
            break
    law = _with_errors(step, answers)
    if not _within(law, step, _USELESS):
        raise SolverError(
            "The law of the wait did not settle on the finest grid: the tails are too heavy, or "
            "the queue is too close to unstable. Simulate it instead."
        )
    return law


def _constant_law(wait: float, idle: float) -> WaitLaw:
    times = np.array([np.nextafter(wait, -1), wait])
    return WaitLaw(wait, 0.0, float(not wait), idle, times, np.array([1.0, 0.0]))


def _with_errors(step: Step, answers: Sequence[GridAnswer]) -> WaitLaw:
    last, before = answers[-1], answers[-2]
    scale = step.fine_scale()
    # A drift that is a small difference of two means is known only so well.
    rounding = _ROUNDING + (0.0 if any(step.gains) else 1e-14 * step.service.mean / -step.drift)
    variance_error = _error([answer.variance or 0.0 for answer in answers])
    return WaitLaw(
        last.mean,
        last.variance,
        last.no_wait,
        last.mean_idle,
        last.times,
        last.tails,
        mean_error=_error([answer.mean for answer in answers]) + rounding * (last.mean + scale),
        variance_error=variance_error + rounding * ((last.variance or 0.0) + scale**2),
        no_wait_error=_error([answer.no_wait for answer in answers]),
        tail_error=float(
            np.abs(np.interp(last.times, before.times, before.tails) - last.tails).max()
        ),
    )


def _error(values: Sequence[float]) -> float:
    """Two grids can agree by chance, so the change before the last one counts too."""
    changes = np.abs(np.diff(values[-3:]))
    return float(np.max([3 * changes[-1], changes[0]]))


def _within(law: WaitLaw, step: Step, share: float) -> bool:
    """Whether the errors are this share of the values, or of a millionth of the time scale."""
    floor = 1e-6 * step.fine_scale()
    if not math.isfinite(law.mean) or not law.mean_error <= share * (law.mean + floor):
        return False
    if law.variance is None:
        return True
    return law.variance_error <= share * (law.variance + floor * step.fine_scale())
