"""The loop of flow fixing, with an arrival process on each edge in place of a rate."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from networks.model import Network, quoted
from networks.refined.linear_response import Inflow, inflow
from networks.refined.responses import Response, respond
from networks.refined.spectra import Grid
from networks.refined.stages import Feed, Layout
from networks.routing import accumulate
from networks.stability import require_capacity
from queueing import LimitError, SolverError, progress
from queueing.arrays import Floats
from queueing.arrival_processes import ArrivalProcess

MAX_SWEEPS = 60
TOLERANCE = 1e-3
_PHASES_WHILE_MERGING = 12
# A loop is overloaded when this many sweeps in a row, each nearer to capacity, say so.
_OVERLOADED_SWEEPS = 4
_IDLE = 1e-100


class Sweeps:
    """The state of every stage: its rate of arrivals, and its latest response."""

    def __init__(self, network: Network, layout: Layout, flows: list[Floats], grid: Grid) -> None:
        """`flows` are those of flow fixing, by stage and link."""
        self.network, self.layout, self.grid = network, layout, grid
        self.rates = np.array([links.sum() for links in flows])
        self.responses = [
            Response.poisson(
                rate, links / rate if rate else np.full(len(links), 1 / len(links)), grid
            )
            for rate, links in zip(self.rates, flows, strict=True)
        ]
        # What returning customers add to each queue's mean number, and to each link's flow.
        self.echoes = [np.zeros((2, len(links))) for links in flows]
        self.iterations, self.residual = 1, 0.0
        self._solved_for: dict[int, Inflow] = {}

    def run(self) -> None:
        done = 0
        for group in self.layout.groups():
            place = group[0]
            if place not in self.layout.disturbed:
                if self.layout.stages[place].shapes_traffic and self.layout.blends[place]:
                    self._solve(place, ArrivalProcess.poisson(self.rates[place]))
            elif len(group) > 1 or self.layout.graph.has_edge(place, place):
                self._settle_loop(group)
            else:
                self._pass_once(place)
            done += len(group)
            progress.report("Following the bursts", done, len(self.rates))

    def flows(self, place: int) -> Floats:
        """By link, at the stage's present rate of arrivals."""
        response, rate = self.responses[place], self.rates[place]
        flows = (
            response.flows + self.echoes[place][1] + response.slopes * (rate - response.flows.sum())
        )
        flows = np.maximum(flows, 0.0)
        return flows * (rate / flows.sum()) if flows.any() else flows

    def _pass_once(self, place: int) -> None:
        self.rates[place] = self._received(place)
        self._require_capacity([place], self.rates[[place]])
        process = self._merged_feeds(place)
        feeds = self.layout.feeds[place]
        # A stream from a loop differs from what its stage would send if nothing came back to it.
        if process.rate > _IDLE and (len(feeds) > 1 or feeds[0].origin in self._solved_for):
            target = inflow(self.layout, self.responses, place, self.grid).spectra
            process = self.grid.corrected(process, target)
        self._solve(place, process)

    def _settle_loop(self, group: list[int]) -> None:
        capacities = np.array([self.layout.stages[place].model.capacity for place in group])
        self.rates[group] = np.where(
            self.rates[group] < capacities, self.rates[group], 0.9 * capacities
        )
        overloaded, change = 0, np.inf
        for sweep in range(MAX_SWEEPS + 1):
            rates = self.rates[group]
            balanced = self._balanced_rates(group)
            change = max(change, np.max(np.abs(balanced - rates) / (capacities - rates)))
            if change <= TOLERANCE:
                self.rates[group] = balanced
                self.iterations, self.residual = (
                    max(self.iterations, sweep),
                    max(self.residual, change),
                )
                return
            overloaded = overloaded + 1 if np.any(balanced >= capacities) else 0
            if overloaded == _OVERLOADED_SWEEPS:
                self._require_capacity(group, balanced)
            self.rates[group] = np.clip(balanced, rates / 4, (rates + capacities) / 2)
            change = 0.0
            for done, place in enumerate(group, 1):
                change = max(change, self._revisit(place))
                progress.report(f"Settling a loop, sweep {sweep + 1}", done, len(group))
        names = dict.fromkeys(self._name(place) for place in group)
        raise SolverError(
            f"the refined method did not settle in {MAX_SWEEPS} sweeps on the loop through "
            f"{quoted(list(names))}: it still moves by {change:.1e}. "
            'Use method = "flow-fixing", or simulate.'
        )

    def _balanced_rates(self, group: list[int]) -> Floats:
        """A step of Newton's method on the loop's traffic equations."""
        row = {place: index for index, place in enumerate(group)}
        inner = [feed for place in group for feed in self.layout.feeds[place] if feed.origin in row]
        step = accumulate(
            np.array([row[feed.target] for feed in inner]),
            np.array([row[feed.origin] for feed in inner]),
            np.array([self.responses[feed.origin].slopes @ feed.probabilities for feed in inner]),
            np.array([self._received(place) for place in group]) - self.rates[group],
        )
        return self.rates[group] + step

    def _revisit(self, place: int) -> float:
        """Solve a stage of a loop again if its input has moved, and say by how much it had."""
        rate = self.rates[place]
        if rate <= _IDLE:
            return 0.0
        found = inflow(self.layout, self.responses, place, self.grid)
        change = self._moved(place, found)
        if change > TOLERANCE:
            process = self._merged_feeds(place).at_rate(rate)
            self._solve(place, self.grid.corrected(process, found.spectra), in_loop=True)
            self._solved_for[place] = found
        response = self.responses[place]
        if response.echo is None:
            return change
        direct = np.zeros(len(response.flows))
        for feed in self.layout.feeds[place]:
            if feed.origin == place and not feed.delay:
                direct += feed.probabilities
        echo = response.echo.shifts(found.returns, direct, self.grid).reshape(2, -1)
        change = max(change, np.abs(echo - self.echoes[place])[1].max() / rate)
        self.echoes[place] = echo
        return change

    def _moved(self, place: int, found: Inflow) -> float:
        """Roughly the relative change in a queue's length that the change in its input makes."""
        if place not in self._solved_for:
            return np.inf
        rate, pairs = self.rates[place], found.spectra.pairs
        spare = self.layout.stages[place].model.capacity - rate
        in_rate = abs(rate - self.responses[place].flows.sum()) / min(spare, rate)
        in_pairs = np.abs(pairs - self._solved_for[place].spectra.pairs).max()
        return float(max(in_rate, in_pairs / (2 * rate + np.abs(pairs).max())))

    def _carried(self, feed: Feed) -> float:
        return float(self.flows(feed.origin) @ feed.probabilities)

    def _received(self, place: int) -> float:
        feeds = self.layout.feeds[place]
        return self.layout.stages[place].outside + sum(map(self._carried, feeds))

    def _merged_feeds(self, place: int) -> ArrivalProcess:
        """The stage's input, as it would be if its feeds were independent."""
        process = ArrivalProcess.poisson(self.layout.stages[place].outside)
        for feed in self.layout.feeds[place]:
            stream = self.responses[feed.origin].streams.get(feed.blend, ArrivalProcess.poisson(1))
            stream = stream.thinned(max(feed.probabilities)).at_rate(self._carried(feed))
            process = process.merged(stream)
            if process.phases > _PHASES_WHILE_MERGING:
                process = process.reduced(_PHASES_WHILE_MERGING)
        return process

    def _solve(self, place: int, process: ArrivalProcess, *, in_loop: bool = False) -> None:
        if process.rate > _IDLE:
            model, blends = self.layout.stages[place].model, self.layout.blends[place]
            with self._naming(place):
                self.responses[place] = respond(model, process, blends, self.grid, in_loop=in_loop)

    def _require_capacity(self, places: list[int], rates: Floats) -> None:
        flows = np.zeros(len(self.network.nodes))
        for place, rate in zip(places, rates.tolist(), strict=True):
            if place < len(flows):  # a dealer's stations are judged with the dealer
                flows[place] = rate * self.layout.stages[place].visits * self.network.arrival_rate
        require_capacity(self.network, flows)

    def _name(self, place: int) -> str:
        return self.network.nodes[self.layout.stages[place].node].name

    @contextmanager
    def _naming(self, place: int) -> Iterator[None]:
        try:
            yield
        except (LimitError, SolverError) as error:
            raise type(error)(f'node "{self._name(place)}": {error}') from None
