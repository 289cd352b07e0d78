"""`export`: the LP of least rate jitter or least delay jitter, over every packet."""

from pathlib import Path

import numpy as np

from mpr.jitter.models import delay_model, rate_model
from mpr.jitter.packets import Packets
from mpr.lp.modelling import readable_unit
from queueing import highs
from queueopt.models.jitter import Instance


def export(instance: Instance, path: Path) -> None:
    highs.require_format(path)
    _, trace = instance.load()
    packets = Packets.of(trace)
    slots, period = packets.slots(instance.buffers(trace)[0]), packets.period(instance.period)
    every, unit = np.arange(len(packets)), readable_unit(packets.mean_gap)
    if instance.objective == "rate":
        model = rate_model(packets, slots, every, unit)
    else:
        model = delay_model(packets, slots, period, every, unit)
    comments = [
        "hold(k) is the time that packet k spends in the buffer, counting from 0 by arrival.",
        f"One unit of time here is {unit:g} of the trace's.",
    ]
    highs.write(model, path, comments=comments)
