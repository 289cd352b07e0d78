"""What the pairs of flow fixing leave out of each link's mean number.

Each link's output and each fork's split are regressed on the queues' lengths, which then follow a
linear equation with white noise. It shows two things that a pair cannot see.

*Rings.* Where three links of a router share forks, the packets that two of them turn away must
reach the third. The pairs lose some of that, and so make long queues drain too fast. The balance of
the squared total says how many more packets the links hold for it.

*Bursts.* A fork absorbs the swings of its links by swinging its own packets from one to another, so
each destination's stream further on is uneven. Lyapunov's equation gives the lengths' variances for
the whole network, and for each router alone under Poisson traffic. A mean number is multiplied by
the ratio of the two, which is 1 without forks, and for one router alone. A fork then turns some
packets away from a link that bursts have made longer, which changes the shares.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from networks.backbones.forks.links import Links
from networks.backbones.forwarding import Forwarding, Traffic
from queueing.numerics.arrays import Floats, Ints

MAX_LINKS = 2_000
# Two shares are fitted, to single forks and to simulations of made-up networks and four real ones.
# Of what the balance misses, the rest shows in the others' lengths while a link is idle.
_HELD = 0.75
# Bursts also empty a link more often, so forks heed them less than a plain rise of its length.
_HEEDED = 0.5
_LEAST_VARIANCE = 1e-12


class Pairs(NamedTuple):
    """Each pair of links in both orders, with the covariances that its chain gives."""

    own: Ints
    other: Ints
    of_lengths: Floats
    fed_and_own: Floats  # of the rate at which the pair's forks feed the own link, and its length
    fed_and_other: Floats


def corrected(
    traffic: Traffic, links: Links, pairs: Pairs, shares: Floats, found: Floats
) -> tuple[Floats, Floats]:
    """The factor on each link's mean number, and the rules' shares, from what was judged."""
    rules, flows, unit = traffic.rules, traffic.flows, traffic.backbone.rates.max()
    covariances = np.diag(links.variances + _LEAST_VARIANCE)
    covariances[pairs.own, pairs.other] = pairs.of_lengths
    slopes = _slopes(rules, covariances, shares, found - shares * links.numbers[rules.links])
    pulls = slopes * traffic.rule_flows[:, None, None]
    turning = np.zeros_like(covariances)  # how each link's arrivals rise with each length
    np.add.at(turning, (rules.links[:, :, None], rules.links[:, None, :]), pulls)
    spare, numbers = traffic.backbone.rates * links.law[:, 0], links.numbers + _LEAST_VARIANCE
    drains = spare * numbers / covariances.diagonal()  # how each output rises with its length
    held = numbers + _HELD * _held_by_rings(pairs, covariances, turning, spare)

    followed, turned = _downstream(traffic, pulls)
    restoring = np.diag(drains) - turning
    by_bursts = held * _bursts(*(each / unit for each in (flows, restoring, followed, turned)))
    heeded = _HEEDED * np.linalg.solve(restoring - turned, drains * by_bursts)
    factors = (held + (1 - _HEEDED) * by_bursts + heeded) / numbers
    moved = shares + np.einsum("rab,rb->ra", slopes, heeded[rules.links])
    moved = np.maximum(moved, shares / 2)
    is_known = (flows > 1e-6 * traffic.backbone.rates) & (factors > 0)
    return np.where(is_known, factors, 1.0), moved / moved.sum(axis=1, keepdims=True)


def _slopes(rules: Forwarding, covariances: Floats, shares: Floats, own: Floats) -> Floats:
    """How the share of a rule's link at place a rises with the length at place b, as [rule, a, b].

    `own` is the covariance of a link's taking the packet with its length. What it loses by being
    long, the others gain in proportion to their shares.
    """
    same, links = np.eye(shares.shape[1], dtype=bool), rules.links
    is_pair = rules.is_used[:, :, None] & rules.is_used[:, None, :] & ~same
    gains = shares[:, None, :] * is_pair
    gains /= np.maximum(gains.sum(axis=2, keepdims=True), 1e-300)
    changes = own[:, :, None] * (same * gains.sum(axis=2, keepdims=True) - gains)
    lengths = covariances[links[:, :, None], links[:, None, :]] * (is_pair | same)
    return np.linalg.solve(lengths, changes).transpose(0, 2, 1)


def _held_by_rings(pairs: Pairs, covariances: Floats, turning: Floats, spare: Floats) -> Floats:
    """The further number at each link. Links share it as far as their lengths go together."""
    is_known, cells = covariances != 0, (pairs.own, pairs.other)
    leans = covariances / covariances.diagonal()[:, None]
    # The covariance of a link's arrivals with another's length, at a given length of its own.
    missed = turning @ covariances - leans * ((turning * covariances) @ is_known)
    missed[cells] -= pairs.fed_and_other - leans[cells] * pairs.fed_and_own
    np.fill_diagonal(missed, 0)
    correlations = np.sqrt(np.abs(leans * leans.T))  # near 0, rounding may give two signs
    held = ((missed + missed.T) / 2 * correlations).sum(axis=1) / (correlations @ spare)
    return correlations @ (held / correlations.sum(axis=0))


def _downstream(traffic: Traffic, pulls: Floats) -> tuple[Floats, Floats]:
    """By rows, of a link's flow: what has come over each link, and its rise with that's length."""
    rules, count = traffic.rules, len(traffic.flows)
    followed, turned = np.zeros((2, count, count))
    for row in range(len(traffic.backbone.destinations)):
        carried, later = traffic.toward(row)
        followed += carried[:, None] * later
        own = np.flatnonzero((rules.row == row) & rules.is_fork)
        links = rules.links[own]
        np.add.at(turned, links, np.einsum("rab,ral->rbl", pulls[own], later[links]))
    return followed.T, turned.T


def _bursts(flows: Floats, restoring: Floats, followed: Floats, turned: Floats) -> Floats:
    """By what part each length varies more than under Poisson traffic."""
    # A packet that a link holds is one that the links after it have yet to receive.
    holding = np.linalg.inv(np.eye(len(flows)) + followed / np.maximum(flows, 1e-300))
    noise = np.diag(2 * flows)
    together = solve_continuous_lyapunov(
        holding @ (restoring - turned), holding @ (noise + followed + followed.T) @ holding.T
    ).diagonal()
    apart = solve_continuous_lyapunov(restoring, noise).diagonal()
    is_known = (together > 0) & (apart > 1e-6)
    return np.divide(together - apart, apart, out=np.zeros(len(flows)), where=is_known)
