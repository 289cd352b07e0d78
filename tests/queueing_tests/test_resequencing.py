import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize
from scipy.signal import lfilter

from queueing import InputError, LimitError, SolverError, UnstableError
from queueing.resequencing import (
    TwoPaths,
    best_split,
    evaluate,
    order_blind_split,
    slow_path_threshold,
    splits,
)
from queueing.resequencing.simulation import simulate
from tests.queueing_tests.near import bears_out

SEEDS = st.integers(0, 2**32)


def random_paths(seed, classes, most_load=0.95):
    random = np.random.default_rng(seed)
    rates, mix = random.lognormal(0, 0.7, 2), random.dirichlet(np.ones(classes))
    return TwoPaths(mix * rates.sum() * random.uniform(0.05, most_load), rates)


def sojourn_or_infinity(paths, split):
    try:
        return evaluate(paths, split).sojourn.mean
    except UnstableError:
        return math.inf


def held_by_absorbing_chain(own_rate, own_load, other_rate, other_load, own_class, size=150):
    """The mean hold, from a race over (services left here, services left there)."""
    lengths = np.arange(size)
    here = np.append(0, (1 - own_load) * own_load ** lengths[:-1])
    there = (1 - other_load) * other_load**lengths
    # The last job of the class stands at place j, and only other classes stand behind it.
    last = np.array([there[j:] @ (1 - own_class) ** lengths[: size - j] for j in lengths])
    last = np.append(0, own_class * last[1:])
    mine = own_rate / (own_rate + other_rate)
    holds, mean = lengths / other_rate, 0.0
    for chance in here[1:]:
        holds = lfilter([mine], [1, mine - 1], holds)
        mean += chance * last @ holds
    return mean


@pytest.mark.parametrize(
    ("arrivals", "split", "rates", "means", "spread"),
    [
        ([1], [0.5], (1, 1), (2, 0.5, 2.5), (2, 11, 0.25, 0.15163266, 0.48415152)),
        (
            [1.5],
            [0.75],
            (2, 1),
            (1.25714286, 0.32946429, 1.58660714),
            (0.99306122, 4.67153061, 0.22265625, 0.11224184, 0.28596917),
        ),
        (
            [0.9, 0.3],
            [0.7, 0],
            (1, 1),
            (2.52357008, 0.42372584, 2.94729592),
            (2.12613196, 15.99319094, 0.16984688, 0.11355172, 0.53530514),
        ),
        (
            [0.6, 0.5, 0.4],
            [0.9, 0.5, 0.2],
            (1.5, 1),
            (2.05577006, 0.29484284, 2.3506129),
            (1.47603096, 11.12423278, 0.12281144, 0.07957285, 0.42682432),
        ),
    ],
)
def test_reference_delays(arrivals, split, rates, means, spread):
    found = evaluate(TwoPaths(arrivals, rates), split)
    held, stay = found.resequencing_delay, found.sojourn
    assert (found.queue_delay.mean, held.mean, stay.mean) == pytest.approx(means, abs=5e-9)
    others = (held.moment(2), stay.moment(2), found.held_share, held.tail(1), stay.tail(2))
    assert others == pytest.approx(spread, abs=5e-9)


@pytest.mark.parametrize(
    ("arrivals", "rates", "split", "sojourn"),
    [
        ([0.7], (2, 1), [1], 0.76923077),
        ([1.5], (2, 1), [0.81284585], 1.53653725),
        ([1.5], (1, 2), [0.18715415], 1.53653725),
        ([3], (4, 1), [0.97205755], 0.98418221),
        ([0.9, 0.3], (1, 1), [0.68836598, 0], 2.94403478),
        ([0.3, 0.9], (1, 1), [0, 0.68836598], 2.94403478),
        ([1.2, 0.4], (1, 1), [0.67606557, 0], 6.30516074),
        ([0.5, 0.45], (1, 1), [1, 0], 1.9138756),
        ([0.5, 0.5], (1, 1), [1, 0], 2),
        ([1, 0], (1, 1), [0.5, 0], 2.5),
        ([1.7, 0.6], (3.4, 1), [1, 0.62148879], 0.84298398),
        ([0.6, 0.5, 0.4], (1.5, 1), [1, 0, 0.94842861], 1.994802),
    ],
)
def test_reference_optima(arrivals, rates, split, sojourn):
    best = best_split(TwoPaths(arrivals, rates))
    assert (*best.split, best.sojourn.mean) == pytest.approx((*split, sojourn), abs=5e-9)


