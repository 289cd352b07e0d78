"""Which jobs' work stands most in the way of a target, by the duals."""

import numpy as np

from mpr.pool.solving import PoolSolution
from mpr.sizing.target import SOJOURNS, Target, counted_against
from queueing.numerics.arrays import Floats


def cost_to_target(solution: PoolSolution, target: Target, measure: str) -> Floats:
    """The time that each job's work adds, to first order, for the others that count in `measure`.

    A job that is not served has no time of its own. It stands for the finish of the last job served
    before it, which is the backlog that it found.
    """
    counted, served = counted_against(target, solution, measure), solution.served
    count = len(counted)
    ahead = np.maximum.accumulate(np.where(served, np.arange(count), -1))
    through = np.where(
        served, np.arange(count) if measure in SOJOURNS else solution._freed_by, ahead
    )
    cost = np.bincount(through[through >= 0], counted[through >= 0], count).astype(float)
    own = (counted & served & (measure in SOJOURNS)) / solution._duals.end_speeds()
    added: Floats = solution._duals.by_work(cost) - own
    return solution._scene.trace.work * added
