"""Chooses every router's forks and biases together, starting from the static optimum.

As in the routing of Gallager (1977), each round moves some of each destination's packets at each
router from their dearest rule to the one of least marginal cost. Since those costs include what
happens downstream, a split that protects a bottleneck further on is kept. A router's step grows
while its last move still looks right, and is halved when it does not.
"""

from itertools import combinations

import numpy as np

from networks.backbones.forks.fixing import FlowFixing
from networks.backbones.forks.link_pairs import LEAST_IDLE, LENGTHS
from networks.backbones.forwarding import Forwarding, Performance, Traffic, static_performance
from networks.backbones.model import Backbone
from networks.backbones.static.least_delay import LeastDelay
from networks.backbones.static.rules import next_hops
from queueing import progress
from queueing.numerics.arrays import Bools, Floats, Ints

NEXT_HOPS = 4
_ROUNDS, _FIXINGS_A_ROUND = 70, 4
_PATIENCE = 6  # rounds in a row whose costs agree
_BOLDEST = 0.4  # of a link's spare rate that a round may take, for each unit of step
_FIRST_STEP, _LONGEST_STEP = 0.1, 0.3
_GROWTH = 1.25
_RAREST = 1e-3  # a fork that uses a link less than this is not worth having


def plain_forks(backbone: Backbone, static: LeastDelay) -> Forwarding:
    """Each router sends to the shorter queue of its two best next hops, and shares a tie."""
    rows, links = np.nonzero(next_hops(backbone, static.prices, 2))
    entries = rows * len(backbone.routers) + backbone.tails[links]
    starts = np.flatnonzero(np.diff(entries, prepend=-1))
    first, second = links[starts], links[np.append(starts[1:], len(links)) - 1]
    is_fork = first != second
    twice = np.append(np.arange(len(starts)), np.flatnonzero(is_fork))
    bias = np.where(np.arange(len(twice)) < len(starts), 0, -1)
    weights = np.where(is_fork, 0.5, 1.0)[twice]
    return Forwarding(rows[starts][twice], first[twice], second[twice], bias, weights)


def tuned_forks(backbone: Backbone, static: LeastDelay) -> Performance:
    """The best forwarding that was found, which is never worse than the static one."""
    start = static_performance(backbone, static.forwarding)
    rules = best = static.forwarding
    allowed = next_hops(backbone, static.prices, NEXT_HOPS)
    allowed[rules.row, rules.first] = True
    search = _Search(backbone, allowed, start)
    costs = [start.mean_in_system]
    for done in range(_ROUNDS):
        progress.report("Tuning the forks", done, _ROUNDS)
        for _ in range(_FIXINGS_A_ROUND):
            cost = search.fixing.step(rules, shrink=True)
        if cost < min(costs):
            best = rules
        costs.append(cost)
        if done > _PATIENCE and np.ptp(costs[-_PATIENCE:]) < 1e-4 * cost:
            break
        rules = search.moved(rules, _LONGEST_STEP * min(1, 2 * (1 - done / _ROUNDS)) ** 2)
    found = search.fixing.settle(best)
    return found if found.mean_in_system < start.mean_in_system else start


