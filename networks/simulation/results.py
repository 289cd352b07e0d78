"""What a simulation of a network reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from queueing.estimates import Estimate
from queueing.numerics.arrays import Floats


@dataclass(frozen=True)
class Ledger:
    """Where every customer of a run is at its end, warm-up included, and over all replications.

    A population arrives once, and never leaves.
    """

    arrived: int
    left: int
    in_queues: int  # waiting, in service, or split into copies
    in_transit: int  # or backing off before a retry
    lost: int = 0
    abandoned: int = 0


@dataclass(frozen=True)
class SimulatedQueue:
    """One station, pool or link of a fork. A measure that does not apply to it is None."""

    mean_number: Estimate  # waiting, in service or blocked
    mean_waiting: Estimate
    flow: Estimate  # of finished services
    utilisation: Estimate  # the share of its servers that is busy
    share: Estimate  # of its node's flow; for a class, of the queue's
    # The share of time with 0, 1, ... present, up to the most seen. A queue that outgrows the
    # table, of 64 to 16,384 entries by the network's size, has all longer lengths in the last.
    lengths: Floats = field(repr=False, compare=False)
    mean_wait: Estimate  # of those admitted, as are the next four
    mean_sojourn: Estimate
    wait_probability: Estimate
    service_level: Estimate | None
    wait_percentiles: Mapping[float, Estimate]
    lost_share: Estimate | None  # of those who arrive, as is the next
    abandoned_share: Estimate | None
    blocked_share: Estimate | None  # of its servers, held by a customer who cannot move on
    classes: Mapping[str, "SimulatedQueue"] = field(repr=False)  # with no `lengths`


@dataclass(frozen=True)
class SimulatedClass:
    """One class from end to end. A customer counts under the class in which it entered."""

    throughput: Estimate  # of those who finish; for a closed class, of arrivals at its start
    mean_in_system: Estimate
    mean_delay: Estimate  # of those who finish; for a closed class, from its start round to it
    delay_percentiles: Mapping[float, Estimate]
    lost_share: Estimate | None  # for good, of all who enter or go round; as is the next
    abandoned_share: Estimate | None


@dataclass(frozen=True)
class Timeline:
    """A run to a horizon, step by step.

    Numbers present are those at each of `times`. Other measures are over the step that ends there,
    and of the stays that end in it.
    """

    times: Sequence[float]
    overall: Mapping[str, Sequence[Estimate]]  # by measure
    queues: Mapping[str, Mapping[str, Sequence[Estimate]]]  # by queue, and then by measure


@dataclass(frozen=True)
class Simulation:
    """Estimates with 95% intervals. Times are end to end: from entering to leaving the network."""

    mean_delay: Estimate  # of those who finish
    mean_in_system: Estimate  # those in the queues and those in transit
    in_queues: Estimate  # a split customer's copies and a pool's places each count
    in_transit: Estimate
    throughput: Estimate
    delay_percentiles: Mapping[float, Estimate]
    queues: Mapping[str, SimulatedQueue] = field(repr=False)
    customers: int
    warm_up: int  # customers left out at the start
    replays: int  # of the traces, or up to the horizon; 0 in the steady state
    precise: bool  # False if the run ended before it reached the precision asked for
    ledger: Ledger
    warnings: tuple[str, ...]
    # Times, and the share of delays that reach each.
    delay_survival: tuple[Floats, Floats] = field(repr=False, compare=False)
    # For the queues asked for, successive departure times over one common stretch.
    departures: Mapping[str, Floats] = field(repr=False, compare=False)
    classes: Mapping[str, SimulatedClass] = field(repr=False)
    lost_share: Estimate | None  # for good, of all who enter or go round; as is the next
    abandoned_share: Estimate | None
    timeline: Timeline | None = field(repr=False)
    visits: Mapping[str, NDArray[Any]] = field(repr=False, compare=False)  # by column
