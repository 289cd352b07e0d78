import pytest
from pydantic import ValidationError

from queueopt.models.common.distribution_keys import DistributionKeys


@pytest.mark.parametrize(
    ("keys", "scv"),
    [
        ({"kind": "exponential", "mean": 2}, 1),
        ({"kind": "exponential", "rate": 0.5}, 1),
        ({"kind": "deterministic", "mean": 2}, 0),
        ({"kind": "deterministic", "value": 2}, 0),
        ({"kind": "uniform", "low": 0, "high": 4}, 1 / 3),
        ({"kind": "uniform", "mean": 2, "scv": 1 / 3}, 1 / 3),
        ({"kind": "erlang", "mean": 2, "phases": 4}, 0.25),
        ({"kind": "erlang", "rate": 0.5, "shape": 4}, 0.25),
        ({"kind": "gamma", "mean": 2, "scv": 3}, 3),
        ({"kind": "gamma", "mean": 2, "shape": 2.5}, 0.4),
        ({"kind": "hyperexponential", "mean": 2, "scv": 3}, 3),
        ({"kind": "hyperexponential", "means": [1, 3], "probabilities": [0.5, 0.5]}, 1.5),
        ({"kind": "lognormal", "mean": 2, "scv": 3}, 3),
        ({"kind": "weibull", "mean": 2, "shape": 0.5}, 5),
        ({"kind": "pareto", "mean": 2, "shape": 3}, 1 / 3),
        ({"kind": "discrete", "values": [0, 8], "probabilities": [0.75, 0.25]}, 3),
        ({"kind": "empirical", "values": [1, 3]}, 0.25),
    ],
)
def test_each_form_gives_its_mean_and_spread(keys, scv):
    law = DistributionKeys(**keys).build()
    assert (law.mean, law.scv) == pytest.approx((2, scv))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (2.0, "give a distribution, such as"),
        ({"kind": "exponential"}, "takes mean, but has none"),
        ({"kind": "exponential", "mean": 1, "scv": 2}, "takes mean, but has mean, scv"),
        ({"kind": "exponential", "mean": 1, "rate": 1}, "not both"),
        ({"kind": "exponential", "rate": 5e-324}, "mean is inf"),
        ({"kind": "gamma", "mean": 1}, "takes mean and scv, or mean and shape"),
        ({"kind": "gamma", "mean": 1, "scv": 1e300}, "scv is 1e\\+300"),
        ({"kind": "erlang", "mean": 1, "shape": 2.5}, 'use kind = "gamma"'),
        ({"kind": "uniform", "mean": 1, "scv": 0.5}, "would be negative"),
        ({"kind": "discrete", "values": [1, 2], "probabilities": [0.5, 0.4]}, "sum to 0.9"),
    ],
)
def test_a_wrong_form_says_what_the_kind_takes(keys, message):
    with pytest.raises(ValidationError, match=message):
        DistributionKeys.model_validate(keys)
