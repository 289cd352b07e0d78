"""The whole-chain method's moves, followed down every option of each free decision.

An action says beforehand what will be done at whichever event comes next. So a node that customers
reach by several events has a decision for each, and each may depend on all that is known by then.
"""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from networks.control.freedom import Control, line_name
from networks.methods.markov_chain.layout import Kind
from networks.methods.markov_chain.moves import Moves
from networks.methods.markov_chain.space import Space
from networks.methods.markov_chain.steering import Batch, Cause, Move, Steering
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


class Branches(Steering):
    """With `is_free` false the network follows its own rules, and only the charges are new."""

    def __init__(self, space: Space, control: Control, *, is_free: bool = True) -> None:
        self.space, self.network = space, space.layout.network
        self.control, self.is_free = control, is_free
        self.branches: list[Branch] = []
        self.free_losses: dict[str, None] = {}  # the queues' names, in order
        self._decisions: dict[Hashable, Decision] = {}
        self._overruns: list[tuple[Decision, int, Ints]] = []
        self._path: Path = ()  # the options that the walk is following
        Moves(space, steering=self)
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

    def admissions(self, cause: Cause, batch: Batch, place: int, kind: Kind) -> Iterable[bool]:
        if not self.is_free or self.control.refusal_cost(self.network, cause.where) is None:
            return (True,)
        decision = self._decision("admission", cause, place, kind, ("admit", "turn away"))
        return (option == 0 for option in self._each_option(decision, batch))

    def links(
        self, cause: Cause, batch: Batch, place: int, kind: Kind, node: Node
    ) -> Iterable[int] | None:
        if not self.is_free or node.name not in self.control.routing or len(node.outlets) < 2:
            return None
        if line_name(node) in node.queue_names:
            return (len(node.queues) - 1,)
        targets = node.queue_names or [
            EXIT_NAME if way.target == EXIT else self.network.nodes[way.target].name
            for way in node.routes
        ]
        options = tuple(f"send to {name}" for name in targets)
        return self._each_option(self._decision("routing", cause, place, kind, options), batch)

    def is_served(self, node: Node, link: int) -> bool:
        return node.queues[link].name != line_name(node)

    def on_the_way(self, cause: Cause, batch: Batch, kind: Kind, routes: Routes) -> None:
        delay = sum(way.probability * way.delay for way in routes)
        holding = self.control.holding_costs(self.network)[kind.customer_class]
        self._charge(cause, batch, delay * holding)

    def at_the_door(self, batch: Batch, number: int, kind: Kind) -> None:
        states, digits = self.space.queues[number], self.space.digits(number, batch.codes)
        is_cut = ~(states.is_full | states.steps["arrive", kind].is_possible)[digits]
        self._overruns += [(*step, batch.sources[is_cut]) for step in self._path]

    def dropped(self, cause: Cause, batch: Batch, number: int | None) -> None:
        is_new = cause.event == "source"
        cost = self.control.refusal_cost(self.network, cause.where) if is_new else None
        if cost is not None:
            self._charge(cause, batch, cost, is_refusal=True)
        elif number is not None and len(batch.rates):
            self.free_losses[self.network.queue_names[number]] = None

    def moved(self, move: Move) -> None:
        if len(move.rates):
            self.branches.append(Branch(self._path, *move))

    def _each_option(self, decision: Decision, batch: Batch) -> Iterator[int]:
        for option in range(len(decision.options)):
            decision.offered[option, batch.sources] = True
            self._path += ((decision, option),)
            yield option
            self._path = self._path[:-1]

    def _decision(
        self, key: str, cause: Cause, place: int, kind: Kind, options: tuple[str, ...]
    ) -> Decision:
        network, (event, where, served) = self.network, cause
        name = key, place, kind.customer_class, event, where, served and served.customer_class
        if name not in self._decisions:
            node = network.nodes[place].seen_by(kind.customer_class)
            assert node is not None
            first = self.space.layout.first_queue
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

    def _charge(self, cause: Cause, batch: Batch, cost: float, *, is_refusal: bool = False) -> None:
        if cost:
            paid = batch.rates * cost
            self.branches.append(Branch(self._path, cause, batch.sources, None, paid, is_refusal))
