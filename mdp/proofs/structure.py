"""Is some optimal policy monotone in the state's coordinates: a threshold, or a switching curve?

The actions are ranked. A policy is monotone if, along each coordinate with the others fixed, its
rank only ever moves one way. A tie counts for either action, and a state with one action for any.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import permutations, product
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from mdp.model.process import Model
from mdp.solvers.solution import Solution
from queueing import InputError, require
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.numerics.compiled import kernel

MAX_COORDINATES = 8
_MOST_PERMUTED_ACTIONS = 4


@dataclass(frozen=True)
class Switch:
    """Two states, next to each other along one coordinate, where the action changes."""

    coordinate: int  # counted from 0
    before: Hashable
    action_before: Hashable
    after: Hashable  # the state whose coordinate is the greater
    action_after: Hashable


@dataclass(frozen=True, eq=False)
class Structure:
    is_monotone: bool  # a threshold, or in several coordinates a monotone switching curve
    monotone_along: tuple[int, ...]  # the coordinates along which it is so, each taken alone
    switches: Sequence[Switch] = field(repr=False)  # along the last coordinate that has any
    breaks: Sequence[Switch] = field(repr=False)  # switches that go the wrong way
    ties: Sequence[Hashable] = field(repr=False)  # the states with several optimal actions
    policy: Ints = field(repr=False)  # an optimal policy, as monotone as can be; as in Solution


def coordinates_of(model: Model) -> Floats | None:
    """A row for each state, if the states' names are numbers or tuples of numbers."""
    try:
        points = np.asarray(model.states)
    except ValueError:
        return None
    if points.dtype.kind not in "biuf" or points.ndim > 2 or not points.size:
        return None
    return points.astype(np.float64).reshape(len(points), -1)


def find_structure(
    solution: Solution,
    *,
    coordinates: ArrayLike | None = None,
    along: Sequence[int] | None = None,
    judged: ArrayLike | None = None,
) -> Structure:
    """Look for a monotone policy among the optimal ones.

    `coordinates` has a row for each state. By default these are the states' names, or, if those
    are not numbers or no two lie on a line, their order. `along` picks the coordinates that matter,
    counted from 0. `judged` is true for the states to look at: leave out those near the edge of a
    truncation. Actions named by numbers rank by them. Up to four other actions may rank in any
    order, and more rank as they are listed.
    """
    model = solution.model
    points = _points(model, coordinates)
    axes = _axes(along, points.shape[1])
    is_free = np.diff(model.first_choice) > 1
    if judged is not None:
        if np.shape(judged) != is_free.shape:
            raise InputError(f"judged has shape {np.shape(judged)}. Give a flag for each state.")
        is_free &= np.asarray(judged, dtype=np.bool_)
    search = _Search(solution, points, is_free)
    if coordinates is None and along is None and search.compares_nothing():
        search, axes = _Search(solution, _listed_order(model), is_free), [0]
    attempts, monotone_along = [], set()
    for ranks in _rankings(model):
        senses = []
        for axis in axes:
            breaks = {sense: search.attempt(ranks, {axis: sense}).count for sense in (1, -1)}
            fewest = min(breaks.values())
            senses.append([sense for sense in breaks if breaks[sense] == fewest])
            if not fewest:
                monotone_along.add(axis)
        for chosen in product(*senses):
            attempts.append(search.attempt(ranks, dict(zip(axes, chosen, strict=True))))
            if not attempts[-1].count:
                return search.structure(attempts[-1], axes, tuple(axes))
        attempts = [min(attempts, key=lambda attempt: attempt.count)]
    return search.structure(attempts[0], axes, tuple(sorted(monotone_along)))


def _listed_order(model: Model) -> Floats:
    return np.arange(len(model.states), dtype=np.float64)[:, None]


def _points(model: Model, coordinates: ArrayLike | None) -> Floats:
    if coordinates is None:
        points = coordinates_of(model)
        return _listed_order(model) if points is None else points
    points = np.asarray(coordinates, dtype=np.float64)
    if points.ndim not in (1, 2) or len(points) != len(model.states) or not points.size:
        raise InputError(f"coordinates has shape {points.shape}. Give a row for each state.")
    return points.reshape(len(points), -1)


def _axes(along: Sequence[int] | None, count: int) -> list[int]:
    axes = sorted({require.whole("along", a) for a in (range(count) if along is None else along)})
    if not axes or axes[-1] >= count:
        raise InputError(f"along is {along}: give some of the coordinates from 0 to {count - 1}.")
    require.within_limit("coordinates", len(axes), MAX_COORDINATES, "Pick some with along.")
    return axes


