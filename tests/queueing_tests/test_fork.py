from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

from queueing import InputError, LimitError, SolverError, UnstableError, progress
from queueing.fork import Fork, separate, solve
from tests.queueing_tests import fork_chains

EQUAL = (1, 1)
rate_pairs = st.tuples(st.floats(0.2, 5), st.floats(0.2, 5))
biases = st.integers(-24, 24).map(lambda quarters: quarters / 4)
layouts = st.sampled_from(["separate", "shared"])


@pytest.mark.parametrize(
    ("arrival_rate", "rates", "bias", "first", "second", "share"),
    [
        (1.5, EQUAL, 0, 1.62722428, 2.04485601, 0.45916410),
        (1.5, EQUAL, 1, 1.42901879, 2.67258029, 0.40919100),
        (1.5, EQUAL, 1.5, 1.38677576, 3.02983596, 0.39478383),
        (1.5, EQUAL, 2, 1.32484756, 3.40674561, 0.38049695),
        (1.5, EQUAL, 3, 1.26448775, 4.20682753, 0.36337877),
        (2.1, (1, 2), 1, 1.10831571, 1.88319931, 0.26246989),
    ],
)
def test_separate_reference_values(arrival_rate, rates, bias, first, second, share):
    solution = solve(arrival_rate, Fork(rates, bias=bias))
    assert (*solution.mean_numbers, solution.long_share) == approx((first, second, share), abs=6e-9)


def test_reference_value_at_99_percent_load():
    assert solve(1.98, Fork(EQUAL, bias=2)).mean_in_system == approx(101.292686, abs=6e-7)


@pytest.mark.parametrize(
    ("bias", "number", "share", "lower", "upper"),
    [
        (0, 3.42857143, 0.47142857, 3.096774, 3.428571),
        (1, 3.86018453, 0.41518808, 3.560748, 4.043478),
        (2, 4.48689741, 0.38386755, 4.194842, 4.767123),
        (3, 5.22199706, 0.36541165, 4.931097, 5.563877),
    ],
)
def test_shared_reference_values(bias, number, share, lower, upper):
    fork = Fork(EQUAL, bias=bias, queues="shared")
    exact = solve(1.5, fork)
    assert (exact.mean_in_system, exact.long_share) == approx((number, share), abs=6e-9)
    bounds = [solve(1.5, fork, solver=side).mean_in_system for side in ("lower", "upper")]
    assert bounds == approx([lower, upper], abs=6e-7)


def test_two_queue_bounds_reference_values():
    fork = Fork(EQUAL, bias=2)
    bounds = [solve(1.5, fork, solver=side, band=3).mean_in_system for side in ("lower", "upper")]
    assert bounds == approx([4.72761749, 4.82422054], abs=6e-9)


def test_the_lower_model_is_not_always_a_bound():
    fork = Fork(EQUAL, bias=3)
    assert solve(1.5, fork, solver="lower", band=4).mean_in_system == approx(5.47188, abs=6e-6)
    assert solve(1.5, fork).mean_in_system == approx(5.47132, abs=6e-6)


def test_the_upper_chain_understates_the_delay():
    fork = Fork(EQUAL, bias=2, queues="shared")
    assert solve(1.5, fork, delay=50, solver="upper").mean_delay == approx(21.67, abs=6e-3)
    assert solve(1.5, fork, delay=50).mean_delay == approx(22.18, abs=6e-3)


def test_the_upper_chain_at_half_load():
    # Weights 1, 1, 1, 1, 1/2, 1/4, ...: they sum to 5, and their first moment to 11.
    fork = Fork(EQUAL, bias=2, queues="shared")
    assert solve(1, fork, solver="upper").mean_in_system == approx(11 / 5, rel=1e-13)


@settings(max_examples=15)
@given(st.floats(0.05, 0.65), rate_pairs, biases)
def test_separate_queues_match_the_plain_chain(load, rates, bias):
    states, law = fork_chains.separate(load * sum(rates), rates, bias)
    solution = solve(load * sum(rates), Fork(rates, bias=bias), overflow=1e-6)
    assert solution.mean_numbers == approx(law @ states, rel=1e-9, abs=1e-12)
    share = law @ np.clip(states[:, 1] - states[:, 0] - bias, 0, 1)
    assert solution.long_share == approx(share, abs=1e-10)
    assert solution.buffers == tuple(fork_chains.buffer(link, law, 1e-6) for link in states.T)


