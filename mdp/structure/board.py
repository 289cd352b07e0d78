"""What a verdict is about: states at their coordinates, and the options that are optimal there."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mdp.model.process import Model
from queueing.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Rule:
    """A policy in a few words and numbers. The manual lists each `kind`, with its `parameters`."""

    kind: str
    text: str  # goes on from "The optimal policy is"
    parameters: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Found:
    rule: Rule
    choices: Ints  # by state: an optimal policy that follows the rule


@dataclass(frozen=True, eq=False)
class Board:
    """An *option* is an action, or the part of it that is being judged."""

    model: Model
    points: Floats  # by state
    names: Sequence[str]  # of the coordinates
    axes: Sequence[int]  # the coordinates along which a policy should be monotone
    options: Sequence[Hashable]
    option: Ints  # by choice
    allowed: Bools  # by choice: whether the policy may take it
    judged: Bools  # by state

    @cached_property
    def is_free(self) -> Bools:
        """The judged states that offer more than one option."""
        return self.judged & self._differ(self.option)

    @cached_property
    def is_tied(self) -> Bools:
        first = self.option[self.first_allowed][self.model.choice_state]
        return self.judged & self._differ(np.where(self.allowed, self.option, first))

    @cached_property
    def first_allowed(self) -> Ints:
        choices = np.flatnonzero(self.allowed)
        return choices[np.searchsorted(choices, self.model.first_choice[:-1])]

    def _differ(self, options: Ints) -> Bools:
        firsts = self.model.first_choice[:-1]
        differ: Bools = np.minimum.reduceat(options, firsts) < np.maximum.reduceat(options, firsts)
        return differ

    def having(self, marked: Bools) -> Bools:
        """The states with an allowed choice among those marked."""
        states = np.zeros(len(self.points), dtype=np.bool_)
        states[self.model.choice_state[marked & self.allowed]] = True
        return states

    def preferring(self, marked: Bools, choices: Ints) -> Ints:
        """`choices`, changed to a marked choice in each judged state that allows one."""
        preferred = np.flatnonzero(marked & self.allowed & self.judged[self.model.choice_state])
        changed = choices.copy()
        changed[self.model.choice_state[preferred]] = preferred
        return changed

    def used(self, choices: Ints) -> Ints:
        """The options that a policy takes where it is free to."""
        return np.flatnonzero(np.bincount(self.option[choices[self.is_free]]))

    def pairs(self, axis: int) -> tuple[Ints, Ints]:
        """Every two free states that follow each other on a line along this coordinate."""
        if axis not in self._lines:
            states = np.flatnonzero(self.is_free)
            points = self.points[states]
            others = np.delete(points, axis, axis=1)
            order = np.lexsort((points[:, axis], *others.T[::-1]))
            in_line = (others[order[1:]] == others[order[:-1]]).all(axis=1)
            self._lines[axis] = states[order][:-1][in_line], states[order][1:][in_line]
        return self._lines[axis]

    @cached_property
    def _lines(self) -> dict[int, tuple[Ints, Ints]]:
        return {}


def plain(value: float) -> float:
    """A coordinate as a result gives it: whole, if it is."""
    return int(value) if float(value).is_integer() else float(value)
