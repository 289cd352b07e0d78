"""Adds a short simulation to an approximate answer."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from networks.methods.confirming import confirm
from networks.methods.solution import Solution
from networks.model.network import Network
from queueing.estimates import Estimate
from queueopt.answer import Answer
from queueopt.models.network.plots import solved_numbers_plot


def confirmed(answer: Answer, network: Network, solution: Solution, customers: int) -> Answer:
    """The answer as it is, if it is exact or no `customers` are asked for."""
    if solution.exact or not customers:
        return answer
    found = confirm(network, solution, customers=customers)
    answer = replace(
        answer,
        checks=[*answer.checks, *found.checks],
        warnings=[*answer.warnings, *found.warnings],
    )
    if (run := found.simulation) is None:
        return replace(answer, values={**answer.values, "simulated": None})
    simulated = {
        **_mirrored(answer.values, run, "value"),
        "half_width": _mirrored(answer.values, run, "half_width"),
        "reliable": run.mean_delay.reliable,
        "customers": run.customers,
        "parted_queues": list(found.parted_queues),
    }
    beside = solved_numbers_plot(solution, run)
    plots = [beside if plot.name == beside.name else plot for plot in answer.plots]
    return replace(answer, values={**answer.values, "simulated": simulated}, plots=plots)


def _mirrored(values: Mapping[str, Any], simulated: object, part: str) -> dict[str, Any]:
    """That `part` of each estimate which has the name of one of the values."""
    known = simulated if isinstance(simulated, Mapping) else vars(simulated)
    mirror = {}
    for key, value in values.items():
        if isinstance(estimate := known.get(key), Estimate):
            # A queue that nobody reached in the run has no wait to show.
            mirror[key] = getattr(estimate, part) if math.isfinite(estimate.value) else None
        elif (
            estimate and isinstance(value, Mapping) and (inner := _mirrored(value, estimate, part))
        ):
            mirror[key] = inner
    return mirror
