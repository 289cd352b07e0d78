"""The spectra of a stage's whole input, with streams that meet again and streams that return.

Each stage passes on the fluctuations of its input through its gains, and adds noise of its own.
That is a linear system at each frequency. It is solved on the stages nearest upstream, a bounded
number; those beyond count as independent sources.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from networks.refined.responses import Response
from networks.refined.spectra import Complexes, Grid, Spectra
from networks.refined.stages import Layout

HORIZON = 64  # feeds


@dataclass(frozen=True, eq=False)
class Inflow:
    spectra: Spectra
    returns: Complexes  # [link, frequency]: the arrivals that follow one of the stage's departures


def inflow(layout: Layout, responses: Sequence[Response], place: int, grid: Grid) -> Inflow:
    inner = {stage: row for row, stage in enumerate(_upstream(layout, place))}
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
    spectra = Spectra.zero(1, grid)
    for origin, path in paths.items():
        source = responses[origin].noise if origin in inner else responses[origin].spectra
        spectra += source.filtered(path[None])
    return Inflow(spectra, paths[place])


def _upstream(layout: Layout, place: int) -> list[int]:
    """`place`, and the stages before it whose own feeds fit within the horizon, nearest first."""
    inner, seen, room = [place], {place}, HORIZON
    for stage in inner:
        for feed in layout.feeds[stage]:
            cost = len(layout.feeds[feed.origin])
            if feed.origin not in seen and feed.origin in layout.disturbed and cost <= room:
                inner.append(feed.origin)
                seen.add(feed.origin)
                room -= cost
    return inner
