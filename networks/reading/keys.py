"""A network's keys, each declared once: for Python, graphs, instance files and the reference page.

The front door makes its schema from these annotations. It reads the names of the types below as its
own checked ones, and `Distribution` and the schedules as tables that describe one.
"""

from __future__ import annotations

from dataclasses import MISSING, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

if TYPE_CHECKING:
    from queueing.bursts import Bursts
    from queueing.distributions import Distribution
    from queueing.schedules import Schedule

    Number = float
    NonNegative = float
    Probability = float
    Rate = float
    RateOrZero = float
    Span = float
    SpanOrZero = float
    Whole = int
    Count = int
    Times = list[float]
    Two = list
    Several = list
    Unlimited = Literal["unlimited", "infinite"]
    RateSchedule = Schedule
    ServerSchedule = Schedule
    ElsewhereKeys = dict[Literal["to"], str]
    PerClassKeys: TypeAlias = "NodeKeys"

PolicyName: TypeAlias = Literal["jsq", "random", "round-robin", "least-work"]
Queues: TypeAlias = Literal["separate", "shared"]
DisciplineName: TypeAlias = Literal["fcfs", "processor-sharing", "priority", "preemptive"]
WhenFull: TypeAlias = Literal["lose", "block"]

STATION, FORK, DISPATCHER, POOL, SPLIT = "station", "fork", "dispatcher", "pool", "split"
_ALL = (STATION, FORK, DISPATCHER, POOL, SPLIT)
_QUEUES, _CHOOSERS = (STATION, FORK, POOL), (FORK, DISPATCHER)


def _key(
    meaning: str, *kinds: str, by_class: bool = False, first: bool = False, default: Any = None
) -> Any:
    """`kinds` of node take it; it may differ `by_class`; the `first` release knew it."""
    about = {"meaning": meaning, "kinds": kinds or _ALL, "by_class": by_class, "first": first}
    return field(default=default, metadata=about)


def _first(meaning: str, *kinds: str) -> Any:
    return _key(meaning, *kinds, by_class=True, first=True)


@dataclass(frozen=True, kw_only=True)
class RetryKeys:
    """One who is lost or gives up comes back to the same node."""

    times: Count = _key("The most that one customer tries again, at one visit.", default=MISSING)
    after: SpanOrZero | Distribution | None = _key("The back-off, or its law; default 0.")


@dataclass(frozen=True, kw_only=True)
class ClassKeys:
    """A class of customers: open if it has arrivals somewhere, or closed, with a `population`."""

    priority: Number | None = _key("The lowest number goes first, and a class with none last.")
    population: Whole | None = _key("The customers of a closed class.")
    start: str | None = _key("The node where a closed class begins, and its throughput is counted.")


