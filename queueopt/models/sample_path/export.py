"""`export`: the whole trace's LP as one file."""

from pathlib import Path

import mpr
from mpr.lp.modelling import readable_unit
from mpr.model.system import System
from mpr.pool.solving import pool_model
from mpr.sdq.published import published_model
from mpr.sizing.program import is_linear, sizing_model
from mpr.sizing.scale import least_scale, scale_trials
from queueing import highs
from queueopt.key_use import warn
from queueopt.models.sample_path import Instance
from queueopt.models.sample_path.deciding import decide
from queueopt.models.sample_path.describing import clock_comment
from queueopt.models.sample_path.setting import load


def export(instance: Instance, path: Path) -> None:
    highs.require_format(path)
    jobs, trace, setting = load(instance)
    if instance.compare_with is not None:
        warn("compare_with has no effect on export, which writes the instance's own set-up.")
    pool, comments = setting.pool(), []
    if instance.target and not instance.sought and pool.is_one_server and pool.server.is_constant:
        target = instance.target.build(instance.within)
        if is_linear(target):
            scale = least_scale(scale_trials(trace, target, pool), instance.target.max_scale)
            _export_sizing(trace, target, scale * pool.server.speeds[0], path)
            return
    if decision := decide(setting, jobs, trace):
        pool, comments = decision.solution.pool, [decision.sentences[0]]

    if not pool.is_one_server:
        model, unit = pool_model(trace, pool)
        comments.append("Only the jobs that are served have a finish.")
    elif instance.formulation == "published":
        solution = mpr.solve(trace, pool.server, formulation="published")  # or refuse to write it
        unit = readable_unit(solution.mean_sojourn - solution.mean_wait)
        model = published_model(System.of(trace, pool.server), unit)
    else:
        program = mpr.Program(trace, pool.server)
        model, unit = program.model, program.time_unit
    order = "finish(0) is the finish time of the first job to arrive, and so on."
    highs.write(model, path, comments=[order, clock_comment(unit), *comments])


def _export_sizing(trace: mpr.Trace, target: mpr.Target, least_speed: float, path: Path) -> None:
    reference = readable_unit(least_speed)
    unit = readable_unit(float(trace.work.mean()) / least_speed)
    comments = [f"The least speed is {reference:g} divided by the optimum.", clock_comment(unit)]
    model = sizing_model(trace, target, reference, unit)
    highs.write(model, path, comments=comments, keep_optimum=True)
