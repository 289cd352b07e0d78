"""The sources that a trace's arrivals are fitted to, from the simplest on."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from queueing.bursts import Bursts
from queueing.distributions import Distribution, Exponential
from queueing.fitting.hidden_states import fit_bursts
from queueing.fitting.laws import by_two_moments
from queueing.fitting.waits import Judge
from queueing.numerics.arrays import Floats
from queueing.schedules import Schedule

Source: TypeAlias = Distribution | Bursts | Schedule

_MOST_FITTED = 300_000  # gaps
_GAPS_FOR_A_PARAMETER = 30
_PERIODS, _FEWEST_IN_A_PERIOD = (12, 48, 192, 768), 20
_TUNING_JOBS = 300_000
_WORST = 30  # the largest miss counts for far more than the others
_LEVELLING = 1  # a tenth too much then weighs about as much as a tenth too little
_PULL = 0.02  # toward the most likely parameters, for each factor of e away from them


def candidates(
    gaps: Floats, work: Distribution, judge: Judge, wanted: Floats
) -> Iterator[tuple[str, Source]]:
    """Each with its name. `wanted` is the trace's mean wait at each load."""
    yield "Poisson", Exponential(float(gaps.mean()))
    yield "two moments", by_two_moments(gaps)
    likeliest = {}
    for states in (
        states for states in (2, 3, 4) if states**2 * _GAPS_FOR_A_PARAMETER <= len(gaps)
    ):
        found = fit_bursts(gaps[:_MOST_FITTED], states)
        likeliest[states] = _at_mean(found, float(gaps.mean()))
        yield f"bursts, {states} states", likeliest[states]
    times = np.cumsum(gaps)
    for periods in (count for count in _PERIODS if count * _FEWEST_IN_A_PERIOD <= len(gaps)):
        period = float(times[-1]) / periods
        rates = np.histogram(times, periods, (0, times[-1]))[0] / period
        yield f"a schedule of {periods} rates", Schedule(period, rates.tolist())
    for states, bursts in likeliest.items() if wanted.all() else ():
        yield f"bursts, {states} states, tuned", _tuned(bursts, work, judge, wanted)


def draw_gaps(source: Source, count: int, generator: np.random.Generator) -> Floats:
    """About so many. A schedule is run again and again, each time after an endless gap."""
    if isinstance(source, Bursts):
        return source.stream(generator)(count)
    if isinstance(source, Distribution):
        return source.sample(generator, count)
    expected, runs = np.array(source.values) * source.period, []
    for _ in range(max(round(count / expected.sum()), 1)):
        periods = np.repeat(np.arange(len(expected)), generator.poisson(expected))
        times = np.sort(periods + generator.random(len(periods))) * source.period
        runs.append(np.diff(times, prepend=-np.inf))
    return np.concatenate(runs)


def _at_mean(bursts: Bursts, mean: float) -> Bursts:
    return Bursts([each * mean / bursts.mean for each in bursts.mean_gaps], bursts.transitions)


def _tuned(likeliest: Bursts, work: Distribution, judge: Judge, wanted: Floats) -> Bursts:
    """The most likely bursts follow the commonest gaps, while waits come from rare long bursts.

    So move each state's mean gap and its staying power until the waits agree, on one stream of
    random numbers, which the judging does not use.
    """
    from scipy.optimize import least_squares

    size, sizes = len(likeliest.mean_gaps), work.sample(np.random.default_rng(1), _TUNING_JOBS)

    def moved(logs: Floats) -> Bursts:
        chances = np.array(likeliest.transitions) * np.exp(np.diag(logs[size:]))
        chances /= chances.sum(axis=1, keepdims=True)
        means = likeliest.mean_gaps * np.exp(logs[:size])
        return _at_mean(Bursts(means.tolist(), chances.tolist()), likeliest.mean)

    def misses(logs: Floats) -> Floats:
        gaps = moved(logs).stream(np.random.default_rng(2))(_TUNING_JOBS)
        waits = judge.means(gaps * (likeliest.mean / gaps.mean()), sizes)
        errors = np.log(np.maximum(waits / wanted, 1e-6) + _LEVELLING) - np.log(1 + _LEVELLING)
        return np.append(errors * (1 + _WORST * np.abs(errors)), _PULL * logs)

    def slopes(logs: Floats) -> Floats:
        """Over wide steps, since a small change of a chance changes no draw."""
        steps = 0.2 * np.eye(len(logs))
        return np.transpose([misses(logs + step) - misses(logs - step) for step in steps]) / 0.4

    found = least_squares(
        misses, np.zeros(2 * size), slopes, bounds=(-5, 5), max_nfev=12, ftol=0.02
    )
    return moved(found.x)
