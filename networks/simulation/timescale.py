"""The kernel's unit of time, and the range of the times that it must tell apart."""

import math

from networks.model.network import Network
from queueing import InputError

MAX_TIME_RATIO = 1e100
_LONGEST_TIME = 5e300


class Timescale:
    def __init__(self, network: Network) -> None:
        rates = (rate for queue in network.queues for rate in queue.service_rates)
        typical = network.arrival_rate or max(rates)
        # A power of two, so that converting loses nothing.
        self.unit = math.ldexp(1.0, min(-math.frexp(typical)[1], 1023))
        self.stays: list[float] = []  # every mean service and transit
        self.spans: list[float] = []  # and every other mean time

    def span(self, time: float, name: str) -> float:
        """A time at the node `name`, in the kernel's unit. Fails if it is out of all proportion."""
        if time > _LONGEST_TIME:
            raise InputError(
                f'node "{name}" has a mean time past {_LONGEST_TIME:g}, so a run\'s times would '
                "overflow. Use a longer unit of time."
            )
        scaled = time / self.unit
        if not 1 / MAX_TIME_RATIO < scaled < MAX_TIME_RATIO:
            raise InputError(
                f'node "{name}" has a time of {time:g}, over {MAX_TIME_RATIO:g} times longer or '
                "shorter than the gap between arrivals. Give all rates and times in one unit."
            )
        self.spans.append(scaled)
        return scaled

    def stay(self, time: float, name: str) -> float:
        self.stays.append(self.span(time, name))
        return self.stays[-1]
