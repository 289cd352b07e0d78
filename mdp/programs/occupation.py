"""The linear program over the share of time that each choice is in force (Manne 1960).

With a discount, time is weighted by it, which is as if the process restarted at the discount rate.
"""

from collections.abc import Sequence

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from scipy import sparse

from mdp.model.bellman import Equations
from mdp.programs.side_constraints import Limit
from queueing import require
from queueing.numerics.arrays import Floats, Ints

MAX_PROGRAM_CHOICES = 1_000_000


def build_program(
    equations: Equations, limits: Sequence[Limit], *, cost_unit: float = 1.0
) -> pyo.ConcreteModel:
    """The LP, with the equations' costs times `cost_unit`. If that is negative, it maximises."""
    require.within_limit(
        "pairs of state and action",
        len(equations.costs),
        MAX_PROGRAM_CHOICES,
        "Make the model smaller, or do without the linear program.",
    )
    program = pyo.ConcreteModel("mdp")
    program.share = pyo.Var(range(len(equations.costs)), bounds=(0, None))
    shares = list(program.share.values())
    _flow_out_equals_flow_in(program, shares, equations)
    program.whole_time = pyo.Constraint(expr=_weighted(shares, np.ones(len(shares))) == 1)
    _measures_within_limits(program, shares, equations, limits)
    sense = pyo.minimize if cost_unit > 0 else pyo.maximize
    program.cost = pyo.Objective(expr=_weighted(shares, equations.costs * cost_unit), sense=sense)
    return program


def _flow_out_equals_flow_in(
    program: pyo.ConcreteModel, shares: list[pyo.Var], equations: Equations
) -> None:
    """For every state but the start, whose balance follows from the others'."""
    shape = (len(shares), equations.size)
    inflow = sparse.csr_array((equations.rates, equations.targets, equations.first_move), shape)
    leaving = equations.outflow + equations.discount_rate
    outflow = sparse.csr_array(
        (leaving, equations.model.choice_state, np.arange(len(shares) + 1)), shape
    )
    net = (outflow - inflow).T.tocsr()

    def balance(_: pyo.ConcreteModel, state: int) -> object:
        row = slice(net.indptr[state], net.indptr[state + 1])
        if row.start == row.stop:
            return pyo.Constraint.Skip
        rates = net.data[row]
        return _weighted(shares, rates / np.abs(rates).max(), net.indices[row]) == 0

    program.balance = pyo.Constraint(range(1, equations.size), rule=balance)


def _measures_within_limits(
    program: pyo.ConcreteModel, shares: list[pyo.Var], equations: Equations, limits: Sequence[Limit]
) -> None:
    def within(_: pyo.ConcreteModel, index: int) -> object:
        return _weighted(shares, limits[index].excess(equations.discount)) <= 0

    program.limit = pyo.Constraint(range(len(limits)), rule=within)


def _weighted(
    shares: list[pyo.Var], weights: Floats, choices: Ints | None = None
) -> LinearExpression:
    members = shares if choices is None else [shares[choice] for choice in choices]
    return LinearExpression(
        [MonomialTermExpression(term) for term in zip(weights.tolist(), members, strict=True)]
    )
