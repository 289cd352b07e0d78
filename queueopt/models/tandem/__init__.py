"""A trace of jobs through a line of servers, as a linear program."""

import math
from numbers import Real
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.models.common.trace_keys import LoadedTrace, TraceKeys
from queueopt.models.sample_path.generating import GenerateKeys, generated, refuse_two_traces
from queueopt.schema import Positive

_Size: TypeAlias = int | Literal["unlimited"]


def _one_or_several(given: Any) -> float | list[float]:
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
    float | list[float], PlainValidator(_one_or_several, json_schema_input_type=_Size | list[_Size])
]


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

    generate: GenerateLine | None = Field(
        None, description="In place of `trace`, draw the jobs from distributions."
    )
    buffers: Buffers | None = Field(
        None,
        description="The waiting places before each stage after the first, its server not counted: "
        'a whole number or "unlimited" for each, or one for all. Left out, there is no limit.',
    )
    speeds: list[Positive] | None = Field(
        None, description="Each stage's work in a unit of time; left out, 1 for all."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_two_traces(self, self.generate)
        return self

    def load(self) -> LoadedTrace:
        return generated(self.generate) if self.generate else self.load_trace("stages")

    def layout(self) -> dict[str, Any]:
        """The line's buffers and speeds, as the library takes them."""
        return {
            "buffers": math.inf if self.buffers is None else self.buffers,
            "speeds": 1.0 if self.speeds is None else self.speeds,
        }