class _Search:
    """An *entry* is a destination's row and a router, as one number."""

    def __init__(self, backbone: Backbone, allowed: Bools, start: Performance) -> None:
        self.backbone = backbone
        self.rows, self.links = np.nonzero(allowed)
        entries = self._entries(self.rows, self.links)
        groups = np.split(self.links, np.flatnonzero(np.diff(entries)) + 1)
        rows = self.rows[np.flatnonzero(np.diff(entries, prepend=-1))].tolist()
        forks = [
            (row, *pair)
            for row, links in zip(rows, groups, strict=True)
            for pair in combinations(links.tolist(), 2)
        ]
        self.forks = np.array(forks, dtype=int).reshape(-1, 3)
        pairs, pair = np.unique(self.forks[:, 1:], axis=0, return_inverse=True)
        self.pair = pair.ravel()
        self.fixing = FlowFixing(backbone, pairs, start)
        self.steps = np.full(backbone.demands.size, _FIRST_STEP)
        self.last_move: Forwarding | None = None

    def moved(self, rules: Forwarding, longest: float) -> Forwarding:
        fixing, size = self.fixing, len(self.steps)
        behind = fixing.behind(rules)
        if (last := self.last_move) is not None:
            changes = last.weight * self._costs(last, behind)
            slopes = np.bincount(self._entries(last.row, last.first), changes, size)
            self.steps *= np.where(slopes > 0, 0.5, np.where(slopes < 0, _GROWTH, 1))
        self.steps = self.steps.clip(longest / 300, longest)

        targets, least = self._best_options(behind)
        entries, costs = self._entries(rules.row, rules.first), self._costs(rules, behind)
        order = np.lexsort((-costs, entries))
        rules, entries, costs = rules.only(order), entries[order], costs[order]
        before = rules.weight.cumsum() - rules.weight
        dearer = before - before[np.searchsorted(entries, entries)]
        shed = np.clip(self.steps[entries] - dearer, 0, rules.weight)
        shed = np.where(rules.weight - shed < 1e-9, rules.weight, shed)
        shed[costs <= least[entries] * (1 + 1e-9)] = 0

        rows = np.tile(rules.row, 2)
        options = np.append(fixing.options_of(rules), targets[entries])
        wanted = fixing.rules_of(rows, options, np.append(rules.weight - shed, shed))
        part = self._bearable(rules, wanted, longest)
        is_remnant = (shed == rules.weight) & (shed < self.steps[entries] * part)
        shed = np.where(is_remnant, shed, shed * part)
        self.steps *= part**0.3
        self.last_move = fixing.rules_of(rows, options, np.append(-shed, shed))
        keys, place = np.unique(rows * len(fixing.costs) + options, return_inverse=True)
        weights = np.bincount(place, np.append(rules.weight - shed, shed)).astype(float)
        rows, options = np.divmod(keys, len(fixing.costs))
        merged = fixing.rules_of(rows, options, weights)
        return merged.only(weights > 0)

    def _bearable(self, rules: Forwarding, moved: Forwarding, longest: float) -> float:
        """The part of a move that takes no link far toward its limit, if the forks split as now."""
        fixing, rates = self.fixing, self.backbone.rates
        now, then = (
            Traffic(self.backbone, each, fixing.shares[fixing.options_of(each)]).flows
            for each in (rules, moved)
        )
        taken = (then - now) / np.maximum(rates - now, LEAST_IDLE * rates)
        return min(1.0, _BOLDEST * longest / max(taken.max(), 1e-9))

    def _entries(self, rows: Ints, links: Ints) -> Ints:
        return rows * len(self.backbone.routers) + self.backbone.tails[links]

    def _costs(self, rules: Forwarding, behind: Floats) -> Floats:
        options = self.fixing.options_of(rules)
        first, second = behind[rules.row, rules.first], behind[rules.row, rules.second]
        return self.fixing.costs[options] + second + self.fixing.shares[options] * (first - second)

    def _best_options(self, behind: Floats) -> tuple[Ints, Floats]:
        """Each entry's option of least marginal cost, and that cost."""
        fixing, count = self.fixing, len(self.backbone.links)
        shares = fixing.shares[count:].reshape(-1, 2 * LENGTHS)
        own = fixing.costs[count:].reshape(shares.shape)
        own = np.where(np.minimum(shares, 1 - shares) < _RAREST, np.inf, own)
        rows, first, second = self.forks.T
        extra = behind[rows, first] - behind[rows, second]
        by_bias = own[self.pair] + shares[self.pair] * extra[:, None]
        options = np.append(self.links, count + 2 * LENGTHS * self.pair + by_bias.argmin(axis=1))
        costs = np.append(
            fixing.costs[self.links] + behind[self.rows, self.links],
            by_bias.min(axis=1) + behind[rows, second],
        )
        entries = np.append(self._entries(self.rows, self.links), self._entries(rows, first))
        order = np.lexsort((costs, entries))
        best = order[np.flatnonzero(np.diff(entries[order], prepend=-1))]
        targets, least = np.zeros(len(self.steps), dtype=int), np.zeros(len(self.steps))
        targets[entries[best]], least[entries[best]] = options[best], costs[best]
        return targets, least
