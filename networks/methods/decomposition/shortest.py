"""Joining the shortest of several queues, which other traffic may use too.

The queues are paired off in a tree. Each pair is a chain on the totals of its two halves, in which
a half is known only by what its total says of its shortest queue and of its rate of service. That
is exact for two queues, and the cost grows with their number, not with a power of it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy import sparse

from networks.flows.route_arrays import totals
from networks.methods.decomposition.lines import Line, Waiting, from_law
from queueing import require
from queueing.chains import stationary_law
from queueing.markov.occupancy import Occupancy
from queueing.numerics.arrays import Floats, Ints

MAX_STATES = 200_000
MAX_TARGETS = 128
_EDGE_MASS = 1e-6
_FAINT = 1e-200


@dataclass(frozen=True)
class Target:
    line: Line
    bias: float
    other: float = 0.0  # the rate of arrivals that have no choice


@dataclass(frozen=True, eq=False)
class _Half:
    """Some queues, given their total (the first axis). A score is a rank of length + bias."""

    leaving: Floats
    joining: Floats  # the rate at which the other traffic gets in
    least: Floats  # [total, score]: the law of the least score
    admitting: Floats  # the part of `least` in which a queue that has it has room
    ties: Floats  # the mean number of queues that have it


def solve(targets: tuple[Target, ...], rate: float) -> tuple[list[float], list[Waiting]]:
    """Each target's share of the `rate`, and its queue. Together they must be able to serve all."""
    order = sorted(range(len(targets)), key=lambda at: (targets[at].bias, targets[at].line.rates))
    sizes = {target: _likely_size(target, targets, rate) for target in targets}
    while True:
        tree = _Tree([targets[at] for at in order], _leaves(sizes), rate, targets)
        for _ in range(1 + (len(targets) - 1).bit_length() if len(targets) > 2 else 1):
            tree.gather()
            found = dict(zip(order, tree.spread(tree.law), strict=True))
        cut_short = {
            target
            for at, target in enumerate(targets)
            if found[at][0][-1] > _EDGE_MASS and sizes[target] < target.line.places + 1
        }
        if not cut_short:
            break
        sizes |= {target: _capped(target, 1.7 * sizes[target]) for target in cut_short}
    # The tree treats equal targets a little differently.
    laws, sent = {}, {}
    for target in sizes:
        equals = [found[at] for at, other in enumerate(targets) if other == target]
        laws[target] = np.mean([law for law, _ in equals], axis=0)
        sent[target] = np.mean([law * arriving for law, arriving in equals], axis=0)
    total = sum(sent[target].sum() for target in targets)
    queues = {t: _waiting(t, laws[t], sent[t] * (rate / total)) for t in sizes}
    return [float(sent[t].sum() / total) for t in targets], [queues[t] for t in targets]


def _waiting(target: Target, law: Floats, sent: Floats) -> Waiting:
    offered = sent + target.other * law
    lost = offered @ (1 - target.line.admitting(len(law))) / max(offered.sum(), _FAINT)
    return from_law(target.line, Occupancy.finite(law), float(offered.sum()), float(lost))


def _likely_size(target: Target, targets: tuple[Target, ...], rate: float) -> int:
    load = (rate + sum(t.other for t in targets)) / sum(t.line.capacity for t in targets)
    if target.line.loses:
        load = min(load, 0.9)
    lead = min(max(t.bias for t in targets) - target.bias, 40) / target.line.stretch
    depth = math.log(_EDGE_MASS) / math.log(max(load, 0.01))
    return _capped(target, target.line.servers + lead + 8 + depth / len(targets))


def _capped(target: Target, size: float) -> int:
    return math.ceil(min(size, target.line.places + 1) - 1e-9)


