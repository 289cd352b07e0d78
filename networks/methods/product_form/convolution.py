"""The closed chains' normalising constants, and each station's law, by convolution (Buzen, 1973).

Every sum has positive terms only and is taken in logarithms, so nothing cancels or overflows. A
station's law comes from the constants of the network without it, which are built up by halves
rather than found by subtraction.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from networks.methods.product_form import kernels
from networks.methods.product_form.demands import Station
from networks.model.parts import UNLIMITED
from queueing import require
from queueing.numerics.arrays import Floats, Ints

MAX_VECTORS = 5_000_000
MAX_TERMS = 3_000_000_000  # about a minute
MAX_TERMS_UNASKED = 200_000_000
_MOST_MIXED = 20_000_000
_REMEDY = 'Set method = "approximate-mva".'


class Lattice:
    """All population vectors up to `populations`. `away` is each chain's time at no station."""

    def __init__(
        self, populations: Ints, stations: Sequence[Station], away: Floats, most_terms: int
    ) -> None:
        self.shape, self.total = tuple((populations + 1).tolist()), int(populations.sum())
        cells = math.prod(self.shape)
        require.within_limit("population vectors", min(cells, 10**300), MAX_VECTORS, _REMEDY)
        sweeps = sum(min(each.steady_from, self.total + 1) for each in stations)
        terms = cells * len(self.shape) * sweeps * (1 + math.log2(len(stations) or 1))
        require.within_limit("terms of the convolution", terms, most_terms, _REMEDY)
        self.populations, self.stations, self.away = populations, stations, away
        self.counts = np.ascontiguousarray(np.indices(self.shape).reshape(len(self.shape), -1).T)
        self.strides = np.array([math.prod(self.shape[r + 1 :]) for r in range(len(self.shape))])
        # With time counted in units of each chain's bottleneck, the logarithms stay small.
        self.units = np.max([away / populations, *(s.work / s.top_speed for s in stations)], axis=0)
        self._weights = {station: _Weights(station, self.total) for station in stations}
        self._sizes = self.counts.sum(axis=1).reshape(self.shape)

    def constants(self) -> Floats:
        """The logarithm of the normalising constant at every population vector."""
        return self._with(self._powers(self.away), self.stations)

    def throughputs(self, constants: Floats, populations: Ints) -> Floats:
        """Each chain's rounds per unit of time."""
        cell = populations @ self.strides
        flat = constants.ravel()
        return (
            np.where(populations > 0, np.exp(flat[cell - self.strides] - flat[cell]), 0)
            / self.units
        )

    def laws(self) -> Iterator[list[Floats]]:
        """Each station's law of its number: as each chain's arrivals see it, and over time."""
        others = self._complements(self._powers(self.away), self.stations)
        tops = [*(self.populations - np.eye(len(self.shape), dtype=np.int64)), self.populations]
        for station, rest in zip(self.stations, others, strict=True):
            weights = self._weights[station]
            by_size = weights.logs + gammaln(np.arange(self.total + 1) + 1)
            own, laws = self._powers(station.work) + by_size[self._sizes], []
            for top in tops:
                here = tuple(slice(count + 1) for count in top)
                logs = own[here] + rest[tuple(slice(count, None, -1) for count in top)]
                law = np.bincount(self._sizes[here].ravel(), np.exp(logs - logs.max()).ravel())
                laws.append(weights.with_open(law / law.sum()))
            yield laws

    def by_mean_values(self) -> Floats | None:
        """`throughputs` by a second route, if every station is one server of a constant rate."""
        ring = (int(self.strides[0]) + 1, len(self.stations))
        if (
            any(each.steady_from > 1 for each in self.stations)
            or math.prod(ring) > 10 * MAX_VECTORS
        ):
            return None
        work = np.zeros((len(self.shape), len(self.stations)))
        for column, station in enumerate(self.stations):
            work[:, column] = station.work / (1 - station.open_load)
        rounds = np.zeros(len(self.shape))
        kernels.mean_values(work, self.away, self.counts, self.strides, np.zeros(ring), rounds)
        return rounds

    def _powers(self, work: Floats) -> Floats:
        """The logarithm of the product over chains of work^n / n!."""
        axes = zip(np.ix_(*map(np.arange, self.shape)), work / self.units, strict=True)
        return sum((xlogy(n, each) - gammaln(n + 1) for n, each in axes), np.zeros(self.shape))

    def _complements(self, base: Floats, stations: Sequence[Station]) -> Iterator[Floats]:
        if len(stations) <= 1:
            yield from [base] * len(stations)
            return
        first, second = stations[: len(stations) // 2], stations[len(stations) // 2 :]
        yield from self._complements(self._with(base, second), first)
        yield from self._complements(self._with(base, first), second)

    def _with(self, constants: Floats, stations: Sequence[Station]) -> Floats:
        given, cells = constants.ravel(), (self.counts, self.strides)
        for station in stations:
            logs, found = self._weights[station].logs, np.empty(len(given))
            with np.errstate(divide="ignore"):
                work = np.log(station.work / self.units)
            last = min(station.steady_from - 1, self.total)
            ratio = -math.log(station.top_speed - station.open_load)
            kernels.sweep(found, given, logs[last], work + ratio, *cells, True)
            for count in range(last - 1, -1, -1):
                kernels.sweep(found, given, logs[count], work, *cells, False)
            given = found
        return given.reshape(self.shape)


class _Weights:
    """A station's weight for each number of closed customers, summed over the open ones beside."""

    def __init__(self, station: Station, total: int) -> None:
        load, extra = station.open_load, 0.0
        if load and station.servers == UNLIMITED:
            extra = load + 10 * math.sqrt(load) + 40
        elif load:
            # Past the number at which the speed settles, the open ones are negative binomial.
            busy = load / station.top_speed
            spread = (total + 1) * busy + 10 * math.sqrt((total + 1) * busy) + 45
            extra = station.steady_from + spread / (1 - busy)
        pairs = (total + 1) * (int(extra) + 1)
        require.within_limit("mixes of open and closed customers", pairs, _MOST_MIXED, _REMEDY)
        present = np.arange(total + int(extra) + 1)
        # Counting speeds in the top one keeps the running sum, and so its rounding, small.
        top = min(station.top_speed, float(station.speed(present[-1:])[0]))
        slowness = np.append(0.0, -np.cumsum(np.log(station.speed(present[1:]) / top)))
        self.logs: Floats = slowness - present * math.log(top)
        self._open: Any = None
        if load:
            closed, opened = np.ogrid[: total + 1, : int(extra) + 1]
            factorials, self._totals = gammaln(present + 1), closed + opened
            joint = (self.logs + factorials)[self._totals] - factorials[closed]
            joint += opened * math.log(load) - factorials[opened]
            self.logs = logsumexp(joint, axis=1)
            self._open = np.exp(joint - self.logs[:, None])

    def with_open(self, law: Floats) -> Floats:
        """From the law of the closed customers here to that of all."""
        if self._open is None:
            return law
        chances = law[:, None] * self._open[: len(law)]
        return np.bincount(self._totals[: len(law)].ravel(), chances.ravel()).astype(float)
