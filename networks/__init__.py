"""Networks of queues, forks and dispatchers, given as networkx graphs or by their keys.

`solve` them by flow fixing or by the refined method, `simulate` them, `tune` their biases, and
build them from real topologies.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from networks.backbones.routing import Routed, route
    from networks.methods.choosing import solve
    from networks.methods.confirming import Confirmation, confirm
    from networks.methods.solution import QueueMeasures, Solution
    from networks.model.network import Network
    from networks.reading.description import from_keys
    from networks.reading.graphs import as_network
    from networks.reading.keys import ClassKeys, NodeKeys, RetryKeys
    from networks.reading.writing import to_graph
    from networks.routing.topologies import from_topology
    from networks.routing.tuning import Tuning, tune
    from networks.simulation import (
        Ledger,
        SimulatedClass,
        SimulatedQueue,
        Simulation,
        Timeline,
        simulate,
    )

__all__ = [
    "ClassKeys",
    "Confirmation",
    "Ledger",
    "Network",
    "NodeKeys",
    "QueueMeasures",
    "RetryKeys",
    "Routed",
    "SimulatedClass",
    "SimulatedQueue",
    "Simulation",
    "Solution",
    "Timeline",
    "Tuning",
    "as_network",
    "confirm",
    "from_keys",
    "from_topology",
    "route",
    "simulate",
    "solve",
    "to_graph",
    "tune",
]

_HOMES = (
    "reading.keys",
    "model.network",
    "reading.description",
    "reading.graphs",
    "reading.writing",
    "methods.solution",
    "methods.choosing",
    "methods.confirming",
    "routing.topologies",
    "routing.tuning",
    "simulation",
    "backbones.routing",
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that checking a node's keys loads no numerical library."""
    for home in _HOMES if name in __all__ else ():
        if name in vars(module := import_module(f"networks.{home}")):
            return vars(module)[name]
    raise AttributeError(f"module 'networks' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
