"""`export`: the whole line's LP as one file, or the MILP of its least buffers."""

from pathlib import Path

from mpr.tandem.line import Line
from mpr.tandem.model import whole_line_model
from queueing import highs
from queueopt.models.sample_path.describing import clock_comment
from queueopt.models.tandem import Instance


def export(instance: Instance, path: Path) -> None:
    highs.require_format(path)
    jobs = instance.load()
    if sizing := instance.sizing(jobs):
        meaning = "buffer(m) is the number of waiting places after stage m, which counts from 0."
        optimum = "the least total" if sizing.optimal else "a lower bound on the total"
        cuts = f"The optimum is {optimum}. The cuts were made as needed: replay any other solution."
        highs.write(sizing.model, path, comments=[meaning, cuts])
        return
    model, unit = whole_line_model(Line.of(jobs.arrivals, jobs.work, **instance.layout(None)))
    order = "departure(i_m) is when job i leaves stage m. Both count from 0, jobs by arrival."
    highs.write(model, path, comments=[order, clock_comment(unit)])
