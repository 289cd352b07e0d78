"""The table of speeds, by the number waiting, that meets a target with the least energy.

The energy is not convex in the table, so the search is local. It starts from the rule
(1 + k)^(1 / power) of Bansal, Chan and Pruhs (2009), and moves the speeds at a dozen lengths of
queue by sequential quadratic programming, on differences between replays.
"""

import math
import warnings
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mpr.model.pool import Pool
from mpr.model.server import Server
from mpr.model.trace import Trace
from mpr.pool.replaying import fault_of, replayed
from mpr.pool.scene import Scene
from mpr.pool.solving import PoolSolution
from mpr.pool.trajectory import PoolTrajectory
from mpr.sizing.pools import confirmed
from mpr.sizing.scale import crossing, is_monotone, least_scale, scale_trials
from mpr.sizing.target import SHARES, Target, achieved, in_words, strains
from mpr.sizing.trials import Trials
from queueing import InputError, progress, require
from queueing.numerics.arrays import Floats, Ints

MAX_POWER = 10

_KNOTS = 12
_ROUNDS = 40
_REACH = 5.0  # the logarithm of how far a speed may lie from the constant one
_NUDGE, _NUDGE_AT_JUMPS = 1e-3, 3e-2
_LEAST_HALF = 10
_STEP = "Searching for the best speed table"


@dataclass(frozen=True)
class HeldOutTable:
    """A table that was fitted to the first half of the jobs, on the second half."""

    jobs: int
    measures: dict[str, float]  # the target's, with that table as it is
    scale: float  # the multiple of it that meets the target here
    energy: float  # at that multiple
    constant_energy: float


@dataclass(frozen=True, eq=False)
class SpeedTable:
    """The best table that was found, beside the least constant speed for the same target."""

    speeds: Floats  # with 0, 1, 2, ... waiting; they never fall, and the last repeats
    energy: float
    constant_speed: float
    constant_energy: float
    solution: PoolSolution
    held_out: HeldOutTable | None  # None if a half is too short, or cannot meet the target


def best_speed_table(
    trace: Trace,
    target: Target,
    pool: Pool | None = None,
    *,
    power: float = 2.0,
    max_speed: float | None = None,
) -> SpeedTable:
    """The speeds of least energy found that meet the target. By default there is one server.

    Energy is the speed to this `power`, summed over busy time. Of the pool's own speed, only when
    it `changes` is kept. The table is never worse than a constant speed, and goes through the LP.
    Raises InputError if a constant `max_speed` misses the target.
    """
    search = TableSearch.of(trace, target, pool, power, max_speed)
    constant = search.constant()
    table = search.table(constant)
    solution = confirmed(trace, target, search.pool_with(table))
    energies = solution.energy(power), constant, search.energy(np.array([constant]))
    return SpeedTable(table, *energies, solution, _held_out(search))


