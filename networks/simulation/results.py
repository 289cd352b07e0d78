"""What a simulation of a network reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from queueing.estimates import Estimate
from queueing.numerics.arrays import Floats


@dataclass(frozen=True)
class Ledger:
    """Where every customer of a run is at its end, warm-up included."""

    arrived: int
    left: int
    in_queues: int  # waiting or in service
    in_transit: int


@dataclass(frozen=True)
class SimulatedQueue:
    """One station, or one link of a fork."""

    mean_number: Estimate  # waiting or in service
    mean_waiting: Estimate
    flow: Estimate
    utilisation: Estimate  # the share of its servers that is busy
    share: Estimate  # of its node's flow
    # The share of time with 0, 1, ... present, up to the most seen. A queue that outgrows the
    # table, of 64 to 16,384 entries by the network's size, has all longer lengths in the last.
    lengths: Floats = field(repr=False, compare=False)


@dataclass(frozen=True)
class Simulation:
    """Estimates with 95% intervals. Times are end to end: from entering to leaving the network."""

    mean_delay: Estimate
    mean_in_system: Estimate  # those in the queues and those in transit
    in_queues: Estimate
    in_transit: Estimate
    throughput: Estimate
    delay_percentiles: Mapping[float, Estimate]
    queues: Mapping[str, SimulatedQueue] = field(repr=False)
    customers: int
    warm_up: int  # customers left out at the start
    replays: int  # of the traces; 0 if there are none
    precise: bool  # False if the run ended before it reached the precision asked for
    ledger: Ledger
    warnings: tuple[str, ...]
    # Times, and the share of delays that reach each.
    delay_survival: tuple[Floats, Floats] = field(repr=False, compare=False)
    # For the queues asked for, successive departure times over one common stretch.
    departures: Mapping[str, Floats] = field(repr=False, compare=False)
