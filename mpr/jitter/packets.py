"""A stream of packets, and the measures of a schedule that releases them.

Packet k arrives at a[k] and is released at s[k], in order. A schedule fits B slots if
a[k] <= s[k] <= a[k + B]; the last B packets have no such deadline.
"""

from dataclasses import dataclass

import numpy as np

from mpr.model.trace import MAX_MAGNITUDE, Trace
from mpr.sdq.event_replay import CHECK_SHARE
from queueing import InputError, LimitError, require
from queueing.numerics.arrays import Floats

_TIE_SHARE = 1e-10  # of the mean gap


@dataclass(frozen=True, eq=False)
class Packets:
    origin: float  # the first arrival
    times: Floats  # from the first arrival
    mean_gap: float
    rounding: float

    @classmethod
    def of(cls, trace: Trace) -> "Packets":
        if not isinstance(trace, Trace):
            raise InputError("give the packets as a Trace(arrivals).")
        if len(trace) < 2:
            raise InputError("one packet has no gaps, and so no jitter: give two or more.")
        times = trace.arrivals - trace.arrivals[0]
        mean_gap = float(times[-1]) / (len(times) - 1)
        if times[-1] and mean_gap < 1 / MAX_MAGNITUDE:
            raise LimitError(
                f"the mean gap is below the limit of {1 / MAX_MAGNITUDE:g}. Use a smaller unit."
            )
        rounding = trace.rounding + 8 * float(np.spacing(times[-1]))
        return cls(float(trace.arrivals[0]), times, mean_gap, rounding)

    def __len__(self) -> int:
        return len(self.times)

    @property
    def tie(self) -> float:
        """Times this close count as equal."""
        return _TIE_SHARE * self.mean_gap + self.rounding

    def tolerance(self, latest: float) -> float:
        """How far two routes to a jitter may differ, if they work with times up to `latest`."""
        scale = max(float(self.times[-1]), latest)
        return CHECK_SHARE * scale / (len(self) - 1) + 8 * float(np.spacing(scale))

    def slots(self, buffer: int) -> int:
        """A checked size of buffer. One that holds every packet is as good as any larger."""
        return min(require.whole("buffer", buffer), len(self))

    def period(self, given: float | None) -> float:
        """The nominal period, which by default is the mean gap."""
        return self.mean_gap if given is None else checked_gap_length("period", given)

    def deadlines(self, slots: int) -> Floats:
        return np.append(self.times[slots:], np.full(min(slots, len(self)), np.inf))

    def buffer_needed(self, releases: Floats) -> int:
        """The most packets held at once. One may leave at the instant its slot is needed."""
        arrived = np.searchsorted(self.times, releases - self.tie)
        return max(int((arrived - np.arange(len(self))).max()), 0)


def checked_gap_length(name: str, value: float) -> float:
    if require.non_negative(name, value) > MAX_MAGNITUDE:
        raise LimitError(f"{name} is past the limit of {MAX_MAGNITUDE:g}. Use a larger unit.")
    return float(value)


def rate_jitter_of(times: Floats) -> float:
    """The longest gap less the shortest."""
    return float(np.ptp(np.diff(times))) if len(times) > 1 else 0.0


def delay_jitter_of(times: Floats, period: float) -> float:
    """The range of the times' departures from a clock that ticks once a period."""
    return float(np.ptp(times - period * np.arange(len(times))))
