"""The states of one queue, and the steps between them, as tables that serve many states at once."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from networks.methods.markov_chain.layout import Kind, Layout
from networks.methods.markov_chain.queue_rules import Rules, State
from queueing import LimitError
from queueing.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Steps:
    """All steps of one sort, in the order of the states that they leave."""

    sources: Ints
    targets: Ints
    weights: Floats  # rates for "finish", "phase" and "abandon"; otherwise chances
    # For "finish", the state if the customer is blocked instead. For "abandon", whether the last
    # in line of its priority is among those who may give up.
    asides: Ints
    size: int

    def from_(self, states: Ints) -> tuple[Ints, Ints]:
        """For each step out of each of these states: the state's place here, and the step's."""
        return spread(self._first[states], self._first[states + 1])

    @cached_property
    def is_possible(self) -> NDArray[np.bool_]:
        """In each state."""
        return np.diff(self._first) > 0

    @cached_property
    def _first(self) -> Ints:
        return np.searchsorted(self.sources, np.arange(self.size + 1))


def spread(firsts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """All the numbers of several ranges, each beside the place of its range."""
    counts = ends - firsts
    places = np.repeat(np.arange(len(counts)), counts)
    return places, np.arange(len(places)) + (ends - np.cumsum(counts))[places]


class QueueStates:
    """Every state of a queue that holds at most its cap of open customers. State 0 is empty."""

    def __init__(self, layout: Layout, number: int, caps: Sequence[int], most: int) -> None:
        self.rules = rules = Rules(layout, number, caps)
        self.states, self.places = [State()], {State(): 0}
        found: dict[tuple[str, Hashable], list[tuple[int, int, float, int]]] = defaultdict(list)
        orders = rules.least_states()
        for place, state in enumerate(self.states):
            if max(len(self.states), orders) > most:
                raise LimitError(
                    f'queue "{rules.queue.name}" alone has over {most:,} states. Give it less '
                    "room, or use simulate."
                )
            for label, following, weight, aside in rules.steps(state):
                other = aside if isinstance(aside, bool) else self._place(aside)
                found[label].append((place, self._place(following), weight, other))
        self.size = len(self.states)
        self.steps = {label: self._table(rows) for label, rows in found.items()}
        self.serving = self._by_kind(state.serving for state in self.states)
        self.waiting = self._by_kind(state.line for state in self.states)
        self.held = self._by_kind([(kind, 0, 1) for kind in state.held] for state in self.states)
        self.present = self.serving + self.waiting + self.held
        self.lengths: Ints = self.present.sum(axis=1)
        self.is_full = self.lengths >= (rules.queue.room or np.inf)

    def _place(self, state: State) -> int:
        if (place := self.places.setdefault(state, len(self.states))) == len(self.states):
            self.states.append(state)
        return place

    def _table(self, rows: list[tuple[int, int, float, int]]) -> Steps:
        sources, targets, weights, asides = map(np.array, zip(*rows, strict=True))
        return Steps(sources, targets, weights, asides.astype(np.int64), self.size)

    def _by_kind(self, states: Iterable[Iterable[tuple[Kind, int, int]]]) -> Ints:
        columns = {kind: column for column, kind in enumerate(self.rules.kinds)}
        counts = np.zeros((self.size, len(columns)), dtype=np.int64)
        for place, runs in enumerate(states):
            for kind, _, count in runs:
                counts[place, columns[kind]] += count
        return counts
