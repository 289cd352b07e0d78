"""A compiled event simulator for networks of every kind."""

from networks.simulation.results import Ledger, SimulatedClass, SimulatedQueue, Simulation, Timeline
from networks.simulation.run import simulate

__all__ = ["Ledger", "SimulatedClass", "SimulatedQueue", "Simulation", "Timeline", "simulate"]
