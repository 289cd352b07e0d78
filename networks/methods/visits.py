"""From what each class does at each queue to a solution's measures, for every exact method."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from networks.methods.solution import ClassMeasures, QueueMeasures, Solution
from networks.model.names import quoted
from networks.model.network import Network
from networks.model.parts import UNLIMITED, Queue
from queueing import LimitError, UnstableError
from queueing.markov.passage import Passage
from queueing.station.birth_death import Outcome
from queueing.station.waits import Mixture, Percentiles, Wait, WaitInLine, percentiles_of


@dataclass(frozen=True)
class Visits:
    """Customers of one class at one queue: rates and mean numbers, which add up over classes."""

    customer_class: int
    flow: float
    number: float
    waiting: float  # the mean wait times the rate of admissions
    busy: float  # servers
    lost: float = 0.0
    abandoning: float = 0.0
    delayed: float | None = None  # the rate of those who are admitted and have to wait
    wait: Wait | None = None
    within: float | None = None

    @classmethod
    def of(cls, customer_class: int, found: Outcome, within: float | None) -> "Visits":
        rates = found.lost, found.abandoning, found.delayed
        numbers = found.busy + found.waiting, found.waiting, found.busy
        return cls(customer_class, found.flow, *numbers, *rates, found.wait, within)

    @property
    def admitted(self) -> float:
        return self.flow + self.abandoning


def queue_measures(
    network: Network, queue: Queue, visits: Sequence[Visits], buffer: float | None = None
) -> QueueMeasures:
    """A class may have several entries in `visits`."""
    by_class = {
        network.classes[k].name: _summed(queue, [own for own in visits if own.customer_class == k])
        for k in sorted({each.customer_class for each in visits})
        if len(network.classes) > 1
    }
    size = None if buffer is None else int(buffer)
    return replace(_summed(queue, visits), buffer=size, classes=by_class or None)


def _summed(queue: Queue, visits: Sequence[Visits]) -> QueueMeasures:
    def total(key: str) -> float:
        return math.fsum(getattr(each, key) for each in visits)

    number, admitted, lost = total("number"), total("admitted"), total("lost")
    utilisation = 0.0 if queue.servers == UNLIMITED else min(total("busy") / queue.servers, 1.0)
    if not admitted:
        return QueueMeasures(number, 0.0, utilisation, lost_share=1.0 if lost else None)
    visits = [each for each in visits if each.admitted]
    waits = [(each.admitted / admitted, each.wait) for each in visits if each.wait]
    mean_wait, level, percentiles = total("waiting") / admitted, None, None
    if len(waits) == len(visits):
        with suppress(LimitError):
            level = _service_level(visits)
            # Any other law may prove too costly, which must show now and not when it is read.
            is_cheap = all(isinstance(wait, WaitInLine) for _, wait in waits)
            percentiles = (Percentiles if is_cheap else percentiles_of)(Mixture(waits), mean_wait)
    knows_delayed = all(each.delayed is not None for each in visits)
    return QueueMeasures(
        mean_number=number,
        flow=total("flow"),
        utilisation=utilisation,
        mean_wait=mean_wait,
        mean_sojourn=number / admitted,
        wait_probability=min(total("delayed") / admitted, 1.0) if knows_delayed else None,
        service_level=level,
        lost_share=lost / (admitted + lost),
        abandoned_share=total("abandoning") / (admitted + lost),
        wait_percentiles=percentiles,
    )


def _service_level(visits: Sequence[Visits]) -> float | None:
    """Among the classes that have a `within`."""
    levels = [
        (each.admitted, each.wait.served_within(each.within))
        for each in visits
        if each.wait and each.within is not None
    ]
    if not levels:
        return None
    return min(
        max(sum(rate * level for rate, level in levels) / sum(r for r, _ in levels), 0.0), 1.0
    )


def with_percentiles(
    classes: Mapping[int, ClassMeasures], passage: Passage | None
) -> tuple[Mapping[int, ClassMeasures], Mapping[float, float] | None]:
    """The classes with the percentiles of their delays, and those of all, if they can be had.

    `passage` has a start for each class of the network, weighted by its throughput.
    """

    def percentiles(these: list[int]) -> dict[float, float]:
        assert passage is not None
        rate = sum(classes[k].throughput for k in these)
        mean = sum(classes[k].throughput * classes[k].mean_delay for k in these) / rate
        return percentiles_of(_Delay(passage, these, rate), mean)

    with suppress(LimitError):
        if passage and all(each.throughput for each in classes.values()):
            own = {k: replace(classes[k], delay_percentiles=percentiles([k])) for k in classes}
            return own, percentiles(list(classes))
    return classes, None


@dataclass(frozen=True)
class _Delay:
    passage: Passage
    classes: list[int]
    throughput: float

    def exceeds(self, time: float) -> float:
        return float(self.passage.later_than(time)[self.classes].sum()) / self.throughput


def solution_from(
    network: Network,
    queues: Sequence[QueueMeasures],
    classes: Mapping[int, ClassMeasures],
    percentiles: Mapping[float, float] | None = None,
    in_transit: float = 0.0,
) -> Solution:
    """`classes` are those that customers enter or start in, by their places."""
    if starved := [network.classes[k].name for k, each in classes.items() if not each.throughput]:
        raise UnstableError(
            f"nobody of class {quoted(starved)} finishes in the long run: others come first, "
            "or all have changed class. Add servers, or change the priorities or `becomes`."
        )
    first = next(iter(classes.values()))
    throughput = math.fsum(each.throughput for each in classes.values())
    finishers = math.fsum(each.throughput * each.mean_delay for each in classes.values())
    seen = [[view.queues for view in node.views] for node in network.nodes]
    asks = [
        any(q.within is not None for q in same)
        for views in seen
        for same in zip(*views, strict=True)
    ]
    named = dict(zip(network.queue_names, queues, strict=True))
    unknown = [
        name
        for (name, queue), asked in zip(named.items(), asks, strict=True)
        if asked and queue.flow and queue.service_level is None
    ]
    warning = (
        f"This method does not give the law of the wait at {quoted(unknown or [''])}, and so no "
        "service_level there. Use simulate for it."
    )
    return Solution(
        mean_in_system=math.fsum(each.mean_in_system for each in classes.values()),
        mean_delay=finishers / throughput,
        in_transit=in_transit,
        queues=named,
        iterations=1,
        residual=0.0,
        throughput=throughput,
        classes={network.classes[k].name: each for k, each in classes.items()},
        exact=True,
        warnings=(warning,) if unknown else (),
        delay_percentiles=first.delay_percentiles if len(classes) == 1 else percentiles,
    )
