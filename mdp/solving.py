"""The entry points for any model: solve it, or state it as a linear program."""

import math
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from mdp.model.bellman import Discount, Equations
from mdp.model.process import MAX_MAGNITUDE, Model
from mdp.programs.side_constraints import limits_on
from mdp.solvers.converging import converge
from mdp.solvers.solution import Solution
from queueing import InputError, require

Method: TypeAlias = Literal["auto", "policy-iteration", "value-iteration", "linear-program"]

TOLERANCE = 1e-9
MAX_SWEEPS = 1_000_000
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
) -> Solution:
    """The policy of least average cost, or of least discounted cost, with bounds on that cost.

    `discount` is the weight of a cost one step, or one unit of time, later. In continuous time
    `discount_rate`, which is `-log(discount)`, may be given instead. The bounds are at most
    `tolerance` apart, relative to the cost, unless rounding keeps them further. `at_most` and
    `at_least` limit the model's measures.

    Fails with `ConvergenceError` if `max_sweeps` sweeps or policy evaluations are not enough, and
    with `MultichainError` if the least average cost depends on the starting state.
    """
    if method not in get_args(Method):
        raise InputError(f"method is {method!r}: give one of {', '.join(get_args(Method))}.")
    if not 0 < require.finite("tolerance", tolerance) < 1:
        raise InputError(f"tolerance is {tolerance:g}: give a number above 0 and below 1.")
    max_sweeps = require.whole("max_sweeps", max_sweeps, least=1)
    equations = Equations(model, _discount_of(model, discount, discount_rate))
    limits = limits_on(model, at_most, at_least)
    if not limits and method != "linear-program":
        return converge(equations, method, tolerance, max_sweeps)
    if method not in ("auto", "linear-program"):
        raise InputError(f'method "{method}" takes no limits. Use "linear-program", or "auto".')

    is_fine = any(limit.room(equations.discount) < _LEAST_PROGRAM_ROOM for limit in limits)
    if method == "auto" and (is_fine or len(model.costs) > _QUICK_PROGRAM_CHOICES):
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
    """The Pyomo model whose optimum is the optimal cost, to extend or to write out.

    `share[k]` is the share of time in which choice k is in force. The arguments are `solve`'s.
    """
    from mdp.programs.occupation import build_program

    equations = Equations(model, _discount_of(model, discount, discount_rate))
    limits = limits_on(model, at_most, at_least)
    return build_program(equations, limits, cost_unit=equations.worth_unit)


def _discount_of(model: Model, discount: float | None, discount_rate: float | None) -> Discount:
    if discount_rate is not None:
        if discount is not None:
            raise InputError("discount and discount_rate are both given. Keep one.")
        if not model.continuous:
            raise InputError("discount_rate needs a model with rates. Give discount instead.")
        if require.positive("discount_rate", discount_rate) > MAX_MAGNITUDE:
            raise InputError(f"discount_rate is {discount_rate:g}: use a shorter time unit.")
        return Discount(rate=float(discount_rate))
    if discount is None:
        return Discount()
    factor = require.finite("discount", discount)
    if not 0 < factor < 1:
        raise InputError(
            f"discount is {factor:g}: give a number above 0 and below 1, "
            "or leave it out for the average cost."
        )
    return Discount(rate=-math.log(factor)) if model.continuous else Discount(factor, 1 - factor)
