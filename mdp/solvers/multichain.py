"""Recognise a model whose least average cost depends on where it starts.

Bounds on such a model never meet. They do hold for each closed set of states by itself, and two
sets whose bounds are apart are the proof.
"""

from collections.abc import Hashable

import numpy as np
from scipy import sparse

from mdp.model.bellman import Estimate
from queueing import InputError
from queueing.numerics.arrays import Floats


class MultichainError(InputError):
    """No one average cost holds for every start. `cheap` and `dear` are two states that differ."""

    cheap: Hashable
    dear: Hashable


def refuse_multichain(estimate: Estimate, tolerance: float) -> None:
    """Raise `MultichainError` if the estimate proves that two starts differ in cost."""
    equations, greedy = estimate.equations, estimate.greedy
    if equations.discount_rate:
        return
    floors = np.minimum.reduceat(estimate.worth - estimate.rounding, equations.first_choice[:-1])
    # No policy leaves the dear set, and the greedy one stays in the cheap set.
    dear, negated = _lowest_closed_set(equations.graph(), -floors)
    cheap, at_most = _lowest_closed_set(
        equations.graph(greedy), (estimate.worth + estimate.rounding)[greedy]
    )
    at_least = 0.0 - negated
    if at_least - at_most > tolerance / 2 * min(abs(at_least), abs(at_most)):
        state, unit = equations.model.state, equations.worth_unit
        best, good, bad = "least average cost", "at most", "at least"
        if equations.model.maximise:
            best, good, bad, unit = "greatest average reward", bad, good, -unit
        error = MultichainError(
            f"The {best} depends on the starting state (the model is multichain): it "
            f"is {good} {at_most * unit + 0:.10g} from state {state(cheap)}, but {bad} "
            f"{at_least * unit + 0:.10g} from state {state(dear)}, which cannot reach it. "
            "Give a discount, link the two, or drop one."
        )
        error.cheap, error.dear = state(cheap), state(dear)
        raise error


def _lowest_closed_set(graph: sparse.csr_array, heights: Floats) -> tuple[int, float]:
    """Of the closed classes, the one whose greatest height is least: a state, and that height."""
    from scipy.sparse.csgraph import connected_components

    graph.sum_duplicates()  # the search can loop for ever on a repeated edge
    count, classes = connected_components(graph, connection="strong")
    tops = np.full(count, -np.inf)
    np.maximum.at(tops, classes, heights)
    sources = np.repeat(classes, np.diff(graph.indptr))
    tops[sources[sources != classes[graph.indices]]] = np.inf
    lowest = tops.argmin()
    return int((classes == lowest).argmax()), float(tops[lowest])
