"""What a model's shape says about the method that will be quickest."""

from mdp.model.bellman import Equations
from mdp.model.reach import graph_of

# Policy iteration takes about as long as one sweep for each multiplication in its factorisation,
# divided by the transitions. Below this many sweeps, no other iteration often gets there first.
SWEEPS_WORTH_TRYING = 3000
SMALL_MODEL = 30_000  # transitions: it is solved in a moment, and best exactly

_FIRST_PASSES = 30  # in which a model that mixes fast is solved
_SHORT_HORIZON, _SHORT_HORIZON_PASSES = 150, 600  # transitions within the discount's mean time


def first_trial(equations: Equations) -> int:
    """The work, in sweeps, to allow modified policy iteration before looking at the shape."""
    is_short = equations.greatest_outflow <= _SHORT_HORIZON * equations.discount_rate
    return _SHORT_HORIZON_PASSES if is_short else _FIRST_PASSES


def elimination_sweeps(equations: Equations) -> float:
    """A guess at the work of policy iteration, in sweeps, that is far cheaper than its plan.

    The states at one distance from the start are about as many as the widest front.
    """
    from scipy.sparse.csgraph import breadth_first_order

    graph = graph_of(equations.model)
    order, previous = breadth_first_order(graph, 0)
    if len(order) < equations.size / 2:  # as when the start is an end
        order, previous = breadth_first_order(graph, 0, directed=False)
    state, depth = order[-1], 1
    while state and depth < len(order) / 16:
        state, depth = previous[state], depth + 1
    width = len(order) / depth
    work = 80 * width**3 + 10 * equations.size * width
    return float(work / (equations.model.transitions.nnz + len(equations.costs)))
