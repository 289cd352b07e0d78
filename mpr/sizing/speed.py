"""The least speed that meets a sojourn target on a trace."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mpr.model.server import Server
from mpr.model.system import System
from mpr.model.trace import Trace
from mpr.sdq.event_replay import CHECK_SHARE, replay
from mpr.sdq.regimes import by_recursion
from mpr.sdq.solving import Solution, solve
from mpr.sizing.program import binding_at, sizing_model
from mpr.sizing.target import Target, achieved, strain
from queueing import InputError, SolverError, highs, progress, require
from queueing.numerics.arrays import Floats
from queueing.numerics.magnitudes import binary_unit

ONE_PROGRAM_JOBS = 50_000  # past this the single LP costs far more than the search that it confirms
_PRECISION = 1e-13
_PRECISION_AT_JUMPS = 1e-10  # wide enough that rounding cannot put the answer across the jump
_SLOWER = 1 - 1e-6
_SCANNED = 100


@dataclass(frozen=True, eq=False)
class Sizing:
    """The least multiple of a server's speeds that meets a target, and the queue at that speed."""

    scale: float
    server: Server
    solution: Solution
    method: Literal["one-lp", "search"]
    is_least: bool  # False if not proved: with speeds fixed at the start, faster can be worse


def size(
    trace: Trace, target: Target, server: Server | None = None, *, max_scale: float | None = None
) -> Sizing:
    """Scale the server's speeds until the target is just met. By default the scale is the speed.

    A search finds the scale. For a constant speed it is the warm start of one LP, whose optimum is
    the answer. A replay must then meet the target at that scale, and miss it a millionth below.
    Raises InputError if the target cannot be met within `max_scale`, or if there is no work.
    """
    system = System.of(trace, server)
    server = system.server
    if max_scale is not None:
        require.positive("max_scale", max_scale)
    scale = least_scale(system, target, max_scale)
    method: Literal["one-lp", "search"] = "search"
    if server.is_constant and len(trace) <= ONE_PROGRAM_JOBS:
        speed = scale * server.speeds[0]
        unit = binary_unit(float(trace.work.mean()) / speed)
        model = sizing_model(trace, target, speed, unit)
        binding = binding_at(model, trace, target, sojourns_at(system, scale))
        scale, method = scale / highs.solve(model, binding=binding).objective, "one-lp"

    at, below = (
        strain(target, replay(trace, server.scaled(scale * share)).sojourn)
        for share in (1.0, _SLOWER)
    )
    if not (at <= 1 + CHECK_SHARE and (below > 1 or _jumps(system))):
        raise SolverError(
            f"a replay does not confirm {scale:.10g} as the least scale: it gives {at:.10g} times "
            f"the target there, and {below:.10g} times just below."
        )
    sized = server.scaled(scale)
    return Sizing(scale, sized, solve(trace, sized), method, not _jumps(system))


def least_scale(system: System, target: Target, max_scale: float | None) -> float:
    """The scale by search alone, with one pass of the recursion for each trial."""
    if not system.trace.work.any():
        raise InputError("no job has any work, so every speed meets the target. Leave it out.")

    def meets(scale: float) -> bool:
        return strain(target, sojourns_at(system, scale)) <= 1

    guess = float(system.trace.work.mean()) / system.speeds[0] / min(target.limits.values())
    precision = _PRECISION_AT_JUMPS if _jumps(system) else _PRECISION
    scale = _crossing(meets, float(guess), precision)
    floor = system.least_service / min(target.limits.values())  # even with no waiting
    # A job that starts sooner may find fewer waiting, and so be served more slowly.
    while _jumps(system) and (lower := _first_to_meet(meets, _scan(floor, scale))):
        scale = _crossing(meets, lower, precision)
    if max_scale is not None and scale > max_scale:
        if meets(max_scale):
            return _crossing(meets, max_scale, precision)
        measures = achieved(target, sojourns_at(system, max_scale))
        best = " and ".join(f"{name} is {value:.7g}" for name, value in measures.items())
        raise InputError(
            f"the target cannot be met: at max_scale = {max_scale:g}, {best}. "
            f"It needs a scale of {scale:.7g}. Raise max_scale or ease the target."
        )
    return scale


def sojourns_at(system: System, scale: float) -> Floats:
    regimes, waits = by_recursion(System.of(system.trace, system.server.scaled(scale)))
    return waits + regimes.service


def _jumps(system: System) -> bool:
    return not system.continuous and not system.server.is_constant


def _crossing(meets: Callable[[float], bool], guess: float, precision: float) -> float:
    """A scale that meets the target, within `precision` of one that misses it."""
    high = guess
    while not meets(high):
        high *= 2
    low = high / 2
    while meets(low):
        high, low = low, low / 2
    halvings = math.ceil(-math.log2(precision))
    for done in range(halvings):
        middle = (low + high) / 2
        low, high = (low, middle) if meets(middle) else (middle, high)
        progress.report("Searching for the least speed", done + 1, halvings)
    return high


def _scan(floor: float, scale: float) -> Floats:
    """Rising scales below `scale`: spread out from `floor`, crowded near the top, and 1."""
    far = np.geomspace(min(floor, scale / 2), scale / 2, _SCANNED, endpoint=False)
    near = scale * (1 - np.geomspace(0.5, 1e-4, _SCANNED))
    as_given = [1.0] if near[-1] > 1 else []
    return np.sort(np.concatenate([far, near, as_given]))


def _first_to_meet(meets: Callable[[float], bool], scales: Floats) -> float | None:
    for done, scale in enumerate(scales.tolist()):
        if meets(scale):
            return float(scale)
        progress.report("Trying slower speeds", done + 1, len(scales))
    return None
