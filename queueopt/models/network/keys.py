"""The keys of a network's nodes and of a topology. A lone fork shares some of them."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias, TypeVar, get_type_hints

from pydantic import Field, create_model

from networks.reading import keys as declared
from queueopt import schema
from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.models.common.trace_keys import LoadedTrace, TraceColumns, TraceKeys
from queueopt.schema import File, Keys, NonNegative, Number, Positive
from queueopt.tables import TimeOptions

ForkSolver: TypeAlias = Literal["exact", "lower", "upper"]
Overflow: TypeAlias = Annotated[Number, Field(ge=1e-15, lt=1)]
_Each = TypeVar("_Each")
Two: TypeAlias = Annotated[list[_Each], Field(min_length=2, max_length=2)]


class TraceFileKeys(Keys):
    """Arrivals from a file, which only the front door can read."""

    trace: File | None = Field(
        None, description="A table of arrival times, in place of `arrival_rate`; for `simulate`."
    )
    columns: TraceColumns | None = Field(None, description="Which column of `trace` to use.")
    read: TimeOptions | None = Field(None, description="How to read `trace`.")

    def load_trace(self) -> LoadedTrace | None:
        keys = {key: getattr(self, key) for key in ("trace", "arrivals", "columns", "read")}
        given: dict[str, Any] = {key: value for key, value in keys.items() if value is not None}
        if given.keys().isdisjoint({"trace", "arrivals"}):
            return None
        return TraceKeys.model_construct(**given).load_trace("none")


def _schema_for(name: str, keys: tuple[str, ...]) -> Any:
    """A schema of these of a node's keys, made from their declaration."""
    checked = vars(schema) | {"Distribution": DistributionKeys, "Two": Two}
    types = get_type_hints(declared.NodeKeys, localns=checked, include_extras=True)
    described: dict[str, Any] = {
        key.name: (types[key.name], Field(None, description=key.metadata["meaning"]))
        for key in fields(declared.NodeKeys)
        if key.name in keys
    }
    about: dict[str, Any] = {"__doc__": declared.NodeKeys.__doc__, "__module__": __name__}
    return create_model(name, __base__=TraceFileKeys, **about, **described)


if TYPE_CHECKING:
    ArrivalKeys = TraceFileKeys
    NodeKeys = TraceFileKeys
else:
    ArrivalKeys = _schema_for("ArrivalKeys", declared.keys_for("source"))
    NodeKeys = _schema_for("NodeKeys", declared.NODE_KEYS)


class TopologyKeys(Keys):
    """Routers and links, from which the network toward one destination is built."""

    graph: File = Field(description="The topology, as GraphML, GML or node-link JSON.")
    destination: str | int = Field(description="The router that all traffic goes to.")
    link_rate: Positive | str = Field(
        description="The packets that each link serves in unit time, or the edge attribute that "
        "holds that."
    )
    demands: NonNegative | dict[str, NonNegative] | None = Field(
        None,
        description="The rate from each router to the destination, or one rate for all. "
        "Left out: the graph's own `demands`.",
    )
    demand_scale: Positive = Field(1.0, description="A factor on all demands.")
    length: str | None = Field(
        None, description="The edge attribute by which paths are shortest. Left out: hops."
    )
    delay_per_length: NonNegative = Field(
        0.0, description="The time in transit for each unit of length."
    )
    routing: Literal["forks", "shortest-path", "equal-split"] = Field(
        "forks", description="What a router with a second loop-free next hop does with it."
    )
