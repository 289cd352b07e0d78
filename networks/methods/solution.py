"""What an analytic method is asked, and what it says about a network."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from queueing import require
from queueing.fork.solver import Solver
from queueing.markov.occupancy import require_overflow


@dataclass(frozen=True)
class Settings:
    fork_solver: Solver = "exact"
    band: int | None = None
    overflow: float | None = None
    insists: bool = True  # the method was asked for by name, so it may take its time

    def __post_init__(self) -> None:
        require.choice("fork_solver", self.fork_solver, Solver)
        if self.band is not None:
            object.__setattr__(self, "band", require.whole("band", self.band, least=1))
        if self.overflow is not None:
            object.__setattr__(self, "overflow", require_overflow(self.overflow))


@dataclass(frozen=True)
class QueueMeasures:
    """One station, or one link of a fork, in the steady state."""

    mean_number: float  # waiting and in service
    flow: float
    utilisation: float  # the mean share of its servers that are busy
    buffer: int | None = None  # the least B with P(number > B) <= overflow, if that was asked
    # Each of the rest is None where the method does not give it, or it does not apply.
    mean_wait: float | None = None  # of those admitted, as are the next three
    mean_sojourn: float | None = None
    wait_probability: float | None = None
    service_level: float | None = None
    lost_share: float | None = None  # of those who arrive, as is the next
    abandoned_share: float | None = None
    classes: Mapping[str, "QueueMeasures"] | None = None  # by the class that is served here
    wait_percentiles: Mapping[float, float] | None = None  # by the percent, such as 99.9


@dataclass(frozen=True)
class ClassMeasures:
    """One class from end to end. A customer counts under the class in which it entered."""

    throughput: float  # of those who finish; for a closed class, of arrivals at its start
    mean_in_system: float
    mean_delay: float  # of those who finish; for a closed class, from its start round to it
    delay_percentiles: Mapping[float, float] | None = None


@dataclass(frozen=True)
class Solution:
    """A network in the steady state, and how far the figures can be trusted."""

    mean_in_system: float  # in the queues and in transit
    mean_delay: float  # from entering the network to leaving it
    in_transit: float  # the mean number on the routes' delays
    queues: Mapping[str, QueueMeasures]  # a fork F has the queues "F:1" and "F:2"
    iterations: int  # the most that any loop of feedback needed; 1 without feedback
    residual: float  # how far, relatively, the last iteration was from a fixed point
    fork_error: float = 0.0  # the largest relative error of a fork's own solution
    throughput: float = 0.0
    classes: Mapping[str, ClassMeasures] = field(default_factory=dict)
    exact: bool = False  # if not, the figures are an approximation
    warnings: tuple[str, ...] = ()
    suspect_queues: tuple[str, ...] = ()  # those that flow fixing is likely to get wrong
    method: str = "flow-fixing"
    reason: str | None = None  # why "auto" chose that method
    checks: tuple[str, ...] = ()  # sentences: the second route, and how closely it agreed
    delay_percentiles: Mapping[float, float] | None = None  # by the percent, where they can be had
    states: int | None = None  # of the Markov chain, if one was solved
    truncation_error: float | None = None  # relative, from cutting that chain short
