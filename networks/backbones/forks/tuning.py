"""Chooses every router's forks and biases together, starting from the static optimum.

As in the routing of Gallager (1977), each round moves some of each destination's packets at each
router from their dearest rule to the one of least marginal cost. Since those costs include what
happens downstream, a split that protects a bottleneck further on is kept. A router's step grows
while its last move still looks right, and is halved when it does not.
"""

from dataclasses import replace

import numpy as np

from networks.backbones.forks.best_rules import MOST_LINKS, best_rules
from networks.backbones.forks.fixing import FlowFixing
from networks.backbones.forks.links import LEAST_IDLE
from networks.backbones.forwarding import Forwarding, Performance, Traffic, static_performance
from networks.backbones.model import Backbone
from networks.backbones.static.least_delay import LeastDelay
from networks.backbones.static.rules import next_hops
from queueing import SolverError, progress
from queueing.numerics.arrays import Bools, Floats, Ints

_ROUNDS, _FIXINGS_A_ROUND = 70, 4
_PATIENCE = 6  # rounds in a row whose costs agree
# Of a link's spare rate, what a round may take for each unit of step, if the forks did not adapt.
_LEAST_BOLD, _BOLDEST = 0.4, 3.2
_FIRST_STEP, _LONGEST_STEP = 0.1, 0.3
_GROWTH = 1.25


def plain_forks(backbone: Backbone, static: LeastDelay) -> Forwarding:
    """Each router sends to the shortest queue of its best next hops. They win a tie in turn."""
    rows, links = np.nonzero(next_hops(backbone, static.prices, MOST_LINKS))
    entries = rows * len(backbone.routers) + backbone.tails[links]
    starts, ends = (np.searchsorted(entries, entries, side)[:, None] for side in ("left", "right"))
    places, counts = np.arange(MOST_LINKS), ends - starts
    turns = (starts + places - np.arange(len(links))[:, None]) % counts
    return Forwarding(
        rows,
        links[np.where(places < counts, starts + places, starts)],
        np.where(places < counts, turns / MOST_LINKS, np.inf),
        1 / counts[:, 0],
    )


def tuned_forks(backbone: Backbone, static: LeastDelay, most: int = MOST_LINKS) -> Performance:
    """The best that was found, with forks of `most` links. It is never worse than the static."""
    start = static_performance(backbone, static.forwarding)
    rules = best = static.forwarding.widened(most)
    allowed = next_hops(backbone, static.prices, MOST_LINKS)
    allowed[rules.row, rules.first] = True
    search = _Search(backbone, allowed, start)
    costs = [start.mean_in_system]
    for done in range(_ROUNDS):
        progress.report("Tuning the forks", done, _ROUNDS)
        for _ in range(_FIXINGS_A_ROUND):
            cost = search.fixing.step(rules, shrink=True)
        search.learn(has_gained=cost < costs[-1])
        if cost < min(costs):
            best = rules
        costs.append(cost)
        if done > _PATIENCE and np.ptp(costs[-_PATIENCE:]) < 1e-4 * cost:
            break
        rules = search.moved(rules, _LONGEST_STEP * min(1, 2 * (1 - done / _ROUNDS)) ** 2)
    try:
        found = search.fixing.settle(best)
    except SolverError:
        if most <= 2:
            raise
        return tuned_forks(backbone, static, 2)  # near overload, these settle far sooner
    return found if found.mean_in_system < start.mean_in_system else start


