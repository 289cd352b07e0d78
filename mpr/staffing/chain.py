"""A plan without shifts: a price on lateness turns the tables into a shortest path.

At any price the path's length is a lower bound (Lagrangian relaxation), and the path is a plan to
start from. Branch and bound, with true replays, then closes the gap if it can do so quickly.
"""

import math

import numpy as np

from mpr.staffing.stretches import LiveReplay
from mpr.staffing.tables import Tables
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel

_BISECTIONS = 24
_ROUNDING = 1e-6
_MOST_BRANCHED_SLOTS = 200
_BRANCHING_EFFORT = 10_000_000  # in jobs replayed
_JOBS_PER_NODE = 400  # what a node costs apart from its replay


class Chain:
    def __init__(self, tables: Tables, replay: LiveReplay) -> None:
        self._tables, self._replay, self._budget = tables, replay, replay.log.budget
        self._costs = tables.fewest.astype(float)
        self._range = 1e-3 / len(replay.log.arrivals), float(tables.fewest[:, -1].sum()) + 1
        self.bound, self._price = self._best_bound()

    def first_plan(self) -> Ints:
        """The path at the least price whose replay has few enough late; failing that, the best."""
        # Many slots would flip at one price, so their costs are set slightly apart.
        costs = self._costs * (1 + np.linspace(0, 1e-2, len(self._costs))[:, None])
        low, high = self._range
        for _ in range(_BISECTIONS):
            price = math.sqrt(low * high)
            self._replay.set_all(self._servers(self._path(costs, price)[1]))
            low, high = (low, price) if self._replay.late <= self._budget else (price, high)
        return self._servers(self._path(costs, high)[1])

    def branch(self, best: Ints) -> Ints:
        """A plan at least as cheap. If the search ends within its effort, `bound` is its cost."""
        tables, replay, slots = self._tables, self._replay, len(best)
        if best.sum() <= self.bound or slots > _MOST_BRANCHED_SLOTS:
            return best
        prices = self._price * np.array([1e-9, 0.25, 0.5, 1, 2, 4, 16])
        ahead = np.stack([self._path(self._costs, price)[0] for price in prices], axis=-1)
        nodes = _BRANCHING_EFFORT // (len(replay.log.arrivals) // slots + _JOBS_PER_NODE)
        rest = np.append(np.cumsum(tables.fewest[::-1, 0])[::-1], 0).tolist()
        ceiling = int(best.sum())

        def bound_with(place: int, cost: int, grade: int, late: float) -> float:
            return cost + (ahead[place + 1, grade] + prices * (late - self._budget)).max()

        def visit(place: int, spent: int, before: int) -> None:
            nonlocal best, ceiling, nodes
            slot, late, children = int(tables.order[place]), replay.late, []
            for servers in range(tables.fewest[place, 0], ceiling - spent - rest[place + 1]):
                grade = tables.grade_of(place, servers)
                least_late = late + tables.late[place, before, grade]
                bound = bound_with(place, spent + servers, grade, least_late)
                if bound <= ceiling - 1 + _ROUNDING:
                    children.append((bound, servers, grade))
                elif servers >= tables.fewest[place, -1]:
                    break
            for _, servers, grade in sorted(children):
                if (nodes := nodes - 1) < 0:
                    break
                replay.set(slot, servers)
                bound = bound_with(place, spent + servers, grade, replay.late)
                if replay.fault or bound > ceiling - 1 + _ROUNDING:
                    continue
                if place + 1 < slots:
                    visit(place + 1, spent + servers, grade)
                else:
                    best, ceiling = replay.servers.copy(), spent + servers
            replay.set(slot, replay.unlimited)

        replay.set_all(replay.unlimited)
        visit(0, 0, 0)
        if nodes >= 0:
            self.bound = ceiling
        return best

    def _best_bound(self) -> tuple[int, float]:
        places, (low, high), best = np.arange(len(self._costs)), self._range, (0.0, 1.0)
        for _ in range(_BISECTIONS):
            price = math.sqrt(low * high)
            ahead, grades = self._path(self._costs, price)
            best = max(best, (ahead[0, 0] - price * self._budget, price))
            late = self._tables.late[places, np.roll(grades, 1), grades].sum()
            low, high = (low, price) if late <= self._budget else (price, high)
        return math.ceil(best[0] - _ROUNDING), best[1]

    def _path(self, costs: Floats, price: float) -> tuple[Floats, Ints]:
        """The least cost from each place on, by the grade before it; and the best grades."""
        ahead = np.zeros((len(costs) + 1, costs.shape[1]))
        choices, grades = np.zeros(costs.shape, np.int64), np.zeros(len(costs), np.int64)
        _shortest_path(costs, self._tables.late, price, ahead, choices, grades)
        return ahead, grades

    def _servers(self, grades: Ints) -> Ints:
        servers = np.empty_like(grades)
        servers[self._tables.order] = self._tables.fewest[np.arange(len(grades)), grades]
        return servers


@kernel
def _shortest_path(
    costs: Floats, late: Floats, price: float, ahead: Floats, choices: Ints, grades: Ints
) -> None:
    places, width = costs.shape
    for place in range(places - 1, -1, -1):
        for before in range(width):
            ahead[place, before] = np.inf
            for grade in range(width):
                length = costs[place, grade] + ahead[place + 1, grade]
                length += price * late[place, before, grade]
                if length < ahead[place, before]:
                    ahead[place, before], choices[place, before] = length, grade
    for place in range(places):
        grades[place] = choices[place, grades[place - 1] if place else 0]
