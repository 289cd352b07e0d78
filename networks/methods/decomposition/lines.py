"""One queue alone, as an exponential queue whose waiting line is stretched.

In heavy traffic, variability only changes the scale of the waiting line. So a queue with general
times is solved as the exponential one in which each who waits stands for `stretch` customers. For
one server and Poisson arrivals that is the formula of Pollaczek and Khinchine.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc, gammainc

from networks.model.parts import UNLIMITED
from queueing import require
from queueing.chains import birth_death_law
from queueing.fork.solver import ForkSolution
from queueing.markov.occupancy import Occupancy
from queueing.numerics.arrays import Floats
from queueing.station import erlang, exponential

MAX_LENGTH = 4_000_000
_NEGLIGIBLE = 1e-17


@dataclass(frozen=True)
class Line:
    rates: tuple[float, ...]  # of each busy server, with 1, 2, ... present
    servers: int = 1
    room: int | None = None
    impatience: float = 0.0  # the rate at which each who waits gives up
    stretch: float = 1.0

    @property
    def capacity(self) -> float:
        return self.servers * self.rates[-1]

    @property
    def loses(self) -> bool:
        return self.room is not None or self.impatience > 0

    @property
    def places(self) -> float:
        """The room of the exponential queue. A fraction is the chance of getting the last place."""
        if self.room is None:
            return math.inf
        return min(self.servers, self.room) + max(self.room - self.servers, 0) / self.stretch

    def admitting(self, size: int) -> Floats:
        """With 0, 1, ... present, as are the next two: the chance that an arrival gets in."""
        return np.clip(self.places - np.arange(size), 0.0, 1.0)

    def serving(self, size: int) -> Floats:
        present = np.arange(size)
        return np.minimum(present, self.servers) * np.take(self.rates, present - 1, mode="clip")

    def leaving(self, size: int) -> Floats:
        waiting = np.maximum(np.arange(size) - self.servers, 0)
        return self.serving(size) + waiting * self.impatience * self.stretch


@dataclass(frozen=True, eq=False)
class Waiting:
    """What becomes of those who come to a queue. Waits are of those admitted."""

    line: Line
    law: Occupancy | None  # of the exponential queue; None for Erlang's, which is made on demand
    flow: float  # of those admitted
    wait: float
    probability: float | None  # of waiting; None where the links share their line
    lost: float = 0.0
    abandoned: float = 0.0
    served_wait: float | None = None  # of those who are served, if some are not
    slowing: float = 1.0  # the mean service time over that at the last of `rates`
    memoryless: bool = True  # if not, `law` is of the queue itself, whose service is general

    def occupancy(self) -> Occupancy:
        if self.law is not None:
            return self.law
        load = self.flow / self.line.rates[0]
        servers = min(self.line.servers, math.ceil(load + 12 * math.sqrt(load) + 40))
        return exponential.occupancy(self.flow, self.line.rates, servers=servers)

    def buffer(self, overflow: float) -> int:
        number, line = self.occupancy().buffer(overflow), self.line
        stretched = min(number, line.servers) + max(number - line.servers, 0) * line.stretch
        return min(math.ceil(stretched - 1e-9), line.room or UNLIMITED)

    def service_level(self, within: float) -> float | None:
        """The share that is served after at most this wait."""
        line, time = self.line, within / self.line.stretch
        if not self.probability:
            return None if self.probability is None else 1.0
        served = line.capacity * time
        size = line.servers + served + 12 * math.sqrt(served) + 40
        if self.law is None or not self.memoryless or len(line.rates) > 1 or size > MAX_LENGTH:
            return exponential_level(within, self.wait, self.probability)
        # As many find n present, on coming, as leave n behind.
        size = int(min(size, line.places + 2))
        found = (self.law.listed(size) * line.leaving(size))[line.servers + 1 :] / self.flow
        ahead = np.arange(1, len(found) + 1)
        if not (impatience := line.impatience * line.stretch):
            in_time = gammainc(ahead, served)
        else:
            pace = line.capacity / impatience
            in_time = (
                pace / (pace + ahead) * betainc(ahead, pace + 1, -math.expm1(-impatience * time))
            )
        return min(1 - self.probability + float(found @ in_time), 1.0)


def exponential_level(within: float, wait: float, probability: float) -> float:
    """The service level if those who wait do so for an exponential time, as in Erlang's queue."""
    return 1 - probability * math.exp(-within * probability / wait) if wait else 1.0


