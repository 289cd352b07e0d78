"""The rates between a network's states, found for all of them at once.

Each event starts a *batch* of states on its way. The batch parts wherever chance or a policy does,
until the customer has come to rest and everyone whom it was blocking has moved up.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import repeat
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from networks.methods.markov_chain import choices
from networks.methods.markov_chain.layout import Blocked, Kind
from networks.methods.markov_chain.phases import arrival_phases
from networks.methods.markov_chain.space import Space
from networks.methods.markov_chain.steering import Batch, Cause, Move, Steering
from networks.model.network import Network
from networks.model.parts import EXIT, Node, Routes
from networks.model.policies import InTurn
from queueing.numerics.arrays import Floats, Ints

Sender: TypeAlias = tuple[int, Kind] | None  # the queue whose server could be held, and for whom
Outcome: TypeAlias = tuple[Batch, bool]  # and whether the customer is blocked


class Moves:
    """Every move of the chain, by its cause, and tallies of what happens on the way.

    `network` may differ from the space's own in its sources' rates and its nodes' policies, so long
    as nobody gets to a queue that it could not reach before. An open customer who finds a queue at
    its cap vanishes. A tagged customer who leaves ends the chain: that is tallied, and is no move.

    The tallies are ("is lost", queue, kind), ("enters", queue, kind) with the queue's state before
    and after, and ("finishes" | "drops out", kind), the last if it is tagged.
    """

    def __init__(
        self, space: Space, network: Network | None = None, steering: Steering | None = None
    ) -> None:
        self.space, self.layout, self._steering = space, space.layout, steering or Steering()
        self.network = network or space.layout.network
        self.moves: list[Move] = []
        self.tallies: dict[tuple[Any, ...], list[tuple[Any, ...]]] = defaultdict(list)
        self.drop_outs: set[Cause] = set()  # by which an open customer fails, once it is inside
        numbers = np.arange(space.count)
        everywhere = Batch(numbers, space.codes, np.ones(space.count), numbers)
        for at in range(len(self.network.sources)):
            self._source(everywhere, at)
        for place, node in enumerate(self.network.nodes):
            for link in range(len(node.queues)):
                if self._steering.is_served(node, link):
                    self._queue(everywhere, place, link)

    def matrix(self) -> sparse.csr_array:
        """The rate from each state to each other one."""
        _, sources, targets, rates = zip(*self.moves, strict=True)
        rows, columns, values = map(np.concatenate, (sources, targets, rates))
        moved, size = rows != columns, self.space.count
        return sparse.csr_array((values[moved], (rows[moved], columns[moved])), (size, size))

    def rates_of(self, *tally: Hashable) -> Floats:
        """How often this happens in each state."""
        found = np.zeros(self.space.count)
        for sources, rates, *_ in self.tallies.get(tally, ()):
            found += np.bincount(sources, rates, len(found))
        return found

    def _source(self, everywhere: Batch, at: int) -> None:
        source, part = self.network.sources[at], self.space.parts["source", at]
        phases = arrival_phases(source)
        kind = Kind(source.customer_class, source.customer_class)
        self._cause = Cause("source", at, kind)
        for phase, rate in enumerate(phases.rates):
            batch = everywhere.where(self.space.digits(part) == phase).by_chance(rate)
            if (later := phases.after(phase)) is not None:
                self._record(self._set(batch, part, later))
                continue
            for first, chance in phases.starts_after(phase):
                begun = self._set(batch, part, first).by_chance(chance)
                for is_let_in in self._steering.admissions(self._cause, begun, source.node, kind):
                    for arrived, _ in (
                        self._arrive(begun, source.node, kind, None)
                        if is_let_in
                        else self._drop_out(begun, kind, None)
                    ):
                        self._record(arrived)

    def _queue(self, everywhere: Batch, place: int, link: int) -> None:
        number = self.layout.first_queue[place] + link
        for event, kind in self.space.queues[number].steps:
            if event not in ("finish", "abandon", "phase"):
                continue
            batch = self._stepped(everywhere, number, (event, kind), keeps_aside=True)
            if not isinstance(kind, Kind):
                self._cause = Cause(event, number, None)
                self._record(batch)
                continue
            self._cause = Cause(event, number, kind)
            routes = self._view(place, kind).queues[link].routes
            for outcome, is_blocked in (
                self._go_on(batch, place, kind, routes, (number, kind))
                if event == "finish"
                else self._drop_out(batch, kind, number)
            ):
                if is_blocked:
                    self._record(self._set(outcome, number, outcome.asides))
                else:
                    for settled in self._move_up(outcome, number):
                        self._record(settled)

    def _go_on(
        self, batch: Batch, place: int, kind: Kind, routes: Routes, sender: Sender
    ) -> Iterator[Outcome]:
        self._steering.on_the_way(self._cause, batch, kind, routes)
        for after, chance in self.layout.leaving(place, kind):
            for way in routes:
                taking = batch.by_chance(chance * way.probability)
                yield from self._arrive(taking, way.target, after, sender)

    def _arrive(self, batch: Batch, place: int, kind: Kind, sender: Sender) -> Iterator[Outcome]:
        if not len(batch.rates):
            return
        if place == EXIT or self.layout.is_start(place, kind):
            self._tally(batch, "finishes", kind)
            if kind.tagged:
                return
        if place == EXIT:
            yield batch, False
            return
        _, kind = self.layout.entering(place, kind)
        node = self._view(place, kind)
        links = self._steering.links(self._cause, batch, place, kind, node)
        picks = self._picks(batch, place, node) if links is None else zip(links, repeat(batch))
        for link, chosen in picks:
            if node.queues:
                yield from self._enter(chosen, self.layout.first_queue[place] + link, kind, sender)
            else:
                yield from self._go_on(chosen, place, kind, node.outlets[link], sender)

    def _picks(self, batch: Batch, place: int, node: Node) -> Iterator[tuple[int, Batch]]:
        policy, first = node.policy, self.layout.first_queue
        chances: Any = policy.fixed_shares
        if isinstance(policy, InTurn):
            part, cycle = self.space.parts["turn", place, policy, node.routes], sum(policy.turns)
            picked = turn = self.space.digits(part, batch.codes)
            if len(policy.turns) == 2:
                picked = (turn + 1) * policy.turns[0] // cycle == turn * policy.turns[0] // cycle
            chances = [picked == link for link in range(len(policy.turns))]
            batch = self._set(batch, part, (turn + 1) % cycle)
        elif chances is None:
            watched = [[first[place] + link] for link in range(len(node.queues))] or [
                list(range(first[way.target], first[way.target + 1])) for way in node.routes
            ]
            lengths = [sum(self._lengths(batch, number) for number in each) for each in watched]
            chances = choices.chances(policy, np.array(lengths))
        for link, chance in enumerate(chances):
            if len((chosen := batch.by_chance(chance)).rates):
                yield link, chosen

    def _enter(self, batch: Batch, number: int, kind: Kind, sender: Sender) -> Iterator[Outcome]:
        self._steering.at_the_door(batch, number, kind)
        states = self.space.queues[number]
        queue, digits = states.rules.queue, self.space.digits(number, batch.codes)
        is_full = states.is_full[digits]
        full, batch = batch.where(is_full), batch.where(~is_full)
        if queue.blocks and sender:
            yield self._stepped(full, number, ("block", Blocked(*sender, kind))), True
        elif len(full.rates):
            self._tally(full, "is lost", number, kind)
            if queue.overflow is None:
                yield from self._drop_out(full, kind, number)
            else:
                yield from self._arrive(full, queue.overflow, kind, None)
        yield self._admitted(batch, number, ("arrive", kind), kind), False
        cut = batch.where(~states.steps["arrive", kind].is_possible[digits[~is_full]])
        if kind.tagged:
            self._tally(cut, "drops out", kind)
        else:
            yield cut, False

    def _admitted(self, batch: Batch, number: int, step: tuple[str, Hashable], kind: Kind) -> Batch:
        before = self.space.digits(number, batch.codes)
        marked = self._stepped(batch._replace(asides=before), number, step)
        after = self.space.digits(number, marked.codes)
        tally = marked.sources, marked.rates, marked.asides, after
        self.tallies["enters", number, kind].append(tally)
        return marked

    def _drop_out(self, batch: Batch, kind: Kind, number: int | None) -> Iterator[Outcome]:
        """One who is lost or gives up: an open one leaves, and a closed one starts again."""
        self._steering.dropped(self._cause, batch, number)
        if self.layout.group_of(kind) is not None:
            start = self.network.classes[kind.origin].start
            yield from self._arrive(batch, start, kind._replace(customer_class=kind.origin), None)
            return
        if self._cause.event != "source" and len(batch.rates):
            self.drop_outs.add(self._cause)
        if kind.tagged:
            self._tally(batch, "drops out", kind)
        else:
            yield batch, False

    def _move_up(self, batch: Batch, number: int) -> Iterator[Batch]:
        """A place may have come free: the first who is blocked takes it, and so frees another."""
        states = self.space.queues[number]
        entries = [entry for event, entry in states.steps if event == "unblock"]
        unmoved = np.ones(states.size, dtype=bool)
        for entry in entries:
            assert isinstance(entry, Blocked)
            unmoved &= ~states.steps["unblock", entry].is_possible
            entered = self._admitted(batch, number, ("unblock", entry), entry.arrives_as)
            if len(entered.rates):
                freed = self._stepped(entered, entry.sender, ("release", entry.served_as))
                yield from self._move_up(freed, entry.sender)
        yield batch.where(unmoved[self.space.digits(number, batch.codes)]) if entries else batch

    def _stepped(
        self, batch: Batch, number: int, step: tuple[str, Hashable], *, keeps_aside: bool = False
    ) -> Batch:
        """The batch after this step of one queue, without the states in which it cannot happen."""
        if (steps := self.space.queues[number].steps.get(step)) is None:
            return batch.where(slice(0))
        rows, picks = steps.from_(self.space.digits(number, batch.codes))
        batch = self._set(batch.where(rows), number, steps.targets[picks])
        asides = steps.asides[picks] if keeps_aside else batch.asides
        return batch._replace(rates=batch.rates * steps.weights[picks], asides=asides)

    def _set(self, batch: Batch, part: int, digits: Any) -> Batch:
        return batch._replace(codes=self.space.with_digits(part, batch.codes, digits))

    def _lengths(self, batch: Batch, number: int) -> Ints:
        return self.space.queues[number].lengths[self.space.digits(number, batch.codes)]

    def _view(self, place: int, kind: Kind) -> Node:
        view = self.network.nodes[place].seen_by(kind.customer_class)
        assert view is not None
        return view

    def _tally(self, batch: Batch, *tally: Hashable) -> None:
        if len(batch.rates):
            self.tallies[tally].append((batch.sources, batch.rates))

    def _record(self, batch: Batch) -> None:
        targets = self.space.numbers(batch.codes)
        self.moves.append(Move(self._cause, batch.sources, targets, batch.rates))
        self._steering.moved(self.moves[-1])
