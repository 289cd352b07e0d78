"""The decomposition from end to end."""

from dataclasses import replace

from networks.flows.visits import Visits
from networks.methods.decomposition import fixed_point, measures
from networks.methods.solution import Settings, Solution
from networks.model.network import Network
from queueing import InputError


def solve(network: Network, settings: Settings, *, follows: bool) -> Solution:
    """With `follows`, each stream's variability is followed; without, it is taken for Poisson."""
    if settings.fork_solver != "exact":
        raise InputError(
            f'fork_solver is "{settings.fork_solver}", which only flow fixing takes, and only for '
            'one class on exponential stations and forks of two links. Set fork_solver = "exact".'
        )
    found = fixed_point.settle(Visits(network), follows=follows)
    solution = measures.solution(
        found.loads, found.queues, found.variability.dispersion, settings.overflow
    )
    return replace(solution, iterations=found.iterations, residual=found.residual)
