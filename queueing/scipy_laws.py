"""The distributions of `scipy.stats` as ours."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from queueing import distributions as laws
from queueing import require
from queueing.errors import InputError
from queueing.numerics.arrays import Floats
from queueing.spelling import nearest

MAX_VALUES = 100_000  # of a discrete distribution
_NEGLECTED_TAIL = 1e-14
AS_A_SAMPLE = 'Draw a sample from it, and give { kind = "empirical", values = [...] }.'


@dataclass(frozen=True)
class ScipyLaw(laws.Distribution):
    """A continuous family of `scipy.stats`, with its shapes, `loc` and `scale` by name."""

    family: str
    parameters: tuple[tuple[str, float], ...]
    mean: float = field(init=False, repr=False)

    def __post_init__(self) -> None:
        low = self.support[0]
        if math.isnan(low):
            raise InputError(f"{self.family} is not defined at these parameters: see SciPy's page.")
        if low < 0:
            raise InputError(
                f"this {self.family} gives times as low as {low:g}. Give a distribution that is "
                "never negative, such as truncnorm in place of norm."
            )
        if not 0 < self._moments[0] < math.inf:
            raise InputError(f"this {self.family} has no finite mean: give a lighter tail.")
        object.__setattr__(self, "mean", self._moments[0])

    @cached_property
    def frozen(self) -> Any:
        return _family(self.family)(**dict(self.parameters))

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.frozen.support()
        return float(low), float(high)

    @property
    def scv(self) -> float:
        variance = self._moments[1]
        return variance / self.mean / self.mean if variance >= 0 else math.inf

    def relative_moment(self, order: int) -> float:
        if order <= 2:
            return 1 + self.scv if order == 2 else 1.0
        lower, (*_, skew, kurtosis) = self.relative_moment(order - 1), self._moments
        if math.isinf(lower):
            return math.inf
        third = skew * self.scv**1.5
        if order == 3:
            moment = 1 + 3 * self.scv + third
        elif order == 4:
            moment = 1 + 6 * self.scv + 4 * third + (kurtosis + 3) * self.scv**2
        else:
            moment = float(self.with_mean(1.0).frozen.moment(order))
        # For a moment that does not exist SciPy gives NaN, or a formula's value out of its range.
        return moment if moment >= lower * (1 - 1e-9) else math.inf

    def with_mean(self, mean: float) -> Self:
        stretch = require.positive("mean", mean) / self.mean
        given = {"loc": 0.0, "scale": 1.0} | dict(self.parameters)
        given |= {key: given[key] * stretch for key in ("loc", "scale")}
        return type(self)(self.family, tuple(given.items()))

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return np.asarray(self.frozen.rvs(count, random_state=generator), dtype=float)

    def quantiles(self, tails: Floats, lower: Any) -> Floats:
        """Rising times with these chances below them, where `lower`, or else above them."""
        with np.errstate(all="ignore"):
            times = np.append(self.frozen.ppf(tails[lower]), self.frozen.isf(tails[~lower]))
        # Far out, some families lose the tail to rounding.
        return np.maximum.accumulate(np.where(np.isfinite(times), times, self.support[0]))

    def _cdf(self, times: Floats) -> Floats:
        return self.frozen.cdf(times)

    @cached_property
    def _moments(self) -> tuple[float, ...]:
        with np.errstate(all="ignore"):
            return tuple(map(float, self.frozen.stats("mvsk")))


def named(family: str, parameters: Mapping[str, float]) -> laws.Distribution:
    """One of our own families where that is the same law, since the solvers know more of those."""
    shapes = _shapes(_family(family))
    if not set(shapes) <= set(parameters) <= {*shapes, "loc", "scale"}:
        raise InputError(f"{family} takes {', '.join([*shapes, 'loc'])} and scale: give those.")
    law = ScipyLaw(family, tuple(parameters.items()))
    if family == "uniform":
        return laws.Uniform(*law.support)
    if parameters.get("loc"):
        return law
    if family == "expon":
        return laws.Exponential(law.mean)
    return _OWN[family](law.mean, parameters[shapes[0]]) if family in _OWN else law


def is_scipys(value: object) -> bool:
    """Whether this is a distribution of SciPy's, which is not imported to find out."""
    return type(value).__module__.startswith("scipy.stats")


def from_frozen(frozen: Any) -> laws.Distribution:
    """From a distribution with its parameters, such as `scipy.stats.gamma(2, scale=3)`."""
    from scipy import stats

    kind = getattr(frozen, "dist", frozen)
    if isinstance(kind, stats.rv_discrete) and (kind is not frozen or hasattr(kind, "xk")):
        return _listed(frozen, kind)
    name = getattr(kind, "name", None)
    if not isinstance(kind, stats.rv_continuous) or type(getattr(stats, name or "", 0)) is not type(
        kind
    ):
        raise InputError(
            f"a {type(kind).__name__} is none of SciPy's named families. {AS_A_SAMPLE}"
        )
    if kind is frozen:
        raise InputError(f"{name} lacks its parameters. Call it, as in {name}(..., scale=2).")
    given = dict(zip([*_shapes(kind), "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) for value in given.values()):
        raise InputError(f"this {name} has arrays for parameters: give one number for each.")
    return named(
        str(name), {key: require.finite(key, float(value)) for key, value in given.items()}
    )


_OWN: dict[str, Any] = {
    "gamma": laws.Gamma,
    "erlang": laws.Gamma,
    "lognorm": laws.Lognormal,
    "weibull_min": laws.Weibull,
    "pareto": laws.Pareto,
}


def _family(name: str) -> Any:
    from scipy import stats

    families = {
        key: one for key, one in vars(stats).items() if isinstance(one, stats.rv_continuous)
    }
    if name not in families:
        near = nearest(name, families)
        remedy = f'Did you mean "{near}"?' if near else 'Name one, such as "triang".'
        raise InputError(f'scipy.stats has no continuous family "{name}". {remedy}')
    return families[name]


def _shapes(family: Any) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


def _listed(frozen: Any, kind: Any) -> laws.Discrete:
    low = float(frozen.support()[0])
    if hasattr(kind, "xk"):
        return laws.Discrete(kind.xk - kind.xk[0] + low, kind.pk)
    if not low >= 0:
        raise InputError(f"this {kind.name} gives times as low as {low:g}: give none below 0.")
    if not frozen.sf(low + MAX_VALUES) <= _NEGLECTED_TAIL:
        raise InputError(f"this {kind.name} takes over {MAX_VALUES:,} values. {AS_A_SAMPLE}")
    values = low + np.arange(frozen.isf(_NEGLECTED_TAIL) - low + 1)
    return laws.Discrete(values, frozen.pmf(values))
