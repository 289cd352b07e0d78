"""Flow fixing over all destinations, with the derivatives that tuning needs.

Each router takes its traffic for Poisson. Each link is a birth-death chain, whose arrival rate at
each length comes from the joint laws of the pairs that it belongs to. The pairs also give each
fork's split, and so the flows further on. That is exact for one fork of two links with Poisson
arrivals.

Beside these equations run their adjoints, which give the marginal cost of a packet under any rule:
also what it costs by turning later packets away to other links, and what those cost downstream.
"""

import numpy as np
from scipy import sparse

from networks.backbones.forks import choices, corrections
from networks.backbones.forks.choices import Feeding, Outlook, Sides
from networks.backbones.forks.link_pairs import solve_pair
from networks.backbones.forks.links import FEWEST_LENGTHS, LEAST_IDLE, LENGTHS, Links, needed_sizes
from networks.backbones.forwarding import Forwarding, Performance, Traffic
from networks.backbones.model import Backbone
from queueing import SolverError, progress, require
from queueing.numerics.arrays import Bools, Floats, Ints

MAX_PAIRS = 10_000
TOLERANCE = 1e-7
_MAX_ROUNDS = 500
_MOST_KEPT = 0.95


class FlowFixing:
    """The iteration's state. `allowed` says, by destinations, which links may share a fork."""

    def __init__(self, backbone: Backbone, allowed: Bools, flows: Floats) -> None:
        self.backbone = backbone
        self._own, self._others = _sides_of(backbone, allowed)
        mates = np.lexsort((self._own, self._others))
        self._pairs = np.column_stack([np.arange(len(mates)), mates])[self._own < self._others]
        self._arrivals = np.minimum(flows, 0.95 * backbone.rates)[:, None] * np.ones(LENGTHS)
        self._added = np.zeros((len(mates), LENGTHS))
        self._fed: Feeding | None = None
        self._solve_pairs(self._feeding(self._arrivals, FEWEST_LENGTHS))

    def judged(self, rules: Forwarding) -> tuple[Floats, Floats, Floats]:
        """By rules and places: the share, and over it the marginal cost and the number found."""
        sums = np.empty((*rules.links.shape, 3))
        choices.judge(self.outlook, rules.links, rules.biases, sums)
        return sums[..., 0], sums[..., 1], sums[..., 2]

    def step(self, rules: Forwarding, *, shrink: bool = False, kept: float = 0.0) -> float:
        """One round. Gives the mean number in the network, which is finite even in overload.

        The part `kept` of the last round's arrivals stays, which damps a swing between links.
        """
        backbone, (shares, costs, _) = self.backbone, self.judged(rules)
        self.traffic = traffic = Traffic(backbone, rules, shares)
        onward = self.behind(costs)[rules.row[:, None], rules.links]
        # A pair does not see where a packet goes that both its links lose, so count from the mean.
        onward -= (costs + shares * onward).sum(axis=1, keepdims=True)
        static = traffic.at_links(shares * ~rules.is_fork[:, None])[:, None] * np.ones(LENGTHS)
        feeding = self._feeding(static, FEWEST_LENGTHS if shrink else self._links.sizes)
        busy = rules.is_fork & (traffic.rule_flows > 0)
        forks, flows = rules.only(busy), traffic.rule_flows[busy]
        choices.feed(self.outlook, feeding, forks.links, forks.biases, flows, onward[busy])
        if kept and (last := self._fed) and np.array_equal(last.sides.sizes, feeding.sides.sizes):
            for new, old in zip(feeding.amounts, last.amounts, strict=True):
                new += kept * (old - new)
        self._fed = feeding._replace(arrivals=feeding.arrivals.copy(), fed=feeding.fed.copy())
        self._solve_pairs(feeding)
        return float(self._links.numbers.sum() + traffic.flows @ backbone.transit)

    def behind(self, costs: Floats) -> Floats:
        """The marginal cost from the end of each link's queue to each destination.

        `costs` are those that `judged` gives for the last round's rules.
        """
        to_go = self.traffic.to_go(costs.sum(axis=1))
        return to_go[:, self.backbone.heads] + self.backbone.transit

    def settle(self, rules: Forwarding) -> Performance:
        """Iterate until the links' chains carry what the rules send them."""
        kept, last_change = 0.0, np.zeros(len(self.backbone.links))
        for done in range(1, _MAX_ROUNDS + 1):
            progress.report("Fixing the flows", done, done + 10)
            before = self._links.numbers
            self.step(rules, kept=kept)
            numbers = self._links.numbers
            is_full = self._links.law[:, 0] < 2 * LEAST_IDLE
            tolerance = 1e-3 if is_full.any() else TOLERANCE
            change = (numbers - before) / (min(numbers.max(), 1) + numbers) / (1 - kept)
            if np.abs(change).max() <= tolerance:
                is_full |= self.traffic.flows >= self.backbone.rates
                return self._performance(rules, is_full, done)
            swings = change @ last_change < -0.5 * (last_change @ last_change)
            kept, last_change = min((1 + kept) / 2, _MOST_KEPT) if swings else 0.97 * kept, change
        raise SolverError(
            f"flow fixing did not settle in {_MAX_ROUNDS} rounds: the forks are near overload. "
            'Lower the demands, or set routing = "least-delay".'
        )

    def _performance(self, rules: Forwarding, is_full: Bools, rounds: int) -> Performance:
        backbone, (shares, _, found) = self.backbone, self.judged(rules)
        traffic, factors = Traffic(backbone, rules, shares), np.ones(len(is_full))
        stays = (found + shares) / backbone.rates[rules.links]
        if len(factors) <= corrections.MAX_LINKS and rules.is_fork.any() and not is_full.any():
            pairs = corrections.Pairs(self._own, self._others, *self._moments.T)
            factors, moved = corrections.corrected(traffic, self._links, pairs, shares, found)
            before, traffic = traffic.at_links(stays), Traffic(backbone, rules, moved)
            stays, shares = stays * moved / np.maximum(shares, 1e-300), moved
            stays *= (factors * before / np.maximum(traffic.at_links(stays), 1e-300))[rules.links]
        return Performance(
            backbone,
            rules,
            traffic.flows,
            np.where(is_full, np.inf, self._links.numbers * factors),
            traffic.to_go(stays.sum(axis=1)),
            traffic.rule_flows,
            shares,
            rounds,
        )

    def _feeding(self, static: Floats, fewest: Ints | int) -> Feeding:
        """With no forks yet, and sides of the sizes that the links now need."""
        sizes = needed_sizes(self.backbone.rates, self._arrivals, fewest)
        starts = np.append(0, np.cumsum(sizes[self._own] * (sizes[self._others] + 1)))
        firsts = np.searchsorted(self._own, np.arange(len(sizes)))
        sides = Sides(sizes, firsts, self._others, starts)
        return Feeding(static, sides, np.zeros_like(self._added), np.zeros((starts[-1], 2)))

    def _solve_pairs(self, feeding: Feeding) -> None:
        self._arrivals, sides, forked, fed = feeding
        rates, added = self.backbone.rates, self._added
        links = Links.of(rates, self._arrivals, sides.sizes)
        added[~forked.any(axis=1)] = 0
        worth = links.costs.copy()
        np.add.at(worth, self._own, added)
        outlook = Outlook(links.law, links.found, links.numbers, worth, sides, np.zeros_like(fed))
        self._moments = np.zeros((len(added), 3))
        for pair in self._pairs:
            solve_pair(outlook, feeding, pair, rates, added, self._moments)
        self._links = links = Links.of(rates, self._arrivals, sides.sizes)
        self.outlook = Outlook(links.law, links.found, links.numbers, worth, sides, outlook.odds)


def _sides_of(backbone: Backbone, allowed: Bools) -> tuple[Ints, Ints]:
    """Each two links of one router that are allowed toward one destination, in both orders."""
    rows, links = np.nonzero(allowed)
    entries = rows * len(backbone.routers) + backbone.tails[links]
    shape = backbone.demands.size, len(backbone.links)
    members = sparse.csr_array((np.ones(len(links)), (entries, links)), shape)
    own, others = (each.astype(int) for each in (members.T @ members).nonzero())
    order = np.lexsort((others, own))
    order = order[own[order] != others[order]]
    remedy = 'Use routing = "least-delay".'
    require.within_limit("pairs of links that share a fork", len(order) // 2, MAX_PAIRS, remedy)
    return own[order], others[order]


def fork_performance(backbone: Backbone, rules: Forwarding) -> Performance:
    allowed = np.zeros_like(backbone.usable)
    allowed[rules.row[:, None], rules.links] = True
    even = rules.is_used / rules.is_used.sum(axis=1, keepdims=True)
    return FlowFixing(backbone, allowed, Traffic(backbone, rules, even).flows).settle(rules)
