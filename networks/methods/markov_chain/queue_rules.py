"""What one queue does: the steps out of each of its states."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from networks.methods.markov_chain.layout import Blocked, Kind, Layout
from networks.methods.markov_chain.phases import phases_of

FRESH = -1  # the phase of one whose service has not begun
# Customers in order, with like neighbours counted together: kind, phase, how many.
Runs: TypeAlias = tuple[tuple[Kind, int, int], ...]


class State(NamedTuple):
    serving: Runs = ()
    line: Runs = ()  # by priority, and then by arrival
    held: tuple[Kind, ...] = ()  # served here, and blocked elsewhere
    blocked: tuple[Blocked, ...] = ()  # served elsewhere, and blocked here; the first goes first


# What happens and to whom, the next state, its rate or chance, and the step's `aside`.
Step: TypeAlias = tuple[tuple[str, Hashable], State, float, State | bool]


class Rules:
    """`caps` gives the most open customers that each queue of the network may hold."""

    def __init__(self, layout: Layout, number: int, caps: Sequence[int]) -> None:
        network, views = layout.network, layout.views[number]
        self.layout, self.queue = layout, network.queues[number]
        self.caps, self.cap = caps, caps[number]
        self.kinds, self.entries = list(views), layout.blocked[number]
        self.may_hold = number in layout.senders
        self.shares = self.queue.discipline == "processor-sharing"
        self.preempts = self.queue.discipline == "preemptive"
        is_ranked = self.preempts or self.queue.discipline == "priority"
        self.rank = {k: network.classes[k[0]].priority if is_ranked else 0.0 for k in views}
        self.phases = {
            k: phases_of(view.service, view.service_rates[0]) for k, view in views.items()
        }
        self.giving_up = {k: 1 / v.patience.mean if v.patience else 0.0 for k, v in views.items()}
        self.group = {kind: layout.group_of(kind) for kind in views}

    def least_states(self) -> int:
        """A quick lower bound: from the populations, or the orders of open kinds in one line."""
        ranks = [self.rank[k] for k in self.kinds if self.group[k] is None and not k.tagged]
        places = 0 if self.shares else min(max(self.cap - self.queue.servers, 0), 64)
        orders = int(max(map(ranks.count, ranks), default=1) ** places)
        groups = {group for group in self.group.values() if group is not None}
        mixes = math.prod(self.layout.populations[group] + 1 for group in groups)
        return orders if self.queue.room else max(orders, mixes)

    def steps(self, state: State) -> Iterator[Step]:
        length = _count(state.serving) + _count(state.line) + len(state.held)
        yield from self._services(state, length)
        for at, (kind, phase, count) in enumerate(state.line):
            if phase == FRESH and self.giving_up[kind]:
                is_last = all(self.rank[run[0]] > self.rank[kind] for run in state.line[at + 1 :])
                following = state._replace(line=_without(state.line, at))
                yield ("abandon", kind), following, count * self.giving_up[kind], is_last
        for kind in dict.fromkeys(state.held):
            at = state.held.index(kind)
            freed = state._replace(held=state.held[:at] + state.held[at + 1 :])
            for following, chance in self._refilled(freed):
                yield ("release", kind), following, chance, False
        if length == self.queue.room:
            for entry in self.entries:
                if self._may_block(state, entry):
                    following = state._replace(blocked=(*state.blocked, entry))
                    yield ("block", entry), following, 1.0, False
            return
        if state.blocked:
            entry, rest = state.blocked[0], state._replace(blocked=state.blocked[1:])
            if self._fits(rest, entry.arrives_as):
                for following, chance in self._admitted(rest, entry.arrives_as):
                    yield ("unblock", entry), following, chance, False
        for kind in self.kinds:
            if self._fits(state, kind):
                for following, chance in self._admitted(state, kind):
                    yield ("arrive", kind), following, chance, False

    def _services(self, state: State, length: int) -> Iterator[Step]:
        if not state.serving:
            return
        table = self.queue.service_rates
        speed = table[min(length, len(table)) - 1] / table[0]
        speed *= min(1.0, self.queue.servers / length) if self.shares else 1.0
        for at, (kind, phase, count) in enumerate(state.serving):
            rate = speed * self.phases[kind].rates[phase]
            if (later := self.phases[kind].after(phase)) is None:
                left = state._replace(serving=_without(state.serving, at))
                held = self.may_hold and left._replace(held=tuple(sorted((*state.held, kind))))
                for following, chance in self._refilled(left):
                    yield ("finish", kind), following, count * rate * chance, held
                continue
            for before in range(count if self.preempts else 1):
                parted = (kind, phase, before), (kind, later, 1), (kind, phase, count - before - 1)
                serving = self.in_order((*state.serving[:at], *parted, *state.serving[at + 1 :]))
                weight = rate if self.preempts else rate * count
                yield ("phase", None), state._replace(serving=serving), weight, False

    def _admitted(self, state: State, kind: Kind) -> Iterator[tuple[State, float]]:
        if self.shares or _count(state.serving) + len(state.held) < self.queue.servers:
            return self._started(state, kind, FRESH)
        if self.preempts and state.serving and self.rank[state.serving[-1][0]] > self.rank[kind]:
            ousted, phase, _ = state.serving[-1]
            # An exponential service that has begun differs from a fresh one only in its patience.
            if len(self.phases[ousted].rates) == 1 and not self.giving_up[ousted]:
                phase = FRESH
            line = self._by_rank(((ousted, phase, 1), *state.line))
            serving = _without(state.serving, len(state.serving) - 1)
            return self._started(state._replace(serving=serving, line=line), kind, FRESH)
        return iter([(state._replace(line=self._by_rank((*state.line, (kind, FRESH, 1)))), 1.0)])

    def _refilled(self, state: State) -> Iterator[tuple[State, float]]:
        """After a server has come free."""
        if not state.line:
            return iter([(state, 1.0)])
        return self._started(state._replace(line=_without(state.line, 0)), *state.line[0][:2])

    def _started(self, state: State, kind: Kind, phase: int) -> Iterator[tuple[State, float]]:
        for first, chance in self.phases[kind].starts if phase == FRESH else [(phase, 1.0)]:
            yield state._replace(serving=self.in_order((*state.serving, (kind, first, 1)))), chance

    def in_order(self, serving: Runs) -> Runs:
        """Among those in service the order matters only for who is preempted: the last."""
        return self._by_rank(serving) if self.preempts else merged(sorted(serving))

    def _by_rank(self, runs: Runs) -> Runs:
        return merged(sorted(runs, key=lambda run: self.rank[run[0]]))

    def _fits(self, state: State, kind: Kind, *, is_outside: bool = False) -> bool:
        """Whether there can be one more of its population, or of those who are open, or tagged."""
        group = self.group[kind]
        here = [*state.serving, *state.line, *((each, 0, 1) for each in state.held)]
        outside = [(entry.arrives_as, 0, 1) for entry in state.blocked]
        if kind.tagged and any(each.tagged for each, _, _ in here + outside):
            return False
        if group is None:
            return is_outside or sum(n for k, _, n in here if self.group[k] is None) < self.cap
        known = sum(count for each, _, count in here + outside if self.group[each] == group)
        return known < self.layout.populations[group]

    def _may_block(self, state: State, entry: Blocked) -> bool:
        already = sum(each.sender == entry.sender for each in state.blocked)
        has_server = already < self.layout.most_held(entry.sender, self.caps)
        return has_server and self._fits(state, entry.arrives_as, is_outside=True)


def merged(runs: Iterable[tuple[Kind, int, int]]) -> Runs:
    found: list[tuple[Kind, int, int]] = []
    for kind, phase, count in runs:
        if found and found[-1][:2] == (kind, phase):
            found[-1] = kind, phase, found[-1][2] + count
        elif count:
            found.append((kind, phase, count))
    return tuple(found)


def _without(runs: Runs, at: int) -> Runs:
    kind, phase, count = runs[at]
    return merged((*runs[:at], (kind, phase, count - 1), *runs[at + 1 :]))


def _count(runs: Runs) -> int:
    return sum(run[2] for run in runs)
