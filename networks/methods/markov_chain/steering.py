"""What a walk over the chain's moves asks and tells, for whoever would steer it or price it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from networks.methods.markov_chain.layout import Kind
from networks.model.parts import Node, Routes
from queueing.numerics.arrays import Floats, Ints


class Cause(NamedTuple):
    event: str  # "source", "finish", "abandon" or "phase"
    where: int  # the source's or the queue's number
    kind: Kind | None


class Move(NamedTuple):
    cause: Cause
    sources: Ints  # by the states' numbers
    targets: Ints
    rates: Floats


class Batch(NamedTuple):
    sources: Ints
    codes: Ints  # as they stand so far
    rates: Floats
    asides: Ints  # of the step that began it

    def where(self, keep: Any) -> "Batch":
        return Batch(self.sources[keep], self.codes[keep], self.rates[keep], self.asides[keep])

    def by_chance(self, chance: float | Floats) -> "Batch":
        rates = self.rates * chance
        return self._replace(rates=rates).where(rates > 0)


class Steering:
    """As it stands, this leaves everything to the network's own rules, and takes no notes.

    The walk is depth first: all that follows from one answer is told before the next is taken.
    """

    def admissions(self, cause: Cause, batch: Batch, place: int, kind: Kind) -> Iterable[bool]:
        """Whether an arrival from outside is let in. The walk follows every answer."""
        return (True,)

    def links(
        self, cause: Cause, batch: Batch, place: int, kind: Kind, node: Node
    ) -> Iterable[int] | None:
        """The links down each of which to send the whole batch; None for the node's policy."""
        return None

    def is_served(self, node: Node, link: int) -> bool:
        """Whether anything happens of itself at this queue."""
        return True

    def on_the_way(self, cause: Cause, batch: Batch, kind: Kind, routes: Routes) -> None:
        """A customer sets off by these routes."""

    def at_the_door(self, batch: Batch, number: int, kind: Kind) -> None:
        """A customer comes to this queue, which may be full or at its cap."""

    def dropped(self, cause: Cause, batch: Batch, number: int | None) -> None:
        """A customer is lost or gives up at this queue; with None, it was not let in."""

    def moved(self, move: Move) -> None:
        """Everyone has come to rest."""
