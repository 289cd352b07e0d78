"""A server that sets each service time by the customer's wait, so as to smooth its departures.

After Whitt (1990) and Suman (2014). The simulator is in `.simulation`.
"""

from queueing.wait_dependent.design import (
    NeverIdle,
    for_band,
    for_gap_variance,
    for_wait_variance,
    never_idle,
)
from queueing.wait_dependent.policies import RandomFactor, Smoothing, branches_of
from queueing.wait_dependent.recursion import (
    Approximation,
    Branch,
    log_form,
    moment_form,
    stability,
)
from queueing.wait_dependent.with_idling import Solution, solve

__all__ = [
    "Approximation",
    "Branch",
    "NeverIdle",
    "RandomFactor",
    "Smoothing",
    "Solution",
    "branches_of",
    "for_band",
    "for_gap_variance",
    "for_wait_variance",
    "log_form",
    "moment_form",
    "never_idle",
    "solve",
    "stability",
]
