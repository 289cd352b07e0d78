"""From the kernel's sums to estimates, in the user's unit of time."""

from typing import NamedTuple

import numpy as np

from networks.model.network import Network
from networks.simulation import percentiles
from networks.simulation.flattening import FlatNetwork
from networks.simulation.results import SimulatedQueue
from networks.simulation.state import AREA, BUSY, DELAY, ELAPSED, LEFT, SERVED, TALLIES, TOTALS
from queueing.estimates import Batches, Estimate
from queueing.numerics.arrays import Floats

_LITTLE_TOLERANCE = 1e-3


class LateState(NamedTuple):
    """One queue over the second half of a run."""

    utilisation: float
    mean_waiting: float
    served: float


class Measures:
    """The estimates of one run, each worked out when it is asked for."""

    def __init__(self, network: Network, layout: FlatNetwork, batches: Batches) -> None:
        self.batches = batches
        self._network, self._unit, self._bins = network, layout.unit, layout.bins
        self._totals = batches.of(lambda cells: cells[:, :TOTALS])
        self._delays = batches.of(lambda cells: cells[:, -layout.bins.count :])
        self._tallies = batches.cells[:, TOTALS : -layout.bins.count]
        self._servers = np.array([queue.servers for queue in network.queues])

    def mean_delay(self) -> Estimate:
        return self._totals.ratio(DELAY, LEFT).scaled(self._unit)

    def throughput(self) -> Estimate:
        return self._totals.ratio(LEFT, ELAPSED).scaled(1 / self._unit)

    def populations(self) -> list[Estimate]:
        """The mean numbers in the whole network, in its queues, and in transit."""
        queued, moving = self._by_queue(AREA).sum(axis=1), self._tallies[:, AREA - TALLIES]
        return self._per_time(np.transpose([queued + moving, queued, moving]))

    def obeys_little(self) -> bool:
        """Whether the time spent in the network is, near enough, that of the customers who left.

        If not, slow customers are still inside, and the delays of the others mislead.
        """
        delay, totals = self._totals.ratio(DELAY, LEFT), self._totals.totals
        spent = self._tallies[:, AREA::TALLIES].sum()
        allowed = max(delay.half_width, _LITTLE_TOLERANCE * delay.value) * totals[LEFT]
        return bool(abs(spent - totals[DELAY]) <= allowed)

    def mean_numbers(self) -> list[Estimate]:
        return self._per_time(self._by_queue(AREA))

    def delay_percentile(self, percent: float) -> Estimate:
        return percentiles.percentile(self._delays, self._bins.edges, percent).scaled(self._unit)

    def delay_survival(self) -> tuple[Floats, Floats]:
        times, shares = percentiles.survival(self._delays.totals, self._bins.edges)
        return times * self._unit, shares

    def queues(self, time_at_length: Floats) -> dict[str, SimulatedQueue]:
        area, busy, served = (self._by_queue(tally) for tally in (AREA, BUSY, SERVED))
        columns = zip(
            self.mean_numbers(),
            self._per_time(area - busy),
            [flow.scaled(1 / self._unit) for flow in self._per_time(served)],
            self._per_time(busy / self._servers),
            self._ratios(served, self._node_totals(served)),
            [np.trim_zeros(times, "b") / times.sum() for times in time_at_length.T[:-1]],
            strict=True,
        )
        queues = (SimulatedQueue(*column) for column in columns)
        return dict(zip(self._network.queue_names, queues, strict=True))

    def second_half(self) -> list[LateState]:
        half = len(self._tallies) // 2
        elapsed = self._totals.cells[half:, ELAPSED].sum()
        area, busy, served = (self._by_queue(tally)[half:].sum(0) for tally in (AREA, BUSY, SERVED))
        columns = busy / self._servers / elapsed, (area - busy) / elapsed, served
        return [LateState(*row) for row in np.transpose(columns).tolist()]

    def _by_queue(self, tally: int) -> Floats:
        return self._tallies[:, tally:-TALLIES:TALLIES]

    def _node_totals(self, by_queue: Floats) -> Floats:
        """Each queue's column replaced by the sum over its node."""
        sizes = np.array([len(node.outlets) for node in self._network.nodes])
        return np.repeat(np.add.reduceat(by_queue, np.cumsum(sizes) - sizes, axis=1), sizes, axis=1)

    def _per_time(self, cells: Floats) -> list[Estimate]:
        return self._ratios(cells, self._totals.cells[:, [ELAPSED]])

    def _ratios(self, above: Floats, below: Floats) -> list[Estimate]:
        count = above.shape[1]
        both = self.batches.of(lambda _: np.hstack([above, below]))
        return both.estimates(lambda sums: sums[:count] / sums[count:])
