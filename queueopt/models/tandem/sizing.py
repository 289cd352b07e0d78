"""`buffers = "least"`: what the search adds to the answer for the line that it finds."""

from dataclasses import replace

import mpr
from queueopt import drawing
from queueopt.answer import Answer, Listing, Plot
from queueopt.drawing import Axes
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.sample_path.describing import timed
from queueopt.tables.remarks import counted


def with_sizing(answer: Answer, sizing: mpr.BufferSizing, jobs: LoadedTrace) -> Answer:
    (least, total), names = sizing.total_bounds, jobs.stages[1:]

    def draw(axes: Axes) -> None:
        places = {f"before {name}": size for name, size in zip(names, sizing.buffers, strict=True)}
        drawing.bars(axes, places, "waiting places")
        axes.locator_params(axis="x", integer=True)

    stopped = f"The time ran out, and {least:,} places may be enough. Raise time_limit."
    return replace(
        answer,
        method="tandem-cuts",
        headline=f"The {'least buffers' if sizing.optimal else 'best buffers found'} are "
        f"{list(sizing.buffers)}, {counted(total, 'place')} in all. The makespan is then "
        f"{timed(sizing.makespan, jobs)}, where unlimited ones give "
        f"{timed(sizing.unlimited_makespan, jobs)}. {answer.headline}",
        values={
            "buffers": sizing.buffers,
            "total_buffer": total,
            "total_buffer_bounds": sizing.total_bounds,
            "optimal": sizing.optimal,
            "throughput": len(jobs.rows) / sizing.makespan if sizing.makespan else None,
            "unlimited_makespan": sizing.unlimited_makespan,
            **answer.values,
        },
        checks=[
            f"The cuts prove that the target needs at least {counted(least, 'place')}.",
            *answer.checks,
        ],
        warnings=[*answer.warnings, *([] if sizing.optimal else [stopped])],
        shown=[Listing("Buffer sizes", {"before": names, "places": sizing.buffers}), *answer.shown],
        plots=[Plot("buffers", "The buffers", draw, 1.4 + 0.3 * len(names)), *answer.plots],
    )
