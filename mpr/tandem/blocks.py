"""The tandem LP, solved a block of jobs at a time, with earlier departures as constants."""

from collections.abc import Callable
from functools import cache

import numpy as np

from mpr.lp.modelling import FAR_BELOW
from mpr.lp.reusable import ReusableModel
from mpr.tandem.line import Line
from mpr.tandem.model import FAMILIES, ROOM, UPSTREAM, lags, predecessors, tandem_model
from queueing import progress
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.numerics.magnitudes import binary_unit

BLOCK_VISITS = 600


def solve_in_blocks(line: Line, earlier: Ints) -> tuple[Floats, Floats]:
    """The time from each job's arrival to each of its departures, and each row's share of dual."""
    jobs, stages = line.service.shape
    size = max(BLOCK_VISITS // stages, 1)
    unit = binary_unit(float(line.service.mean()))
    exists = _existing_rows(line)
    model_for: Callable[[int], ReusableModel] = cache(lambda count: _blank_model(line, count))
    # A departure is at origin + offset. The origin is the job's arrival or the stage's last
    # departure before the block, so that the LP's numbers stay small.
    origin, offset = np.zeros((jobs, stages)), np.zeros((jobs, stages))
    shares = np.zeros(earlier.shape)
    for first in range(0, jobs, size):
        block = slice(first, first + size)
        arrivals, before = line.arrivals[block], earlier[block]
        latest = origin[first - 1] + offset[first - 1] if first else -np.inf
        origin[block] = np.maximum(arrivals[:, None], latest)
        # The offsets of this block are still 0, so only those of earlier blocks are added.
        since = (origin.take(before) - origin[block, :, None]) + offset.take(before)
        since[before < 0] = -np.inf
        since[:, 0, UPSTREAM] = arrivals - origin[block, 0]
        least = np.maximum((since + lags(line.service[block])) / unit, FAR_BELOW)

        families = list(enumerate(FAMILIES))
        solution = model_for(len(arrivals)).solve(
            **{f"{name}_least": least[:, exists[:, row], row] for row, name in families}
        )
        offset[block] = unit * solution["departure"].reshape(-1, stages)
        for row, name in families:
            shares[block, exists[:, row], row] = solution[name].reshape(len(arrivals), -1)
        progress.report("Solving the linear program", first + len(arrivals), jobs)
    shares /= shares.sum(axis=-1, keepdims=True)
    return (origin - line.arrivals[:, None]) + offset, shares


def _existing_rows(line: Line) -> Bools:
    """By stage and family: only a stage before one that can be full has rows for room."""
    exists = np.ones((len(line.places), len(FAMILIES)), dtype=bool)
    exists[:, ROOM] = np.append(line.places[1:] < len(line.arrivals), False)
    return exists


def _blank_model(line: Line, jobs: int) -> ReusableModel:
    earlier = predecessors(line.places, jobs)
    least = np.broadcast_to(np.where(_existing_rows(line), 1.0, -np.inf), earlier.shape)
    return ReusableModel(tandem_model(earlier, least, mutable=True))
