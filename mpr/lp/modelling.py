"""What the Pyomo models of this package share: their parameters, units and limit on size."""

import math
from typing import Any

import pyomo.core as pyo

from queueing import InputError, require
from queueing.numerics.arrays import Floats, Ints

MAX_MODEL_VARIABLES = 1_000_000  # in one Pyomo model, at up to 3 kB each by the time it is solved
FAR_BELOW = -1e15  # a bound that no scaled time comes near, yet within HiGHS's range


def parameter(index: Any, values: Floats | Ints, mutable: bool = False) -> Any:
    """A Pyomo parameter with these values, in the order of `index`. A mutable one is slower."""
    given = dict(zip(index, values.ravel().tolist(), strict=True))
    return pyo.Param(index, initialize=given, mutable=mutable, within=pyo.Any)


def readable_unit(typical: float) -> float:
    """The unit of a model that people read: theirs if HiGHS can bear it, else a power of ten."""
    if typical == 0 or 1e-2 <= typical <= 1e4:
        return 1.0
    return float(f"1e{math.floor(math.log10(typical))}")


def require_one_clock(length: float) -> None:
    """Refuse a trace whose `length`, in a model's unit, is past HiGHS's range."""
    if length > -FAR_BELOW:
        raise InputError(
            "the trace lasts over 1e15 service times, so one clock cannot hold both. "
            "Use a part of the trace."
        )


def require_model_size(variables: int) -> None:
    require.within_limit(
        "variables in one model", variables, MAX_MODEL_VARIABLES, "Use a part of the trace."
    )