def _rankings(model: Model) -> Iterator[Ints]:
    """Each action's rank, for every order worth trying. An order stands for its reverse too."""
    count = len(model.actions)
    if all(isinstance(action, Real) for action in model.actions):
        yield np.argsort(np.argsort(np.array(model.actions)))
    elif count > _MOST_PERMUTED_ACTIONS:
        yield np.arange(count)
    else:
        yield from (np.array(r) for r in permutations(range(count)) if r[0] <= r[min(1, count - 1)])


@dataclass(frozen=True)
class _Attempt:
    choices: Ints  # by state
    clashes: Ints  # by state: the coordinate along which it breaks the order, or -1
    senses: dict[int, int]  # for each coordinate: 1 if the rank rises along it, -1 if it falls

    @property
    def count(self) -> int:
        return int((self.clashes >= 0).sum())


class _Search:
    """The states that have a choice, linked into lines along each coordinate."""

    def __init__(self, solution: Solution, points: Floats, is_free: Bools) -> None:
        self._solution, self._model, self._points = solution, solution.model, points
        self._states = np.flatnonzero(is_free)
        self._lines: dict[int, tuple[Ints, Ints]] = {}

    def _pairs(self, axis: int) -> tuple[Ints, Ints]:
        """Every two states that follow each other on a line along this coordinate."""
        if axis not in self._lines:
            points = self._points[self._states]
            others = np.delete(points, axis, axis=1)
            order = np.lexsort((points[:, axis], *others.T[::-1]))
            in_line = (others[order[1:]] == others[order[:-1]]).all(axis=1)
            states = self._states[order]
            self._lines[axis] = states[:-1][in_line], states[1:][in_line]
        return self._lines[axis]

    def compares_nothing(self) -> bool:
        """Whether there are several states, of which no two lie on a line."""
        lines = (self._pairs(axis)[0] for axis in range(self._points.shape[1]))
        return len(self._states) > 1 and not any(len(line) for line in lines)

    def attempt(self, ranks: Ints, senses: dict[int, int]) -> _Attempt:
        """The policy of lowest ranks that rises in these senses, wherever it can."""
        model = self._model
        previous = np.full(self._points.shape, -1)
        for axis, sense in senses.items():
            earlier, later = self._pairs(axis)[::sense]
            previous[later, axis] = earlier
        keys = [sense * self._points[self._states, axis] for axis, sense in senses.items()]
        choices = np.flatnonzero(self._solution.is_optimal)
        choices = choices[np.searchsorted(choices, model.first_choice[:-1])]
        clashes = np.full(len(choices), -1)
        _choose_lowest(
            self._states[np.lexsort(keys)],
            previous,
            model.first_choice,
            ranks[model.choice_action],
            self._solution.is_optimal,
            choices,
            clashes,
            np.zeros(len(choices), dtype=np.int64),
        )
        return _Attempt(choices, clashes, senses)

    def structure(self, attempt: _Attempt, axes: list[int], along: tuple[int, ...]) -> Structure:
        model = self._model
        policy = model.choice_action[attempt.choices]

        def listed(axis: int, marked: Bools) -> list[Switch]:
            return [
                Switch(
                    axis,
                    model.state(before),
                    model.actions[policy[before]],
                    model.state(after),
                    model.actions[policy[after]],
                )
                for before, after in np.transpose(self._pairs(axis))[marked]
            ]

        switches: list[Switch] = []
        breaks: list[Switch] = []
        for axis in reversed(axes):
            before, after = self._pairs(axis)
            switches = switches or listed(axis, policy[before] != policy[after])
            later = after if attempt.senses[axis] > 0 else before
            breaks += listed(axis, attempt.clashes[later] == axis)
        optimal_counts = np.bincount(model.choice_state, self._solution.is_optimal)
        ties = [model.state(state) for state in self._states[optimal_counts[self._states] > 1]]
        return Structure(not attempt.count, along, switches, breaks, ties, policy)


@kernel
def _choose_lowest(
    states: Ints,
    previous: Ints,
    first_choice: Ints,
    ranks: Ints,
    is_optimal: Bools,
    choices: Ints,
    clashes: Ints,
    levels: Ints,
) -> None:
    """Give each state in turn its lowest optimal rank that is no lower than those before it."""
    for state in states:
        needed, needed_by = 0, -1
        for axis in range(previous.shape[1]):
            if previous[state, axis] >= 0 and levels[previous[state, axis]] > needed:
                needed, needed_by = levels[previous[state, axis]], axis
        best = choices[state]
        for choice in range(first_choice[state], first_choice[state + 1]):
            if is_optimal[choice] and (
                ranks[best] < min(needed, ranks[choice]) or needed <= ranks[choice] < ranks[best]
            ):
                best = choice
        choices[state], levels[state] = best, ranks[best]
        if ranks[best] < needed:
            clashes[state] = needed_by