@dataclass(frozen=True, kw_only=True)
class NodeKeys:
    """A station (`service_rate`), a fork (`links`), a dispatcher (`choose`), `pool` or `split`."""

    arrival_rate: RateOrZero | RateSchedule | None = _first("The rate of Poisson arrivals.")
    interarrival: Distribution | None = _first("The law of the gaps, in place of `arrival_rate`.")
    bursts: Bursts | None = _key(
        "Gaps that come in bursts, in place of `arrival_rate`.", by_class=True
    )
    arrivals: Times | None = _first("Arrival times, in place of `trace`.")
    work: list[NonNegative] | None = _key(
        "Beside `arrivals`, each one's work: its service at the first queue that it meets takes "
        "this over the rate there.",
        by_class=True,
    )
    arrival_classes: list[str] | None = _key("Beside `arrivals`, each one's class.")
    service_rate: Rate | list[Rate] | None = _first(
        "A station's rate for each busy server; or a table of it with 1, 2, ... "
        "customers present, the last repeating.",
        STATION,
    )
    service: Distribution | Several[Distribution] | None = _first(
        "The law of the service time, in place of the rate. "
        "A fork takes one for all links, or one for each.",
        STATION,
        FORK,
    )
    servers: Count | Unlimited | ServerSchedule | None = _key(
        "A station's servers; default 1.", STATION, first=True
    )
    discipline: DisciplineName | None = _key(
        'The order of service; default "fcfs". A preempted service resumes.', *_QUEUES
    )
    room: Count | None = _key(
        "Places, those in service included; at a fork, each link's.", *_QUEUES
    )
    when_full: WhenFull | ElsewhereKeys | None = _key(
        'What happens to one who finds no room; default "lose". "block" holds the server of the '
        "sender, and loses one from outside.",
        *_QUEUES,
    )
    patience: Span | Distribution | None = _key(
        "How long a customer waits before it gives up, or the law of that.", *_QUEUES, by_class=True
    )
    retry: RetryKeys | None = _key("One who is lost or gives up comes back.", *_QUEUES)
    within: SpanOrZero | None = _key(
        "`service_level` is the share of those admitted who are served, and wait at most this.",
        *_QUEUES,
        by_class=True,
    )
    to: str | dict[str, Probability] | None = _first(
        "Where customers go on: a node, or the chance of each. What is not routed leaves.",
        STATION,
        POOL,
    )
    becomes: str | dict[str, Probability] | None = _key(
        "The class that a customer has as it leaves, or the chance of each. The rest stay as is.",
        *_QUEUES,
        by_class=True,
    )
    delays: dict[str, SpanOrZero] | Several[SpanOrZero] | None = _first(
        'Constant times in transit: to each next node or "exit"; or behind each link of a fork.'
    )
    links: Several[str | dict[str, Probability]] | None = _first(
        'Where each link of a fork leads, as `to`; "exit" leaves.', FORK
    )
    service_rates: Several[Rate] | None = _first("The rate of each link of a fork.", FORK)
    choose: list[str] | None = _key(
        "The nodes among which a dispatcher picks.", DISPATCHER, by_class=True
    )
    policy: PolicyName | None = _first('How a link or a node is picked; default "jsq".', *_CHOOSERS)
    biases: list[Number] | None = _key(
        "For jsq and least-work: the least of length + bias is picked; default all 0.",
        *_CHOOSERS,
        by_class=True,
    )
    shares: list[Probability] | None = _key(
        "For random: the chance of each; default equal.", *_CHOOSERS, by_class=True
    )
    sample: Count | None = _key(
        "For jsq: look at only this many, drawn without replacement.", *_CHOOSERS, by_class=True
    )
    bias: Number | None = _first(
        "For jsq and least-work over two: how far link 1 is avoided; default 0.", *_CHOOSERS
    )
    share: Probability | None = _first(
        "For random over two: the chance of link 1; default 0.5.", *_CHOOSERS
    )
    turns: Two[Whole] | None = _first(
        "For round-robin over two: [u, v] sends u of every v to link 1; default [1, 2].", *_CHOOSERS
    )
    queues: Queues | None = _key(
        'Whether a fork\'s two links share one queue; default "separate".', FORK, first=True
    )
    pool: Count | None = _key("Places, of which a customer waits for one and then holds it.", POOL)
    until: str | None = _key('The node, or "exit", on reaching which the place is free.', POOL)
    split: list[str] | None = _key("The nodes that each get a copy.", SPLIT, by_class=True)
    join: str | None = _key("The node from which it goes on, once all copies are there.", SPLIT)
    classes: dict[str, PerClassKeys] | None = _key("Whatever differs for one class, by its name.")


KINDS = {key.name: key.metadata["kinds"] for key in fields(NodeKeys)}
NODE_KEYS = tuple(KINDS)
FIRST_KEYS = tuple(key.name for key in fields(NodeKeys) if key.metadata["first"])
PER_CLASS_KEYS = tuple(key.name for key in fields(NodeKeys) if key.metadata["by_class"])
SOURCE_KEYS = ("arrival_rate", "interarrival", "bursts", "arrivals", "work", "arrival_classes")
POLICY_KEYS = (*(key for key, kinds in KINDS.items() if kinds == _CHOOSERS), "queues")
