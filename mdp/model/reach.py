"""Which states lead to which, by some of a model's choices."""

import numpy as np
from scipy import sparse

from mdp.model.process import Model
from queueing.numerics.arrays import Bools, Ints


def graph_of(model: Model, allowed: Bools | None = None) -> sparse.csr_array:
    """An edge for each pair of states that an allowed choice links."""
    rows, size = model._rows, len(model.states)
    is_edge = rows.weights > 0
    if allowed is not None:
        is_edge &= np.repeat(allowed, np.diff(rows.first_move))
    first_edge = rows.first_move[model.first_choice].astype(np.int32)
    graph = sparse.csr_array((is_edge, rows.targets.astype(np.int32), first_edge), (size, size))
    graph.eliminate_zeros()
    graph.sum_duplicates()  # SciPy's search for components can loop for ever on a repeated edge
    return graph


def reached(model: Model, allowed: Bools | None = None) -> Bools:
    """The states to which the allowed choices can lead from the start."""
    from scipy.sparse.csgraph import breadth_first_order

    is_reached = np.zeros(len(model.states), dtype=np.bool_)
    is_reached[breadth_first_order(graph_of(model, allowed), 0, return_predecessors=False)] = True
    return is_reached


def may_enter(model: Model, states: Bools) -> Bools:
    """The choices that can lead to one of these states at once."""
    entering: Bools = model.transitions @ states.astype(np.float64) > 0
    return entering


def choices_towards(model: Model, allowed: Bools, goal: Bools) -> Ints:
    """For each state, an allowed choice that can take it a step nearer to the goal; -1 if none."""
    from scipy.sparse.csgraph import dijkstra

    backwards = graph_of(model, allowed).T
    steps = dijkstra(backwards, indices=np.flatnonzero(goal), unweighted=True, min_only=True)
    moves = model.transitions.tocoo()
    is_nearer = steps[moves.col] < steps[model.choice_state[moves.row]]
    progress = np.bincount(moves.row, moves.data * is_nearer, len(allowed)) * allowed
    # The likeliest to get nearer, or else the goal could take all but for ever to reach.
    by_progress = np.lexsort((progress, model.choice_state))[model.first_choice[1:] - 1]
    return np.where(progress[by_progress] > 0, by_progress, -1)


def end_components(model: Model, allowed: Bools) -> tuple[Ints, Bools]:
    """The largest sets in which allowed choices can keep the process for ever, moving freely.

    Returns a label for each state, which a set shares, and the choices that stay within one.
    """
    from scipy.sparse.csgraph import connected_components

    moves = model.transitions.tocoo()
    sources = model.choice_state[moves.row]
    while True:
        labels = connected_components(graph_of(model, allowed), connection="strong")[1]
        crosses = moves.data * (labels[sources] != labels[moves.col])
        stays = allowed & (np.bincount(moves.row, crosses, len(allowed)) == 0)
        if np.array_equal(stays, allowed):
            return labels.astype(np.int64), stays
        allowed = stays
