"""Departures counted in simulation: of a birth-death queue, and of one server with general laws."""

import math
from dataclasses import dataclass, replace

import numpy as np

from queueing import require
from queueing.chains import birth_death_law
from queueing.departures.birth_death import MAX_CAPACITY, BirthDeath
from queueing.errors import InputError
from queueing.estimates import (
    DEFAULT_CUSTOMERS,
    Batches,
    Estimate,
    RunLength,
    generator_from,
    run_batches,
)
from queueing.numerics.arrays import Floats
from queueing.numerics.compiled import kernel
from queueing.single_server import SingleServer

__all__ = ["Simulated", "simulate", "simulate_general"]

_FEWEST_WINDOWS = 100
_MEMORIES = 200  # how many times a run must outlast the queue's memory

# The sums: over windows of the horizon, over all events, over gaps, and over cycles.
_WINDOWS, _IN_WINDOW, _IN_WINDOW_SQUARED, _DEPARTURES, _TIME = range(5)
_GAP, _GAP_SQUARED, _GAP_PRODUCT = range(5, 8)
_CYCLE_TIME, _CYCLE_COUNT, _TIME_SQUARED, _TIME_BY_COUNT, _COUNT_SQUARED = range(8, 13)


@dataclass(frozen=True)
class Simulated:
    """Estimates of the rate and the variability of a station's departures."""

    throughput: Estimate
    variance_rate: Estimate
    dispersion: Estimate
    count_variance: Estimate | None  # of the departures in a time of the horizon's length
    gap_scv: Estimate | None
    gap_correlation: Estimate | None  # between one gap and the next
    length: RunLength


def simulate(
    queue: BirthDeath,
    *,
    horizon: float | None = None,
    seed: int = 0,
    customers: int | None = None,
    precision: float | None = None,
) -> Simulated:
    """Run for `customers` admitted, or until the variance rate has the relative `precision`.

    The variance rate comes from the independent cycles between visits to the likeliest state, so
    it has none of the bias that counting over a finite horizon has.
    """
    window = math.inf if horizon is None else require.positive("horizon", horizon)
    generator = generator_from(seed)
    law = birth_death_law(queue.births, queue.deaths)
    states = np.arange(len(law))
    memory = law @ (states - law @ states) ** 2  # customers, as a random walk crosses the law
    births, deaths = np.append(queue.births, 0.0), np.append(0.0, queue.deaths)
    counted = np.append(0.0, queue.counted)
    home = int(law.argmax())
    carried = np.array([home, 0, 0, 0, 0, 0, 0], dtype=float)

    def advance(count: int) -> Floats:
        sums = np.zeros(_COUNT_SQUARED + 1)
        stays, choices = generator.standard_exponential(2 * count), generator.random(2 * count)
        _jump(births, deaths, counted, home, window, stays, choices, carried, sums)
        return sums

    def settled(run: Batches, estimate: Estimate) -> Estimate:
        return (
            estimate if run.customers >= _MEMORIES * memory else replace(estimate, reliable=False)
        )

    batches = run_batches(
        advance,
        lambda run: [settled(run, run.estimate(_cycle_variance_rate))],
        customers=customers,
        precision=precision,
    )
    dispersion = batches.estimate(
        lambda sums: _cycle_variance_rate(sums) * sums[_CYCLE_TIME] / sums[_CYCLE_COUNT]
    )
    return Simulated(
        throughput=batches.ratio(_DEPARTURES, _TIME),
        variance_rate=settled(batches, _observed(batches.estimate(_cycle_variance_rate))),
        dispersion=settled(batches, _observed(dispersion)),
        count_variance=None if horizon is None else _count_variance(batches),
        gap_scv=batches.estimate(lambda sums: _over_squared_gap(sums, _GAP_SQUARED)),
        gap_correlation=batches.estimate(
            lambda sums: (
                _over_squared_gap(sums, _GAP_PRODUCT) / _over_squared_gap(sums, _GAP_SQUARED)
            )
        ),
        length=batches.length,
    )


def simulate_general(
    queue: SingleServer,
    horizon: float,
    *,
    capacity: int | None = None,
    seed: int = 0,
    customers: int | None = None,
    precision: float | None = None,
) -> Simulated:
    """Count departures up to `horizon` from an empty start, again and again, at any load.

    The variance rate is that count's variance over the horizon, which nears its limit slowly.
    """
    horizon = require.positive("horizon", horizon)
    room = 0 if capacity is None else require.whole("capacity", capacity, least=1)
    require.within_limit("places of capacity", room, MAX_CAPACITY, "Give less room.")
    if customers is None and precision is None:
        wanted = 4 * _FEWEST_WINDOWS * horizon / queue.interarrival.mean
        customers = int(np.clip(wanted, DEFAULT_CUSTOMERS, 50 * DEFAULT_CUSTOMERS))
    generator = generator_from(seed)
    leaving, carried = np.zeros(room), np.zeros(4)

    def advance(count: int) -> Floats:
        sums = np.zeros(_IN_WINDOW_SQUARED + 1)
        gaps = queue.interarrival.sample(generator, count)
        _restart(gaps, queue.service.sample(generator, count), horizon, leaving, carried, sums)
        return sums

    def watched(run: Batches) -> list[Estimate]:
        spread = run.variance(_WINDOWS, _IN_WINDOW, _IN_WINDOW_SQUARED)
        return [replace(spread, reliable=spread.reliable and _has_windows(run))]

    batches = run_batches(advance, watched, customers=customers, precision=precision)
    spread = _count_variance(batches)
    dispersion = batches.estimate(
        lambda sums: sums[_IN_WINDOW_SQUARED] / sums[_IN_WINDOW] - sums[_IN_WINDOW] / sums[_WINDOWS]
    )
    return Simulated(
        throughput=batches.ratio(_IN_WINDOW, _WINDOWS).scaled(1 / horizon),
        variance_rate=spread.scaled(1 / horizon),
        dispersion=_observed(dispersion),
        count_variance=spread,
        gap_scv=None,
        gap_correlation=None,
        length=batches.length,
    )


