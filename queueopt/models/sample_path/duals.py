"""The sensitivities as a user reads them: the costliest jobs, and the worth of each speed."""

from typing import Any

import numpy as np

from mpr import PoolSolution, Server, Target
from mpr.sizing.blame import cost_to_target
from queueing.numerics.arrays import Floats
from queueopt.answer import Listing, Plot
from queueopt.drawing import Axes
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.sample_path.plots import BINS, on_clock, time_label

_COSTLIEST = 10
_SHOWN = 5
_CHAOTIC_GAIN = 1e6
_MOST_LEVELS = 1000  # of a stepped speed, which has a level for every length of queue
_VICTIMS = {
    "cvar_sojourn": "the longest sojourns",
    "quantile_sojourn": "the longest sojourns",
    "quantile_wait": "the longest waits",
    "service_level": "those that start late",
    "lost_share": "those that are lost",
    "abandoned_share": "those that give up",
}


def dual_values(solution: PoolSolution, jobs: LoadedTrace) -> dict[str, Any]:
    duals, server = solution.sensitivities, solution.pool.server
    by_level = duals.speed / solution.served.sum()
    speed: dict[str, Any] = {"levels": by_level[:_MOST_LEVELS] if server.step else by_level}
    if server.step:
        speed |= {"base": by_level.sum(), "step": by_level @ np.arange(len(by_level))}
    return {"costliest_jobs": _costliest(duals.cost_to_others, jobs), "speed_sensitivity": speed}


def costliest_for(
    solution: PoolSolution, jobs: LoadedTrace, target: Target, measure: str
) -> list[dict[str, Any]]:
    return _costliest(cost_to_target(solution, target, measure), jobs)


def _costliest(costs: Floats, jobs: LoadedTrace) -> list[dict[str, Any]]:
    return [
        {"job": jobs.rows[job], "work": jobs.work.ravel()[job], "cost_to_others": costs[job]}
        for job in np.argsort(-costs, kind="stable")[:_COSTLIEST]
        if costs[job] > 0
    ]


def dual_listings(values: dict[str, Any], server: Server, measure: str | None) -> list[Listing]:
    speed = values["speed_sensitivity"]
    levels = speed["levels"]
    worth = {f"speed.{key}": speed[key] for key in ("base", "step") if key in speed}
    for level in np.sort(np.argsort(levels, kind="stable")[:_SHOWN]).tolist():
        worth[_level_name(level, server)] = levels[level]
    listings = [
        Listing(
            "What more speed buys, from the duals",
            {"raising": list(worth), "mean sojourn, per unit": list(worth.values())},
        )
    ]
    if costliest := values["costliest_for_target" if measure else "costliest_jobs"][:_SHOWN]:
        columns = {"job": "job", "work": "work", "delay to others": "cost_to_others"}
        cells = {heading: [job[key] for job in costliest] for heading, key in columns.items()}
        whom = _VICTIMS.get(measure or "", "the others")
        listings.append(Listing(f"The jobs that cost {whom} most, from the duals", cells))
    return listings


def chaos_warnings(solution: PoolSolution) -> list[str]:
    gain = float(np.abs(solution.sensitivities.arrival).max()) / len(solution.arrivals)
    if gain < _CHAOTIC_GAIN:
        return []
    return [
        "The trajectory is nearly chaotic, because the speed follows the queue: a tiny "
        f"shift of one arrival moves the mean sojourn {gain:.2g} times as far. These times hold "
        "for this very trace, and may not for one that is rounded differently."
    ]


def dual_columns(solution: PoolSolution) -> dict[str, Any]:
    duals = solution.sensitivities
    return {
        "work_sensitivity": duals.work,
        "arrival_sensitivity": duals.arrival,
        "cost_to_others": duals.cost_to_others,
    }


def cost_plot(solution: PoolSolution, jobs: LoadedTrace) -> Plot:
    def draw(axes: Axes) -> None:
        cost = solution.sensitivities.cost_to_others
        slices = np.array_split(np.arange(len(cost)), min(BINS, len(cost)))
        peaks = [part[cost[part].argmax()] for part in slices]
        times = on_clock(axes, jobs)(jobs.arrivals[peaks])
        axes.vlines(times, 0, cost[peaks], linewidth=1 if len(cost) > 60 else 3)
        axes.set(ylabel=time_label(jobs, "delay to others"))

    return Plot("cost_to_others", "What each job's work costs the others", draw, height=2.8)


def _level_name(level: int, server: Server) -> str:
    if not server.step and len(server.speeds) == 1:
        return "the speed"
    repeats = not server.step and level == len(server.speeds) - 1
    return f"the speed with {level:,}{' or more' if repeats else ''} waiting"
