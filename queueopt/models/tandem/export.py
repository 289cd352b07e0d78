"""`export`: the whole line's LP as one file."""

from pathlib import Path

from mpr.tandem.line import Line
from mpr.tandem.model import whole_line_model
from queueing import highs
from queueopt.models.sample_path.describing import clock_comment
from queueopt.models.tandem import Instance


def export(instance: Instance, path: Path) -> None:
    highs.require_format(path)
    jobs = instance.load()
    model, unit = whole_line_model(Line.of(jobs.arrivals, jobs.work, **instance.layout()))
    order = "departure(i_m) is when job i leaves stage m. Both count from 0, jobs by arrival."
    highs.write(model, path, comments=[order, clock_comment(unit)])