@pytest.mark.parametrize(("rates", "bias"), [((30, 1), 0), ((1, 30), 25), ((1, 1), 40)])
def test_unequal_rates_and_large_biases_match_the_plain_chain(rates, bias):
    states, law = fork_chains.separate(0.7 * sum(rates), rates, bias, most=50)
    solution = solve(0.7 * sum(rates), Fork(rates, bias=bias))
    assert solution.mean_in_system == approx((law @ states).sum(), rel=1e-10)


@settings(max_examples=15)
@given(st.floats(0.05, 0.5), biases, st.integers(0, 2), st.booleans())
def test_two_queue_models_match_the_plain_chain(load, bias, extra, jockey):
    rates, band = (1, 1.3), max(int(max(bias, -1 - bias)) + 1, 1) + extra
    states, law = fork_chains.separate(load * 2.3, rates, bias, 150, band, jockey)
    solver = "lower" if jockey else "upper"
    solution = solve(load * 2.3, Fork(rates, bias=bias), solver=solver, band=band)
    assert solution.mean_numbers == approx(law @ states, rel=1e-9, abs=1e-12)


@example(0.5, EQUAL, -0.25)
@given(st.floats(0.05, 0.8), rate_pairs, biases.filter(lambda bias: bias > -1))
def test_a_shared_queue_matches_the_plain_chain(load, rates, bias):
    states, law = fork_chains.shared(load * sum(rates), rates, bias)
    solution = solve(load * sum(rates), Fork(rates, bias=bias, queues="shared"), overflow=1e-6)
    assert solution.mean_numbers == approx(law @ states, rel=1e-9, abs=1e-12)
    assert solution.buffers == tuple(fork_chains.buffer(link, law, 1e-6) for link in states.T)


@pytest.mark.parametrize(
    ("turns", "pattern"), [((1, 2), [0, 1]), ((2, 5), [0, 0, 1, 0, 1]), ((2, 6), [0, 0, 1])]
)
def test_round_robin_matches_the_plain_chain(turns, pattern):
    solution = solve(1.9, Fork((1.3, 1.7), policy="round-robin", turns=turns), overflow=1e-5)
    for link, (rate, mine) in enumerate([(1.3, pattern), (1.7, [1 - turn for turn in pattern])]):
        states, law = fork_chains.one_link_in_turn(1.9, rate, mine)
        assert solution.mean_numbers[link] == approx(law @ states[:, 0], rel=1e-10)
        assert solution.buffers[link] == fork_chains.buffer(states[:, 0], law, 1e-5)


@pytest.mark.parametrize("load", [1e-6, 0.5, 0.99, 0.999999])
def test_taking_turns_gives_two_erlang_queues(load):
    # The root of the E2/M/1 queue, in a form that does not cancel.
    root = (4 * load / (1 + np.sqrt(1 + 8 * load))) ** 2
    solution = solve(2 * load, Fork(EQUAL, policy="round-robin"))
    assert solution.mean_numbers == approx([load / (1 - root)] * 2, rel=1e-12 / (1 - load))


def test_a_random_split_gives_two_plain_queues():
    solution = solve(2, Fork((1, 2), policy="random", share=0.25), delay=8)
    assert solution.mean_numbers == approx((1, 3))
    assert solution.mean_delay == approx(4)


@example(0.5, (1, 2), -0.25, "shared")
@given(st.floats(0.01, 0.99), rate_pairs, biases, layouts)
def test_exchanging_the_links_mirrors_the_bias(load, rates, bias, queues):
    one = solve(load * sum(rates), Fork(rates, bias=bias, queues=queues))
    other = solve(load * sum(rates), Fork(rates[::-1], bias=-1 - bias, queues=queues))
    assert one.shares == approx(other.shares[::-1], rel=1e-10)
    assert one.mean_in_system == approx(other.mean_in_system, rel=1e-10)


@pytest.mark.parametrize("unit", [1e-300, 1e-9, 1e9, 1e300])
@pytest.mark.parametrize(
    "settings", [{"bias": 1.5}, {"queues": "shared"}, {"policy": "round-robin"}]
)
def test_the_unit_of_time_does_not_matter(unit, settings):
    plain = solve(1.5, Fork((1, 2), **settings), delay=3)
    scaled = solve(1.5 * unit, Fork((unit, 2 * unit), **settings), delay=3 / unit)
    assert scaled.mean_delay * unit == approx(plain.mean_delay, rel=1e-12)


