"""A distribution for a sample of times."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from queueing import InputError
from queueing import distributions as laws
from queueing.distributions import Distribution
from queueing.numerics.arrays import Floats

_MOST_VALUES = 60
# Kolmogorov's distance at which a test would reject one time in 20, times the root of the size.
_CHANCE_DISTANCE = 1.36
_CLEAR_DISTANCE, _CLEAR_ERRORS = 1.95, 3.3  # each is passed one time in 1,000
_SLIGHT_DISTANCE = 0.01


def by_two_moments(sample: Floats) -> Distribution:
    """The textbook choice: constant, gamma, or hyperexponential with balanced means."""
    mean, scv = _moments(sample)
    if scv < laws.MIN_SCV:
        return laws.Deterministic(mean)
    return laws.Gamma(mean, 1 / scv) if scv <= 1 else laws.Hyperexponential.with_scv(mean, scv)


def closest_law(sample: Floats) -> Distribution:
    """The first common family that the sample does not reject; failing that, its own histogram."""
    ordered = np.sort(sample)
    if len(values := np.unique(ordered)) == 1:
        return laws.Deterministic(float(values[0]))
    fitting = (law for law in _families(sample) if _is_near(ordered, law, _CHANCE_DISTANCE))
    return next(fitting, None) or _histogram(ordered, values)


def could_be_drawn(sample: Floats, law: Distribution) -> bool:
    """Whether it passes for independent draws of the law: by its spread, and by its order."""
    if isinstance(law, laws.Deterministic):
        return True
    ordered = np.sort(sample)
    ranks = np.searchsorted(ordered, sample).astype(float)
    ranks -= ranks.mean()
    correlation = float(ranks[1:] @ ranks[:-1] / (ranks @ ranks or 1))
    is_independent = abs(correlation) <= _CLEAR_ERRORS / math.sqrt(len(sample))
    return is_independent and _is_near(ordered, law, _CLEAR_DISTANCE)


def _is_near(ordered: Floats, law: Distribution, distance: float) -> bool:
    allowed = max(distance / math.sqrt(len(ordered)), _SLIGHT_DISTANCE)
    steps = (np.arange(len(ordered)) + 0.5) / len(ordered)
    return bool(np.abs(law.cdf(ordered) - steps).max() <= allowed)


def _moments(sample: Floats) -> tuple[float, float]:
    mean = float(sample.mean())
    return mean, min(float((sample / mean).var()), laws.MAX_SCV)


def _families(sample: Floats) -> Iterator[Distribution]:
    mean, scv = _moments(sample)
    if abs(scv - 1) < max(0.05, 4 / math.sqrt(len(sample))):
        yield laws.Exponential(mean)
    with suppress(InputError):
        yield laws.Gamma(mean, 1 / scv)
        if sample.all():  # the logarithms give its spread far better than the variance does
            yield laws.Lognormal(mean, float(np.log(sample).std()))
        yield laws.Hyperexponential.with_scv(mean, scv)


def _histogram(ordered: Floats, values: Floats) -> Distribution:
    """Each bin stands at its mean. They narrow toward the tail, which decides the waits."""
    size = len(ordered)
    if len(values) <= _MOST_VALUES:
        starts = np.searchsorted(ordered, values)
    else:
        body, tail = (
            np.linspace(0, 0.9, _MOST_VALUES // 2),
            1 - np.geomspace(0.1, 1 / size, _MOST_VALUES // 2),
        )
        starts = np.unique(
            np.searchsorted(
                ordered, ordered[(np.append(body, tail) * size).astype(int).clip(max=size - 1)]
            )
        )
    counts = np.diff(starts, append=size)
    return laws.Discrete(np.add.reduceat(ordered, starts) / counts, counts / size)
