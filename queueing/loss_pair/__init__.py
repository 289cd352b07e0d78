"""Two unequal servers with no waiting room, and the best way to split a capacity between them.

After Kim's analysis of the heterogeneous M/M/2/2 system. The simulator is in `.simulation`.
"""

from queueing.loss_pair.design import (
    best_ratio,
    blocking_at,
    blocking_slope,
    ratios_beating_equal,
    ratios_meeting,
)
from queueing.loss_pair.measures import LossPair, Measures, solve

__all__ = [
    "LossPair",
    "Measures",
    "best_ratio",
    "blocking_at",
    "blocking_slope",
    "ratios_beating_equal",
    "ratios_meeting",
    "solve",
]
