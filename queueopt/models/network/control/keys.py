"""The schema of a network's `[control]` table."""

from typing import Self

from pydantic import Field, model_validator

from queueopt.schema import Keys, NonNegative, Positive
from queueopt.units import RateOrZero


class RateChoiceKeys(Keys):
    """The rates at which one queue's servers may work."""

    values: list[RateOrZero] = Field(
        min_length=2, description="The service rates to choose from, at any moment; 0 is a pause."
    )
    costs: list[NonNegative] = Field(
        description="What each costs for a unit of time, for each server that has a customer."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.costs) != len(self.values):
            raise ValueError(f"give a cost for each of the {len(self.values)} values")
        if len({*self.values}) < len(self.values):
            raise ValueError("give each of the values once")
        return self


class ControlKeys(Keys):
    """The decisions that `verify` is free to make, and what things cost."""

    routing: list[str] = Field(
        default_factory=list, description="These forks or dispatchers may pick any target."
    )
    admission: dict[str, NonNegative | dict[str, NonNegative]] = Field(
        default_factory=dict,
        description="An arrival from outside may be turned away at these nodes, each at this "
        "cost, or at a cost for each class. One who finds no room costs the same.",
    )
    scheduling: list[str] = Field(
        default_factory=list, description="These queues may serve any class, with preemption."
    )
    rates: dict[str, RateChoiceKeys] = Field(
        default_factory=dict, description="These queues may change their service rate."
    )
    holding: dict[str, Positive] = Field(
        default_factory=dict,
        description="A customer's cost for a unit of time, by its present class. Left out: 1.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.routing or self.admission or self.scheduling or self.rates):
            raise ValueError("free some decision: give routing, admission, scheduling or rates")
        return self
