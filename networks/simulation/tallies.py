"""The kernel's sums by name, and each measure as a ratio of two of them."""

import math
from typing import NamedTuple

import numpy as np

from networks.model import features
from networks.model.network import Network
from networks.model.parts import UNLIMITED
from networks.simulation.flattening import FlatNetwork
from networks.simulation.kernel import state as at
from queueing.numerics.arrays import Floats


class Ratio(NamedTuple):
    """Sums by cell (first axis) and by row (last axis)."""

    above: Floats
    below: Floats
    unit: float = 1.0
    counts_events: bool = False


class Tallies:
    """The sums of any stretches of a run, by name."""

    def __init__(self, network: Network, layout: FlatNetwork, cells: Floats) -> None:
        self._network, self._unit, sums = network, layout.unit, layout.sums
        self.elapsed = cells[..., [at.ELAPSED]]
        self.classes = sums.classes.of(cells)
        self.on_ways = sums.queues.of(cells)[..., -1:, at.AREA]
        self.over_time = sums.queues.of(cells)[..., :-1, :]
        if not layout.state.clock[0]["counts_inside"]:
            self.classes = self.classes.copy()
            self.classes[..., 0, at.INSIDE] = sums.queues.of(cells)[..., at.AREA].sum(axis=-1)
        self.of_pairs = self.of_queues = sums.visits.of(cells)[..., :-1, :]
        self.owners = np.array([queue for queue, _ in sums.pairs], dtype=np.intp)
        if sums.by_class:
            self.of_queues = self.summed(self.of_pairs)
        self.is_plain = sums.visits.width == at.OF_PLAIN_VISIT
        servers = [
            math.inf if each.servers == UNLIMITED else each.servers for each in network.queues
        ]
        self.capacity = self.elapsed * np.minimum(servers, 1e300 / UNLIMITED)
        self._is_limited = np.isfinite(servers)
        if features.SERVER_SCHEDULE in network.features:
            is_scheduled = [bool(each.schedule) for each in network.queues]
            self.capacity = np.where(is_scheduled, self.over_time[..., at.CAPACITY], self.capacity)

    def summed(self, of_pairs: Floats) -> Floats:
        """Rows by queue and class, added up for each queue."""
        total = np.zeros((*of_pairs.shape[:-2], len(self._network.queues), of_pairs.shape[-1]))
        for pair, queue in enumerate(self.owners.tolist()):
            total[..., queue, :] += of_pairs[..., pair, :]
        return total

    @property
    def waiting(self) -> Floats:
        held = 0.0 if self.is_plain else self.over_time[..., at.HELD]
        return self.over_time[..., at.AREA] - self.over_time[..., at.BUSY] - held

    def end_to_end(self, by_class: bool) -> dict[str, Ratio]:
        sums = self.classes if by_class else self.classes.sum(axis=-2, keepdims=True)
        is_open = np.array([not each.population for each in self._network.classes])[:, None]
        # A closed customer who fails still comes round to its start.
        failed = (self.classes * is_open)[..., at.ALL_LOST : at.ALL_GAVE_UP + 1].sum(axis=-1)
        ended = sums[..., at.FINISHED] + (
            failed if by_class else failed.sum(axis=-1, keepdims=True)
        )
        return {
            "throughput": Ratio(sums[..., at.FINISHED], self.elapsed, 1 / self._unit),
            "mean_in_system": Ratio(sums[..., at.INSIDE], self.elapsed),
            "mean_delay": Ratio(sums[..., at.DELAY], sums[..., at.FINISHED], self._unit),
            "lost_share": Ratio(sums[..., at.ALL_LOST], ended, counts_events=True),
            "abandoned_share": Ratio(sums[..., at.ALL_GAVE_UP], ended, counts_events=True),
        }

    def at_queues(self) -> dict[str, Ratio]:
        sizes = np.array([len(node.queues) for node in self._network.nodes if node.queues])
        served = self.of_queues[..., at.SERVED]
        of_node = np.repeat(
            np.add.reduceat(served, np.cumsum(sizes) - sizes, axis=-1), sizes, axis=-1
        )
        ratios = self._of_stays(self.of_queues) | {
            "mean_number": Ratio(self.over_time[..., at.AREA], self.elapsed),
            "mean_waiting": Ratio(self.waiting, self.elapsed),
            "utilisation": Ratio(self.over_time[..., at.BUSY] * self._is_limited, self.capacity),
            "share": Ratio(served, of_node),
        }
        if features.BLOCKING in self._network.features:
            ratios["blocked_share"] = Ratio(
                self.over_time[..., at.HELD] * self._is_limited, self.capacity
            )
        return ratios

    def at_pairs(self) -> dict[str, Ratio]:
        sums, owners = self.of_pairs, self.owners
        return self._of_stays(sums) | {
            "mean_number": Ratio(sums[..., at.PRESENT], self.elapsed),
            "mean_waiting": Ratio(sums[..., at.WAITED], self.elapsed),
            "utilisation": Ratio(
                sums[..., at.WORKED] * self._is_limited[owners], self.capacity[..., owners]
            ),
            "share": Ratio(sums[..., at.SERVED], self.of_queues[..., owners, at.SERVED]),
        }

    def _of_stays(self, sums: Floats) -> dict[str, Ratio]:
        ended = sums[..., at.SERVED] + (0.0 if self.is_plain else sums[..., at.GAVE_UP])
        ratios = {
            "flow": Ratio(sums[..., at.SERVED], self.elapsed, 1 / self._unit),
            "mean_wait": Ratio(sums[..., at.WAITED], ended, self._unit),
            "mean_sojourn": Ratio(sums[..., at.SOJOURN], ended, self._unit),
            "wait_probability": Ratio(sums[..., at.DELAYED], ended),
        }
        if not self.is_plain:
            ratios["service_level"] = Ratio(sums[..., at.WITHIN], ended)
            ratios["lost_share"] = Ratio(
                sums[..., at.LOST], sums[..., at.OFFERED], counts_events=True
            )
            ratios["abandoned_share"] = Ratio(
                sums[..., at.GAVE_UP], sums[..., at.OFFERED], counts_events=True
            )
        return ratios
