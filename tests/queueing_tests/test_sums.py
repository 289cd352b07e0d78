import math

import numpy as np

from queueing.numerics.sums import running_sum


def test_a_million_roundings_do_not_add_up():
    terms = np.resize([0.1, 0.003, 7.7], 10**6)
    ends = [1, 1000, 10**6]
    assert [running_sum(terms)[end - 1] for end in ends] == [math.fsum(terms[:end]) for end in ends]


def test_an_overflow_stays_infinite():
    assert running_sum(np.array([1e308, 1e308, 1.0])).tolist() == [1e308, math.inf, math.inf]
