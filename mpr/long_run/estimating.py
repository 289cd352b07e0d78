"""Steady-state estimates from the replay of one long generated trace."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mpr.model.trace import MAX_JOBS, draw_jobs
from mpr.model.trajectory import Trajectory
from mpr.pool.trajectory import PoolTrajectory
from queueing import require
from queueing.distributions import Distribution
from queueing.estimates import DEFAULT_CUSTOMERS, MIN_CUSTOMERS, Batches, Estimate, run_batches
from queueing.numerics.arrays import Bools, Floats

Replay: TypeAlias = Callable[[Floats, Floats], Trajectory | PoolTrajectory]  # of arrivals and work

COUNT, SERVED, SOJOURN, WAIT, STAY, TIME, WAITED, LOST, GONE, IN_TIME = range(10)
_FIRST_TRY = 100_000
_FOLLOWERS = 1000  # jobs drawn but not measured, so that the last measured ones have a queue behind


def replay_batches(
    interarrival: Distribution,
    stages: list[Distribution],
    replay: Replay,
    *,
    seed: int,
    customers: int | None,
    precision: float | None,
    within: float | None = None,
) -> Batches:
    """Run for `customers`, or until the mean sojourn is known to the relative `precision`."""
    limit = (MAX_JOBS // len(stages) - _FOLLOWERS) // 1000 * 1000
    wanted = customers or (limit if precision else min(DEFAULT_CUSTOMERS, limit))
    most = require.whole("customers", wanted, least=MIN_CUSTOMERS)
    require.within_limit("customers", most, limit, "Ask for fewer.")

    def replayed(count: int) -> list[Floats | Bools]:
        return _terms(replay(*draw_jobs(count + _FOLLOWERS, interarrival, stages, seed)), within)

    done, drawn = 0, min(_FIRST_TRY, most) if precision else most
    jobs = replayed(drawn)

    def advance(count: int) -> Floats:
        nonlocal done, drawn, jobs
        part, done = slice(done, done + count), done + count
        # A longer trace of the same seed extends a shorter one.
        while done > drawn:
            drawn = min(4 * drawn, most)
            jobs = replayed(drawn)
        return np.array([count, *(term[part].sum() for term in jobs)], dtype=float)

    return run_batches(
        advance, lambda run: [run.ratio(SOJOURN, SERVED)], customers=most, precision=precision
    )


def estimates(batches: Batches) -> dict[str, Estimate]:
    return {
        "mean_sojourn": batches.ratio(SOJOURN, SERVED),
        "mean_wait": batches.ratio(WAIT, SERVED),
        "mean_in_system": batches.ratio(STAY, TIME),
    }


def pool_estimates(batches: Batches, within: float | None) -> dict[str, Estimate]:
    shares = {
        "wait_probability": batches.estimate(lambda s: s[WAITED] / (s[COUNT] - s[LOST])),
        "lost_share": batches.ratio(LOST, COUNT),
        "abandoned_share": batches.ratio(GONE, COUNT),
    }
    return shares | ({} if within is None else {"service_level": batches.ratio(IN_TIME, COUNT)})


def _terms(run: Trajectory | PoolTrajectory, within: float | None) -> list[Floats | Bools]:
    """What each job adds to the sums after `COUNT`."""
    gaps = np.diff(run.arrivals)
    if isinstance(run, Trajectory):
        return [np.ones(len(gaps), dtype=bool), run.sojourn, run.wait, run.sojourn, gaps]
    times = (np.where(run.served, time, 0.0) for time in (run.sojourn, run.wait))
    fates = run.delayed & ~run.lost, run.lost, run.abandoned, run.in_time(within or 0.0)
    return [run.served, *times, run.stay, gaps, *fates]
