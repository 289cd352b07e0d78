"""Steady-state estimates from the replay of one long generated trace."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mpr.model.trace import MAX_JOBS, draw_jobs
from mpr.model.trajectory import Trajectory
from queueing import require
from queueing.distributions import Distribution
from queueing.estimates import DEFAULT_CUSTOMERS, MIN_CUSTOMERS, Batches, Estimate, run_batches
from queueing.numerics.arrays import Floats

Replay: TypeAlias = Callable[[Floats, Floats], Trajectory]  # of arrivals, and work by stage

COUNT, SOJOURN, WAIT, TIME = range(4)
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
) -> Batches:
    """Run for `customers`, or until the mean sojourn is known to the relative `precision`."""
    limit = (MAX_JOBS // len(stages) - _FOLLOWERS) // 1000 * 1000
    wanted = customers or (limit if precision else min(DEFAULT_CUSTOMERS, limit))
    most = require.whole("customers", wanted, least=MIN_CUSTOMERS)
    require.within_limit("customers", most, limit, "Ask for fewer.")

    def replayed(count: int) -> Trajectory:
        return replay(*draw_jobs(count + _FOLLOWERS, interarrival, stages, seed))

    done, drawn = 0, min(_FIRST_TRY, most) if precision else most
    jobs = replayed(drawn)

    def advance(count: int) -> Floats:
        nonlocal done, drawn, jobs
        part, done = slice(done, done + count), done + count
        # A longer trace of the same seed extends a shorter one.
        while done > drawn:
            drawn = min(4 * drawn, most)
            jobs = replayed(drawn)
        elapsed = jobs.arrivals[part.stop] - jobs.arrivals[part.start]
        return np.array([count, jobs.sojourn[part].sum(), jobs.wait[part].sum(), elapsed])

    return run_batches(
        advance, lambda run: [run.ratio(SOJOURN, COUNT)], customers=most, precision=precision
    )


def estimates(batches: Batches) -> dict[str, Estimate]:
    return {
        "mean_sojourn": batches.ratio(SOJOURN, COUNT),
        "mean_wait": batches.ratio(WAIT, COUNT),
        "mean_in_system": batches.ratio(SOJOURN, TIME),
    }