@dataclass(frozen=True, eq=False)
class TableSearch:
    trace: Trace
    target: Target
    pool: Pool
    power: float
    cap: float

    @classmethod
    def of(
        cls, trace: Trace, target: Target, pool: Pool | None, power: float, cap: float | None
    ) -> "TableSearch":
        if not 1 < require.finite("the power of the speed", power) <= MAX_POWER:
            raise InputError(
                f"the power of the speed is {power:g}: give one above 1, and at most {MAX_POWER}. "
                "Up to 1, the fastest server takes the least energy."
            )
        cap = math.inf if cap is None else require.positive("max_speed", cap)
        return cls(trace, target, Scene.of(trace, pool or Pool()).pool, float(power), cap)

    def pool_with(self, table: Floats) -> Pool:
        server = Server(np.minimum(table, self.cap), changes=self.pool.server.changes)
        return replace(self.pool, server=server)

    def run(self, table: Floats) -> PoolTrajectory:
        return replayed(Scene.of(self.trace, self.pool_with(table)))

    def energy(self, table: Floats) -> float:
        return self.run(table).energy(self.power)

    def constant(self) -> float:
        unit = replace(self.pool, server=Server(1.0))
        trials = scale_trials(self.trace, self.target, unit)
        speed = least_scale(trials)
        if speed > self.cap:
            there = in_words(trials.measures(self.cap) or {}) or "not every job can be served"
            raise InputError(
                f"the target cannot be met: at a constant max_speed of {self.cap:g}, {there}. "
                f"Raise max_speed to {speed * (1 + 1e-6):.7g}, or ease the target."
            )
        return speed

    def scale_for(self, table: Floats) -> float:
        """A multiple of the table that, cut off at the cap, just meets the target."""
        trials = Trials(self.trace, self.target, lambda scale: self.pool_with(scale * table))
        with progress.listening(None):
            return crossing(trials, 1.0)

    def table(self, constant: float) -> Floats:
        flat = np.array([constant])
        longest = max(int(self.run(flat)._history.waiting.max()), 1)
        places = np.log1p(np.arange(longest + 1))
        knots = np.unique(np.expm1(np.linspace(0, places[-1], _KNOTS)).round().astype(int))
        rule = constant * np.exp((places - places[-1] / 2) / self.power)
        rule = np.minimum(self.scale_for(rule) * rule, self.cap)
        logs = self._improved(np.log(rule[knots] / constant), places, knots, constant)
        found = constant * np.exp(np.interp(places, places[knots], np.maximum.accumulate(logs)))
        found = np.minimum(self.scale_for(found) * found, self.cap)
        best = min((flat, rule, found), key=self.energy)
        return best[: int(best.argmax()) + 1]

    def _improved(self, start: Floats, places: Floats, knots: Ints, constant: float) -> Floats:
        """The logarithms of the speeds at the knots, over the constant speed."""
        from scipy.optimize import minimize

        target, reference, rounds = self.target, self.energy(np.array([constant])), [0]

        @lru_cache(maxsize=4 * _KNOTS)
        def outcome(logs: tuple[float, ...]) -> Floats:
            """The logarithms of the energy and of each strain."""
            run = self.run(constant * np.exp(np.interp(places, np.log1p(knots), logs)))
            if fault_of(run):
                return np.full(1 + len(target.limits), _REACH)
            ratios = strains(target, achieved(target, run)).values()
            return np.log(np.maximum([run.energy(self.power) / reference, *ratios], 1e-3))

        def report(_: Floats) -> None:
            rounds[0] += 1
            progress.report(_STEP, rounds[0], _ROUNDS)

        smooth = is_monotone(self.pool_with(np.array([0.5, 1.0]) * constant))
        nudge = _NUDGE if smooth and not target.limits.keys() & SHARES else _NUDGE_AT_JUMPS
        rises, top = np.diff(np.eye(len(knots)), axis=0), min(math.log(self.cap / constant), _REACH)
        with warnings.catch_warnings():
            # Older SciPy warns when it clips a step to the bounds.
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found: Floats = minimize(
                lambda logs: outcome(tuple(logs))[0],
                np.clip(start, -_REACH, top),
                method="SLSQP",
                bounds=[(-_REACH, top)] * len(knots),
                constraints=[
                    {"type": "ineq", "fun": lambda logs: -outcome(tuple(logs))[1:]},
                    {"type": "ineq", "fun": lambda logs: rises @ logs, "jac": lambda _: rises},
                ],
                callback=report,
                options={"maxiter": _ROUNDS, "eps": nudge, "ftol": 1e-6},
            ).x
        progress.report(_STEP, _ROUNDS, _ROUNDS)
        return found if np.isfinite(found).all() else start


def _held_out(search: TableSearch) -> HeldOutTable | None:
    middle = len(search.trace) // 2
    if middle < _LEAST_HALF:
        return None
    first, second = _part(search, slice(middle)), _part(search, slice(middle, None))
    try:
        table, constant = first.table(first.constant()), second.constant()
        scale, as_fitted = second.scale_for(table), second.run(table)
    except InputError:
        return None
    if fault_of(as_fitted):
        return None
    energies = second.energy(scale * table), second.energy(np.array([constant]))
    return HeldOutTable(len(second.trace), achieved(search.target, as_fitted), scale, *energies)


def _part(search: TableSearch, jobs: slice) -> TableSearch:
    whole, pool = search.trace, search.pool
    if pool.patience is not None and np.size(pool.patience) > 1:
        pool = replace(pool, patience=np.asarray(pool.patience)[jobs])
    trace = Trace(whole.arrivals[jobs], whole.work[jobs], rounding=whole.rounding)
    return replace(search, trace=trace, pool=pool)
