"""A Pyomo model compiled to arrays, whose numbers are within the range that HiGHS reads."""

from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException, PyomoException
from pyomo.core.base import maximize
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from queueing.errors import InputError, SolverError
from queueing.highs.status import NoOptimumError, Status
from queueing.numerics.arrays import Bools, Floats
from queueing.numerics.magnitudes import binary_unit

LARGEST_COEFFICIENT = 1e15  # from here on HiGHS drops the rows
SMALLEST_COEFFICIENT = 1e-12  # up to here HiGHS drops the coefficient, whatever its options
INFINITY = 1e20  # from here on HiGHS takes a bound or a cost as infinite
_SMALL_COST = 1e-2


@dataclass(frozen=True, eq=False)
class Matrix:
    """Optimise `cost @ x + offset` with `coefficients @ x` and `x` between their bounds."""

    cost: Floats
    offset: float
    maximise: bool
    coefficients: Any  # a SciPy CSC array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    variables: list[Any]  # Pyomo's variable for each column, or its name in a file
    constraints: list[Any]  # Pyomo's constraint for each row, or its name

    def __post_init__(self) -> None:
        _check_range("coefficient", self.coefficients.data, LARGEST_COEFFICIENT)
        _check_range("cost", self.cost, INFINITY)
        for kind, bounds in [
            ("right-hand side", np.concatenate([self.row_lower, self.row_upper])),
            ("bound", np.concatenate([self.lower, self.upper])),
        ]:
            _check_range(kind, bounds[~np.isinf(bounds)], INFINITY)

    @property
    def cost_unit(self) -> float:
        """1, or a power of two near the largest cost if even that is small."""
        largest = float(np.abs(self.cost).max(initial=0.0))
        return binary_unit(largest) if 0 < largest < _SMALL_COST else 1.0


def compile_model(model: Any) -> Matrix:
    """A linear Pyomo model with one active objective, as arrays within HiGHS's range."""
    try:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.EXTENDED_MIXED_STANDARD_FORM, set_sense=None
        )
    except InfeasibleConstraintException:
        raise NoOptimumError(Status.INFEASIBLE) from None
    except (PyomoException, ValueError) as error:
        raise InputError(f"the model is not a linear program: {error}") from None
    if len(form.objectives) != 1:
        raise InputError(
            f"the model has {len(form.objectives)} active objectives: keep exactly one, "
            "and call deactivate() on any other."
        )
    if not form.columns:
        raise InputError("the model has no free variable, so there is nothing to solve.")

    side = np.asarray(form.rhs, dtype=float)
    from_below = np.fromiter(map(itemgetter(1), form.rows), np.int8, len(side)) < 0
    lower, upper = np.array([variable.bounds for variable in form.columns], dtype=float).T
    return Matrix(
        cost=form.c.toarray()[0],
        offset=float(form.c_offset[0]),
        maximise=form.objectives[0].sense == maximize,
        coefficients=form.A,
        row_lower=np.where(from_below, side, side - form.rhs_range),
        row_upper=np.where(from_below, np.inf, side),
        lower=np.where(np.isnan(lower), -np.inf, lower),
        upper=np.where(np.isnan(upper), np.inf, upper),
        integer=_integer_columns(form.columns),
        variables=form.columns,
        constraints=list(map(itemgetter(0), form.rows)),
    )


def _integer_columns(variables: list[Any]) -> Bools:
    domains = [variable.domain for variable in variables]
    distinct = dict(zip(map(id, domains), domains, strict=True))
    if not any(domain.isdiscrete() for domain in distinct.values()):
        return np.zeros(len(variables), dtype=bool)
    for variable in variables:
        if not (variable.is_integer() or variable.is_continuous()):
            raise InputError(f"{variable.name} has gaps in its domain: use reals or integers.")
    return np.array([variable.is_integer() for variable in variables])


def _check_range(kind: str, numbers: Floats, limit: float) -> None:
    largest = np.abs(numbers).max(initial=0.0)
    if not largest < limit:
        raise SolverError(
            f"the linear program has a {kind} of {largest:.3g}, and HiGHS misreads any of "
            f"{limit:.0e} or more. Use units in which the numbers are nearer to 1."
        )
