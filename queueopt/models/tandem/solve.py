"""`solve`: the line's trajectory from its LP, and its bottleneck from the duals."""

from typing import Any

import mpr
from queueopt import drawing
from queueopt.answer import Answer, Listing, Plot
from queueopt.drawing import Axes
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.sample_path import describing, plots
from queueopt.models.tandem import Instance
from queueopt.models.tandem.sizing import with_sizing

_HEADINGS = {
    "stage": "name",
    "mean service": "mean_service",
    "mean blocked": "mean_blocked",
    "utilisation": "utilisation",
    "share of the duals": "dual_share",
}


def solve(instance: Instance) -> Answer:
    jobs = instance.load()
    sizing = instance.sizing(jobs)
    answer = _answer(mpr.solve_tandem(jobs.arrivals, jobs.work, **instance.layout(sizing)), jobs)
    return with_sizing(answer, sizing, jobs) if sizing else answer


def _answer(solution: mpr.TandemSolution, jobs: LoadedTrace) -> Answer:
    measures, stages = describing.measures(solution), _stages(solution, jobs)
    headline, bottleneck = describing.sojourn_sentence(solution, jobs), None
    if solution.service.any():
        bottleneck = jobs.stages[solution.bottleneck]
        saving = describing.timed(float(f"{solution.stage_sensitivity.max() / 100:.3g}"), jobs)
        headline += (
            f' The bottleneck is "{bottleneck}": each 1% off its service times saves about '
            f"{saving} of mean sojourn."
        )
    lulls = jobs.lulls()
    lull_notes = [f"The utilisations and other means over time count {lulls}."] if lulls else []
    by_stage = {heading: [stage[key] for stage in stages] for heading, key in _HEADINGS.items()}
    return Answer(
        method="tandem-lp",
        headline=headline,
        values={
            **measures,
            "bottleneck": bottleneck,
            "stages": stages,
            "check_gap": solution.check_gap,
        },
        checks=[describing.replay_check(solution)],
        warnings=[*jobs.warnings, *describing.clock_warnings(solution, jobs)],
        notes=[
            *jobs.notes,
            "A job that finds the next stage full keeps its server. That counts as waiting.",
            *lull_notes,
        ],
        shown=[Listing("Stages", by_stage), describing.measure_listing({"value": measures})],
        table=line_table(solution, jobs),
        plots=[
            _bottleneck_plot(solution, jobs),
            plots.queue_plot({"line": solution}, jobs),
            _job_chart(solution, jobs),
            plots.tail_plot({"line": solution}, jobs),
        ],
    )


def line_table(solution: mpr.TandemSolution, jobs: LoadedTrace) -> dict[str, Any]:
    table = describing.job_table(solution, jobs, jobs.work.sum(axis=1))
    for stage in range(len(jobs.stages)):
        table[f"start_{stage + 1}"] = jobs.origin + solution.stage_start[:, stage]
        table[f"departure_{stage + 1}"] = jobs.origin + solution.stage_departure[:, stage]
    return table


def _stages(solution: mpr.TandemSolution, jobs: LoadedTrace) -> list[dict[str, Any]]:
    worth, busy = solution.stage_sensitivity, solution.service.sum(axis=0)
    return [
        {
            "name": name,
            "mean_service": solution.service[:, stage].mean(),
            "mean_blocked": solution.blocked[:, stage].mean(),
            "utilisation": busy[stage] / solution.makespan if solution.makespan else 0.0,
            "sensitivity": worth[stage],
            "dual_share": worth[stage] / worth.sum() if worth.any() else 0.0,
        }
        for stage, name in enumerate(jobs.stages)
    ]


def _bottleneck_plot(solution: mpr.TandemSolution, jobs: LoadedTrace) -> Plot:
    def draw(axes: Axes) -> None:
        savings = dict(zip(jobs.stages, (solution.stage_sensitivity / 100).tolist(), strict=True))
        drawing.bars(axes, savings, plots.time_label(jobs, "mean sojourn saved"))

    height = 1.4 + 0.3 * len(jobs.stages)
    return Plot("bottleneck", "What 1% off each stage's service saves", draw, height=height)


def _job_chart(solution: mpr.TandemSolution, jobs: LoadedTrace) -> Plot:
    part = plots.charted_jobs(solution)
    starts = solution.stage_start[part]
    ends = starts + solution.service[part]
    services = {name: (starts[:, at], ends[:, at]) for at, name in enumerate(jobs.stages)}
    return plots.job_chart(jobs, part, solution.stage_departure[part, -1], services)
