"""A trace: when each job arrives, and how much work it brings."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike

from queueing import InputError, LimitError, require
from queueing.distributions import Distribution
from queueing.estimates import generator_from
from queueing.numerics.arrays import Floats
from queueing.schedules import Schedule

MAX_JOBS = 10_000_000
MAX_MAGNITUDE = 1e100  # of times, work and speeds, so that their squares and sums stay finite


@dataclass(frozen=True, eq=False, init=False)
class Trace:
    """Jobs in order of arrival. Those that arrive together are served in the order given.

    `work` is a number for each job, or one for all. `rounding` is how finely the clock tells times
    apart, if that is coarser than the spacing of doubles at these times. The arrays are copied.
    Dates become seconds from the first, and spans such as `timedelta64` become seconds.
    """

    arrivals: Floats
    work: Floats
    rounding: float

    def __init__(
        self, arrivals: ArrayLike, work: ArrayLike = 1.0, *, rounding: float = 0.0
    ) -> None:
        times = checked_arrivals(arrivals)
        sizes = checked_work(work)
        if sizes.ndim == 0:
            sizes = checked_work(np.full(len(times), sizes))
        if sizes.shape != times.shape:
            raise InputError(
                f"there are {len(times):,} arrivals, but work has shape {sizes.shape}: "
                "give one number for each job."
            )
        spacing = float(np.spacing(max(abs(times[0]), abs(times[-1]))))
        rounding = max(spacing, require.non_negative("rounding", rounding))
        object.__setattr__(self, "arrivals", times)
        object.__setattr__(self, "work", sizes)
        object.__setattr__(self, "rounding", rounding)

    def __len__(self) -> int:
        return len(self.arrivals)

    @classmethod
    def generate(
        cls, jobs: int, interarrival: Distribution, work: Distribution, *, seed: int = 0
    ) -> "Trace":
        """Independent gaps and work, from time 0. A longer trace of one seed extends a shorter."""
        arrivals, sizes = draw_jobs(jobs, interarrival, [work], seed)
        return cls(arrivals, sizes[:, 0])


def draw_jobs(
    jobs: int, interarrival: Distribution, stages: list[Distribution], seed: int
) -> tuple[Floats, Floats]:
    """Arrival times, and a column of work for each stage, each from a stream of its own."""
    jobs = require.whole("jobs", jobs, least=1)
    require.within_limit("jobs", jobs, MAX_JOBS // len(stages), "Generate fewer.")
    for_gaps, *for_work = generator_from(seed).spawn(1 + len(stages))
    with np.errstate(over="ignore"):
        gaps = interarrival.sample(for_gaps, jobs - 1)
        work = [law.sample(stream, jobs) for law, stream in zip(stages, for_work, strict=True)]
        return np.concatenate([[0.0], np.cumsum(gaps)]), np.column_stack(work)


def draw_at_rates(
    rates: Schedule, work: Distribution, seed: int, jobs: int | None = None
) -> tuple[Floats, Floats]:
    """Poisson arrivals from time 0, and their work: so many `jobs`, or those of one pass."""
    values = np.asarray(rates.values)
    expected = np.append(0.0, np.cumsum(values * rates.period))
    require.within_limit("jobs", jobs or expected[-1], MAX_JOBS, "Generate fewer.")
    for_gaps, for_work = generator_from(seed).spawn(2)
    drawn = jobs or int(expected[-1] + 10 * np.sqrt(expected[-1]) + 50)
    counts = np.cumsum(for_gaps.standard_exponential(drawn))
    if jobs is None:
        counts = counts[counts < expected[-1]]
    ends = not (expected[-1] if rates.repeat else values[-1])
    if not counts.size or (ends and counts[-1] >= expected[-1]):
        raise InputError(
            f"the rates bring only {np.count_nonzero(counts < expected[-1]):,} jobs. "
            + ("Raise them." if jobs is None else "Leave out jobs, or raise the last rate.")
        )
    cycles, within = np.divmod(counts, expected[-1] if rates.repeat else np.inf)
    period = np.minimum(np.searchsorted(expected, within, side="right"), len(values)) - 1
    starts = (cycles * len(values) + period) * rates.period
    times = np.maximum.accumulate(starts + (within - expected[period]) / values[period])
    return times, work.sample(for_work, len(times))


def checked_arrivals(arrivals: ArrayLike) -> Floats:
    """A read-only copy of arrival times that are finite and in order."""
    times = finite_numbers("arrivals", _in_seconds(arrivals))
    if times.ndim != 1 or not times.size:
        raise InputError("arrivals must be a list of times, with at least one in it.")
    require.within_limit("jobs", len(times), MAX_JOBS, "Split the trace where the queue is empty.")
    if (backward := np.flatnonzero(np.diff(times) < 0)).size:
        raise InputError(
            f"arrivals[{backward[0] + 1}] is earlier than the one before it: "
            "sort the jobs by arrival."
        )
    return times


def checked_work(work: ArrayLike) -> Floats:
    """A read-only copy of work that is finite and not negative."""
    sizes = finite_numbers("work", _in_seconds(work, dates=False))
    if (sizes < 0).any():
        raise InputError(f"{_first('work', sizes, sizes < 0)}: give work of 0 or more.")
    return sizes


def _in_seconds(values: ArrayLike, *, dates: bool = True) -> ArrayLike:
    """Spans of time as seconds, and dates as seconds from the first. Anything else is left."""
    with suppress(TypeError, ValueError, IndexError):
        times = np.asarray(values)
        if dates and times.dtype.kind == "M":
            times = times - times.flat[0]
        elif dates and isinstance(first := times.flat[0], datetime):
            # Within one zone, Python's subtraction ignores a change of the clocks.
            first = first.astimezone(UTC) if first.tzinfo else first
            times = np.array([each - first for each in times])
        if times.dtype.kind == "m" or isinstance(times.flat[0], timedelta):
            spans = times if times.dtype.kind == "m" else times.astype("timedelta64[us]")
            return spans / np.timedelta64(1, "s")
    return values


def finite_numbers(name: str, values: ArrayLike) -> Floats:
    """A read-only copy of `values` as doubles of a magnitude that can be worked with."""
    try:
        if np.asarray(values).dtype.kind in "mMcSU":
            raise TypeError
        numbers = np.array(np.asarray(values), dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold plain numbers, in rows of equal length.") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{_first(name, numbers, ~np.isfinite(numbers))}: give a finite number.")
    if (huge := np.abs(numbers) > MAX_MAGNITUDE).any():
        raise LimitError(
            f"{_first(name, numbers, huge)}, past the limit of {MAX_MAGNITUDE:g}. "
            "Use a larger unit."
        )
    numbers.flags.writeable = False
    return numbers


def require_workable(shortest: float, longest: float) -> None:
    """Refuse a mean service time, known to lie in this range, that is too extreme to work with."""
    if shortest < 1 / MAX_MAGNITUDE or longest > MAX_MAGNITUDE:
        raise LimitError(
            f"work over speed gives service times outside the limits of {1 / MAX_MAGNITUDE:g} to "
            f"{MAX_MAGNITUDE:g}. Use other units of time or work."
        )


def _first(name: str, numbers: Floats, faulty: ArrayLike) -> str:
    place = np.unravel_index(np.argmax(faulty), numbers.shape)
    return f"{name}{''.join(f'[{index}]' for index in place)} is {numbers[place]:g}"
