"""Sizing a pool against enumeration, and a table of speeds against a grid."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import mpr
from mpr import Pool, Server, Target, Trace
from mpr.sizing import capacity
from mpr.sizing.blame import cost_to_target
from mpr.sizing.target import achieved, counted_against, strain
from queueing import InputError
from queueing.schedules import Schedule
from tests.mpr_tests.pool_oracle import random_trace

TRACE = random_trace(300, rate=6)


def meets(target, pool, trace=TRACE):
    try:
        return strain(target, achieved(target, mpr.replay_pool(trace, pool))) <= 1
    except InputError:
        return False


@pytest.mark.parametrize(
    ("target", "pool", "sized"),
    [
        (Target(quantile_sojourn=5, level=0.99), Pool(), "servers"),
        (Target(service_level=0.8, within=0.2), Pool(), "servers"),
        (Target(mean_wait=0), Pool(), "servers"),
        (Target(mean_sojourn=40), Pool(), "servers"),
        (Target(quantile_wait=0.1, abandoned_share=0.02), Pool(patience=0.5), "servers"),
        (Target(mean_wait=0.3), Pool(1, Server(0.5, step=0.1)), "servers"),
        (Target(lost_share=0.05), Pool(6), "room"),
        (Target(lost_share=0), Pool(6), "room"),
        (Target(lost_share=0.2, mean_wait=0.55), Pool(5), "room"),
    ],
)
def test_the_least_count_is_the_first_that_enumeration_finds(target, pool, sized):
    found = mpr.size_pool(TRACE, target, pool, sized)
    first = next(n for n in itertools.count(1) if meets(target, replace(pool, **{sized: n})))
    assert (found.value, found.is_least) == (first, True)
    assert getattr(found.solution.pool, sized) == first


def test_more_room_can_be_worse():
    """With 2 places the long job is lost and the rest pass. With 3 or 4 it shuts them out."""
    trace = Trace([0, 0, 0, *range(3, 13)], [1, 1, 50, *[0.5] * 10])
    losses = [mpr.replay_pool(trace, Pool(room=room)).lost.sum() for room in (1, 2, 3, 4)]
    assert losses == [2, 1, 8, 7]
    assert mpr.size_pool(trace, Target(lost_share=0.08), Pool(), "room").value == 2
    assert mpr.size_pool(trace, Target(lost_share=0.08), Pool(), "work_room").value == 2


@pytest.mark.parametrize("seed", range(4))
def test_the_least_room_for_work_is_the_first_on_a_grid_that_holds_every_case(seed):
    draw = np.random.default_rng(seed).integers
    trace, target = Trace(np.cumsum(draw(0, 8, 120)), draw(1, 9, 120)), Target(lost_share=0.1)
    found = mpr.size_pool(trace, target, Pool(), "work_room")
    first = next(n for n in itertools.count(1) if meets(target, Pool(work_room=n), trace))
    assert (found.value, found.is_least) == (first, True)


def test_a_short_walk_does_not_claim_the_least_and_still_finds_a_window(monkeypatch):
    monkeypatch.setattr(capacity, "_WALKS", (2, 2))
    target = Target(lost_share=0.2, mean_wait=0.55)
    found = mpr.size_pool(TRACE, target, Pool(5), "room")
    assert not found.is_least
    assert 1 < found.least_from < found.value
    assert meets(target, Pool(5, room=found.value))


@pytest.mark.parametrize(
    ("target", "pool", "proved"),
    [
        (Target(quantile_sojourn=3, level=0.9), Pool(), True),
        (Target(service_level=0.9, within=0.1), Pool(1, Server(1, step=1)), True),
        (Target(service_level=0.9, within=0), Pool(4), True),
        (Target(service_level=0.9, within=0.3), Pool(4), True),
        (Target(mean_wait=0.2, cvar_sojourn=3), Pool(Schedule(5, [3, 6], repeat=True)), True),
        (Target(lost_share=0.01), Pool(3, room=6), False),
    ],
)
def test_the_least_speed_just_meets_the_target(target, pool, proved):
    found = mpr.size_pool(TRACE, target, pool, "speed")
    assert found.is_least == proved
    assert meets(target, replace(pool, server=pool.server.scaled(found.value)))
    assert not meets(target, replace(pool, server=pool.server.scaled(found.value * (1 - 1e-6))))


@pytest.mark.parametrize(
    ("target", "pool", "sized", "words"),
    [
        (Target(mean_sojourn=0.5), Pool(), "servers", f"mean_sojourn is {TRACE.work.mean():.7g}"),
        (Target(lost_share=0, mean_wait=0.1), Pool(3), "room", "best that was found"),
        (Target(mean_wait=1), Pool(Schedule(20, [0, 2])), "speed", "best that was found"),
        (Target(service_level=0.003, within=1), Pool(2), "speed", "no least speed"),
    ],
)
def test_a_target_with_no_answer_says_what_can_be_had(target, pool, sized, words):
    with pytest.raises(InputError, match=words):
        mpr.size_pool(TRACE, target, pool, sized)


@pytest.mark.parametrize(
    "pool", [Pool(1, Server(4, step=1)), Pool(7), Pool(4, Server(1, step=0.2))]
)
@pytest.mark.parametrize("measure", ["quantile_sojourn", "service_level"])
def test_the_cost_to_a_target_is_a_derivative(pool, measure):
    trace, target = (
        random_trace(60, rate=7),
        Target(quantile_sojourn=1, service_level=1, within=0.1),
    )
    run = mpr.solve_pool(trace, pool)
    counted, time = (
        counted_against(target, run, measure),
        "sojourn" if "sojourn" in measure else "wait",
    )
    costs = cost_to_target(run, target, measure)
    for job in np.argsort(-costs)[:5]:
        work = trace.work * np.where(np.arange(60) == job, 1 + 1e-7, 1)
        moved = mpr.replay_pool(Trace(trace.arrivals, work), pool)
        added = (getattr(moved, time) - getattr(run, time))[counted] / 1e-7
        others = added.sum() - counted[job] * (moved.sojourn[job] - run.sojourn[job]) / 1e-7 * (
            time == "sojourn"
        )
        assert costs[job] == pytest.approx(others, rel=1e-4, abs=1e-5)


def test_energy_by_hand():
    """The first job does 1 alone, and then 2 at speed 2. The second does 1 at speed 1."""
    trace = Trace([0, 1], [3, 1])
    assert mpr.replay_pool(trace, Pool(1, Server([1, 2]))).energy(3) == pytest.approx(1 + 8 + 1)
    assert mpr.replay_pool(trace, Pool(2, Server(2))).energy(3) == pytest.approx(16)


def test_no_table_on_a_grid_beats_the_best():
    trace, target = Trace([0, 0.1, 0.2, 5, 5.5, 9], [1, 2, 1, 1, 1, 2]), Target(mean_sojourn=1)
    best = mpr.best_speed_table(trace, target)
    assert best.solution.mean_sojourn == pytest.approx(1)
    assert best.constant_energy == pytest.approx(8 * mpr.size(trace, target).scale)
    assert best.held_out is None
    for second, third in itertools.product(np.linspace(1, 1.8, 5), np.linspace(1, 1.6, 3)):
        sized = mpr.size(trace, target, Server([1, second, second * third]))
        assert best.energy <= mpr.replay_pool(trace, Pool(1, sized.server)).energy(2) * (1 + 1e-5)


@pytest.mark.parametrize(
    ("target", "pool"),
    [
        (Target(mean_sojourn=0.8), Pool()),
        (Target(quantile_sojourn=2, level=0.9), Pool(1, Server(changes="at-start"))),
        (Target(service_level=0.7, within=1), Pool(3)),
    ],
)
def test_a_table_meets_its_target_within_its_cap_and_is_judged_on_unseen_jobs(target, pool):
    constant = mpr.size_pool(TRACE, target, replace(pool, server=Server()), "speed").value
    best = mpr.best_speed_table(TRACE, target, pool, power=3, max_speed=1.3 * constant)
    assert best.speeds.max() <= 1.3 * constant
    assert (np.diff(best.speeds) >= 0).all()
    assert meets(target, replace(pool, server=Server(best.speeds, changes=pool.server.changes)))
    assert best.energy < best.constant_energy
    second = Trace(TRACE.arrivals[150:], TRACE.work[150:])
    unseen = mpr.size_pool(second, target, replace(pool, server=Server()), "speed")
    assert best.held_out.constant_energy == pytest.approx(unseen.solution.energy(3))
