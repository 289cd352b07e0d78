"""The `network` model: stations and forks, described node by node, as a graph or as a topology."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from networks.methods.support import Method
from queueing.estimates import MIN_CUSTOMERS
from queueopt.models.network.control.keys import ControlKeys
from queueopt.models.network.keys import ClassKeys, ForkSolver, NodeKeys, Overflow
from queueopt.models.network.topologies.keys import TopologyKeys
from queueopt.schema import Count, File, Keys, Whole
from queueopt.units import Span

if TYPE_CHECKING:
    from queueopt.models.network.loading import Loaded


class Instance(Keys):
    """A network of queues, forks and dispatchers, with open or closed classes of customers."""

    for_some_commands = ("confirm",)

    nodes: dict[str, NodeKeys] = Field(
        default_factory=dict,
        description="The nodes by name. With `graph` or `topology`, changes to its nodes.",
    )
    classes: dict[str, ClassKeys] = Field(
        default_factory=dict, description="The classes by name. Left out: one open class."
    )
    horizon: Span | None = Field(
        None, description="Run from empty until this time, in place of the steady state."
    )
    graph: File | None = Field(
        None, description="The network as GraphML, GML or node-link JSON, in place of `nodes`."
    )
    topology: TopologyKeys | None = Field(
        None, description="Routers and links to build the network from, in place of `nodes`."
    )
    method: Method | None = Field(
        None,
        description='"auto" takes the most exact method that fits. Left out: flow fixing for one '
        'open class on plain stations and forks of two links, and otherwise "auto".',
    )
    fork_solver: ForkSolver = Field(
        "exact", description="Flow fixing solves each fork exactly, or by a bounding model."
    )
    band: Count | None = Field(
        None, description="The width W of the two-queue bounds. Left out: the least above the bias."
    )
    overflow: Overflow | None = Field(
        None, description="Give each queue's buffer: what it exceeds with this probability."
    )
    tune: bool = Field(
        False,
        description="Choose the bias of every jsq fork for the least end-to-end delay. A whole "
        "backbone's forks are tuned unless this is set to false.",
    )
    confirm: Whole = Field(
        1_000_000,
        description="The customers in each simulation that confirms an approximation, tuning, or "
        "a topology's comparison of routings; 0 for none.",
    )
    visits: Whole = Field(
        0, description="For `simulate`: make the table a row for every visit, up to this many."
    )
    control: ControlKeys | None = Field(
        None, description="For `verify`: the decisions that are free, and what things cost."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.graph is not None and self.topology is not None:
            raise ValueError("give graph or topology, not both")
        if not self.nodes and self.graph is None and self.topology is None:
            raise ValueError("describe the network: give [nodes.NAME] tables, graph or [topology]")
        if self.control is not None and self.is_backbone:
            raise ValueError("control is for small networks: drop it, or give a destination")
        if 0 < self.confirm < MIN_CUSTOMERS:
            raise ValueError(
                f"confirm is {self.confirm}: give {MIN_CUSTOMERS} customers or more, or 0 for none"
            )
        return self

    @property
    def is_backbone(self) -> bool:
        return self.topology is not None and self.topology.is_backbone

    def load(self) -> Loaded:
        """The checked model, with what there is to say about how it was read."""
        from queueopt.models.network.loading import load

        return load(self)
