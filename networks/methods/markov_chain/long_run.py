"""The steady state of a network's chain, on a space that is grown until its edge hardly matters."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components

from networks.methods.markov_chain.layout import Layout
from networks.methods.markov_chain.moves import Moves
from networks.methods.markov_chain.space import Space
from networks.model.names import quoted
from networks.model.parts import UNLIMITED, Queue
from networks.model.policies import Shorter, Shortest
from queueing import InputError, LimitError, UnstableError
from queueing.markov import large_chains
from queueing.numerics.arrays import Floats, Ints

# The first of these errors is sought, and a later one is taken if that needs too many states.
TOLERANCES = (1e-10, 1e-8, 1e-6)
_FIRST_CAP = 12
_NOISE = 1e-13  # of an iterative solution's shares


@dataclass(frozen=True, eq=False)
class LongRun:
    moves: Moves
    law: Floats  # of the space's states
    imbalance: float  # of the flows between states, relative to their sum
    error: float = 0.0  # an estimate of the relative error that the caps cause in the means

    def law_of(self, number: int) -> Floats:
        """Of one queue's states."""
        space = self.moves.space
        return np.bincount(space.digits(number), self.law, space.sizes[number]).astype(float)


def long_run(layout: Layout, most_states: int) -> LongRun:
    """Fails if a queue is overloaded, queues can deadlock, or it takes too many states."""
    space = Space(layout, first_caps(layout), most_states)
    while True:
        found = steady_state(Moves(space))
        edges = [_Edge.of(found, number) for number in range(len(space.caps))]
        error = math.fsum(edge.error for edge in edges)
        for tolerance in TOLERANCES:
            if error <= tolerance:
                return LongRun(found.moves, found.law, found.imbalance, error)
            allowed = tolerance / sum(edge.error > 0 for edge in edges)
            try:
                space = Space(layout, [edge.cap_for(allowed) for edge in edges], most_states)
                break
            except LimitError:
                if tolerance == TOLERANCES[-1]:
                    raise


def first_caps(layout: Layout) -> list[int]:
    """Small caps on the open customers of each queue, from which to grow."""
    caps = []
    for queue, views in zip(layout.network.queues, layout.views, strict=True):
        groups = {layout.group_of(kind) for kind in views}
        room = queue.room or UNLIMITED
        # One who is blocked must get in when its turn comes, so no cap may stand in its way.
        is_whole = room <= 2 * _FIRST_CAP or (queue.blocks and len(groups) > 1)
        caps.append(0 if None not in groups else room if is_whole else _FIRST_CAP)
    return caps


def steady_state(moves: Moves) -> LongRun:
    rates = moves.matrix()
    states = recurrent_states(moves.space, rates)
    law = np.zeros(moves.space.count)
    law[states], imbalance = large_chains.steady_law(rates[states][:, states])
    return LongRun(moves, law, imbalance)


def recurrent_states(space: Space, rates: Any) -> Ints:
    count, labels = connected_components(rates, connection="strong")
    links = rates.tocoo()
    is_final = np.ones(count, dtype=bool)
    is_final[labels[links.row[labels[links.row] != labels[links.col]]]] = False
    if not space.layout.groups:
        is_final &= np.isin(np.arange(count), labels[breadth_first_order(rates, 0, True, False)])
    finals = np.flatnonzero(is_final)
    for label in finals[:20]:
        _refuse_deadlock(space, space.codes[labels == label])
    if len(finals) > 1:
        raise LimitError(
            "the long run depends on the order in which the customers start. Use simulate."
        )
    return np.flatnonzero(labels == finals[0])


def _refuse_deadlock(space: Space, codes: Ints) -> None:
    """`codes` are states that the chain never leaves."""
    stuck = []
    for number in sorted(space.layout.senders):
        states, digits = space.queues[number], space.digits(number, codes)
        if states.held[digits].any(axis=1).all() and not states.serving[digits].any():
            stuck.append(number)
    waits_for = {
        entry.sender: number
        for number in stuck
        for entry in space.queues[number].states[space.digits(number, codes[:1])[0]].blocked
    }
    if not stuck or waits_for.keys() < {*stuck}:
        return
    path = stuck[:1]
    while waits_for[path[-1]] not in path:
        path.append(waits_for[path[-1]])
    cycle = [space.layout.network.queue_names[n] for n in path[path.index(waits_for[path[-1]]) :]]
    raise InputError(
        f"the network deadlocks: sooner or later {quoted(cycle)} are all full, and each is blocked "
        'by the next. Set when_full = "lose" at one of them, or leave its room out.'
    )


@dataclass(frozen=True)
class _Edge:
    """How much of a queue's law lies at its cap, and how fast it falls towards there."""

    cap: int
    room: int = 0
    error: float = 0.0
    decay: float = 0.0
    is_geometric: bool = False  # if not, the tail falls ever faster, and foretells little

    @classmethod
    def of(cls, found: LongRun, number: int) -> "_Edge":
        states = found.moves.space.queues[number]
        rules, queue = states.rules, states.rules.queue
        if rules.cap in (0, queue.room):
            return cls(rules.cap)
        is_open = np.array([rules.group[kind] is None for kind in rules.kinds])
        law = np.bincount(states.present @ is_open.astype(int), found.law_of(number)).astype(float)
        mean = law @ np.arange(len(law))
        last = min(int(np.flatnonzero(law > _NOISE)[-1]), rules.cap - 1)
        if last < 2:
            return cls(rules.cap)
        decay = math.sqrt(law[last] / max(law[last - 2], _NOISE))
        is_geometric = not any(rules.giving_up.values()) and queue.servers < rules.cap
        if decay >= 1 and is_geometric and queue.room is None:
            _refuse_growth(found.moves.space.layout, queue, law)
        at_cap = law[-1]
        if at_cap <= _NOISE and decay < 1:
            at_cap = min(at_cap, law[last] * decay ** (rules.cap - last))
        # The mean of the tail that is missing, were it geometric.
        error = math.inf
        if decay < 1:
            error = at_cap * (rules.cap + 1 / (1 - decay)) / (1 - decay) / mean
        elif law[-1] <= _NOISE:
            error = law[-1] * rules.cap / mean
        return cls(rules.cap, queue.room or UNLIMITED, float(error), decay, is_geometric)

    def cap_for(self, error: float) -> int:
        if self.error <= error:
            return self.cap
        if self.decay >= 1:
            return min(2 * self.cap, self.room)
        steps = math.log(error / self.error / 8) / math.log(self.decay)
        most = self.cap * (16 if self.is_geometric else 2)
        return min(self.cap + math.ceil(steps), most, self.room)


def _refuse_growth(layout: Layout, queue: Queue, law: Floats) -> None:
    """Fail if the queue stays at its cap, far past any length that changes its service."""
    spreads = [0.0]
    for policy in (view.policy for node in layout.network.nodes for view in node.views):
        if isinstance(policy, Shorter | Shortest):
            spreads.append(
                abs(policy.bias) if isinstance(policy, Shorter) else np.ptp(policy.biases)
            )
    short = queue.servers + len(queue.service_rates) + math.ceil(max(spreads))
    if len(law) > 4 * short + _FIRST_CAP and law[:short].sum() < 1e-4:
        raise UnstableError(
            f'queue "{queue.name}" is overloaded: given room for {len(law) - 1:,} it fills that '
            "and stays full. Raise its service rate or that of a queue that blocks it, add "
            "servers, or give it a room."
        )
