"""Distributions as finitely many weighted points, for integrating smooth functions over them."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from queueing import distributions as laws
from queueing import require
from queueing.errors import InputError
from queueing.numerics.arrays import Floats
from queueing.scipy_laws import ScipyLaw

MAX_PHASES = 1_000
_LOWEST_SCORE, _HIGHEST_SCORE = -8.5, 12.0
_NEGLIGIBLE = 1e-17


@dataclass(frozen=True)
class Atoms:
    points: Floats
    weights: Floats  # they sum to 1; once moved onto a grid, some may be negative

    def moment(self, order: int, about: float = 0.0) -> float:
        return float(self.weights @ (self.points - about) ** order)

    def moved(self, *, times: float = 1.0, plus: float = 0.0) -> Self:
        if not times:
            return type(self)(np.array([plus]), np.ones(1))
        return type(self)(self.points * times + plus, self.weights)

    def merged(self) -> Self:
        """The same law with each point once, in rising order, and none of weight 0."""
        points, places = np.unique(self.points, return_inverse=True)
        weights = np.bincount(places, self.weights).astype(float)
        return type(self)(points[weights != 0], weights[weights != 0])

    def lumped_below(self, cut: float) -> Self:
        """The same mean, with all the points below `cut` made into one."""
        far = self.points < cut
        weight = self.weights[far].sum()
        if weight <= 0:
            return self
        point = self.weights[far] @ self.points[far] / weight
        return type(self)(
            np.append(self.points[~far], point), np.append(self.weights[~far], weight)
        )

    def __add__(self, other: Self) -> Self:
        """The sum of two independent quantities."""
        return type(self)(
            np.add.outer(self.points, other.points).ravel(),
            np.outer(self.weights, other.weights).ravel(),
        )


def is_discrete(law: laws.Distribution) -> bool:
    return isinstance(law, laws.Deterministic | laws.Discrete)


def support(law: laws.Distribution) -> tuple[float, float]:
    """The least and the greatest time that the law allows."""
    if is_discrete(law):
        points = atoms_of(law, 0).points
        return float(points[0]), float(points[-1])
    if isinstance(law, laws.Uniform):
        return law.low, law.high
    if isinstance(law, ScipyLaw):
        return law.support
    return law.mean * (1 - 1 / law.shape) if isinstance(law, laws.Pareto) else 0.0, math.inf


def atoms_of(law: laws.Distribution, count: int) -> Atoms:
    """The law's own points if it is discrete, or else about `count` of its quantiles.

    They are evenly spaced in normal scores, where the trapezoid rule converges exponentially.
    """
    if isinstance(law, laws.Deterministic):
        return Atoms(np.array([law.mean]), np.ones(1))
    if isinstance(law, laws.Discrete):
        return Atoms(np.array(law.values), np.array(law.probabilities)).merged()
    if isinstance(law, laws.Hyperexponential):
        require.within_limit("phases", len(law.values), MAX_PHASES, "Merge some, or simulate.")
        phase = atoms_of(laws.Exponential(1.0), count)
        points = np.outer(law.values, phase.points).ravel()
        return Atoms(points, np.outer(law.probabilities, phase.weights).ravel())
    stretched = np.linspace(math.asinh(_LOWEST_SCORE / 2), math.asinh(_HIGHEST_SCORE / 2), count)
    scores = 2 * np.sinh(stretched)
    weights = np.exp(-(scores**2) / 2) * np.cosh(stretched)
    weights /= weights.sum()
    points = _relative_quantiles(law, scores)
    kept = weights * (1 + points**2) > _NEGLIGIBLE / count
    return Atoms(points[kept] * law.mean, weights[kept])


def _relative_quantiles(law: laws.Distribution, scores: Floats) -> Floats:
    """The times, in means, that have the same rank as the standard normal `scores`."""
    if isinstance(law, laws.Lognormal):
        return np.exp(law.sigma * scores - law.sigma**2 / 2)
    lower = scores < 0
    nearer_tail = np.array([math.erfc(abs(score) / math.sqrt(2)) / 2 for score in scores.tolist()])
    hazard = np.where(lower, -np.log1p(-nearer_tail), -np.log(nearer_tail))
    match law:
        case laws.Exponential():
            return hazard
        case laws.Uniform():
            return (law.low - (law.high - law.low) * np.expm1(-hazard)) / law.mean
        case laws.Weibull():
            return hazard ** (1 / law.shape) / math.gamma(1 + 1 / law.shape)
        case laws.Pareto():
            return (1 - 1 / law.shape) * np.exp(hazard / law.shape)
        case ScipyLaw():
            return law.quantiles(nearer_tail, lower) / law.mean
        case laws.Gamma():
            from scipy.special import gammainccinv, gammaincinv

            below = gammaincinv(law.shape, nearer_tail[lower])
            return np.append(below, gammainccinv(law.shape, nearer_tail[~lower])) / law.shape
    raise InputError(
        f"{type(law).__name__} has no known quantiles: use one of queueing.distributions, "
        "or simulate."
    )
