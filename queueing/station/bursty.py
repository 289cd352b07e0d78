"""Bursts at one server with any service: the mean wait of MAP/G/1 (Lucantoni, 1991).

`quiet` and `arriving` are the source's rates without an arrival and with one. Seen only while the
server is idle, its state moves by the generator Q = quiet + arriving E[exp(Q service)]. The law of
that chain fixes the transform of the wait, whose slope at 0 is the mean.
"""

import math

import numpy as np
from scipy.linalg import expm
from scipy.optimize import root
from scipy.special import expit

from queueing.bursts import Bursts
from queueing.distributions import Deterministic, Discrete, Distribution
from queueing.errors import InputError, SolverError
from queueing.numerics.arrays import Floats
from queueing.station.birth_death import Outcome

MAX_STATES, MAX_VALUES = 10, 2000
_STEPS, _REACH = (1 / 16, 1 / 64, 1 / 256), 3.0  # of the tanh-sinh rule
_SWEEPS, _ROUNDS = 20, 10
_SETTLED, _GAP = 1e-11, 1e-8


def takes(bursts: Bursts, service: Distribution) -> bool:
    values = len(set(service.values)) if isinstance(service, Discrete) else 1
    return len(bursts.mean_gaps) <= MAX_STATES and values <= MAX_VALUES


def bursty(bursts: Bursts, service: Distribution) -> Outcome:
    """In order of arrival, at a server that is not overloaded."""
    if math.isinf(service.scv):
        raise InputError(
            "the service time's variance is infinite, and so is the mean wait. Give it a shape "
            "above 2."
        )
    # The mean service is the unit of time.
    rates, chances = service.mean / np.array(bursts.mean_gaps), np.array(bursts.transitions)
    quiet, arriving = -np.diag(rates), (rates / chances.sum(axis=1))[:, None] * chances
    load, unit = service.mean / bursts.mean, service.with_mean(1.0)
    for step in _STEPS:
        generator = _while_idle(quiet, arriving, *_rule(unit, step))
        gap = _gap_at_roots(generator, quiet, arriving, *_rule(unit, step / 2))
        if gap <= _GAP:
            break
    else:
        raise SolverError(f"the transform of the wait misses its roots by {gap:.1e}. Use simulate.")
    idle = (1 - load) * np.linalg.solve((generator - 1).T, -np.ones(len(rates)))
    states = load * bursts.shares / rates
    first_order = states - states @ arriving - idle + load * (1 + service.scv) / 2 * states
    work = np.linalg.solve((quiet + arriving + np.outer(1 - rates, states)).T, first_order)
    delayed = max(load - float(idle @ rates), 0.0) / service.mean
    check = "The transform of the wait, at its roots,", gap
    return Outcome(1 / bursts.mean, load, float(work @ rates), delayed, None, check)


def _rule(law: Distribution, step: float) -> tuple[Floats, Floats]:
    """Times and weights for a mean over the law: its own values, or else its quantiles."""
    if isinstance(law, Deterministic):
        return np.array([law.mean]), np.ones(1)
    if isinstance(law, Discrete):
        times = np.unique(law.values)
        return times, np.diff(law.cdf(times), prepend=0.0)
    points = np.arange(-_REACH, _REACH + step / 2, step)
    shares = expit(np.pi * np.sinh(points))
    weights = shares * shares[::-1] * np.cosh(points)
    low, high = np.full((2, len(points)), [[-100.0], [30.0]])
    for _ in range(60):
        is_below = law.cdf(np.exp(middle := (low + high) / 2)) < shares
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.exp(high), weights / weights.sum()


def _while_idle(quiet: Floats, arriving: Floats, times: Floats, weights: Floats) -> Floats:
    """Sweeps come near the one stochastic solution, and Powell's method finishes."""

    def swept(passage: Floats) -> Floats:
        passage = np.abs(passage) / np.abs(passage).sum(axis=1, keepdims=True)
        return np.tensordot(weights, expm((quiet + arriving @ passage) * times[:, None, None]), 1)

    passage, shape = np.eye(len(quiet)), quiet.shape
    for _ in range(_ROUNDS):
        for _ in range(_SWEEPS):
            passage = swept(passage)
        found = root(lambda g: swept(g.reshape(shape)).ravel() - g, passage.ravel(), tol=1e-14)
        if np.abs(found.fun).max() <= _SETTLED:
            passage = np.abs(found.x.reshape(shape))
            return np.asarray(quiet + arriving @ (passage / passage.sum(axis=1, keepdims=True)))
    raise SolverError("the busy periods of these bursts did not settle. Use simulate.")


def _gap_at_roots(
    generator: Floats, quiet: Floats, arriving: Floats, times: Floats, weights: Floats
) -> float:
    """Each eigenvalue of the generator must make the transform's denominator singular."""
    values = np.linalg.eigvals(generator)
    values = (values - values.real.max())[:, None, None]  # the largest is 0 but for rounding
    transforms = np.exp(values * times) @ weights[:, None]
    denominators = quiet + arriving * transforms - values * np.eye(len(quiet))
    sizes = np.abs(values) - np.diag(quiet)[:, None]
    return float(np.linalg.svd(denominators / sizes, compute_uv=False)[:, -1].max())
