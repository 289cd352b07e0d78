"""The least speed of one server that meets a target on a trace."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mpr.model.pool import Pool
from mpr.model.server import Server
from mpr.model.system import System
from mpr.model.trace import Trace
from mpr.pool.replaying import replayed
from mpr.pool.scene import Scene
from mpr.pool.trajectory import PoolTrajectory
from mpr.sdq.event_replay import CHECK_SHARE, replay
from mpr.sdq.solving import Solution, solve
from mpr.sizing.program import binding_at, is_linear, sizing_model
from mpr.sizing.scale import SLOWER, is_monotone, least_scale, scale_trials
from mpr.sizing.target import Target, achieved, strain
from mpr.sizing.trials import Trials
from queueing import SolverError, highs
from queueing.numerics.magnitudes import binary_unit

ONE_PROGRAM_JOBS = 50_000  # past this the single LP costs far more than the search that it confirms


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

    A search finds the scale. For a constant speed, and a mean or a CVaR of the sojourn, it is the
    warm start of one LP, whose optimum is the answer. A replay must then meet the target at that
    scale, and miss it a millionth below. Raises InputError if the target cannot be met within
    `max_scale`, or if there is no work.
    """
    pool = Pool(1, System.of(trace, server).server)
    return size_one_server(scale_trials(trace, target, pool), max_scale)


def size_one_server(trials: Trials, max_scale: float | None) -> Sizing:
    trace, target, server = trials.trace, trials.target, trials.pool_at(1.0).server
    scale = least_scale(trials, max_scale)
    method: Literal["one-lp", "search"] = "search"
    if server.is_constant and is_linear(target) and len(trace) <= ONE_PROGRAM_JOBS:
        speed = scale * server.speeds[0]
        unit = binary_unit(float(trace.work.mean()) / speed)
        model = sizing_model(trace, target, speed, unit)
        binding = binding_at(model, target, replayed(trials.scene(scale)))
        scale, method = scale / highs.solve(model, binding=binding).objective, "one-lp"

    proved = is_monotone(trials.pool_at(scale))
    at, below = (_strain_by_events(trials.scene(scale * share), target) for share in (1, SLOWER))
    if not (at <= 1 + CHECK_SHARE and (below > 1 or not proved)):
        raise SolverError(
            f"a replay does not confirm {scale:.10g} as the least scale: it gives {at:.10g} times "
            f"the target there, and {below:.10g} times just below."
        )
    sized = server.scaled(scale)
    return Sizing(scale, sized, solve(trace, sized), method, proved)


def _strain_by_events(scene: Scene, target: Target) -> float:
    """The search ran on the recursion, so this is a second route."""
    run = replay(scene.trace, scene.pool.server)
    service = np.maximum(run.sojourn - run.wait, 0.0)
    return strain(target, achieved(target, PoolTrajectory(run.wait, service, scene, None)))
