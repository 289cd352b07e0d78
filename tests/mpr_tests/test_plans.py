import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import mpr
from queueing import InputError, LimitError, SolverError

SIX = mpr.Trace([0, 0.2, 0.5, 0.6, 3.0, 3.1], [1, 2, 0.5, 1, 1.5, 0.25])


def every_run(trace, period, deadline):
    """For each run of jobs, its time in each period and its work."""
    starts = period * np.arange(math.ceil((trace.arrivals[-1] + deadline) / period))
    first, last = np.triu_indices(len(trace))
    until = np.clip(trace.arrivals[last, None] + deadline - starts, 0, period)
    total = np.append(0, np.cumsum(trace.work))
    spans = until - np.clip(trace.arrivals[first, None] - starts, 0, period)
    return spans, total[last + 1] - total[first]


@st.composite
def traces(draw, most):
    """On a grid of quarters, where ties and the edges of periods are common."""
    jobs = draw(st.lists(st.tuples(st.integers(0, most), st.integers(0, 9)), min_size=1))
    arrivals, work = np.array(sorted(jobs, key=lambda job: job[0])).T
    return mpr.Trace(arrivals / 4, work / 4)


@pytest.mark.parametrize(
    ("terms", "cost"), [({}, 6.25), ({"unit": 1}, 7), ({"ramp": 0.5}, 6.8186813187)]
)
def test_known_costs(terms, cost):
    plan = mpr.plan(SIX, period=1, deadline=2, **terms)
    assert plan.optimal
    assert (plan.cost, *plan.cost_bounds, plan.speeds.sum()) == pytest.approx([cost] * 4)
    assert plan.worst_sojourn <= 2


@settings(max_examples=80)
@given(
    traces(40),
    st.sampled_from([0.5, 1, 4, 20]),
    st.sampled_from([0.25, 1, 3.5]),
    st.lists(st.integers(1, 4), min_size=1, max_size=8),
)
def test_the_corners_cost_what_all_runs_of_jobs_do(trace, period, deadline, prices):
    spans, work = every_run(trace, period, deadline)
    plan = mpr.plan(trace, period=period, deadline=deadline, prices=prices)
    assert plan.cost == pytest.approx(linprog(plan.prices * period, -spans, -work).fun)
    assert (spans @ plan.speeds >= work).all()
    assert plan.constant_speed == pytest.approx((work / spans.sum(axis=1)).max())
    assert sum(burst.cost for burst in plan.bursts) == pytest.approx(plan.cost)
    for burst in plan.bursts:
        alone = mpr.Trace(trace.arrivals[[burst.first, burst.last]])
        window = every_run(alone, period, deadline)[0][1]
        assert window @ plan.speeds[: len(window)] == pytest.approx(burst.work)


@given(traces(10), st.sampled_from([None, 0, 3, 5]))
def test_whole_units_agree_with_enumeration(trace, ramp):
    trace = mpr.Trace(trace.arrivals[:8], trace.work[:8])
    spans, work = every_run(trace, 1, 1.5)
    plans = 3 * np.array(list(itertools.product(range(7), repeat=spans.shape[1])))
    allowed = (plans @ spans.T >= work).all(axis=1)
    if ramp is not None:
        allowed &= (np.abs(np.diff(plans)) <= ramp).all(axis=1)
    plan = mpr.plan(trace, period=1, deadline=1.5, unit=3, ramp=ramp)
    assert plan.cost == pytest.approx(plans[allowed].sum(axis=1).min())


@pytest.mark.parametrize(("time", "work", "price"), [(1e-6, 1e9, 1e-12), (1e7, 1e-8, 1e9)])
def test_units_only_scale_the_cost(time, work, price):
    trace = mpr.Trace(SIX.arrivals * time, SIX.work * work)
    plan = mpr.plan(trace, period=time, deadline=2 * time, ramp=0.5 * work / time, prices=price)
    assert plan.cost == pytest.approx(6.8186813187 * work * price, rel=1e-9, abs=0)


def test_speeds_keep_to_their_limits_and_the_advised_one_is_enough():
    with pytest.raises(InputError, match="Raise max_speed to") as refusal:
        mpr.plan(SIX, period=1, deadline=2, max_speed=1)
    advised = float(str(refusal.value).split("max_speed to ")[1].split(",")[0])
    plan = mpr.plan(SIX, period=1, deadline=2, max_speed=advised, min_speed=0.5)
    assert plan.speeds.max() == pytest.approx(4.5 / 2.6)
    assert plan.speeds.min() == pytest.approx(0.5)


def test_a_user_adds_rows_and_the_replay_guards_the_deadline():
    program = mpr.PlanProgram(SIX, period=1, deadline=2)
    program.model.outage = pyo.Constraint(expr=program.model.speed[1] == 0)
    program.model.cap = pyo.Constraint(expr=program.model.speed[2] >= 5)
    spans, work = every_run(SIX, 1, 2)
    bounds = [(0, None), (0, 0), (5, None), *[(0, None)] * 3]
    expected = linprog(np.ones(6), -spans, -work, bounds=bounds).fun
    assert program.solve().cost == pytest.approx(expected)
    program.model.speed[0].fix(0.5)
    with pytest.raises(InputError, match="infeasible"):
        program.solve()
    program.model.due.deactivate()
    with pytest.raises(SolverError, match="past the deadline"):
        program.solve()


def test_a_time_limit_gives_a_plan_with_bounds():
    rng = np.random.default_rng(0)
    trace = mpr.Trace(np.cumsum(rng.exponential(size=1000)), rng.exponential(size=1000))
    plan = mpr.plan(trace, period=5, deadline=8, unit=0.7, time_limit=1e-6)
    assert not plan.optimal
    assert trace.work.sum() <= plan.cost_bounds[0] < plan.cost_bounds[1] == plan.cost
    assert plan.worst_sojourn <= 8


def test_work_below_the_solvers_tolerance_is_caught_and_the_advice_works():
    trace = mpr.Trace([0, 1, 5], [1e-9, 1e6, 1e-9])
    with pytest.raises(SolverError, match="min_speed"):
        mpr.plan(trace, period=2, deadline=2)
    assert mpr.plan(trace, period=2, deadline=2, min_speed=1e-3).cost == pytest.approx(2e6)


def test_too_many_periods_are_refused():
    with pytest.raises(LimitError, match="periods"):
        mpr.plan(mpr.Trace([1.7e9]), period=60, deadline=1)
