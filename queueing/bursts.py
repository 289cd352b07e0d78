"""Arrivals that come in bursts: exponential gaps whose mean follows a Markov chain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queueing import require
from queueing.errors import InputError
from queueing.numerics.arrays import Floats

__all__ = ["Bursts"]

MAX_STATES = 50


@dataclass(frozen=True)
class Bursts:
    """In state i a gap is exponential with the mean `mean_gaps[i]`.

    After each arrival the state becomes j with the chance `transitions[i][j]`. This is a Markovian
    arrival process, in the form that Okamura and Dohi (2009) fit. Fails unless every state leads
    to every other.
    """

    mean_gaps: Sequence[float]
    transitions: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        means = tuple(require.positive("mean_gaps", each) for each in self.mean_gaps)
        require.within_limit("states of bursts", len(means), MAX_STATES, "Merge some.")
        rows = [
            [require.probability("transitions", each) for each in row] for row in self.transitions
        ]
        if not means or len(rows) != len(means) or any(len(row) != len(means) for row in rows):
            raise InputError("transitions must have a row and a column for each of mean_gaps.")
        for number, row in enumerate(rows, start=1):
            if abs(sum(row) - 1) > 1e-6:
                raise InputError(f"row {number} of transitions sums to {sum(row):.8g}: give 1.")
        if not np.linalg.matrix_power((np.array(rows) > 0) + np.eye(len(means)), len(means)).all():
            raise InputError("transitions leaves some state for good, or never enters it. Link it.")
        object.__setattr__(self, "mean_gaps", means)
        object.__setattr__(self, "transitions", tuple(map(tuple, rows)))

    @cached_property
    def shares(self) -> Floats:
        """The share of the gaps that each state gives, in the long run."""
        chances, size = self._chances, len(self.mean_gaps)
        law = np.linalg.solve((np.eye(size) - chances + 1).T, np.ones(size))
        return np.maximum(law, 0) / np.maximum(law, 0).sum()

    @property
    def mean(self) -> float:
        """The mean gap."""
        return float(self.shares @ self.mean_gaps)

    def stream(self, generator: np.random.Generator) -> Callable[[int], Floats]:
        """A function that gives so many further gaps of one endless stream."""
        from queueing.markov.walks import walk  # it brings Numba

        cumulative, means = np.cumsum(self._chances, axis=1), np.array(self.mean_gaps)
        state = int(generator.choice(len(means), p=self.shares))

        def gaps(count: int) -> Floats:
            nonlocal state
            coins = generator.random((count, 2))
            states = walk(cumulative, state, coins[:, 0].copy())
            state = int(states[-1]) if count else state
            return -means[states] * np.log1p(-coins[:, 1])

        return gaps

    @property
    def _chances(self) -> Floats:
        chances = np.array(self.transitions)
        return chances / chances.sum(axis=1, keepdims=True)
