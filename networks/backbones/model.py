"""A backbone as arrays: routers, directed links, and the demand of every pair."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from networks.model.names import quoted
from queueing import InputError
from queueing.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Backbone:
    """Each directed link is one queue, with exponential service, that all destinations share.

    Routers are sorted by name and links by their ends, so nothing depends on a file's order.
    Arrays have a row for each destination, and a column for each router or each link.
    """

    routers: tuple[str, ...]
    links: tuple[str, ...]  # "u>v", and "u>v#2" for a second one
    tails: Ints
    heads: Ints
    rates: Floats
    lengths: Floats
    transit: Floats  # the constant time that a packet spends behind each link
    edges: Ints  # for each link, the first link of its edge: the two ways fail together
    destinations: Ints
    demands: Floats

    @cached_property
    def total_demand(self) -> float:
        return float(self.demands.sum())

    @cached_property
    def leaving(self) -> sparse.csr_array:
        """Sums over the links that leave each router: routers by links."""
        return self._incidence(self.tails)

    @cached_property
    def entering(self) -> sparse.csr_array:
        return self._incidence(self.heads)

    def scaled(self, factor: float) -> "Backbone":
        """With all demands multiplied by `factor`."""
        return replace(self, demands=self.demands * factor)

    def without(self, edge: int) -> "Backbone":
        """With both ways of one of `edges` out."""
        kept = self.edges != edge
        arrays = ("tails", "heads", "rates", "lengths", "transit")
        return replace(
            self,
            links=tuple(name for name, keep in zip(self.links, kept, strict=True) if keep),
            edges=(np.cumsum(kept) - 1)[self.edges[kept]],
            **{name: getattr(self, name)[kept] for name in arrays},
        )

    def distances(self, costs: Floats) -> Floats:
        """From each router to each destination, at these costs of the links."""
        size = len(self.routers)
        ends, place = np.unique(self.heads * size + self.tails, return_inverse=True)
        least = np.full(len(ends), np.inf)
        np.minimum.at(least, place, costs)
        ways = tuple(part.astype(np.int32) for part in np.divmod(ends, size))
        return dijkstra(sparse.csr_array((least, ways), (size, size)), indices=self.destinations)

    @np.errstate(invalid="ignore")
    def detours(self, costs: Floats) -> Floats:
        """How much more than the shortest way each link's costs; infinite if it leads nowhere."""
        distances = self.distances(costs)
        ahead, here = distances[:, self.heads], distances[:, self.tails]
        extra = np.where(ahead + costs - here <= 1e-12 * here, 0.0, ahead + costs - here)
        return np.where(self.usable, extra, np.inf)

    @cached_property
    def hops(self) -> Floats:
        return self.distances(np.ones(len(self.links)))

    @cached_property
    def usable(self) -> Bools:
        """Whether a link can be on a way to each destination."""
        return np.isfinite(self.hops[:, self.heads]) & (self.tails != self.destinations[:, None])

    def cost_of_demands(self, costs: Floats) -> float:
        """What all demands cost on their shortest ways."""
        wanted = self.demands > 0
        return float(self.demands[wanted] @ self.distances(costs)[wanted])

    @cached_property
    def stranded(self) -> list[str]:
        """The pairs that have a demand and no path."""
        rows, sources = np.nonzero((self.demands > 0) & np.isinf(self.hops))
        pairs = sorted(zip(sources.tolist(), self.destinations[rows].tolist(), strict=True))
        return [f"{self.routers[source]} to {self.routers[target]}" for source, target in pairs]

    def require_paths(self) -> None:
        if self.stranded:
            raise InputError(
                f"no path leads from {quoted(self.stranded, 4)}. Add a link, or drop the demand."
            )

    def _incidence(self, ends: Ints) -> sparse.csr_array:
        count = len(ends)
        places = (ends, np.arange(count))
        return sparse.csr_array((np.ones(count), places), shape=(len(self.routers), count))