@pytest.mark.parametrize("queues", ["separate", "shared"])
@pytest.mark.parametrize("arrival_rate", [0, 1e-300, 1e-20])
def test_light_traffic_meets_one_service_time(arrival_rate, queues):
    solution = solve(arrival_rate, Fork((1, 4), queues=queues))
    assert solution.mean_delay == approx(0.25, rel=1e-12)
    assert solution.mean_in_system == approx(arrival_rate / 4, rel=1e-12, abs=0)


@pytest.mark.parametrize("queues", ["separate", "shared"])
def test_the_greatest_bias_leaves_link_one_only_the_overflow(queues):
    fork = Fork(EQUAL, bias=10_000, queues=queues)
    assert solve(0.5, fork).mean_numbers == approx((0, 1), abs=1e-12)
    assert solve(1.5, fork).long_share == approx(1 / 3, rel=1e-11)
    longer = solve(1.5, fork).mean_in_system - solve(1.5, replace(fork, bias=200)).mean_in_system
    assert longer == approx(9_800, rel=1e-11)


@given(st.floats(0.001, 0.99), st.floats(-2, 2), st.floats(-2000, 2000), layouts)
def test_the_error_is_below_a_billionth(load, exponent, bias, queues):
    rates = 1, 10**exponent
    assert solve(load * sum(rates), Fork(rates, bias=bias, queues=queues)).error < 1e-9


def test_a_band_that_starts_too_narrow_is_widened(monkeypatch):
    monkeypatch.setattr(separate, "_likely_widths", lambda *_: (1, 1))
    assert solve(1.5, Fork(EQUAL, bias=2)).long_share == approx(0.38049695, abs=6e-9)
    with pytest.raises(SolverError, match="did not meet"):
        solve(100, Fork((1, 100)))


def test_slices_change_nothing_and_can_be_interrupted(monkeypatch):
    whole = solve(9, Fork((1, 9)))
    monkeypatch.setattr(separate, "_STATES_A_SLICE", 1000)
    assert solve(9, Fork((1, 9))).mean_numbers == approx(whole.mean_numbers, rel=1e-14)

    def interrupt(*_):
        raise KeyboardInterrupt

    with progress.listening(interrupt), pytest.raises(KeyboardInterrupt):
        solve(9, Fork((1, 9)))


@pytest.mark.parametrize(
    ("arrival_rate", "fork", "options", "error", "words"),
    [
        (2, Fork(EQUAL), {}, UnstableError, "receives 2 and serves 2, a load of 1"),
        (0.3, Fork((0.1, 0.2)), {}, UnstableError, "overloaded"),
        (1.5, Fork(EQUAL, policy="random", share=0.2), {}, UnstableError, "link 2 receives 1.2"),
        (1.9, Fork(EQUAL), {"solver": "upper"}, UnstableError, "Raise band"),
        (1, Fork(EQUAL, bias=3), {"solver": "lower", "band": 3}, InputError, "give 4 or more"),
        (1, Fork(EQUAL), {"solver": "lower", "band": 10**12}, LimitError, "states"),
        (1, Fork((1, 2), queues="shared"), {"solver": "lower"}, InputError, "equal service_rates"),
        (1, Fork(EQUAL, policy="least-work"), {}, InputError, "Use simulate"),
        (1, Fork((1e-300, 2)), {}, InputError, "differ by a factor"),
        (0.999999e6, Fork((1, 1e6)), {}, LimitError, "simulate"),
        (1, Fork(EQUAL), {"overflow": 0}, InputError, "overflow is 0"),
        (float("nan"), Fork(EQUAL), {}, InputError, "arrival_rate"),
    ],
)
def test_what_cannot_be_solved_is_refused(arrival_rate, fork, options, error, words):
    with pytest.raises(error, match=words):
        solve(arrival_rate, fork, **options)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"service_rates": (1, 0)}, "service_rates is 0"),
        ({"service_rates": 1}, "two numbers"),
        ({"bias": 1e300}, "bias is 1e"),
        ({"turns": (3, 2)}, "u at most v"),
        ({"policy": "jsw"}, '"jsq"'),
        ({"policy": "random", "queues": "shared"}, "picks a link on arrival"),
    ],
)
def test_a_fork_checks_itself(arguments, words):
    with pytest.raises(InputError, match=words):
        Fork(**{"service_rates": EQUAL, **arguments})
