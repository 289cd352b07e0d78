"""The keys of a network's nodes and of a topology. A lone fork shares some of them."""

from __future__ import annotations

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field

from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.models.common.trace_keys import LoadedTrace, TraceColumns, TraceKeys
from queueopt.schema import Count, File, Keys, NonNegative, Number, Positive, Probability, Whole
from queueopt.tables import TimeOptions

Policy: TypeAlias = Literal["jsq", "random", "round-robin", "least-work"]
Layout: TypeAlias = Literal["separate", "shared"]
ForkSolver: TypeAlias = Literal["exact", "lower", "upper"]
Overflow: TypeAlias = Annotated[Number, Field(ge=1e-15, lt=1)]
TWO = Field(min_length=2, max_length=2)
Onward: TypeAlias = str | dict[str, Probability]


class ArrivalKeys(Keys):
    """Arrivals from outside: Poisson, or for `simulate` also general gaps or a trace."""

    arrival_rate: NonNegative | None = Field(None, description="The rate of Poisson arrivals.")
    interarrival: DistributionKeys | None = Field(
        None, description="The law of the gaps, in place of `arrival_rate`; for `simulate`."
    )
    trace: File | None = Field(
        None, description="A table of arrival times, in place of `arrival_rate`; for `simulate`."
    )
    arrivals: list[Number] | None = Field(None, description="Arrival times, in place of `trace`.")
    columns: TraceColumns | None = Field(None, description="Which column of `trace` to use.")
    read: TimeOptions | None = Field(None, description="How to read `trace`.")

    def load_trace(self) -> LoadedTrace | None:
        if self.trace is None and self.arrivals is None:
            return None
        keys = {key: getattr(self, key) for key in ("trace", "arrivals", "columns", "read")}
        given: dict[str, Any] = {key: value for key, value in keys.items() if value is not None}
        return TraceKeys.model_construct(**given).load_trace("none")


class NodeKeys(ArrivalKeys):
    """A station, which has `service_rate`, or a fork, which has `links` and `service_rates`."""

    service_rate: Positive | list[Positive] | None = Field(
        None,
        description="A station's rate for each busy server; or a table of it with 1, 2, ... "
        "customers present, the last repeating.",
    )
    servers: Count | None = Field(None, description="A station's servers; default 1.")
    to: Onward | None = Field(
        None,
        description="Where a station sends its customers: a node, or the chance of each. "
        "What is not routed leaves.",
    )
    links: Annotated[list[Onward], TWO] | None = Field(
        None, description='Where link 1 and link 2 of a fork lead, each as `to`; "exit" leaves.'
    )
    service_rates: Annotated[list[Positive], TWO] | None = Field(
        None, description="The rates of a fork's link 1 and link 2."
    )
    policy: Policy | None = Field(None, description='How a fork picks a link; default "jsq".')
    bias: Number | None = Field(
        None, description="For jsq and least-work: how far link 1 is avoided; default 0."
    )
    share: Probability | None = Field(
        None, description="For random: the chance of link 1; default 0.5."
    )
    turns: Annotated[list[Whole], TWO] | None = Field(
        None, description="For round-robin: [u, v] sends u of every v to link 1; default [1, 2]."
    )
    queues: Layout | None = Field(
        None, description='Whether a fork\'s links share one queue; default "separate".'
    )
    service: DistributionKeys | Annotated[list[DistributionKeys], TWO] | None = Field(
        None,
        description="The law of the service time, in place of the rate; for `simulate`. "
        "A fork takes one for both links, or one for each.",
    )
    delays: dict[str, NonNegative] | Annotated[list[NonNegative], TWO] | None = Field(
        None,
        description='Constant times in transit: from a station to each next node or "exit"; '
        "or behind a fork's link 1 and link 2.",
    )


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
