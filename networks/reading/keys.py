"""A node's keys, each declared once: for graphs, for instance files and for the reference page.

The front door makes its schema from these annotations. It reads the names of the types below as its
own checked ones, and `Distribution` as a table that describes one.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

if TYPE_CHECKING:
    from queueing.distributions import Distribution

    Number = float
    NonNegative = float
    Positive = float
    Probability = float
    Whole = int
    Count = int
    Two = list

PolicyName: TypeAlias = Literal["jsq", "random", "round-robin", "least-work"]
Queues: TypeAlias = Literal["separate", "shared"]


def _key(role: str, meaning: str) -> Any:
    return field(default=None, metadata={"role": role, "meaning": meaning})


@dataclass(frozen=True, kw_only=True)
class NodeKeys:
    """A station, which has `service_rate`, or a fork, which has `links` and `service_rates`."""

    arrival_rate: NonNegative | None = _key("source", "The rate of Poisson arrivals.")
    interarrival: Distribution | None = _key(
        "source", "The law of the gaps, in place of `arrival_rate`; for `simulate`."
    )
    arrivals: list[Number] | None = _key("source", "Arrival times, in place of `trace`.")
    service_rate: Positive | list[Positive] | None = _key(
        "station",
        "A station's rate for each busy server; or a table of it with 1, 2, ... "
        "customers present, the last repeating.",
    )
    servers: Count | None = _key("station", "A station's servers; default 1.")
    to: str | dict[str, Probability] | None = _key(
        "station",
        "Where a station sends its customers: a node, or the chance of each. "
        "What is not routed leaves.",
    )
    service_rates: Two[Positive] | None = _key("fork", "The rates of a fork's link 1 and link 2.")
    links: Two[str | dict[str, Probability]] | None = _key(
        "fork", 'Where link 1 and link 2 of a fork lead, each as `to`; "exit" leaves.'
    )
    policy: PolicyName | None = _key("policy", 'How a fork picks a link; default "jsq".')
    bias: Number | None = _key(
        "policy", "For jsq and least-work: how far link 1 is avoided; default 0."
    )
    share: Probability | None = _key("policy", "For random: the chance of link 1; default 0.5.")
    turns: Two[Whole] | None = _key(
        "policy", "For round-robin: [u, v] sends u of every v to link 1; default [1, 2]."
    )
    queues: Queues | None = _key(
        "policy", 'Whether a fork\'s links share one queue; default "separate".'
    )
    service: Distribution | Two[Distribution] | None = _key(
        "any",
        "The law of the service time, in place of the rate; for `simulate`. "
        "A fork takes one for both links, or one for each.",
    )
    delays: dict[str, NonNegative] | Two[NonNegative] | None = _key(
        "any",
        'Constant times in transit: from a station to each next node or "exit"; '
        "or behind a fork's link 1 and link 2.",
    )


def keys_for(*roles: str) -> tuple[str, ...]:
    return tuple(key.name for key in fields(NodeKeys) if key.metadata["role"] in roles)


NODE_KEYS = tuple(key.name for key in fields(NodeKeys))
DISTRIBUTION_KEYS = tuple(key.name for key in fields(NodeKeys) if "Distribution" in str(key.type))
