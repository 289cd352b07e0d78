"""Steady-state estimates with 95% intervals, from one long run, in memory that does not grow.

A simulation supplies `advance(count)`, which runs `count` more customers and returns a vector of
sums over them. A measure is any smooth function of those sums, such as total wait over customers.

The run is kept as 288 to 576 cells of equal length, which merge in pairs as it grows. The first
32 cells are the warm-up. The rest form 32 batches, and the interval is the jackknife's over
batches, which for a plain mean is the method of batch means. It is widened where the batches are
skewed, as a queue's are. The cells then show whether the batches were long enough: if cells are
only mildly correlated, batches of eight or more are not.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from queueing import progress, require
from queueing.errors import LimitError
from queueing.numerics.arrays import Bools, Floats

__all__ = ["Estimate"]

DEFAULT_CUSTOMERS = 1_000_000
DEFAULT_CUSTOMERS_FOR_PRECISION = 2_000_000_000
MIN_CUSTOMERS = 100
MAX_CUSTOMERS = 10**13

BATCHES = 32
WARM_UP_CELLS = 32
LIVE_MARKS = 5  # the warm-up ends at one of the last five calls of `after_warm_up`
STUDENT_T = 2.039513446396408  # the 97.5% point, with BATCHES - 1 degrees of freedom
_FEWEST_CELLS = WARM_UP_CELLS + 8 * BATCHES
_SHORTEST_CELL = 64  # customers, when running to a precision
_SLICE = 2**20  # customers between two chances to interrupt
# The first interval that is narrow enough tends to be too narrow, and covers only 91 times in 100.
# So a run goes on to this multiple of its length at that point.
_RUN_ON = 1.5
_HOPELESS = 4  # times the allowance, which leaves room for an early forecast's own error

# At this correlation between cells, batches understate the variance by less than a tenth.
_CELL_CORRELATION = 0.4
# Slow swings under fast noise. Each bound is three standard errors for independent values.
_FAINT_CELL_CORRELATION, _BATCH_CORRELATION = 0.19, 0.5
# Normal batches almost never have one that holds this share of the variance; rare events do.
_LARGEST_SHARE = 0.6
_ROUNDING = 1e-12
_MOST_DECIMALS = 7
_LONGEST_SEARCH = 30_000_000  # customers

# Takes an array whose first axis runs over the sums, and works along the other axis at once.
Measure: TypeAlias = Callable[[Floats], Any]


@dataclass(frozen=True)
class Estimate:
    """A simulated value and the half-width of its 95% interval; NaN if nothing was observed."""

    value: float
    half_width: float
    reliable: bool = True  # False if the run was too short for the interval to be trusted

    @property
    def low(self) -> float:
        """The lower end of the interval."""
        return self.value - self.half_width

    @property
    def high(self) -> float:
        """The upper end of the interval."""
        return self.value + self.half_width

    def covers(self, truth: float) -> bool:
        """Whether the interval holds `truth`."""
        return self.low <= truth <= self.high

    def within(self, precision: float) -> bool:
        """Whether the interval is reliable and no wider than this share of the value."""
        return self.reliable and self.half_width <= precision * abs(self.value)

    def scaled(self, factor: float) -> "Estimate":
        """The estimate of `factor` times the quantity."""
        return Estimate(self.value * factor, self.half_width * abs(factor), self.reliable)

    def __str__(self) -> str:
        """To the second digit of the half-width, and marked if the interval is not reliable."""
        mark = "" if self.reliable else " (?)"
        if _ROUNDING * abs(self.value) < self.half_width < math.inf:
            decimals = 1 - math.floor(math.log10(float(f"{self.half_width:.2g}")))
            value, half_width = round(self.value, decimals), round(self.half_width, decimals)
            if abs(decimals) <= _MOST_DECIMALS:
                decimals = max(decimals, 0)
                return f"{value:.{decimals}f} ± {half_width:.{decimals}f}{mark}"
            decimals += math.floor(math.log10(abs(value) or half_width))
            return f"{value:.{max(decimals, 0)}e} ± {half_width:.1e}{mark}"
        return f"{self.value:.5g} ± {self.half_width:.2g}{mark}"


@dataclass(frozen=True)
class RunLength:
    customers: int  # the whole run's, warm-up included
    warm_up: int  # customers left out at the start
    precise: bool  # False if the run ended before it reached the precision asked for


@dataclass(frozen=True)
class Batches:
    """The sums of a run, a row for each cell after the warm-up."""

    cells: Floats
    customers: int  # the whole run's, warm-up included
    warm_up: int  # customers left out at the start
    precise: bool = True  # False if the run ended before it reached the precision asked for
    independent: bool = False  # True if each row is a batch of whole, separate runs
    steady: bool = True  # False if the model has shown in some other way that it has not settled

    @cached_property
    def totals(self) -> Floats:
        return self.batch_sums.sum(axis=0)

    @cached_property
    def batch_sums(self) -> Floats:
        return self.cells.reshape(BATCHES, -1, self.cells.shape[1]).sum(axis=1)

    @property
    def length(self) -> RunLength:
        return RunLength(self.customers, self.warm_up, self.precise)

    def of(self, columns: Callable[[Floats], Floats]) -> "Batches":
        """The same run with fewer sums, such as `lambda cells: cells[:, :3]`, or sums of them."""
        return replace(self, cells=columns(self.cells))

    def ratio(self, numerator: int, denominator: int) -> Estimate:
        """One sum over another, each named by its place in the vector."""
        return self.estimate(lambda sums: sums[numerator] / sums[denominator])

    def variance(self, count: int, total: int, squares: int) -> Estimate:
        """A quantity's variance, from the places of its count, its sum and its sum of squares."""
        return self.estimate(lambda s: s[squares] / s[count] - (s[total] / s[count]) ** 2)

    def once_seen(self, name: str, estimate: Estimate) -> Estimate:
        """For a run to a precision, of a measure above 0: 0 ± 0 must not count as precise."""
        if not estimate.value and self.customers > _LONGEST_SEARCH:
            raise LimitError(
                f"the {name} was 0 for all of {self.customers:,} customers, so no precision is in "
                "reach. Leave precision out, or solve the model instead."
            )
        return estimate if estimate.value else replace(estimate, reliable=False)

    def estimate(self, measure: Measure) -> Estimate:
        """A function of the sums, such as `lambda s: s[2] / s[0] - (s[1] / s[0]) ** 2`.

        It must not change when all sums are doubled: divide by a count or a time.
        """
        return self.estimates(measure)[0]

    def estimates(self, measure: Measure) -> list[Estimate]:
        """Many measures at once, such as `lambda s: s[1:] / s[0]`."""
        totals = self.totals[:, None]
        with np.errstate(all="ignore"):
            values = np.atleast_2d(measure(totals))[:, 0]
            by_batch, size = _deviations(np.atleast_2d(measure(totals - self.batch_sums.T)))
            by_cell, _ = _deviations(np.atleast_2d(measure(totals - self.cells.T)))
            spread = size * np.sqrt((by_batch**2).sum(axis=1) * (BATCHES - 1) / BATCHES)
            constant = spread <= _ROUNDING * np.abs(values)
            uncorrelated = self.independent | _uncorrelated(by_batch, by_cell)
            spread_out = 1 / (by_batch**2).sum(axis=1) < _LARGEST_SHARE
            half_widths = STUDENT_T * spread * _allowance_for_skew(by_batch)
            # An interval that passes 0, where no batch does, comes of batches far from normal.
            signed = (np.atleast_2d(measure(self.batch_sums.T)) < 0).any(axis=1)
            in_range = signed | (half_widths < values)
            reliable = self.steady & (constant | (uncorrelated & spread_out & in_range))
        rows = zip(values.tolist(), half_widths.tolist(), reliable.tolist(), strict=True)
        return [Estimate(*row) for row in rows]


