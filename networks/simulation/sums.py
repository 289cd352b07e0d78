"""Where each of the kernel's sums lies in one vector, whose size does not grow with the run."""

import math
from dataclasses import dataclass

import numpy as np

from networks.model.network import Network
from networks.model.parts import Destination
from networks.simulation.kernel import state as at
from networks.simulation.kernel.state import NONE, Records
from networks.simulation.percentiles import DelayBins
from networks.simulation.timescale import Timescale
from queueing.numerics.arrays import Floats, Ints

MOST_CLASS_ROWS = 2_000  # queues times classes, for figures by class at each queue
MOST_CLASS_HISTOGRAMS = 16
MOST_WAIT_HISTOGRAMS = 64
_DELAY_BINS, _ALL_DELAY_BINS = 6144, 2**14
_WAIT_BINS, _ALL_WAIT_BINS = 2048, 2**14
_TICKS, _TIMELINE_ENTRIES = 48, 2**19


@dataclass(frozen=True)
class Block:
    """Rows of equal width."""

    start: int
    rows: int
    width: int

    @property
    def end(self) -> int:
        return self.start + self.rows * self.width

    def at(self, rows: Ints) -> Ints:
        return self.start + self.width * rows

    def of(self, sums: Floats) -> Floats:
        """With the vector's last axis opened into rows and columns."""
        return sums[..., self.start : self.end].reshape(*sums.shape[:-1], self.rows, self.width)


class Sums:
    """Lays the sums out, and tells the tables' records where theirs are.

    The last row of `queues`, and of `visits`, takes all the ways. The others of `visits` are those
    of `pairs`: a queue with a class, or with NONE for all classes.
    """

    def __init__(self, network: Network, tables: dict[str, Records], scale: Timescale) -> None:
        queues, visits, classes = (tables[name] for name in ("queues", "visits", "classes"))
        count, is_real = len(network.queues), queues["is_way"][visits["queue"]] == 0
        is_asked = len(classes) > 1 and not isinstance(network.classes[0], Destination)
        self.by_class = is_asked and int(is_real.sum()) <= MOST_CLASS_ROWS
        self.pairs = [(queue, NONE) for queue in range(count)]
        rows = np.minimum(visits["queue"], count)
        if self.by_class:
            self.pairs = sorted(visits[["queue", "customer_class"]][is_real].tolist())
            places = {pair: row for row, pair in enumerate(self.pairs)}
            keys = zip(visits[["queue", "customer_class"]].tolist(), is_real, strict=True)
            rows = np.array([places[pair] if real else len(places) for pair, real in keys])
            queues["by_class"][:count] = queues["special"][:count] = True

        is_plain = not queues["special"].any()
        self.classes = Block(at.TOTALS, len(classes), at.OF_CLASS)
        self.queues = Block(
            self.classes.end, count + 1, at.OF_PLAIN_QUEUE if is_plain else at.OF_QUEUE
        )
        self.visits = Block(
            self.queues.end, len(self.pairs) + 1, at.OF_PLAIN_VISIT if is_plain else at.OF_VISIT
        )

        ends = min(scale.stays), max(scale.stays)
        histograms = len(classes) if len(classes) <= MOST_CLASS_HISTOGRAMS else 1
        self.delay_bins = DelayBins.around(*ends, min(_DELAY_BINS, _ALL_DELAY_BINS // histograms))
        self.delays = Block(self.visits.end, histograms, self.delay_bins.count)
        histograms = len(self.pairs) if len(self.pairs) <= MOST_WAIT_HISTOGRAMS else 0
        self.wait_bins = DelayBins.around(
            *ends, min(_WAIT_BINS, _ALL_WAIT_BINS // max(histograms, 1)), zero=True
        )
        self.waits = Block(self.delays.end, histograms, self.wait_bins.count)
        self.times = _ticks(network, _TIMELINE_ENTRIES // (self.visits.end + count + 1))
        self.timeline = Block(self.waits.end, len(self.times), self.visits.end + count + 1)

        queues["length_row"] = np.minimum(queues["index"], count)
        queues["row"] = self.queues.at(queues["length_row"])
        visits["row"] = self.visits.at(rows)
        visits["bins"] = np.where(rows < histograms, self.waits.at(rows), NONE)
        classes["row"] = self.classes.at(np.arange(len(classes)))
        classes["bins"] = self.delays.at(np.arange(len(classes)) % self.delays.rows)


def _ticks(network: Network, most: int) -> Floats:
    """The times of the timeline, up to the horizon. They keep step with a schedule's periods."""
    if network.horizon is None:
        return np.empty(0)
    schedules = [each.schedule for each in network.sources if each.schedule]
    schedules += [each.schedule for each in network.queues if each.schedule]
    period = min([network.horizon, *(each.period for each in schedules)])
    periods = network.horizon / period
    wanted = max(min(most // 2, _TICKS), 1)
    if periods <= wanted:
        gap = period / (wanted // periods)
    else:
        gap = period * math.ceil(periods / max(min(most, 8 * _TICKS), 1))
    inner = np.arange(1, math.ceil(network.horizon / gap - 1e-9)) * gap
    return np.append(inner, network.horizon)
