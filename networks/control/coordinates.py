"""A network's states as points: the number of each class at each queue, and what else differs."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from networks.methods.markov_chain.space import Space
from queueing.numerics.arrays import Ints


@dataclass(frozen=True, eq=False)
class Coordinates:
    points: Ints  # by state: the counts, and then the details
    names: tuple[str, ...]
    queues: tuple[int, ...]  # of each count


def by_class(space: Space, number: int) -> dict[int, Ints]:
    """How many of each class that comes to this queue are at it, by state."""
    digits = space.digits(number)
    return {k: counts[digits] for k, counts in _own_counts(space, number).items()}


def _own_counts(space: Space, number: int) -> dict[int, Ints]:
    states = space.queues[number]
    classes = np.array([kind.customer_class for kind in states.rules.kinds])
    return {k: states.present[:, classes == k].sum(axis=1) for k in sorted({*classes.tolist()})}


def coordinates_of(space: Space, watched: Collection[int]) -> Coordinates:
    """A fixed population's last count follows from the rest: one that is not `watched` goes."""
    network = space.layout.network
    counts: dict[tuple[int, int], tuple[str, Ints]] = {}
    details: list[tuple[str, Ints]] = []
    for number, name in enumerate(network.queue_names):
        present = by_class(space, number)
        for k, count in present.items():
            whose = f"{network.classes[k].name} at " * (len(present) > 1)
            counts[number, k] = whose + name, count
        if present:
            alike = np.column_stack(list(_own_counts(space, number).values()))
            details.append((f"detail of {name}", _ranks(alike)[space.digits(number)]))
    for group in space.layout.groups:
        if len(own := [key for key in counts if key[1] in group]) > 1:
            del counts[min(own, key=lambda key: key[0] in watched)]
    for label, part in space.parts.items():
        if isinstance(label, tuple) and label[0] != "queue":
            is_turn = label[0] == "turn"
            node = network.nodes[label[1] if is_turn else network.sources[label[1]].node]
            details.append((f"{'turn' if is_turn else 'phase'} at {node.name}", space.digits(part)))
    names, columns = zip(*counts.values(), *(d for d in details if d[1].any()), strict=True)
    return Coordinates(np.column_stack(columns), names, tuple(number for number, _ in counts))


def _ranks(rows: Ints) -> Ints:
    """Each row's place among those that equal it."""
    groups = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(groups, kind="stable")
    ranks = np.empty(len(rows), dtype=np.int64)
    ranks[order] = np.arange(len(rows)) - np.searchsorted(groups[order], groups[order])
    return ranks
