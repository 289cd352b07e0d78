"""From the kernel's sums to estimates, in the user's unit of time."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from networks.model import features
from networks.model.network import Network
from networks.model.parts import Queue
from networks.simulation import percentiles
from networks.simulation.flattening import FlatNetwork
from networks.simulation.kernel import state as at
from networks.simulation.results import SimulatedClass, SimulatedQueue, Timeline
from networks.simulation.tallies import Ratio, Tallies
from queueing.estimates import Batches, Estimate
from queueing.numerics.arrays import Floats

_LITTLE_TOLERANCE = 1e-3
_ROUNDING = 1e-8
_FEWEST_EVENTS = 20  # for the interval of a rare event's share to be trusted
_ON_TIMELINE = (
    "utilisation",
    "flow",
    "mean_wait",
    "service_level",
    "lost_share",
    "abandoned_share",
)


class Measures:
    """The estimates of one run, each worked out when it is asked for."""

    def __init__(self, network: Network, layout: FlatNetwork, batches: Batches) -> None:
        self.batches, self._network, self._layout = batches, network, layout
        self.tallies = Tallies(network, layout, batches.cells)

    @cached_property
    def overall(self) -> dict[str, Any]:
        tallies = self.tallies
        ratios = tallies.end_to_end(by_class=False) | {
            "in_queues": Ratio(
                tallies.over_time[..., at.AREA].sum(axis=-1, keepdims=True), tallies.elapsed
            ),
            "in_transit": Ratio(tallies.on_ways, tallies.elapsed),
        }
        return {
            key: self._if_it_applies(key, self._estimates(ratio)[0])
            for key, ratio in ratios.items()
        }

    def obeys_little(self) -> bool:
        """Whether the time spent in the network is, near enough, that of the customers who left.

        If not, slow customers are still inside, and the delays of the others mislead.
        """
        totals, delay = self.tallies.classes.sum(axis=(0, 1)), self.overall["mean_delay"]
        allowed = max(delay.half_width, _LITTLE_TOLERANCE * delay.value) / self._layout.unit
        gap = abs(totals[at.INSIDE] - totals[at.DELAY] - totals[at.TIME_IN_VAIN])
        return bool(
            gap <= allowed * totals[at.FINISHED] + _LITTLE_TOLERANCE * totals[at.TIME_IN_VAIN]
        )

    def mean_numbers(self) -> list[Estimate]:
        return self._estimates(Ratio(self.tallies.over_time[..., at.AREA], self.tallies.elapsed))

    def delay_percentiles(
        self, percents: Sequence[float], k: int | None = None
    ) -> dict[float, Estimate]:
        sums = self._layout.sums
        counts = sums.delays.of(self.batches.cells)
        if k is not None and sums.delays.rows < len(self._network.classes):
            return {}
        return self._percentiles(
            counts.sum(axis=1) if k is None else counts[:, k], sums.delay_bins, percents
        )

    def delay_survival(self) -> tuple[Floats, Floats]:
        sums = self._layout.sums
        times, shares = percentiles.survival(
            sums.delays.of(self.batches.totals).sum(axis=0), sums.delay_bins.edges
        )
        return times * self._layout.unit, shares

    def classes(self, percents: Sequence[float]) -> dict[str, SimulatedClass]:
        network = self._network
        entering = {k for source in network.sources for k in source.class_places}
        columns = {
            key: self._estimates(ratio)
            for key, ratio in self.tallies.end_to_end(by_class=True).items()
        }
        return {
            each.name: SimulatedClass(
                delay_percentiles=self.delay_percentiles(percents, k),
                **{key: self._if_it_applies(key, column[k]) for key, column in columns.items()},
            )
            for k, each in enumerate(network.classes)
            if each.population or k in entering
        }

    def queues(
        self, time_at_length: Floats, percents: Sequence[float]
    ) -> dict[str, SimulatedQueue]:
        network, sums = self._network, self._layout.sums
        waits = sums.waits.of(self.batches.cells) if sums.waits.rows else None
        seen = [
            [view.queues[link] for view in node.views]
            for node in network.nodes
            for link in range(len(node.queues))
        ]

        def described(
            columns: dict[str, list[Estimate]], row: int, views: list[Queue], counts: Floats | None
        ) -> dict[str, Any]:
            found = {
                key: columns[key][row] if applies and key in columns else None
                for key, applies in _optional(views).items()
            }
            ranked = (
                {}
                if counts is None
                else self._percentiles(counts[:, row], sums.wait_bins, percents)
            )
            return (
                {key: column[row] for key, column in columns.items()}
                | found
                | {"wait_percentiles": ranked}
            )

        by_class: list[dict[str, SimulatedQueue]] = [{} for _ in seen]
        if sums.by_class:
            columns = {
                key: self._estimates(ratio) for key, ratio in self.tallies.at_pairs().items()
            }
            owners = [(node, link) for node in network.nodes for link in range(len(node.queues))]
            for row, (queue, k) in enumerate(sums.pairs):
                node, link = owners[queue]
                own = described(columns, row, [(node.seen_by(k) or node).queues[link]], waits)
                by_class[queue][network.classes[k].name] = SimulatedQueue(
                    lengths=np.empty(0), classes={}, **own
                )
            waits = None if waits is None else self.tallies.summed(waits)
        columns = {key: self._estimates(ratio) for key, ratio in self.tallies.at_queues().items()}
        shares = time_at_length / time_at_length.sum(axis=0).clip(min=math.ulp(0))
        longest = len(shares) - (shares[::-1] > 0).argmax(axis=0)
        return {
            views[0].name: SimulatedQueue(
                lengths=shares[: longest[row], row].copy(),
                classes=by_class[row],
                **described(columns, row, views, waits),
            )
            for row, views in enumerate(seen)
        }

    def timeline(self, queues: dict[str, SimulatedQueue], replays: int) -> Timeline | None:
        sums = self._layout.sums
        if not sums.timeline.rows:
            return None
        cells = sums.timeline.of(self.batches.cells)
        tallies = Tallies(self._network, self._layout, cells)
        runs = np.full((len(cells), 1, 1), replays / len(cells))
        *numbers, inside = self._series(Ratio(cells[..., sums.visits.end :], runs))
        ratios = tallies.end_to_end(by_class=False)
        overall = {
            key: self._series(ratio)[0] for key, ratio in ratios.items() if self.overall[key]
        }
        series = {
            key: self._series(ratio)
            for key, ratio in tallies.at_queues().items()
            if key in _ON_TIMELINE
        }
        by_queue = {
            name: {"mean_number": numbers[row]}
            | {key: series[key][row] for key in series if getattr(queue, key)}
            for row, (name, queue) in enumerate(queues.items())
        }
        return Timeline(sums.times.tolist(), overall | {"mean_in_system": inside}, by_queue)

    def _series(self, ratio: Ratio) -> list[list[Estimate]]:
        """By row, and then by tick."""
        rows = ratio.above.shape[-1]
        flat = self._estimates(ratio)
        return [flat[row::rows] for row in range(rows)]

    def _if_it_applies(self, key: str, estimate: Estimate) -> Any:
        needs = {"lost_share": features.ROOM, "abandoned_share": features.PATIENCE}
        return estimate if key not in needs or needs[key] in self._network.features else None

    def _percentiles(
        self, counts: Floats, bins: percentiles.DelayBins, percents: Sequence[float]
    ) -> dict[float, Estimate]:
        found = percentiles.percentiles(self.batches.of(lambda _: counts), bins.edges, percents)
        return {
            percent: each.scaled(self._layout.unit)
            for percent, each in zip(percents, found, strict=True)
        }

    def _estimates(self, ratio: Ratio) -> list[Estimate]:
        above = ratio.above.reshape(len(ratio.above), -1)
        below = (
            ratio.below
            if ratio.below.size == len(above)
            else np.broadcast_to(ratio.below, ratio.above.shape)
        )
        both = self.batches.of(lambda _: np.hstack([above, below.reshape(len(above), -1)]))
        count = above.shape[1]
        found = both.estimates(lambda sums: sums[:count] / sums[count:])
        # A constant time varies by the clock's rounding alone, which is no sign of a short run.
        found = [
            replace(each, reliable=self.batches.steady)
            if 0 < each.half_width < _ROUNDING * each.value
            else each
            for each in found
        ]
        if ratio.counts_events:
            seen = above.sum(axis=0).tolist()
            found = [
                replace(each, reliable=each.reliable and events >= _FEWEST_EVENTS)
                for each, events in zip(found, seen, strict=True)
            ]
        return found if ratio.unit == 1 else [each.scaled(ratio.unit) for each in found]


def _optional(views: list[Queue]) -> dict[str, bool]:
    """Which of the measures that not every queue has apply to one that its classes see so."""
    return {
        "service_level": all(each.within is not None for each in views),
        "lost_share": views[0].room is not None,
        "abandoned_share": any(each.patience for each in views),
        "blocked_share": True,
    }
