"""Prove which policy is optimal for the slow server, among all policies and with no cap."""

import sys
from dataclasses import dataclass, field

import numpy as np

from mdp.control.two_servers import (
    CERTIFICATE_GAP,
    SOLVER_TOLERANCE,
    Truncation,
    TwoServers,
    growing_caps,
    shared_queue,
)
from mdp.model.process import Model
from mdp.solvers.solution import Solution
from mdp.solving import solve
from queueing import SolverError
from queueing.station.slow_server import SlowServer

_ACTIONS = ("wait", "start fast", "start slow", "start both")


@dataclass(frozen=True, eq=False)
class SlowServerProof:
    """Whether a threshold is the best way to use a slow server, with bounds on the least cost."""

    is_threshold: bool  # whether a threshold policy takes an optimal action in every state judged
    optimal_threshold: int
    cost_bounds: tuple[float, float]  # on the least mean number in the unbounded system
    cap: int  # the truncation: states with up to half as many jobs are judged
    edge_probability: float
    solution: Solution = field(repr=False)  # truncated; states are (waiting, fast busy, slow busy)


def verify_slow_server(queue: SlowServer) -> SlowServerProof:
    """Solve the decision process in which either server may start, or wait, after any event.

    Its truncation gives the lower bound, and the threshold's exact cost the upper one. Fails if
    the two contradict each other, or name different thresholds.
    """
    threshold = queue.optimal_threshold()
    rounding = 8 * sys.float_info.epsilon * (threshold + 1 / (1 - queue.load))
    exact = queue.performance(threshold).mean_in_system
    high = exact * (1 + rounding)
    was_tight = False
    for cap in growing_caps(_first_cap(queue)):
        truncation = shared_queue(_system(queue), cap, _ACTIONS)
        solution = solve(truncation.model, method="policy-iteration", tolerance=SOLVER_TOLERANCE)
        # No job leaves sooner than the fast server could finish it, which at light load says more.
        low = max(solution.cost_bounds[0], queue.arrival_rate / queue.fast_rate * (1 - rounding))
        is_tight = exact - max(low, solution.cost_bounds[1]) <= CERTIFICATE_GAP / 2 * exact
        found = _optimal_thresholds(truncation, solution)
        if is_tight and (threshold in found or was_tight):
            break
        was_tight = is_tight
    # The edge can tip a tie between two neighbours either way.
    agree = any(abs(k - threshold) <= 1 and queue.loss(k) <= CERTIFICATE_GAP for k in found)
    if low > high or (found and not agree):
        raise SolverError(
            f"The decision process gives threshold {found} and a cost of at least {low:.12g}, but "
            f"the closed form gives threshold {threshold} and {exact:.12g}."
        )
    edge_probability = float(solution.occupancy()[truncation.at_edge].sum())
    return SlowServerProof(bool(found), threshold, (low, high), cap, edge_probability, solution)


def slow_server_model(queue: SlowServer) -> Model:
    """The decision process, cut off where that lowers its optimum by about a billionth or less."""
    return shared_queue(_system(queue), next(growing_caps(_first_cap(queue))), _ACTIONS).model


def _system(queue: SlowServer) -> TwoServers:
    return TwoServers(queue.arrival_rate, (queue.fast_rate, queue.slow_rate)).in_own_time()


def _first_cap(queue: SlowServer) -> int:
    return 2 * queue.optimal_threshold() + 24 + _system(queue).tail(1e-12)


def _optimal_thresholds(truncation: Truncation, solution: Solution) -> list[int]:
    """The thresholds whose action is optimal in every state that is judged."""
    model = truncation.model
    waiting, fast_busy, slow_busy = truncation.points[model.choice_state].T
    judged = truncation.judged[model.choice_state]
    starts_fast = (fast_busy == 0) & (waiting > 0)
    could_start = judged & solution.is_optimal & (fast_busy == 1) & (model.choice_action == 2)
    found = []
    for threshold in np.sort(waiting[could_start])[:2] - 1:
        starts_slow = (slow_busy == 0) & (waiting - starts_fast > threshold)
        taken = judged & (model.choice_action == starts_fast + 2 * starts_slow)
        if solution.is_optimal[taken].all():
            found.append(int(threshold))
    return found
