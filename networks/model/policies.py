"""How a dispatcher picks one of its targets. `queueing.fork.Fork` defines each for two links."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from networks.model import features
from queueing.fork.model import Fork


@dataclass(frozen=True)
class Policy(features.Part):
    feature: ClassVar[str]

    @property
    def fixed_shares(self) -> tuple[float, ...] | None:
        """Each target's share of the customers, if the policy does not look at the queues."""
        return None

    @property
    def picks_by_rule(self) -> bool:
        """Whether it picks one target, and not by chance alone."""
        return self.feature not in (features.RANDOM, features.SPLIT)

    @property
    def keys(self) -> dict[str, Any]:
        """The node's keys that ask for this policy."""
        raise NotImplementedError

    def features(self) -> Iterator[str]:
        yield self.feature
        yield from super().features()


@dataclass(frozen=True)
class Chance(Policy):
    shares: tuple[float, ...]
    feature = features.RANDOM

    @property
    def fixed_shares(self) -> tuple[float, ...]:
        return self.shares

    @property
    def keys(self) -> dict[str, Any]:
        if len(self.shares) == 2:
            return {"policy": "random", "share": self.shares[0]}
        return {"policy": "random", "shares": list(self.shares)}


@dataclass(frozen=True)
class InTurn(Policy):
    turns: tuple[int, ...]  # of each target, in one cycle; all 1 unless there are two
    feature = features.ROUND_ROBIN

    @property
    def fixed_shares(self) -> tuple[float, ...]:
        return tuple(turns / sum(self.turns) for turns in self.turns)

    @property
    def keys(self) -> dict[str, Any]:
        turns = {"turns": [self.turns[0], sum(self.turns)]} if len(self.turns) == 2 else {}
        return {"policy": "round-robin", **turns}


@dataclass(frozen=True)
class Shorter(Policy):
    """The shorter of two queues, the first being avoided by `bias`."""

    bias: float
    feature = features.JSQ

    @property
    def keys(self) -> dict[str, Any]:
        return {"policy": "jsq", "bias": self.bias}


@dataclass(frozen=True)
class Shortest(Policy):
    """The least of length + bias, ties shared equally. For two queues, `Shorter` does this too."""

    biases: tuple[float, ...]
    sample: int | None = features.feature(None, features.SAMPLING)  # drawn without replacement
    feature = features.JSQ

    @property
    def keys(self) -> dict[str, Any]:
        sample = {} if self.sample is None else {"sample": self.sample}
        return {"policy": "jsq", "biases": list(self.biases), **sample}


@dataclass(frozen=True)
class LeastWork(Policy):
    """The least of unfinished work + bias. A tie goes to the later target."""

    biases: tuple[float, ...]  # in mean service times of the last target
    feature = features.LEAST_WORK

    @property
    def keys(self) -> dict[str, Any]:
        if len(self.biases) == 2:
            return {"policy": "least-work", "bias": self.biases[0] - self.biases[1]}
        return {"policy": "least-work", "biases": list(self.biases)}


@dataclass(frozen=True)
class SharedLine(Policy):
    """One line in front of two unequal servers, each of which is reported as a queue.

    Those waiting are counted with the server that takes a customer whenever it is free: the second,
    unless the bias is -1 or less.
    """

    bias: float
    feature = features.SHARED_LINE

    @property
    def keys(self) -> dict[str, Any]:
        return {"policy": "jsq", "queues": "shared", "bias": self.bias}


@dataclass(frozen=True)
class ToAll(Policy):
    """A copy goes to every target. The customer goes on from `join` when all have reached it."""

    join: int
    feature = features.SPLIT


def shortest(biases: tuple[float, ...], sample: int | None = None) -> Policy:
    """The policy of the least length + bias, in the form that the exact solver takes if it can."""
    if sample == 1:
        return Chance((1 / len(biases),) * len(biases))
    if len(biases) == 2:
        lead = float(biases[0] - biases[1])
        return Shorter(lead - 0.5 if lead.is_integer() else float(math.floor(lead)))
    return Shortest(biases, None if sample == len(biases) else sample)


def policy_of(fork: Fork) -> Policy:
    if fork.policy == "random":
        return Chance((fork.share, 1 - fork.share))
    if fork.policy == "round-robin":
        return InTurn((fork.turns[0], fork.turns[1] - fork.turns[0]))
    if fork.policy == "least-work":
        return LeastWork((fork.bias, 0.0))
    return SharedLine(fork.bias) if fork.queues == "shared" else Shorter(fork.bias)
