"""A pool's replays and its LP, against exact fractions and against the laws that they must obey."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mpr
from mpr import Autoscaler, Pool, Server, Trace
from mpr.pool import chains, coupled, solving
from mpr.pool.solving import pool_model
from queueing import InputError, LimitError, SolverError, highs
from queueing.schedules import Schedule
from tests.mpr_tests.oracle import ARRIVALS, WORK
from tests.mpr_tests.pool_oracle import exact_pool, random_trace

STEPPED = Server(0.6, step=0.2)
SHIFTS = Schedule(7.0, [3, 0, 5], repeat=True)
POOLS = {
    "fixed": Pool(3),
    "shifts": Pool(SHIFTS, Server(1.3), room=9, patience=4.0, origin=-2.0),
    "coupled": Pool(3, STEPPED),
    "coupled shifts": Pool(SHIFTS, Server([1, 2, 0.8]), work_room=9.0, patience=3.0),
    "at start": Pool(3, Server(0.6, step=0.2, changes="at-start"), room=7),
    "autoscaled": Pool(Autoscaler(1.5, 2.0, least=0, start_up=1.3, cool_down=5.0)),
}


def test_six_jobs_on_two_servers():
    solution = mpr.solve_pool(Trace(ARRIVALS, WORK), Pool(2))
    assert solution.wait == pytest.approx([0, 0, 0.5, 0.9, 0, 0])
    assert solution.finish == pytest.approx([1, 2.2, 1.5, 2.5, 4.5, 3.35])
    assert solution.server[:4].tolist() == [0, 1, 0, 0]
    assert solution.departure_gaps == pytest.approx([0.5, 0.7, 0.3, 0.85, 1.15])
    assert solution.peak_backlog == (4, pytest.approx(3.5))
    assert (solution.makespan, solution.server_time) == pytest.approx((4.5, 9))
    assert (solution.utilisation, solution.load) == pytest.approx((6.25 / 9, 6.25 / 6.2))
    assert solution.variance_in_system == pytest.approx(18.55 / 4.5 - (7.65 / 4.5) ** 2)


small = st.integers
schedules = st.builds(
    Schedule,
    small(1, 5),
    st.lists(small(0, 3), min_size=1, max_size=3).filter(any),
    repeat=st.booleans(),
)
scalers = st.builds(
    Autoscaler,
    small(1, 2),
    small(1, 4),
    least=small(0, 1),
    most=small(1, 5),
    start_up=small(0, 5),
    cool_down=small(0, 7),
)


@settings(max_examples=120)
@given(
    jobs=st.lists(st.tuples(small(0, 3), small(0, 9), small(0, 6)), min_size=1, max_size=16),
    servers=small(1, 3) | schedules | scalers,
    speeds=st.lists(st.sampled_from([0.5, 1, 2, 4]), min_size=1, max_size=3),
    at_start=st.booleans(),
    room=st.none() | small(1, 5),
    work_room=st.none() | small(4, 20),
    impatient=st.booleans(),
)
def test_every_route_follows_the_rules_through_ties_and_rounding(
    jobs, servers, speeds, at_start, room, work_room, impatient
):
    """The oracle has whole numbers. The pool has tenths, which doubles cannot hold."""
    gaps, work, patience = np.array(jobs, dtype=float).T
    rules, tenths = {"servers": [servers]}, servers
    if isinstance(servers, Schedule):
        rules = {"servers": servers.values, "period": servers.period, "repeat": servers.repeat}
        tenths = replace(servers, period=servers.period / 10)
    elif isinstance(servers, Autoscaler):
        spans = {key: getattr(servers, key) / 10 for key in ("every", "start_up", "cool_down")}
        rules, tenths, patience = {"scaler": servers}, replace(servers, **spans), patience + 1 / 64
    waits, finishes = exact_pool(
        np.cumsum(gaps),
        work,
        speed=lambda waiting: speeds[min(waiting, len(speeds) - 1)],
        at_start=at_start,
        room=room or np.inf,
        work_room=work_room or np.inf,
        patience=list(patience) if impatient else None,
        **rules,
    )
    assume(np.isfinite(waits).any() and (impatient or not np.isinf(waits).any()))
    server = Server(speeds, changes="at-start" if at_start else "continuously")
    limits = {"work_room": work_room and work_room / 10, "room": room}
    pool = Pool(tenths, server, patience=patience / 10 if impatient else None, **limits)
    for route in (mpr.replay_pool, mpr.solve_pool):
        run = route(Trace(np.cumsum(gaps) / 10, work / 10), pool)
        np.testing.assert_allclose(run.wait * 10, waits, atol=1e-8)
        np.testing.assert_allclose(run.finish * 10, np.array(finishes, dtype=float), atol=1e-8)


@pytest.mark.parametrize("pool", POOLS.values(), ids=POOLS)
def test_blocks_the_whole_program_and_the_laws_agree(pool, monkeypatch):
    for module in (chains, coupled):
        monkeypatch.setattr(module, "BLOCK_JOBS", 16)
    trace = random_trace(150)
    run, (model, unit) = mpr.solve_pool(trace, pool), pool_model(trace, pool)
    assert run.programs > 5
    whole = unit * highs.solve(model).values(model.finish) + trace.arrivals[0]
    assert whole == pytest.approx(run.finish[run.served], abs=1e-8)

    assert run.served.sum() + run.lost.sum() + run.abandoned.sum() == len(trace)
    times, counts = run.number_in_system()
    assert counts[:-1] @ np.diff(times) == pytest.approx(run.mean_in_system * run.makespan)
    assert run.energy(1) == pytest.approx(trace.work[run.served].sum())
    for server in range(run.server.max() + 1):
        mine = run.server == server
        assert (run.start[mine][1:] >= run.finish[mine][:-1] - 1e-9).all()
    jobs, work = run.peak_backlog
    snug = mpr.replay_pool(trace, replace(pool, room=jobs, work_room=work))
    np.testing.assert_allclose(snug.wait, run.wait, atol=1e-9)
    for less in ({"room": jobs - 1}, {"work_room": work * 0.999}):
        assert (mpr.replay_pool(trace, replace(pool, **less)).lost != run.lost).any()


@pytest.mark.parametrize("pool", POOLS.values(), ids=POOLS)
def test_the_duals_are_the_derivatives(pool):
    trace, step = random_trace(40, seed=3), 1e-7
    duals = mpr.solve_pool(trace, pool).sensitivities

    def total(arrivals=trace.arrivals, work=trace.work, server=pool.server):
        return np.nansum(
            mpr.replay_pool(Trace(arrivals, work), replace(pool, server=server)).sojourn
        )

    nudges = step * np.eye(len(trace))
    by_work = [(total(work=trace.work + nudge) - total()) / step for nudge in nudges]
    assert duals.work == pytest.approx(by_work, abs=1e-4)
    # An autoscaler's looks move with the first arrival.
    by_arrival = [(total(trace.arrivals + nudge) - total()) / step for nudge in nudges[1:]]
    assert duals.arrival[1:] == pytest.approx(by_arrival, abs=1e-4)
    faster = (total(server=pool.server.scaled(1 + step)) - total()) / step
    assert duals.speed @ pool.server.levels(len(duals.speed)) == pytest.approx(faster, rel=1e-4)


@pytest.mark.parametrize("name", ["fixed", "coupled", "at start"])
@pytest.mark.parametrize(("origin", "unit"), [(1.7e9, 1.0), (0.0, 1e-9), (0.0, 1e9)])
def test_the_clock_changes_nothing(name, origin, unit):
    trace, pool = random_trace(80), POOLS[name]
    moved = mpr.solve_pool(Trace(origin + unit * trace.arrivals, unit * trace.work), pool)
    np.testing.assert_allclose(moved.wait / unit, mpr.replay_pool(trace, pool).wait, atol=1e-4)


def test_a_service_shorter_than_the_clock_can_tell_leaves_its_neighbours_speed_alone():
    """The first job sets its speed with one waiting, whom the second then lets start."""
    trace = Trace([1.7e9] * 3, [1e-4, 1e-7, 1e-4])
    run = mpr.solve_pool(trace, Pool(2, Server([1, 2], changes="at-start")))
    assert run.sojourn == pytest.approx([5e-5, 5e-8, 1e-4 + 5e-8])


@pytest.mark.parametrize("pool", POOLS.values(), ids=POOLS)
def test_a_wrong_event_replay_fails_the_check(pool, monkeypatch):
    run_events = solving.run_events

    def fewer_servers(scene):
        if isinstance(pool.servers, Autoscaler):
            return run_events(replace(scene, speeds=scene.speeds * 1.001))
        return run_events(
            replace(scene, steps=scene.steps._replace(levels=scene.steps.levels // 2))
        )

    monkeypatch.setattr(solving, "run_events", fewer_servers)
    with pytest.raises(SolverError, match="differ"):
        mpr.solve_pool(random_trace(60), pool)


def test_a_look_comes_after_the_arrivals_of_its_instant():
    pool = Pool(Autoscaler(1, 2, least=0), room=1)
    assert mpr.solve_pool(Trace([0, 0, 1], [0, 1, 1]), pool).lost.tolist() == [False, True, False]


def test_a_server_that_goes_off_duty_is_paid_until_it_finishes():
    run = mpr.replay_pool(Trace([0, 0, 1], [5, 3, 1]), Pool(Schedule(2, [2, 1])))
    assert run.start.tolist() == [0, 0, 5]
    assert run.server_time == 2 * 3 + 3


def test_an_autoscaler_by_hand():
    """It asks for 3 at once, has them at 2, may not shrink before 6, and stops at the look at 8."""
    rule = Autoscaler(1, 2, start_up=2, cool_down=5)
    run = mpr.replay_pool(Trace([0, 0, 0], [7, 1, 1]), Pool(rule))
    assert run.start.tolist() == [0, 2, 2]
    assert run.server_time == 3 * 6 + 2
    assert mpr.autoscaler_bound(run).plan_bound == pytest.approx(9)


@given(rule=scalers, seed=small(0, 99), patience=st.none() | small(1, 4))
def test_the_plan_lies_between_the_work_and_the_autoscaler(rule, seed, patience):
    run = mpr.replay_pool(random_trace(30, seed), Pool(rule, Server(2), patience=patience))
    bound, worst = mpr.autoscaler_bound(run).plan_bound, np.nanmax(run.sojourn)
    assert run.service[run.served].sum() * (1 - 1e-9) <= bound <= run.server_time
    served = Trace(run.arrivals[run.served] - run.arrivals[0], run.service[run.served])
    assert bound == pytest.approx(mpr.plan(served, period=rule.every, deadline=worst).cost)


def test_the_bound_holds_for_a_rule_that_wastes_nothing():
    """Paid by the instant, this rule would cost only the work, 2.5, which is less than the plan."""
    run = mpr.replay_pool(Trace([0, 0], [2, 0.5]), Pool(Autoscaler(1, 4, least=0)))
    assert (run.server_time, mpr.autoscaler_bound(run).plan_bound) == pytest.approx((8, 5))


@pytest.mark.parametrize(
    ("build", "error", "words"),
    [
        (lambda: Pool(0), InputError, "servers is 0"),
        (lambda: Pool(Schedule(1, [1.5])), InputError, "whole numbers"),
        (lambda: Pool(Schedule(1, [0, 0])), InputError, "not only 0"),
        (lambda: Pool(Schedule(0.3, [1, 0])), InputError, "ends at 0, and 5 .* job 2"),
        (lambda: Pool(Schedule(1e-15, [1, 2])), LimitError, "count as one"),
        (lambda: Pool(2, 5), InputError, "Server"),
        (lambda: Pool(room=0), InputError, "room is 0"),
        (lambda: Pool(work_room=0.1), InputError, "no job is served"),
        (lambda: Pool(patience=[1, 2]), InputError, "one for each"),
        (lambda: Pool(patience=-1), InputError, "0 or more"),
        (lambda: Pool(patience=float("nan")), InputError, "finite"),
        (lambda: Pool(Autoscaler(1, 1, least=3, most=2)), InputError, "raise most"),
    ],
)
def test_refusals(build, error, words):
    for route in (mpr.replay_pool, mpr.solve_pool):
        with pytest.raises(error, match=words):
            route(Trace(ARRIVALS, WORK), build())
