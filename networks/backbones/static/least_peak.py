"""The least peak utilisation, which says how far the demands can grow, and what stops them."""

from dataclasses import dataclass

import numpy as np

from networks.backbones.model import Backbone
from networks.backbones.static.programs import peak_program
from networks.backbones.static.restricted import RestrictedProgram
from networks.backbones.static.rules import next_hops
from networks.model.names import quoted
from queueing import SolverError, progress
from queueing.numerics.arrays import Bools, Floats

_GAP = 1e-8
_MAX_ROUNDS = 300
# Nearer to 1 than this, the least delay is beyond the solver's precision.
HIGHEST_PEAK = 0.9999


@dataclass(frozen=True, eq=False)
class LeastPeak:
    bounds: tuple[float, float]  # from the prices, and from the flows
    used: Bools  # the links that each destination's flow takes
    prices: Floats  # of a unit of flow on each link; 1 in all for the links' whole rates

    @property
    def peak(self) -> float:
        return self.bounds[1]

    def scaled(self, factor: float) -> "LeastPeak":
        """With all demands multiplied by `factor`."""
        return LeastPeak((self.bounds[0] * factor, self.peak * factor), self.used, self.prices)


def least_peak(backbone: Backbone) -> LeastPeak:
    """Any prices bound the peak from below: what the demands pay over what the rates earn."""
    backbone.require_paths()
    slowness = 1 / backbone.rates
    size = backbone.cost_of_demands(slowness) / len(backbone.links)
    backbone = backbone.scaled(1 / size)
    program = RestrictedProgram(backbone, peak_program(backbone), next_hops(backbone, slowness, 2))
    for done in range(_MAX_ROUNDS):
        progress.report("Finding the least peak", done, done + 3)
        flows, prices = program.solve()
        loads = flows.sum(axis=0) * slowness
        prices /= prices @ backbone.rates
        lower, upper = backbone.cost_of_demands(prices), float(loads.max())
        if upper - lower <= _GAP * upper:
            return LeastPeak((min(lower, upper), upper), flows > 0, prices).scaled(size)
        # Most links have no price. Among those, prefer the ways that are short and idle.
        crowding = slowness * (0.1 + (loads / upper) ** 4) * 1e-7 / len(loads)
        program.allowed |= next_hops(backbone, prices + crowding, 1)
    raise SolverError(
        f"the least peak utilisation was only narrowed to between {lower * size:.9g} and "
        f"{upper * size:.9g}. Check for rates or demands that lie very far apart."
    )


def bottleneck(backbone: Backbone, least: LeastPeak) -> str:
    """The tightest cut among those that the prices mark out, in words."""
    sides = [
        distances > level
        for distances in backbone.distances(least.prices)
        for level in np.unique(distances)[:-1]
    ]
    cuts = []
    for side in np.unique(sides, axis=0):
        crossing = side[backbone.tails] & ~side[backbone.heads]
        demand = backbone.demands[~side[backbone.destinations]][:, side].sum()
        if demand:
            cuts.append((demand / backbone.rates[crossing].sum(), demand, crossing))
    load, demand, crossing = max(cuts, key=lambda cut: cut[0])
    # With several destinations, the flows can be too much for the links though every cut is wide.
    if load < min(1, least.peak * (1 - 1e-6)):
        names = [backbone.links[link] for link in np.flatnonzero(least.prices)]
        return f"at best, the links {quoted(names)} are loaded to {least.peak:.2%}"
    names = [backbone.links[link] for link in np.flatnonzero(crossing)]
    return f"{demand:.6g} must cross the cut of {quoted(names)}, which serves {demand / load:.6g}"
