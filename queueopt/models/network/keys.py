"""The schemas of a network's nodes and classes. A lone fork shares some of them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import MISSING, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import BeforeValidator, Field, create_model

from networks.reading import keys as declared
from queueing.bursts import Bursts
from queueopt import schema, units
from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.models.common.schedule_keys import RateScheduleKeys, ServerScheduleKeys
from queueopt.models.common.trace_keys import (
    ClassColumns,
    LoadedTrace,
    Times,
    TraceColumns,
    TraceKeys,
    WorkColumns,
)
from queueopt.schema import File, Keys, Number
from queueopt.tables import TimeOptions
from queueopt.tables.options import RowFilter

ForkSolver: TypeAlias = Literal["exact", "lower", "upper"]
Overflow: TypeAlias = Annotated[Number, Field(ge=1e-15, lt=1)]
_Each = TypeVar("_Each")
Two: TypeAlias = Annotated[list[_Each], Field(min_length=2, max_length=2)]
Several: TypeAlias = Annotated[list[_Each], Field(min_length=2)]


def _no_limit(given: Any) -> Any:
    if isinstance(given, str) and given not in ("unlimited", "infinite", "inf"):
        raise ValueError('give a whole number, "unlimited" or a schedule')
    return "unlimited" if given in (math.inf, "inf") else given


_Unlimited: TypeAlias = Annotated[Literal["unlimited", "infinite"], BeforeValidator(_no_limit)]


class TraceFileKeys(Keys):
    """Arrivals from a file, which only the front door can read."""

    trace: File | None = Field(
        None, description="A table of arrival times, in place of `arrival_rate`; for `simulate`."
    )
    columns: TraceColumns | None = Field(None, description="Which columns of `trace` to use.")
    where: RowFilter | None = Field(None, description="Keep only the rows that have these values.")
    read: TimeOptions | None = Field(None, description="How to read `trace`.")

    def load_trace(self, work: WorkColumns = "none") -> LoadedTrace | None:
        names = ("trace", "arrivals", "columns", "where", "read")
        given: dict[str, Any] = {
            key: value for key in names if (value := getattr(self, key, None)) is not None
        }
        return TraceKeys.model_construct(**given).load_trace(work) if given else None


class ClassedTraceKeys(TraceFileKeys):
    columns: ClassColumns | None = Field(
        None, description="Which columns of `trace` to use; work and class only if they are named."
    )


class BurstKeys(Keys):
    """Exponential gaps whose mean follows a Markov chain, as `queueopt fit` writes them."""

    mean_gaps: list[units.Span] = Field(description="The mean gap in each state.")
    transitions: list[list[schema.Probability]] = Field(
        description="A row for each state: the chance of each state after an arrival."
    )

    def build(self) -> Bursts:
        return Bursts(self.mean_gaps, self.transitions)


_TYPES = {
    "Bursts": BurstKeys,
    "Times": Times,
    **vars(schema),
    **vars(units),
    "Distribution": DistributionKeys,
    "RateSchedule": RateScheduleKeys,
    "ServerSchedule": ServerScheduleKeys,
    "Unlimited": _Unlimited,
    "Two": Two,
    "Several": Several,
}


def _schema_for(
    declaration: Any, name: str, keys: Iterable[str] = (), base: type[Keys] = Keys, about: str = ""
) -> Any:
    """A schema of these keys (by default all), made from their declaration in `networks`."""
    described: dict[str, Any] = {
        key.name: (
            eval(str(key.type), vars(declared), _TYPES),  # as `typing.get_type_hints` would
            Field(... if key.default is MISSING else None, description=key.metadata["meaning"]),
        )
        for key in fields(declaration)
        if not keys or key.name in keys
    }
    described |= {"__doc__": about or declaration.__doc__, "__module__": __name__}
    _TYPES[name] = create_model(name, __base__=base, **described)
    return _TYPES[name]


if TYPE_CHECKING:
    ArrivalKeys = TraceFileKeys
    NodeKeys = TraceFileKeys
    ClassKeys = Keys
else:
    _schema_for(declared.RetryKeys, "RetryKeys")
    _TYPES["ElsewhereKeys"] = create_model(
        "ElsewhereKeys",
        __base__=Keys,
        __doc__="Overflow to another node.",
        to=(str, Field(description="The node that takes those who find no room.")),
    )
    _schema_for(
        declared.NodeKeys,
        "PerClassKeys",
        declared.PER_CLASS_KEYS,
        TraceFileKeys,
        "Whatever differs for one class at a node.",
    )
    ClassKeys = _schema_for(declared.ClassKeys, "ClassKeys")
    NodeKeys = _schema_for(declared.NodeKeys, "NodeKeys", base=ClassedTraceKeys)
    ArrivalKeys = _schema_for(
        declared.NodeKeys, "ArrivalKeys", ("interarrival", "arrivals"), TraceFileKeys
    )