def generator_from(seed: int) -> np.random.Generator:
    """The random stream of a run."""
    require.whole("seed", seed)
    return np.random.default_rng(int(seed))


def run_batches(
    advance: Callable[[int], Floats],
    watched: Callable[[Batches], Sequence[Estimate]],
    *,
    customers: int | None = None,
    precision: float | None = None,
    after_warm_up: Callable[[int], None] | None = None,
) -> Batches:
    """Run for `customers`, or until all that is `watched` is within the relative `precision`.

    With a precision, `customers` is the most that may be used, and `watched` may raise to stop a
    hopeless run. `after_warm_up(done)` is called wherever the warm-up may turn out to have ended,
    for a simulation that keeps totals too large to hold by the cell.
    """
    plan = _Plan(customers, precision)
    first = plan.most
    while precision is not None and first >= 2 * _SHORTEST_CELL * _FEWEST_CELLS:
        first //= 2
    return plan.follow(_stages(advance, first, plan, after_warm_up), watched)


def run_replications(
    replicate: Callable[[int], Floats],
    customers_each: int,
    watched: Callable[[Batches], Sequence[Estimate]],
    *,
    customers: int | None = None,
    precision: float | None = None,
) -> Batches:
    """As `run_batches`, for a run that has an end: `replicate(times)` sums that many new ones.

    There is no warm-up, and each batch holds at least one run, however few customers are asked for.
    """
    plan, each_round = _Plan(customers, precision), BATCHES * customers_each
    most = max(plan.most // each_round, 1)

    def stages() -> Iterator[Batches]:
        sums, done = np.zeros(1), 0
        while done < most:
            more = most if precision is None else min(done // 4 + 1, most - done)
            fresh = []
            for batch in range(1, BATCHES + 1):
                fresh.append(replicate(more))
                plan.report(done * each_round + batch * more * customers_each)
            sums, done = sums + np.array(fresh), done + more
            yield Batches(sums, done * each_round, warm_up=0, independent=True)

    return plan.follow(stages(), watched)


class _Plan:
    """How long a run may be, how long it is expected to be, and when it is done."""

    def __init__(self, customers: int | None, precision: float | None) -> None:
        self._precision = None if precision is None else require.positive("precision", precision)
        self._is_open_ended = customers is None
        if customers is None:
            customers = DEFAULT_CUSTOMERS if precision is None else DEFAULT_CUSTOMERS_FOR_PRECISION
        self.most = require.whole("customers", customers, least=MIN_CUSTOMERS)
        require.within_limit("customers", self.most, MAX_CUSTOMERS, "Ask for fewer.")
        self._expected = float(self.most)

    def report(self, done: int) -> None:
        progress.report("Simulating", done, max(min(self._expected, self.most), done))

    def follow(
        self, stages: Iterator[Batches], watched: Callable[[Batches], Sequence[Estimate]]
    ) -> Batches:
        if self._precision is None:
            return next(stages)
        enough = math.inf
        for batches in stages:
            estimates = watched(batches)
            precise = all(estimate.within(self._precision) for estimate in estimates)
            if not precise:
                self._expected = _RUN_ON * self._needed(batches, estimates, self._precision)
                continue
            self._expected = enough = min(enough, _RUN_ON * batches.customers)
            if batches.customers >= enough:
                break
        return replace(batches, precise=precise)

    def _needed(self, batches: Batches, estimates: Sequence[Estimate], precision: float) -> float:
        """The customers that the precision will take. Fails early if that is hopelessly many."""
        trusted = [each for each in estimates if each.reliable and each.value]
        shares = [each.half_width / abs(each.value) for each in trusted]
        excess = max(shares, default=0.0) / precision
        needed = batches.customers * max(excess * excess, 1.0)
        if self._is_open_ended and needed > _HOPELESS * self.most:
            raise LimitError(
                f"the precision {precision:g} would take about {needed:.0e} customers, and a run "
                f"stops at {self.most:,} unless `customers` allows more. Ask for less precision."
            )
        return needed


def _stages(
    advance: Callable[[int], Floats],
    first: int,
    plan: _Plan,
    after_warm_up: Callable[[int], None] | None,
) -> Iterator[Batches]:
    """The run at `first` customers, and then each time that every batch has gained a cell.

    A stage shares its memory with the run, and holds only until the next is made.
    """
    cells = np.zeros((2 * _FEWEST_CELLS, len(advance(0))))
    count, done, span = 0, 0, first  # `span` customers fill the fewest cells
    while (end := (count + 1) * span // _FEWEST_CELLS) <= plan.most:
        cells[count] = 0.0
        while step := min(end - done, _SLICE):
            cells[count] += advance(step)
            done += step
            plan.report(done)
        count += 1
        if after_warm_up and count >= WARM_UP_CELLS and count.bit_count() == 1:
            after_warm_up(done)
        if count == len(cells):
            count, span = _FEWEST_CELLS, 2 * span
            for merged in range(count):
                cells[merged] = cells[2 * merged] + cells[2 * merged + 1]
        if count >= _FEWEST_CELLS and count % BATCHES == 0:
            warm_up = WARM_UP_CELLS * span // _FEWEST_CELLS
            yield Batches(cells[WARM_UP_CELLS:count], done, warm_up)


def _deviations(series: Floats) -> tuple[Floats, Floats]:
    """Each row less its mean and scaled to at most 1, so that squares stay in range; the scales."""
    deviations = series - series[:, :1]
    deviations -= deviations.mean(axis=1, keepdims=True)
    size = np.abs(deviations).max(axis=1)
    return deviations / np.where(size > 0, size, 1.0)[:, None], size


def _allowance_for_skew(deviations: Floats) -> Floats:
    """The factor that restores the coverage that skewness takes from a two-sided t interval.

    It is the skewness term of the Edgeworth expansion for a Studentised mean.
    """
    variance = (deviations**2).mean(axis=1)
    squared_skew = (deviations**3).mean(axis=1) ** 2 / np.where(variance > 0, variance, 1.0) ** 3
    return 1 + squared_skew * (STUDENT_T**4 + 2 * STUDENT_T**2 - 3) / (18 * BATCHES)


def _correlation(deviations: Floats) -> Floats:
    return (deviations[:, 1:] * deviations[:, :-1]).sum(axis=1) / (deviations**2).sum(axis=1)


def _uncorrelated(by_batch: Floats, by_cell: Floats) -> Bools:
    between_cells, between_batches = _correlation(by_cell), _correlation(by_batch)
    swinging = (between_cells > _FAINT_CELL_CORRELATION) & (between_batches > _BATCH_CORRELATION)
    return (between_cells < _CELL_CORRELATION) & ~swinging
