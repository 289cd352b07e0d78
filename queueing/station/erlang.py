"""Erlang's delay formula for M/M/c, and the fewest servers that meet a service level by it."""

import math

from scipy.special import gammaln, pdtr

from queueing import require
from queueing.station.exponential import MAX_SERVERS


def wait_probability(load: float, servers: int) -> float:
    """Erlang C: the share of arrivals that wait, at an offered `load` in erlangs."""
    if load >= servers:
        return 1.0
    if load == 0:
        return 0.0
    lost = math.exp(servers * math.log(load) - load - gammaln(servers + 1)) / pdtr(servers, load)
    return float(lost / (1 - load / servers * (1 - lost)))


def service_level(load: float, servers: int, within: float) -> float:
    """The share that waits at most `within`, which is counted in mean service times."""
    return 1 - wait_probability(load, servers) * math.exp(-max(servers - load, 0) * within)


def least_servers(load: float, within: float, level: float) -> int:
    """The fewest servers whose `service_level` reaches `level`; none where there is no load."""
    require.within_limit("erlangs of load", load, MAX_SERVERS, "Check the units of the work.")
    if load == 0:
        return 0
    servers = math.floor(load) + 1
    while service_level(load, servers, within) < level:
        servers += 1
    return servers
