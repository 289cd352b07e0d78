"""A network laid out as the kernel's tables, empty and at time 0."""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from networks.model import policies
from networks.model.network import Network
from networks.model.parts import EXIT, Queue, Route, Routes, Source
from networks.simulation import state as tables
from networks.simulation.percentiles import DelayBins
from networks.simulation.state import NONE, Records, State
from networks.simulation.streams import Streams
from queueing import InputError, require
from queueing.numerics.arrays import Floats

MAX_QUEUES = 25_000
MAX_SERVERS = 2_000_000
MAX_TIME_RATIO = 1e100

_LONGEST_TIME = 5e300
_UNSET = ("head", "first_speed", "holder", "taker")
_LENGTH_ENTRIES = 2**20
_FEWEST_LENGTHS, _MOST_LENGTHS = 2**6, 2**14
_LOG_SIZE = 2**15
# The clock restarts after this many of the shortest mean time, which then keeps 7 digits.
_HORIZON = 2.0**28


@dataclass(frozen=True)
class FlatNetwork:
    state: State  # as yet without customer records
    streams: Streams
    sums: Floats  # the state's totals, tallies and delays, end to end
    bins: DelayBins
    unit: float  # of the kernel's time: a power of two, so that converting loses nothing


def lay_out(network: Network, seed: int) -> FlatNetwork:
    """Fails past the limits on queues and servers, or if time scales lie too far apart."""
    rows = len(network.queue_names)
    require.within_limit("queues to simulate", rows, MAX_QUEUES, "Simulate a part at a time.")
    servers = sum(queue.servers for queue in network.queues)
    remedy = "A pure delay is cheaper as a `delay` on a route."
    require.within_limit("servers to simulate", servers, MAX_SERVERS, remedy)

    builder = _Builder(network, seed)
    queues = _records(builder.queues, tables.QUEUE, unset=_UNSET)
    timers = _timers(queues, len(builder.sources))
    leaves = 1 << (len(timers) - 1).bit_length()
    builder.streams.allocate()
    bins = DelayBins.around(min(builder.stays), max(builder.stays))

    clock = np.zeros(1, tables.CLOCK)
    clock["horizon"] = _HORIZON * min(builder.stays + builder.gaps)
    clock["trace_length"] = max(builder.trace_lengths, default=math.inf)
    clock["spare"], clock["first_source"] = NONE, len(timers) - len(builder.sources)
    clock["bin_shift"], clock["bin_offset"] = bins.shift, bins.offset

    first_bin = tables.TOTALS + (rows + 1) * tables.TALLIES
    sums = np.zeros(first_bin + bins.count)
    lengths = min(max(_LENGTH_ENTRIES // rows, _FEWEST_LENGTHS), _MOST_LENGTHS)
    state = State(
        clock=clock,
        queues=queues,
        routes=np.array(builder.routes, tables.ROUTE),
        speeds=np.array(builder.speeds, dtype=float),
        sources=_records(builder.sources, tables.SOURCE),
        timers=timers,
        due=np.full(2 * leaves, np.inf).view(np.int64),
        winner=np.arange(-leaves, leaves),
        customers=np.zeros(0, tables.CUSTOMER),
        streams=builder.streams.table,
        numbers=builder.streams.numbers,
        totals=sums[: tables.TOTALS],
        tallies=sums[tables.TOTALS : first_bin].reshape(rows + 1, tables.TALLIES),
        delays=sums[first_bin:],
        lengths=np.zeros((lengths, rows + 1)),
        log=np.zeros(_LOG_SIZE, tables.DEPARTURE),
    )
    return FlatNetwork(state, builder.streams, sums, bins, builder.unit)


class _Builder:
    """Collects the rows of the tables: the network's queues in order, then the lines of transit."""

    def __init__(self, network: Network, seed: int) -> None:
        self.unit = math.ldexp(1.0, min(-math.frexp(network.arrival_rate)[1], 1023))
        self.streams = Streams(seed)
        self.queues: list[dict[str, float]] = []
        self.routes: list[tuple[float, int]] = []
        self.speeds: list[float] = []
        self.stays: list[float] = []  # every mean service and transit
        self.gaps: list[float] = []
        self.trace_lengths: list[float] = []
        self._transit_row = len(network.queue_names)
        self._entrances = [0, *accumulate(len(node.outlets) for node in network.nodes)]

        self.sources = [
            self._source(source, network.nodes[source.node].name) for source in network.sources
        ]
        for node in network.nodes:
            rows = [self._queue(queue, node.name) for queue in node.queues]
            rows[0] |= self._dispatcher(node.policy, rows) if node.is_fork else {}
            self.queues += rows
        outlets = [(node.name, routes) for node in network.nodes for routes in node.outlets]
        for row, (name, routes) in enumerate(outlets):
            self.queues[row] |= {"row": row, **self._routing(routes, name)}

    def _scaled(self, time: float, name: str) -> float:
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
        return scaled

    def _stay(self, time: float, name: str) -> float:
        self.stays.append(self._scaled(time, name))
        return self.stays[-1]

    def _source(self, source: Source, name: str) -> dict[str, float]:
        self.gaps.append(self._scaled(1 / source.rate, name))
        row: dict[str, float] = {"target": self._entrances[source.node]}
        if source.times is None:
            return row | {"stream": self.streams.for_gaps(source.gaps), "mean_gap": self.gaps[-1]}
        times = source.times / self.unit
        self.trace_lengths.append(times[-1])
        return row | {"stream": self.streams.for_trace(times), "mean_gap": 1.0, "traced": True}

    def _queue(self, queue: Queue, name: str) -> dict[str, float]:
        means = [self._stay(1 / rate, name) for rate in queue.service_rates]
        stream = self.streams.for_services(queue.service)
        row = {"servers": queue.servers, "stream": stream, "mean_work": means[0]}
        if len(means) > 1:
            row["first_speed"] = len(self.speeds)
            self.speeds += [means[0] / mean for mean in means]
            row["last_speed"] = len(self.speeds) - 1
        return row

    def _dispatcher(
        self, policy: policies.Policy, rows: list[dict[str, float]]
    ) -> dict[str, float]:
        """What a node's first queue holds of its policy."""
        match policy:
            case policies.Shorter(bias):
                return {"policy": tables.SHORTER, "setting": bias}
            case policies.Chance(shares):
                return {"policy": tables.RANDOM, "setting": shares[0]}
            case policies.InTurn(turns):
                return {"policy": tables.IN_TURN, "turns": turns[0], "cycle": sum(turns)}
            case policies.LeastWork((first, second)):
                setting = (first - second) * rows[1]["mean_work"]
                return {"policy": tables.LEAST_WORK, "setting": setting}
            case policies.SharedLine(bias):
                taker, holder = len(self.queues), len(self.queues) + 1
                if bias <= -1:
                    taker, holder, bias = holder, taker, -1 - bias
                shared = {
                    "policy": tables.SHARED,
                    "setting": bias,
                    "taker": taker,
                    "holder": holder,
                }
                rows[1] |= shared
                return shared
        raise NotImplementedError(policy)

    def _routing(self, routes: Routes, name: str) -> dict[str, float]:
        targets = [self._target(route, name) for route in routes]
        first = len(self.routes)
        self.routes += zip(accumulate(route.probability for route in routes), targets, strict=True)
        return {"first_route": first, "last_route": len(self.routes) - 1}

    def _target(self, route: Route, name: str) -> int:
        if not route.delay:
            return EXIT if route.target == EXIT else self._entrances[route.target]
        line = {"servers": 1, "transit": self._stay(route.delay, name), "row": self._transit_row}
        self.queues.append(line | self._routing((Route(route.target),), name))
        return len(self.queues) - 1


def _records(
    rows: list[dict[str, float]], kind: np.dtype[Any], unset: tuple[str, ...] = ()
) -> Records:
    records = np.zeros(len(rows), kind)
    for field in kind.names or ():
        records[field] = [row.get(field, NONE if field in unset else 0) for row in rows]
    return records


def _timers(queues: Records, sources: int) -> Records:
    """A timer for each server, all idle, and then one for each source."""
    ends = np.cumsum(queues["servers"])
    queues["first_timer"] = queues["idle_timer"] = ends - queues["servers"]
    timers = np.zeros(ends[-1] + sources, tables.TIMER)
    owners = np.repeat(np.arange(len(queues)), queues["servers"])
    timers["owner"] = np.concatenate([owners, np.arange(sources)])
    timers["next_idle"] = np.arange(len(timers)) + 1
    timers["next_idle"][ends - 1] = NONE
    return timers
