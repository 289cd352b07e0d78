"""A trace of jobs at one server or several, as a linear program."""

from typing import Literal, Self

from pydantic import Field, model_validator

from queueopt.models.common.trace_keys import TraceKeys
from queueopt.models.sample_path.generating import GenerateJobs, refuse_two_traces
from queueopt.models.sample_path.keys import SetUpKeys, TargetKeys
from queueopt.schema import Positive
from queueopt.units import Span, SpanOrZero, Speed


class Instance(SetUpKeys, TraceKeys):
    """A trace of jobs at servers whose speed may follow the queue, solved as an LP and sized."""

    for_some_commands = ("by_period", "sensitivities")

    reports_waits = True

    generate: GenerateJobs | None = Field(
        None, description="In place of `trace`, draw the jobs from distributions."
    )
    within: SpanOrZero | None = Field(
        None, description="The longest wait that counts as in time, for `service_level`."
    )
    target: TargetKeys | None = Field(
        None, description='Size the key that says "least", or else the multiple of `speed`.'
    )
    by_period: Span | None = Field(None, description="Also give the measures for each such period.")
    origin: Literal["clock", "first-arrival"] = Field(
        "clock", description="Whether periods fall on the log's clock, or count from its first job."
    )
    energy_power: Positive | None = Field(
        None,
        description='Report the speed to this power, summed over busy time. "best" takes 2 if it '
        "is left out.",
    )
    max_speed: Speed | None = Field(None, description='The highest speed for "best".')
    compare_with: Speed | SetUpKeys | None = Field(
        None, description="A constant speed, or another set-up, to set beside this one."
    )
    formulation: Literal["compact", "published"] = Field(
        "compact", description="The LP to solve. The published one is for a few jobs only."
    )
    regimes: Literal["recursion", "lp-only"] = Field(
        "recursion",
        description="How the compact LP's rows are found: by one pass, or by solving repeatedly.",
    )
    sensitivities: bool = Field(
        False, description="Add each job's sensitivities, from the duals, to the table."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_two_traces(self, self.generate)
        if self.formulation == "published" and self.regimes == "lp-only":
            raise ValueError("the published formulation has no regimes: remove one of the two keys")
        if self.max_speed and self.speed != "best":
            raise ValueError('max_speed caps speed = "best". To cap a sizing, use target.max_scale')
        if isinstance(self.compare_with, SetUpKeys):
            for words in self.compare_with.sought.values():
                raise ValueError(f"compare_with is not sized: give a value in place of {words}")
        return self

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        sought, target = list(self.sought.values()), self.target
        if len(sought) > 1:
            raise ValueError(f"{' and '.join(sought)} are both sought: give all but one a value")
        if target is None:
            if sought:
                raise ValueError(f"{sought[0]} needs a target, such as target.mean_sojourn = 2")
            return self
        if target.max_scale and sought:
            cap = "use max_speed" if self.speed == "best" else "remove it"
            raise ValueError(f"target.max_scale has no use with {sought[0]}: {cap}")
        if target.service_level is not None and self.within is None:
            raise ValueError("target.service_level needs the wait that is in time: add within")
        for share, key in (("lost_share", "room"), ("abandoned_share", "patience")):
            if getattr(target, share) is not None and getattr(self, key) == "unlimited":
                raise ValueError(f"target.{share} is 0 while {key} is unlimited: give {key}")
        return self
