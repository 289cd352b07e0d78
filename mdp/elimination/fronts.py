"""The plan of a multifrontal elimination (Duff and Reid 1983), which serves for every policy.

A front is a dense matrix of rates among its *pivots*, which it eliminates, and its *border*: the
later states that they can reach or be reached from. What is left among the border is its *update*,
which is added to its parent. One more column holds each row's leak.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdp.elimination.dissection import Dissection, dissect
from mdp.elimination.vector_rows import LANES
from mdp.model.bellman import Equations
from mdp.model.sums import Indices
from queueing import LimitError
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.numerics.compiled import kernel

MAX_FRONT_STATES = 8_000
MAX_STORED_NUMBERS = 600_000_000  # in the factors and the updates: 4.8 GB
_BATCHES = 48  # roughly; more would spare more work when a policy changes, and take more memory
_LEAST_BATCH_STATES = 600


class FrontLayout(NamedTuple):
    """Where each front's numbers are. A state goes by its place in the order of elimination."""

    first_pivot: Ints  # by front, as are all the arrays named `first_...`
    children: Ints  # two for each front; -1 for none
    first_border: Ints
    border: Indices
    place_in_parent: Indices  # beside `border`: that state's row and column in the parent
    first_entry: Ints
    entry_cell: Indices  # an entry is a transition, and belongs to the first front that has it
    entry_choice: Indices
    entry_rate: Floats
    first_factor: Ints
    first_update: Ints
    is_kept: Bools  # whether the front's update outlives a factorisation, or is on the stack


@dataclass(frozen=True)
class Plan:
    """Small subtrees form *batches*, and each front above them is a batch by itself.

    Only the top of a batch keeps its update. When a policy changes in a few states, the batches
    that hold none of their transitions, and are above none that does, need no more work.
    """

    order: Indices
    parent: Ints
    batch: Ints  # by front: the top of its batch
    layout: FrontLayout
    work: Floats  # by front: the multiplications that it takes
    kept_numbers: int
    stack_numbers: int
    front_numbers: int


def plan_elimination(equations: Equations) -> Plan | None:
    """The plan, or None if the model is so interlinked that its factors would pass the limits."""
    tree = dissect(*equations.neighbours, MAX_FRONT_STATES)
    if tree is None:
        return None
    place = np.empty(equations.size, dtype=np.uint32)
    place[tree.order] = np.arange(equations.size, dtype=np.uint32)
    children, batch, depth = _relatives(tree.parent, tree.first_pivot)
    first_border, border = _borders(
        *equations.neighbours, tree.order, place, tree.first_pivot, children, MAX_STORED_NUMBERS
    )
    if first_border[-1] < 0:
        return None
    pivots, borders = np.diff(tree.first_pivot), np.diff(first_border)
    is_kept = batch == np.arange(len(batch))
    first_factor = _starts(pivots * (pivots + 2 * borders))
    updates = borders * (borders + 1)
    first_kept = _starts(updates * is_kept)
    widest = int((pivots + borders).max())
    if widest > MAX_FRONT_STATES or first_factor[-1] + first_kept[-1] > MAX_STORED_NUMBERS:
        return None
    # The stack has two shelves for each depth within a batch: one for each child of a front.
    shelf = 2 * depth + (children[tree.parent, 1] == np.arange(len(batch)))
    shelf_sizes = np.zeros(shelf.max() + 1, dtype=np.int64)
    np.maximum.at(shelf_sizes, shelf, updates * ~is_kept)
    first_shelf = _starts(shelf_sizes)
    layout = FrontLayout(
        tree.first_pivot,
        children,
        first_border,
        border,
        *_placed(equations, tree, place, children, first_border, border),
        first_factor,
        np.where(is_kept, first_kept[:-1], first_shelf[shelf]),
        is_kept,
    )
    return Plan(
        tree.order,
        tree.parent,
        batch,
        layout,
        pivots * (borders * (borders + pivots) + pivots**2 / 3),
        int(first_kept[-1]),
        int(first_shelf[-1]),
        (widest + 2 * LANES) ** 2,
    )


def require_plan(equations: Equations, job: str, remedy: str) -> Plan:
    """The plan, for a job that cannot do without one."""
    plan = plan_elimination(equations)
    if plan is None:
        raise LimitError(
            f"The model's states are too interlinked for {job}: eliminating them would pass the "
            f"limit of {MAX_STORED_NUMBERS:,} numbers, or of {MAX_FRONT_STATES:,} states at once. "
            f"{remedy}"
        )
    return plan


def _starts(sizes: Ints) -> Ints:
    return np.concatenate(([0], np.cumsum(sizes)))


