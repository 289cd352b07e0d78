"""The `fork` model: one node that sends each packet over a long path or a short one."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from networks.reading.keys import NODE_KEYS, PolicyName, Queues
from queueopt import key_use
from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.models.network.keys import ArrivalKeys, Overflow, Two
from queueopt.schema import Count, Number, Probability, Whole
from queueopt.units import Rate, SpanOrZero

if TYPE_CHECKING:
    from networks.model.network import Network
    from queueing.fork import Fork

NODE_NAME = "fork"


class Instance(ArrivalKeys):
    """A forking node: two links, of which link 1 leads to a longer path."""

    for_some_commands = ("compare",)

    arrival_rate: Rate | None = Field(None, description="The rate of Poisson arrivals.")
    service_rates: Two[Rate] | None = Field(
        None, description="The rates of link 1 (the long path) and link 2."
    )
    service: DistributionKeys | Two[DistributionKeys] | None = Field(
        None,
        description="The law of the service time, for both links or for each, in place of "
        "`service_rates`; for `simulate`.",
    )
    delay: SpanOrZero = Field(0.0, description="The further delay behind link 1.")
    policy: PolicyName = Field("jsq", description="How a packet's link is picked.")
    bias: Number | None = Field(
        None,
        description="For jsq and least-work: how far link 1 is avoided. "
        "Left out: the best whole bias of jsq.",
    )
    share: Probability | None = Field(
        None, description="For random: the chance of link 1. Left out: the best."
    )
    turns: Two[Whole] | None = Field(
        None,
        description="For round-robin: [u, v] sends u of every v to link 1. Left out: the best.",
    )
    queues: Queues = Field("separate", description="Whether the links share one queue.")
    band: Count | None = Field(
        None, description="The width W of the two-queue bounds. Left out: the least above the bias."
    )
    overflow: Overflow | None = Field(
        None, description="Give each link's buffer: what it exceeds with this probability."
    )
    compare: bool = Field(
        False, description="Compare all policies, each at its best; least-work is simulated."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        sources = ("arrival_rate", "interarrival", "trace", "arrivals")
        for keys in (sources, ("service_rates", "service")):
            given = [key for key in keys if getattr(self, key) is not None]
            if not given:
                raise ValueError(f"{keys[0]} is missing: add it")
            if len(given) > 1:
                raise ValueError(f"give {given[0]} or {given[1]}, not both")
        for key, policy in (("share", "random"), ("turns", "round-robin")):
            if getattr(self, key) is not None and self.policy != policy:
                raise ValueError(f'{key} applies only with policy = "{policy}": set that too')
        return self

    @property
    def setting_is_given(self) -> bool:
        """Whether the file fixes its policy's bias, share or turns."""
        setting = {"random": self.share, "round-robin": self.turns}.get(self.policy, self.bias)
        return setting is not None

    def network(self) -> Network:
        """The fork as a network of one node.

        A setting that is left out is the best for Poisson arrivals and exponential service of the
        same rates. Least-work takes the best bias of jsq.
        """
        from queueing.fork import best_setting

        network = self._as_given()
        if self.setting_is_given:
            return network
        [node] = network.nodes
        solvable = replace(node.fork, policy="jsq") if self.policy == "least-work" else node.fork
        best = best_setting(network.arrival_rate, solvable, delay=self.delay).fork
        return replace(network, nodes=(node.with_policy_of(replace(best, policy=self.policy)),))

    def fork(self) -> Fork:
        """The links and their policy, with its setting chosen as by `network`."""
        return self.network().nodes[0].fork

    def _as_given(self) -> Network:
        from networks.model.network import Network
        from networks.model.parts import EXIT, Route
        from networks.reading.nodes import read_fork
        from networks.reading.sources import read_source
        from queueopt.models.network.loading import with_objects

        given = {key: getattr(self, key) for key in Instance.model_fields if key in NODE_KEYS}
        keys = with_objects({key: value for key, value in given.items() if value is not None})
        if self.bias is not None and self.policy in ("random", "round-robin"):
            key_use.warn(f'bias has no effect under the policy "{self.policy}".')
        if trace := self.load_trace():
            keys["arrivals"] = trace.arrivals
        outlets = (Route(EXIT, delay=self.delay),), (Route(EXIT),)
        source = read_source(0, keys, {})
        return Network((read_fork(NODE_NAME, keys, outlets, {}),), (source,) if source else ())
