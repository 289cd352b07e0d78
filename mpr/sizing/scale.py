"""The search, by replays, for the least multiple of a pool's speeds that meets a target."""

import math
from dataclasses import replace

import numpy as np

from mpr.model.pool import Pool
from mpr.model.trace import Trace
from mpr.pool.scene import Scene
from mpr.sdq.event_replay import CHECK_SHARE
from mpr.sizing.target import SHARES, SOJOURNS, Target, in_words
from mpr.sizing.trials import Trials, more_is_no_worse
from queueing import InputError, progress, require
from queueing.numerics.arrays import Floats

SLOWER = 1 - 1e-6  # a replay must miss the target at this share of the answer
SCANNED = 200

_PRECISION = 1e-13
_PRECISION_AT_JUMPS = 1e-10
_DOUBLINGS, _LEAPS = 8, 7  # and each leap is by 256
_STEP = "Searching for the least speed"


def scale_trials(trace: Trace, target: Target, pool: Pool) -> Trials:
    def pool_at(scale: float) -> Pool:
        return replace(pool, server=pool.server.scaled(scale))

    return Trials(trace, target, pool_at)


def is_monotone(pool: Pool) -> bool:
    """At one server a job's speed depends on the arrivals alone, unless it is set at the start."""
    return more_is_no_worse(pool) or (pool.is_one_server and pool.server.changes == "continuously")


def least_scale(trials: Trials, max_scale: float | None = None) -> float:
    """The least scale; or where faster can be worse, the least that a scan below it leaves."""
    if max_scale is not None:
        require.positive("max_scale", max_scale)
    scale = crossing(trials, first_guess(trials))
    while not is_monotone(trials.pool_at(1.0)) and (lower := _first_to_meet(trials, scale)):
        scale = crossing(trials, lower)
    if max_scale is not None and scale > max_scale:
        if trials.meets(max_scale):
            return min(crossing(trials, max_scale), max_scale)
        measures = trials.measures(max_scale)
        there = in_words(measures) if measures else "not every job can be served"
        raise InputError(
            f"the target cannot be met: at max_scale = {max_scale:g}, {there}. "
            f"It needs a scale of {scale:.7g}. Raise max_scale or ease the target."
        )
    return scale


def first_guess(trials: Trials) -> float:
    """The scale at which a mean job just fits the target; for several servers, the load if more."""
    scene = trials.scene(1.0)
    if not scene.trace.work.any():
        raise InputError("no job has any work, so every speed meets the target. Leave it out.")
    service, longest = float(scene.trace.work.mean() / scene.speeds[0]), _longest_sojourn(trials)
    if longest and scene.pool.is_one_server:
        return service / longest
    return max(service / longest if longest else 0.0, _load(scene, service)) or 1.0


def crossing(trials: Trials, guess: float) -> float:
    """A scale that meets the target, just above one that misses it."""
    low, high = _bracket(trials, guess)
    pool, limits = trials.pool_at(1.0), trials.target.limits
    if not (is_monotone(pool) and all(limits.values()) and trials.target.within != 0):
        high = _bisected(trials, low, high)
    else:
        high = _root(trials, low, high, _PRECISION if pool.is_one_server else CHECK_SHARE)
        if not limits.keys() & SHARES:
            return high
    # Step clear of the jump, so that another route's rounding cannot put the answer across it.
    clear = high * (1 + CHECK_SHARE / 10)
    return clear if trials.meets(clear) else high


def _bracket(trials: Trials, guess: float) -> tuple[float, float]:
    met, scale = trials.meets(guess), guess
    # Many servers need little to spare: about the square root of their number.
    first = 1 + 1 / math.sqrt(max(trials.scene(guess).steps.levels.max(), 1))
    for factor in [first] + [2.0] * _DOUBLINGS + [256.0] * _LEAPS:
        last, scale = scale, scale / factor if met else scale * factor
        if trials.meets(scale) != met:
            return min(last, scale), max(last, scale)
    if met:
        raise InputError(
            f"the target is met even at {scale:.2g} times the speed, so there is no least speed. "
            "Ask for more, or add a limit on the sojourn."
        )
    raise trials.unmet("speed", "Size the servers or the room, or ease the target.")


def _bisected(trials: Trials, low: float, high: float) -> float:
    halvings = math.ceil(-math.log2(_PRECISION_AT_JUMPS / (high / low - 1)))
    for done in range(halvings):
        middle = (low + high) / 2
        low, high = (low, middle) if trials.meets(middle) else (middle, high)
        progress.report(_STEP, done + 1, halvings)
    return high


def _root(trials: Trials, low: float, high: float, precision: float) -> float:
    """Brent's method, on logarithms, in which a measure is nearly a straight line."""
    from scipy.optimize import brentq

    before = len(trials.seen)

    def excess(share: float) -> float:
        done = len(trials.seen) - before
        progress.report(_STEP, done, done + 3)
        scale = high if share == 1 else low * (high / low) ** share
        met, ratio = trials.meets(scale), trials.smooth_strains[scale]
        size = abs(math.log(min(max(ratio, 1e-9), 1e9))) or 1e-16
        return -size if met else size

    brentq(excess, 0.0, 1.0, xtol=precision / math.log(high / low), maxiter=500, disp=False)
    progress.report(_STEP, 1, 1)
    return min(scale for scale in trials.seen if low <= scale <= high and trials.meets(scale))


def _first_to_meet(trials: Trials, scale: float) -> float | None:
    scales = _scan(trials, scale)
    for done, slower in enumerate(scales.tolist()):
        if trials.meets(slower):
            return float(slower)
        progress.report("Trying slower speeds", done + 1, len(scales))
    return None


def _scan(trials: Trials, scale: float) -> Floats:
    """Rising scales below `scale`: spread out from a floor, crowded near the top, and 1."""
    scene, floor = trials.scene(1.0), scale / 100
    if longest := _longest_sojourn(trials):  # below this it is missed even with no waiting
        floor = float(scene.trace.work.mean() / scene.speeds.max()) / longest
    far = np.geomspace(min(floor, scale / 2), scale / 2, SCANNED // 2, endpoint=False)
    near = scale * (1 - np.geomspace(0.5, 1e-4, SCANNED // 2))
    as_given = [1.0] if near[-1] > 1 else []
    return np.sort(np.concatenate([far, near, as_given]))


def _longest_sojourn(trials: Trials) -> float | None:
    limits = trials.target.limits
    return min((limits[name] for name in SOJOURNS if name in limits), default=None)


def _load(scene: Scene, service: float) -> float:
    capacity = float(scene.times[-1] * max(scene.steps.levels.mean(), 1.0))
    return service * len(scene.times) / capacity if capacity else 0.0
