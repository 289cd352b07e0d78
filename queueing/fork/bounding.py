"""The published bounding models of biased JSQ, and whether they do bound the exact solution."""

import math
from typing import Any

from queueing.errors import UnstableError
from queueing.fork.model import Fork
from queueing.fork.solver import ForkSolution, Solver, solve

# The narrowest band grows with the bias, and its cost with the square of that.
MAX_BOUNDED_BIAS = 1_000
MEASURES = ("mean_in_system", "long_share", "mean_delay")


def bounding_models(
    arrival_rate: float, fork: Fork, delay: float, band: int | None
) -> dict[str, Any] | None:
    """The layout's bounding models, where they are defined. An unstable upper model is None."""
    if fork.queues == "shared":
        if len(set(fork.service_rates)) > 1 or not fork.bias.is_integer():
            return None
        found: dict[str, Any] = {"model": "single-queue"}
    elif band is None and abs(fork.bias) > MAX_BOUNDED_BIAS:
        return None
    else:
        band = band or max(math.floor(max(fork.bias, -1 - fork.bias)) + 1, 1)
        found = {"model": "two-queue", "band": band}

    def measures(solver: Solver) -> dict[str, float] | None:
        try:
            solution = solve(arrival_rate, fork, delay=delay, solver=solver, band=band)
        except UnstableError:
            return None
        return {key: getattr(solution, key) for key in MEASURES}

    return found | {"lower": measures("lower"), "upper": measures("upper")}


def not_bounded(models: dict[str, Any], exact: ForkSolution) -> list[str]:
    """The means whose exact value lies outside the two models', both of which are stable."""
    lower, upper = models["lower"], models["upper"]
    return [
        key
        for key in ("mean_in_system", "mean_delay")
        if not lower[key] * (1 - 1e-9) <= getattr(exact, key) <= upper[key] * (1 + 1e-9)
    ]
