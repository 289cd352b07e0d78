import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpr.pool.recursion import waits
from mpr.pool.steps import Steps
from tests.mpr_tests.pool_oracle import exact_pool


def test_six_jobs_on_two_servers():
    arrivals, work = np.array([0, 0.2, 0.5, 0.6, 3.0, 3.1]), np.array([1, 2, 0.5, 1, 1.5, 0.25])
    assert waits(arrivals, work, Steps.of(2)) == pytest.approx([0, 0, 0.5, 0.9, 0, 0])


@settings(max_examples=300)
@given(
    jobs=st.lists(st.tuples(*(st.integers(0, n) for n in (3, 9, 6))), min_size=1, max_size=25),
    servers=st.lists(st.integers(0, 4), min_size=1, max_size=4).filter(any),
    period=st.integers(1, 6),
    repeat=st.booleans(),
    room=st.none() | st.integers(1, 6),
    impatient=st.booleans(),
)
def test_the_recursion_follows_the_rules_through_ties_and_rounding(
    jobs, servers, period, repeat, room, impatient
):
    gaps, work, patience = np.array(jobs, dtype=float).T
    arrivals = np.cumsum(gaps)
    rules = {"period": period, "repeat": repeat, "room": room or np.inf}
    exact, _ = exact_pool(
        arrivals, work, servers, patience=list(patience) if impatient else None, **rules
    )
    steps = Steps.periodic(period / 10, servers, repeat=repeat)
    limits = patience / 10 if impatient else None
    found = waits(arrivals / 10, work / 10, steps, patience=limits, room=room, tie=1e-12)
    np.testing.assert_allclose(found * 10, exact, atol=1e-9)
