"""The `wait-dependent` model: a server that sets each service time by the customer's wait."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from queueing import wait_dependent
from queueing.wait_dependent import RandomFactor, Smoothing
from queueopt.models import single_server
from queueopt.schema import Keys, Number, Positive, Probability
from queueopt.units import SpanOrZero, WithUnit, span

_WAYS = "gain and offset; or band and tail; or target; or factors"


class Target(Keys):
    """What the rule should achieve: one of the two variances, and a mean wait."""

    mean_wait: SpanOrZero | None = Field(
        None, description="The mean wait. Left out: 4 standard deviations, so that idling is rare."
    )
    wait_variance: Positive | None = Field(None, description="The variance of the wait.")
    departure_gap_variance: Positive | None = Field(
        None, description="The variance of the time between departures."
    )

    @model_validator(mode="after")
    def _one_variance(self) -> Self:
        if (self.wait_variance is None) == (self.departure_gap_variance is None):
            raise ValueError("give wait_variance or departure_gap_variance, and not both")
        return self


class Instance(single_server.Instance):
    """One server whose service time depends on the wait, so as to smooth departures."""

    rule: Literal["look-ahead", "causal"] = Field(
        "look-ahead", description="Whether a service may depend on the gap to the next arrival."
    )
    gain: Annotated[Positive, Field(le=1)] | None = Field(
        None, description="The share of a customer's wait that is taken off its service."
    )
    offset: Annotated[Number, WithUnit(span, "2 s")] | None = Field(
        None, description="The time added to every service."
    )
    band: Annotated[list[SpanOrZero], Field(min_length=2, max_length=2)] | None = Field(
        None, description="Design the rule to keep waits within [low, high]."
    )
    tail: Annotated[Positive, Field(lt=0.5)] | None = Field(
        None, description="The share of waits that may fall on each side of `band`."
    )
    target: Target | None = Field(None, description="Design the rule for a variance.")
    factors: Annotated[list[Number], Field(min_length=1)] | None = Field(
        None,
        description="In place of a rule, Whitt's recursion: the share of a wait that is passed "
        "on to the next customer is drawn from these.",
    )
    probabilities: list[Probability] | None = Field(
        None, description="The chance of each of `factors`. Left out: all alike."
    )
    negative_service: Literal["allow", "clip"] = Field(
        "allow", description="For `simulate`: use a negative service time, or raise it to 0."
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        names = ("gain", "offset", "band", "tail", "target", "factors", "probabilities")
        given = {name for name in names if getattr(self, name) is not None}
        if "factors" in given and given <= {"factors", "probabilities", "offset"}:
            if self.rule == "look-ahead" and "rule" in self.model_fields_set:
                raise ValueError("factors never look ahead: leave rule out")
        elif given not in ({"gain", "offset"}, {"band", "tail"}, {"target"}):
            found = ", ".join(name for name in names if name in given) or "none of them"
            raise ValueError(f"give {_WAYS}. The instance has {found}")
        return self

    @property
    def can_clip(self) -> bool:
        """With a factor above 1, no test says whether the clipped queue is stable."""
        return max(self.factors or [0]) <= 1

    def policy(self) -> Smoothing | RandomFactor:
        """The rule as it is given, or as it is designed."""
        if self.factors is not None:
            chances = None if self.probabilities is None else tuple(self.probabilities)
            return RandomFactor(tuple(self.factors), chances, self.offset or 0.0)
        queue, rule, target = self.queue(), self.rule, self.target
        if self.band is not None and self.tail is not None:
            low, high = self.band
            return wait_dependent.for_band(queue, (low, high), self.tail, rule=rule)
        if target is not None and target.wait_variance is not None:
            return wait_dependent.for_wait_variance(
                queue, target.wait_variance, mean_wait=target.mean_wait, rule=rule
            )
        if target is not None and target.departure_gap_variance is not None:
            return wait_dependent.for_gap_variance(
                queue, target.departure_gap_variance, mean_wait=target.mean_wait, rule=rule
            )
        assert self.gain is not None and self.offset is not None
        return Smoothing(self.gain, self.offset, rule)
