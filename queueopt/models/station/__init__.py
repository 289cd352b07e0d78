"""The `station` model: a network of one node, with that node's keys and results at the top."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, create_model, model_validator

from networks.methods.support import Method
from queueopt.models import network
from queueopt.models.network.keys import ClassKeys, NodeKeys, TraceFileKeys
from queueopt.schema import Count, Keys, Number, Whole
from queueopt.units import Span

Share = Annotated[Number, Field(gt=0, lt=1)]

CLASS_KEYS = ("arrival_rate", "interarrival", "service_rate", "service", "patience", "within")
NODE_KEYS = (*CLASS_KEYS, "arrivals", "discipline", "room", "retry")
NETWORK_KEYS = ("horizon", "overflow", "confirm")


def _borrowed(schema: type[Keys], *names: str) -> dict[str, Any]:
    return {
        name: (schema.model_fields[name].annotation, schema.model_fields[name]) for name in names
    }


if TYPE_CHECKING:
    _OfClass = Keys
    _OfNode = TraceFileKeys
    _Servers = Any
else:
    _OfClass = create_model(
        "_OfClass",
        __base__=Keys,
        **_borrowed(NodeKeys, *CLASS_KEYS),
        **_borrowed(ClassKeys, "priority"),
    )
    _OfNode = create_model(
        "_OfNode",
        __base__=TraceFileKeys,
        **_borrowed(NodeKeys, *NODE_KEYS),
        **_borrowed(network.Instance, *NETWORK_KEYS),
    )
    _Servers = NodeKeys.model_fields["servers"].annotation


class Target(Keys):
    """What the least servers must achieve. All that are given must hold."""

    service_level: Share | None = Field(
        None, description="The least share of those admitted who are served `within` the time."
    )
    mean_wait: Span | None = Field(None, description="The most that the mean wait may be.")
    mean_sojourn: Span | None = Field(None, description="The most that the mean stay may be.")
    wait_probability: Share | None = Field(None, description="The largest share that may wait.")
    lost_share: Share | None = Field(None, description="The largest share that may find no room.")
    abandoned_share: Share | None = Field(None, description="The largest share that may give up.")
    utilisation: Share | None = Field(None, description="The most that the servers may be busy.")


class StationClass(_OfClass):
    """Whatever differs for one class."""

    target: Target | None = Field(None, description="What this class must get.")


class Instance(_OfNode):
    """One station: Erlang A, B and C, Engset, finite room, priorities, and the least servers."""

    servers: Literal["least"] | _Servers = Field(
        None, description='The servers; default 1. "least" finds the fewest that meet `target`.'
    )
    waiting_room: Whole | None = Field(
        None, description="Places beyond the servers, in place of `room`; 0 for a loss system."
    )
    population: Count | None = Field(
        None, description="So many customers in all. `arrival_rate` is that of each who is away."
    )
    classes: dict[str, StationClass] = Field(
        default_factory=dict, description="The classes by name, each with its own arrivals."
    )
    target: Target | None = Field(None, description='What servers = "least" must achieve.')
    method: Method = Field("auto", description="As for a network.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.servers == "least" and not self.targets:
            raise ValueError('servers = "least" needs a target, such as { mean_wait = 10 }')
        if self.servers != "least" and self.targets:
            raise ValueError('a target sizes the servers: set servers = "least", or drop it')
        if self.waiting_room is not None:
            if self.key("room") is not None:
                raise ValueError("give room or waiting_room, not both")
            if not isinstance(self.servers or 1, int) and self.servers != "least":
                raise ValueError("waiting_room needs a fixed number of servers: give room instead")
        if self.population and (self.classes or not isinstance(self.key("arrival_rate"), float)):
            raise ValueError("a population has one class and a constant arrival_rate: give that")
        if self.population and any(map(self.key, ("interarrival", "arrivals", "trace"))):
            raise ValueError("a population makes its own arrivals: give only arrival_rate")
        for name, measure, _ in self.targets:
            owners = [self.classes[name]] if name else self.classes.values()
            withins = [self.key("within"), *(dict(each)["within"] for each in owners)]
            if measure == "service_level" and all(within is None for within in withins):
                raise ValueError(
                    'a target service_level needs its time: set within, such as "20 s"'
                )
        return self

    def key(self, name: str) -> Any:
        """One of the keys that it shares with a network."""
        return getattr(self, name)

    @property
    def targets(self) -> list[tuple[str | None, str, float]]:
        """Each one's class, or None for all; its measure; and its bound."""
        tables = [(None, self.target), *((name, own.target) for name, own in self.classes.items())]
        return [
            (name, measure, bound)
            for name, table in tables
            for measure, bound in table or ()
            if bound is not None
        ]
