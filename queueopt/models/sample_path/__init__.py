"""One server and a trace of jobs, as a linear program."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.models.common.trace_keys import LoadedTrace, TraceKeys
from queueopt.models.sample_path.generating import GenerateKeys, generated, refuse_two_traces
from queueopt.schema import Keys, NonNegative, Number, Positive

if TYPE_CHECKING:
    import mpr


class SpeedKeys(Keys):
    """Work done in a unit of time, by the number of jobs waiting behind the one in service."""

    base: Positive = Field(1.0, description="The speed when nobody waits.")
    step: NonNegative = Field(0.0, description="What each waiting job adds to the speed.")
    table: list[Positive] | None = Field(
        None,
        min_length=1,
        description="In place of `base` and `step`, the speeds with 0, 1, 2, ... waiting. "
        "The last repeats.",
    )

    @model_validator(mode="before")
    @classmethod
    def _expand_short_forms(cls, given: Any) -> Any:
        if isinstance(given, dict | cls):
            return given
        is_table = isinstance(given, list | tuple | np.ndarray)
        for speed in given if is_table else [given]:
            if isinstance(speed, bool) or not isinstance(speed, int | float | np.number):
                raise ValueError("give a number, a list of numbers, or { base = 1, step = 1 }")
            if not 0 < speed <= sys.float_info.max:
                raise ValueError(
                    f"a speed of {speed!s:.20} cannot serve: give a finite number above 0"
                )
        return {"table": list(given)} if is_table else {"base": given}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.table is not None and self.model_fields_set & {"base", "step"}:
            raise ValueError("give table, or base and step, not both")
        return self


class TargetKeys(Keys):
    """The sojourn to size the server for."""

    mean_sojourn: Number | None = Field(None, description="The most that the mean may be.")
    cvar_sojourn: Number | None = Field(
        None, description="The most that the mean of the sojourns beyond `level` may be."
    )
    level: Number = Field(
        0.95, ge=0, lt=1, description="The quantile at which the tail of `cvar_sojourn` begins."
    )
    max_scale: Positive | None = Field(
        None, description="The largest multiple of `speed` that can be had."
    )

    @model_validator(mode="after")
    def _has_a_measure(self) -> Self:
        if self.mean_sojourn is None and self.cvar_sojourn is None:
            raise ValueError("give mean_sojourn, cvar_sojourn or both")
        if self.cvar_sojourn is None and "level" in self.model_fields_set:
            raise ValueError("level goes with cvar_sojourn: give that too, or remove level")
        return self

    def build(self) -> mpr.Target:
        import mpr

        return mpr.Target(**self.model_dump(exclude={"max_scale"}))


class GenerateJobs(GenerateKeys):
    """A trace drawn at random."""

    work: DistributionKeys | None = Field(
        None, description="The distribution of a job's work; left out, every job has work 1."
    )

    @property
    def stages(self) -> list[DistributionKeys]:
        return [self.work or DistributionKeys.model_validate({"kind": "deterministic", "mean": 1})]


class Instance(TraceKeys):
    """A trace of jobs at one server whose speed may follow the queue, solved as an LP."""

    generate: GenerateJobs | None = Field(
        None, description="In place of `trace`, draw the jobs from distributions."
    )
    speed: SpeedKeys = Field(
        default_factory=SpeedKeys.model_construct,
        description="A number (default 1); `base` + `step` for each waiting job; or a list by the "
        "number waiting, whose last entry repeats.",
    )
    speed_changes: Literal["continuously", "at-start"] = Field(
        "continuously",
        description="Whether the speed follows the queue during a service, or is set as it starts.",
    )
    formulation: Literal["compact", "published"] = Field(
        "compact", description="The LP to solve. The published one is for a few jobs only."
    )
    regimes: Literal["recursion", "lp-only"] = Field(
        "recursion",
        description="How the compact LP's rows are found: by one pass, or by solving repeatedly.",
    )
    target: TargetKeys | None = Field(
        None, description="Find the least multiple of `speed` that meets this."
    )
    compare_with: Positive | None = Field(
        None, description="The speed of a constant server to set beside this one."
    )
    sensitivities: bool = Field(
        False, description="Add each job's sensitivities, from the duals, to the table."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_two_traces(self, self.generate)
        if self.formulation == "published" and self.regimes == "lp-only":
            raise ValueError("the published formulation has no regimes: remove one of the two keys")
        return self

    def load(self) -> tuple[LoadedTrace, mpr.Trace]:
        """The jobs as they were read, and as the library takes them."""
        jobs = generated(self.generate) if self.generate else self.load_trace("one")

        import mpr

        return jobs, mpr.Trace(jobs.arrivals, jobs.work.ravel(), rounding=jobs.rounding)

    def server(self) -> mpr.Server:
        import mpr

        speed = self.speed
        return mpr.Server(speed.table or speed.base, step=speed.step, changes=self.speed_changes)
