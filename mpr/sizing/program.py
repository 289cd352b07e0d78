"""The slowest constant server that meets a target, as one LP.

With `pace` the reciprocal of the speed, the rows of the GG1-LP are linear in it:

    maximise    pace
    subject to  sojourn[i] >= work[i] pace
                sojourn[i] >= work[i] pace + sojourn[i - 1] - gap[i]

and so are a mean and, after Rockafellar and Uryasev (2000), a CVaR of the sojourns.

A variable or a row that touches every job makes HiGHS's factorisation quadratic. So each group of
jobs has its own copy of `pace` and of the CVaR's threshold, and its own subtotals.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from mpr.lp.modelling import FAR_BELOW, require_model_size
from mpr.model.trace import Trace
from mpr.model.trajectory import quantile_rank
from mpr.pool.trajectory import PoolTrajectory
from mpr.sizing.target import Target, achieved, tightest

_GROUP_JOBS = 64


def sizing_model(trace: Trace, target: Target, speed: float, unit: float) -> Any:
    """The LP, with times in `unit`, in which a `pace` of 1 stands for `speed`."""
    require_model_size(len(trace) * (1 if target.cvar_sojourn is None else 2))
    with PauseGC():
        model = pyo.ConcreteModel("sizing")
        model.jobs = pyo.Set(initialize=range(len(trace)))
        model.groups = pyo.Set(initialize=range((len(trace) - 1) // _GROUP_JOBS + 1))
        model.helper = pyo.VarList()
        model.defining = pyo.ConstraintList()
        model.pace = pyo.Var()
        model.sojourn = pyo.Var(model.jobs)
        gaps = np.minimum(np.diff(trace.arrivals) / unit, -FAR_BELOW)
        _follow_the_queue(model, (trace.work / speed / unit).tolist(), gaps.tolist())
        if target.mean_sojourn is not None:
            limit = len(trace) * target.mean_sojourn / unit
            model.mean_sojourn = pyo.Constraint(expr=_total(model, model.sojourn) <= limit)
        if target.cvar_sojourn is not None:
            _limit_tail(model, target.cvar_sojourn / unit, target.level)
        model.slowest = pyo.Objective(expr=model.pace, sense=pyo.maximize)
    return model


def is_linear(target: Target) -> bool:
    return target.limits.keys() <= {"mean_sojourn", "cvar_sojourn"}


def binding_at(model: Any, target: Target, run: PoolTrajectory) -> list[Any]:
    """The rows and bounds that hold at the vertex with this run's sojourns, for a warm start.

    From a cold start the simplex method takes a step for each job, each through every row.
    """
    waited = (run.wait > 0).tolist()
    binding = [
        model.after_previous[job] if waited[job] else model.after_arrival[job] for job in model.jobs
    ]
    binding += [model.component(tightest(target, achieved(target, run))), *model.defining.values()]
    if target.cvar_sojourn is not None:
        ranked, rank = np.argsort(run.sojourn).tolist(), quantile_rank(len(waited), target.level)
        binding += [model.excess[job] for job in ranked[: rank + 1]]
        binding += [model.beyond_threshold[job] for job in ranked[rank:]]
    return binding


def _follow_the_queue(model: Any, service: list[float], gaps: list[float]) -> None:
    pace = _for_each_job(model, model.pace)

    def after_arrival(model: Any, job: int) -> Any:
        return model.sojourn[job] - service[job] * pace[job] >= 0

    def after_previous(model: Any, job: int) -> Any:
        growth = model.sojourn[job] - model.sojourn[job - 1]
        return growth - service[job] * pace[job] >= -gaps[job - 1]

    model.after_arrival = pyo.Constraint(model.jobs, rule=after_arrival)
    model.after_previous = pyo.Constraint(range(1, len(service)), rule=after_previous)


def _limit_tail(model: Any, limit: float, level: float) -> None:
    model.threshold = pyo.Var()
    model.excess = pyo.Var(model.jobs, bounds=(0, None))
    threshold = _for_each_job(model, model.threshold)

    def beyond_threshold(model: Any, job: int) -> Any:
        return model.excess[job] - model.sojourn[job] + threshold[job] >= 0

    model.beyond_threshold = pyo.Constraint(model.jobs, rule=beyond_threshold)
    tail_jobs = max((1 - level) * len(model.jobs), 1.0)  # a tail of under one job is the longest
    total = tail_jobs * model.threshold + _total(model, model.excess)
    model.cvar_sojourn = pyo.Constraint(expr=total <= tail_jobs * limit)


def _for_each_job(model: Any, variable: Any) -> list[Any]:
    copies = [_defined_as(model, variable) for _ in model.groups]
    return [copies[job // _GROUP_JOBS] for job in model.jobs]


def _total(model: Any, variable: Any) -> Any:
    terms = list(variable.values())
    groups = (terms[group * _GROUP_JOBS : (group + 1) * _GROUP_JOBS] for group in model.groups)
    return pyo.quicksum(_defined_as(model, pyo.quicksum(group)) for group in groups)


def _defined_as(model: Any, expression: Any) -> Any:
    helper = model.helper.add()
    model.defining.add(helper - expression == 0)
    return helper
