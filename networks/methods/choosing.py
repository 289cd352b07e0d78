"""Solves a network by either analytic method."""

from collections.abc import Callable
from importlib import import_module
from typing import Literal, TypeAlias

import networkx as nx

from networks.methods.solution import Settings, Solution
from networks.methods.support import require_support
from networks.model.network import Network
from networks.reading.graphs import as_network
from queueing import require
from queueing.fork.solver import Solver

Method: TypeAlias = Literal["flow-fixing", "refined"]


def solve(
    graph: nx.DiGraph | Network,
    *,
    method: Method = "flow-fixing",
    fork_solver: Solver = "exact",
    band: int | None = None,
    overflow: float | None = None,
) -> Solution:
    """The steady state of an open network, whose nodes carry an instance's keys as attributes.

    Flow fixing (Elhafsi, Molle and Manjunath, 2007) takes every stream for Poisson, which is exact
    unless a fork that looks at its queues or takes turns feeds another queue. It solves each fork
    exactly, or by the bounding model `fork_solver` in a band of width `band`. The refined method
    follows the bursts too. With `overflow`, each queue gets the buffer that it exceeds with that
    probability. The solution says whether it is `exact`, and carries its `warnings`.

    Fails if a node is overloaded, or has a feature that the method does not support.
    """
    require.choice("method", method, Method)
    network = as_network(graph)
    require_support(network, method)
    return _solver(method)(network, Settings(fork_solver, band, overflow))


def _solver(method: Method) -> Callable[[Network, Settings], Solution]:
    """Imported on demand, since each brings libraries of its own."""
    return import_module(f"networks.methods.{method.replace('-', '_')}").solve
