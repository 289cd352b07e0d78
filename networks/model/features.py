"""The features that a model uses, by which a method is chosen or refused.

Every optional field of a part is a feature while it differs from its default, without anyone having
to list it. So a new field is refused by every method until that method claims it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from typing import Any

# Each reads on from 'node "A" has ...'.
SERVERS = "several servers"
VARYING_RATE = "a rate that follows its length"
GENERAL_SERVICE = "service that is not exponential"
GENERAL_ARRIVALS = "arrivals that are not Poisson"
BURSTS = "arrivals in bursts"
TRACE = "a trace of arrivals"
TRANSIT = "a delay in transit"
JSQ = 'the policy "jsq"'
RANDOM = 'the policy "random"'
ROUND_ROBIN = 'the policy "round-robin"'
LEAST_WORK = 'the policy "least-work"'
SHARED_LINE = "links that share a queue"
MANY_LINKS = "more than two links"
DISPATCHER = "a choice among other nodes"
SAMPLING = "a choice among a sample"
NO_SERVICE = "a way through with no queue"
UNLIMITED_SERVERS = "unlimited servers"
SHARING = "processor sharing"
PRIORITY = "priorities"
PREEMPTION = "preemptive priorities"
ROOM = "finite room"
BLOCKING = "blocking"
OVERFLOW = "overflow to another node"
PATIENCE = "patience"
GENERAL_PATIENCE = "patience that is not exponential"
RETRIES = "retries"
SERVICE_LEVEL = "a service level to report (`within`)"
POOL = "a pool of places"
SPLIT = "a split and a join"
CLASSES = "several classes"
CLOSED = "a fixed population"
BY_CLASS = "service or routes that differ by class"
SWITCHING = "a change of class"
SERVER_SCHEDULE = "a schedule of servers"
RATE_SCHEDULE = "a schedule of arrival rates"
TRACED_WORK = "work from a trace"
HORIZON = "a horizon"

# One open class on exponential stations and forks of two links: what the first release could solve.
PLAIN = frozenset({SERVERS, VARYING_RATE, TRANSIT, JSQ, RANDOM, ROUND_ROBIN, SHARED_LINE})
_CLASSIC = PLAIN | {GENERAL_SERVICE, GENERAL_ARRIVALS, TRACE, LEAST_WORK}


def are_classic(used: Iterable[str]) -> bool:
    """Whether the first release could describe such a network. It keeps that release's defaults."""
    return _CLASSIC.issuperset(used)


def feature(default: Any, name: str | None) -> Any:
    """An optional field, and the feature that it stands for; None if all methods take it."""
    return field(default=default, metadata={"feature": name})


@dataclass(frozen=True, eq=False)
class Part:
    """A piece of a model."""

    def features(self) -> Iterator[str]:
        kind: Any = type(self)
        for key, default, name in _optional_fields(kind):
            value = getattr(self, key)
            if value is not default and (default is None or value != default):
                yield name


@cache
def _optional_fields(kind: Any) -> list[tuple[str, Any, str]]:
    optional = (key for key in fields(kind) if key.default is not MISSING)
    named = ((key.name, key.default, key.metadata.get("feature", key.name)) for key in optional)
    return [entry for entry in named if entry[-1]]