@pytest.mark.parametrize(
    ("arrivals", "rates", "blind", "threshold"),
    [
        (0.7, (2, 1), 0.93241599, 0.90600308),
        (1.5, (2, 1), 0.7475469, 0.90600308),
        (3, (4, 1), 0.88888889, 2.80344901),
        (3, (1, 4), 0.11111111, 2.80344901),
        (1, (1, 1), 0.5, 0),
    ],
)
def test_reference_order_blind_splits_and_thresholds(arrivals, rates, blind, threshold):
    paths = TwoPaths([arrivals], rates)
    found = (*order_blind_split(paths).split, slow_path_threshold(paths))
    assert found == pytest.approx((blind, threshold), abs=5e-9)


def test_reference_values_away_from_the_optimum():
    assert evaluate(TwoPaths([0.9, 0.3], (1, 1)), [1, 0]).sojourn.mean == pytest.approx(7.85714286)
    equal_loads, unsplit = (evaluate(TwoPaths([0.5, 0.4], (1, 1)), [p, 0]) for p in (0.9, 1))
    sojourns = equal_loads.sojourn.mean, unsplit.sojourn.mean
    assert sojourns == pytest.approx((1.87878788, 1.85185185), abs=5e-9)
    assert evaluate(TwoPaths([1.5], (1, 1)), [0.5]).resequencing_delay.mean == pytest.approx(1.5)
    assert evaluate(TwoPaths([1], (1, 1)), [1e-9]).resequencing_delay.mean == pytest.approx(1)


@pytest.mark.parametrize("parts", [1, 2, 7, 1000])
def test_finer_classes_wait_less_for_order(parts):
    found = evaluate(TwoPaths([1 / parts] * parts, (1, 1)), [0.5] * parts)
    assert (found.queue_delay.mean, found.resequencing_delay.mean) == pytest.approx(
        (2, 1 / (parts + 1))
    )


@pytest.mark.parametrize(("side", "peaks"), [(0.999, True), (1.001, False)])
def test_an_even_split_stops_being_the_worst_for_order_at_a_known_load(side, peaks):
    paths = TwoPaths([side * 2 * (math.sqrt(2) - 1)], (1, 1))
    even, uneven = (evaluate(paths, [share]).resequencing_delay.mean for share in (0.5, 0.501))
    assert (even > uneven) == peaks


@settings(max_examples=15)
@given(SEEDS, st.integers(1, 3))
def test_the_hold_matches_an_absorbing_chain(seed, classes):
    paths = random_paths(seed, classes, most_load=0.6)
    rates, arrivals = np.array(paths.service_rates), np.array(paths.arrival_rates)
    even = rates[0] / rates.sum()
    split = even + min(even, 1 - even) * np.random.default_rng(seed).uniform(-0.3, 0.3, classes)
    found = evaluate(paths, split)
    flows = np.column_stack([split, 1 - split]) * arrivals[:, None]
    loads = flows.sum(axis=0) / rates
    for one, flow in zip(found.classes, flows, strict=True):
        mix = flow / flows.sum(axis=0)
        holds = [
            held_by_absorbing_chain(rates[a], loads[a], rates[b], loads[b], mix[b])
            for a, b in ((0, 1), (1, 0))
        ]
        assert one.resequencing_delay.mean == pytest.approx(flow @ holds / flow.sum(), rel=1e-9)
    assert found.mean_held == pytest.approx(sum(one.mean_held for one in found.classes))


@settings(max_examples=8)
@given(SEEDS, st.integers(1, 3))
def test_no_local_search_beats_the_best_split(seed, classes):
    paths = random_paths(seed, classes)
    best, blind = best_split(paths), order_blind_split(paths)
    assert sum(0 < share < 1 for share in best.split) <= 1
    assert blind.queue_delay.mean <= best.queue_delay.mean * (1 + 1e-12)
    starts = [blind.split, *itertools.product((0.02, 0.98), repeat=classes)]
    for start in (start for start in starts if sojourn_or_infinity(paths, start) < math.inf):
        local = minimize(
            lambda split: min(sojourn_or_infinity(paths, split), 1e9),
            start,
            bounds=[(0, 1)] * classes,
            options={"maxfun": 60},
        )
        assert best.sojourn.mean <= local.fun * (1 + 1e-12)


@given(st.floats(0.1, 1.9), st.floats(0.5, 0.99))
def test_two_classes_at_equal_rates_follow_jean_maries_polynomial(total, heavier):
    heavy, light = total * heavier, total * (1 - heavier)
    spare, end = 1 - total / 2, (heavy - light) / 2

    def polynomial(x):
        return (2 * x * (2 - light) + heavy * light) * (spare**2 - x**2) ** 2 + 2 * spare * (
            1 - light
        ) * (heavy * (spare + x) ** 2 - total * (spare - x) ** 2)

    unsplit = heavy < 1 and polynomial(end) <= 0
    share = 1 if unsplit else (total / 2 + brentq(polynomial, 0, min(spare, end))) / heavy
    assert best_split(TwoPaths([heavy, light], (1, 1))).split == pytest.approx((share, 0))


