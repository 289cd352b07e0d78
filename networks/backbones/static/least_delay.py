"""The static routing of least mean delay (Fratta, Gerla and Kleinrock, 1973).

A link holds f / (rate - f) + f x (time in transit), which is convex in its flow f. Tangents to that
make a linear program, and each round lays them closer around the best flow so far. That flow's true
cost is an upper bound. The prices give a lower one by shortest paths, without the solver.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from networks.backbones.forwarding import Forwarding
from networks.backbones.model import Backbone
from networks.backbones.static.least_peak import LeastPeak
from networks.backbones.static.programs import delay_program, flow_unit
from networks.backbones.static.restricted import RestrictedProgram
from networks.backbones.static.rules import next_hops
from queueing import SolverError, progress
from queueing.numerics.arrays import Floats

GAP = 1e-7
_MAX_ROUNDS = 60
_TANGENTS_A_SIDE = 8
_WIDEST = 1.5  # the outermost tangent's spare rate differs by e to this power


@dataclass(frozen=True, eq=False)
class LeastDelay:
    forwarding: Forwarding
    bounds: tuple[float, float]  # of the mean delay
    prices: Floats  # what a further unit of flow on each link adds to the number in the network
    widths: Floats  # of the last program's pieces
    slopes: Floats

    def program(self, backbone: Backbone) -> Any:
        """The last linear program, with all its flows allowed."""
        return delay_program(backbone, self.widths, self.slopes)


def least_delay(backbone: Backbone, least: LeastPeak, *, at_peak: bool = False) -> LeastDelay:
    """With `at_peak`, the best of the routings whose peak utilisation is the least."""
    rates, unit = backbone.rates, flow_unit(backbone)
    most = rates * (least.peak * (1 + 1e-9) if at_peak else 1 - 1e-3 * (1 - least.peak))
    centre, nearest = rates * least.peak / 2, 0.15
    widths, slopes = _tangents(backbone, centre, nearest, most, 1 - least.peak)
    allowed = least.used | next_hops(backbone, 1 / rates + backbone.transit, 2)
    program = RestrictedProgram(backbone, delay_program(backbone, widths, slopes), allowed)
    cost_unit = min(1.0, backbone.cost_of_demands(slopes[:, 0]) / backbone.total_demand)
    for done in range(_MAX_ROUNDS):
        progress.report("Finding the least delay", done, done + 3)
        flows, prices = program.solve(cost_unit)
        loads = flows.sum(axis=0)
        prices = np.maximum(prices, slopes[:, 0] / unit)
        upper = float(_held(backbone, loads).sum())
        lower = _lower_bound(backbone, prices, most if at_peak else rates)
        if upper - lower > GAP * upper:
            # Any prices give a bound. Degenerate duals give a weak one; the true slopes may not.
            marginal = rates / (rates - loads) ** 2 + backbone.transit
            bound = _lower_bound(backbone, marginal, most if at_peak else rates)
            lower, prices = (bound, marginal) if upper - bound <= GAP * upper else (lower, prices)
        detours = backbone.detours(prices)
        if upper - lower <= GAP * upper:
            # A router that carries nothing for a destination still needs a way there.
            is_idle = (backbone.leaving @ flows.T).T[:, backbone.tails] == 0
            flows += next_hops(backbone, prices, 1) & is_idle
            total = backbone.total_demand
            bounds = min(lower, upper) / total, upper / total
            return LeastDelay(Forwarding.static(backbone, flows), bounds, prices, widths, slopes)
        moved = np.abs(np.log((rates - loads) / (rates - centre))).max()
        centre = _best_between(backbone, centre, loads) if done else loads
        # Between two tangents a link's line is off by about the square of their distance.
        closest = min(1e-5, np.sqrt(GAP * upper / len(rates)) / 10)
        nearest = float(np.clip(moved / 30, closest, 0.15))
        widths, slopes = _tangents(backbone, centre, nearest, most, 1 - least.peak)
        program.reshape(program.model.piece, widths, slopes)
        program.allowed = (flows > 0) | (detours <= min(moved, 0.05) * prices)
    raise SolverError(
        f"the least mean number in the network was only narrowed to between {lower:.9g} and "
        f"{upper:.9g}. Lower the load, or check for rates that lie very far apart."
    )


def _held(backbone: Backbone, flows: Floats) -> Floats:
    return flows / (backbone.rates - flows) + flows * backbone.transit


def _best_between(backbone: Backbone, start: Floats, end: Floats) -> Floats:
    """Tangents around each round's own flows could swing from side to side for ever."""
    trials = start + np.linspace(0, 1, 65)[1:, None] * (end - start)
    return trials[_held(backbone, trials).sum(axis=1).argmin()]


def _lower_bound(backbone: Backbone, prices: Floats, most: Floats) -> float:
    """Lagrange's: the demands pay the prices, and each link takes the flow that profits it most."""
    queueing = np.maximum(prices - backbone.transit, 1 / backbone.rates)
    flows = np.clip(backbone.rates - np.sqrt(backbone.rates / queueing), 0, most)
    return backbone.cost_of_demands(prices) + float((_held(backbone, flows) - prices * flows).sum())


def _tangents(
    backbone: Backbone, centre: Floats, nearest: float, most: Floats, room: float
) -> tuple[Floats, Floats]:
    """The widths and slopes of the pieces that tangents make, in the programs' unit of flow.

    They touch at `centre`, ever further from it on both sides, and where the link is empty or has
    only a part of the `room` that the least peak leaves.
    """
    rates = backbone.rates[:, None]
    steps = np.geomspace(nearest, _WIDEST, _TANGENTS_A_SIDE)
    near = (1 - centre[:, None] / rates) * np.exp(np.concatenate([steps, [0], -steps]))
    far = np.tile([1, room, room / 4, room / 30], (len(rates), 1))
    # Slopes that no flow can reach would drown the small differences of a light load.
    least_idle = np.maximum(room / 30, 1 - backbone.total_demand / rates)
    idle = -np.sort(-np.clip(np.hstack([near, far]), least_idle, 1), axis=1)
    # Two tangents meet where the idle share is the harmonic mean of theirs.
    meeting = 1 - 2 / (1 / idle[:, 1:] + 1 / idle[:, :-1])
    ends = np.minimum(np.hstack([meeting * rates, most[:, None]]), most[:, None])
    widths = np.maximum(np.diff(ends, prepend=0), 0)
    unit = flow_unit(backbone)
    return widths / unit, (1 / (rates * idle**2) + backbone.transit[:, None]) * unit
