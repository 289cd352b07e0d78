"""The states of a whole network: counted first, and then numbered.

A state is one state of each *part*: each queue, each node that takes turns, and each source whose
gaps have phases. Its *code* is the number that has those for digits. The parts must agree on some
*totals*: each fixed population, the one tagged customer, and who is blocked where.
"""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from networks.methods.markov_chain.layout import Layout
from networks.methods.markov_chain.phases import arrival_phases
from networks.methods.markov_chain.queue_states import QueueStates, spread
from networks.model.policies import InTurn
from queueing import LimitError
from queueing.numerics.arrays import Ints

# A queue's states are listed in Python, which is this much slower than the work on all the rest.
_LISTING_COST = 5
_MOST_PAIRS = 30_000_000
_REMEDY = "Give the queues less room, or use simulate."


class Space:
    """The states in which no queue holds more than its cap of open customers.

    `count` is known at once, and nothing of that size is made until `codes` is asked for. Fails if
    the count is past `most`. Some of the states may be out of reach under the network's policies.
    """

    def __init__(self, layout: Layout, caps: Sequence[int], most: int) -> None:
        network = layout.network
        self.layout, self.caps = layout, tuple(caps)
        sizes: dict[Hashable, int] = {}
        self.queues: list[QueueStates] = []
        for number in range(len(caps)):
            self.queues.append(QueueStates(layout, number, caps, most // _LISTING_COST))
            sizes["queue", number] = self.queues[-1].size
            if not layout.groups and not layout.tagged:
                _require_few(math.prod(caps[each] + 1 for each in range(number + 1)), most, True)
        for place, kind in layout.visits:
            if isinstance((view := layout.view(place, kind)).policy, InTurn):
                sizes["turn", place, view.policy, view.routes] = sum(view.policy.turns)
        for at, source in enumerate(network.sources):
            sizes["source", at] = len(arrival_phases(source).rates)
        self.parts = {name: part for part, name in enumerate(sizes)}
        self.sizes = list(sizes.values())
        self.strides = [math.prod(self.sizes[part + 1 :]) for part in range(len(sizes))]
        self._type = np.int64 if math.prod(self.sizes) < 2**63 else object
        self._totals = _Totals(layout, self.queues, self.sizes, caps)
        self.count = self._totals.count
        _require_few(self.count, most, False)

    @cached_property
    def codes(self) -> Ints:
        """Of all the states, in rising order. A state's number is its place here."""
        codes, needs = np.zeros(1, dtype=self._type), np.array([self._totals.required])
        for part, size in enumerate(self.sizes):
            distinct, which = np.unique(needs, return_inverse=True)
            rests = distinct[:, None] - self._totals.shares[part]
            fits = np.isin(rests, self._totals.possible[part + 1]) & self._totals.lasting[part]
            owners, digits = np.nonzero(fits)
            first = np.searchsorted(owners, np.arange(len(distinct) + 1))
            rows, picks = spread(first[which], first[which + 1])
            codes = codes[rows] * size + digits[picks].astype(self._type)
            needs = rests[owners, digits][picks]
        return codes

    def digits(self, part: int, codes: Ints | None = None) -> Ints:
        """The part's own state within each of these states, by default all. Queues come first."""
        codes = self.codes if codes is None else codes
        return (codes // self.strides[part] % self.sizes[part]).astype(np.int64)

    def with_digits(self, part: int, codes: Ints, digits: Ints) -> Ints:
        change = (digits - self.digits(part, codes)).astype(self._type)
        return codes + change * self.strides[part]

    def numbers(self, codes: Ints) -> Ints:
        numbers = np.searchsorted(self.codes, codes)
        assert (self.codes[numbers] == codes).all(), "a move leads out of the space"
        return numbers


class _Totals:
    """All the totals as the digits of one number, to which each part's state adds its share."""

    def __init__(
        self, layout: Layout, queues: list[QueueStates], sizes: list[int], caps: Sequence[int]
    ) -> None:
        wanted = [*layout.populations, int(layout.tagged)]
        bases = [2 * total + 1 for total in wanted]
        holders = sorted({entry[:2] for entries in layout.blocked for entry in entries})
        for sender, _ in holders:
            targets = sum(any(e.sender == sender for e in entries) for entries in layout.blocked)
            bases.append(targets * layout.most_held(sender, caps) + 1)
        if math.prod(bases) >= 2**61:
            raise LimitError(f"too many queues and classes can be blocked at once. {_REMEDY}")
        units = [math.prod(bases[:at]) for at in range(len(bases))]
        held = dict(zip(holders, units[len(wanted) :], strict=True))
        self.required = sum(total * unit for total, unit in zip(wanted, units, strict=False))

        self.shares = [np.zeros(size, dtype=np.int64) for size in sizes]
        # A queue that has room and still blocks somebody is only passed through, during a move.
        self.lasting = [np.ones(size, dtype=bool) for size in sizes]
        for number, queue in enumerate(queues):
            self.lasting[number] = queue.is_full | [not state.blocked for state in queue.states]
            for column, kind in enumerate(queue.rules.kinds):
                group = layout.group_of(kind)
                unit = (0 if group is None else units[group]) + kind.tagged * units[len(wanted) - 1]
                self.shares[number] += unit * queue.present[:, column]
                self.shares[number] += held.get((number, kind), 0) * queue.held[:, column]
            self.shares[number] -= [sum(held[e[:2]] for e in s.blocked) for s in queue.states]

        # What the parts from each one onwards can add up to, and in how many ways.
        self.possible, ways = [np.zeros(1, dtype=np.int64)], np.ones(1)
        for shares, lasting in zip(self.shares[::-1], self.lasting[::-1], strict=True):
            own, repeats = np.unique(shares[lasting], return_counts=True)
            if len(own) * len(ways) > _MOST_PAIRS:
                raise LimitError(f"the populations can be placed in too many ways. {_REMEDY}")
            sums, products = np.add.outer(own, self.possible[0]), np.outer(repeats, ways)
            fits = np.ones(sums.shape, dtype=bool)
            for total, unit, base in zip(wanted, units, bases, strict=False):
                fits &= sums // unit % base <= total
            distinct, which = np.unique(sums[fits], return_inverse=True)
            self.possible.insert(0, distinct)
            ways = np.minimum(np.bincount(which, products[fits]), 1e200)
        self.count = int(ways[self.possible[0] == self.required].sum())


def _require_few(count: int, most: int, is_bound: bool) -> None:
    if count > most:
        size = f"{count:,}" if count < 10**12 else f"{count:.1e}"
        raise LimitError(
            f"the Markov chain needs {'at least ' * is_bound}{size} states, past the limit of "
            f"{most:,}. {_REMEDY}"
        )
