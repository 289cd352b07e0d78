"""Two servers' decision processes, cut off at a cap on the jobs present.

An arrival at the cap is dropped at no cost. The truncated system can copy any policy of the
unbounded one with fewer jobs, so its lower bound is a lower bound for the unbounded queue too.
The cost is the number of jobs present, plus `delay` for each job that server 1 takes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from mdp.model.bellman import Discount, Equations
from mdp.model.process import Model
from mdp.solvers.solution import Solution, occupancy
from queueing import require
from queueing.numerics.arrays import Bools, Floats, Ints

MAX_TRUNCATED_STATES = 2_000_000
CERTIFICATE_GAP = 1e-9  # relative: the cap grows until the bounds are this close
SOLVER_TOLERANCE = 1e-10

LINKS = ("link 1", "link 2")
STARTS = ("wait", "start 1", "start 2", "start both")  # bit 0 starts server 1, bit 1 server 2


@dataclass(frozen=True)
class TwoServers:
    arrival_rate: float
    service_rates: tuple[float, float]
    delay: float = 0.0

    @property
    def load(self) -> float:
        return self.arrival_rate / sum(self.service_rates)

    def in_own_time(self) -> "TwoServers":
        """The same system with rates near 1, scaled by a power of two so that nothing rounds."""
        exponent = math.frexp(max(self.service_rates))[1] - 1
        first, second = (math.ldexp(rate, -exponent) for rate in self.service_rates)
        return TwoServers(
            math.ldexp(self.arrival_rate, -exponent), (first, second), self.delay * 2.0**exponent
        )

    def tail(self, probability: float) -> int:
        """The further jobs over which a long queue's probability falls by this factor."""
        return math.ceil(math.log(probability) / math.log(max(self.load, 1e-3)))

    def emptying_cost(self, jobs: int) -> float:
        """More than it can cost to go from `jobs` jobs to none, by splitting at random.

        Each job goes to a server in proportion to its rate, which makes two M/M/1 queues. The cost
        is their relative value, at most that of all the jobs at the slower server, plus their
        average cost for the time that it takes. That time is at most the time for each to empty
        once, divided by the probability that both are empty.
        """
        idle = 1 - self.load
        spare = min(self.service_rates) * idle
        average = 2 * self.load / idle + self.arrival_rate * self.delay
        return jobs * ((jobs + 1) / 2 + average / idle**2) / spare + (jobs + 1) * self.delay


@dataclass(frozen=True)
class Truncation:
    system: TwoServers
    cap: int
    model: Model
    points: Ints  # a row of coordinates for each state, which sum to the jobs present

    @property
    def at_edge(self) -> Bools:
        return self.points.sum(axis=1) == self.cap

    @property
    def judged(self) -> Bools:
        """The states far enough from the edge, where free drops distort the policy."""
        return self.points.sum(axis=1) <= self.cap // 2

    def unbounded_ceiling(self, solution: Solution) -> float:
        """A cost that some policy of the unbounded system is sure to keep within.

        That policy follows the solution until a job arrives at the cap, then empties the system
        and starts again. Leaving out the time that emptying takes can only raise the average.
        """
        edge = np.flatnonzero(self.at_edge[self.model.choice_state])
        restarts = sparse.csr_array(
            (np.full(len(edge), self.system.arrival_rate), (edge, np.zeros_like(edge))),
            shape=self.model.transitions.shape,
        )
        restarting = replace(self.model, transitions=self.model.transitions + restarts)
        times = occupancy(Equations(restarting, Discount()), solution.shares)
        restart_rate = self.system.arrival_rate * times[self.at_edge].sum()
        surcharge = self.system.emptying_cost(self.cap + 1) - min(solution.values.min(), 0.0)
        return solution.cost_bounds[1] + 1.01 * float(restart_rate * surcharge)


def growing_caps(first: float) -> Iterator[int]:
    """Caps to try. They end when a truncation refuses one as past the limit."""
    cap = math.ceil(min(first, 1e15))
    while True:
        yield cap
        cap += cap // 2


def separate_queues(system: TwoServers, cap: int) -> Truncation:
    """The state is (q1, q2), and the action is the link that the next arrival takes."""
    _require_size((cap + 1) * (cap + 2) / 2)
    first, beyond = np.triu_indices(cap + 1)
    second = beyond - first
    number = np.arange(len(first))
    state, link = np.repeat(number, 2), np.tile([0, 1], len(number))
    q1, q2 = first[state], second[state]
    arriving = system.arrival_rate * (q1 + q2 < cap)
    row = cap + 1 - q1  # how many states have this q1
    moves: list[tuple[Ints, Any]] = [
        (np.where(link == 0, state + row, state + 1), arriving),
        (state - row - 1, system.service_rates[0] * (q1 > 0)),
        (state - 1, system.service_rates[1] * (q2 > 0)),
    ]
    costs = q1 + q2 + arriving * system.delay * (link == 0)
    points = np.column_stack((first, second))
    model = Model(points, LINKS, state, link, _matrix(moves, len(number)), costs, continuous=True)
    return Truncation(system, cap, model, points)


def shared_queue(system: TwoServers, cap: int, actions: tuple[str, ...] = STARTS) -> Truncation:
    """The state is (waiting, 1 busy, 2 busy) just after an event, and any free server may start.

    Starting takes no time, so a choice has the rates of the state that it leads to.
    """
    _require_size(4 * cap)
    grid = np.indices((cap + 1, 2, 2)).reshape(3, -1).T
    is_state = grid.sum(axis=1) <= cap
    points, numbers = grid[is_state], np.cumsum(is_state) - 1
    starts = np.array([(0, 0, 0), (-1, 1, 0), (-1, 0, 1), (-2, 1, 1)])
    after = points[:, None, :] + starts
    state, action = np.nonzero((after[..., 0] >= 0) & (after[..., 1:] <= 1).all(axis=2))
    waiting, first_busy, second_busy = after[state, action].T
    cell, jobs = 4 * waiting + 2 * first_busy + second_busy, waiting + first_busy + second_busy
    moves: list[tuple[Ints, Any]] = [
        (numbers.take(cell + 4, mode="clip"), system.arrival_rate * (jobs < cap)),
        (numbers[cell - 2], system.service_rates[0] * first_busy),
        (numbers[cell - 1], system.service_rates[1] * second_busy),
    ]
    # Starting server 1 is paid for once, which is a rate of one payment for each stay.
    costs = jobs + system.delay * (action % 2) * sum(rates for _, rates in moves)
    model = Model(
        points, actions, state, action, _matrix(moves, len(points)), costs, continuous=True
    )
    return Truncation(system, cap, model, points)


def _matrix(moves: list[tuple[Ints, Floats]], size: int) -> sparse.csr_array:
    """The transitions, from each kind of event's next state and rate by choice."""
    targets, rates = (np.column_stack(columns) for columns in zip(*moves, strict=True))
    happens = rates > 0
    row_ends = np.concatenate(([0], np.cumsum(happens.sum(axis=1))))
    return sparse.csr_array((rates[happens], targets[happens], row_ends), shape=(len(rates), size))


def _require_size(states: float) -> None:
    require.within_limit(
        "states needed for a proof",
        states,
        MAX_TRUNCATED_STATES,
        "The load, the delay or the ratio of the rates is too high to verify. "
        "solve still gives the best threshold and its exact cost.",
    )
