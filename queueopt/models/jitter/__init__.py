"""A stream of packets, smoothed by a finite buffer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from queueopt.models.common.trace_keys import LoadedTrace, TraceKeys
from queueopt.schema import Count, Keys, NonNegative, Whole

if TYPE_CHECKING:
    import mpr


class WantedJitter(Keys):
    """The jitter for which to find the least buffer."""

    rate_jitter: NonNegative | None = Field(None, description="The most rate jitter to allow.")
    delay_jitter: NonNegative | None = Field(None, description="The most delay jitter to allow.")

    @model_validator(mode="after")
    def _has_a_measure(self) -> Self:
        if self.rate_jitter is None and self.delay_jitter is None:
            raise ValueError("give rate_jitter, delay_jitter or both")
        return self


class OnlineKeys(Keys):
    """The online rate rule, which releases faster the fuller its buffer is."""

    extra_slots: Count = Field(
        description="Over how many packets, beyond `buffer`, the gap falls to `min_gap`."
    )
    min_gap: NonNegative = Field(description="The gap between releases when the buffer is full.")
    max_gap: NonNegative = Field(description="The gap with up to `buffer` packets held.")
    period: NonNegative | None = Field(
        None, description="The gap at which loading ends, if not the instance's `period`."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_gap > self.max_gap:
            raise ValueError("min_gap is above max_gap: swap them")
        return self


class Instance(TraceKeys):
    """The least jitter that a buffer allows on a stream of packets, offline and online."""

    for_some_commands = ("online",)

    buffer: Whole | None = Field(
        None, description="How many packets can be held. Left out, the least that meets `target`."
    )
    period: NonNegative | None = Field(
        None, description="The nominal gap between packets; left out, the trace's mean gap."
    )
    target: WantedJitter | None = Field(
        None, description="Find the least buffer whose offline optimum meets this."
    )
    online: OnlineKeys | None = Field(None, description="Also run the online rate rule.")
    objective: Literal["rate", "delay"] = Field(
        "rate", description="Which jitter's LP `export` writes."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.buffer is None and self.target is None:
            raise ValueError("give buffer, or a target jitter for which to find the least buffer")
        if self.work is not None or self.columns.work is not None:
            raise ValueError("packets are all of one size, so work has no use: remove it")
        if self.online and self.buffer == 0:
            raise ValueError("the online rate rule needs a buffer of 1 or more: raise buffer")
        return self

    def load(self) -> tuple[LoadedTrace, mpr.Trace]:
        """The packets as they were read, and as the library takes them."""
        packets = self.load_trace("none")

        import mpr

        return packets, mpr.Trace(packets.arrivals, rounding=packets.rounding)

    def buffers(self, trace: mpr.Trace) -> tuple[int, int | None]:
        """The buffer to work with, and the least that meets the target if there is one."""
        import mpr

        least = None
        if self.target:
            least = mpr.least_buffer(trace, period=self.period, **dict(self.target))
        if self.buffer is not None:
            return self.buffer, least
        return max(least or 0, 1 if self.online else 0), least
