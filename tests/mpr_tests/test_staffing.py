import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpr
from mpr.staffing import tables
from mpr.staffing.log import Log
from mpr.staffing.stretches import LiveReplay
from queueing import InputError, LimitError

seeds = st.integers(0, 10**6)


def calls(seed, jobs, span, longest):
    """In whole numbers, so that ties and the edges of periods are common."""
    rng = np.random.default_rng(seed)
    return mpr.Trace(np.sort(rng.integers(0, span, jobs)), rng.integers(0, longest, jobs))


def plain_waits(trace, servers, cyclic):
    """Tick by tick, with periods of 10."""
    finishes, waits, now = [], [], 0
    for arrival, work in zip(trace.arrivals, trace.work, strict=True):
        now = max(now, int(arrival))
        while True:
            slot = now // 10 % len(servers) if cyclic else min(now // 10, len(servers) - 1)
            if sum(finish > now for finish in finishes) < servers[slot]:
                break
            now += 1
        finishes.append(now + work)
        waits.append(now - arrival)
    return np.array(waits)


def log_of(trace, cycle, within=2, level=0.75, period_level=None, min_servers=None):
    target = {"within": within, "level": level, "period_level": period_level}
    return Log.of(trace, speed=1, period=10, cycle=cycle, min_servers=min_servers, **target)


def meets(log, servers):
    if (servers < log.least).any():
        return False
    on_time = log.on_time(servers)
    worst = np.nanmin(log.levels_by_slot(on_time))
    return on_time.mean() >= log.level and worst >= log.period_level


def all_with_total(total, parts):
    for places in itertools.combinations_with_replacement(range(parts), total):
        yield np.bincount(np.array(places, int), minlength=parts)


@given(seeds, st.sampled_from([None, 10, 30, 50]), st.sampled_from([5, 40]))
def test_a_live_replay_follows_any_changes(seed, cycle, longest):
    trace, rng = calls(seed, 40, 120, longest), np.random.default_rng(seed)
    log = log_of(trace, cycle)
    replay = LiveReplay(log)
    replay.set_all(3)
    for _ in range(8):
        first = rng.integers(log.slots)
        count = rng.integers(1, 1 + (log.slots if cycle else log.slots - first))
        replay.servers[(first + np.arange(count)) % log.slots] = rng.integers(1, 7, count)
        replay.renew(first, count)
        late = plain_waits(trace, replay.servers, cycle) > 2
        spare = log.slot_budgets - np.bincount(log.slot[late], minlength=log.slots)
        assert (replay.late, replay.starved) == (late.sum(), -spare[spare < 0].sum())
        assert replay.spare.tolist() == spare.tolist()


@settings(max_examples=60)
@given(
    seeds,
    st.sampled_from([(None, 40), (30, 90), (10, 30)]),
    st.sampled_from([0, 2, 14]),
    st.sampled_from([None, 0, 0.75]),
    st.sampled_from([None, 0, 2]),
    st.sampled_from([3, 40]),
)
def test_small_plans_agree_with_enumeration(seed, shape, within, floor, least, grades):
    cycle, span = shape
    trace = calls(seed, 20, span, 14)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tables, "_MOST_GRADES", grades)
        patch.setattr(tables, "_LEAST_ROWS", grades - 1)
        patch.setattr(tables, "_EFFORT", 0)
        plan = mpr.staff(
            trace,
            period=10,
            cycle=cycle,
            within=within,
            service_level=0.75,
            period_service_level=floor,
            min_servers=least,
            hold_out=False,
        )
    log = log_of(trace, cycle, within, 0.75, floor, least)
    assert plan.wait.tolist() == plain_waits(trace, plan.servers, cycle).tolist()
    assert meets(log, plan.servers)
    assert plan.cost_bounds == (plan.server_periods,) * 2
    assert not any(meets(log, each) for each in all_with_total(plan.server_periods - 1, log.slots))


@settings(max_examples=10)
@given(seeds, st.sampled_from([None, 40]))
def test_small_rosters_agree_with_enumeration(seed, cycle):
    trace = calls(seed, 24, 80 if cycle else 40, 16 if cycle else 8)
    shifts = [mpr.Shift(3, 2.5, starts=[0]), mpr.Shift(2, 2)]
    keys = {"period": 10, "within": 2, "service_level": 0.75, "hold_out": False}
    plan, log = mpr.staff(trace, cycle=cycle, shifts=shifts, **keys), log_of(trace, cycle)
    covers = [[1, 1, 1, 0], [1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1], [1, 0, 0, 1]]
    covers = np.array(covers if cycle else covers[:4])[:, : log.slots]
    costs = np.array([2.5, 2, 2, 2, 2])[: len(covers)]
    rosters = (r for n in range(int(plan.cost / 2) + 1) for r in all_with_total(n, len(covers)))
    least = min(costs @ roster for roster in rosters if meets(log, roster @ covers))
    assert plan.cost_bounds == pytest.approx((least, least))
    on_duty = sum(line.staff * covers[line.shift + line.start] for line in plan.roster)
    assert on_duty.tolist() == plan.servers.tolist()


def test_no_period_starves_for_the_sake_of_the_average():
    trace = mpr.Trace([0] * 20 + [10] * 4, [0.01] * 20 + [3] * 4)
    keys = {"period": 10, "within": 1, "service_level": 0.8}
    assert mpr.staff(trace, period_service_level=0, **keys).servers.tolist() == [1, 1]
    assert mpr.staff(trace, **keys).servers.tolist() == [1, 2]


def test_a_held_out_day_is_judged_by_a_plan_that_never_saw_it():
    trace = mpr.Trace([0, 10, 20, 20, 20, 20], 1)
    plan = mpr.staff(trace, period=10, cycle=10, within=0, service_level=1)
    assert (plan.servers.tolist(), plan.service_level) == ([4], 1)
    assert plan.held_out == mpr.HeldOutCycles(
        service_level=0.5, worst_cycle=0.25, cycles=3, folds=3
    )


def test_erlang_c_is_right_for_poisson_calls_and_skips_days_that_were_closed():
    rng = np.random.default_rng(0)
    arrivals = np.sort(rng.uniform(0, 2000, 20_000))
    arrivals += 1000 * (arrivals >= 1000)
    trace = mpr.Trace(arrivals, rng.exponential(size=len(arrivals)))
    plan = mpr.staff(trace, period=1000, cycle=1000, within=1 / 9, service_level=0.8)
    assert plan.erlang_c.servers.tolist() == [14]
    assert plan.erlang_c.service_level == pytest.approx(0.888, abs=0.03)
    assert plan.erlang_c.scaled_server_periods == plan.server_periods


@pytest.mark.parametrize(
    ("keys", "error", "named"),
    [
        ({"cycle": 25}, InputError, "divides"),
        ({"period": 1e-3}, LimitError, "periods"),
        ({"cycle": 20, "shifts": [mpr.Shift(3, 1)]}, InputError, "longer than the cycle"),
        ({"shifts": [mpr.Shift(1, 1, [0])]}, InputError, "no shift covers period 1"),
        ({"shifts": [mpr.Shift(1, 1, [9])]}, InputError, "from 0 to 1"),
    ],
)
def test_refusals(keys, error, named):
    with pytest.raises(error, match=named):
        mpr.staff(mpr.Trace([0, 15]), **{"period": 10, "within": 1, "service_level": 0.8, **keys})
