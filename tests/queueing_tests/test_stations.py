import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from queueing import InputError, LimitError, UnstableError
from queueing.markov import qbd
from queueing.station import exponential
from tests.queueing_tests import fork_chains


def erlang_mean_number(offered, servers):
    blocking = 1.0
    for count in range(1, servers + 1):
        blocking = offered * blocking / (count + offered * blocking)
    load = offered / servers
    return offered + blocking / (1 - load * (1 - blocking)) * load / (1 - load)


@pytest.mark.parametrize("servers", [1, 2, 7, 20_000])
@pytest.mark.parametrize("load", [0, 1e-9, 0.5, 0.999])
def test_many_servers_match_erlangs_formula(load, servers):
    law = exponential.occupancy(3 * load * servers, 3, servers=servers)
    assert law.mean == approx(erlang_mean_number(load * servers, servers), rel=1e-10, abs=0)
    assert exponential.utilisation(law, servers=servers) == approx(load, rel=1e-10, abs=0)


@given(st.lists(st.floats(0.3, 3), min_size=1, max_size=5), st.integers(1, 4), st.floats(0.1, 0.8))
def test_state_dependent_rates_match_the_plain_chain(table, servers, load):
    arrival_rate = load * servers * table[-1]

    def moves(state):
        [number] = state
        yield (min(number + 1, 200),), arrival_rate
        yield (number - 1,), min(number, servers) * table[min(number, len(table)) - 1]

    states, chain = fork_chains.steady_state((0,), moves)
    numbers = states[:, 0]
    law = exponential.occupancy(arrival_rate, table, servers=servers)
    assert law.mean == approx(chain @ numbers, rel=1e-9)
    busy = chain @ np.minimum(numbers, servers)
    assert exponential.utilisation(law, servers=servers) == approx(busy / servers, rel=1e-9)
    assert law.buffer(3e-7) == fork_chains.buffer(numbers, chain, 3e-7)


def test_a_buffer_that_meets_the_overflow_exactly_is_enough():
    assert exponential.occupancy(0.1, 1).buffer(0.001) == 2
    assert exponential.occupancy(0.1, 1).buffer(0.5) == 0


def test_a_station_refuses_what_it_cannot_solve():
    with pytest.raises(UnstableError, match="Raise service_rate above 2"):
        exponential.occupancy(4, [5, 2], servers=2)
    with pytest.raises(InputError, match="service_rate is -1"):
        exponential.occupancy(1, [2, -1])
    with pytest.raises(LimitError):
        exponential.occupancy(1, 1, servers=10**12)


@given(st.integers(0, 10_000), st.floats(0.01, 0.9999))
def test_the_rate_matrix_solves_its_equation(seed, load):
    generator = np.random.default_rng(seed)
    up, local = generator.random((2, 4, 4))
    up *= load / up.sum(axis=1, keepdims=True)
    down = np.eye(4)
    local -= np.diag((up + local + down).sum(axis=1))
    ratio = qbd.rate_matrix(up, local, down)
    assert up + ratio @ local + ratio @ ratio @ down == approx(np.zeros((4, 4)), abs=1e-13)
    # Every phase rises and falls at the same rates, so the level alone is an M/M/1 queue.
    assert qbd.level_law(up, local, down).mean == approx(load / (1 - load), rel=1e-9)
