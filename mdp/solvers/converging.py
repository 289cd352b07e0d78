"""Bring the bounds together, by the iteration that is asked for or the one that suits the model."""

from mdp.elimination.fronts import plan_elimination, require_plan
from mdp.model.bellman import Equations, Estimate
from mdp.model.process import Model
from mdp.solvers.multichain import refuse_multichain
from mdp.solvers.pinning import is_pinned
from mdp.solvers.policy_iteration import iterate_policies
from mdp.solvers.solution import Solution, solution_of
from mdp.solvers.value_iteration import iterate_values
from queueing import SolverError
from queueing.numerics.arrays import Ints

# Policy iteration takes about as long as one sweep for each multiplication in its factorisation,
# divided by the transitions. Below this many sweeps, value iteration seldom gets there first.
_SWEEPS_WORTH_TRYING = 3000
_BLURRED = 1e-7  # relative: bounds further apart than this are worth an elimination


class ConvergenceError(SolverError):
    """The sweeps ran out. The optimal cost is only known to lie within `cost_bounds`."""

    cost_bounds: tuple[float, float]


def converge(
    equations: Equations, method: str, tolerance: float, max_sweeps: int, policy: Ints | None = None
) -> Solution:
    """Solve by "value-iteration", "policy-iteration" or "auto". `policy` is a first guess."""
    plan, sweeps, evaluations = None, 0, 0
    if method == "policy-iteration":
        plan = require_plan(equations, "policy iteration", 'Use method "auto".')
    elif method == "auto":
        plan = plan_elimination(equations)
    estimate = Estimate(equations)
    if plan is None:
        sweeps = iterate_values(estimate, tolerance, max_sweeps)
    else:
        # A model that is costly to factorise is well linked, and so likely to mix fast. Giving
        # value iteration as long as policy iteration would take at worst doubles the time.
        trial = int(plan.work.sum() / (len(equations.targets) + len(equations.costs)))
        if method == "auto" and trial > _SWEEPS_WORTH_TRYING:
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
