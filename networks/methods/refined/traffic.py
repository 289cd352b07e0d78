"""What is known so far of the traffic at every stage: its rate, and the stage's latest response."""

from collections.abc import Container, Iterator
from contextlib import contextmanager

import numpy as np

from networks.flows.stability import require_capacity
from networks.methods.refined.linear_response import HORIZON, Inflow, inflow
from networks.methods.refined.responses import Response, respond
from networks.methods.refined.spectra import Grid
from networks.methods.refined.stages import Feed, StageGraph
from networks.model.network import Network
from queueing import LimitError, SolverError
from queueing.markov.arrival_processes import ArrivalProcess
from queueing.numerics.arrays import Floats
from queueing.station.exponential import MAX_LOAD

# A stage that gets less than this share of the network's arrivals stays empty.
IDLE = 1e-100
_PHASES_WHILE_MERGING = 12
# A chain from which a link's customers never left could not empty.
_MOST_RECYCLED = 1 - 1e-6


class Traffic:
    def __init__(
        self, network: Network, layout: StageGraph, flows: list[Floats], grid: Grid
    ) -> None:
        """Starts from Poisson streams with these `flows`, by stage and link."""
        self.network, self.layout, self.grid = network, layout, grid
        self.copies = [stage.copies for stage in layout.stages]
        self.rates = np.array([links.sum() for links in flows]) / self.copies
        self.responses = [Response.poisson(links, grid) for links in flows]
        self.simplified: set[int] = set()  # stages whose departures are those under Poisson input
        # What returning customers add to each queue's mean number, and to each link's flow.
        self.echoes = [np.zeros((2, len(links))) for links in flows]

    def flows(self, place: int) -> Floats:
        """By link, at the stage's present rate of arrivals."""
        response, rate = self.responses[place], self.rates[place] * self.copies[place]
        solved = response.flows + self.echoes[place][1]
        flows = np.maximum(solved + response.slopes * (rate - solved.sum()), 0.0)
        return flows / flows.sum() * rate if flows.any() else response.slopes * rate

    def carried(self, feed: Feed) -> float:
        return float(self.flows(feed.origin) @ feed.probabilities)

    def received(self, place: int) -> float:
        return self.layout.stages[place].outside + sum(map(self.carried, self.layout.feeds[place]))

    def inflow(self, place: int, horizon: int = HORIZON) -> Inflow:
        return inflow(self.layout, self.responses, place, self.grid, horizon)

    def direct(self, place: int) -> Floats:
        """By link, the share that is routed straight back."""
        for feed in self.layout.feeds[place]:
            if feed.origin == place and not feed.delay:
                return np.minimum(feed.probabilities, _MOST_RECYCLED)
        return np.zeros(len(self.layout.stages[place].outlets))

    def merged(self, place: int, thinned: Container[int] = (), kept: float = 1.0) -> ArrivalProcess:
        """A stage's input if its feeds were independent, with those from some stages thinned."""
        process = ArrivalProcess.poisson(self.layout.stages[place].outside)
        for feed in self.layout.feeds[place]:
            stream = self.responses[feed.origin].streams.get(feed.blend, ArrivalProcess.poisson(1))
            stream = stream.thinned(max(feed.probabilities)).at_rate(self.carried(feed))
            process = process.merged(stream.thinned(kept) if feed.origin in thinned else stream)
            if process.phases > _PHASES_WHILE_MERGING:
                process = process.reduced(_PHASES_WHILE_MERGING)
        return process

    def solve(self, place: int, process: ArrivalProcess, recycled: Floats | None = None) -> None:
        if process.rate <= IDLE:
            return
        stage, blends = self.layout.stages[place], self.layout.blends[place]
        with self.naming(place):
            self.responses[place] = respond(stage, process, blends, self.grid, recycled)

    @contextmanager
    def naming(self, place: int) -> Iterator[None]:
        try:
            yield
        except (LimitError, SolverError) as error:
            raise type(error)(f'node "{self.name(place)}": {error}') from None

    def require_capacity(self, places: list[int], rates: Floats) -> None:
        capacities = [self.layout.stages[place].capacity for place in places]
        if np.all(rates < MAX_LOAD * np.array(capacities)):
            return
        flows = np.zeros(len(self.network.nodes))
        for place, rate in zip(places, rates.tolist(), strict=True):
            if (
                place < len(flows) and not self.layout.stages[place].loses
            ):  # a dealer's stations are judged with the dealer
                flows[place] = rate * self.network.arrival_rate
        require_capacity(self.network, flows)

    def name(self, place: int) -> str:
        return self.network.nodes[self.layout.stages[place].node].name
