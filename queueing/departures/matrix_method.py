"""Counting some of the transitions of any finite Markov chain, in its stationary state."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from queueing import progress, require
from queueing.chains import stationary_law
from queueing.errors import InputError, SolverError
from queueing.numerics.arrays import Floats

MAX_STATES = 2_001
MAX_LAG = 100_000
_WORST_CONDITION = 1e9


class CountedChain:
    """A chain in continuous time, with `rates[i, j]` from i to j, of which `counted[i, j]` count.

    The diagonal of `rates` is ignored; that of `counted` holds events that keep the state. Fails
    if the chain's time scales lie so far apart that fewer than about seven digits would be right.
    """

    def __init__(self, rates: ArrayLike, counted: ArrayLike) -> None:
        moves, events = np.asarray(rates, dtype=float), np.asarray(counted, dtype=float)
        require.within_limit("states", max(moves.shape, default=0), MAX_STATES, "Merge some.")
        law = stationary_law(moves)
        elsewhere = ~np.eye(len(law), dtype=bool)
        if events.shape != moves.shape or not np.all(
            np.isfinite(events) & (events >= 0) & ((events <= moves) | ~elsewhere)
        ):
            raise InputError("counted must have the shape of rates, and lie from 0 up to them.")
        moves = np.where(elsewhere, moves, 0.0)
        # Time is measured in the shortest stay, so that all matrices have entries near 1.
        self._pace = float(moves.max() or events.max() or 1.0)
        moves, self._events = moves / self._pace, events / self._pace
        self._generator = moves - np.diag(moves.sum(axis=1))
        self._rate = float(law @ self._events.sum(axis=1))
        if not self._rate:
            raise InputError("no counted transition happens in the long run: count one that does.")
        self._after = law @ self._events / self._rate  # the law just after an event
        self._surplus = self._events.sum(axis=1) - self._rate
        # Shifting the generator's zero eigenvalue changes nothing on vectors of mean 0.
        self._shifted = self._generator - law
        self._deviation = _inverse(-self._shifted)

    @property
    def throughput(self) -> float:
        """Counted transitions in a unit of time."""
        return self._rate * self._pace

    @property
    def dispersion(self) -> float:
        """The limit of the count's variance over its mean."""
        return float(1 + 2 * self._after @ self._deviation @ self._surplus)

    @property
    def variance_rate(self) -> float:
        """How fast the variance of the count grows in the long run."""
        return self.throughput * self.dispersion

    @property
    def variance_intercept(self) -> float:
        """The constant b in Var N(t) = variance_rate * t + b + (a term that dies away)."""
        twice = self._deviation @ (self._deviation @ self._surplus)
        return float(-2 * self._rate * self._after @ twice)

    def count_variance(self, horizon: float) -> float:
        """The variance of the number of events in a time of this length."""
        from scipy.linalg import expm

        time = require.non_negative("horizon", horizon) * self._pace
        if time > 1e4 * _WORST_CONDITION:
            return require.finite(
                "the variance over this horizon",
                self.variance_rate * horizon + self.variance_intercept,
            )
        # The last column becomes the integral of (1 - s/t) exp(Q s) surplus / t. The usual form,
        # V t + b + ..., is the same but cancels for short times.
        size = len(self._surplus)
        bordered = np.zeros((size + 2, size + 2))
        bordered[:size, :size], bordered[:size, size] = self._shifted * time, self._surplus
        bordered[size, size + 1] = 1.0
        integral = expm(bordered)[:size, -1]
        return float(self._rate * time * (1 + 2 * time * self._after @ integral))

    @property
    def gap_scv(self) -> float:
        """The variance of the time between two events, over its squared mean."""
        waits = self._times_to_event
        return float(2 * self._after @ waits @ waits.sum(axis=1) - 1)

    def gap_correlations(self, lags: int) -> Floats:
        """The correlation of two gaps that are 1, 2, ..., `lags` events apart."""
        lags = require.whole("lags", lags, least=1)
        require.within_limit("lags", lags, MAX_LAG, "Ask for fewer.")
        waits = self._times_to_event
        to_next = waits @ self._events / self._rate
        first, later = self._after @ waits, waits.sum(axis=1) - 1
        covariances = np.empty(lags)
        for lag in range(lags):
            progress.report("Correlating gaps", lag, lags)
            later = to_next @ later
            covariances[lag] = first @ later
        return covariances / self.gap_scv

    @cached_property
    def _times_to_event(self) -> Floats:
        """The mean time in state j before the next event, from state i, in mean gaps."""
        return self._rate * np.linalg.inv(self._events - self._generator)


def _inverse(matrix: Floats) -> Floats:
    try:
        inverse = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        inverse = np.full_like(matrix, np.inf)
    if not np.linalg.norm(inverse, np.inf) <= _WORST_CONDITION:
        raise SolverError(
            "The chain's time scales lie too far apart for the matrix method. "
            "Bring its fastest and slowest rates closer together."
        )
    return np.asarray(inverse, dtype=float)
