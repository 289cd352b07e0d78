"""Distributions of service times and of gaps between arrivals.

Each is a small frozen value that checks itself. Spread is given as the squared coefficient of
variation, `scv` = variance / mean^2, which does not change with the unit of time.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from queueing import require
from queueing.errors import InputError
from queueing.numerics.arrays import Floats

__all__ = [
    "Deterministic",
    "Discrete",
    "Distribution",
    "Exponential",
    "Gamma",
    "Hyperexponential",
    "Lognormal",
    "Pareto",
    "Uniform",
    "Weibull",
]

# Past this, nearly all of the mean lies in values too rare for any run to draw.
MAX_SCV = 1e6
MIN_SCV = 1e-12
_SUM_TOLERANCE = 1e-6


class Distribution(ABC):
    """The law of a time that is never negative and has a finite mean above 0."""

    mean: float

    @property
    @abstractmethod
    def scv(self) -> float:
        """The squared coefficient of variation; infinite if the variance is."""

    @property
    def variance(self) -> float:
        """The squared mean times `scv`."""
        return self.scv * self.mean * self.mean

    @abstractmethod
    def relative_moment(self, order: int) -> float:
        """E[(X / mean)^order], which may be infinite."""

    @abstractmethod
    def with_mean(self, mean: float) -> Self:
        """The same shape, stretched to this mean."""

    def cdf(self, times: ArrayLike) -> Floats:
        """P(X <= t) for each t."""
        points = np.asarray(times, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            return np.where(points < 0, 0.0, self._cdf(np.maximum(points, 0.0)))

    @abstractmethod
    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        """`count` independent draws."""

    @abstractmethod
    def _cdf(self, times: Floats) -> Floats: ...


@dataclass(frozen=True)
class _ScaledByMean(Distribution):
    mean: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", require.positive("mean", self.mean))

    def with_mean(self, mean: float) -> Self:
        return replace(self, mean=mean)


@dataclass(frozen=True)
class Exponential(_ScaledByMean):
    """The memoryless time: gaps of this law make a Poisson stream."""

    @property
    def scv(self) -> float:
        return 1.0

    def relative_moment(self, order: int) -> float:
        return float(math.factorial(order))

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self.mean * generator.standard_exponential(count)

    def _cdf(self, times: Floats) -> Floats:
        return -np.expm1(-times / self.mean)


@dataclass(frozen=True)
class Deterministic(_ScaledByMean):
    """Always the same time."""

    @property
    def scv(self) -> float:
        return 0.0

    def relative_moment(self, order: int) -> float:
        return 1.0

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return np.full(count, self.mean)

    def _cdf(self, times: Floats) -> Floats:
        return np.where(times >= self.mean, 1.0, 0.0)


@dataclass(frozen=True)
class Gamma(_ScaledByMean):
    """A gamma time, whose scv is 1 / shape. A whole shape k gives Erlang's law with k phases."""

    shape: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_between("shape", self.shape, 1 / MAX_SCV, 1 / MIN_SCV)

    @property
    def scv(self) -> float:
        return 1 / self.shape

    def relative_moment(self, order: int) -> float:
        return math.prod(1 + step / self.shape for step in range(order))

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.gamma(self.shape, self.mean / self.shape, count)

    def _cdf(self, times: Floats) -> Floats:
        from scipy.special import gammainc

        return gammainc(self.shape, times / self.mean * self.shape)


@dataclass(frozen=True)
class Lognormal(_ScaledByMean):
    """A time whose logarithm is normal, with standard deviation `sigma`."""

    sigma: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_between("sigma", self.sigma, _sigma_of(MIN_SCV), _sigma_of(MAX_SCV))

    @classmethod
    def with_scv(cls, mean: float, scv: float) -> Self:
        """The lognormal law of this mean and squared coefficient of variation."""
        return cls(mean, _sigma_of(_require_between("scv", scv, MIN_SCV, MAX_SCV)))

    @property
    def scv(self) -> float:
        return math.expm1(self.sigma**2)

    def relative_moment(self, order: int) -> float:
        return (1 + self.scv) ** (order * (order - 1) / 2)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self.mean * generator.lognormal(-(self.sigma**2) / 2, self.sigma, count)

    def _cdf(self, times: Floats) -> Floats:
        from scipy.special import ndtr

        return ndtr(np.log(times / self.mean) / self.sigma + self.sigma / 2)


@dataclass(frozen=True)
class Weibull(_ScaledByMean):
    """A Weibull time: more variable than the exponential if shape < 1, and less if above."""

    shape: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_between("shape", self.shape, 0.1, 1000)

    @property
    def scv(self) -> float:
        return self.relative_moment(2) - 1

    def relative_moment(self, order: int) -> float:
        return math.exp(
            math.lgamma(1 + order / self.shape) - order * math.lgamma(1 + 1 / self.shape)
        )

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self._scale * generator.weibull(self.shape, count)

    def _cdf(self, times: Floats) -> Floats:
        return -np.expm1(-((times / self._scale) ** self.shape))

    @property
    def _scale(self) -> float:
        return self.mean / math.gamma(1 + 1 / self.shape)


@dataclass(frozen=True)
class Pareto(_ScaledByMean):
    """A heavy tail, P(X > t) = (least / t)^shape. Moments of order `shape` and up are infinite."""

    shape: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if require.finite("shape", self.shape) <= 1:
            raise InputError(f"shape is {self.shape:g}, so the mean is infinite: give one above 1.")

    @property
    def scv(self) -> float:
        return 1 / (self.shape * (self.shape - 2)) if self.shape > 2 else math.inf

    def relative_moment(self, order: int) -> float:
        if order >= self.shape:
            return math.inf
        return (1 - 1 / self.shape) ** order / (1 - order / self.shape)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self._least * (1 + generator.pareto(self.shape, count))

    def _cdf(self, times: Floats) -> Floats:
        return 1 - (self._least / np.maximum(times, self._least)) ** self.shape

    @property
    def _least(self) -> float:
        return self.mean * (1 - 1 / self.shape)


