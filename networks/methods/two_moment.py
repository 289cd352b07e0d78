"""The two-moment method: each queue alone, with its arrivals' variability at its own time scale."""

from networks.methods.decomposition import method
from networks.methods.decomposition.conditions import obstacle
from networks.methods.solution import Settings, Solution
from networks.model.network import Network

__all__ = ["obstacle", "solve"]


def solve(network: Network, settings: Settings) -> Solution:
    return method.solve(network, settings, follows=True)
