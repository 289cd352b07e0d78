"""`solve`: the cheapest plan, its replay, and the bursts that set its cost."""

from typing import Any

import numpy as np

import mpr
from queueopt import digits, drawing
from queueopt.answer import Answer, Listing, Plot, attributes, number
from queueopt.digits import TIME, worded
from queueopt.drawing import Axes
from queueopt.models.common.bounds_text import between, percent
from queueopt.models.common.period_keys import Timeline
from queueopt.models.common.trace_units import as_bit_rate
from queueopt.models.plan import Instance
from queueopt.tables.remarks import counted

_BURSTS = 10
_BINS = 400


def solve(instance: Instance) -> Answer:
    timeline = instance.timeline()
    plan = instance.program(timeline).solve(time_limit=instance.time_limit)
    jobs, deadline = timeline.jobs, instance.target.deadline
    bursts = [_burst(burst, timeline) for burst in plan.bursts[:_BURSTS]]
    table = _by_period(plan, timeline)
    headline = (
        f"The {'cheapest' if plan.optimal else 'best'} plan {'' if plan.optimal else 'found '}"
        f"costs {number(plan.cost)} over {counted(len(plan.speeds), 'period')}, and keeps every "
        f"sojourn within {number(deadline, TIME)}. The least constant speed, "
        f"{number(plan.constant_speed)}{as_bit_rate(plan.constant_speed, jobs)}, "
        f"costs {number(plan.constant_cost)}."
    )
    proof = "Branch and bound puts" if instance.unit else "The duals put"
    notes = ["The plan knows the future, so no rule that sets the speed once a period is cheaper."]
    if instance.unit and bursts:
        notes.append("The bursts' costs are those of the plan without whole units.")
    return Answer(
        method="plan-milp" if instance.unit else "plan-lp",
        headline=headline,
        values={
            **attributes(plan, "speeds", "cost", "cost_bounds", "optimal", "worst_sojourn"),
            **attributes(plan, "constant_speed", "constant_cost"),
            "mean_sojourn": plan.sojourn.mean(),
            "jobs": len(jobs.rows),
            "bursts": bursts,
        },
        checks=[
            "In a replay of every job at these speeds, the longest sojourn is "
            f"{number(plan.worst_sojourn, TIME)}.",
            f"{proof} the least cost {between(plan.cost_bounds)}.",
        ],
        warnings=[*jobs.warnings, *_warnings(instance, plan)],
        notes=[*jobs.notes, *notes],
        shown=[Listing("The plan", worded(table)), *_burst_listing(bursts)],
        table=table,
        tables={"jobs": lambda: {"job": jobs.rows, "work": jobs.work, "sojourn": plan.sojourn}},
        plots=[_plan_plot(plan, timeline), _sojourn_plot(table, timeline, deadline)],
    )


def _warnings(instance: Instance, plan: mpr.Plan) -> list[str]:
    warnings = []
    if not plan.optimal:
        gap = percent(1 - plan.cost_bounds[0] / plan.cost)
        warnings.append(
            f"The time ran out, and a plan may be up to {gap} cheaper. Raise time_limit."
        )
    if instance.unit is None and "time_limit" in instance.model_fields_set:
        warnings.append("time_limit has no effect without unit: an LP is always solved to its end.")
    if instance.prices and len(instance.prices) > len(plan.speeds):
        warnings.append(
            f"Only the first {len(plan.speeds):,} prices are used: the plan ends there."
        )
    return warnings


def _by_period(plan: mpr.Plan, timeline: Timeline) -> dict[str, Any]:
    trace, count = timeline.trace, len(plan.speeds)
    period = (trace.arrivals / plan.period).astype(int)
    worst = np.full(count, np.nan)
    np.fmax.at(worst, period, plan.sojourn)
    return {
        "period": np.arange(count),
        "start": timeline.labels(plan.period * np.arange(count)),
        "arrivals": np.bincount(period, minlength=count),
        "work": np.bincount(period, trace.work, count),
        "speed": plan.speeds,
        "cost": plan.speeds * plan.prices * plan.period,
        "worst_sojourn": [None if np.isnan(each) else each for each in worst.tolist()],
    }


def _burst(burst: mpr.PlanBurst, timeline: Timeline) -> dict[str, Any]:
    ends = [burst.first, burst.last]
    start, end = timeline.labels(timeline.trace.arrivals[ends])
    first, last = timeline.jobs.rows[ends].tolist()
    where = {"start": start, "end": end, "first_job": first, "last_job": last}
    return {**where, "jobs": burst.last - burst.first + 1, **attributes(burst, "work", "cost")}


def _burst_listing(bursts: list[dict[str, Any]]) -> list[Listing]:
    columns = {key: [burst[key] for burst in bursts] for key in ("start", "jobs", "work", "cost")}
    return [Listing("The bursts that cost the most", columns)] if bursts else []


def _plan_plot(plan: mpr.Plan, timeline: Timeline) -> Plot:
    def draw(axes: Axes) -> None:
        trace, count = timeline.trace, len(plan.speeds)
        edges = plan.period * np.arange(count + 1)
        # Slices of several jobs each show the bursts, where single jobs would be spikes.
        slices = max(min(_BINS, len(trace) // 8) // count, 1)
        fine = np.linspace(0, edges[-1], count * slices + 1)
        rate = np.histogram(trace.arrivals, fine, weights=trace.work)[0] / fine[1]
        axes.stairs(rate, timeline.axis(axes, fine), fill=True, color="#D1D5DB", label="arriving")
        axes.stairs(plan.speeds, timeline.axis(axes, edges), linewidth=1.6, label="the plan")
        axes.axhline(
            plan.constant_speed, color=drawing.COLOURS[1], linestyle="--", label="constant"
        )
        axes.set_ylabel("work in a unit of time")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=3, frameon=False)

    return Plot("plan", "The plan over the arrivals", draw)


def _sojourn_plot(table: dict[str, Any], timeline: Timeline, deadline: float) -> Plot:
    def draw(axes: Axes) -> None:
        worst = np.array(table["worst_sojourn"], dtype=float)
        edges = timeline.axis(axes, timeline.period * np.arange(len(worst) + 1))
        axes.stairs(np.nan_to_num(worst), edges, fill=True, alpha=0.6)
        axes.axhline(deadline, color=drawing.COLOURS[1], linestyle="--")
        axes.set_ylabel(digits.labelled("longest sojourn", TIME))

    return Plot("sojourns", "Each period's longest sojourn, and the deadline", draw, height=2.6)
