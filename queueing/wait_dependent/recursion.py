"""Whitt's recursion W' = max(0, C W + R): when it is stable, and two approximations to its law.

The pairs (C, R) are independent from one customer to the next. C and R may depend on each other.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from queueing import require
from queueing.errors import InputError, UnstableError
from queueing.numerics.arrays import Floats

Stability: TypeAlias = Literal["stable", "bounded", "undecided", "unstable"]

SELDOM_IDLE = 3.0  # standard deviations between the mean wait and 0
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Branch:
    """One value of the factor C, with its chance, and the moments of the increment R given it."""

    probability: float
    factor: float
    increment_mean: float
    increment_variance: float = 0.0
    can_fall: bool = False  # whether R is sometimes 0 or less even though its mean is above 0

    def __post_init__(self) -> None:
        require.probability("probability", self.probability)
        require.finite("factor", self.factor)
        require.finite("increment_mean", self.increment_mean)
        require.non_negative("increment_variance", self.increment_variance)


@dataclass(frozen=True)
class Approximation:
    """The wait's mean and variance if the server never idled. Either may be infinite."""

    mean: float
    variance: float

    @property
    def holds(self) -> bool:
        """Whether the mean is far enough above 0 for the server to be seldom idle."""
        return math.isfinite(self.variance) and self.mean >= SELDOM_IDLE * math.sqrt(self.variance)


def stability(branches: Sequence[Branch]) -> Stability:
    """Whitt's test. The load matters only if the factor is always 1.

    "stable": the wait has one limit law. "bounded": it does not drift off, but may cycle.
    "unstable": once large, it grows for ever. "undecided": the mean of log C is 0.
    """
    chances, factors, means, variances = _columns(branches)
    if np.all(factors == 1):
        if not variances.any() and not means.any():
            return "bounded"
        return "stable" if chances @ means < 0 else "unstable"
    if np.any(factors == 0) or any(
        branch.probability and branch.factor < 0 and (branch.can_fall or branch.increment_mean <= 0)
        for branch in branches
    ):
        return "stable"
    logs = np.log(np.abs(factors))
    growth, rounding = chances @ logs, _ROUNDING * (chances @ np.abs(logs))
    if growth < -rounding:
        return "stable"
    if np.any(factors < 0):
        return "bounded"
    return "unstable" if growth > rounding else "undecided"


def moment_form(branches: Sequence[Branch]) -> Approximation:
    """Exact for the recursion without its floor at 0. Its mean is a lower bound on the true one."""
    chances, factors, means, variances = _columns(branches)
    gains = 1 - factors
    if chances @ gains <= 0:
        return Approximation(math.inf, math.inf)
    return _balanced(chances, gains, means, variances, float(chances @ (gains * (2 - gains))))


def log_form(branches: Sequence[Branch]) -> Approximation:
    """Whitt's normal approximation, for factors near 1. It is finite even where the truth is not.

    Fails unless all factors are above 0 and the mean of their logarithm is below 0.
    """
    chances, factors, means, variances = _columns(branches)
    if np.any(factors <= 0):
        raise InputError("The log form needs every factor above 0. Use the moment form.")
    gains = -np.log(factors)
    if chances @ gains <= 0:
        raise UnstableError("The mean logarithm of the factors is not below 0. Lower the factors.")
    return _balanced(chances, gains, means, variances, float(2 * chances @ gains))


def _balanced(
    chances: Floats, gains: Floats, means: Floats, variances: Floats, forgetting: float
) -> Approximation:
    """The m at which R - gain * m has mean 0, and that quantity's variance over `forgetting`."""
    with np.errstate(over="ignore", invalid="ignore"):
        mean = chances @ means / (chances @ gains)
        residues = (means - chances @ means) - (gains - chances @ gains) * mean
        noise = chances @ (variances + residues**2)
        return Approximation(float(mean), float(noise / forgetting) if forgetting > 0 else math.inf)


def _columns(branches: Sequence[Branch]) -> tuple[Floats, Floats, Floats, Floats]:
    total = math.fsum(branch.probability for branch in branches)
    if abs(total - 1) > 1e-6:
        raise InputError(f"the probabilities sum to {total:.9g}: make them sum to 1.")
    chances, factors, means, variances = np.array(
        [
            (branch.probability, branch.factor, branch.increment_mean, branch.increment_variance)
            for branch in branches
            if branch.probability
        ],
        dtype=float,
    ).T
    return chances / total, factors, means, variances
