"""When it hurts: a pool's measures period by period, and its worst bursts.

Times count from the first arrival.
"""

import numpy as np

from mpr.pool.trajectory import PoolTrajectory
from queueing import require
from queueing.numerics.arrays import Bools, Floats, Ints

MAX_PERIODS = 100_000


def period_edges(run: PoolTrajectory, period: float, into: float) -> tuple[Floats, Ints]:
    """The periods in which jobs arrive, and each job's. The first comes `into` its period."""
    scene = run._scene
    places = np.floor((scene.times + into + scene.tie) / period)
    require.within_limit("periods", places[-1] + 1, MAX_PERIODS, "Raise by_period.")
    return period * np.arange(places[-1] + 2) - into, places.astype(np.int64)


def means_by(places: Ints, values: Floats | Bools) -> Floats:
    """The mean at each place of the values that are not NaN; NaN where there are none."""
    known, count = ~np.isnan(values), places[-1] + 1
    totals, counts = (np.bincount(places[known], each, count) for each in (values[known], None))
    return np.divide(totals, counts, out=np.full(count, np.nan), where=counts > 0)


def by_period(
    run: PoolTrajectory, edges: Floats, places: Ints, within: float | None
) -> dict[str, Floats | Ints]:
    """The measures of the jobs that arrive in each period, and of the servers during it."""
    inside = np.clip(edges, 0, run.makespan)
    curves = run._on_duty, run._paid, run._busy
    duty, paid, serving = (np.diff(curve.area_until(inside)) for curve in curves)
    wait, offered = (
        np.where(run.served, run.wait, np.nan),
        np.bincount(places, run._scene.trace.work),
    )
    longest = np.full(len(edges) - 1, np.nan)
    np.fmax.at(longest, places, wait)
    with np.errstate(divide="ignore", invalid="ignore"):
        measures = {
            "jobs": np.bincount(places),
            "servers": duty / np.diff(inside),
            "load": np.where(duty > 0, offered / (run.top_speed * duty), np.nan),
            "utilisation": np.minimum(serving / paid, 1.0),
        }
    measures |= {
        "mean_wait": means_by(places, wait),
        "longest_wait": longest,
        "mean_sojourn": means_by(places, run.sojourn),
        "lost_share": means_by(places, run.lost),
        "abandoned_share": means_by(places, run.abandoned),
    }
    if within is not None:
        measures["service_level"] = means_by(places, run.in_time(within))
    return measures


def worst_bursts(run: PoolTrajectory, most: int, counted: Bools | None = None) -> list[slice]:
    """The runs of arrivals of which none starts at once, the worst first.

    That is the one with most of the jobs that are `counted`, and then the one with most waiting.
    """
    turns = np.flatnonzero(np.diff(run.delayed, prepend=False, append=False))
    firsts, ends = turns[0::2], turns[1::2]

    def totals(amounts: Floats | Bools) -> Floats:
        return np.diff(np.append(0.0, np.cumsum(amounts))[turns])[0::2]

    waiting = totals(queueing_times(run)), totals(~run.served)
    keys = (*waiting[::-1], *([] if counted is None else [totals(counted)]))
    ranked = np.lexsort([-key for key in keys])[:most]
    return [slice(int(firsts[burst]), int(ends[burst])) for burst in ranked]


def queueing_times(run: PoolTrajectory) -> Floats:
    """How long each job is in the queue, whether it then starts or gives up; 0 if it is lost."""
    return np.where(run.served, run.wait, run.stay)
