"""A trajectory as values, sentences and a table, for one server or for a line."""

import math
from typing import Any

import numpy as np

from mpr import PoolSolution, PoolTrajectory, Solution, TandemSolution, Trajectory
from queueing.numerics.arrays import Floats
from queueopt.answer import Listing, attributes, number
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.tables.remarks import counted

_PERCENTILES = (50, 90, 95, 99)
_COARSE_CLOCK = 1e-3  # of the mean service time
_OF_A_POOL = {
    "load": "load",
    "utilisation": "utilisation",
    "server_time": "server time",
    "wait_probability": "share that waits",
    "service_level": "service level",
    "lost_share": "share lost",
    "abandoned_share": "share that gives up",
    "energy": "energy",
}


def measures(trajectory: Trajectory | PoolTrajectory) -> dict[str, Any]:
    gaps = trajectory.departure_gaps
    return {
        **attributes(trajectory, "mean_sojourn", "mean_wait", "mean_in_system", "makespan"),
        "jobs": len(trajectory.arrivals),
        "variance_in_system": trajectory.variance_in_system,
        "departure_gap_variance": float(gaps.var()) if gaps.size else None,
        "wait_percentiles": _percentiles(trajectory.wait),
        "sojourn_percentiles": _percentiles(trajectory.sojourn),
    }


def measure_listing(columns: dict[str, dict[str, Any]]) -> Listing:
    """A column of `measures` under each heading, with those of a pool that say something."""
    flat = {heading: _in_words(values) for heading, values in columns.items()}
    for key, name in _OF_A_POOL.items():
        if any(values.get(key) for values in columns.values()):
            for heading, values in columns.items():
                flat[heading][name] = values[key]
    names = list(next(iter(flat.values())))
    cells = {heading: list(values.values()) for heading, values in flat.items()}
    return Listing("Measures", {"measure": names, **cells})


def timed(value: float, jobs: LoadedTrace) -> str:
    """A length of time, with its unit if the trace has one."""
    return number(value) + (f" {jobs.unit}" if jobs.unit else "")


def sojourn_sentence(trajectory: Trajectory | PoolTrajectory, jobs: LoadedTrace) -> str:
    served = int(np.isfinite(trajectory.wait).sum())
    which = counted(served, "job")
    return (
        f"The mean sojourn of {which if served == len(jobs.rows) else f'the {which} served'} is "
        f"{timed(trajectory.mean_sojourn, jobs)}, of which {timed(trajectory.mean_wait, jobs)} "
        "is waiting."
    )


def replay_check(solution: Solution | PoolSolution | TandemSolution) -> str:
    pooled = isinstance(solution, PoolSolution) and not solution.pool.is_one_server
    route = "replay" if pooled else "event replay"
    return (
        f"An independent {route} agrees with every finish time of the LP: the largest gap is "
        f"{solution.check_gap:.2g}, and {solution.check_tolerance:.2g} is allowed."
    )


def clock_warnings(trajectory: Trajectory | PoolTrajectory, jobs: LoadedTrace) -> list[str]:
    service = trajectory.mean_sojourn - trajectory.mean_wait
    spacing = math.ulp(max(abs(jobs.origin), abs(jobs.origin + jobs.arrivals[-1])))
    if not 0 < _COARSE_CLOCK * service < spacing:
        return []
    rounded = "starts and finishes are rounded in the table"
    if jobs.origin and jobs.rounding >= spacing / 2:
        rounded = "the rounding of the arrivals shows in every result"
    return [
        f"The clock tells times apart only to {spacing:.2g}, and the mean service takes "
        f"{service:.2g}, so {rounded}. Count time from the first arrival."
    ]


def job_table(
    trajectory: Trajectory | PoolTrajectory, jobs: LoadedTrace, work: Floats
) -> dict[str, Any]:
    return {
        "job": jobs.rows,
        "arrival": jobs.origin + jobs.arrivals,
        "work": work,
        "start": jobs.origin + trajectory.start,
        "finish": jobs.origin + trajectory.finish,
    }


def clock_comment(unit: float) -> str:
    """What the numbers in an exported LP mean."""
    return f"Times count from the first arrival. One unit here is {unit:g} of the trace's."


def _percentiles(times: Floats) -> dict[str, float]:
    found = np.percentile(times[np.isfinite(times)], _PERCENTILES).tolist()
    return {f"p{percent}": time for percent, time in zip(_PERCENTILES, found, strict=True)}


def _in_words(values: dict[str, Any]) -> dict[str, float | None]:
    words = {}
    for time in ("sojourn", "wait"):
        words[f"mean {time}"] = values[f"mean_{time}"]
        for percent in (50, 95, 99):
            words[f"{time}, {percent}th percentile"] = values[f"{time}_percentiles"][f"p{percent}"]
    return words | {
        "mean number in system": values["mean_in_system"],
        "variance of that number": values["variance_in_system"],
        "variance of departure gaps": values["departure_gap_variance"],
        "makespan": values["makespan"],
        **{f"peak backlog, {kind}": most for kind, most in values.get("peak_backlog", {}).items()},
    }
