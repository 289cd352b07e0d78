"""Poisson classes with priorities (Cobham, 1954), at one server or at equal exponential ones.

One class, or equal priorities, gives the formula of Pollaczek and Khinchine. The law of the wait
comes from its transform (Kesten and Runnenburg, 1957), inverted as by Abate and Whitt (1995).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import comb, expm1, log1p

from queueing.distributions import MIN_SCV, Distribution, Exponential, Gamma, Hyperexponential
from queueing.errors import InputError, LimitError
from queueing.numerics.second_route import checked_gap
from queueing.station import birth_death
from queueing.station.birth_death import Outcome

_DAMPING, _TERMS, _AVERAGED = 23.0, 60, 14  # of the inversion, which is good to about 1e-10


class Stream(NamedTuple):
    arrival_rate: float
    service: Distribution
    priority: float  # the lowest goes first

    @property
    def load(self) -> float:
        return self.arrival_rate * self.service.mean


def by_priority(streams: Sequence[Stream], servers: int, *, preempts: bool) -> list[Outcome]:
    """Each stream's outcome, at a station that is not overloaded.

    Several servers need one exponential service for all. A wait includes time lost to preemption.
    """
    if any(math.isinf(each.service.scv) for each in streams):
        raise InputError(
            "the service time's variance is infinite, and so is the mean wait. Give it a shape "
            'above 2, or set discipline = "processor-sharing".'
        )
    if servers == 1:
        return [_at_one_server(streams, own, preempts) for own in streams]
    if preempts:
        return [_preempting_several(streams, own, servers) for own in streams]
    # While all are busy they work as one fast server, which is busy more often than all of them.
    rate, load = 1 / streams[0].service.mean, sum(each.load for each in streams) / servers
    everyone = birth_death.unbounded(sum(each.arrival_rate for each in streams), [rate], servers)
    share = (everyone.delayed or 0.0) / everyone.flow / load
    fast = [each._replace(service=Exponential(1 / rate / servers)) for each in streams]
    outcomes = []
    for found in by_priority(fast, 1, preempts=False):
        assert isinstance(found.wait, _Wait)
        wait = replace(found.wait, share=share)
        outcomes.append(
            replace(
                found,
                busy=found.busy * servers,
                waiting=found.waiting * share,
                delayed=found.flow * load * share,
                wait=wait,
                sojourn=replace(wait, service=streams[0].service),
            )
        )
    return outcomes


def _at_one_server(streams: Sequence[Stream], own: Stream, preempts: bool) -> Outcome:
    ahead = [each for each in streams if each.priority < own.priority]
    level = [each for each in streams if each.priority == own.priority]
    behind = [] if preempts else [each for each in streams if each.priority > own.priority]
    free = 1 - sum(each.load for each in ahead)
    left = free - sum(each.load for each in level)
    met = [*ahead, *level, *behind]
    residual = sum(each.load * each.service.mean * (1 + each.service.scv) / 2 for each in met)
    mean = residual / free / left + (own.service.mean * (1 - free) / free if preempts else 0.0)

    wait = _Wait(ahead, level, behind, own.service if preempts else None)
    # A mean rests on two moments only, so the transform of a gamma law with those has it too.
    step = 1e-5 * free * left / max(each.service.mean * (1 + each.service.scv) for each in met)
    slope = -float(wait.transform(np.array([1j * step]))[0].imag) / step
    route, size = "The transform of the wait", own.service.mean
    gap = checked_gap(
        f"{route} and Cobham's formula", mean + size, slope + size, 1e-9 / left + 1e-7
    )
    is_known = all(isinstance(s.service, Exponential | Gamma | Hyperexponential) for s in met)
    delayed = own.arrival_rate * wait.exceeds(0.0) if is_known or not (preempts and ahead) else None
    found = Outcome(
        own.arrival_rate, own.load, own.arrival_rate * mean, delayed, None, (route, gap)
    )
    return (
        replace(found, wait=wait, sojourn=replace(wait, service=own.service)) if is_known else found
    )


def _preempting_several(streams: Sequence[Stream], own: Stream, servers: int) -> Outcome:
    """Those of a priority or above see an M/M/c queue of their own."""
    ahead = sum(each.arrival_rate for each in streams if each.priority < own.priority)
    level = sum(each.arrival_rate for each in streams if each.priority == own.priority)
    rates, share = [1 / own.service.mean], own.arrival_rate / level
    both = birth_death.unbounded(ahead + level, rates, servers)
    if not ahead:
        waiting, delayed = share * both.waiting, share * (both.delayed or 0.0)
        return Outcome(own.arrival_rate, own.load, waiting, delayed, both.wait, both.check)
    waiting = share * (both.waiting - birth_death.unbounded(ahead, rates, servers).waiting)
    return Outcome(own.arrival_rate, own.load, waiting, None, None, both.check)


@dataclass(frozen=True)
class _Wait:
    ahead: Sequence[Stream]
    level: Sequence[Stream]
    behind: Sequence[Stream]  # whose services are not interrupted
    interrupted: Distribution | None  # the customer's own service, if it can be
    share: float = 1.0  # of the customers; the rest do not wait
    service: Distribution | None = None  # with it, this is the law of the whole stay

    def exceeds(self, time: float) -> float:
        if time <= 0 and self.service:
            return 1.0
        if time <= 0:
            inflow = sum(each.arrival_rate for each in self.ahead)
            undisturbed = 1 - _unfinished(self.interrupted, inflow)[0] if self.interrupted else 1.0
            return self.share * (1 - self._idle * float(undisturbed))
        turns = np.arange(_TERMS + _AVERAGED + 1)
        points = (_DAMPING / 2 + 1j * np.pi * turns) / time
        terms = (-1.0) ** turns * ((1 - self.transform(points)) / points).real
        sums = np.cumsum(terms)[_TERMS:] - terms[0] / 2
        averaged = sums @ comb(_AVERAGED, np.arange(_AVERAGED + 1)) / 2**_AVERAGED
        return max(float(averaged) * math.exp(_DAMPING / 2) / time, 0.0)

    def served_within(self, time: float) -> float:
        return 1 - self.exceeds(time)

    def transform(self, points: Any) -> Any:
        """E[exp(-s wait)] at each point s."""
        # Work that is there grows by the busy periods of those ahead, which turns s into this.
        grown = points / (1 - sum(each.load for each in self.ahead))
        for _ in range(200):
            brought, slope = _brought(self.ahead, grown)
            step = (grown - points - brought) / (1 - slope)
            grown = grown - step
            if (np.abs(step) <= 1e-11 * np.abs(grown)).all() and (grown.real >= 0).all():
                break
        else:
            raise LimitError("the law of the wait is out of reach at this load. Use simulate.")
        first = self._idle * grown + _brought(self.behind, grown)[0]
        first /= points - _brought(self.level, grown)[0]
        if self.interrupted:
            return first * (
                1 - _unfinished(self.interrupted, grown - (0 if self.service else points))[0]
            )
        after = 1 - _unfinished(self.service, points)[0] if self.service else 1.0
        return (1 - self.share + self.share * first) * after

    @property
    def _idle(self) -> float:
        return 1 - sum(each.load for each in (*self.ahead, *self.level, *self.behind))


def _brought(streams: Sequence[Stream], points: Any) -> tuple[Any, Any]:
    """The sum of arrival_rate times `_unfinished`, and its slope."""
    parts = [each.arrival_rate * np.array(_unfinished(each.service, points)) for each in streams]
    value, slope = sum(parts, np.zeros((2, len(points))))
    return value, slope


def _unfinished(law: Distribution, points: Any) -> tuple[Any, Any]:
    """1 - E[exp(-s time)] and its slope. Any other law stands as the gamma of its two moments."""
    if isinstance(law, Hyperexponential):
        parts = [(p, m, 1 + m * points) for p, m in zip(law.probabilities, law.values, strict=True)]
        return sum(p * m * points / d for p, m, d in parts), sum(p * m / d**2 for p, m, d in parts)
    scv = max(law.scv, MIN_SCV)
    logs = log1p(law.mean * scv * points)
    return -expm1(-logs / scv), law.mean * np.exp(-logs / scv - logs)
