"""The long-run law of the wait, with its error: the chain is solved on finer and finer grids.

The chain is the recursion of the waits on one grid, which has an atom at 0.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from queueing import progress
from queueing.errors import SolverError
from queueing.numerics.arrays import Floats
from queueing.single_server.atoms import Atoms, atoms_of, is_discrete
from queueing.single_server.grids import graded_grid, spread, thinned
from queueing.single_server.step import Step

_DENSITIES = (6, 12, 24, 48)  # grid points for each factor of e
_MOST_POINTS, _MOST_WORK = 1_500, 8_000_000
_SETTLED, _USELESS = 2e-5, 0.05  # relative errors
_ROUNDING = 1e-11
_ROWS_AT_ONCE = 32
_FARTHEST = 1e9  # standard deviations; service beyond is accounted for by its moments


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
    answers: list[WaitLaw] = []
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


def _with_errors(step: Step, answers: Sequence[WaitLaw]) -> WaitLaw:
    last, before = answers[-1], answers[-2]
    scale = step.fine_scale()
    # A drift that is a small difference of two means is known only so well.
    rounding = _ROUNDING + (0.0 if any(step.gains) else 1e-14 * step.service.mean / -step.drift)
    variance_error = _error([answer.variance or 0.0 for answer in answers])
    return replace(
        last,
        mean_error=_error([answer.mean for answer in answers]) + rounding * (last.mean + scale),
        variance_error=variance_error + rounding * ((last.variance or 0.0) + scale**2),
        no_wait_error=_error([answer.no_wait for answer in answers]),
        tail_error=float(np.abs(before.tail(last._times) - last._tails).max()),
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


class WaitChain:
    """Times are measured from `floor`, in a `unit` near R's spread. `density` sets the fineness."""

    def __init__(self, step: Step, density: int) -> None:
        self.step = step
        self.floor, drift = step.unreached_floor()
        lattice = step.lattice()
        self.unit = lattice or step.fine_scale()
        self.drift = drift / self.unit
        self.all_moves, self.lost_square = self._moves(density)
        if lattice:
            self.all_moves = Atoms(np.round(self.all_moves.points), self.all_moves.weights).merged()
        grid = self._grid(density)
        self.grid = np.unique(np.ceil(grid)) if lattice else grid
        self.on_lattice = bool(lattice)
        # Falls that empty the queue from any point of the grid matter only by their mean.
        deepest = max(1 - min(step.gains), 0.0) * self.grid[-1]
        self.moves = thinned(self.all_moves.lumped_below(-2 * deepest - 1), 0.25, 2 * density)

    @property
    def work(self) -> int:
        """How many masses `solve` has to place."""
        return len(self.grid) * len(self.moves.points) * len(self.step.gains)

    def solve(self) -> WaitLaw:
        step, grid, unit = self.step, self.grid, self.unit
        order = np.argsort(self.all_moves.points)
        sorted_moves = self.all_moves.points[order]
        below = np.append(0.0, np.cumsum(self.all_moves.weights[order]))
        transitions, per_point = np.zeros((len(grid), len(grid))), np.zeros((4, len(grid)))
        for gain, probability in zip(step.gains, step.probabilities, strict=True):
            for first in range(0, len(grid), _ROWS_AT_ONCE):
                rows = slice(first, first + _ROWS_AT_ONCE)
                moves = self.moves.points - gain * grid[rows, None]
                transitions[rows] += probability * spread(
                    grid, grid[rows], moves, self.moves.weights
                )
                per_point[:3, rows] += probability * self._off_the_ends(grid[rows, None], moves)
            emptied = below[np.searchsorted(sorted_moves, (gain - 1) * grid, side="right")]
            per_point[3] += probability * emptied
        masses = _balance(transitions, grid)
        mean_idle, over, over_square, no_wait = per_point @ masses
        mean, variance = self._moments(masses, over, over_square + self.lost_square)
        if self.floor:
            mean_idle = no_wait = 0.0
        no_wait = float(np.clip(no_wait, 0.0, 1.0))
        times, tails = self._tails(masses, no_wait)
        return WaitLaw(
            mean=self.floor + max(mean, 0.0) * unit,
            variance=None if variance is None else max(variance, 0.0) * unit**2,
            no_wait=no_wait,
            mean_idle=max(float(mean_idle), 0.0) * unit,
            _times=self.floor + times * unit,
            _tails=tails,
        )

    def _off_the_ends(self, starts: Floats, moves: Floats) -> Floats:
        """From each start, the mean idle time, and what the top cuts off W and off W^2."""
        top = self.grid[-1]
        idle, over = np.maximum(-(moves + starts), 0.0), np.maximum(moves + (starts - top), 0.0)
        return np.array([idle, over, over * (over + 2 * top)]) @ self.moves.weights

    def _moves(self, density: int) -> tuple[Atoms, float]:
        """The atoms of R, and what cutting off the longest services takes from its mean square."""
        step = self.step
        # A sum of two smooths out the spacing of the atoms. One alone needs more of them.
        alone = is_discrete(step.service) or is_discrete(step.interarrival) or not step.gap_weight
        count = density * (160 if alone else 20)
        service, gaps = (
            Atoms(atoms.points / self.unit, atoms.weights)
            for atoms in (atoms_of(step.service, count), atoms_of(step.interarrival, count))
        )
        service_mean, service_variance = step.service.mean / self.unit, step.service.variance
        longest = service_mean + _FARTHEST * math.sqrt(service_variance) / self.unit
        service = Atoms(np.minimum(service.points, longest), service.weights)
        service = service.moved(plus=service_mean - service.moment(1))
        lost = service_variance / self.unit**2 - service.moment(2, about=service_mean)
        shift = 0.0
        if any(step.gains):
            # Measured from their means, the two keep their spread beside a huge offset.
            service, shift = service.moved(plus=-service_mean), self.drift
            gaps = gaps.moved(plus=-step.interarrival.mean / self.unit)
        gaps = gaps.moved(times=step.gap_weight)
        if len(service.points) * len(gaps.points) > 2 * (20 * density) ** 2:
            service, gaps = (
                thinned(part, 0.25, 2 * density) if len(part.points) > 20 * density else part
                for part in (service, gaps)
            )
        return service + gaps.moved(times=-1.0, plus=shift), lost

    def _grid(self, density: int) -> Floats:
        step = self.step
        rises = Atoms(np.maximum(self.all_moves.points, 0.0), self.all_moves.weights)
        centres, top = [(0.0, 0.5)], 1 + 2 * rises.points.max()
        if not any(step.gains):
            squares = rises.moment(2) + min(step.noise / self.unit**2, 1e8 * rises.moment(2))
            # The top moves out as the grid is refined, so that its effect shows in the error.
            return graded_grid(top + 2 * density * squares / -self.drift, centres, 1.5 * density)
        mean = max(self.drift, 0.0) / step.forgetting(1)
        gain_variance = np.cov(step.gains, aweights=step.probabilities, ddof=0)
        forgetting = step.forgetting(2) if step.forgetting(2) > 0 else step.forgetting(1)
        noise = step.noise / self.unit**2 + mean**2 * float(gain_variance)
        deviation = max(math.sqrt(noise / forgetting), 1.0)
        top += mean + 12 * deviation
        if min(step.gains) <= 0:
            top *= 1e3 * density  # runs of factors that do not shrink the wait give it a long tail
        return graded_grid(top, [*centres, (mean, deviation), (mean, deviation)], density / 2)

    def _moments(
        self, masses: Floats, over: float, over_square: float
    ) -> tuple[float, float | None]:
        """Mean and variance, with what fell off the top of the grid put back.

        In the long run each moment's losses and gains balance, which says how much that adds.
        """
        step, mean = self.step, float(masses @ self.grid)
        if not any(step.gains):
            return mean + float(over_square) / (-2 * self.drift), None
        extra = float(over) / step.forgetting(1)
        if step.forgetting(2) <= 0:
            return mean + extra, None
        carried = 2 * (1 - step.forgetting(1)) * self.drift * extra
        extra_square = float(over_square + carried) / step.forgetting(2)
        variance = float(masses @ (self.grid - mean) ** 2)
        return mean + extra, variance + extra_square - extra * (2 * mean + extra)

    def _tails(self, masses: Floats, no_wait: float) -> tuple[Floats, Floats]:
        beyond = np.cumsum(masses[::-1])[::-1][1:]
        times = (self.grid[:-1] + self.grid[1:]) / 2
        if self.on_lattice:
            steps = np.diff(self.grid) == 1
            times = np.column_stack([times - steps / 2, times + steps * (0.5 - 1e-9)]).ravel()
            beyond = np.repeat(beyond, 2)
        else:
            # The first few masses carry the interpolation's corrections for the end.
            times, beyond = times[4:], beyond[4:]
        tails = np.minimum.accumulate(np.concatenate([[1 - no_wait], beyond, [0.0]]))
        return np.concatenate([[0.0], times, self.grid[-1:]]), np.maximum(tails, 0.0)


def _balance(transitions: Floats, grid: Floats) -> Floats:
    """The stationary masses. The scaling keeps the far tail exact enough to be squared."""
    rates = transitions - np.diag(np.diag(transitions))
    rates -= np.diag(rates.sum(axis=1))
    size = (1 + grid) ** 2
    scale = size * np.maximum(np.abs(rates).sum(axis=1), 1e-100)
    equations = (rates * size / scale[:, None]).T
    equations[0] = scale.min() / scale
    try:
        masses = np.linalg.solve(equations, np.eye(len(grid), 1)[:, 0]) / scale
    except np.linalg.LinAlgError:
        raise SolverError("The chain of waits has no single long run. Simulate instead.") from None
    return masses / masses.sum()
