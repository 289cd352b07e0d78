"""The routing programs in Pyomo, with one flow for each destination rather than for each pair.

Flows are in units of the links' typical rate, or of all the demand if that is less, so that HiGHS
sees numbers near 1.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from networks.backbones.model import Backbone
from queueing.numerics.arrays import Floats


def flow_unit(backbone: Backbone) -> float:
    return min(float(np.median(backbone.rates)), backbone.total_demand)


def peak_program(backbone: Backbone) -> Any:
    """The least peak utilisation."""
    model = pyo.ConcreteModel("least_peak")
    loads = _carry_the_demands(model, backbone)
    rates = (backbone.rates / flow_unit(backbone)).tolist()
    model.peak = pyo.Var(within=pyo.NonNegativeReals)
    model.link = pyo.Constraint(
        model.links, rule=lambda _, link: rates[link] * model.peak - loads[link] >= 0
    )
    model.peak_utilisation = pyo.Objective(expr=model.peak)
    return model


def delay_program(backbone: Backbone, widths: Floats, slopes: Floats) -> Any:
    """The least mean number in the network, with each link's as a convex broken line.

    A link's flow fills pieces of these `widths`, which cost these `slopes`.
    """
    model = pyo.ConcreteModel("least_delay")
    loads = _carry_the_demands(model, backbone)
    model.pieces = pyo.RangeSet(0, widths.shape[1] - 1)
    model.piece = pyo.Var(model.links, model.pieces, bounds=lambda _, *at: (0, float(widths[at])))
    model.link = pyo.Constraint(
        model.links,
        rule=lambda _, link: (
            pyo.quicksum(model.piece[link, k] for k in model.pieces) - loads[link] >= 0
        ),
    )
    costs = zip(slopes.ravel().tolist(), model.piece.values(), strict=True)
    model.mean_in_system = pyo.Objective(expr=pyo.quicksum(slope * x for slope, x in costs))
    return model


def _carry_the_demands(model: Any, backbone: Backbone) -> list[Any]:
    """Conserve each destination's flow at every other router. Gives each link's load."""
    model.links = pyo.RangeSet(0, len(backbone.links) - 1)
    arcs = list(map(tuple, np.argwhere(backbone.usable).tolist()))
    model.flow = pyo.Var(arcs, within=pyo.NonNegativeReals)
    tails, heads = backbone.tails.tolist(), backbone.heads.tolist()
    leaving: dict[tuple[int, int], list[Any]] = {}
    entering: dict[tuple[int, int], list[Any]] = {}
    carried: list[list[Any]] = [[] for _ in tails]
    for (row, link), flow in model.flow.items():
        leaving.setdefault((row, tails[link]), []).append(flow)
        entering.setdefault((row, heads[link]), []).append(flow)
        carried[link].append(flow)
    demands = backbone.demands / flow_unit(backbone)
    model.conserve = pyo.Constraint(
        list(leaving),
        rule=lambda _, *at: sum(leaving[at]) - sum(entering.get(at, ())) == float(demands[at]),
    )
    return [sum(flows) for flows in carried]
