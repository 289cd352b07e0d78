"""Solves a network by the method asked for, or by the most exact one that fits."""

from contextlib import suppress
from dataclasses import replace

import networkx as nx

from networks.methods import support
from networks.methods.solution import ClassMeasures, Settings, Solution
from networks.methods.support import Method as Method
from networks.model.network import Network
from networks.reading.graphs import as_network
from queueing import InputError, LimitError, QueueoptError, SolverError, require
from queueing.fork.solver import Solver


def solve(
    graph: nx.DiGraph | Network,
    *,
    method: Method | None = None,
    fork_solver: Solver = "exact",
    band: int | None = None,
    overflow: float | None = None,
) -> Solution:
    """The steady state of a network; a graph's nodes carry an instance's keys as attributes.

    "auto" takes the most exact method that fits. Left out, `method` is flow fixing for one open
    class on plain stations and forks of two links, and "auto" for any other network. The solution
    names its `method` and the `reason` for it, says whether it is `exact`, and carries its `checks`
    and `warnings`.

    Flow fixing (Elhafsi, Molle and Manjunath, 2007) takes every stream for Poisson, which is exact
    unless a fork that looks at its queues or takes turns feeds another queue. It solves each fork
    exactly, or by the bounding model `fork_solver` in a band of width `band`. With `overflow`, each
    queue gets the buffer that it exceeds with that probability.

    Fails if a node is overloaded, or has a feature that the method does not support.
    """
    if method is not None:
        require.choice("method", method, Method)
    network, settings = as_network(graph), Settings(fork_solver, band, overflow)
    if (method := support.asked_for(network, method)) == "auto":
        return _most_exact(network, replace(settings, insists=False))
    support.require_support(network, method)
    return _solved(network, method, settings)


def _solved(network: Network, method: Method, settings: Settings) -> Solution:
    found: Solution = support.module_of(method).solve(network, settings)
    classes = found.classes
    if not classes and len(network.classes) == 1:
        everyone = found.throughput, found.mean_in_system, found.mean_delay
        classes = {network.classes[0].name: ClassMeasures(*everyone, found.delay_percentiles)}
    warnings = (*network.warnings, *found.warnings)
    return replace(found, method=method, classes=classes, warnings=warnings)


def _most_exact(network: Network, settings: Settings) -> Solution:
    passed: dict[str, str] = {}
    tried: dict[str, Solution] = {}

    def attempt(method: Method) -> Solution | None:
        if method in tried:
            return tried[method]
        if found := support.obstacle(network, method):
            passed[method] = found
            return None
        try:
            tried[method] = _solved(network, method, settings)
        except (LimitError, SolverError) as error:
            if isinstance(error, SolverError) and method != "refined":
                raise
            passed[method] = str(error).partition(". ")[0]
        return tried.get(method)

    for method in support.EXACT_METHODS:
        if method == "flow-fixing" and support.beyond_plain(network):
            continue
        # An approximation's failure says nothing about what an exact method will find.
        with suppress(*[QueueoptError] * (method in support.APPROXIMATE_METHODS)):
            if (solution := attempt(method)) and solution.exact:
                simpler = f", and the simpler ones do not fit{_listed(passed)}" if passed else ""
                return replace(solution, reason=f"it is exact here{simpler}")
    unfit = _listed({key: why for key, why in passed.items() if key != "flow-fixing"})
    for method in support.APPROXIMATE_METHODS:
        if solution := attempt(method):
            return replace(solution, reason=f"no exact method fits{unfit}")
    remedy = "No method takes it." if support.unsupported(network, "simulate") else "Use simulate."
    raise InputError(f"no analytic method fits this network{_listed(passed)}. {remedy}")


def _listed(obstacles: dict[str, str]) -> str:
    methods: dict[str, list[str]] = {}
    for method, why in obstacles.items():
        methods.setdefault(why, []).append(method)
    clauses = [f"{why} ({', '.join(names)})" for why, names in methods.items()]
    return f": {'; '.join(clauses)}" if clauses else ""
