"""The keys of a topology."""

import re
from typing import Annotated, Literal

from pydantic import Field

from queueopt.schema import Count, File, Keys, NonNegative, Positive
from queueopt.tables import ColumnChoice, ReadOptions
from queueopt.units import Amount, SpeedOrZero

FIRST_ROUTINGS = ("forks", "shortest-path", "equal-split")


def with_full_keys(sentence: str) -> str:
    """A sentence of the table reader's, whose keys are under `topology` here."""
    return re.sub(r"(?<=[Ss]et )read\.", "topology.read.", sentence)


class TopologyColumns(Keys):
    """The columns of a list of demands and of a list of edges, by name or by position from 1."""

    source: ColumnChoice | None = Field(
        default=None, description="The router where a demand enters."
    )
    target: ColumnChoice | None = Field(default=None, description="The router where it leaves.")
    rate: ColumnChoice | None = Field(default=None, description="Its rate.")
    tail: ColumnChoice | None = Field(default=None, description="The router where an edge begins.")
    head: ColumnChoice | None = Field(default=None, description="The router where it ends.")


class TopologyKeys(Keys):
    """Routers and links, with the traffic of every pair of routers or toward one destination."""

    graph: File = Field(
        description="The topology: GraphML, GML, node-link JSON, SNDlib's, or a table of edges."
    )
    destination: str | int | None = Field(
        None, description="The router that all traffic goes to. Left out: every pair of routers."
    )
    link_rate: Positive | str = Field(
        description="The packets that each link serves in unit time, each way; or a speed, such "
        'as "10 Gbit/s"; or the edge attribute that holds either.'
    )
    default_link_rate: Positive | str | None = Field(
        None, description="The rate or speed of a link that lacks the attribute `link_rate`."
    )
    packet_size: Amount | None = Field(
        None,
        description="The mean size of a packet, if rates and demands are of data: in their unit, "
        'or such as "1500 B" if they are in bit/s.',
    )
    demands: Annotated[
        SpeedOrZero | dict[str, SpeedOrZero | dict[str, SpeedOrZero]] | File | None,
        Field(union_mode="left_to_right"),
    ] = Field(
        None,
        description="A file of source, target and rate, a square matrix, or SNDlib's; the rates "
        "by source and then by target, or by source to the `destination`; or one rate for all. "
        "Left out: the graph's own `demands`.",
    )
    both_ways: bool = Field(False, description="Send each demand back from its target too.")
    demand_scale: Positive = Field(1.0, description="A factor on all demands.")
    peak_load: Annotated[Positive, Field(lt=1)] | None = Field(
        None, description="Scale the demands until the least possible peak utilisation is this."
    )
    length: str | None = Field(
        None,
        description='The edge attribute by which paths are shortest; "km" can come from latitude '
        "and longitude. Left out: hops.",
    )
    delay_per_length: NonNegative = Field(
        0.0, description="The time in transit for each unit of length."
    )
    routing: Literal[
        "forks", "shortest-path", "equal-split", "ecmp", "least-peak", "least-delay"
    ] = Field("forks", description="How the routers choose among their links.")
    failures: Literal["each-link"] | None = Field(
        None, description="Solve again with each link out in turn, both ways."
    )
    failed: Count | str | None = Field(
        None, description='One link that is out, as "u>v", or by its number from 1 for a sweep.'
    )
    directed: bool | None = Field(
        None,
        description="Whether each link of a table or of SNDlib's goes one way only. Left out: if "
        "every link is listed both ways.",
    )
    columns: TopologyColumns | None = Field(None, description="Which columns of the tables to use.")
    read: ReadOptions | None = Field(None, description="How to read the tables.")

    @property
    def is_backbone(self) -> bool:
        """Whether it asks for more than two-link forks toward one destination can give."""
        what_if = self.peak_load or self.failures or self.failed
        return self.destination is None or self.routing not in FIRST_ROUTINGS or bool(what_if)
