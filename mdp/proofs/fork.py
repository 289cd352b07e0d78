"""Bound a fork's least mean delay over all policies, and judge constant biases against it.

Elhafsi, Molle and Manjunath (2007) state that a constant bias is optimal. With separate queues the
optimum is in general a switching curve, whose bias shrinks as the queues grow.
"""

import sys
from dataclasses import dataclass, field

import numpy as np

from mdp.control.two_servers import (
    CERTIFICATE_GAP,
    SOLVER_TOLERANCE,
    Truncation,
    TwoServers,
    growing_caps,
    separate_queues,
    shared_queue,
)
from mdp.solvers.solution import Solution
from mdp.solving import solve
from mdp.structure.finding import Structure, find_structure
from queueing import InputError, SolverError, require
from queueing.fork import Fork, ForkSolution, best_setting
from queueing.numerics.arrays import Ints

_LEAST_LOAD = 1e-100


@dataclass(frozen=True, eq=False)
class ForkProof:
    """Bounds on a fork's least mean delay over all policies, and the optimum's shape."""

    delay_bounds: tuple[float, float]  # on the least mean delay of the unbounded fork
    best: ForkSolution  # the best constant whole bias, solved exactly
    structure: Structure  # of the optimal policy, in the states judged
    # With separate queues and a monotone optimum: for each q1, link 1 is taken if q2 - q1 is more.
    switching_curve: Ints | None = field(repr=False)
    cap: int  # the truncation: states with up to half as many packets are judged
    edge_probability: float
    # Truncated. States are (q1, q2), or for a shared queue (waiting, link 1 busy, link 2 busy).
    solution: Solution = field(repr=False)

    @property
    def best_bias(self) -> int:
        """The constant whole bias with the least mean delay."""
        return int(self.best.fork.bias)

    @property
    def is_threshold(self) -> bool:
        """Whether the best constant bias is optimal, to nine digits of the delay."""
        return not self.refutes(self.best)

    @property
    def optimal_delay(self) -> float:
        """The least mean delay over all policies, to within `delay_bounds`."""
        low, high = self.delay_bounds
        return min(self.best.mean_delay, high) if self.is_threshold else (low + high) / 2

    def refutes(self, policy: ForkSolution) -> bool:
        """Whether some policy is proved to beat this one by over a billionth of the delay."""
        return policy.mean_delay * (1 - policy.error) > self.delay_bounds[1] * (1 + CERTIFICATE_GAP)

    def loss(self, policy: ForkSolution) -> float:
        """The relative excess of this policy's mean delay over the optimum's."""
        return max(policy.mean_delay / self.optimal_delay - 1, 0.0)


def verify_fork(
    arrival_rate: float,
    service_rates: tuple[float, float],
    *,
    delay: float = 0.0,
    shared: bool = False,
) -> ForkProof:
    """Solve the decision process in which each packet may take either link.

    A packet on link 1 meets a further `delay`. The policies compared see the numbers of packets,
    but not their sizes. With a `shared` queue, either link may also be left idle.
    """
    arrival_rate = require.positive("arrival_rate", arrival_rate)
    fork = Fork(service_rates, queues="shared" if shared else "separate")
    best = best_setting(arrival_rate, fork, delay=delay)
    system = TwoServers(arrival_rate, fork.service_rates, delay).in_own_time()
    if system.load < _LEAST_LOAD or system.delay > 1 / _LEAST_LOAD:
        raise InputError(
            f"arrival_rate, service_rates and delay are over {1 / _LEAST_LOAD:g} times apart. "
            "Give them in the same unit of time."
        )
    rounding = best.error + 16 * sys.float_info.epsilon
    # Costs are mean delays times the arrival rate, which have no unit.
    constant = best.mean_delay * arrival_rate * (1 + rounding)
    first_rate, second_rate = system.service_rates
    alone = system.arrival_rate * min(1 / first_rate + system.delay, 1 / second_rate)
    was_tight = False
    for cap in growing_caps(_first_cap(system, best.fork.bias, constant)):
        truncation = (shared_queue if shared else separate_queues)(system, cap)
        solution = solve(truncation.model, method="policy-iteration", tolerance=SOLVER_TOLERANCE)
        low = max(solution.cost_bounds[0], alone)
        reached = max(low, solution.cost_bounds[1])
        high = constant
        if high > reached * (1 + SOLVER_TOLERANCE):
            high = min(high, truncation.unbounded_ceiling(solution))
        structure = find_structure(
            solution, along=[0] if shared else None, judged=truncation.judged, all_states=True
        )
        is_tight = high <= reached * (1 + CERTIFICATE_GAP / 2) + rounding * high
        if is_tight and (structure.is_monotone or was_tight):
            break
        was_tight = is_tight
    bounds = low * (1 - rounding) / arrival_rate, high * (1 + rounding) / arrival_rate
    if bounds[0] > bounds[1]:
        raise SolverError(
            f"The decision process gives a mean delay of at least {bounds[0]:.12g}, but bias "
            f"{best.fork.bias:g}, solved exactly, gives {best.mean_delay:.12g}."
        )
    edge_probability = float(solution.occupancy()[truncation.at_edge].sum())
    has_curve = structure.is_monotone and not shared
    curve = _switching_curve(truncation, solution, int(best.fork.bias)) if has_curve else None
    return ForkProof(bounds, best, structure, curve, cap, edge_probability, solution)


def _switching_curve(truncation: Truncation, solution: Solution, bias: int) -> Ints:
    """The optimal bias for each q1 that is judged.

    Far out the two links tie over a widening band, so the bias changes only when it has to.
    """
    top = truncation.cap // 2
    q1, q2 = truncation.points[truncation.judged].T
    may_take_1, may_take_2 = solution.is_optimal.reshape(-1, 2)[truncation.judged].T
    least, most = np.full(top + 1, -truncation.cap), np.full(top + 1, truncation.cap)
    np.maximum.at(least, q1[~may_take_1], (q2 - q1)[~may_take_1])
    np.minimum.at(most, q1[~may_take_2], (q2 - q1 - 1)[~may_take_2])
    curve = np.empty(top + 1, dtype=np.int64)
    for length in range(top + 1):
        curve[length] = bias = min(max(bias, least[length]), most[length])
    return curve


def _first_cap(system: TwoServers, bias: float, cost: float) -> float:
    """A cap that is so rarely reached that emptying the system from it adds next to nothing."""
    # Under a cap below the optimal cost, it pays to stay at the cap and drop every arrival.
    least = 2 * abs(bias) + 24
    guess = least + system.tail(1e-12)
    flow = system.arrival_rate * (1 - system.load)
    rarity = CERTIFICATE_GAP / 10 * cost / (flow * system.emptying_cost(int(guess)))
    return max(least + system.tail(rarity), 2 * cost + guess / 2)
