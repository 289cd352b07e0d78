"""An order of elimination with little fill, by nested dissection (George 1973).

The states at one distance from a landmark separate the nearer states from the farther ones, in the
whole graph and in any part of it. So a few searches give coordinates by which parts are cut again
and again. On a lattice these cuts run along diagonals, which are the cheapest. A part that they
cut badly gets landmarks of its own.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mdp.model.sums import Indices
from queueing.numerics.arrays import Ints
from queueing.numerics.compiled import kernel

_LANDMARKS = 4
_LEAF_STATES = 16
_UNSEEN = -1


@dataclass(frozen=True)
class Dissection:
    """A tree of separators, children before parents. Each is eliminated as one dense *front*."""

    order: Indices  # the states, in order of elimination
    first_pivot: Ints  # front f eliminates order[first_pivot[f] : first_pivot[f + 1]]
    parent: Ints  # by front; the root, which is last, has -1


def dissect(first_neighbour: Indices, neighbours: Indices, widest: int) -> Dissection | None:
    """Dissect an undirected graph. None if that takes a separator of over `widest` states."""
    degrees = np.diff(first_neighbour)
    # A hub, such as the state that a reset leads to, makes every distance short. Hubs go last.
    is_hub = degrees > max(32, 10 * degrees.mean())
    order = np.concatenate((np.flatnonzero(~is_hub), np.flatnonzero(is_hub))).astype(np.uint32)
    size = len(order)
    starts, parents = np.empty((2, 2 * size + 2), dtype=np.int64)
    count = _dissect(
        first_neighbour,
        neighbours,
        order,
        size - int(is_hub.sum()),
        widest,
        starts,
        parents,
        np.zeros((size, _LANDMARKS), dtype=np.int32),
        np.empty(size, dtype=np.uint32),
        np.empty((2 * size + 1, _LANDMARKS), dtype=np.int32),
        np.empty((256, 4), dtype=np.int64),
    )
    if count == 0:
        return None
    parent = count - 1 - parents[:count][::-1]
    parent[-1] = -1
    return Dissection(order, np.append(starts[:count][::-1], size), parent)


@kernel
def _dissect(
    first_neighbour: Indices,
    neighbours: Indices,
    order: Indices,
    first_hub: int,
    widest: int,
    starts: Ints,
    parents: Ints,
    distances: NDArray[np.int32],
    spare: Indices,
    counts: NDArray[np.int32],
    pending: Ints,
) -> int:
    """Rearrange `order`, and list the fronts from last to first. Returns their number, or 0."""
    starts[0], parents[0] = first_hub, -1
    pending[0, 0], pending[0, 1], pending[0, 2] = 0, first_hub, 0
    fronts, waiting = 1, 1
    while waiting:
        waiting -= 1
        begin, end = pending[waiting, 0], pending[waiting, 1]
        parents[fronts], starts[fronts] = pending[waiting, 2], begin
        part = order[begin:end]
        if len(part) > _LEAF_STATES:
            landmark, level, nearer, width = _best_cut(part, distances, counts)
            if width * width > 3 * len(part):
                _survey(first_neighbour, neighbours, part, distances, spare)
                landmark, level, nearer, width = _best_cut(part, distances, counts)
            if width > widest:
                return 0
            if width < len(part):
                _split(part, distances, landmark, level, nearer, width, spare)
                starts[fronts] = end - width
                for low, high in ((begin, begin + nearer), (begin + nearer, end - width)):
                    pending[waiting, 0], pending[waiting, 1] = low, high
                    pending[waiting, 2] = fronts
                    waiting += 1
        fronts += 1
    return fronts


@kernel
def _best_cut(
    part: Indices, distances: NDArray[np.int32], counts: NDArray[np.int32]
) -> tuple[int, int, int, int]:
    """The cut's landmark and distance, the states nearer, and its own: all, if none will do."""
    size = len(part)
    best, least = (0, 0, 0, size), np.inf
    for landmark in range(_LANDMARKS):
        low = high = distances[part[0], landmark]
        for state in part:
            low, high = min(low, distances[state, landmark]), max(high, distances[state, landmark])
        if high - low > 2 * size:
            continue
        for level in range(high - low + 1):
            counts[level, landmark] = 0
        for state in part:
            counts[distances[state, landmark] - low, landmark] += 1
        nearer = 0
        for level in range(high - low + 1):
            width: int = counts[level, landmark]
            farther = size - nearer - width
            if 12 * min(nearer, farther) >= size and width + 0.5 < least * nearer * farther:
                best, least = (
                    (landmark, low + level, nearer, width),
                    (width + 0.5) / nearer / farther,
                )
            nearer += width
    return best


@kernel
def _split(
    part: Indices,
    distances: NDArray[np.int32],
    landmark: int,
    level: int,
    nearer: int,
    width: int,
    spare: Indices,
) -> None:
    """Put the nearer states first, then the farther ones, then the cut."""
    near, far, cut = 0, nearer, len(part) - width
    for state in part:
        if distances[state, landmark] < level:
            spare[near] = state
            near += 1
        elif distances[state, landmark] > level:
            spare[far] = state
            far += 1
        else:
            spare[cut] = state
            cut += 1
    for place in range(len(part)):
        part[place] = spare[place]


@kernel
def _survey(
    first_neighbour: Indices,
    neighbours: Indices,
    part: Indices,
    distances: NDArray[np.int32],
    queue: Indices,
) -> None:
    """Measure distances within `part` from landmarks, each far from those before it."""
    source = part[0]
    for landmark in range(_LANDMARKS):
        for state in part:
            distances[state, landmark] = _UNSEEN
        head = tail = unsearched = level = 0
        while tail < len(part):
            while distances[source, landmark] != _UNSEEN:
                source = part[unsearched]
                unsearched += 1
            distances[source, landmark] = level
            queue[tail] = source
            tail += 1
            while head < tail:
                state = queue[head]
                head += 1
                level = distances[state, landmark]
                for link in range(first_neighbour[state], first_neighbour[state + 1]):
                    if distances[neighbours[link], landmark] == _UNSEEN:
                        distances[neighbours[link], landmark] = level + 1
                        queue[tail] = neighbours[link]
                        tail += 1
            level += 2  # an empty level before the next component, which is a free cut
        farthest = -1
        for state in part:
            nearest = distances[state, 0]
            for earlier in range(1, landmark + 1):
                nearest = min(nearest, distances[state, earlier])
            if nearest > farthest:
                source, farthest = state, nearest
