"""What each router does with each destination's packets, and the flows and delays that follow."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from networks.backbones.model import Backbone
from queueing import SolverError
from queueing.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Forwarding:
    """Rules, of which a packet draws one at each router, by the weights of its destination's.

    A rule sends it over that of its `links` whose queue's length + bias is least. It is static if
    it has one link, and a fork if it has more. A rule's links are in rising order, and its biases
    differ by no whole number, so there is never a tie. Its further places hold its first link
    again, at an infinite bias. No packet can loop.
    """

    row: Ints  # of the destination
    links: Ints  # rules by places
    biases: Floats
    weight: Floats

    @classmethod
    def static(cls, backbone: Backbone, amounts: Floats | Bools) -> "Forwarding":
        """Each router splits each destination's packets in proportion to `amounts`."""
        rows, links = np.nonzero(amounts)
        totals = (backbone.leaving @ amounts.T.astype(float))[backbone.tails[links], rows]
        return cls(rows, links[:, None], np.zeros((len(links), 1)), amounts[rows, links] / totals)

    @property
    def first(self) -> Ints:
        return self.links[:, 0]

    @property
    def is_used(self) -> Bools:
        return np.isfinite(self.biases)

    @property
    def is_fork(self) -> Bools:
        return self.is_used.sum(axis=1) > 1

    def widened(self, places: int) -> "Forwarding":
        more = places - self.links.shape[1]
        return replace(
            self,
            links=np.hstack([self.links, self.links[:, :1].repeat(more, axis=1)]),
            biases=np.pad(self.biases, [(0, 0), (0, more)], constant_values=np.inf),
        )

    def __add__(self, other: "Forwarding") -> "Forwarding":
        names = (key.name for key in fields(self))
        return Forwarding(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    def only(self, kept: Bools | Ints) -> "Forwarding":
        return Forwarding(*(getattr(self, key.name)[kept] for key in fields(self)))


@dataclass(frozen=True, eq=False)
class Performance:
    """How a backbone fares under a forwarding. If it is overloaded, only the flows hold."""

    backbone: Backbone
    forwarding: Forwarding
    flows: Floats  # of each link
    numbers: Floats  # the mean number at each link
    delays: Floats  # from each router to each destination
    rule_flows: Floats
    shares: Floats  # of each rule's packets, by its places
    rounds: int = 1

    @property
    def utilisations(self) -> Floats:
        return self.flows / self.backbone.rates

    @property
    def is_stable(self) -> bool:
        return bool(np.isfinite(self.numbers).all())

    @property
    def is_exact(self) -> bool:
        return not self.forwarding.is_fork.any()

    @property
    def in_transit(self) -> float:
        return float(self.flows @ self.backbone.transit)

    @property
    def mean_in_system(self) -> float:
        return float(self.numbers.sum()) + self.in_transit

    @property
    def mean_delay(self) -> float:
        return self.mean_in_system / self.backbone.total_demand

    @property
    def residual(self) -> float:
        """By how much the pairs' own delays miss the mean that Little's law gives."""
        return abs(float((self.delays * self.backbone.demands).sum()) / self.mean_in_system - 1)


class Traffic:
    """The flows of a forwarding, when each rule sends given shares to its links."""

    def __init__(self, backbone: Backbone, rules: Forwarding, shares: Floats) -> None:
        self.backbone, self.rules = backbone, rules
        self._routers = backbone.tails[rules.first]
        # These have a column for each destination, as sparse products want them.
        self._shares = np.zeros((len(backbone.links), len(backbone.destinations)))
        np.add.at(self._shares, (rules.links, rules.row[:, None]), rules.weight[:, None] * shares)
        passing = self._along_paths(
            backbone.demands.T, lambda at: backbone.entering @ (at[backbone.tails] * self._shares)
        )
        self._carried = passing[backbone.tails] * self._shares
        self.flows: Floats = self._carried.sum(axis=1)
        self.rule_flows: Floats = passing[self._routers, rules.row] * rules.weight

    def at_links(self, amounts: Floats) -> Floats:
        """The rate at each link of `amounts`, which are for a packet under each rule, by places."""
        rates = (self.rule_flows[:, None] * amounts).ravel()
        return np.bincount(self.rules.links.ravel(), rates, len(self.flows)).astype(float)

    def to_go(self, rule_costs: Floats) -> Floats:
        """The mean cost from each router to each destination, with the times in transit."""
        backbone = self.backbone
        own = backbone.leaving @ (self._shares * backbone.transit[:, None])
        np.add.at(own, (self._routers, self.rules.row), self.rules.weight * rule_costs)
        return self._along_paths(
            own, lambda at: backbone.leaving @ (at[backbone.heads] * self._shares)
        ).T

    def toward(self, row: int) -> tuple[Floats, Floats]:
        """One destination's flow on each link, and its chance to take each other link later."""
        backbone = self.backbone
        taking = backbone.leaving * self._shares[:, row]
        onward = (taking @ backbone.entering.T).tocsr()
        visits = self._along_paths(taking.toarray(), lambda at: onward @ at)
        return self._carried[:, row], visits[backbone.heads]

    def _along_paths(self, start: Floats, step: Callable[[Floats], Floats]) -> Floats:
        total, wave = start.copy(), start
        for _ in self.backbone.routers:
            if not (wave := step(wave)).any():
                return total
            total += wave
        raise SolverError("the routing has a loop. Check for links whose rates lie far apart.")


@np.errstate(divide="ignore")
def static_performance(backbone: Backbone, rules: Forwarding) -> Performance:
    """Exact: under random splits the links have a product form (Jackson, 1957)."""
    ones = np.ones((len(rules.row), 1))
    traffic = Traffic(backbone, rules, ones)
    spare = backbone.rates - traffic.flows
    is_full = spare <= 1e-12 * backbone.rates
    numbers = np.where(is_full, np.inf, traffic.flows / spare)
    delays = traffic.to_go(np.where(is_full, 0.0, 1 / spare)[rules.first])
    return Performance(backbone, rules, traffic.flows, numbers, delays, traffic.rule_flows, ones)
