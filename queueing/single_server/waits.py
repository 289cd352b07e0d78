"""The mean wait by the best route that the queue allows, held against a second."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from queueing.errors import SolverError
from queueing.numerics.arrays import Floats
from queueing.numerics.bisection import crossing
from queueing.single_server.atoms import atoms_of
from queueing.single_server.formulas import (
    SingleServer,
    is_exponential,
    kingman_bound,
    pollaczek_khinchine,
    require_finite_wait,
)
from queueing.single_server.step import Step
from queueing.single_server.wait_law import WaitLaw, wait_law

Method: TypeAlias = Literal["pollaczek-khinchine", "exponential-service", "no-wait", "lindley-grid"]


@dataclass(frozen=True)
class Waits:
    """The steady state of one server, with the method that gave it and its error."""

    method: Method
    mean_wait: float  # before service
    error: float  # an estimate of the error in `mean_wait`; 0 for a formula
    wait_probability: float
    mean_sojourn: float
    mean_waiting: float  # the number of customers
    mean_in_system: float
    law: WaitLaw | None  # on a grid, as a check on any formula; None if no grid could hold it

    @property
    def exact(self) -> bool:
        """Whether a formula gave the answer, and not a grid."""
        return self.method != "lindley-grid"


def solve(queue: SingleServer) -> Waits:
    """The long-run waits. Fails if the load is 1 or more, or the mean wait is infinite."""
    require_finite_wait(queue)
    step = Step(queue.interarrival, queue.service)
    formula = _by_formula(queue, step)
    if formula is not None:
        (method, wait, waiting), error = formula, 0.0
        law = _checking_law(step, wait)
    else:
        method, law = "lindley-grid", wait_law(step)
        wait, error, waiting = law.mean, law.mean_error, 1 - law.no_wait
    _require_within_bounds(queue, wait, error)
    sojourn, gap = wait + queue.service.mean, queue.interarrival.mean
    return Waits(method, wait, error, waiting, sojourn, wait / gap, sojourn / gap, law)


def _by_formula(queue: SingleServer, step: Step) -> tuple[Method, float, float] | None:
    """The method, the mean wait and the chance to wait."""
    if is_exponential(queue.interarrival):
        return "pollaczek-khinchine", pollaczek_khinchine(queue), queue.load
    if step.reach[1] <= 0:
        return "no-wait", 0.0, 0.0
    if is_exponential(queue.service):
        return "exponential-service", *_with_exponential_service(queue)
    return None


def _with_exponential_service(queue: SingleServer) -> tuple[float, float]:
    """The mean wait and the chance to wait.

    An arrival finds a geometric number of customers: none with the chance p that solves
    1 - p = E[exp(-p * gap / mean service)].
    """
    gaps = atoms_of(queue.interarrival, 4000).moved(times=1 / queue.service.mean)

    def excess(empty: Floats) -> Floats:
        return 1 + gaps.weights @ np.expm1(-empty * gaps.points) / empty

    def excess_when_busy(empty: Floats) -> Floats:
        """The same, with the two terms that nearly cancel taken out."""
        x = empty * gaps.points
        series = x**2 / 2 * (1 - x / 3 + x**2 / 12 - x**3 / 60)
        curvature = np.where(x < 1e-3, series, np.expm1(-x) + x)
        return gaps.weights @ curvature / empty - queue.slack / queue.service.mean

    is_busy = queue.load > 0.9 and math.isfinite(queue.interarrival.variance)
    empty = float(crossing(excess_when_busy if is_busy else excess, 0.0, 1.0))
    if empty < (1e-25 if is_busy else 1e-15):
        raise SolverError("The queue is too close to unstable to be solved. Lower its load.")
    busy = float(gaps.weights @ np.exp(-empty * gaps.points))
    return queue.service.mean * busy / empty, busy


def _checking_law(step: Step, wait: float) -> WaitLaw | None:
    try:
        law = wait_law(step)
    except SolverError:
        return None
    if not abs(law.mean - wait) <= 10 * law.mean_error + 1e-4 * wait:
        raise SolverError(
            f"The formula gives a mean wait of {wait:.7g} and Lindley's equation {law.mean:.7g}, "
            "so no answer is given. Simulate the queue instead."
        )
    return law


def _require_within_bounds(queue: SingleServer, wait: float, error: float) -> None:
    """Kingman's bound above, and Marchal's (1978) below."""
    service = queue.service
    least = (service.variance - service.mean * (queue.interarrival.mean + queue.slack)) / (
        2 * queue.slack
    )
    margin = error + 1e-6 * wait
    if not least - margin <= wait <= kingman_bound(queue) + margin:
        raise SolverError(
            f"The mean wait came out as {wait:.7g}, outside its proved bounds, so no answer is "
            "given. Simulate the queue instead."
        )
