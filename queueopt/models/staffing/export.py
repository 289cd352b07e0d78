"""`export`: the MILP that covers the plan's servers with shifts."""

from pathlib import Path

from mpr.staffing.shifts import Duties, cover_model
from queueing import highs
from queueopt.models.staffing import Instance


def export(instance: Instance, path: Path) -> None:
    highs.require_format(path)
    plan = instance.staffed(instance.timeline(instance.cycle), hold_out=False)
    duties = Duties.of(instance.built_shifts(), len(plan.servers), instance.cycle is not None)
    comments = [
        "staff(s_p) is the number who work shift s from period p. Both count from 0.",
        "The rows need(p) hold the plan that was found by replay. Any roster that keeps to them "
        "meets the target, so add your own rows freely.",
    ]
    highs.write(cover_model(duties, plan.servers), path, comments=comments)
