"""A compiled event simulator for open networks of stations and forks."""

from networks.simulation.results import Ledger, SimulatedQueue, Simulation
from networks.simulation.run import simulate

__all__ = ["Ledger", "SimulatedQueue", "Simulation", "simulate"]
