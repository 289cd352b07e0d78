"""The entry points for any model: solve it, or state it as a linear program."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from mdp.model.bellman import Equations
from mdp.model.criterion import Criterion, Terminal, Until, criterion_of
from mdp.model.process import Model
from mdp.programs.side_constraints import Limit, limits_on
from mdp.solvers.absorption import least_total
from mdp.solvers.backward_induction import induct
from mdp.solvers.converging import converge, unconverged
from mdp.solvers.pinning import is_pinned
from mdp.solvers.solution import Solution
from queueing import InputError, require

Method: TypeAlias = Literal[
    "auto", "policy-iteration", "modified-policy-iteration", "value-iteration", "linear-program"
]

TOLERANCE = 1e-9
MAX_SWEEPS = 1_000_000
_WIDEST_BOUNDS = 0.1  # relative: if rounding keeps them further apart, no digit is known
_LEAST_PROGRAM_ROOM = 1e-3  # on a limit that leaves less, HiGHS can stop without an answer
_QUICK_PROGRAM_CHOICES = 1500  # past this, pricing the limits is faster than the whole LP


def solve(
    model: Model,
    *,
    discount: float | None = None,
    discount_rate: float | None = None,
    method: Method = "auto",
    tolerance: float = TOLERANCE,
    max_sweeps: int = MAX_SWEEPS,
    at_most: Mapping[str, float] | None = None,
    at_least: Mapping[str, float] | None = None,
    horizon: int | None = None,
    terminal: Terminal | None = None,
    until: Until | None = None,
) -> Solution:
    """The policy of least cost, or greatest reward, with bounds. By default that is the average.

    `discount` is the weight of a cost one step, or one unit of time, later. In continuous time
    `discount_rate`, which is `-log(discount)`, may be given instead. The bounds are at most
    `tolerance` apart, relative to the cost, unless rounding keeps them further. `at_most` and
    `at_least` limit the model's measures.

    `horizon` asks for the total over that many steps, and `terminal` is then paid in the last
    state: a dict or a function of its name, or an array. `until` asks for the total until one of a
    list of states is reached, or with "absorption", one that is never left and costs nothing.

    Fails with `ConvergenceError` if `max_sweeps` sweeps or policy evaluations are not enough or the
    bounds do not pin the cost down, and with `MultichainError` if the least average cost depends
    on the starting state.
    """
    criterion = criterion_of(model, discount, discount_rate, horizon, terminal, until)
    limits = limits_on(model, at_most, at_least)
    return optimum(model, criterion, method, tolerance, max_sweeps, limits)


def optimum(
    model: Model,
    criterion: Criterion,
    method: str,
    tolerance: float,
    max_sweeps: int,
    limits: Sequence[Limit],
) -> Solution:
    if method not in get_args(Method):
        raise InputError(f"method is {method!r}: give one of {', '.join(get_args(Method))}.")
    if not 0 < require.finite("tolerance", tolerance) < 1:
        raise InputError(f"tolerance is {tolerance:g}: give a number above 0 and below 1.")
    max_sweeps = require.whole("max_sweeps", max_sweeps, least=1)
    if criterion.is_endless:
        equations = Equations(model, criterion.discount)
        solution = _without_end(equations, method, tolerance, max_sweeps, limits)
    elif limits or method != "auto":
        raise InputError(
            "horizon and until each have a method of their own, which takes no limits. "
            "Leave out method, at_most and at_least."
        )
    elif criterion.horizon is not None:
        solution = induct(model, criterion, criterion.horizon, tolerance)
    else:
        solution = least_total(model, criterion.ends, tolerance, max_sweeps)
    if not is_pinned(model, solution.cost_bounds, max(tolerance, _WIDEST_BOUNDS)):
        raise unconverged(
            model,
            solution.cost_bounds,
            "rounding",
            f"Its {model._noun}s span too many orders of magnitude. Make the largest smaller; "
            "to bar an action, leave it out.",
        )
    return solution


def _without_end(
    equations: Equations, method: str, tolerance: float, max_sweeps: int, limits: Sequence[Limit]
) -> Solution:
    if not limits and method != "linear-program":
        return converge(equations, method, tolerance, max_sweeps)
    if method not in ("auto", "linear-program"):
        raise InputError(f'method "{method}" takes no limits. Use "linear-program", or "auto".')

    is_fine = any(limit.room(equations.discount) < _LEAST_PROGRAM_ROOM for limit in limits)
    if method == "auto" and (is_fine or len(equations.costs) > _QUICK_PROGRAM_CHOICES):
        from mdp.programs.constrained_optimum import best_mixture

        return best_mixture(equations, limits, np.zeros(len(limits)), tolerance, max_sweeps)

    from mdp.programs.solving import solve_program

    return solve_program(equations, limits, tolerance, max_sweeps)


def linear_program(
    model: Model,
    *,
    discount: float | None = None,
    discount_rate: float | None = None,
    at_most: Mapping[str, float] | None = None,
    at_least: Mapping[str, float] | None = None,
) -> Any:
    """The Pyomo model whose optimum is the optimal cost or reward, to extend or to write out.

    `share[k]` is the share of time in which choice k is in force. The arguments are `solve`'s.
    """
    from mdp.programs.occupation import build_program

    equations = Equations(model, criterion_of(model, discount, discount_rate).discount)
    limits = limits_on(model, at_most, at_least)
    unit = -equations.worth_unit if model.maximise else equations.worth_unit
    return build_program(equations, limits, cost_unit=unit)
