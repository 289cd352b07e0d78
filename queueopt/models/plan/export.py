"""`export`: the plan's LP or MILP, whose optimum is the cost."""

from pathlib import Path

from queueing import highs
from queueopt.models.plan import Instance


def export(instance: Instance, path: Path) -> None:
    highs.require_format(path)
    program = instance.program(instance.timeline())
    program.model.cost.expr *= program.cost_unit
    comments = [
        "The optimum is the least cost of a plan. Periods and jobs count from 0.",
        f"speed(p) is the speed in period p, in units of {program.speed_unit:g}.",
        "backlog(p) is the work left at its end, in what one such unit does in a period.",
    ]
    highs.write(program.model, path, comments=comments)
