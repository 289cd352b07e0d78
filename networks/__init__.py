"""Open networks of stations and forks, given as networkx graphs.

`solve` them by flow fixing or by the refined method, `simulate` them, `tune` their biases, and
build them from real topologies.
"""

from networks.methods.choosing import solve
from networks.methods.solution import QueueMeasures, Solution
from networks.model.network import Network
from networks.reading.graphs import as_network, to_graph
from networks.routing.topologies import from_topology
from networks.routing.tuning import Tuning, tune
from networks.simulation import Ledger, SimulatedQueue, Simulation, simulate

__all__ = [
    "Ledger",
    "Network",
    "QueueMeasures",
    "SimulatedQueue",
    "Simulation",
    "Solution",
    "Tuning",
    "as_network",
    "from_topology",
    "simulate",
    "solve",
    "to_graph",
    "tune",
]
