"""The whole-chain method's moves, followed down every option of each free decision.

An action says beforehand what will be done at whichever event comes next. So a node that customers
reach by several events has a decision for each, and each may depend on all that is known by then.
"""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from networks.control.freedom import Control, line_name
from networks.methods.markov_chain.layout import Kind
from networks.methods.markov_chain.moves import Batch, Cause, Moves, Outcome, Sender
from networks.methods.markov_chain.space import Space
from networks.model.parts import EXIT, EXIT_NAME, Node, Routes
from queueing.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Decision:
    key: str  # of `Control`; or "start", for a link that may take from a shared line
    at: str  # the node or the queue
    options: tuple[str, ...]
    offered: Bools  # by option and state
    queues: tuple[int, ...]  # those that it bears on most
    whom: str = ""  # the class, if that needs saying
    origin: str = ""  # where they come from
    classes: tuple[tuple[str, ...], ...] = ()  # for scheduling: those that each option serves


Path: TypeAlias = tuple[tuple[Decision, int], ...]  # the options that lead here


class Branch(NamedTuple):
    path: Path
    cause: Cause
    sources: Ints
    targets: Ints | None  # None for a charge
    rates: Floats  # of moving, or of paying
    is_refusal: bool = False


class Branches(Moves):
    """With `is_free` false the network follows its own rules, and only the charges are new."""

    def __init__(self, space: Space, control: Control, *, is_free: bool = True) -> None:
        self.control, self.is_free = control, is_free
        self.branches: list[Branch] = []
        self.free_losses: dict[str, None] = {}  # the queues' names, in order
        self._decisions: dict[Hashable, Decision] = {}
        self._overruns: list[tuple[Decision, int, Ints]] = []
        # The walk is depth first, so while a generator waits this holds the options above it.
        self._path: Path = ()
        super().__init__(space)
        self.decisions = list(self._decisions.values())
        self._bar_overruns()

    def _bar_overruns(self) -> None:
        """A customer vanishes at a cap, so no option may take it there while another does not."""
        for decision in self.decisions:
            kept = decision.offered.copy()
            for whose, option, states in self._overruns:
                if whose is decision:
                    kept[option, states] = False
            np.copyto(decision.offered, kept, where=kept.any(axis=0))

    @contextmanager
    def _taking(self, decision: Decision, option: int, batch: Batch) -> Iterator[None]:
        decision.offered[option, batch.sources] = True
        self._path += ((decision, option),)
        yield
        self._path = self._path[:-1]

    def _decision(self, key: str, place: int, kind: Kind, options: tuple[str, ...]) -> Decision:
        network, (event, where, served) = self.network, self._cause
        name = key, place, kind.customer_class, event, where, served and served.customer_class
        if name not in self._decisions:
            node, first = self._view(place, kind), self.layout.first_queue
            near = [place] if node.queues else [w.target for w in node.routes if w.target != EXIT]
            origin = "outside" if event == "source" else network.queue_names[where]
            self._decisions[name] = Decision(
                key,
                node.name,
                options,
                np.zeros((len(options), self.space.count), dtype=np.bool_),
                tuple(number for each in near for number in range(first[each], first[each + 1])),
                network.classes[kind.customer_class].name if len(network.classes) > 1 else "",
                origin,
            )
        return self._decisions[name]

    def _arrive(self, batch: Batch, place: int, kind: Kind, sender: Sender) -> Iterator[Outcome]:
        event, source, _ = self._cause
        self._arriving = kind
        is_entry = self.is_free and event == "source" and place == self.network.sources[source].node
        if not is_entry or self.control.refusal_cost(self.network, source) is None:
            yield from super()._arrive(batch, place, kind, sender)
            return
        decision = self._decision("admission", place, kind, ("admit", "turn away"))
        with self._taking(decision, 0, batch):
            yield from super()._arrive(batch, place, kind, sender)
        with self._taking(decision, 1, batch):
            yield from self._drop_out(batch, kind)

    def _picks(self, batch: Batch, place: int, node: Node) -> Iterator[tuple[int, Batch]]:
        if not self.is_free or node.name not in self.control.routing or len(node.outlets) < 2:
            yield from super()._picks(batch, place, node)
        elif line_name(node) in node.queue_names:
            yield len(node.queues) - 1, batch
        else:
            targets = node.queue_names or [
                EXIT_NAME if way.target == EXIT else self.network.nodes[way.target].name
                for way in node.routes
            ]
            options = tuple(f"send to {name}" for name in targets)
            decision = self._decision("routing", place, self._arriving, options)
            for link in range(len(options)):
                with self._taking(decision, link, batch):
                    yield link, batch

    def _enter(self, batch: Batch, number: int, kind: Kind, sender: Sender) -> Iterator[Outcome]:
        states, digits = self.space.queues[number], self.space.digits(number, batch.codes)
        is_cut = ~(states.is_full | states.steps["arrive", kind].is_possible)[digits]
        self._overruns += [(*step, batch.sources[is_cut]) for step in self._path]
        return super()._enter(batch, number, kind, sender)

    def _queue(self, everywhere: Batch, place: int, link: int) -> None:
        node = self.network.nodes[place]
        if node.queues[link].name != line_name(node):
            super()._queue(everywhere, place, link)

    def _go_on(
        self, batch: Batch, place: int, kind: Kind, routes: Routes, sender: Sender
    ) -> Iterator[Outcome]:
        delay = sum(way.probability * way.delay for way in routes)
        self._charge(batch, delay * self.control.holding_costs(self.network)[kind.customer_class])
        return super()._go_on(batch, place, kind, routes, sender)

    def _tally(self, batch: Batch, *tally: Hashable) -> None:
        if tally[0] == "is lost":
            assert isinstance(tally[1], int)
            self._last_full = tally[1]

    def _drop_out(self, batch: Batch, kind: Kind) -> Iterator[Outcome]:
        event, where, _ = self._cause
        cost = self.control.refusal_cost(self.network, where) if event == "source" else None
        if cost is not None:
            self._charge(batch, cost, is_refusal=True)
        elif len(batch.rates):
            number = where if event == "abandon" else self._last_full
            self.free_losses[self.network.queue_names[number]] = None
        return super()._drop_out(batch, kind)

    def _charge(self, batch: Batch, cost: float, *, is_refusal: bool = False) -> None:
        if cost:
            paid = batch.rates * cost
            self.branches.append(
                Branch(self._path, self._cause, batch.sources, None, paid, is_refusal)
            )

    def _record(self, batch: Batch) -> None:
        if len(batch.rates):
            targets = self.space.numbers(batch.codes)
            self.branches.append(
                Branch(self._path, self._cause, batch.sources, targets, batch.rates)
            )
