"""What the simulators of single stations share."""

from dataclasses import dataclass
from typing import Self

from queueing.estimates import Batches, Estimate


@dataclass(frozen=True)
class RunLength:
    customers: int  # the whole run's, warm-up included
    warm_up: int  # customers left out at the start
    precise: bool  # False if the run ended before it reached the precision asked for

    @classmethod
    def of(cls, batches: Batches) -> Self:
        return cls(batches.customers, batches.warm_up, batches.precise)


def variance(batches: Batches, count: int, total: int, squares: int) -> Estimate:
    """The variance of a quantity, from the places of its count, its sum and its sum of squares."""
    return batches.estimate(
        lambda sums: sums[squares] / sums[count] - (sums[total] / sums[count]) ** 2
    )