def _placed(
    equations: Equations,
    tree: Dissection,
    place: Indices,
    children: Ints,
    first_border: Ints,
    border: Indices,
) -> tuple[Indices, Ints, Indices, Indices, Floats]:
    """The layout's fields from `place_in_parent` to `entry_rate`."""
    fronts = np.arange(len(tree.parent), dtype=np.uint32)
    front_of = np.repeat(fronts, np.diff(tree.first_pivot))
    choices = np.arange(len(equations.costs), dtype=np.uint32)
    choice = np.repeat(choices, np.diff(equations.first_move))
    source = np.repeat(place, np.diff(equations.first_move[equations.first_choice]))
    target = place[equations.targets]
    owner = front_of[np.minimum(source, target)]
    first_entry = _starts(np.bincount(owner, minlength=len(fronts)))
    moves = _grouped(owner, first_entry.copy())
    place_in_parent, cells = _locate(
        tree.first_pivot, children, first_border, border, first_entry, moves, source, target
    )
    return place_in_parent, first_entry, cells, choice[moves], equations.rates[moves]


@kernel
def padded(count: int) -> int:
    """A front's pivots, and its columns, are padded to whole vectors."""
    return (count + LANES - 1) // LANES * LANES


@kernel
def _relatives(parent: Ints, first_pivot: Ints) -> tuple[Ints, Ints, Ints]:
    """Each front's children, its batch, and its depth within the batch."""
    count = len(parent)
    children = np.full((count, 2), -1)
    states = np.zeros(count, np.int64)
    for front in range(count):
        states[front] += first_pivot[front + 1] - first_pivot[front]
        if parent[front] >= 0:
            states[parent[front]] += states[front]
            children[parent[front], 0 if children[parent[front], 0] < 0 else 1] = front
    batch_states = max(first_pivot[-1] // _BATCHES, _LEAST_BATCH_STATES)
    batch, depth = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for front in range(count - 1, -1, -1):
        batch[front] = front
        if parent[front] >= 0 and states[parent[front]] <= batch_states:
            batch[front], depth[front] = batch[parent[front]], depth[parent[front]] + 1
    return children, batch, depth


@kernel
def _borders(
    first_neighbour: Indices,
    neighbours: Indices,
    order: Indices,
    place: Indices,
    first_pivot: Ints,
    children: Ints,
    most_numbers: int,
) -> tuple[Ints, Indices]:
    """Each front's border. The last start is -1 if the factors would pass `most_numbers`."""
    first_border = np.zeros(len(first_pivot), np.int64)
    border = np.empty(8 * len(order), np.uint32)
    listed_by = np.zeros(len(order), np.int64)
    count = numbers = 0
    for front in range(len(children)):
        if count + len(order) > len(border):
            shorter, border = border, np.empty(2 * len(border), np.uint32)
            for index in range(count):
                border[index] = shorter[index]
        end = first_pivot[front + 1]
        for side in range(2):
            child = children[front, side]
            for index in range(first_border[child], first_border[child + 1] if child >= 0 else 0):
                other = border[index]
                if other >= end and listed_by[other] <= front:
                    listed_by[other], border[count] = front + 1, other
                    count += 1
        for pivot in range(first_pivot[front], end):
            for link in range(first_neighbour[order[pivot]], first_neighbour[order[pivot] + 1]):
                other = place[neighbours[link]]
                if other >= end and listed_by[other] <= front:
                    listed_by[other], border[count] = front + 1, other
                    count += 1
        first_border[front + 1] = count
        numbers += 2 * (end - first_pivot[front] + 1) * (count - first_border[front])
        if numbers > most_numbers:
            first_border[-1] = -1
            break
    return first_border, border[:count]


@kernel
def _grouped(owner: Indices, next_free: Ints) -> Indices:
    """A counting sort: the indices of `owner`, group by group."""
    grouped = np.empty(len(owner), np.uint32)
    for index in range(len(owner)):
        grouped[next_free[owner[index]]] = index
        next_free[owner[index]] += 1
    return grouped


@kernel
def _locate(
    first_pivot: Ints,
    children: Ints,
    first_border: Ints,
    border: Indices,
    first_entry: Ints,
    moves: Indices,
    source: Indices,
    target: Indices,
) -> tuple[Indices, Indices]:
    """Where in its front each child's border state goes, and each entry."""
    place_in_parent = np.empty(len(border), np.uint32)
    cells = np.empty(len(moves), np.uint32)
    local = np.empty(first_pivot[-1], np.uint32)
    for front in range(len(children)):
        pivots = first_pivot[front + 1] - first_pivot[front]
        borders = first_border[front + 1] - first_border[front]
        for row in range(pivots):
            local[first_pivot[front] + row] = row
        for row in range(borders):
            local[border[first_border[front] + row]] = padded(pivots) + row
        for side in range(2):
            child = children[front, side]
            for index in range(first_border[child], first_border[child + 1] if child >= 0 else 0):
                place_in_parent[index] = local[border[index]]
        width = padded(pivots) + padded(borders + 1)
        for entry in range(first_entry[front], first_entry[front + 1]):
            cells[entry] = local[source[moves[entry]]] * width + local[target[moves[entry]]]
    return place_in_parent, cells
