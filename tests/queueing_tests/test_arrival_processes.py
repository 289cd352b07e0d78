import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queueing.markov.arrival_processes import ArrivalProcess, together
from tests.queueing_tests.arrival_chains import (
    as_process,
    cumulants_of,
    factorial_cumulants,
    on_off,
    random_map,
)

maps = st.builds(random_map, st.integers(0, 10_000), st.integers(1, 5))


def near(values):
    return pytest.approx(values, rel=1e-4, abs=1e-4)


@given(maps)
def test_centring_keeps_the_process(matrices):
    assert cumulants_of(as_process(*matrices)) == near(factorial_cumulants(*matrices))


@given(maps, st.floats(0.1, 1))
def test_thinning_scales_each_cumulant_by_a_power(matrices, kept):
    expected = factorial_cumulants(*matrices) * kept ** np.arange(1, 4)
    assert cumulants_of(as_process(*matrices).thinned(kept)) == near(expected)


@given(maps, maps)
def test_merging_adds_the_cumulants(first, second):
    merged = as_process(*first).merged(as_process(*second))
    assert cumulants_of(merged) == near(factorial_cumulants(*first) + factorial_cumulants(*second))


def test_playing_faster_scales_all_cumulants_alike():
    process = as_process(*on_off(1.0, 0.1, 0.05))
    assert cumulants_of(process.at_rate(3 * process.rate)) == near(3 * cumulants_of(process))


@pytest.mark.parametrize(("taken", "cycle"), [(1, 2), (1, 5), (3, 8)])
def test_turns_divide_the_dispersion_and_add_up_to_the_whole(taken, cycle):
    whole = as_process(*on_off(1.0, 0.3, 0.2))
    links = whole.in_turns((taken, cycle - taken))
    rate, pairs, _ = cumulants_of(whole)
    for link, share in zip(links, (taken / cycle, 1 - taken / cycle), strict=True):
        own_rate, own_pairs, _ = cumulants_of(link)
        assert own_rate == near(share * rate)
        assert own_rate + own_pairs == near(share**2 * (rate + pairs))
    assert cumulants_of(together(links, (1.0, 1.0))) == near(cumulants_of(whole))


def test_reduction_finds_the_few_phases_that_a_process_needs():
    source = as_process(*on_off(1.0, 0.3, 0.2))
    # Only the number of the three sources that are on matters.
    three = source.merged(source).merged(source)
    reduced = three.reduced(8)
    assert three.phases == 8
    assert reduced.phases <= 4
    assert cumulants_of(reduced) == near(cumulants_of(three))


def test_reduction_keeps_the_cumulants_of_many_time_scales():
    process = ArrivalProcess.poisson(0.5)
    for speed in (0.1, 0.2, 0.5, 1, 3):
        process = process.merged(as_process(*on_off(1.0, 0.5 * speed, 0.2 * speed)))
    reduced = process.reduced(9)
    assert (process.phases, reduced.rate) == (32, process.rate)
    assert reduced.phases <= 9
    assert cumulants_of(reduced) == pytest.approx(cumulants_of(process), rel=0.01)


@given(maps, st.integers(1, 4))
def test_a_reduced_process_is_stable_and_as_small_as_asked(matrices, phases):
    process = as_process(*matrices)
    reduced = process.reduced(phases)
    assert reduced.phases <= phases
    assert reduced.rate == process.rate
    assert np.all(np.linalg.eigvals(reduced.decay).real < 0)


def test_a_poisson_stream_in_disguise_reduces_to_one_phase():
    quiet, arriving = random_map(1, 4)
    steady = 2 * np.eye(4)
    assert as_process(quiet + arriving - steady, steady).reduced(4).phases == 1
