"""Where the queues are cut short, how much that matters under a policy, and how far to go next."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from networks.control.process import Process
from networks.methods.markov_chain.layout import Layout
from networks.methods.markov_chain.space import Space
from networks.model.parts import UNLIMITED
from queueing import LimitError
from queueing.markov import large_chains
from queueing.numerics.arrays import Bools, Floats, Ints

MAX_STATES = 300_000
_LEAST_GROWTH, _MOST_GROWTH = 1.25, 3


def space_of(layout: Layout, caps: Sequence[int]) -> Space:
    """Fails at once, with the count, past the limit on states."""
    try:
        return Space(layout, caps, MAX_STATES)
    except LimitError as error:
        remedy = "Verify a part of the network, or give its queues a small room."
        if any(
            len({kind.customer_class for kind in views}) > 1 and queue.discipline == "fcfs"
            for queue, views in zip(layout.network.queues, layout.views, strict=True)
        ):
            remedy += (
                " A line of several classes has a state for each order: list its queue in "
                "control.scheduling."
            )
        raise LimitError(f"{str(error).rpartition('. ')[0]}. {remedy}") from None


def law_under(process: Process, choices: Ints) -> Floats:
    """The share of time in each state, if these choices are taken, one for each."""
    rates = process.rates[choices]
    rates = sparse.csr_array(rates - sparse.diags_array(rates.diagonal()))
    rates.eliminate_zeros()
    _, labels = connected_components(rates, connection="strong")
    links, reached = rates.tocoo(), breadth_first_order(rates, 0, return_predecessors=False)
    passing = labels[links.row[labels[links.row] != labels[links.col]]]
    # An optimal policy costs the same in each of its closed classes, so the nearest will do.
    states = np.flatnonzero(labels == labels[reached[~np.isin(labels[reached], passing)][0]])
    law = np.zeros(len(choices))
    law[states] = large_chains.steady_law(rates[states][:, states])[0]
    return law


class Edge:
    """The queues of a process that are cut short of their room."""

    def __init__(self, process: Process) -> None:
        self.space, self._size = process.space, len(process.states)
        self.lengths: dict[int, Ints] = {}  # of each such queue: its open customers, by state
        for number, states in enumerate(self.space.queues):
            rules = states.rules
            if rules.cap not in (0, rules.queue.room):
                is_open = np.array([rules.group[kind] is None for kind in rules.kinds])
                digits = self.space.digits(number)[process.states]
                self.lengths[number] = states.present[:, is_open].sum(axis=1)[digits]

    @property
    def caps(self) -> dict[str, int]:
        names = self.space.layout.network.queue_names
        return {names[number]: self.space.caps[number] for number in self.lengths}

    @property
    def is_far(self) -> Bools:
        """The states in which no queue is past half its cap."""
        is_far = np.ones(self._size, dtype=np.bool_)
        for number, lengths in self.lengths.items():
            is_far &= lengths <= self.space.caps[number] // 2
        return is_far

    def probability(self, law: Floats) -> float:
        """That some queue is at its cap."""
        at_cap = [lengths == self.space.caps[number] for number, lengths in self.lengths.items()]
        return float(law[np.any(at_cap, axis=0)].sum()) if at_cap else 0.0

    def needed(self, law: Floats, rarity: float) -> list[int]:
        """Caps that hold with about this probability, and whose halves are seldom passed."""
        caps = list(self.space.caps)
        for number, lengths in self.lengths.items():
            cap = caps[number]
            tail = np.bincount(lengths, law, cap + 1)[::-1].cumsum()[::-1]
            if tail[cap] > rarity:
                decay = (tail[cap - 1] / tail[cap // 2]) ** (1 / (cap - 1 - cap // 2))
                more = math.log(rarity / 4 / tail[cap]) / math.log(min(decay, 0.999))
                caps[number] = self._grown(number, 1 + more / cap)
            elif tail[cap // 2 + 1] > 10 * math.sqrt(rarity):
                caps[number] = self._grown(number, 1.5)
        return caps

    def widened(self, factor: float = _LEAST_GROWTH) -> list[int]:
        caps = enumerate(self.space.caps)
        return [self._grown(at, factor) if at in self.lengths else cap for at, cap in caps]

    def _grown(self, number: int, factor: float) -> int:
        cap = math.ceil(self.space.caps[number] * min(max(factor, _LEAST_GROWTH), _MOST_GROWTH))
        return min(cap, self.space.layout.network.queues[number].room or UNLIMITED)
