import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from queueing import LimitError, UnstableError
from queueing.fork import Fork, best_setting, break_even, solve
from queueing.numerics.bisection import first_false

EQUAL = (1, 1)


@pytest.mark.parametrize(
    ("arrival_rate", "published", "delays"),
    [
        (1.0, False, [2.6692, 6.1975, 10.6988, 16.1948]),
        (1.0, True, [4.1667, 9.1667, 15.6667, 23.6667]),
        (1.6, False, [7.2453, 18.8518, 38.1351, 69.8949]),
        (1.6, True, [7.0889, 18.7422, 38.5876, 71.5401]),
    ],
)
def test_break_even_reference_values(arrival_rate, published, delays):
    forks = [Fork(EQUAL, bias=bias) for bias in range(4)]
    found = [break_even(arrival_rate, fork, published=published) for fork in forks]
    assert found == approx(delays, abs=6e-5)


@pytest.mark.parametrize("queues", ["separate", "shared"])
@pytest.mark.parametrize("bias", [0, 1, 4])
def test_the_best_bias_changes_at_the_break_even_delay(bias, queues):
    fork = Fork((1, 1.2), bias=bias, queues=queues)
    delay = break_even(1.5, fork)
    assert best_setting(1.5, fork, delay=delay * 0.999).fork.bias == bias
    assert best_setting(1.5, fork, delay=delay * 1.001).fork.bias == bias + 1


@pytest.mark.parametrize("arrival_rate", [0.1, 1.6])
def test_a_break_even_delay_lost_in_rounding_is_not_given(arrival_rate):
    assert break_even(arrival_rate, Fork(EQUAL, bias=200)) is None


@given(
    st.floats(0.1, 0.95),
    st.floats(0.3, 3),
    st.floats(0, 20),
    st.sampled_from(["separate", "shared"]),
)
def test_no_whole_bias_beats_the_best(load, rate, delay, queues):
    fork, arrival_rate = Fork((1, rate), queues=queues), load * (1 + rate)
    others = (solve(arrival_rate, replace(fork, bias=bias), delay=delay) for bias in range(-9, 60))
    least = min(other.mean_delay for other in others)
    assert best_setting(arrival_rate, fork, delay=delay).mean_delay <= least * (1 + 1e-10)


def test_the_bias_is_zero_for_twin_links_and_negative_for_a_faster_long_one():
    assert best_setting(1.5, Fork(EQUAL)).fork.bias == 0
    assert best_setting(3, Fork((8, 1))).fork.bias == -1 - best_setting(3, Fork((1, 8))).fork.bias


def test_the_best_random_split_follows_the_square_root_rule():
    rates, arrival_rate = np.array([1.0, 4.0]), 3.0
    flows = rates - np.sqrt(rates) * (rates.sum() - arrival_rate) / np.sqrt(rates).sum()
    best = best_setting(arrival_rate, Fork((1, 4), policy="random"))
    assert best.long_share == approx(flows[0] / arrival_rate, rel=1e-12)
    assert best_setting(0.5, Fork(EQUAL, policy="random"), delay=50).long_share == 0


def test_no_round_robin_beats_the_best():
    fork = Fork((1, 2), policy="round-robin")
    others = [
        replace(fork, turns=(taken, cycle))
        for cycle in range(1, 33)
        for taken in range(cycle)
        if math.gcd(taken, cycle) == 1
    ]
    delays = [solve(2.1, each, delay=4).mean_delay for each in others if each.capacity > 2.11]
    assert best_setting(2.1, fork, delay=4).mean_delay == min(delays)


def test_no_best_setting_is_made_up():
    with pytest.raises(UnstableError, match="overloaded"):
        best_setting(2, Fork(EQUAL, policy="random"))
    with pytest.raises(UnstableError, match="no round robin"):
        best_setting(100.9, Fork((1, 100), policy="round-robin"))
    with pytest.raises(LimitError, match="best bias"):
        best_setting(1, Fork(EQUAL, queues="shared"), delay=1e12)


@pytest.mark.parametrize(("rates", "delay"), [((0.02, 1), 0), ((1, 0.02), 0), ((1, 0.02), 3000)])
def test_a_search_from_rough_guesses_ends_where_the_plain_one_does(rates, delay, monkeypatch):
    plain = best_setting(0.97, Fork(rates), delay=delay)
    monkeypatch.setattr("queueing.fork.separate._COSTLY_STATES", 0)
    assert best_setting(0.97, Fork(rates), delay=delay) == plain


def test_a_hopeless_search_is_refused_without_an_exact_solution(monkeypatch):
    monkeypatch.delattr("queueing.fork.separate.exact")
    with pytest.raises(LimitError, match="best bias is past the limit"):
        best_setting(0.999, Fork((1e-6, 1)))


@given(st.integers(0, 40), st.integers(0, 30), st.integers(0, 30))
def test_a_guess_never_changes_where_a_condition_turns(turn, limit, guess):
    def holds(step):
        assert 0 <= step < limit
        return step < turn

    assert first_false(holds, limit, min(guess, limit)) == min(turn, limit)
