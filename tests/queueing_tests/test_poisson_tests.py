import numpy as np
import pytest
from scipy import stats

from queueing import InputError
from queueing.poisson_tests import examine, examine_pair


def poisson(seed, count=5000, rate=2.0):
    return np.random.default_rng(seed).exponential(1 / rate, count).cumsum()


def test_each_test_rejects_poisson_streams_at_its_stated_level():
    streams = [examine(poisson(seed, 2000)) for seed in range(400)]
    p_values = np.array(
        [
            (s.autocorrelations.p_value, s.gap_scv_p_value, s.ks_p_value, s.dispersion_p_value)
            for s in streams
        ]
    )
    assert (p_values < 0.05).mean(axis=0) == pytest.approx([0.05] * 4, abs=0.03)
    assert np.mean([stream.looks_poisson for stream in streams]) >= 0.975
    published = np.mean([stream.autocorrelations.passes_published_rule for stream in streams])
    assert published == pytest.approx(stats.binom.cdf(10, 200, 0.05), abs=0.06)


def test_the_statistics_match_direct_calculations():
    times = poisson(1, 50_000)
    gaps, stream = np.diff(times), examine(times)
    assert stream.ks_distance == pytest.approx(stats.kstest(gaps / gaps.mean(), "expon").statistic)
    assert stream.gap_scv == pytest.approx(stats.variation(gaps, ddof=1) ** 2)
    direct = np.corrcoef(gaps[:-3], gaps[3:])[0, 1]
    assert stream.autocorrelations.values[2] == pytest.approx(direct, abs=1e-5)
    assert stream.fitted_rate == pytest.approx(2.0, rel=0.05)
    assert stream.fit > 0.998


def test_every_other_poisson_event_is_too_regular():
    stream = examine(poisson(2, 100_000)[::2])
    assert stream.gap_scv == pytest.approx(0.5, abs=0.02)
    assert stream.dispersion == pytest.approx(0.5, abs=0.1)
    assert max(stream.gap_scv_p_value, stream.ks_p_value, stream.dispersion_p_value) < 1e-9
    assert not stream.looks_poisson


def test_exponential_gaps_in_a_bad_order_are_caught():
    gaps = np.sort(np.diff(poisson(3, 20_001)).reshape(-1, 400), axis=1).ravel()
    stream = examine(gaps.cumsum())
    assert stream.ks_p_value > 0.01
    assert stream.autocorrelations.p_value < 1e-9
    assert not stream.looks_poisson


@pytest.mark.parametrize("times", [np.arange(2000) * 0.1, np.repeat([0.0, 1.0], 1000)])
def test_degenerate_streams_fail_without_a_nan(times):
    stream = examine(times)
    assert np.isfinite([stream.fit, stream.fitted_rate, stream.autocorrelations.outside]).all()
    assert not stream.looks_poisson


@pytest.mark.parametrize("unit", [1e-290, 1e290])
def test_the_unit_of_time_changes_no_verdict(unit):
    plain, scaled = examine(poisson(4)), examine(poisson(4) * unit)
    assert scaled.fitted_rate * unit == pytest.approx(plain.fitted_rate)
    assert scaled.ks_p_value == pytest.approx(plain.ks_p_value)


def test_a_coin_splits_a_poisson_stream_into_independent_ones_and_turns_do_not():
    pairs = []
    for seed in range(100):
        times = poisson(seed)
        heads = np.random.default_rng(seed + 100).random(len(times)) < 0.3
        pairs.append(examine_pair(times[heads], times[~heads]))
    assert np.mean([pair.looks_independent for pair in pairs]) >= 0.97
    in_turn = examine_pair(times[::2], times[1::2])
    assert in_turn.count_correlation > 0.8
    assert in_turn.cross_correlations.values[0] == pytest.approx(0.5, abs=0.06)
    assert not in_turn.looks_independent


def test_bad_streams_are_refused():
    with pytest.raises(InputError, match="1,000 event times"):
        examine(poisson(0, 999))
    with pytest.raises(InputError, match="not gaps"):
        examine(np.diff(poisson(0)))
    with pytest.raises(InputError, match="do not overlap"):
        examine_pair(poisson(0), poisson(1) + 1e6)
