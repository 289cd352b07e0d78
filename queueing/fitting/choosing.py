"""Tries sources from the simplest on, until one gives the waits that the trace itself gives."""

import math
from dataclasses import dataclass

import numpy as np

from queueing import InputError, progress
from queueing.distributions import Distribution
from queueing.estimates import BATCHES, STUDENT_T
from queueing.fitting.laws import closest_law, could_be_drawn
from queueing.fitting.sources import Source, candidates, draw_gaps
from queueing.fitting.waits import Judge
from queueing.numerics.arrays import Floats

FEWEST_JOBS = 100
TOLERANCE = 0.25
_CLOSE = 0.1
_JUDGED_JOBS = 2_000_000
_SLIGHT_WAIT = 0.05  # of a mean service: below that, an error counts against this
_SAMPLES, _LONGEST_SAMPLED = 200, 20_000
_MOST_CANDIDATES = 12


@dataclass(frozen=True, eq=False)
class Trial:
    """One source, and its waits at each load."""

    name: str
    source: Source
    mean_waits: Floats
    half_widths: Floats
    p99_waits: Floats
    errors: Floats  # of the mean waits, relative to the trace's
    is_within_chance: bool  # its own samples of the trace's length miss by as much

    @property
    def worst_error(self) -> float:
        return float(self.errors[np.abs(self.errors).argmax()])


@dataclass(frozen=True, eq=False)
class Fit:
    work: Distribution
    full_speed: float  # at which the load is 1
    mean_waits: Floats  # the trace's own, at each load
    p99_waits: Floats
    halves: Floats  # a row of mean waits for each half of its jobs
    trials: tuple[Trial, ...]
    chosen: Trial | None  # None if no fit will do

    @property
    def closest(self) -> Trial:
        return self.chosen or min(self.trials, key=lambda trial: abs(trial.worst_error))


def fit(arrivals: Floats, work: Floats) -> Fit:
    """The simplest fit within 10% of the trace's mean wait at every load, or the best within 25%.

    Fails if the jobs are too few to tell.
    """
    if len(arrivals) < FEWEST_JOBS:
        raise InputError(
            f"{len(arrivals)} jobs are too few to fit: it takes {FEWEST_JOBS}. Use the trace."
        )
    if arrivals[-1] == arrivals[0] or not work.any():
        raise InputError("the jobs all come at once, or have no work. Check the columns.")
    gaps, law = np.diff(arrivals, prepend=arrivals[0]), closest_law(work)
    judge = Judge(float(work.mean() / gaps[1:].mean()))
    means, tails = judge.by_batch(gaps, work, 1)
    wanted, trials = means[:, 0], list[Trial]()
    halves = judge.by_batch(gaps, work, 2)[0].T
    scale = np.maximum(wanted, _SLIGHT_WAIT * gaps[1:].mean() / 2)

    def tried(name: str, source: Source, seeds: range) -> Trial:
        runs = [judge.by_batch(*_drawn(source, law, seed), BATCHES) for seed in seeds]
        batches, p99 = (np.mean(part, axis=0) for part in zip(*runs, strict=True))
        found, spread = batches.mean(axis=1), batches.std(axis=1, ddof=1)
        # A wrong law can be so wild that its samples would excuse any miss.
        is_plain = (
            isinstance(source, Distribution)
            and len(gaps) <= _LONGEST_SAMPLED
            and could_be_drawn(gaps[1:], source)
        )
        by_chance = is_plain and _is_within_chance(
            judge, *_drawn(source, law, 0), len(gaps), wanted
        )
        reach = STUDENT_T * spread / math.sqrt(BATCHES)
        return Trial(name, source, found, reach, p99, (found - wanted) / scale, by_chance)

    for name, source in candidates(gaps[1:], law, judge, wanted):
        progress.report("Fitting", len(trials), _MOST_CANDIDATES)
        trials.append(trial := tried(name, source, range(1)))
        if trial.is_within_chance or abs(trial.worst_error) <= _CLOSE:
            return Fit(law, judge.full_speed, wanted, tails, halves, tuple(trials), trial)
    # The best of many was lucky in part, so it is judged afresh, and on a longer run.
    place = min(range(len(trials)), key=lambda place: abs(trials[place].worst_error))
    best = trials[place] = tried(trials[place].name, trials[place].source, range(10, 15))
    will_do = (np.abs(best.errors) + best.half_widths / scale).max() <= TOLERANCE
    return Fit(
        law, judge.full_speed, wanted, tails, halves, tuple(trials), best if will_do else None
    )


def _drawn(source: Source, law: Distribution, seed: int) -> tuple[Floats, Floats]:
    gaps = draw_gaps(source, _JUDGED_JOBS, generator := np.random.default_rng(seed))
    return gaps, law.sample(generator, len(gaps))


def _is_within_chance(
    judge: Judge, gaps: Floats, work: Floats, length: int, wanted: Floats
) -> bool:
    """A short trace's own waits are noisy, and a richer source would only be fitted to the noise.

    Each sample is stretched to the trace's load, which the fit was given.
    """
    samples = []
    for start in range(0, min(_SAMPLES * length, len(gaps) - length + 1), length):
        own_gaps, own_work = gaps[start : start + length], work[start : start + length]
        stretch = judge.full_speed * own_gaps.mean() / (own_work.mean() or 1)
        samples.append(judge.means(own_gaps, own_work * stretch))
    low, high = np.quantile(samples, [0.01, 0.99], axis=0)
    return bool(((low <= wanted) & (wanted <= high)).all())
