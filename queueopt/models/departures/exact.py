"""The exact measures of a birth-death queue, by the recursion and by the matrix method."""

from dataclasses import dataclass
from typing import Any

from queueing import SolverError, departures
from queueing.departures import BirthDeath, CountedChain
from queueing.numerics.second_route import checked_gap
from queueopt.answer import attributes

# The matrix method takes cubic time, so past this capacity it runs only for a horizon.
ROUTINE_CAPACITY = 400


@dataclass(frozen=True)
class Exact:
    values: dict[str, Any]
    chain: CountedChain | None
    checks: list[str]
    notes: list[str]


def exact_measures(queue: BirthDeath, horizon: float | None) -> Exact:
    output = departures.solve(queue)
    checks = [f"The recursions from the two ends of the queue meet to {output.check_gap:.0e}."]
    chain, notes = None, []
    if horizon is not None:
        chain = queue.as_chain()
    elif queue.capacity > ROUTINE_CAPACITY:
        notes.append(f"Past a capacity of {ROUTINE_CAPACITY}, gaps are given only with a horizon.")
    else:
        try:
            chain = queue.as_chain()
        except SolverError:
            notes.append("Gaps are not given: the rates lie too far apart for the matrix method.")
    if chain:
        routes = "The recursion and the matrix method"
        gap = checked_gap(routes, output.variance_rate, chain.variance_rate, 1e-6)
        checks.append(f"{routes} agree on the variance rate to {gap:.0e}.")
    values = {
        **attributes(output, "throughput", "variance_rate", "dispersion"),
        "count_variance": chain.count_variance(horizon) if chain and horizon else None,
        "gap_scv": chain and chain.gap_scv,
        "gap_correlation": chain and float(chain.gap_correlations(1)[0]),
    }
    return Exact(values, chain, checks, notes)
