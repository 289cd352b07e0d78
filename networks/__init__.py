"""Open networks of stations and forks, given as networkx graphs.

`solve` them by flow fixing or by the refined method, `simulate` them, `tune` their biases, and
build them from real topologies.
"""

from networks.graphs import as_network, to_graph
from networks.methods import solve
from networks.model import Network
from networks.simulation import Ledger, SimulatedQueue, Simulation, simulate
from networks.solution import QueueMeasures, Solution
from networks.topologies import from_topology
from networks.tuning import Tuning, tune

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
