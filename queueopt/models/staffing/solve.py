"""`solve`: the plan, beside Erlang C's, and its service level on days that it has not seen."""

from dataclasses import asdict
from typing import Any

import numpy as np

import mpr
from queueing.numerics.arrays import Floats
from queueopt.answer import Answer, Listing, attributes, number
from queueopt.digits import TIME, worded
from queueopt.models.common.bounds_text import between, percent
from queueopt.models.common.period_keys import Timeline
from queueopt.models.common.trace_units import in_work
from queueopt.models.staffing import Instance
from queueopt.models.staffing.plots import plots
from queueopt.tables.remarks import counted

_FEW = 0.01  # of the jobs
_FLATTERY = 0.02  # a shortfall on unseen days beyond which the plan should not be trusted


def solve(instance: Instance) -> Answer:
    timeline = instance.timeline(instance.cycle)
    plan, jobs = instance.staffed(timeline), timeline.jobs
    starts = timeline.labels(instance.period * np.arange(len(plan.servers)))
    table: dict[str, Any] = {
        "period": np.arange(len(starts)),
        "start": starts,
        "arrivals": plan.period_arrivals,
        "servers": plan.servers,
        "service_level": _shares(plan.period_service_levels),
        "erlang_c_servers": plan.erlang_c.servers,
        "erlang_c_service_level": _shares(plan.erlang_c.period_service_levels),
    }
    worst = int(np.nanargmin(plan.period_service_levels))
    worst_period = {key: table[key][worst] for key in ("period", "start", "service_level")}
    textbook = "servers", "server_periods", "cost", "service_level", "scaled_server_periods"
    values = {
        **attributes(plan, "servers", "server_periods", "cost", "cost_bounds", "optimal"),
        "service_level": plan.service_level,
        "mean_wait": plan.wait.mean(),
        "longest_wait": plan.wait.max(),
        "jobs": len(jobs.rows),
        "worst_period": worst_period,
        "erlang_c": attributes(plan.erlang_c, *textbook),
    }
    used = np.flatnonzero(plan.servers + plan.period_arrivals)
    in_use = {key: [cells[at] for at in used] for key, cells in table.items()}
    shown = [_comparison(plan), Listing("Periods in use", worded(in_use))]
    if instance.cycle:
        values["held_out"] = plan.held_out and asdict(plan.held_out)
    if instance.shifts:
        values["roster"] = roster = _roster(plan, instance, starts)
        shown.append(Listing("Roster", {key: [line[key] for line in roster] for key in roster[0]}))
    if jobs.logged_waits is not None:
        values["observed"] = {"service_level": jobs.logged_in_time(instance.within).mean()}
    service = jobs.work.mean() / in_work(instance.speed, jobs)
    warnings, notes = _warnings(plan, instance, service), _notes(plan, instance)
    if stranded := _stranded(plan, instance, timeline):
        (warnings if stranded > _FEW * len(jobs.rows) else notes).append(
            f"The last server leaves before {counted(stranded, 'job')} can start. The replay keeps "
            "them, as late, until one returns. To keep one on, set min_servers = 1."
        )
    return Answer(
        method="staffing-milp" if instance.shifts else "staffing-search",
        headline=_headline(plan, instance),
        values=values,
        checks=[
            f"An independent replay starts {_share(plan.service_level)} of the jobs on time, "
            f"and {_share(worst_period['service_level'])} in the worst period, at {starts[worst]}.",
            _bound_check(plan),
        ],
        warnings=[*jobs.warnings, *warnings],
        notes=[*jobs.notes, *notes],
        shown=shown,
        table=table,
        plots=plots(plan, instance, timeline),
    )


