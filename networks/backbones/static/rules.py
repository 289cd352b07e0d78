"""Routings by the links' lengths alone."""

import numpy as np

from networks.backbones.forwarding import Forwarding
from networks.backbones.model import Backbone
from queueing.numerics.arrays import Bools, Floats


def ecmp(backbone: Backbone) -> Forwarding:
    """Each router splits evenly over all its links that begin a shortest path."""
    return Forwarding.static(backbone, backbone.detours(_lengths(backbone)) == 0)


def shortest_path(backbone: Backbone) -> Forwarding:
    return Forwarding.static(backbone, next_hops(backbone, _lengths(backbone), 1))


def equal_split(backbone: Backbone) -> Forwarding:
    return Forwarding.static(backbone, next_hops(backbone, _lengths(backbone), 2))


def next_hops(backbone: Backbone, costs: Floats, most: int) -> Bools:
    """Of each router's links that lead nearer to a destination, those of least detour.

    Of two routers at one distance, or of two equal ways, the earlier name counts as the nearer.
    """
    ranks = _coarse(backbone.distances(costs)).argsort(axis=1, kind="stable").argsort(axis=1)
    detours = backbone.detours(costs)
    is_nearer = (ranks[:, backbone.heads] < ranks[:, backbone.tails]) | (detours == 0)
    rows, links = np.nonzero(is_nearer & backbone.usable)
    entries = rows * len(backbone.routers) + backbone.tails[links]
    order = np.lexsort((_coarse(detours[rows, links]), entries))
    best = order[np.arange(len(order)) - np.searchsorted(entries, entries) < most]
    chosen = np.zeros_like(is_nearer)
    chosen[rows[best], links[best]] = True
    return chosen


def _coarse(values: Floats) -> Floats:
    """Without the last digits, in which equal sums may differ."""
    fractions, powers = np.frexp(values)
    return np.ldexp(fractions.round(13), powers)


def _lengths(backbone: Backbone) -> Floats:
    """A link of no length counts as a very short one, so that packets cannot circle on such."""
    return np.maximum(backbone.lengths, 1e-7 * (backbone.lengths.max() or 1.0))
