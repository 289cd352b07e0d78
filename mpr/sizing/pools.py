"""The least of one thing, in a pool, that meets a target on a trace."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

from mpr.model.pool import Pool
from mpr.model.trace import Trace
from mpr.pool.scene import Scene
from mpr.pool.solving import PoolSolution, as_pool, solve_pool
from mpr.sdq.event_replay import CHECK_SHARE
from mpr.sizing.capacity import CapacitySearch
from mpr.sizing.scale import is_monotone, least_scale, scale_trials
from mpr.sizing.speed import size_one_server
from mpr.sizing.target import Target, achieved, strain
from mpr.sizing.trials import Trials
from queueing import InputError, SolverError, require

Sized: TypeAlias = Literal["servers", "room", "work_room", "speed"]


@dataclass(frozen=True, eq=False)
class PoolSizing:
    """The least `value` found of what was `sized`, and the pool's trajectory with it."""

    sized: Sized
    value: float  # for the speed, the multiple of the pool's own
    solution: PoolSolution
    method: Literal["one-lp", "search"]
    is_least: bool  # False if not proved, where more capacity can be worse
    least_from: float  # every value from this one up to `value` is known to miss the target
    replays: int  # that the search took
    _trials: Trials = field(repr=False)

    def measures_at(self, value: float) -> dict[str, float] | None:
        """The target's measures at another value, by replay; None if not all jobs have an end."""
        return self._trials.measures(value)


def size_pool(
    trace: Trace,
    target: Target,
    pool: Pool,
    sized: Sized = "servers",
    *,
    max_scale: float | None = None,
) -> PoolSizing:
    """The fewest servers, the least room, or the least multiple of the speeds, for a target.

    The pool's own value of what is sized is ignored. The search runs on replays, and only its
    answer goes through the LP. Where more capacity can be worse, as with a finite room, it also
    tries the values below its answer, as many as about 20 million jobs' replay allows.
    Raises InputError, with the best that it found, if nothing meets the target.
    """
    require.choice("sized", sized, Sized)
    Scene.of(trace, pool)
    if sized == "speed":
        return _size_speed(trace, target, pool, max_scale)
    if max_scale is not None:
        raise InputError(f"max_scale caps the speed, and here {sized} is sized: leave it out.")

    def pool_at(value: Any) -> Pool:
        return replace(pool, **{sized: value})

    trials = Trials(trace, target, pool_at)
    value, floor = CapacitySearch(trials, sized).least()
    value = value if sized == "work_room" else int(value)
    solution = confirmed(trace, target, trials.pool_at(value))
    return PoolSizing(sized, value, solution, "search", not floor, floor, len(trials.seen), trials)


def confirmed(trace: Trace, target: Target, pool: Pool) -> PoolSolution:
    """The LP's solution at a pool that met the target in a search, and must meet it still."""
    solution = solve_pool(trace, pool)
    if not (ratio := strain(target, achieved(target, solution))) <= 1 + CHECK_SHARE:
        raise SolverError(
            f"the LP does not confirm the answer of the search: it gives {ratio:.10g} times the "
            "target. Move the target a little, away from this tie."
        )
    return solution


def _size_speed(trace: Trace, target: Target, pool: Pool, max_scale: float | None) -> PoolSizing:
    trials, proved = scale_trials(trace, target, pool), is_monotone(pool)
    method: Literal["one-lp", "search"] = "search"
    if pool.is_one_server:
        alone = size_one_server(trials, max_scale)
        scale, method = alone.scale, alone.method
        solution = as_pool(trace, trials.pool_at(scale), alone.solution)
    else:
        scale = least_scale(trials, max_scale)
        solution = confirmed(trace, target, trials.pool_at(scale))
    floor = 0.0 if proved else scale
    return PoolSizing("speed", scale, solution, method, proved, floor, len(trials.seen), trials)
