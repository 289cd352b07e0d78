"""The true long run, in which the server idles whenever the wait would fall below 0."""

from dataclasses import dataclass

import numpy as np

from queueing.errors import SolverError
from queueing.single_server import SingleServer, WaitLaw
from queueing.single_server.atoms import Atoms, atoms_of
from queueing.single_server.step import Step
from queueing.single_server.wait_law import wait_law
from queueing.wait_dependent.policies import Policy, settled_step

_ATOMS = 700


@dataclass(frozen=True)
class Solution:
    """Service times are used as the rule gives them, even where they are negative."""

    wait: WaitLaw
    departure_gap_variance: float | None  # None if the wait's variance is infinite
    departure_gap_variance_error: float
    negative_service_share: float  # to about three decimals


def solve(queue: SingleServer, policy: Policy) -> Solution:
    """Solve the chain of waits on a grid. Fails if it is unstable or its mean wait is infinite."""
    step = settled_step(queue, policy)
    wait = wait_law(step)
    _require_time_to_add_up(step, wait)
    return Solution(wait, *_gap_variance(step, wait), _negative_share(step, wait))


def _require_time_to_add_up(step: Step, wait: WaitLaw) -> None:
    """Per customer, service and idle time together fill the gap between arrivals."""
    gain = float(np.dot(step.probabilities, step.gains))
    missing = gain * wait.mean - step.drift - wait.mean_idle
    scale = abs(step.drift) + abs(gain) * wait.mean + step.noise**0.5
    if not abs(missing) <= 1e-6 * scale + 10 * abs(gain) * wait.mean_error:
        raise SolverError(
            f"Service and idle time miss the mean gap between arrivals by {missing:.1e}, so no "
            "answer is given. Simulate instead."
        )


def _gap_variance(step: Step, wait: WaitLaw) -> tuple[float | None, float]:
    """The variance and its error. A gap is an idle time and a service, which the waits fix."""
    if wait.variance is None:
        return None, 0.0
    chances, gains = np.array(step.probabilities), np.array(step.gains)
    gain = chances @ gains
    gain_variance = chances @ (gains - gain) ** 2
    damping = 2 * chances @ (gains * (1 - gains))
    inputs = step.service.variance + (1 - step.gap_weight) ** 2 * step.interarrival.variance
    variance = (
        inputs
        + step.noise
        - damping * wait.variance
        + 2 * gain_variance * wait.mean**2
        - 2 * (1 - gain) * wait.mean_idle * wait.mean
    )
    idling = wait.mean_idle + abs(gain) * wait.mean if wait.mean_idle else 0.0
    by_mean = 4 * gain_variance * wait.mean + 2 * abs(1 - gain) * idling
    error = abs(damping) * wait.variance_error + by_mean * wait.mean_error
    return max(float(variance), 0.0), float(error)


def _negative_share(step: Step, wait: WaitLaw) -> float:
    """The chance that gain * W exceeds what the service time would be with no wait."""
    service, gaps = (_few(atoms_of(law, _ATOMS)) for law in (step.service, step.interarrival))
    unhurried = service + gaps.moved(times=1 - step.gap_weight, plus=step.offset)
    times, share = unhurried.points, 0.0
    for gain, chance in zip(step.gains, step.probabilities, strict=True):
        if gain > 0:
            negative = wait.tail(times / gain)
        else:
            negative = np.where(times < 0, 1 - wait.tail(times / gain) if gain else 1.0, 0.0)
        share += chance * float(unhurried.weights @ negative)
    return round(min(share, 1.0), 12)


def _few(atoms: Atoms) -> Atoms:
    """Merge neighbours, where a long sample would make too many pairs."""
    if len(atoms.points) <= 2 * _ATOMS:
        return atoms
    atoms = atoms.merged()
    points, weights = atoms.points, atoms.weights
    groups = (np.cumsum(weights) * _ATOMS).astype(np.int64)
    totals, sums = np.bincount(groups, weights), np.bincount(groups, weights * points)
    return Atoms(sums[totals > 0] / totals[totals > 0], totals[totals > 0].astype(float))
