"""What the simulators of single stations share."""

from dataclasses import dataclass, replace
from typing import Self

from queueing.errors import LimitError
from queueing.estimates import Batches, Estimate

_LONGEST_SEARCH = 30_000_000  # customers


@dataclass(frozen=True)
class RunLength:
    customers: int  # the whole run's, warm-up included
    warm_up: int  # customers left out at the start
    precise: bool  # False if the run ended before it reached the precision asked for

    @classmethod
    def of(cls, batches: Batches) -> Self:
        return cls(batches.customers, batches.warm_up, batches.precise)


def once_seen(batches: Batches, name: str, estimate: Estimate) -> Estimate:
    """For a run to a precision, of a measure that is above 0: 0 ± 0 must not count as precise."""
    if estimate.value:
        return estimate
    if batches.customers > _LONGEST_SEARCH:
        raise LimitError(
            f"the {name} was 0 for all of {batches.customers:,} customers, so no precision is in "
            "reach. Leave precision out, or solve the model instead."
        )
    return replace(estimate, reliable=False)


def variance(batches: Batches, count: int, total: int, squares: int) -> Estimate:
    """The variance of a quantity, from the places of its count, its sum and its sum of squares."""
    return batches.estimate(
        lambda sums: sums[squares] / sums[count] - (sums[total] / sums[count]) ** 2
    )
