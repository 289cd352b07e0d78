"""How long one customer takes: to reach a server, and from end to end."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from networks.methods.markov_chain.layout import Blocked, Kind, Layout
from networks.methods.markov_chain.long_run import LongRun
from networks.methods.markov_chain.moves import Moves
from networks.methods.markov_chain.queue_rules import Rules, Runs, State, merged
from networks.methods.markov_chain.space import Space
from queueing.markov import large_chains
from queueing.markov.passage import Passage
from queueing.numerics.arrays import Floats


@dataclass(frozen=True)
class ChainWait:
    """The wait of one kind at one queue, among those admitted."""

    mean: float
    mean_in_vain: float  # with the wait counted as 0 for those who are served
    served_share: float
    passage: Passage  # its ends are all of them, and those in service

    def exceeds(self, time: float) -> float:
        return float(self.passage.later_than(time)[0, 0])

    def served_within(self, time: float) -> float:
        return self.served_share - float(self.passage.later_than(time)[0, 1])


def wait_law(found: LongRun, number: int, kind: Kind) -> ChainWait | None:
    """None if the wait depends on what other queues do meanwhile.

    It is followed on the queue's own states. Nobody of the same priority or lower is let in, so
    the customer stays the last of its priority.
    """
    layout, states = found.moves.layout, found.moves.space.queues[number]
    rules = states.rules
    if rules.shares or rules.preempts or rules.may_hold or len(rules.queue.service_rates) > 1:
        return None
    ranks = np.array([rules.rank[each] for each in rules.kinds])
    ahead = [each for each in rules.kinds if rules.rank[each] < rules.rank[kind]]
    inflows = {each: _poisson_inflow(layout, number, each) for each in ahead}
    if ahead and (rules.queue.room or not all(inflows.values())):
        return None

    in_line = states.waiting[:, ranks == rules.rank[kind]].sum(axis=1)
    entering, admitted = np.zeros(states.size), 0.0
    for sources, rates, before, after in found.moves.tallies["enters", number, kind]:
        flows = found.law[sources] * rates
        entering += np.bincount(after, flows * (in_line[after] > in_line[before]), states.size)
        admitted += flows.sum()
    rates, giving_up = sparse.csr_array((states.size,) * 2), rules.giving_up[kind]
    for (event, whose), steps in states.steps.items():
        weights = steps.weights
        if event == "arrive" and whose in inflows:
            weights = weights * inflows[whose]
        elif event == "abandon" and whose == kind:
            weights = np.maximum(weights - giving_up * steps.asides, 0.0)
        elif event not in ("finish", "phase", "abandon"):
            continue
        rates += sparse.csr_array((weights, (steps.sources, steps.targets)), rates.shape)
    waiting = np.flatnonzero(in_line)
    served, rates = rates[waiting] @ (in_line == 0).astype(float), rates[waiting][:, waiting]
    ends = np.column_stack([served + giving_up, served])
    spent = large_chains.time_spent(rates, ends[:, 0], entering[waiting] / (admitted or 1.0))
    mean = float(spent.sum())
    in_vain = spent @ large_chains.chance_of_end(rates, ends[:, 0], ends[:, 0] - served)
    passage = Passage(rates, ends[:, 0], spent[None], ends)
    return ChainWait(mean, float(in_vain), 1 - giving_up * mean, passage)


def _poisson_inflow(layout: Layout, number: int, kind: Kind) -> float:
    """The rate at which this kind comes to a station, if all come from a Poisson source there."""
    network = layout.network
    return layout.is_entrance(number, kind) * sum(
        source.rate
        for source in network.sources
        if source.is_poisson
        and source.customer_class == kind.customer_class
        and network.nodes[source.node].name == network.queue_names[number]
    )


class Journeys:
    """The chain again, with one customer tagged until it leaves or is back at a start.

    The time that all customers spend in a state of this chain is known without solving it: it is
    the share of the same state with no tag, times the number of customers that could bear the tag.
    """

    def __init__(self, found: LongRun, most_states: int) -> None:
        plain = found.moves.space
        space = Space(Layout(plain.layout.network, tagged=True), plain.caps, most_states)
        codes = np.zeros(space.count, dtype=plain.codes.dtype)
        bearers, origins = np.ones(space.count), np.zeros(space.count, dtype=np.int64)
        for part in range(len(space.sizes)):
            digits = space.digits(part)
            if part < len(space.queues):
                states, places = space.queues[part], plain.queues[part].places
                pairs = [_untagged(states.rules, state) for state in states.states]
                tags = [(kind.origin if kind.tagged else 0) for kind in states.rules.kinds]
                origins += (states.present @ np.array(tags, dtype=np.int64))[digits]
                bearers *= np.array([count for _, count in pairs])[digits]
                digits = np.array([places.get(state, 0) for state, _ in pairs])[digits]
            codes = plain.with_digits(part, codes, digits)
        spent = found.law[plain.numbers(codes)] * bearers

        moves, kept = Moves(space), np.flatnonzero(spent)
        tagged = {key[-1] for key in moves.tallies if key[-1].tagged}
        finishing = sum((moves.rates_of("finishes", k) for k in tagged), np.zeros(space.count))
        dropping = sum((moves.rates_of("drops out", k) for k in tagged), np.zeros(space.count))
        self.rates, self.finishing = moves.matrix()[kept][:, kept], finishing[kept]
        self.ending = self.finishing + dropping[kept]
        classes = np.arange(len(plain.layout.network.classes))
        self.spent = np.where(origins[kept] == classes[:, None], spent[kept], 0.0)

    def finishers(self) -> Floats:
        """For each class, the mean number present who will finish."""
        return self.spent @ large_chains.chance_of_end(self.rates, self.ending, self.finishing)

    def passage(self) -> Passage:
        return Passage(self.rates, self.ending, self.spent, self.finishing[:, None])


def _untagged(rules: Rules, state: State) -> tuple[State, int]:
    """The state with no tag, and on how many of its customers a tag gives this very state."""

    def plain(runs: Runs) -> Runs:
        return tuple((kind.untagged(), phase, count) for kind, phase, count in runs)

    serving = rules.in_order(plain(state.serving))
    tag = [(kind.untagged(), phase) for kind, phase, _ in state.serving if kind.tagged]
    bearers = 1 if rules.preempts else next((run[2] for run in serving if run[:2] in tag), 1)
    held = tuple(sorted(kind.untagged() for kind in state.held))
    blocked = tuple(Blocked(n, old.untagged(), new.untagged()) for n, old, new in state.blocked)
    return State(serving, merged(plain(state.line)), held, blocked), bearers
