"""The LPs of least rate jitter and least delay jitter.

Their variables are the packets' times in the buffer, which stay small on any clock. A model may
keep only some of the packets. Its rows are then sums of the whole model's, so its optimum is a
lower bound, which is exact if the packets that force the jitter are among those kept.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from mpr.jitter.packets import Packets
from mpr.lp.modelling import parameter, require_model_size
from queueing.numerics.arrays import Ints


def rate_model(packets: Packets, slots: int, kept: Ints, unit: float) -> Any:
    """Minimise longest - shortest, with every gap between the two."""
    model = _held_packets("rate_jitter", packets, slots, kept, unit)
    model.shortest = pyo.Var(bounds=(0, None))
    model.longest = pyo.Var()

    def long_enough(model: Any, packet: int) -> Any:
        return _since_previous(model, packet) >= model.gaps[packet] * model.shortest

    def short_enough(model: Any, packet: int) -> Any:
        return _since_previous(model, packet) <= model.gaps[packet] * model.longest

    model.long_enough = pyo.Constraint(model.later, rule=long_enough)
    model.short_enough = pyo.Constraint(model.later, rule=short_enough)
    model.jitter = pyo.Objective(expr=model.longest - model.shortest)
    return model


def delay_model(packets: Packets, slots: int, period: float, kept: Ints, unit: float) -> Any:
    """Minimise highest - lowest, with every release's offset from the clock between the two."""
    model = _held_packets("delay_jitter", packets, slots, kept, unit)
    model.offset = parameter(model.packets, (packets.times[kept] - period * kept) / unit)
    model.lowest = pyo.Var()
    model.highest = pyo.Var()

    def late_enough(model: Any, packet: int) -> Any:
        return model.offset[packet] + model.hold[packet] >= model.lowest

    def early_enough(model: Any, packet: int) -> Any:
        return model.offset[packet] + model.hold[packet] <= model.highest

    def in_order(model: Any, packet: int) -> Any:
        return _since_previous(model, packet) >= 0

    model.late_enough = pyo.Constraint(model.packets, rule=late_enough)
    model.early_enough = pyo.Constraint(model.packets, rule=early_enough)
    model.in_order = pyo.Constraint(model.later, rule=in_order)
    model.jitter = pyo.Objective(expr=model.highest - model.lowest)
    return model


def _held_packets(name: str, packets: Packets, slots: int, kept: Ints, unit: float) -> Any:
    require_model_size(len(kept))
    times = packets.times[kept]
    model = pyo.ConcreteModel(name)
    model.packets = pyo.Set(initialize=kept.tolist())
    model.later = pyo.Set(initialize=kept[1:].tolist())
    model.gaps = parameter(model.later, np.diff(kept))
    model.apart = parameter(model.later, np.diff(times) / unit)
    model.longest_hold = parameter(model.packets, (packets.deadlines(slots)[kept] - times) / unit)
    model.hold = pyo.Var(model.packets, bounds=lambda _, packet: (0, model.longest_hold[packet]))
    return model


def _since_previous(model: Any, packet: int) -> Any:
    """The time between the releases of this packet and of the kept one before it."""
    return model.apart[packet] + model.hold[packet] - model.hold[packet - model.gaps[packet]]
