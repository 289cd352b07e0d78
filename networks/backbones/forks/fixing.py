"""Flow fixing over all destinations, with the derivatives that tuning needs.

Each router takes its traffic for Poisson. Each link is a birth-death chain, whose arrival rate at
each length comes from the joint laws of the pairs that it belongs to. The pairs also give each
fork's split, and so the flows further on. That is exact for one fork with Poisson arrivals.

Beside these equations run their adjoints, which give the marginal cost of a packet under any rule:
also what it costs by turning later packets away to other links, and what those cost downstream.
"""

from dataclasses import dataclass

import numpy as np

from networks.backbones.forks import bursts, link_pairs
from networks.backbones.forks.link_pairs import LEAST_IDLE, LENGTHS
from networks.backbones.forwarding import Forwarding, Performance, Traffic, static_performance
from networks.backbones.model import Backbone
from queueing import SolverError, progress, require
from queueing.numerics.arrays import Bools, Floats, Ints

MAX_PAIRS = 10_000
TOLERANCE = 1e-7
_MAX_ROUNDS = 500
_TAIL = 1e-4  # the chance beyond the lengths that a pair's chain tells apart
_FEWEST_LENGTHS = 4


@dataclass(frozen=True, eq=False)
class _Links:
    """Birth-death chains, as arrays of links by lengths."""

    law: Floats  # the last length that a link tells apart holds all the rest
    numbers: Floats
    stays: Floats  # of a packet that finds each length
    costs: Floats  # what that packet adds to the link's own number, over all time

    @classmethod
    def of(cls, rates: Floats, arrivals: Floats, sizes: Ints) -> "_Links":
        lengths, tops, links = np.arange(LENGTHS), sizes[:, None] - 1, np.arange(len(rates))
        loads = np.clip(arrivals / rates[:, None], 0, 100)
        idle = np.maximum(1 - loads[links, sizes - 1], LEAST_IDLE)[:, None]
        law = np.cumprod(np.hstack([np.ones_like(idle), loads[:, :-1]]), axis=1)
        law = np.where(lengths < tops, law, np.where(lengths == tops, law / idle, 0))
        law /= law.sum(axis=1, keepdims=True)
        found = np.where(lengths < tops, lengths, lengths + 1 / idle - 1)
        numbers = (law * found).sum(axis=1)
        costs = (found + 1 - numbers[:, None]) / idle + (1 - idle) / idle**2
        for length in range(LENGTHS - 2, -1, -1):
            before = length + 1 - numbers + loads[:, length + 1] * costs[:, length + 1]
            costs[:, length] = np.where(length + 2 < sizes, before, costs[:, length])
        return cls(law, numbers, (found + 1) / rates[:, None], costs / rates[:, None])


