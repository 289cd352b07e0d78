"""The compact SDQ-LP, which at constant speed is the GG1-LP of Chan and Schruben (2008).

    minimise    the sum of finish[i]
    subject to  finish[i] >= alone[i]
                finish[i] >= slope[i] finish[i - 1] + intercept[i]

Both rows are the job's regime: the first for a start at its arrival, the second for a start at the
previous finish. Each job's time may be measured from an origin of its own.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpr.lp.modelling import parameter
from mpr.model.system import System
from mpr.sdq.regimes import Regimes
from queueing import LimitError
from queueing.numerics.arrays import Floats

MAX_SPEED_RATIO = 1e8  # within one service; a reader of the LP drops coefficients from 1e-9 down


@dataclass(frozen=True, eq=False)
class Rows:
    alone: Floats
    slope: Floats
    intercept: Floats  # the first includes the finish before it, and is -inf if there is none


def compact_rows(
    system: System, regimes: Regimes, origin: Floats, unit: float, backlog: float
) -> Rows:
    """The rows of a run of jobs. The job before them finishes `backlog` after the first origin."""
    slope = regimes.slope(system)
    require_speed_ratio(max(slope.max(), 1 / slope.min()), " during one service")
    from_origin = regimes.finish_from(system, origin)
    alone = from_origin + slope * (system.trace.arrivals[regimes.jobs] - origin)
    intercept = from_origin + slope * np.append(backlog, -np.diff(origin))
    return Rows(alone / unit, slope, intercept / unit)


def require_speed_ratio(ratio: float, when: str = "") -> None:
    if not ratio <= MAX_SPEED_RATIO:
        raise LimitError(
            f"speed changes by a factor of {ratio:.3g}{when}, past the limit of "
            f"{MAX_SPEED_RATIO:g}. Bring the speeds closer together."
        )


def compact_model(rows: Rows, *, mutable: bool = False) -> Any:
    """The LP whose optimum is the queue's trajectory."""
    model = pyo.ConcreteModel("sdq")
    model.jobs = pyo.Set(initialize=range(len(rows.alone)))
    model.alone = parameter(model.jobs, rows.alone, mutable)
    model.slope = parameter(model.jobs, rows.slope, mutable)
    model.intercept = parameter(model.jobs, rows.intercept, mutable)
    model.finish = pyo.Var(model.jobs)
    model.after_arrival = pyo.Constraint(model.jobs, rule=_finish_after_own_arrival)
    model.after_previous = pyo.Constraint(model.jobs, rule=_finish_after_previous_job)
    model.total_finish = pyo.Objective(expr=pyo.quicksum(model.finish.values()))
    return model


def _finish_after_own_arrival(model: Any, job: int) -> Any:
    return model.finish[job] >= model.alone[job]


def _finish_after_previous_job(model: Any, job: int) -> Any:
    if job > 0:
        return model.finish[job] - model.slope[job] * model.finish[job - 1] >= model.intercept[job]
    if pyo.value(model.intercept[job]) == -np.inf:
        return pyo.Constraint.Skip
    return model.finish[job] >= model.intercept[job]
