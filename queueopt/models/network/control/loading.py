"""From an instance to its network and the decisions that are free in it."""

from dataclasses import replace

from networks.control.freedom import Control
from queueing import InputError
from queueopt.models.network import Instance
from queueopt.models.network.loading import Loaded
from queueopt.models.network.solve import tuned


def load_control(instance: Instance) -> tuple[Loaded, Control]:
    if (keys := instance.control) is None:
        raise InputError(
            "nothing says which decisions are free. Add a [control] table, with routing = "
            '["NODE"], admission = { NODE = COST }, scheduling = ["NODE"] or rates.'
        )
    loaded = instance.load()
    if instance.tune:
        loaded = replace(loaded, network=tuned(loaded).network)
    rates = {
        name: dict(zip(own.values, own.costs, strict=True)) for name, own in keys.rates.items()
    }
    return loaded, Control(keys.routing, keys.admission, keys.scheduling, rates, keys.holding)