def _headline(plan: mpr.Staffing, instance: Instance) -> str:
    what = counted(plan.server_periods, "server-period")
    textbook = f"has {counted(plan.erlang_c.server_periods, 'server-period')}"
    if instance.shifts:
        textbook = f"{textbook}, which cost {number(plan.erlang_c.cost)} to cover with shifts"
        staff = counted(sum(line.staff for line in plan.roster), "shift")
        what = f"{staff} ({what}) at a cost of {number(plan.cost)}"
    unseen = ""
    if plan.held_out:
        unseen = f", and {_share(plan.held_out.service_level)} in cycles that it has not seen"
    return (
        f"The {'cheapest plan' if plan.optimal else 'best plan found'} has {what}. It starts "
        f"{_share(plan.service_level)} of the jobs within {number(instance.within, TIME)}{unseen}. "
        f"Erlang C's {textbook}, and starts {_share(plan.erlang_c.service_level)}."
    )


def _comparison(plan: mpr.Staffing) -> Listing:
    both = plan, plan.erlang_c
    columns = {
        "plan": ["by replay", "Erlang C"],
        "server-periods": [each.server_periods for each in both],
        "cost": [each.cost for each in both],
        "service level": [each.service_level for each in both],
        "in the worst period": [np.nanmin(each.period_service_levels) for each in both],
    }
    return Listing("The two plans, replayed", columns)


def _roster(plan: mpr.Staffing, instance: Instance, starts: list[Any]) -> list[dict[str, Any]]:
    shifts = instance.built_shifts()
    return [
        {
            "shift": line.shift,
            "period": line.start,
            "start": starts[line.start],
            "periods": shifts[line.shift].periods,
            "staff": line.staff,
            "cost": line.staff * shifts[line.shift].cost,
        }
        for line in sorted(plan.roster, key=lambda line: line.start)
    ]


def _bound_check(plan: mpr.Staffing) -> str:
    if plan.optimal:
        return "A lower bound proves that no cheaper plan meets the target on this log."
    gap = percent(1 - plan.cost_bounds[0] / plan.cost)
    return f"The least cost on this log lies {between(plan.cost_bounds)}, a gap of {gap}."


def _warnings(plan: mpr.Staffing, instance: Instance, service: float) -> list[str]:
    warnings, held_out = [], plan.held_out
    if service > instance.period / 2 and not instance.shifts:
        warnings.append(
            f"A service takes {number(service, TIME)} on average, over half a period. A server "
            "that finishes a job past its period is not counted, so the plan looks cheaper than "
            "it is. Use longer periods, or shifts."
        )
    if held_out and held_out.service_level < instance.target.service_level - _FLATTERY:
        higher = 2 * instance.target.service_level - held_out.service_level + 0.005
        remedy = "That is too far to aim higher: use a longer log, or a shorter cycle."
        if round(higher, 2) < 1:
            remedy = (
                f"To reach {_share(instance.target.service_level)} in such cycles, try "
                f"target.service_level = {higher:.2f}."
            )
        warnings.append(
            f"In cycles that the search did not see, only {_share(held_out.service_level)} start "
            f"on time: the plan is fitted to this log's accidents. {remedy}"
        )
    if instance.cycle and not held_out:
        warnings.append("The log covers a single cycle, so no cycle could be held out.")
    return warnings


def _stranded(plan: mpr.Staffing, instance: Instance, timeline: Timeline) -> int:
    """How many jobs wait right through the next period, because it has no server."""
    arrived = (timeline.trace.arrivals // instance.period).astype(int)
    started = ((timeline.trace.arrivals + plan.wait) / instance.period + 1e-9).astype(int)
    following = np.take(plan.servers, arrived + 1, mode="wrap" if instance.cycle else "clip")
    return int(np.count_nonzero((started > arrived + 1) & (following == 0)))


def _notes(plan: mpr.Staffing, instance: Instance) -> list[str]:
    notes = [
        "Scaled until it just meets the service level, Erlang C's plan has "
        f"{counted(plan.erlang_c.scaled_server_periods, 'server-period')}.",
        "Nobody gives up, and a server finishes its job before it leaves.",
    ]
    if instance.cycle is None:
        notes.append("The plan is fitted to this very log. For one to use again, give a cycle.")
    return notes


def _share(share: Any) -> str:
    return f"{100 * share:.4g}%"


def _shares(levels: Floats) -> list[float | None]:
    return [None if np.isnan(level) else level for level in levels.tolist()]