class FlowFixing:
    """The iteration's state. `pairs` are the links that may share a fork, sorted, the lower first.

    An *option* is a rule without its destination: first each link alone, then each pair at each
    bias. `shares` holds each option's share to its first link, and `costs` its marginal cost.
    """

    def __init__(self, backbone: Backbone, pairs: Ints, start: Performance) -> None:
        remedy = 'Use routing = "least-delay".'
        require.within_limit("pairs of links that share a fork", len(pairs), MAX_PAIRS, remedy)
        self.backbone, self.pairs = backbone, pairs
        self._keys = pairs[:, 0] * len(backbone.links) + pairs[:, 1]
        self._arrivals = np.minimum(start.flows, 0.95 * backbone.rates)[:, None] * np.ones(LENGTHS)
        self._sizes = np.full(len(backbone.links), LENGTHS)
        self._resize(shrink=True)
        self._shapes = self._sizes[pairs]
        self._laws = np.zeros((len(pairs), LENGTHS, LENGTHS))
        self._forked, self._added = np.zeros((2, len(pairs), 2, LENGTHS))
        nothing: Floats = np.zeros((len(pairs), 2 * LENGTHS))
        self._solve_pairs(nothing, nothing)

    def options_of(self, rules: Forwarding) -> Ints:
        count = len(self.backbone.links)
        pair = np.searchsorted(self._keys, rules.first * count + rules.second)
        return np.where(rules.is_fork, count + (2 * pair + 1) * LENGTHS + rules.bias, rules.first)

    def rules_of(self, rows: Ints, options: Ints, weights: Floats) -> Forwarding:
        count = len(self.backbone.links)
        ends, bias = np.column_stack([options, options]), np.zeros_like(options)
        pair, place = np.divmod(options[options >= count] - count, 2 * LENGTHS)
        ends[options >= count], bias[options >= count] = self.pairs[pair], place - LENGTHS
        return Forwarding(rows, ends[:, 0], ends[:, 1], bias, weights)

    def step(self, rules: Forwarding, *, shrink: bool = False) -> float:
        """One round. Gives the mean number in the network, which is finite even in overload."""
        backbone, options, count = self.backbone, self.options_of(rules), len(self.backbone.links)
        self.traffic = traffic = Traffic(backbone, rules, self.shares[options])
        behind = self.behind(rules)
        extra = behind[rules.row, rules.first] - behind[rules.row, rules.second]
        offered, onward = (
            np.bincount(options, amounts, len(self.shares)).astype(float)
            for amounts in (traffic.rule_flows, traffic.rule_flows * extra)
        )
        self._arrivals = offered[:count, None] * np.ones(LENGTHS)
        offered, onward = (each[count:].reshape(-1, 2 * LENGTHS) for each in (offered, onward))
        self._forked[:] = 0
        for pair in np.flatnonzero(offered.any(axis=1)):
            law, forked = self._laws[pair], self._forked[pair]
            link_pairs.forked_rates(law, self._shapes[pair], offered[pair], forked)
        np.add.at(self._arrivals, self.pairs, self._forked)
        self._resize(shrink)
        self._solve_pairs(offered, onward)
        return float(self._links.numbers.sum() + traffic.flows @ backbone.transit)

    def behind(self, rules: Forwarding) -> Floats:
        """The marginal cost from the end of each link's queue to each destination."""
        to_go = self.traffic.to_go(self.costs[self.options_of(rules)])
        return to_go[:, self.backbone.heads] + self.backbone.transit

    def settle(self, rules: Forwarding) -> Performance:
        """Iterate until the links' chains carry what the rules send them."""
        for done in range(1, _MAX_ROUNDS + 1):
            progress.report("Fixing the flows", done, done + 10)
            before = self._links.numbers
            self.step(rules)
            numbers = self._links.numbers
            is_full = self._links.law[:, 0] < 2 * LEAST_IDLE
            is_full |= self.traffic.flows >= self.backbone.rates
            tolerance = 1e-3 if is_full.any() else TOLERANCE
            if (np.abs(numbers - before) <= tolerance * (1 + numbers)).all():
                return self._performance(rules, is_full, done)
        raise SolverError(
            f"flow fixing did not settle in {_MAX_ROUNDS} rounds: the forks are near overload. "
            'Lower the demands, or set routing = "least-delay".'
        )

    def _performance(self, rules: Forwarding, is_full: Bools, rounds: int) -> Performance:
        traffic, options, factors = self.traffic, self.options_of(rules), np.ones(len(is_full))
        if len(factors) <= bursts.MAX_LINKS and rules.is_fork.any() and not is_full.any():
            factors = bursts.burst_factors(traffic, *self._regressions(rules))
        first, second = self._stays[:, options]
        return Performance(
            self.backbone,
            rules,
            traffic.flows,
            np.where(is_full, np.inf, self._links.numbers * factors),
            traffic.to_go(first * factors[rules.first] + second * factors[rules.second]),
            traffic.rule_flows,
            self.shares[options],
            rounds,
        )

    def _regressions(self, rules: Forwarding) -> tuple[Floats, Floats]:
        """On the lengths: of each link's output, and of each rule's share to its first link."""
        links, rates = self._links, self.backbone.rates
        lengths = links.stays * rates[:, None] - 1
        spreads = lengths - links.numbers[:, None]
        # The last length stands for a geometric tail, whose own variance is m (m + 1).
        beyond = lengths - np.arange(LENGTHS)
        variances = (links.law * (spreads**2 + beyond * (beyond + 1))).sum(axis=1) + 1e-12
        drains = rates * links.law[:, 0] * (links.numbers + 1e-12) / variances
        slopes = np.zeros((len(self.pairs), 2 * LENGTHS, 2))
        for pair in np.flatnonzero(self._forked.any(axis=(1, 2))):
            ends, (rows, width) = self.pairs[pair], self._shapes[pair]
            law = self._laws[pair, :rows, :width]
            first, second = spreads[ends[0], :rows, None], spreads[ends[1], :width]
            leads = (LENGTHS + np.arange(width) - np.arange(rows)[:, None]).ravel()
            below = [np.bincount(leads, (law * x).ravel(), 2 * LENGTHS) for x in (first, second)]
            together = (law * first * second).sum()
            covariance = np.diag(variances[ends]) + together * (1 - np.eye(2))
            slopes[pair] = -np.linalg.solve(covariance, np.cumsum(below, axis=1)).T
        by_option = np.vstack([np.zeros((len(rates), 2)), slopes.reshape(-1, 2)])
        return drains, by_option[self.options_of(rules)]

    def _resize(self, shrink: bool) -> None:
        whole = np.full_like(self._sizes, LENGTHS)
        law = _Links.of(self.backbone.rates, self._arrivals, whole).law
        needed = (law[:, ::-1].cumsum(axis=1) > _TAIL).sum(axis=1) + 1
        self._sizes = np.clip(needed, _FEWEST_LENGTHS if shrink else self._sizes, LENGTHS)

    def _solve_pairs(self, offered: Floats, onward: Floats) -> None:
        rates, pairs = self.backbone.rates, self.pairs
        links = _Links.of(rates, self._arrivals, self._sizes)
        is_active = offered.sum(axis=1) > 0
        self._added[~is_active] = 0
        self._shapes = self._sizes[pairs]
        worth = links.costs.copy()
        np.add.at(worth, pairs, self._added)
        sums = np.empty((len(pairs), 5, 2 * LENGTHS))
        for pair, ends in enumerate(pairs):
            law, shape, values = self._laws[pair], self._shapes[pair], np.zeros((LENGTHS, LENGTHS))
            apart = worth[ends] - self._added[pair]
            if is_active[pair]:
                forked = self._forked[pair]
                others = self._arrivals[ends] - forked
                link_pairs.solve_pair(
                    rates[ends],
                    shape,
                    others,
                    offered[pair],
                    onward[pair],
                    apart,
                    forked,
                    law,
                    values,
                )
                self._arrivals[ends] = others + forked
            else:
                np.outer(links.law[ends[0]], links.law[ends[1]], out=law)
            added = self._added[pair]
            sums[pair] = link_pairs.by_lead(law, shape, values, apart, links.stays[ends], added)
            worth[ends] = apart + added
        self._links = _Links.of(rates, self._arrivals, self._sizes)
        # At a bias b, the second link takes the leads up to b, and the first takes the rest.
        second = sums.cumsum(axis=2)
        first = second[:, :, -1:] - second
        self.shares: Floats = np.append(np.ones(len(rates)), first[:, 0].clip(0, 1))
        self.costs: Floats = np.append((links.law * worth).sum(axis=1), first[:, 1] + second[:, 2])
        alone = (links.numbers + 1) / rates
        self._stays = np.array([np.append(alone, first[:, 3]), np.append(0 * alone, second[:, 4])])


def fork_performance(backbone: Backbone, rules: Forwarding) -> Performance:
    """Of any rules whose forks name the lower link first."""
    start = static_performance(backbone, rules)
    forks = rules.only(rules.is_fork)
    if not len(forks.row):
        return start
    pairs = np.unique(np.column_stack([forks.first, forks.second]), axis=0)
    return FlowFixing(backbone, pairs, start).settle(rules)
