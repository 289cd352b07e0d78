"""A trace of jobs through a line of servers, as a linear program."""

import math
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.models.common.trace_keys import LoadedTrace, TraceKeys
from queueopt.models.common.trace_units import in_units_of
from queueopt.models.sample_path.generating import GenerateKeys, generated, refuse_two_traces
from queueopt.schema import Keys, Positive
from queueopt.units import Rate, Span

if TYPE_CHECKING:
    import mpr

_Size: TypeAlias = int | Literal["unlimited"]


def _one_or_several(given: Any) -> float | list[float] | str:
    if isinstance(given, str) and given == "least":
        return given
    if isinstance(given, list | tuple | np.ndarray):
        return [_waiting_places(size) for size in given]
    return _waiting_places(given)


def _waiting_places(size: Any) -> float:
    if size in ("unlimited", math.inf):
        return math.inf
    if isinstance(size, bool) or not isinstance(size, Real) or size < 0 or size % 1 != 0:
        raise ValueError(f'{size!r} is no size: give a whole number from 0, or "unlimited"')
    return float(min(int(size), 2**53))  # type: ignore[call-overload]


Buffers: TypeAlias = Annotated[
    float | list[float] | Literal["least"],
    PlainValidator(_one_or_several, json_schema_input_type=_Size | list[_Size] | Literal["least"]),
]


class LineTarget(Keys):
    """What the least buffers must achieve. All that is given must hold."""

    makespan: Span | None = Field(
        None, description="The longest time from the first arrival to the last departure."
    )
    throughput: Rate | None = Field(None, description="The least that jobs over makespan may be.")


class GenerateLine(GenerateKeys):
    """A trace drawn at random."""

    work: list[DistributionKeys] = Field(
        min_length=1, description="The distribution of a job's work at each stage, in order."
    )

    @property
    def stages(self) -> list[DistributionKeys]:
        return self.work


class Instance(TraceKeys):
    """A trace of jobs through a line of servers with finite buffers, solved as an LP."""

    for_some_commands = ("time_limit",)

    generate: GenerateLine | None = Field(
        None, description="In place of `trace`, draw the jobs from distributions."
    )
    buffers: Buffers | None = Field(
        None,
        description="The waiting places before each stage after the first, its server not counted: "
        'a whole number or "unlimited" for each, or one for all. Left out, there is no limit. '
        'With "least", they are sized for `target`.',
    )
    target: LineTarget | None = Field(None, description='What `buffers = "least"` must achieve.')
    time_limit: Positive = Field(
        60.0, description="The seconds after which the best buffers so far are given, with bounds."
    )
    speeds: list[Positive] | None = Field(
        None, description="Each stage's work in a unit of time; left out, 1 for all."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_two_traces(self, self.generate)
        if self.buffers == "least" and self.target is None:
            raise ValueError('buffers = "least" needs a target, such as { makespan = 480 }')
        for key in ("target", "time_limit"):
            if key in self.model_fields_set and self.buffers != "least":
                raise ValueError(f'{key} goes with buffers = "least": set that, or remove {key}')
        return self

    def load(self) -> LoadedTrace:
        jobs = generated(self.generate) if self.generate else self.load_trace("stages")
        return in_units_of(self, jobs) if self.target else jobs

    def sizing(self, jobs: LoadedTrace | None = None) -> "mpr.BufferSizing | None":
        """The least buffers, if they are asked for."""
        if self.target is None:
            return None
        import mpr

        jobs = jobs or self.load()
        return mpr.size_buffers(
            jobs.arrivals,
            jobs.work,
            makespan=self.target.makespan,
            throughput=self.target.throughput,
            speeds=self.layout(None)["speeds"],
            time_limit=self.time_limit,
        )

    def layout(self, sizing: "mpr.BufferSizing | None") -> dict[str, Any]:
        """The line's buffers and speeds, as the library takes them."""
        given = math.inf if self.buffers is None else self.buffers
        return {
            "buffers": sizing.buffers if sizing else given,
            "speeds": 1.0 if self.speeds is None else self.speeds,
        }
