"""Laws of the wait for a server, among those who are admitted, and percentiles of any time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Protocol

import numpy as np
from scipy.special import betaincc, gammaincc

from queueing.distributions import Distribution
from queueing.numerics.arrays import Floats
from queueing.numerics.panels import Panels

PERCENTILES = (50.0, 90.0, 95.0, 99.0, 99.9)
_LATE_ERROR = 1e-10


class Time(Protocol):
    def exceeds(self, time: float) -> float:
        """The chance that it lasts longer than this."""


class Wait(Time, Protocol):
    """It ends when service starts, or the customer gives up."""

    def served_within(self, time: float) -> float:
        """The chance that service starts, after at most this wait."""


@dataclass(frozen=True, eq=False)
class WaitInLine:
    """A wait behind exponential servers, which together finish at `rate` while all are busy.

    `ahead[j]` is the chance of having to wait with j others in line. Each of those who wait gives
    up at the rate `giving_up`.
    """

    ahead: Floats
    rate: float
    giving_up: float = 0.0

    @property
    def mean(self) -> float:
        turns = self._turns
        return float(self._chances @ (turns / (self.rate + turns * self.giving_up)))

    @property
    def mean_if_served(self) -> float:
        """The mean of the wait, counted as 0 for those who give up."""
        paces = self.rate + self.giving_up * np.arange(1, len(self.ahead) + 1)
        return float(self.ahead @ (self.rate / paces * np.cumsum(1 / paces)))

    def exceeds(self, time: float) -> float:
        if not self.giving_up:
            return float(self._chances @ gammaincc(self._turns, self.rate * time))
        # Were the customer patient, exp(-giving_up * wait) would have a beta law.
        staying = np.exp(-self.giving_up * time)
        return float(staying * self._chances @ self._beta_below(time, 0))

    def served_within(self, time: float) -> float:
        if not self.giving_up:
            return 1 - self.exceeds(time)
        served = self.rate / (self.rate + self._turns * self.giving_up)
        late = served * self._beta_below(time, 1)
        return float(1 - self._chances @ (1 - served + late))

    def _beta_below(self, time: float, shift: int) -> Floats:
        shape = self.rate / self.giving_up + shift
        return betaincc(self._turns, shape, -np.expm1(-self.giving_up * time))

    @cached_property
    def _turns(self) -> Floats:
        return np.flatnonzero(self.ahead > 1e-18 * self.ahead.max(initial=0.0)).astype(float) + 1

    @cached_property
    def _chances(self) -> Floats:
        return self.ahead[self._turns.astype(int) - 1]


NO_WAIT = WaitInLine(np.zeros(0), 1.0)


class Sojourn:
    """The wait and then the service, of the share `served` who get that far.

    `typical` is the mean wait of those who wait. The service is exponential, unless that is 0.
    """

    def __init__(self, wait: Wait, served: float, typical: float, service: Distribution) -> None:
        late = cache(lambda time: 1 - wait.served_within(time) / served)
        self._service, edges = service, [0.0, typical]
        while typical and late(edges[-1]) > _LATE_ERROR and len(edges) < 30:
            edges.append(4 * edges[-1])
        finer: Panels | None = Panels(np.array(edges))
        while finer is not None:
            self._panels, self._late = finer, np.vectorize(late, otypes=[float])(finer.times)
            is_rough = finer.roughness(self._late) * finer.widths > _LATE_ERROR * typical
            finer = finer.halved(is_rough) if len(finer.edges) < 200 else None

    def exceeds(self, time: float) -> float:
        alone, rate = 1 - float(self._service.cdf(time)), 1 / self._service.mean
        edges = self._panels.edges
        start, end = max(time - 40 / rate, 0.0), min(time, edges[-1])
        if start >= end:
            return alone
        pieces = Panels(np.union1d(np.linspace(start, end, 21), edges.clip(start, end)))
        late = self._panels.at(self._late, pieces.times)
        return alone + pieces.integral(late * rate * np.exp(-rate * (time - pieces.times)))


@dataclass(frozen=True)
class Mixture:
    parts: Sequence[tuple[float, Time]]  # each with its chance

    def exceeds(self, time: float) -> float:
        return sum(chance * part.exceeds(time) for chance, part in self.parts)


def percentiles_of(law: Time, mean: float) -> dict[float, float]:
    """The least time that each of `PERCENTILES` does not exceed. The search starts from `mean`."""
    from scipy.optimize import brentq

    found, low, beyond = {}, 0.0, law.exceeds(0.0)
    high = mean / beyond if beyond > 0 else 0.0
    for percent in PERCENTILES:
        share = 1 - percent / 100
        if law.exceeds(low) > share * (1 + 1e-12) and high > 0:
            while law.exceeds(high) > share:
                low, high = high, 1.3 * high
            low = brentq(
                lambda t, s=share: law.exceeds(t) - s,
                low,
                high,
                xtol=1e-300,
                rtol=1e-12,
                maxiter=500,
            )
        found[percent] = float(low)
    return found


class Percentiles(Mapping[float, float]):
    """`percentiles_of`, worked out when first read."""

    def __init__(self, law: Time, mean: float) -> None:
        self._law, self._mean = law, mean

    @cached_property
    def _times(self) -> dict[float, float]:
        return percentiles_of(self._law, self._mean)

    def __getitem__(self, percent: float) -> float:
        return self._times[percent]

    def __iter__(self) -> Iterator[float]:
        return iter(PERCENTILES)

    def __len__(self) -> int:
        return len(PERCENTILES)

    def __repr__(self) -> str:
        return repr(self._times)
