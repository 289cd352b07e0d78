"""A network laid out as the kernel's tables, empty and at time 0."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from networks.model import features
from networks.model.network import Network
from networks.model.parts import Source
from networks.simulation.kernel import state as at
from networks.simulation.kernel.parts import ADDRESSES
from networks.simulation.kernel.pointers import State
from networks.simulation.kernel.state import NONE, REST, TABLES, Records
from networks.simulation.streams import Streams
from networks.simulation.sums import Sums
from networks.simulation.timescale import Timescale
from networks.simulation.wiring import Row, Wiring
from queueing import require
from queueing.schedules import Schedule

MAX_QUEUES = 25_000

_DEFAULTS = {
    **dict.fromkeys(("serving", "holder", "head", "tail", "patience_stream", "last_traced"), NONE),
    **dict.fromkeys(("overflow", "start"), REST),
}
_LENGTH_ENTRIES = 2**20
_FEWEST_LENGTHS, _MOST_LENGTHS = 2**6, 2**14
_TIMERS, _FEW_SERVERS = 2**16, 16  # a queue with more than its part of these keeps a heap
_LOG_SIZE = 2**15
# The clock restarts after this many of the shortest mean time, which then keeps 7 digits.
_RESTART = 2.0**28


@dataclass(frozen=True)
class FlatNetwork:
    state: State  # as yet without customer records
    streams: Streams
    sums: Sums
    unit: float  # of the kernel's time


def lay_out(network: Network, seed: int) -> FlatNetwork:
    """Fails past the limit on queues, or if time scales lie too far apart."""
    count = len(network.queues)
    require.within_limit("queues to simulate", count, MAX_QUEUES, "Simulate a part at a time.")
    scale, streams = Timescale(network), Streams(seed)
    wiring = Wiring(network, scale, streams)
    inflow = _Inflow(wiring)
    wiring.complete()
    scale.stays += [] if scale.stays else scale.spans

    rows: dict[str, list[Row]] = {
        "queues": wiring.queues,
        "visits": wiring.visits,
        "steps": wiring.steps,
        "options": wiring.options,
        "lines": [{}] * wiring.lines,
        "classes": inflow.classes,
        "sources": inflow.sources,
        "schedules": inflow.schedules,
    }
    tables = {name: _records(each, TABLES[name]) for name, each in rows.items()}
    queues = tables["queues"]
    queues["special"] |= queues["servers"] > max(_TIMERS // len(queues), _FEW_SERVERS)
    sums = Sums(network, tables, scale)
    tables["servers"] = _servers(queues, len(inflow.schedules))
    clock = _clock(network, tables, sums, scale)
    leaves = int(clock["leaves"][0])
    # One move may draw a whole sample, split into copies, or give back a place in every pool.
    most = max(
        [len(network.queues) if features.POOL in network.features else 0, *tables["steps"]["count"]]
    )
    clock["least_spares"], clock["log_room"] = most + 2, _LOG_SIZE
    streams.allocate(most)
    tables |= {
        "clock": clock,
        "parts": ADDRESSES,
        "traced": np.concatenate([np.zeros(0, at.TRACED), *inflow.traces]),
        "values": np.array(wiring.values),
        "due": np.full(2 * leaves, np.inf).view(np.int64),
        "winner": np.arange(-leaves, leaves, dtype=np.int64),
        "customers": np.zeros(0, at.CUSTOMER),
        "streams": streams.table,
        "numbers": streams.numbers,
        "sums": np.zeros(sums.timeline.end),
        "at_last_tick": np.zeros(sums.visits.end),
        "lengths": np.zeros((clock["longest"][0] + 1, count + 1)),
        "log": np.zeros(_LOG_SIZE + most + 4, at.LOGGED),
    }
    _gather_changing(tables)
    return FlatNetwork(State(tables), streams, sums, scale.unit)


class _Inflow:
    """The rows of the sources, the populations and the schedules."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring, network = wiring, wiring.network
        # The gaps take their streams first, so that these do not depend on the rest of the network.
        self._gaps = {
            s: wiring.streams.for_bursts(s.bursts) if s.bursts else wiring.streams.for_gaps(s.gaps)
            for s in network.sources
            if s.times is None
        }
        self.traces: list[Records] = []
        self.schedules: list[Row] = []
        self.sources: list[Row] = []
        for index, queue in enumerate(network.queues):
            if queue.schedule:
                self._schedule(queue.schedule, queue.name, list(queue.schedule.values), queue=index)
        self.classes: list[Row] = []
        for k, each in enumerate(network.classes):
            start = wiring.entrance((each.start, k)) if each.population else REST
            self.classes.append({"start": start})
            if each.population:
                self.sources.append(
                    {"stream": NONE, "target": start, "home": k, "unplaced": each.population}
                )
        for source in network.sources:
            self.sources.append(self._source(source, network.nodes[source.node].name))

    def _source(self, source: Source, name: str) -> Row:
        wiring, scale = self._wiring, self._wiring.scale
        mean_gap = scale.span(1 / source.rate, name)
        targets = {k: wiring.entrance((source.node, k)) for k in source.class_places}
        if source.times is not None:
            trace = np.zeros(len(source.times), at.TRACED)
            trace["time"], trace["work"] = (
                source.times / scale.unit,
                -1 if source.work is None else source.work,
            )
            trace["home"] = source.customer_class if source.classes is None else source.classes
            trace["target"] = np.array([*targets.values()])[
                np.searchsorted([*targets], trace["home"])
            ]
            first = sum(map(len, self.traces))
            self.traces.append(trace)
            return {"stream": NONE, "next_traced": first, "last_traced": first + len(trace) - 1}
        if schedule := source.schedule:
            gaps = [scale.span(1 / rate, name) if rate else math.inf for rate in schedule.values]
            self._schedule(schedule, name, gaps, queue=NONE, source=len(self.sources))
            mean_gap = math.inf
        stream, home = self._gaps[source], source.customer_class
        return {"stream": stream, "mean_gap": mean_gap, "target": targets[home], "home": home}

    def _schedule(self, schedule: Schedule, name: str, values: list[float], **owner: int) -> None:
        period, first = self._wiring.scale.span(schedule.period, name), len(self._wiring.values)
        self._wiring.values += values
        self.schedules.append(
            {
                "period": period,
                "first": first,
                "count": len(values),
                "repeats": schedule.repeat,
                **owner,
            }
        )


