import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from queueing import InputError, LimitError
from queueing.chains import MAX_DENSE_STATES, birth_death_law, stationary_law

FORMS = [np.array, sparse.csr_array]


def ladder(births, deaths):
    return sparse.diags_array([births, deaths], offsets=[1, -1]).tocsr()


@given(st.integers(0, 2**32), st.integers(2, 25))
def test_dense_and_sparse_laws_agree_and_balance_the_flows(seed, size):
    random = np.random.default_rng(seed)
    rates = random.lognormal(0, 2, (size, size)) * (random.random((size, size)) < 0.3)
    rates += np.roll(np.eye(size), 1, axis=1)
    generator = rates - np.diag(rates.sum(axis=1))
    law = stationary_law(generator)
    assert law @ rates == pytest.approx(law * rates.sum(axis=1), rel=1e-12)
    assert stationary_law(sparse.csr_array(generator)) == pytest.approx(law, rel=1e-9)


@given(st.integers(0, 2**32), st.integers(1, 40), st.sampled_from([1e-200, 1.0, 1e200]))
def test_birth_death_law_matches_elimination_in_any_unit(seed, capacity, unit):
    births, deaths = np.random.default_rng(seed).lognormal(0, 3, (2, capacity))
    expected = stationary_law(ladder(births, deaths).toarray())
    assert birth_death_law(births * unit, deaths * unit) == pytest.approx(expected, 1e-12, 0)


@pytest.mark.parametrize("load", [1e-3, 1.0, 1e3])
@pytest.mark.parametrize("dense", [True, False])
def test_a_law_that_spans_more_than_the_doubles(load, dense):
    births, deaths = np.full(200, load), np.ones(200)
    moves = ladder(births, deaths)
    law = stationary_law(moves.toarray() if dense else moves)
    assert law == pytest.approx(birth_death_law(births, deaths), rel=1e-9, abs=1e-14)


def test_a_million_states_keep_full_precision_where_the_mass_is():
    law = birth_death_law(np.full(10**6, 3.0), np.ones(10**6))
    assert law[-3:] == pytest.approx([2 / 27, 2 / 9, 2 / 3], rel=1e-14)


@pytest.mark.parametrize("form", FORMS)
def test_transient_states_get_no_mass(form):
    assert stationary_law(form([[0, 1, 0], [0, 0, 1], [0, 3, 0]])) == pytest.approx([0, 0.75, 0.25])
    assert stationary_law(form([[0.5, 0.5], [0, 1]])) == pytest.approx([0, 1])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("moves", "message"),
    [([[1, 0], [0, 1]], "never reach"), ([[0, -1], [1, 0]], "0 or more"), ([[0, 1]], "square")],
)
def test_bad_chains_are_refused(form, moves, message):
    with pytest.raises(InputError, match=message):
        stationary_law(form(moves))


def test_a_huge_dense_chain_is_refused():
    with pytest.raises(LimitError, match="sparse"):
        stationary_law(np.broadcast_to(1.0, (MAX_DENSE_STATES + 1,) * 2))


def test_bad_births_and_deaths_are_named():
    with pytest.raises(InputError, match=r"deaths\[1\] is 0"):
        birth_death_law([1, 1], [1, 0])
    with pytest.raises(InputError, match="equal length"):
        birth_death_law([1, 1], [1])
