import math

import numpy as np
import pytest
from scipy import stats

from queueing import InputError
from queueing.distributions import (
    Deterministic,
    Discrete,
    Exponential,
    Gamma,
    Hyperexponential,
    Lognormal,
    Pareto,
    Uniform,
    Weibull,
)

TWINS = [
    (Exponential(2.0), stats.expon(scale=2)),
    (Gamma(2.0, 3), stats.gamma(3, scale=2 / 3)),
    (Gamma(2.0, 0.4), stats.gamma(0.4, scale=5)),
    (Uniform(1.0, 4.0), stats.uniform(1, 3)),
    (Lognormal(math.exp(0.125), 0.5), stats.lognorm(0.5)),
    (Weibull(3 * math.gamma(1 + 1 / 0.7), 0.7), stats.weibull_min(0.7, scale=3)),
    (Pareto(2.5, 5), stats.pareto(5, scale=2)),
    (Discrete([3, 0, 1], [0.2, 0.3, 0.5]), stats.rv_discrete(values=([0, 1, 3], [0.3, 0.5, 0.2]))),
]
LAWS = [law for law, _ in TWINS] + [Hyperexponential.with_scv(2.0, 4.0), Deterministic(2.0)]


@pytest.mark.parametrize(("law", "twin"), TWINS, ids=[repr(law) for law, _ in TWINS])
def test_moments_and_cdf_match_scipy(law, twin):
    assert law.mean == pytest.approx(twin.mean())
    assert law.variance == pytest.approx(twin.var())
    for order in (1, 2, 3, 4):
        assert law.relative_moment(order) * law.mean**order == pytest.approx(twin.moment(order))
    times = np.array([-1, 0, 0.5, 1, 2.5, 3, 7, 50])
    assert law.cdf(times) == pytest.approx(twin.cdf(times))


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_samples_follow_the_cdf(law):
    draws = law.sample(np.random.default_rng(1), 100_000)
    times = law.mean * np.array([0.1, 0.5, 0.9, 1.0, 1.5, 3.0])
    assert (draws[:, None] <= times).mean(axis=0) == pytest.approx(law.cdf(times), abs=0.006)
    assert abs(draws.mean() - law.mean) <= 4 * math.sqrt(law.variance / len(draws))


@pytest.mark.parametrize("mean", [1e-300, 7.0, 1e300])
@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_a_new_mean_keeps_the_shape(law, mean):
    stretched = law.with_mean(mean)
    assert stretched.mean == pytest.approx(mean, rel=1e-12, abs=0)
    assert stretched.scv == pytest.approx(law.scv)
    assert stretched.cdf(1.3 * mean) == pytest.approx(law.cdf(1.3 * law.mean))
    draws = [each.sample(np.random.default_rng(2), 5) / each.mean for each in (law, stretched)]
    assert draws[0] == pytest.approx(draws[1])


@pytest.mark.parametrize("scv", [1.0, 1.5, 40.0, 1e6])
def test_a_fit_has_the_mean_and_scv_asked_for(scv):
    for law in (Hyperexponential.with_scv(3.0, scv), Lognormal.with_scv(3.0, scv)):
        assert (law.mean, law.scv) == pytest.approx((3.0, scv))
        assert law.relative_moment(2) == pytest.approx(1 + scv)


def test_a_heavy_tail_has_no_higher_moments():
    assert Pareto(1.0, 2.0).variance == math.inf
    assert Pareto(1.0, 2.5).scv == pytest.approx(0.8)
    assert Pareto(1.0, 2.5).relative_moment(3) == math.inf


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Exponential(0), "mean is 0"),
        (lambda: Deterministic(math.nan), "mean is nan"),
        (lambda: Gamma(1, 0), "shape is 0"),
        (lambda: Weibull(1, 1e-3), "shape is 0.001"),
        (lambda: Pareto(1, 1), "mean is infinite"),
        (lambda: Uniform(2, 2), "low below high"),
        (lambda: Hyperexponential.with_scv(1, 0.5), "scv is 0.5"),
        (lambda: Hyperexponential([0, 1]), "least of the means"),
        (lambda: Discrete([]), "empty"),
        (lambda: Discrete([0, 0]), "the mean is 0"),
        (lambda: Discrete([1, -2]), "entry 2 of values"),
        (lambda: Discrete(["a"]), "not a number"),
        (lambda: Discrete([1, 2], [1]), "1 probabilities for 2 values"),
        (lambda: Discrete([1, 2], [0.5, 0.6]), "sum to 1.1"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