class _Search:
    """An *entry* is a destination's row and a router, as one number."""

    def __init__(self, backbone: Backbone, allowed: Bools, start: Performance) -> None:
        self.backbone = backbone
        self.rows, self.links = (each.copy() for each in np.nonzero(allowed))
        entries = self._entries(self.rows, self.links)
        self.bounds = np.flatnonzero(np.diff(entries, prepend=-1, append=-1))
        self.fixing = FlowFixing(backbone, allowed, start.flows)
        self.steps = np.full(backbone.demands.size, _FIRST_STEP)
        self.boldness = _LEAST_BOLD
        self.last_move: Forwarding | None = None

    def learn(self, *, has_gained: bool) -> None:
        bolder = self.boldness * (_GROWTH if has_gained else 0.5)
        self.boldness = min(max(bolder, _LEAST_BOLD), _BOLDEST)

    def moved(self, rules: Forwarding, longest: float) -> Forwarding:
        fixing, size = self.fixing, len(self.steps)
        behind = fixing.behind(fixing.judged(rules)[1])
        if (last := self.last_move) is not None:
            changes = last.weight * self._judged(last, behind)[1]
            slopes = np.bincount(self._entries(last.row, last.first), changes, size)
            self.steps *= np.where(slopes > 0, 0.5, np.where(slopes < 0, _GROWTH, 1))
        self.steps = self.steps.clip(longest / 300, longest)

        # Each entry's rules, the dearest first. The last is its target, and may be a new one.
        rules += self._best_rules(behind, rules.links.shape[1])
        entries = self._entries(rules.row, rules.first)
        shares, costs = self._judged(rules, behind)
        # So that rules stay few, a new one must gain twice what the old ones can still gain.
        is_new, cheapest = rules.weight == 0, np.full(size, np.inf)
        np.minimum.at(cheapest, entries[~is_new], costs[~is_new])
        to_gain = np.bincount(entries, rules.weight * (costs - cheapest[entries]), size)
        ranks = costs + is_new * to_gain[entries]
        order = np.lexsort((rules.weight, -ranks, entries))
        rules, entries, costs = rules.only(order), entries[order], costs[order]
        targets = np.searchsorted(entries, entries, "right") - 1
        before = rules.weight.cumsum() - rules.weight
        dearer = before - before[np.searchsorted(entries, entries)]
        shed = np.clip(self.steps[entries] - dearer, 0, rules.weight)
        shed = np.where(rules.weight - shed < 1e-9, rules.weight, shed)
        shed[costs <= costs[targets] * (1 + 1e-9)] = 0

        part = self._bearable(rules, shares[order], _move(shed, targets), longest)
        is_remnant = (shed == rules.weight) & (shed < self.steps[entries] * part)
        shed = np.where(is_remnant, shed, shed * part)
        self.steps *= part**0.3
        move = _move(shed, targets)
        self.last_move = replace(rules, weight=move).only(move != 0)
        return replace(rules, weight=rules.weight + move).only(rules.weight + move > 0)

    def _bearable(self, rules: Forwarding, shares: Floats, move: Floats, longest: float) -> float:
        """The part of a move that takes no link far toward its limit, if the forks split as now."""
        rates = self.backbone.rates
        now, then = (
            Traffic(self.backbone, replace(rules, weight=weight), shares).flows
            for weight in (rules.weight, rules.weight + move)
        )
        taken = (then - now) / np.maximum(rates - now, LEAST_IDLE * rates)
        return min(1.0, self.boldness * longest / max(taken.max(), 1e-9))

    def _entries(self, rows: Ints, links: Ints) -> Ints:
        return rows * len(self.backbone.routers) + self.backbone.tails[links]

    def _judged(self, rules: Forwarding, behind: Floats) -> tuple[Floats, Floats]:
        """Each rule's shares, and its marginal cost all the way."""
        shares, costs, _ = self.fixing.judged(rules)
        return shares, (costs + shares * behind[rules.row[:, None], rules.links]).sum(axis=1)

    def _best_rules(self, behind: Floats, most: int) -> Forwarding:
        """One for each entry, with no weight."""
        rows = self.rows[self.bounds[:-1]]
        links, biases = np.empty((len(rows), most), int), np.empty((len(rows), most))
        onward = behind[self.rows, self.links]
        best_rules(self.fixing.outlook, self.bounds, self.links, onward, links, biases)
        order = np.where(np.isinf(biases), np.inf, links).argsort(axis=1, kind="stable")
        links, biases = (np.take_along_axis(each, order, axis=1) for each in (links, biases))
        links = np.where(np.isinf(biases), links[:, :1], links)
        return Forwarding(rows, links, biases, np.zeros(len(rows)))


def _move(shed: Floats, targets: Ints) -> Floats:
    """The change in each rule's weight, when each gives what it has `shed` to its target."""
    return np.bincount(targets, shed, len(shed)).astype(float) - shed
