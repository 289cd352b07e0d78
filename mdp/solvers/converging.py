"""Bring the bounds together, by the iteration that is asked for or the one that suits the model."""

import numpy as np

from mdp.elimination.fronts import plan_elimination, require_plan
from mdp.model.bellman import Equations, Estimate
from mdp.model.process import Model
from mdp.model.rough_estimate import RoughEstimate
from mdp.solvers.choosing import SMALL_MODEL, SWEEPS_WORTH_TRYING, elimination_sweeps, first_trial
from mdp.solvers.modified_iteration import MODIFIED, ModifiedIteration
from mdp.solvers.multichain import refuse_multichain
from mdp.solvers.pinning import is_pinned
from mdp.solvers.policy_iteration import iterate_policies
from mdp.solvers.solution import Solution, solution_of
from mdp.solvers.value_iteration import iterate_values
from queueing import SolverError
from queueing.numerics.arrays import Ints

_BLURRED = 1e-7  # relative: bounds further apart than this are worth an elimination


class ConvergenceError(SolverError):
    """The sweeps ran out. The optimal cost is only known to lie within `cost_bounds`."""

    cost_bounds: tuple[float, float]


def converge(
    equations: Equations, method: str, tolerance: float, max_sweeps: int, policy: Ints | None = None
) -> Solution:
    """Solve by one of the iterations, or by "auto". `policy` is a first guess."""
    is_large = equations.model.transitions.nnz > SMALL_MODEL
    if method != MODIFIED and not (method == "auto" and is_large and policy is None):
        return _surely(Estimate(equations), method, tolerance, max_sweeps, policy)
    iteration = ModifiedIteration(RoughEstimate(equations, tolerance), tolerance)
    first_gap = iteration.estimate.gap
    is_done = iteration.run(max_sweeps, first_trial(equations) if method == "auto" else np.inf)
    if not is_done and method == "auto":
        # Giving it as long as policy iteration would take at worst doubles the time.
        trial = elimination_sweeps(equations)
        is_done = trial > SWEEPS_WORTH_TRYING and iteration.run(max_sweeps, trial)
    estimate = iteration.estimate
    if is_done and is_pinned(equations.model, estimate.cost_bounds, max(tolerance, _BLURRED)):
        return solution_of(estimate, MODIFIED, iteration.evaluations, tolerance)
    estimate = Estimate(equations, estimate.values if estimate.gap < first_gap else None)
    return _surely(estimate, "auto", tolerance, max_sweeps, None)


def _surely(
    estimate: Estimate, method: str, tolerance: float, max_sweeps: int, policy: Ints | None
) -> Solution:
    """By the iterations that are sure to converge, or to show why not."""
    equations = estimate.equations
    plan, sweeps, evaluations = None, 0, 0
    if method == "policy-iteration":
        plan = require_plan(equations, "policy iteration", 'Use method "auto".')
    elif method == "auto":
        plan = plan_elimination(equations)
    if plan is None:
        sweeps = iterate_values(estimate, tolerance, max_sweeps)
    else:
        # A model that is costly to factorise is well linked, and so likely to mix fast.
        trial = int(plan.work.sum() / (len(equations.targets) + len(equations.costs)))
        if method == "auto" and trial > SWEEPS_WORTH_TRYING:
            sweeps = iterate_values(estimate, tolerance, min(trial, max_sweeps))
        if not (sweeps and estimate.is_within(tolerance)):
            start = estimate.greedy.copy() if policy is None else policy
            evaluations = iterate_policies(estimate, plan, start, tolerance, max_sweeps)
    # Sweeps cannot undo the rounding in a rare state with a huge cost, but an evaluation can.
    is_blurred = not is_pinned(equations.model, estimate.cost_bounds, max(tolerance, _BLURRED))
    if not evaluations and is_blurred and estimate.is_within(tolerance):
        plan = plan or plan_elimination(equations)
        if plan is not None:
            start = estimate.greedy.copy()
            evaluations = iterate_policies(estimate, plan, start, tolerance, max_sweeps)
    if not estimate.is_within(tolerance):
        refuse_multichain(estimate, tolerance)
        raise _unconverged(estimate, method, sweeps, evaluations, max_sweeps)
    used = "policy-iteration" if evaluations else "value-iteration"
    return solution_of(estimate, used, sweeps + evaluations, tolerance)


def _unconverged(
    estimate: Estimate, method: str, sweeps: int, evaluations: int, max_sweeps: int
) -> ConvergenceError:
    remedy = "Raise max_sweeps, or the tolerance."
    if method == "value-iteration":
        remedy = 'Raise max_sweeps, or leave it out and use method "auto".'
    elif 0 < evaluations < max_sweeps:
        remedy = "The rates or costs span too many orders of magnitude. Raise the tolerance."
    spent = f"{evaluations:,} policy evaluations" if evaluations else f"{sweeps:,} sweeps"
    return unconverged(estimate.equations.model, estimate.cost_bounds, spent, remedy)


def unconverged(
    model: Model, bounds: tuple[float, float], spent: str, remedy: str
) -> ConvergenceError:
    low, high = model._stated_bounds(bounds)
    error = ConvergenceError(
        f"After {spent}, the optimal {model._noun} is only known to lie between {low:.10g} and "
        f"{high:.10g}. {remedy}"
    )
    error.cost_bounds = bounds
    return error