def alone(line: Line, rate: float) -> Waiting:
    """Under Poisson arrivals. A queue that loses nobody must be stable."""
    if rate == 0 or (line.servers == UNLIMITED and line.room is None and len(line.rates) == 1):
        return Waiting(line, None, rate, 0.0, 0.0)
    if line.loses or line.servers == UNLIMITED:
        return from_law(line, _cut_law(line, rate), rate)
    if len(line.rates) > 1:
        return from_law(line, exponential.occupancy(rate, line.rates, servers=line.servers), rate)
    load = rate / line.rates[0]
    chance = load if line.servers == 1 else erlang.wait_probability(load, line.servers)
    return Waiting(line, None, rate, line.stretch * chance / (line.capacity - rate), chance)


def from_law(line: Line, law: Occupancy, offered: float, lost: float | None = None) -> Waiting:
    """Of a queue that is `offered` this rate. Unless given, `lost` is that of Poisson arrivals."""
    if not offered > 0:
        return Waiting(line, None, 0.0, 0.0, 0.0)
    size = len(law.head) if not law.start.any() else max(line.servers, len(line.rates)) + 1
    listed, present = law.listed(size), np.arange(size)
    if lost is None:
        lost = float(listed @ (1 - line.admitting(size)))
    flow, serving = offered * (1 - lost), line.serving(size)
    busy = float(listed @ np.minimum(present, line.servers)) + line.servers * law.exceeds(size - 1)
    waiting = float(listed @ np.maximum(present - line.servers, 0))
    if law.start.any():
        waiting = max(law.mean - busy, 0.0)
    at_once = float((listed * serving)[: line.servers + 1].sum()) / flow
    wait = line.stretch * waiting / flow
    found = Waiting(line, law, flow, wait, min(max(1 - at_once, 0.0), 1.0), lost)
    if line.impatience:
        served = float(listed @ serving)
        # One who finds n waiting, and is served, has seen n + 1 leave at ever lower rates.
        ahead, leaving = present[line.servers + 1 :], line.leaving(size)[line.servers + 1 :]
        waited = line.stretch * line.capacity * listed[ahead] @ np.cumsum(1 / leaving) / served
        found = replace(
            found, abandoned=wait * line.impatience * (1 - lost), served_wait=float(waited)
        )
    if len(line.rates) > 1:
        served = offered * (1 - lost - found.abandoned)
        found = replace(found, slowing=busy / served * line.rates[-1])
    return found


def of_links(found: ForkSolution, rate: float, stretch: float = 1.0) -> list[Waiting]:
    """Of a fork that the exact solver has solved for this rate."""
    queues = []
    for own, share, law in zip(found.fork.service_rates, found.shares, found._laws, strict=True):
        line = Line((own,), stretch=stretch)
        # So faint a flow meets nobody, and its law has lost its digits.
        is_faint = rate * share < _NEGLIGIBLE**2 * line.capacity
        queue = Waiting(line, law, 0.0, 0.0, 0.0) if is_faint else from_law(line, law, rate * share)
        queues.append(replace(queue, probability=None) if found.fork.queues == "shared" else queue)
    return queues


def _cut_law(line: Line, rate: float) -> Occupancy:
    """Up to the room, or to where the rest no longer counts."""
    most = line.places + 1
    size = len(line.rates) + 64 + 2 * math.ceil(min(line.servers, rate / min(line.rates)))
    while True:
        size = math.ceil(min(size, most) - 1e-9)
        remedy = "Check the units of its patience, or give it less room."
        require.within_limit("customers in one queue", size, MAX_LENGTH, remedy)
        law = birth_death_law(rate * line.admitting(size - 1), line.leaving(size)[1:])
        if size >= most - 1e-9 or law[-1] < _NEGLIGIBLE:
            return Occupancy.finite(law)
        size *= 4