def _has_windows(batches: Batches) -> bool:
    return bool(batches.totals[_WINDOWS] >= _FEWEST_WINDOWS)


def _count_variance(batches: Batches) -> Estimate:
    if not _has_windows(batches):
        raise InputError(
            f"the run spans only {batches.totals[_WINDOWS]:.0f} horizons, and a variance needs "
            f"{_FEWEST_WINDOWS}. Simulate more customers, or shorten horizon."
        )
    return batches.variance(_WINDOWS, _IN_WINDOW, _IN_WINDOW_SQUARED)


def _observed(estimate: Estimate) -> Estimate:
    if not math.isfinite(estimate.value + estimate.half_width):
        raise InputError(
            "the run saw too few departures, or returns to its start, to estimate their "
            "variance. Simulate more customers."
        )
    return estimate


def _cycle_variance_rate(sums: Floats) -> Floats:
    """The mean square of (count - throughput * time) over cycles, per unit of time."""
    rate = sums[_CYCLE_COUNT] / sums[_CYCLE_TIME]
    squares = sums[_COUNT_SQUARED] - 2 * rate * sums[_TIME_BY_COUNT] + rate**2 * sums[_TIME_SQUARED]
    return squares / sums[_CYCLE_TIME]


def _over_squared_gap(sums: Floats, product: int) -> Floats:
    """A covariance of gaps, over the squared mean gap."""
    return sums[product] * sums[_DEPARTURES] / sums[_GAP] ** 2 - 1


@kernel
def _jump(
    births: Floats,
    deaths: Floats,
    counted: Floats,
    home: int,
    window: float,
    stays: Floats,
    choices: Floats,
    carried: Floats,
    sums: Floats,
) -> None:
    state, gap, last_gap = int(carried[0]), carried[1], carried[2]
    cycle_time, cycle_count, into_window, in_window = carried[3], carried[4], carried[5], carried[6]
    for event in range(len(stays)):
        total = births[state] + deaths[state]
        stay, choice = stays[event] / total, choices[event] * total
        sums[_TIME] += stay
        gap, cycle_time, into_window = gap + stay, cycle_time + stay, into_window + stay
        if into_window >= window:
            sums[_WINDOWS] += into_window // window
            sums[_IN_WINDOW] += in_window
            sums[_IN_WINDOW_SQUARED] += in_window * in_window
            into_window, in_window = into_window % window, 0.0
        if choice < counted[state]:
            sums[_DEPARTURES] += 1
            sums[_GAP] += gap
            sums[_GAP_SQUARED] += gap * gap
            sums[_GAP_PRODUCT] += gap * last_gap
            last_gap, gap, cycle_count, in_window = gap, 0.0, cycle_count + 1, in_window + 1
        state += -1 if choice < deaths[state] or not births[state] else 1
        if state == home:
            sums[_CYCLE_TIME] += cycle_time
            sums[_CYCLE_COUNT] += cycle_count
            sums[_TIME_SQUARED] += cycle_time * cycle_time
            sums[_TIME_BY_COUNT] += cycle_time * cycle_count
            sums[_COUNT_SQUARED] += cycle_count * cycle_count
            cycle_time, cycle_count = 0.0, 0.0
    carried[0], carried[1], carried[2] = state, gap, last_gap
    carried[3], carried[4], carried[5], carried[6] = cycle_time, cycle_count, into_window, in_window


@kernel
def _restart(
    gaps: Floats, services: Floats, horizon: float, leaving: Floats, carried: Floats, sums: Floats
) -> None:
    """`leaving` is a ring of the latest departure times, one for each place; empty for no limit."""
    clock, free, admitted, departed = carried[0], carried[1], int(carried[2]), carried[3]
    room = len(leaving)
    for customer in range(len(gaps)):
        clock += gaps[customer]
        if clock > horizon:
            sums[_WINDOWS] += 1
            sums[_IN_WINDOW] += departed
            sums[_IN_WINDOW_SQUARED] += departed * departed
            clock, free, admitted, departed = 0.0, 0.0, 0, 0.0
        elif not room or admitted < room or leaving[admitted % room] <= clock:
            free = max(free, clock) + services[customer]
            if room:
                leaving[admitted % room] = free
            admitted += 1
            departed += free <= horizon
    carried[0], carried[1], carried[2], carried[3] = clock, free, admitted, departed