def _leaves(sizes: dict[Target, int]) -> dict[Target, _Half]:
    lowest = min(math.floor(target.bias) for target in sizes)
    fractions = sorted({target.bias % 1 for target in sizes})
    # On a stretched line a bias shrinks, and is then rounded by the toss of a coin.
    shifts = {t: (math.floor(t.bias) - lowest) / t.line.stretch for t in sizes}
    scores = len(fractions) * math.ceil(max(sizes[t] + shifts[t] for t in sizes) + 1)
    _require_states(max(sizes.values()) * scores // 20)
    leaves = {}
    for target, size in sizes.items():
        line, present, least = target.line, np.arange(size), np.zeros((size, scores))
        whole, part = divmod(shifts[target], 1)
        for shift, chance in ((int(whole), 1 - part), (int(whole) + 1, part)):
            score = (present + shift) * len(fractions) + fractions.index(target.bias % 1)
            least[present, score] = chance
        room = line.admitting(size)
        leaves[target] = _Half(
            line.leaving(size), target.other * room, least, least * room[:, None], least * 0 + 1
        )
    return leaves


def _require_states(count: int) -> None:
    remedy = "It has too many targets, or is too near to overload. Use simulate."
    require.within_limit("states of a choice among queues", count, MAX_STATES, remedy)


class _Tree:
    """Some of the targets. Equal halves are one object, and are solved once."""

    def __init__(
        self, own: list[Target], leaves: dict[Target, _Half], rate: float, all_: tuple[Target, ...]
    ) -> None:
        share = sum(each.line.capacity for each in own) / sum(each.line.capacity for each in all_)
        self.half, self.halves = leaves[own[0]], []
        # What it is sent, by its total (the last row repeats) and its least score.
        self.arriving = np.full((1, self.half.least.shape[1]), rate * share)
        if middle := len(own) // 2:
            first = _Tree(own[:middle], leaves, rate, all_)
            is_twin = own[:middle] == own[middle:]
            self.halves = [first, first if is_twin else _Tree(own[middle:], leaves, rate, all_)]

    def gather(self) -> None:
        """From the leaves up: solve each pair, and sum it up as a half of the next."""
        if not self.halves:
            return
        for child in dict.fromkeys(self.halves):
            child.gather()
        first, second = (child.half for child in self.halves)
        _require_states(len(first.leaving) * len(second.leaving))
        self.totals = np.add.outer(np.arange(len(first.leaving)), np.arange(len(second.leaving)))
        rises = []
        for own, other in ((first, second), (second, first)):
            rise = np.outer(own.joining, np.ones(len(other.joining)))
            for score, rows, sent in self._sent(own, other):
                rise[rows] += own.admitting[rows, score, None] * sent
            rises.append(rise)
        joint = _joint_law(rises[0], rises[1].T, first.leaving, second.leaving)
        self.law = totals(self.totals.ravel(), joint.ravel(), 1)
        self.given = joint / self.law[self.totals]
        # Where both halves are long together they are offered more than this pair expects.
        kept = np.count_nonzero(np.cumsum(self.law[::-1]) > _EDGE_MASS**2) + 4
        self.half = _merged(first, second, self.given, int(kept))

    def spread(self, law: Floats) -> list[tuple[Floats, Floats]]:
        """From the root down, given the law of the total: each leaf's law and rates of arrival."""
        if not self.halves:
            return [(law, (self.arriving * self.half.least).sum(axis=1))]
        joint = self.given * np.append(law, np.zeros(len(self.law) - len(law)))[self.totals]
        joint = np.maximum(joint, _FAINT * self.given)
        found = []
        for (child, other), pair in zip(permutations(self.halves), (joint, joint.T), strict=True):
            own = pair.sum(axis=1)
            others = pair / np.maximum(own, 1e-300)[:, None]
            child.arriving = np.zeros_like(child.half.least)
            for score, rows, sent in self._sent(child.half, other.half):
                child.arriving[rows, score] = (others[rows] * sent).sum(axis=1)
            found += child.spread(own)
            if child is other:
                return found * 2
        return found

    def _sent(self, own: _Half, other: _Half) -> Iterator[tuple[int, Ints, Floats]]:
        """For each least score of a half: its totals that allow it, and by both totals its rate."""
        beyond, others = _beyond(other), np.arange(len(other.least))
        for score in np.flatnonzero(own.least.any(axis=0)).tolist():
            rows = np.flatnonzero(own.least[:, score] > _EDGE_MASS**2)
            mine, theirs = own.ties[rows, score, None], other.ties[:, score]
            picked = beyond[:, score] + other.least[:, score] * mine / (mine + theirs)
            rates = np.take(self.arriving[:, score], rows[:, None] + others, mode="clip")
            yield score, rows, picked * rates


def _beyond(half: _Half) -> Floats:
    """The chance that its least score is above each score."""
    return np.cumsum(half.least[:, ::-1], axis=1)[:, ::-1] - half.least


def _joint_law(up: Floats, right: Floats, down: Floats, left: Floats) -> Floats:
    """Of a walk on a grid, which stays inside it."""
    width = up.shape[1]
    right, sideways = right.copy(), np.tile(left, len(up))
    right[:, -1] = 0.0
    # A trickle of arrivals everywhere gives each total a law, however rare it is.
    trickle = 1e-12 * min(down[1], left[1])
    right[:, :-1] += trickle
    moves = sparse.diags_array(
        [up[:-1].ravel() + trickle, right.ravel()[:-1], np.repeat(down[1:], width), sideways[1:]],
        offsets=[width, 1, -width, -1],
    )
    return np.maximum(stationary_law(moves), 1e-280).reshape(up.shape)


def _merged(first: _Half, second: _Half, given: Floats, kept: int) -> _Half:
    """`given` is the law of the two totals, given their sum."""
    size = sum(given.shape) - 1
    leaving, joining = np.zeros(size), np.zeros(size)
    least, admitting, ties = np.zeros((3, size, first.least.shape[1]))
    first_beyond, second_beyond = _beyond(first), _beyond(second)
    for total, weights in enumerate(given):
        sums, weight = slice(total, total + len(weights)), weights[:, None]
        leaving[sums] += weights * (first.leaving[total] + second.leaving)
        joining[sums] += weights * (first.joining[total] + second.joining)
        part = first.ties[total] / (first.ties[total] + second.ties)
        own, others = first.least[total], second.least
        least[sums] += weight * (own * (second_beyond + others) + others * first_beyond[total])
        admitting[sums] += weight * (
            first.admitting[total] * (second_beyond + others * part)
            + second.admitting * (first_beyond[total] + own * (1 - part))
        )
        ties[sums] += weight * (
            own * first.ties[total] * (second_beyond + others)
            + others * second.ties * (first_beyond[total] + own)
        )
    ties = np.maximum(ties / np.maximum(least, 1e-300), 1.0)
    return _Half(*(each[:kept] for each in (leaving, joining, least, admitting, ties)))
