"""A forking node: two links, and the rule that sends each packet over one of them."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from queueing import require
from queueing.errors import InputError

Policy: TypeAlias = Literal["jsq", "random", "round-robin", "least-work"]
Layout: TypeAlias = Literal["separate", "shared"]

MAX_BIAS = 10_000
MAX_CYCLE = 1_000


@dataclass(frozen=True)
class Fork:
    """Two links and their policy. Link 1 is the long path, which a positive bias avoids.

    With separate queues of q1 and q2 packets (those in service included), an arrival takes link 1

    - `jsq`: with probability clip(q2 - q1 - bias, 0, 1);
    - `random`: with probability `share`;
    - `round-robin`: u times in every v, for `turns` = (u, v): arrival k = 0, 1, ... takes it when
      (k + 1) u // v > k u // v;
    - `least-work`: when link 2's unfinished work exceeds link 1's by more than `bias` of link 2's
      mean service times.

    A shared queue has only the policy `jsq`. Link 2 takes a packet whenever it is free. When a
    packet arrives or link 1 finishes one, a free link 1 takes a waiting packet with probability
    clip(n - 1 - bias, 0, 1), where n counts the packets waiting and on link 2.

    Under `jsq`, in both layouts, a bias of -1 - b is a bias of b with the links' roles exchanged.
    Between -1 and 0 only ties are affected: they go to link 1 with probability -bias.
    """

    service_rates: tuple[float, float]
    policy: Policy = field(default="jsq", kw_only=True)
    bias: float = field(default=0.0, kw_only=True)
    share: float = field(default=0.5, kw_only=True)
    turns: tuple[int, int] = field(default=(1, 2), kw_only=True)
    queues: Layout = field(default="separate", kw_only=True)

    def __post_init__(self) -> None:
        rates = tuple(
            require.positive("service_rates", rate)
            for rate in _pair("service_rates", self.service_rates, "link 1's rate and link 2's")
        )
        turns = tuple(
            require.whole("turns", count)
            for count in _pair("turns", self.turns, "[u, v], for u of every v packets on link 1")
        )
        object.__setattr__(self, "service_rates", rates)
        object.__setattr__(self, "turns", turns)
        object.__setattr__(self, "bias", require.finite("bias", self.bias))
        object.__setattr__(self, "share", require.probability("share", self.share))
        require.choice("policy", self.policy, Policy)
        require.choice("queues", self.queues, Layout)
        if abs(self.bias) > MAX_BIAS:
            raise InputError(f"bias is {self.bias:g}: give one from -{MAX_BIAS:,} to {MAX_BIAS:,}.")
        if not turns[0] <= turns[1] <= MAX_CYCLE or turns[1] == 0:
            raise InputError(
                f"turns is {list(turns)}: give [u, v], for u of every v packets on link 1, "
                f"with u at most v and v from 1 to {MAX_CYCLE:,}."
            )
        if self.queues == "shared" and self.policy != "jsq":
            raise InputError(
                f'queues is "shared", which the policy "{self.policy}" cannot use: it picks a '
                'link on arrival. Set queues = "separate" or policy = "jsq".'
            )

    @property
    def setting(self) -> dict[str, float | list[int]]:
        """The one argument by which this policy is set, and its value."""
        if self.policy == "random":
            return {"share": self.share}
        if self.policy == "round-robin":
            return {"turns": list(self.turns)}
        return {"bias": int(self.bias) if self.bias.is_integer() else self.bias}

    @property
    def fixed_share(self) -> float | None:
        """Link 1's share of the packets, if the policy fixes it without looking at the queues."""
        if self.policy == "random":
            return self.share
        if self.policy == "round-robin":
            return self.turns[0] / self.turns[1]
        return None

    @property
    def capacity(self) -> float:
        """The arrival rate at which the fork ceases to be stable."""
        first, second = self.service_rates
        share = self.fixed_share
        if share is None:
            return first + second
        return min(rate / part for rate, part in ((first, share), (second, 1 - share)) if part)


def _pair(name: str, values: tuple[float, float], meaning: str) -> tuple[float, float]:
    try:
        first, second = values
    except (TypeError, ValueError):
        raise InputError(f"{name} is {values!r}: give two numbers, {meaning}.") from None
    return first, second
