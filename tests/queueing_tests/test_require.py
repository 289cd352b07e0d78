import math

import numpy as np
import pytest

from queueing import InputError, require

CHECKS = [
    require.finite,
    require.positive,
    require.non_negative,
    require.probability,
    require.whole,
]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("value", [math.nan, -math.inf, 10**400, True, "1", None], ids=range(6))
def test_what_is_no_finite_number_is_refused_by_name(check, value):
    with pytest.raises(InputError, match=r"^rate is "):
        check("rate", value)


@pytest.mark.parametrize("check", CHECKS)
def test_numpy_numbers_are_numbers(check):
    assert check("rate", np.int32(1)) == check("rate", np.float32(1)) == 1
