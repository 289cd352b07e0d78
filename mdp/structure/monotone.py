"""Is some optimal policy monotone in the state's coordinates: a threshold, or a switching curve?

The options are ranked. A policy is monotone if, along each coordinate with the others fixed, its
rank only ever moves one way. A tie counts for either option, and a state with one option for any.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np

from mdp.structure.board import Board
from queueing.numerics.arrays import Bools, Ints
from queueing.numerics.compiled import kernel


@dataclass(frozen=True)
class Attempt:
    ranks: Ints  # by option
    senses: dict[int, int]  # for each coordinate: 1 if the rank rises along it, -1 if it falls
    choices: Ints  # by state
    clashes: Ints  # by state: the coordinate along which it breaks the order, or -1

    @property
    def count(self) -> int:
        return int((self.clashes >= 0).sum())


def most_monotone(board: Board, rankings: Iterable[Ints]) -> tuple[Attempt, tuple[int, ...]]:
    """The policy with fewest breaks, and the coordinates along which, alone, one has none."""
    attempts, monotone_along = [], set()
    for ranks in rankings:
        senses = []
        for axis in board.axes:
            breaks = {sense: _attempt(board, ranks, {axis: sense}).count for sense in (1, -1)}
            fewest = min(breaks.values())
            senses.append([sense for sense in breaks if breaks[sense] == fewest])
            if not fewest:
                monotone_along.add(axis)
        for chosen in product(*senses):
            attempts.append(_attempt(board, ranks, dict(zip(board.axes, chosen, strict=True))))
            if not attempts[-1].count:
                return attempts[-1], tuple(board.axes)
        attempts = [min(attempts, key=lambda attempt: attempt.count)]
    return attempts[0], tuple(sorted(monotone_along))


def _attempt(board: Board, ranks: Ints, senses: dict[int, int]) -> Attempt:
    """The policy of lowest ranks that rises in these senses, wherever it can."""
    states = np.flatnonzero(board.is_free)
    previous = np.full(board.points.shape, -1)
    for axis, sense in senses.items():
        earlier, later = board.pairs(axis)[::sense]
        previous[later, axis] = earlier
    keys = [sense * board.points[states, axis] for axis, sense in senses.items()]
    choices = board.first_allowed.copy()
    clashes = np.full(len(choices), -1)
    _choose_lowest(
        states[np.lexsort(keys)],
        previous,
        board.model.first_choice,
        ranks[board.option],
        board.allowed,
        choices,
        clashes,
        np.zeros(len(choices), dtype=np.int64),
    )
    return Attempt(ranks, senses, choices, clashes)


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
