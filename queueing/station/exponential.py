"""One station with Poisson arrivals and exponential service: M/M/c, and state-dependent rates."""

import numpy as np
from numpy.typing import ArrayLike

from queueing import require
from queueing.chains import birth_death_law
from queueing.errors import InputError, UnstableError
from queueing.markov.occupancy import Occupancy

MAX_SERVERS = 1_000_000
# Nearer to 1 than this, rounding in the rates decides whether a queue is stable at all.
MAX_LOAD = 1 - 1e-12


def occupancy(arrival_rate: float, service_rate: ArrayLike, *, servers: int = 1) -> Occupancy:
    """The law of the number present. Fails if the station is overloaded.

    `service_rate` is each busy server's rate: a number, or a table for 1, 2, ... customers present
    whose last entry repeats.
    """
    arrival_rate = require.non_negative("arrival_rate", arrival_rate)
    servers = require.whole("servers", servers, least=1)
    require.within_limit("servers", servers, MAX_SERVERS, "Treat the station as a pure delay.")
    table = [require.positive("service_rate", rate) for rate in np.ravel(service_rate).tolist()]
    if not table:
        raise InputError("service_rate is an empty list: give at least one rate.")
    capacity = servers * table[-1]
    load = arrival_rate / capacity
    if load > MAX_LOAD:
        raise UnstableError(
            f"the station is overloaded: it receives {arrival_rate:.6g} and serves {capacity:.6g}. "
            f"Raise service_rate above {arrival_rate / servers:.6g}."
        )
    size = max(servers, len(table))
    if size == 1 or arrival_rate == 0:
        return Occupancy.geometric_from(np.ones(1), load)
    present = np.arange(1, size + 1)
    deaths = np.minimum(present, servers) * np.array(table)[np.minimum(present, len(table)) - 1]
    return Occupancy.geometric_from(birth_death_law(np.full(size, arrival_rate), deaths), load)


def utilisation(law: Occupancy, *, servers: int = 1) -> float:
    """The mean share of its servers that a station with this law keeps busy."""
    size = len(law.head)
    busy = law.head @ np.minimum(np.arange(size), servers)
    # The head reaches the number of servers, but for a single server and for an empty station.
    return float(busy / servers + law.exceeds(max(size, servers) - 1))