def _servers(queues: Records, first: int) -> Records:
    """A record for each timer up to the last server's, all idle. It tells each queue its own."""
    counts = np.where(queues["special"], 1, queues["servers"])
    ends = first + np.cumsum(counts)
    queues["timer"] = queues["idle"] = ends - counts
    servers = np.zeros(ends[-1], at.SERVER)
    servers["queue"][first:] = np.repeat(queues["index"], counts)
    servers["next_idle"] = np.arange(len(servers)) + 1
    servers["next_idle"][ends - 1] = NONE
    return servers


def _clock(network: Network, tables: dict[str, Records], sums: Sums, scale: Timescale) -> Records:
    sizes = {
        name: len(tables[name]) for name in ("queues", "visits", "classes", "sources", "schedules")
    }
    alarm_timer = len(tables["servers"])
    tick_timer = alarm_timer + sizes["sources"] + 1
    traces = [source.times[-1] for source in network.sources if source.times is not None]
    rows = len(network.queues) + 1
    clock = sizes | {
        "restart_at": _RESTART * min(scale.spans),
        "closes_at": max(traces) / scale.unit if traces and network.horizon is None else math.inf,
        "counts_inside": not features.are_classic(network.features),
        "is_finite": bool(traces) or network.horizon is not None,
        "may_deadlock": bool(network.features.keys() & {features.BLOCKING, features.POOL}),
        **dict.fromkeys(("spare", "agenda", "freed", "alarm"), NONE),
        "first_queue": sizes["schedules"],
        "alarm_timer": alarm_timer,
        "tick_timer": tick_timer,
        "leaves": 1 << (tick_timer if len(sums.times) else tick_timer - 1).bit_length(),
        "ticks": len(sums.times),
        "tallied": sums.visits.end,
        "timeline": sums.timeline.start,
        "longest": min(max(_LENGTH_ENTRIES // rows, _FEWEST_LENGTHS), _MOST_LENGTHS) - 1,
        "length_rows": rows,
    }
    for name, bins in (("delay", sums.delay_bins), ("wait", sums.wait_bins)):
        clock |= {
            f"{name}_shift": bins.shift,
            f"{name}_offset": bins.offset,
            f"{name}_bins": bins.count,
        }
    if len(sums.times):
        clock |= {"tick_gap": sums.times[0] / scale.unit, "horizon": sums.times[-1] / scale.unit}
    return _records([clock], at.CLOCK)


def _records(rows: list[Row], kind: np.dtype[Any]) -> Records:
    records, given = np.zeros(len(rows), kind), set().union(*rows)
    for name in kind.names or ():
        default = _DEFAULTS.get(name, 0)
        records[name] = [row.get(name, default) for row in rows] if name in given else default
    if "index" in (kind.names or ()):
        records["index"] = np.arange(len(rows))
    return records


def _gather_changing(tables: dict[str, Records]) -> None:
    """Move the tables that a replay changes into one block, so that one copy puts them back."""
    sizes = [-(-tables[name].nbytes // at.CACHE_LINE) * at.CACHE_LINE // 8 for name in at.CHANGING]
    words = at.aligned_zeros(sum(sizes), np.int64)
    for name, part in zip(at.CHANGING, np.split(words, np.cumsum(sizes)[:-1]), strict=True):
        moved = part.view(np.uint8)[: tables[name].nbytes].view(tables[name].dtype)
        moved[:] = tables[name]
        tables[name] = moved
    tables["clock"]["fresh_words"] = len(words)
    tables |= {"words": words, "fresh": words.copy()}
