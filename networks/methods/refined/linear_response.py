"""The spectra of a stage's whole input, with streams that meet again and streams that return.

Each stage passes on the fluctuations of its input through its gains, and adds noise of its own.
That is a linear system at each frequency. It is solved on the stages nearest upstream, a bounded
number; those beyond count as independent sources.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from networks.methods.refined.responses import Response
from networks.methods.refined.spectra import Complexes, Grid, Spectra
from networks.methods.refined.stages import StageGraph
from queueing.numerics.arrays import Floats

HORIZON = 64  # feeds


@dataclass(frozen=True, eq=False)
class Inflow:
    """Each array is by link and frequency."""

    from_others: Spectra  # the input that the other stages' noise makes
    own: Response
    returns: Complexes  # the arrivals that follow a departure, over any number of rounds

    @property
    def first_returns(self) -> Complexes:
        return self.returns / (1 + (self.returns * self.own.gains).sum(axis=0))

    def spectra(self, recycled: Floats) -> Spectra:
        """Of the input, less these shares of the stage's own departures."""
        kept = 1 - recycled @ self.own.gains
        own_path = kept * self.returns - recycled[:, None]
        return self.from_others.filtered(kept[None, None]) + self.own.noise.filtered(own_path[None])

    def returns_beyond(self, recycled: Floats, gains: Complexes) -> Complexes:
        """`returns` for a stage with these gains, which takes back those shares by itself."""
        beyond = self.first_returns - recycled[:, None]
        return beyond / (1 - (beyond * gains).sum(axis=0) / (1 - recycled @ gains))


def inflow(
    layout: StageGraph, responses: Sequence[Response], place: int, grid: Grid, horizon: int
) -> Inflow:
    inner = {stage: row for row, stage in enumerate(_upstream(layout, place, horizon))}
    passages = [
        (feed, np.outer(feed.probabilities, np.exp(-1j * grid.frequencies * feed.delay)))
        for target in inner
        for feed in layout.feeds[target]
    ]
    system = np.tile(np.eye(len(inner), dtype=complex), (len(grid.frequencies), 1, 1))
    for feed, passage in passages:
        if feed.origin in inner:
            gain = (passage * responses[feed.origin].gains).sum(axis=0)
            system[:, inner[feed.origin], inner[feed.target]] -= gain
    # How much of a fluctuation in each stage's input reaches the input of `place`.
    reach = np.linalg.solve(system, np.eye(len(inner))[0]).T

    paths = {place: np.zeros_like(responses[place].gains)}
    for feed, passage in passages:
        paths[feed.origin] = paths.get(feed.origin, 0) + passage * reach[inner[feed.target]]
    returns, spectra = paths.pop(place), Spectra.zero(1, grid)
    for origin, path in paths.items():
        source = responses[origin].noise if origin in inner else responses[origin].spectra
        spectra += source.filtered(path[None])
    return Inflow(spectra, responses[place], returns)


def _upstream(layout: StageGraph, place: int, horizon: int) -> list[int]:
    """`place`, and the stages before it whose own feeds fit within the horizon, nearest first."""
    inner, seen, room = [place], {place}, horizon
    for stage in inner:
        for feed in layout.feeds[stage]:
            cost = len(layout.feeds[feed.origin])
            if feed.origin not in seen and feed.origin in layout.disturbed and cost <= room:
                inner.append(feed.origin)
                seen.add(feed.origin)
                room -= cost
    return inner