@given(SEEDS, st.integers(1, 4))
def test_the_slow_path_comes_into_use_at_the_threshold(seed, classes):
    paths = random_paths(seed, classes)
    mix = np.array(paths.arrival_rates) / paths.total_rate * slow_path_threshold(paths)
    all_fast = (float(paths.service_rates[0] > paths.service_rates[1]),) * classes
    assert best_split(TwoPaths(mix * 0.999, paths.service_rates)).split == all_fast
    assert best_split(TwoPaths(mix * 1.001, paths.service_rates)).split != all_fast


@pytest.mark.parametrize("fast", [1.001, 2, 30, 1000])
def test_order_keeps_the_slow_path_unused_for_longer(fast):
    assert fast - math.sqrt(fast) < slow_path_threshold(TwoPaths([1], (fast, 1))) < fast


@given(SEEDS, st.floats(0, 1 - 1e-12))
def test_quantiles_invert_the_tails(seed, level):
    found = order_blind_split(random_paths(seed, 2))
    assert found.sojourn.tail(found.sojourn.quantile(level)) == pytest.approx(1 - level, 1e-12, 0)
    held = found.resequencing_delay
    assert held.tail(held.quantile(level)) == pytest.approx(
        min(1 - level, found.held_share), 1e-12, 0
    )


@pytest.mark.parametrize("unit", [1e-45, 1e-9, 1e9, 1e45])
def test_the_unit_of_time_changes_nothing(unit):
    best = best_split(TwoPaths([1.5 * unit], (2 * unit, unit)))
    assert (*best.split, best.sojourn.mean * unit) == pytest.approx((0.81284585, 1.53653725))


def test_extremes_of_load_and_of_rates():
    nearly_full = best_split(TwoPaths([2 - 2**-40], (1, 1)))
    assert (*nearly_full.split, nearly_full.sojourn.mean) == pytest.approx((0.5, 1.5 * 2**41))
    assert best_split(TwoPaths([1e-40], (1, 1))).split == pytest.approx([0.5])
    trickle = TwoPaths([1 + 2.1e-10], (1, 2.1003e-10 + 1e-12))
    assert max(order_blind_split(trickle).utilisations + best_split(trickle).utilisations) < 1


def test_too_many_classes_are_refused_with_the_limit():
    with pytest.raises(LimitError, match=r"21 classes to search are past the limit of 20"):
        best_split(TwoPaths([0.01] * 21, (1, 1)))


@pytest.mark.parametrize(
    ("arrivals", "split", "error", "message"),
    [
        ([1.2, 0.4], [1, 0], UnstableError, "overloads queue 1: it receives 1.2"),
        ([0.7, 0.3], [0, 0], UnstableError, "overloads queue 2"),
        ([1.2, 0.8], [0.5, 0.5], UnstableError, "no split is stable"),
        ([1], [0.5, 0.5], InputError, "one share for each class"),
        ([1], [1.5], InputError, r"split\[0\] is 1.5"),
        ([0], [0.5], InputError, "no traffic"),
    ],
)
def test_bad_splits_are_named(arrivals, split, error, message):
    with pytest.raises(error, match=message):
        evaluate(TwoPaths(arrivals, (1, 1)), split)


def test_a_wrong_search_fails_its_check(monkeypatch):
    monkeypatch.setattr(splits, "_search", lambda *_: np.array([0.25]))
    with pytest.raises(SolverError, match="beaten"):
        best_split(TwoPaths([1.5], (2, 1)))


def test_simulation_bears_out_the_closed_forms():
    paths, split = TwoPaths([0.6, 0.5, 0.4], (1.5, 1)), [0.9, 0.5, 0.2]
    exact, found = evaluate(paths, split), simulate(paths, split, times=[2])
    assert bears_out(found.mean_queue_delay, exact.queue_delay.mean)
    assert bears_out(found.mean_resequencing_delay, exact.resequencing_delay.mean)
    assert bears_out(found.sojourn_variance, exact.sojourn.variance)
    assert bears_out(found.resequencing_delay_variance, exact.resequencing_delay.variance)
    assert bears_out(found.held_share, exact.held_share)
    assert bears_out(found.mean_held, exact.mean_held)
    assert bears_out(found.sojourn_tail[0], exact.sojourn.tail(2))
