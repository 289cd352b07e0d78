"""`export`: the whole trace's LP as one file."""

from pathlib import Path

import mpr
from mpr.lp.modelling import readable_unit
from mpr.model.system import System
from mpr.sdq.published import published_model
from mpr.sizing.program import sizing_model
from mpr.sizing.speed import least_scale
from queueing import highs
from queueopt.models.sample_path import Instance
from queueopt.models.sample_path.describing import clock_comment


def export(instance: Instance, path: Path) -> None:
    highs.require_format(path)
    _, trace = instance.load()
    server, comments = instance.server(), []
    if instance.target:
        target = instance.target.build()
        scale = least_scale(System.of(trace, server), target, instance.target.max_scale)
        if server.is_constant:
            _export_sizing(trace, target, scale * server.speeds[0], path)
            return
        server = server.scaled(scale)
        comments.append(f"The speeds are scaled by {scale!r}, to meet the target.")

    if instance.formulation == "published":
        solution = mpr.solve(trace, server, formulation="published")  # or refuse to write it
        unit = readable_unit(solution.mean_sojourn - solution.mean_wait)
        model = published_model(System.of(trace, server), unit)
    else:
        program = mpr.Program(trace, server)
        model, unit = program.model, program.time_unit
    order = "finish(0) is the finish time of the first job to arrive, and so on."
    highs.write(model, path, comments=[order, clock_comment(unit), *comments])


def _export_sizing(trace: mpr.Trace, target: mpr.Target, least_speed: float, path: Path) -> None:
    reference = readable_unit(least_speed)
    unit = readable_unit(float(trace.work.mean()) / least_speed)
    comments = [f"The least speed is {reference:g} divided by the optimum.", clock_comment(unit)]
    model = sizing_model(trace, target, reference, unit)
    highs.write(model, path, comments=comments, keep_optimum=True)
