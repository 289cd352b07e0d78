"""The refined method: flow fixing with a small arrival process on each edge in place of a rate."""

from networks.methods.refined.general import obstacle
from networks.methods.refined.method import solve

__all__ = ["obstacle", "solve"]
