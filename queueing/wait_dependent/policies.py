"""The rules by which a service time follows from the customer's wait."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from queueing import require
from queueing.errors import InputError, LimitError, UnstableError
from queueing.numerics import magnitudes
from queueing.single_server import SingleServer
from queueing.single_server.step import Step
from queueing.wait_dependent.recursion import Branch, stability

Rule: TypeAlias = Literal["look-ahead", "causal"]

MIN_GAIN = 1e-9
MAX_FACTORS = 32
MAX_FACTOR = 1e6


@dataclass(frozen=True)
class Smoothing:
    """Serve for S + offset - gain * W, where S is the nominal time and W the customer's wait.

    The look-ahead rule adds gain * X, where X is the gap to the next arrival. That is not yet
    known when X exceeds W, which the causal rule avoids. Both are stable at any load.
    """

    gain: float
    offset: float
    rule: Rule = "look-ahead"

    def __post_init__(self) -> None:
        if not 0 < require.finite("gain", self.gain) <= 1:
            raise InputError(f"gain is {self.gain:g}: give a number above 0 and up to 1.")
        if self.gain < MIN_GAIN:
            raise LimitError(
                f"the gain is {self.gain:g}, below the limit of {MIN_GAIN:g}. "
                "Raise it, or ask for less smoothing."
            )
        _require_offset(self.offset)
        require.choice("rule", self.rule, Rule)

    @property
    def gap_weight(self) -> float:
        """By how much a longer gap to the next arrival shortens the next wait."""
        return 1 - self.gain if self.rule == "look-ahead" else 1.0


@dataclass(frozen=True)
class RandomFactor:
    """Serve for S + offset + (C - 1) * W, with C drawn from `factors`; by default, all alike."""

    factors: tuple[float, ...]
    probabilities: tuple[float, ...] | None = None
    offset: float = 0.0

    def __post_init__(self) -> None:
        require.within_limit("factors", len(self.factors), MAX_FACTORS, "Merge nearby ones.")
        factors = tuple(require.finite("each of factors", factor) for factor in self.factors)
        if not factors or max(map(abs, factors)) > MAX_FACTOR:
            raise InputError(f"give one or more factors, none larger in size than {MAX_FACTOR:g}.")
        given = (
            [1 / len(factors)] * len(factors) if self.probabilities is None else self.probabilities
        )
        chances = [require.probability("each of the probabilities", chance) for chance in given]
        total = math.fsum(chances)
        if len(chances) != len(factors) or abs(total - 1) > 1e-6:
            raise InputError(
                f"there are {len(factors)} factors and {len(chances)} probabilities, which sum to "
                f"{total:.9g}: give one for each factor, with a sum of 1."
            )
        object.__setattr__(self, "factors", factors)
        object.__setattr__(self, "probabilities", tuple(chance / total for chance in chances))
        _require_offset(self.offset)

    @property
    def gain(self) -> float:
        """The mean share of a wait that is taken off the service."""
        pairs = zip(self.factors, self.probabilities or (), strict=True)
        return math.fsum((1 - factor) * chance for factor, chance in pairs)


Policy: TypeAlias = Smoothing | RandomFactor


def variances_of(queue: SingleServer) -> tuple[float, float]:
    """The variances of the service time and of the gap, which must be finite."""
    for name, law in vars(queue).items():
        if math.isinf(law.variance):
            raise InputError(
                f"{name} has an infinite variance, which no rule can smooth. "
                "Give it a lighter tail, such as a Pareto shape above 2."
            )
    return queue.service.variance, queue.interarrival.variance


def step_of(queue: SingleServer, policy: Policy) -> Step:
    variances_of(queue)
    laws = queue.interarrival, queue.service
    if isinstance(policy, Smoothing):
        return Step(*laws, policy.offset, policy.gap_weight, (policy.gain,))
    chances: dict[float, float] = {}
    for factor, chance in zip(policy.factors, policy.probabilities or (), strict=True):
        if chance:
            chances[1 - factor] = chances.get(1 - factor, 0.0) + chance
    return Step(*laws, policy.offset, 1.0, tuple(chances), tuple(chances.values()))


def branches_of(queue: SingleServer, policy: Policy) -> list[Branch]:
    """The queue under this policy as Whitt's recursion, for its test and its approximations."""
    step = step_of(queue, policy)
    return [
        Branch(min(chance, 1.0), 1 - gain, step.drift, step.noise, can_fall=step.reach[0] < 0)
        for gain, chance in zip(step.gains, step.probabilities, strict=True)
    ]


def settled_step(queue: SingleServer, policy: Policy) -> Step:
    """The recursion's step. Fails unless the wait has a limit law with a finite mean."""
    step = step_of(queue, policy)
    if not any(step.gains):
        raise InputError(
            "all factors are 1, which is the classical queue: use single-server, with any offset "
            "added to the service."
        )
    verdict = stability(branches_of(queue, policy))
    if verdict != "stable":
        raise UnstableError(f"{_UNSETTLED[verdict]} Bring the factors nearer to 0.")
    if step.forgetting(1) < MIN_GAIN:
        raise UnstableError(
            f"the wait has a limit law, but the factors above 0 carry {1 - step.forgetting(1):.9g} "
            "of it over on average, so its mean is not finite. Bring that below 1."
        )
    return step


_UNSETTLED = {
    "unstable": "factors have a mean logarithm above 0, so a long wait grows for ever.",
    "undecided": "factors have a mean logarithm of 0, where stability is not decided.",
    "bounded": "under these factors the wait stays bounded, but it may cycle and have no limit.",
}


def _require_offset(offset: float) -> None:
    if abs(require.finite("offset", offset)) > magnitudes.LARGEST:
        magnitudes.moderate("the size of offset", abs(offset))
