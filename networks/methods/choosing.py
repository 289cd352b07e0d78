"""Solves a network by either analytic method."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, TypeAlias

from networks.methods import flow_fixing
from networks.methods.solution import Solution
from networks.model.network import Network
from networks.reading.graphs import as_network
from queueing import InputError, require
from queueing.fork.solver import Solver

if TYPE_CHECKING:
    import networkx as nx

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
    probability.

    Fails if a node is overloaded, or if the network can only be simulated.
    """
    require.choice("method", method, Method)
    network = as_network(graph)
    if method == "flow-fixing":
        return flow_fixing.solve(network, fork_solver=fork_solver, band=band, overflow=overflow)
    if fork_solver != "exact":
        raise InputError(
            f'fork_solver is "{fork_solver}", which the refined method has no use for. '
            'Set fork_solver = "exact" or method = "flow-fixing".'
        )
    from networks.methods import refined

    return refined.solve(network, overflow=overflow)
