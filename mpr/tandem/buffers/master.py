"""The MILP that picks the least buffers which no cut forbids."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo

from queueing.numerics.arrays import Ints


def master_model(
    part: range, cuts: Ints, totals: Mapping[range, int], unlimited: int, ceiling: int
) -> Any:
    """For the buffers in `part` of the line, with all others unlimited.

    Each row of `cuts` has sizes of which one must be reached. `totals` are the least sums of
    shorter parts, and `ceiling` is a sum that is known to be enough.
    """
    model = pyo.ConcreteModel("buffers")
    model.buffer = pyo.Var(part, domain=pyo.Integers, bounds=(0, ceiling))
    outside = np.setdiff1d(np.arange(cuts.shape[1]), part)
    cuts = cuts[(cuts[:, outside] > unlimited).all(axis=1)]
    sizes = {at: np.unique(cuts[cuts[:, at] <= unlimited, at]).tolist() for at in part}
    model.reaches = pyo.Var([(at, size) for at in part for size in sizes[at]], domain=pyo.Binary)
    model.steps, model.cuts, model.parts = (pyo.ConstraintList() for _ in range(3))
    for at in part:
        rises = pairwise([0, *sizes[at]])
        reached = pyo.quicksum((size - below) * model.reaches[at, size] for below, size in rises)
        model.steps.add(model.buffer[at] >= reached)
        for below, size in pairwise(sizes[at]):
            model.steps.add(model.reaches[at, below] >= model.reaches[at, size])
    for cut in cuts.tolist():
        choices = (model.reaches[at, cut[at]] for at in part if cut[at] <= unlimited)
        model.cuts.add(pyo.quicksum(choices) >= 1)
    for shorter, total in totals.items():
        if part.start <= shorter.start and shorter.stop <= part.stop:
            model.parts.add(pyo.quicksum(model.buffer[at] for at in shorter) >= total)
    model.total = pyo.Objective(expr=pyo.quicksum(model.buffer.values()))
    return model
