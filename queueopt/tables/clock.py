"""A log's own clock, which turns the times of a trace back into dates and times of day."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

_DAY = 86_400
_MILLION = 10**6
EPOCH_SECONDS = (1e9, 2.2e9)  # the years 2001 to 2039


@dataclass(frozen=True)
class Clock:
    """Times are counted from the first arrival, in the trace's unit.

    What comes back is the wall clock that the log was written in, with no zone.
    """

    first: int  # what the clock showed at time 0: microseconds since 1970, or since midnight
    has_dates: bool = True  # if not, the log gives only times of day
    tick: float = 1.0  # the seconds in one unit of time
    changes: tuple[tuple[float, int], ...] = ()  # from this second on, it is so many seconds ahead

    @classmethod
    def since_1970(cls, origin: float, tick: float = 1.0) -> "Clock | None":
        """The clock, in UTC, of plain numbers from `origin` on, if they seem to count from 1970."""
        low, high = EPOCH_SECONDS
        return cls(round(origin * tick * 1e6), tick=tick) if low < origin * tick < high else None

    def datetimes(self, times: ArrayLike) -> NDArray[np.datetime64]:
        """For an axis of a plot. Times of day fall on 1 January 1970 and after; NaN is NaT."""
        seconds = np.asarray(times, dtype=float) * self.tick
        starts, ahead = np.array([(-np.inf, 0), *self.changes]).T
        shown = seconds + ahead[np.searchsorted(starts, seconds, side="right") - 1]
        shown = np.where(np.abs(shown) < 1e12, np.round(shown * _MILLION), np.nan)
        return np.asarray(np.datetime64(self.first, "us") + shown.astype("timedelta64[us]"))

    def stamps(self, times: ArrayLike) -> list[str]:
        """Such as "2024-03-04 13:40:00" or "13:40:00", with the decimals that any of them needs."""
        moments = np.atleast_1d(self.datetimes(times))
        fractions = moments[~np.isnat(moments)].astype(np.int64) % _MILLION
        unit = "us" if (fractions % 1000).any() else "ms" if fractions.any() else "s"
        texts = moments.astype(f"datetime64[{unit}]").astype(str).tolist()
        if self.has_dates:
            return ["" if text == "NaT" else text.replace("T", " ") for text in texts]
        return [text.partition("T")[2] for text in texts]

    def into(self, period: float) -> float:
        """How far time 0 is into its period, if periods fall on the clock.

        They count from the midnight before it; those of whole weeks, from the Monday before.
        """
        length = period * self.tick
        days, microseconds = divmod(self.first, _DAY * _MILLION)
        weekday = (days + 3) % 7 if self.has_dates and length % (7 * _DAY) == 0 else 0
        return (weekday * _DAY + microseconds / _MILLION) % length / self.tick