@dataclass(frozen=True)
class Uniform(Distribution):
    """Any time from `low` to `high`, all equally likely."""

    low: float
    high: float
    mean: float = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if require.non_negative("low", self.low) >= require.positive("high", self.high):
            raise InputError(f"low is {self.low:g} and high is {self.high:g}: put low below high.")
        object.__setattr__(self, "mean", require.positive("mean", self.low / 2 + self.high / 2))

    @property
    def scv(self) -> float:
        return ((self.high - self.low) / self.mean) ** 2 / 12

    def relative_moment(self, order: int) -> float:
        low, high = self.low / self.mean, self.high / self.mean
        return sum(low**power * high ** (order - power) for power in range(order + 1)) / (order + 1)

    def with_mean(self, mean: float) -> Self:
        mean = require.positive("mean", mean)
        return replace(self, low=self.low / self.mean * mean, high=self.high / self.mean * mean)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.uniform(self.low, self.high, count)

    def _cdf(self, times: Floats) -> Floats:
        return np.clip((times - self.low) / (self.high - self.low), 0.0, 1.0)


@dataclass(frozen=True, init=False)
class _Mixture(Distribution):
    """One of several scales is chosen by chance."""

    values: tuple[float, ...]
    probabilities: tuple[float, ...]
    mean: float = field(repr=False)

    def __init__(self, values: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        scales = _times("values", values)
        weights = _weights(probabilities, len(scales))
        object.__setattr__(self, "values", tuple(scales.tolist()))
        object.__setattr__(self, "probabilities", tuple(weights.tolist()))
        object.__setattr__(self, "mean", require.positive("the mean", float(scales @ weights)))

    def with_mean(self, mean: float) -> Self:
        stretched = np.array(self.values) / self.mean * require.positive("mean", mean)
        return type(self)(stretched, self.probabilities)

    def _scale_moment(self, order: int, about: float = 0.0) -> float:
        weights = np.array(self.probabilities)
        scales = np.array(self.values)[weights > 0] / self.mean
        with np.errstate(over="ignore"):
            return float((scales - about) ** order @ weights[weights > 0])

    def _scales(self, generator: np.random.Generator, count: int) -> Floats:
        values, below = self._steps
        return values[np.searchsorted(below[1:], generator.random(count), side="right")]

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        """The values in order, and the chance of the first 0, 1, ... of them."""
        order = np.argsort(self.values, kind="stable")
        below = np.cumsum(np.append(0.0, np.array(self.probabilities)[order]))
        return np.array(self.values)[order], below / below[-1]


class Discrete(_Mixture):
    """One of the listed times. Without probabilities all are equally likely, as for a sample."""

    @property
    def scv(self) -> float:
        return self._scale_moment(2, about=1.0)

    def relative_moment(self, order: int) -> float:
        return self._scale_moment(order)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self._scales(generator, count)

    def _cdf(self, times: Floats) -> Floats:
        values, below = self._steps
        return below[np.searchsorted(values, times, side="right")]


class Hyperexponential(_Mixture):
    """An exponential time whose mean is one of `values`, chosen by chance. Its scv is 1 or more."""

    def __init__(self, values: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        super().__init__(values, probabilities)
        require.positive("the least of the means", min(self.values))

    @classmethod
    def with_scv(cls, mean: float, scv: float) -> Self:
        """Two phases that each carry half of the mean."""
        mean, scv = require.positive("mean", mean), _require_between("scv", scv, 1, MAX_SCV)
        rare = (1 - math.sqrt((scv - 1) / (scv + 1))) / 2
        return cls([mean / (2 * (1 - rare)), mean / (2 * rare)], [1 - rare, rare])

    @property
    def scv(self) -> float:
        return 1 + 2 * self._scale_moment(2, about=1.0)

    def relative_moment(self, order: int) -> float:
        return math.factorial(order) * self._scale_moment(order)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self._scales(generator, count) * generator.standard_exponential(count)

    def _cdf(self, times: Floats) -> Floats:
        return -np.expm1(-times[..., None] / np.array(self.values)) @ np.array(self.probabilities)


def _sigma_of(scv: float) -> float:
    return math.sqrt(math.log1p(scv))


def _require_between(name: str, value: float, low: float, high: float) -> float:
    if not low <= require.finite(name, value) <= high:
        raise InputError(f"{name} is {value:g}: give a number from {low:g} to {high:g}.")
    return float(value)


def _times(name: str, values: ArrayLike) -> Floats:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} holds something that is not a number: give numbers.") from None
    if numbers.ndim != 1 or not numbers.size:
        raise InputError(f"{name} is empty or not a flat list: give one number or more.")
    for place in np.flatnonzero(~np.isfinite(numbers) | (numbers < 0))[:1]:
        require.non_negative(f"entry {place + 1} of {name}", numbers[place])
    return numbers


def _weights(probabilities: ArrayLike | None, count: int) -> Floats:
    if probabilities is None:
        return np.full(count, 1 / count)
    weights = _times("probabilities", probabilities)
    if len(weights) != count:
        raise InputError(
            f"there are {len(weights)} probabilities for {count} values: give one for each."
        )
    total = sum(weights.tolist())
    if abs(total - 1) > _SUM_TOLERANCE:
        raise InputError(f"the probabilities sum to {total:.9g}: make them sum to 1.")
    return weights / total
