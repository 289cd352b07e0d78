"""The LP of a capacity plan.

With v[p] the speed in period p, and b[p] the work that is left at its end, time in periods:

    minimise    the sum of price[p] v[p]
    subject to  b[p] >= b[p - 1] + (work that arrives in p) - v[p]
                b[p] >= (work from job i to the end of p) - v[p] (time from i to the end of p)
                b[p - 1] + (work up to job j, less all before p) <= v[p] (time from p to j's due)
                v[p] >= the density of any run of jobs that begins and falls due in p

It is Lindley's recursion with a deadline, with every job but the corners of `Demand` eliminated.
"""

from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from mpr.plans.demand import Corners, Demand
from mpr.plans.terms import Terms


def plan_model(demand: Demand, terms: Terms, speed_unit: float, price_unit: float) -> Any:
    """Speeds are in `speed_unit`, and work in what that speed does in a period."""
    model = pyo.ConcreteModel("plan")
    model.periods = pyo.RangeSet(0, len(demand.floor) - 1)
    limits = terms.slowest / speed_unit, terms.fastest / speed_unit
    if terms.unit is not None:
        limits = round(limits[0], 0), round(limits[1], 0)
    model.speed = pyo.Var(
        model.periods, bounds=limits, domain=pyo.Reals if terms.unit is None else pyo.Integers
    )
    model.backlog = pyo.Var(model.periods, bounds=(0, None))
    _meet_the_deadline(model, demand, speed_unit * terms.period)
    if terms.steepest is not None:
        _limit_ramps(model, terms.steepest / speed_unit)
    prices = (terms.prices_for(len(demand.floor)) / price_unit).tolist()
    terms_of_cost = [price * model.speed[period] for period, price in enumerate(prices)]
    model.cost = pyo.Objective(expr=LinearExpression(terms_of_cost))
    return model


def _meet_the_deadline(model: Any, demand: Demand, work_unit: float) -> None:
    speed, backlog = list(model.speed.values()), list(model.backlog.values())
    arriving, floor = (demand.arriving / work_unit).tolist(), (demand.floor / work_unit).tolist()
    openings, closings = _by_job(demand.openings, work_unit), _by_job(demand.closings, work_unit)

    def carried(_: Any, period: int) -> Any:
        return backlog[period] - backlog[period - 1] + speed[period] >= arriving[period]

    def left_from(_: Any, job: int) -> Any:
        period, span, work = openings[job]
        return backlog[period] + span * speed[period] >= work

    def due(_: Any, job: int) -> Any:
        period, span, work = closings[job]
        return span * speed[period] - (backlog[period - 1] if period else 0) >= work

    model.carried = pyo.Constraint(range(1, len(speed)), rule=carried)
    model.left_from = pyo.Constraint(list(openings), rule=left_from)
    model.due = pyo.Constraint(list(closings), rule=due)
    model.within_period = pyo.Constraint(model.periods, rule=lambda _, p: speed[p] >= floor[p])


def _by_job(corners: Corners, work_unit: float) -> dict[int, tuple[int, float, float]]:
    columns = corners.period, corners.span, corners.work / work_unit
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return dict(zip(corners.job.tolist(), rows, strict=True))


def _limit_ramps(model: Any, ramp: float) -> None:
    def within_ramp(model: Any, period: int) -> Any:
        return -ramp, model.speed[period] - model.speed[period - 1], ramp

    model.ramp = pyo.Constraint(range(1, len(model.periods)), rule=within_ramp)
