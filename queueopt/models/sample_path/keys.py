"""The keys of a set-up of servers, and of a target for it."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from queueopt import units
from queueopt.models.common.schedule_keys import ServerScheduleKeys
from queueopt.schema import Count, Keys, Number, Positive, Probability, Whole
from queueopt.units import Amount, Span, SpanOrZero, Speed, SpeedOrZero, WithUnit

if TYPE_CHECKING:
    import mpr

Limit: TypeAlias = Annotated[Number, WithUnit(units.span, "20 s")]
_AT_A_LEVEL = {"cvar_sojourn", "quantile_sojourn", "quantile_wait"}


def _span_or_column(given: Any) -> float | str:
    if isinstance(given, str):
        try:
            given = units.span(given.strip())
        except ValueError:
            return str(given)
    if isinstance(given, bool) or not isinstance(given, int | float):
        raise ValueError('give a number, a span such as "2 min", or the name of a column')
    if not 0 <= given <= sys.float_info.max:
        raise ValueError("give a finite wait of 0 or more")
    return given


Patience: TypeAlias = Annotated[
    float | str, PlainValidator(_span_or_column, json_schema_input_type=float | str), units.span
]


class SpeedKeys(Keys):
    """Work done in a unit of time, by the number of jobs waiting behind the one in service."""

    base: Speed = Field(1.0, description="The speed when nobody waits.")
    step: SpeedOrZero = Field(0.0, description="What each waiting job adds to the speed.")
    table: list[Speed] | None = Field(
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
            if isinstance(speed, str) and speed[:1].isdigit():
                continue
            if isinstance(speed, bool) or not isinstance(speed, int | float | np.number):
                raise ValueError(
                    'give a number, a list of numbers, { base = 1, step = 1 }, or "best"'
                )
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


class WorkRoomKeys(Keys):
    """Room for work, in place of a number of jobs."""

    work: Amount | Literal["least"] = Field(
        description="An arrival is lost if it would take the unfinished work past this."
    )


class AutoscaleKeys(Keys):
    """A rule that sets the number of servers by the jobs present."""

    per_server: Positive = Field(description="It asks for a server for so many jobs, rounded up.")
    least: Whole = Field(1, description="The fewest servers, with which it also begins.")
    most: Count | None = Field(None, description="The most servers.")
    every: Span = Field(description="The time between its looks, from the first arrival on.")
    start_up: SpanOrZero = Field(0.0, description="How long a new server is paid before it serves.")
    cool_down: SpanOrZero = Field(0.0, description="How long after a change none is let go.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.most is not None and self.least > self.most:
            raise ValueError("least is above most: swap them")
        return self

    def build(self) -> mpr.Autoscaler:
        import mpr

        return mpr.Autoscaler(**{key: value for key, value in self if value is not None})


class SetUpKeys(Keys):
    """The servers that the jobs meet. In `compare_with`, what is left out stays as it is."""

    servers: Count | Literal["least"] | ServerScheduleKeys = Field(
        1, description='A number, a schedule, or "least" for the fewest that meet `target`.'
    )
    autoscale: AutoscaleKeys | None = Field(None, description="In place of `servers`, a rule.")
    speed: SpeedKeys | Literal["best"] = Field(
        default_factory=SpeedKeys.model_construct,
        description="Of each busy server: a number (default 1); `base` + `step` for each waiting "
        'job; a list by the number waiting, whose last entry repeats; or "best", for the list of '
        "least energy that meets `target`.",
    )
    speed_changes: Literal["continuously", "at-start"] = Field(
        "continuously",
        description="Whether the speed follows the queue during a service, or is set as it starts.",
    )
    room: Count | Literal["least", "unlimited"] | WorkRoomKeys = Field(
        "unlimited", description="Places for jobs, those in service included; or room for work."
    )
    patience: Patience = Field(
        "unlimited", description="The wait after which a job gives up, or a column of such waits."
    )

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.autoscale and "servers" in self.model_fields_set:
            raise ValueError("autoscale sets the number of servers: remove servers, or autoscale")
        return self

    @property
    def sought(self) -> dict[str, str]:
        """What is left to be found: the library's name for each, and the words that ask for it."""
        asked = {
            "servers": (self.servers == "least", 'servers = "least"'),
            "room": (self.room == "least", 'room = "least"'),
            "work_room": (getattr(self.room, "work", None) == "least", 'room.work = "least"'),
            "table": (self.speed == "best", 'speed = "best"'),
        }
        return {name: words for name, (is_asked, words) in asked.items() if is_asked}


class TargetKeys(Keys):
    """What to size for. All that are given must hold."""

    mean_sojourn: Limit | None = Field(None, description="The most that the mean may be.")
    cvar_sojourn: Limit | None = Field(
        None, description="The most that the mean of the sojourns beyond `level` may be."
    )
    quantile_sojourn: Limit | None = Field(
        None, description="The most that the quantile `level` of the sojourns may be."
    )
    mean_wait: SpanOrZero | None = Field(None, description="The most that the mean wait may be.")
    quantile_wait: SpanOrZero | None = Field(
        None, description="The most that the quantile `level` of the waits may be."
    )
    level: Number = Field(
        0.95, ge=0, lt=1, description="The quantile, such as 0.99; or where the CVaR's tail begins."
    )
    service_level: Probability | None = Field(
        None, description="The least share of all arrivals that must start `within` the time."
    )
    lost_share: Probability | None = Field(
        None, description="The largest share of arrivals that may find no room."
    )
    abandoned_share: Probability | None = Field(
        None, description="The largest share of arrivals that may give up."
    )
    max_scale: Positive | None = Field(
        None, description="The largest multiple of `speed` that can be had."
    )

    @model_validator(mode="after")
    def _has_a_measure(self) -> Self:
        given = {key for key, limit in self if limit is not None} - {"level", "max_scale"}
        if not given:
            raise ValueError(
                "give mean_sojourn, cvar_sojourn or another measure, such as service_level"
            )
        if "level" in self.model_fields_set and not given & _AT_A_LEVEL:
            raise ValueError(
                "level goes with cvar_sojourn, quantile_sojourn or quantile_wait: give one of "
                "them too, or remove level"
            )
        return self

    def build(self, within: float | None) -> mpr.Target:
        import mpr

        limits = {key: limit for key, limit in self if key != "max_scale"}
        return mpr.Target(**limits, within=within)
