"""The bursts that forks pass from router to router, which flow fixing takes for Poisson.

A fork absorbs the swings of its links by swinging its own packets from one to the other, so each
destination's stream further on is uneven. Here each link's output and each fork's split are
regressed on the queues' lengths. The lengths then follow a linear equation with white noise, whose
variances solve Lyapunov's equation: once for the whole network, and once as flow fixing would, by
pairs of links under Poisson traffic. A link's mean number is multiplied by the ratio of the two,
which is 1 without forks, and for one fork alone.
"""

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from networks.backbones.forwarding import Traffic
from queueing.numerics.arrays import Floats

MAX_LINKS = 2_000
_MAX_ROUNDS = 2_000


def burst_factors(traffic: Traffic, drains: Floats, slopes: Floats) -> Floats:
    """The factor on each link's mean number.

    `drains` is how each link's output rises with its length. `slopes` is how the share that each
    rule sends to its first link rises with the length of that link, and of the second.
    """
    backbone, rules, flows = traffic.backbone, traffic.rules, traffic.flows
    count, unit = len(flows), backbone.rates.max()
    # By rows: the flow over one link that takes another later; and how a length turns flow.
    followed, turned, turned_here = np.zeros((3, count, count))
    pulls = slopes * traffic.rule_flows[:, None]
    for row in range(len(backbone.destinations)):
        carried, later = traffic.toward(row)
        followed += carried[:, None] * later
        own = np.flatnonzero((rules.row == row) & rules.is_fork)
        first, second = rules.first[own], rules.second[own]
        for side, watched in enumerate((first, second)):
            np.add.at(turned, watched, pulls[own, side, None] * (later[first] - later[second]))
            np.add.at(turned_here, (watched, first), pulls[own, side])
            np.add.at(turned_here, (watched, second), -pulls[own, side])
    # A packet that a link holds is one that the links after it have yet to receive.
    holding = np.linalg.inv(np.eye(count) + followed.T / np.maximum(flows, 1e-300))
    noise, alone = np.diag(2 * flows), np.diag(drains) - turned_here.T
    noise, alone, turned, followed = (each / unit for each in (noise, alone, turned, followed))
    together = solve_continuous_lyapunov(
        holding @ (alone - turned.T), holding @ (noise + followed + followed.T) @ holding.T
    ).diagonal()
    apart = _variances_by_pairs(alone, flows / unit)
    factors = np.ones(count)
    is_known = (flows > 1e-6 * backbone.rates) & (together > 0) & (apart > 0)
    return np.divide(together, apart, out=factors, where=is_known)


def _variances_by_pairs(restoring: Floats, flows: Floats) -> Floats:
    """As flow fixing would find them: a pair sees a third length only through one of its own."""
    is_paired = np.triu((restoring != 0) | (restoring.T != 0), 1)
    ends = np.array(np.nonzero(is_paired))
    across, noise = restoring[ends, ends[::-1]], flows[ends]
    through = np.zeros_like(across)  # what each pair adds to the restoring of each of its links
    for _ in range(_MAX_ROUNDS):
        whole = restoring.diagonal() + np.bincount(ends.ravel(), through.ravel(), len(flows))
        own = whole[ends] - through
        # Lyapunov's equation for two lengths, but for a common factor.
        determinant = own.prod(axis=0) - across.prod(axis=0)
        variances = (determinant + own[::-1] ** 2) * noise + across**2 * noise[::-1]
        covariance = -(own[::-1] * across[::-1] * noise).sum(axis=0)
        change = across * covariance / np.maximum(variances, 1e-300) - through
        through += change / 2
        if (np.abs(change) <= 1e-9 * np.abs(whole[ends])).all():
            break
    return flows / whole
