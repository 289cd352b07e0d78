"""The keys of a topology."""

from typing import Literal

from pydantic import Field

from queueopt.schema import File, Keys, NonNegative, Positive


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
