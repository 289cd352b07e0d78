"""The runs of jobs that set a plan's cost, from the duals of its LP.

The duals are a flow back in time. It enters at a job's deadline, passes along the backlog from
period to period, and leaves at an earlier job's arrival. Each path is one run of jobs.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpr.plans.demand import Demand
from queueing import highs
from queueing.numerics.arrays import Floats

_NEGLIGIBLE = 1e-9  # of the largest dual


@dataclass(frozen=True)
class PlanBurst:
    """Jobs `first` to `last`, counted from 0, that only just meet the deadline."""

    first: int
    last: int
    work: float
    cost: float  # its work at the margin's price; with no ramp or limit, these sum to the cost


def bursts_of(
    model: Any, solution: highs.Solution, demand: Demand, work: Floats, price_unit: float
) -> tuple[PlanBurst, ...]:
    """The dearest first."""
    total = np.append(0.0, np.cumsum(work))
    paths = _paths(model, solution, demand)
    floor_costs = solution.duals(model.within_period) * demand.floor
    for period in np.flatnonzero(floor_costs):
        first, last = demand.floor_jobs[period]
        paths.append((first, last, floor_costs[period] / (total[last + 1] - total[first])))
    least = _NEGLIGIBLE * max((price for *_, price in paths), default=0.0)
    prices: dict[tuple[int, int], float] = {}
    for first, last, price in paths:
        if first <= last and price > least:
            prices[int(first), int(last)] = prices.get((first, last), 0.0) + float(price)
    bursts = []
    for (first, last), price in prices.items():
        amount = float(total[last + 1] - total[first])
        bursts.append(PlanBurst(first, last, amount, price * price_unit * amount))
    return tuple(sorted(bursts, key=lambda burst: -burst.cost))


def _paths(model: Any, solution: highs.Solution, demand: Demand) -> list[tuple[int, int, float]]:
    periods = len(demand.floor)
    entering: list[list[tuple[int, float]]] = [[] for _ in range(periods)]
    leaving: list[list[tuple[int, float]]] = [[] for _ in range(periods)]
    for flows, corners, rows in [
        (entering, demand.closings, model.due),
        (leaving, demand.openings, model.left_from),
    ]:
        duals = solution.duals(rows)
        for at in np.flatnonzero(duals > 0):
            flows[corners.period[at]].append((corners.job[at], duals[at]))
    passing = np.append(0.0, solution.duals(model.carried))

    paths = []
    flowing: list[tuple[int, float]] = []
    for period in range(periods - 1, -1, -1):
        # What no row takes leaves where the backlog is 0: at the next period's first job.
        spare = sum(flow for _, flow in flowing) - sum(flow for _, flow in leaving[period])
        exits = [(demand.first_job[period + 1], spare - passing[period]), *leaving[period]]
        for first, wanted in exits:
            while wanted > 0 and flowing:
                last, flow = flowing.pop()
                paths.append((first, last, min(flow, wanted)))
                if flow > wanted:
                    flowing.append((last, flow - wanted))
                wanted -= flow
        flowing += entering[period]
    return paths + [(0, last, flow) for last, flow in flowing]
