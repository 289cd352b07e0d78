import math

import numpy as np
import pytest
from scipy import signal, stats

from queueing import InputError, LimitError, estimates
from queueing.estimates import BATCHES, Estimate, run_batches, run_replications


def autoregression(seed, memory=0.9, start=0.0, scale=1.0):
    """Sums of 1, x and x^2, where x has the mean 5 and the variance 1 / (1 - memory^2)."""
    generator, carried = np.random.default_rng(seed), np.array([start])

    def advance(count):
        nonlocal carried
        if not count:
            return np.zeros(3)
        path, carried = signal.lfilter([1], [1, -memory], generator.normal(size=count), zi=carried)
        return np.array([count, scale * (5 + path).sum(), ((5 + path) ** 2).sum()])

    return advance


def the_mean(batches):
    return [batches.ratio(1, 0)]


def test_the_interval_of_a_mean_is_students_widened_for_skew():
    batches = run_batches(autoregression(0), the_mean, customers=28_800)
    means = batches.batch_sums[:, 1] / batches.batch_sums[:, 0]
    point = stats.t.ppf(0.975, BATCHES - 1)
    widening = 1 + stats.skew(means) ** 2 * (point**4 + 2 * point**2 - 3) / (18 * BATCHES)
    expected = stats.t.interval(0.95, BATCHES - 1, means.mean(), widening * stats.sem(means))
    [mean] = the_mean(batches)
    assert (mean.low, mean.high) == pytest.approx(expected, rel=1e-12)


def test_intervals_of_a_mean_and_of_a_variance_cover_19_times_in_20():
    hits = []
    for seed in range(300):
        batches = run_batches(autoregression(seed, start=100.0), the_mean, customers=20_000)
        variance = batches.estimate(lambda s: s[2] / s[0] - (s[1] / s[0]) ** 2)
        hits.append([batches.ratio(1, 0).covers(5), variance.covers(1 / 0.19), variance.reliable])
    mean_hits, variance_hits, trusted = np.mean(hits, axis=0)
    assert 0.92 <= mean_hits <= 0.98
    assert 0.92 <= variance_hits <= 0.98
    assert trusted >= 0.97


def test_a_run_short_beside_its_memory_says_so():
    for seed in range(20):
        batches = run_batches(autoregression(seed, memory=0.999), the_mean, customers=20_000)
        assert not batches.ratio(1, 0).reliable


def test_an_event_seen_once_gives_no_trusted_interval():
    calls = iter(range(1000))
    batches = run_batches(lambda n: np.array([n, next(calls) == 200]), the_mean, customers=10_000)
    assert batches.ratio(1, 0).value > 0
    assert not batches.ratio(1, 0).reliable


@pytest.mark.parametrize("customers", [100, 289, 12_345, 3_000_000_001])
def test_every_customer_is_in_the_warm_up_or_in_a_batch(customers):
    batches = run_batches(lambda n: np.array([n, n]), the_mean, customers=customers)
    assert batches.customers == customers == batches.warm_up + batches.totals[0]
    assert batches.warm_up == customers // 9


def test_a_run_stops_soon_after_its_precision_and_its_memory_stays_flat():
    marks = []
    batches = run_batches(autoregression(1), the_mean, precision=0.003, after_warm_up=marks.append)
    needed = (1.96 * 10 / (5 * 0.003)) ** 2
    assert batches.precise
    assert batches.ratio(1, 0).within(0.003)
    assert 0.75 * needed < batches.customers < 3 * needed
    assert batches.customers == batches.warm_up + batches.totals[0]
    assert len(batches.cells) <= 544
    assert batches.warm_up in marks[-5:]


def test_a_precision_out_of_reach_is_reported_after_using_the_allowance():
    batches = run_batches(autoregression(1), the_mean, customers=100_000, precision=1e-9)
    assert not batches.precise
    assert 99_990 <= batches.customers <= 100_000


def test_slices_do_not_change_the_estimate(monkeypatch):
    whole = run_batches(autoregression(3), the_mean, customers=10_000).ratio(1, 0)
    monkeypatch.setattr(estimates, "_SLICE", 7)
    sliced = run_batches(autoregression(3), the_mean, customers=10_000).ratio(1, 0)
    assert (sliced.value, sliced.half_width) == pytest.approx((whole.value, whole.half_width))


@pytest.mark.parametrize("scale", [1e-290, 1e290])
def test_extreme_units_scale_the_interval(scale):
    plain, scaled = (
        run_batches(autoregression(4, scale=each), the_mean, customers=10_000).ratio(1, 0)
        for each in (1.0, scale)
    )
    assert scaled.half_width / scale == pytest.approx(plain.half_width)


def test_a_ratio_of_nothing_is_not_a_number():
    nothing = run_batches(lambda n: np.zeros(2), the_mean, customers=1000).ratio(1, 0)
    assert math.isnan(nothing.value)
    assert not nothing.reliable


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(5.70251, 0.1003), "5.70 ± 0.10"),
        (Estimate(1000.01234, 0.0021), "1000.0123 ± 0.0021"),
        (Estimate(3580.4, 621.0, reliable=False), "3580 ± 620 (?)"),
        (Estimate(3.03791e-20, 1.61e-21), "3.04e-20 ± 1.6e-21"),
        (Estimate(0.5, 0.0), "0.5 ± 0"),
    ],
)
def test_an_estimate_prints_the_digits_that_it_has(estimate, text):
    assert str(estimate) == text


def test_replications_cover_19_times_in_20():
    generator = np.random.default_rng(6)

    def replicate(times):
        return np.array([times, generator.normal(5, 1, times).sum()])

    runs = [run_replications(replicate, 10, the_mean, customers=1000) for _ in range(300)]
    assert {(run.customers, run.warm_up) for run in runs} == {(960, 0)}
    assert 0.92 <= np.mean([run.ratio(1, 0).covers(5) for run in runs]) <= 0.98
    assert run_replications(replicate, 10, the_mean, precision=0.002).ratio(1, 0).within(0.002)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"customers": 99}, InputError, "100 or more"),
        ({"customers": 1000.5}, InputError, "whole number"),
        ({"customers": 10**14}, LimitError, "past the limit"),
        ({"precision": 1e-7}, LimitError, "would take about .e\\+15 customers"),
        ({"precision": 1e-300}, LimitError, "less precision"),
        ({"precision": 0}, InputError, "precision is 0"),
        ({"precision": math.nan}, InputError, "precision is nan"),
    ],
)
def test_a_bad_length_is_refused(settings, error, message):
    with pytest.raises(error, match=message):
        run_batches(autoregression(0), the_mean, **settings)
