"""One station whose number present is a birth-death chain: Erlang's A, B and C, and Engset's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from queueing import require
from queueing.chains import birth_death_law
from queueing.markov.occupancy import Occupancy
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.second_route import checked_gap
from queueing.station import erlang, exponential
from queueing.station.waits import NO_WAIT, Time, Wait, WaitInLine

MAX_LENGTH = 20_000_000
_NEGLIGIBLE = 1e-30
_GAP = 1e-7


@dataclass(frozen=True)
class Outcome:
    """What becomes of a station's customers: mean numbers, and rates."""

    flow: float  # of finished services
    busy: float  # servers
    waiting: float
    delayed: float | None  # the rate of those who are admitted and wait
    wait: Wait | None  # in order of arrival, where it has such a law
    check: tuple[str, float]  # a second route, and its relative distance
    lost: float = 0.0
    abandoning: float = 0.0
    waiting_in_vain: float = 0.0  # of those who wait, the ones who will give up
    occupancy: Occupancy | None = None
    sojourn: Time | None = None  # if the wait and the service do not give it

    def part(self, of_arrivals: float, of_work: float) -> "Outcome":
        """That of a class with these shares, where all classes wait alike."""
        rates = {key: getattr(self, key) for key in ("flow", "delayed", "lost", "abandoning")}
        numbers = {key: getattr(self, key) for key in ("busy", "waiting", "waiting_in_vain")}
        return replace(
            self,
            **{key: rate and rate * of_arrivals for key, rate in rates.items()},
            **{key: number * of_work for key, number in numbers.items()},
        )


def unbounded(arrival_rate: float, service_rates: Sequence[float], servers: int) -> Outcome:
    """M/M/c. `service_rates` are each busy server's, with 1, 2, ... present; the last repeats."""
    law = exponential.occupancy(arrival_rate, service_rates, servers=servers)
    head, ratio = np.arange(len(law.head)), law.ratio.item()
    tail, chance = law.start.item() / (1 - ratio), law.exceeds(servers - 1)
    waiting = float(law.head @ np.maximum(head - servers, 0))
    waiting += max(len(head) - servers, 0) * tail + min(tail, chance) * ratio / (1 - ratio)
    busy, wait = servers * exponential.utilisation(law, servers=servers), None
    if len(service_rates) == 1:
        wait = WaitInLine(np.array([chance]), servers * service_rates[0] - arrival_rate)
        formula = erlang.wait_probability(arrival_rate / service_rates[0], servers)
        check = _checked("Erlang's delay formula", chance, formula)
    else:
        served = (
            law.head @ _service(head, service_rates, servers) + tail * servers * service_rates[-1]
        )
        check = _checked("The rate of finished services", arrival_rate, float(served))
    return Outcome(arrival_rate, busy, waiting, arrival_rate * chance, wait, check, occupancy=law)


def bounded(
    arrival_rate: float,
    service_rates: Sequence[float],
    servers: int,
    *,
    room: int | None = None,
    giving_up: float = 0.0,
    population: int | None = None,
) -> Outcome:
    """A station that cannot be overloaded, or has servers enough.

    Each who waits gives up at the rate `giving_up`. With a `population`, `arrival_rate` is that of
    each member who is not here.
    """
    top, size = min(room or math.inf, population or math.inf), 64
    while True:
        present: Ints = np.arange(int(min(size, top)) + 1)
        arrivals = np.full(len(present), arrival_rate) * (population - present if population else 1)
        services, line = _service(present, service_rates, servers), np.maximum(present - servers, 0)
        deaths = services + giving_up * line
        law = birth_death_law(arrivals[:-1], deaths[1:])
        has_fallen = law[-1] < _NEGLIGIBLE and arrivals[-1] < deaths[-1]
        if size >= top or (has_fallen and size >= len(service_rates)):
            break
        require.within_limit("customers at once", size := 2 * size, MAX_LENGTH, "Give less room.")

    coming = law * arrivals
    lost = float(coming[-1]) if present[-1] == room else 0.0
    coming[-1] = 0.0
    admitted, flow, waiting = coming.sum(), float(law @ services), float(law @ line)
    wait = WaitInLine(coming[servers:] / admitted, servers * service_rates[0], giving_up)
    is_steady = len(service_rates) == 1 or not waiting
    if is_steady and waiting > _NEGLIGIBLE:
        check = _checked("The wait from each place in line", waiting, admitted * wait.mean)
    elif present[-1] == room:
        check = _checked("Erlang's recursion", law[-1], _share_full(arrivals[:-1], deaths[1:]))
    else:
        check = _checked("The rate of admissions", flow + giving_up * waiting, admitted)
    return Outcome(
        flow=flow,
        busy=float(law @ (present - line)),
        waiting=waiting,
        delayed=float(coming[servers:].sum()),
        wait=NO_WAIT if not waiting else wait if is_steady else None,
        check=check,
        lost=lost,
        abandoning=giving_up * waiting,
        waiting_in_vain=waiting - float(admitted) * wait.mean_if_served if giving_up else 0.0,
        occupancy=Occupancy.geometric_from(law, 0.0),
    )


def _service(present: Ints, rates: Sequence[float], servers: int) -> Floats:
    return np.minimum(present, servers) * np.array(rates)[np.clip(present, 1, len(rates)) - 1]


def _share_full(births: NDArray[Any], deaths: Floats) -> float:
    full = 1.0
    for birth, death in zip(births.tolist(), deaths.tolist(), strict=True):
        full = birth * full / (death + birth * full)
    return full


def _checked(route: str, first: float, second: float) -> tuple[str, float]:
    return route, checked_gap(f"{route} and the birth-death chain", first, second, _GAP)
