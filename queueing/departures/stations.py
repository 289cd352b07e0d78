"""The M/M/c/K queue, and how the dispersion of its departures dips near balanced load."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from queueing import progress, require
from queueing.departures.birth_death import MAX_CAPACITY, BirthDeath, solve
from queueing.errors import InputError
from queueing.numerics import magnitudes
from queueing.numerics.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Station:
    """Poisson arrivals at exponential servers, with room for `capacity` customers in all.

    Each waiting customer gives up at `abandonment_rate`. Only completed services are departures.
    """

    arrival_rate: float
    service_rate: float  # of each server
    capacity: int
    servers: int = 1
    abandonment_rate: float = 0.0

    def __post_init__(self) -> None:
        magnitudes.moderate("arrival_rate", self.arrival_rate)
        magnitudes.moderate("service_rate", self.service_rate)
        magnitudes.moderate_or_zero("abandonment_rate", self.abandonment_rate)
        capacity = require.whole("capacity", self.capacity, least=1)
        require.within_limit("places of capacity", capacity, MAX_CAPACITY, "Give less room.")
        if require.whole("servers", self.servers, least=1) > capacity:
            raise InputError(
                f"capacity is {capacity}, and it includes those in service: "
                f"make it at least the {self.servers} servers."
            )

    @property
    def load(self) -> float:
        """The arrival rate over the rate of all servers together."""
        return self.arrival_rate / (self.servers * self.service_rate)

    @property
    def dips_at_balance(self) -> bool:
        """Whether the least dispersion is known to lie at a load of exactly 1."""
        return self.servers == 1 and not self.abandonment_rate

    def at_load(self, load: float) -> "Station":
        """The same station with the arrival rate that gives this load."""
        rate = require.positive("load", load) * self.servers * self.service_rate
        return replace(self, arrival_rate=rate)

    def queue(self) -> BirthDeath:
        """The station as a birth-death chain."""
        present = np.arange(1, self.capacity + 1)
        serving = np.minimum(present, self.servers)
        completions = serving * self.service_rate
        return BirthDeath(
            np.full(len(present), self.arrival_rate),
            completions + (present - serving) * self.abandonment_rate,
            counted=completions,
        )


def dispersion_over_load(station: Station, loads: ArrayLike) -> Floats:
    """The dispersion of departures at each load, as the arrival rate alone changes."""
    wanted = np.asarray(loads, dtype=float).ravel()
    dispersions = np.empty(len(wanted))
    for place, load in enumerate(wanted):
        progress.report("Varying the load", place, len(wanted))
        dispersions[place] = solve(station.at_load(load).queue()).dispersion
    return dispersions


def loads_around_balance(station: Station, widest: float, count: int) -> Floats:
    """Loads from 1 / widest to widest, densest near 1, where the dip is 1 / capacity wide."""
    reach = np.arcsinh(np.log(widest) * station.capacity)
    return np.exp(np.sinh(np.linspace(-reach, reach, count)) / station.capacity)


def least_dispersion(station: Station) -> tuple[float, float]:
    """The load at which departures are most regular, to about six digits, and their dispersion."""
    if station.dips_at_balance:
        return 1.0, float(dispersion_over_load(station, 1.0)[0])
    loads = loads_around_balance(station, widest=100.0, count=25)
    while True:
        dispersions = dispersion_over_load(station, loads)
        best = int(dispersions.argmin())
        low, high = loads[max(best - 1, 0)], loads[min(best + 1, len(loads) - 1)]
        if high - low < 1e-6 * high / station.capacity:
            return float(loads[best]), float(dispersions[best])
        loads = np.linspace(low, high, 7)
