"""The fewest servers that meet a station's targets."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from networks.methods.solution import Solution
from networks.model.network import Network
from queueing import InputError, QueueoptError, UnstableError
from queueing.numerics.bisection import first_false
from queueing.station.exponential import MAX_SERVERS
from queueopt.digits import dimension_of, number
from queueopt.models.network.solve import solution_of
from queueopt.models.station import Instance
from queueopt.models.station.as_network import NAME, network_instance


@dataclass(frozen=True)
class Sized:
    servers: int
    check: str  # why one less will not do
    # The target's measures at the sizes near it; none where the station is overloaded.
    neighbours: Callable[[], list[dict[str, Any]]]


@dataclass(frozen=True)
class _Judged:
    """One measure of the target."""

    key: str
    value: float
    is_met: bool
    clause: str


def least_servers(instance: Instance) -> Sized:
    """The search starts at the offered load, and takes it that a further server never harms."""

    @cache
    def judged(servers: int) -> list[_Judged] | None:
        described = network_instance(instance, servers)
        try:
            return list(_judged(instance, solution_of(described, described.load().network)))
        except UnstableError:
            return None

    def failing(servers: int) -> str | None:
        """The first target that is not met, as a clause."""
        if (measures := judged(servers)) is None:
            return "the station is overloaded"
        return next((each.clause for each in measures if not each.is_met), None)

    def neighbours() -> list[dict[str, Any]]:
        rows = []
        for count in range(max(servers - 2, 1), min(servers + 2, most) + 1):
            with suppress(QueueoptError):  # the answer stands without it
                if measures := judged(count):
                    figures = {each.key: each.value for each in measures}
                    rows.append({"servers": count, **figures, "meets": not failing(count)})
        return rows

    load = offered_load(network_instance(instance, 1).load().network)
    ample = math.ceil(load + 40 * math.sqrt(load)) + 100
    most = min(instance.key("room") or ample, instance.population or ample, ample, MAX_SERVERS)
    first = min(math.floor(load) + 1, most)
    if failing(first):
        servers = first + first_false(lambda more: bool(failing(first + more)), most - first)
    else:
        servers = first + 1 - first_false(lambda less: not failing(first - less), first)
    if reason := failing(servers):
        remedy = "Raise room" if servers == instance.key("room") else "Serve faster"
        raise InputError(
            f"no number of servers meets the target: even with {servers:,}, {reason}. "
            f"{remedy}, or loosen the target."
        )
    if servers == 1:
        return Sized(1, "One server meets the target.", neighbours)
    return Sized(servers, f"With {servers - 1:,}, one less, {failing(servers - 1)}.", neighbours)


def offered_load(network: Network) -> float:
    """In erlangs, at the rate of a long line. For a population, as if nobody waited."""
    node = network.nodes[0]
    if population := network.classes[0].population:
        here, away = (1 / each.queues[0].service_rates[-1] for each in network.nodes)
        return population * here / (here + away)
    views = [(source.rate, node.seen_by(source.customer_class)) for source in network.sources]
    return math.fsum(rate / view.queues[0].service_rates[-1] for rate, view in views if view)


def _judged(instance: Instance, solution: Solution) -> Iterator[_Judged]:
    station = solution.queues[NAME]
    for name, measure, bound in instance.targets:
        own = station.classes[name] if name and station.classes else station
        words = f"the {measure.replace('_', ' ')}" + (f' of class "{name}"' if name else "")
        if (value := getattr(own, measure)) is None:
            raise InputError(
                f'method "{solution.method}", the best that fits, does not give {words}. Size for '
                "a mean_wait, or give a number of servers and use simulate."
            )
        yield _Judged(
            f"classes.{name}.{measure}" if name else measure,
            value,
            value >= bound if measure == "service_level" else value <= bound,
            f"{words} is {number(value, dimension_of(measure), about=not solution.exact)}",
        )
