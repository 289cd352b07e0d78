"""Figures of a staffing plan."""

import numpy as np

import mpr
from queueopt.answer import Plot
from queueopt.drawing import COLOURS, GREY, Axes
from queueopt.models.common.period_keys import Timeline
from queueopt.models.staffing import Instance

_MOST_LINES = 60


def plots(plan: mpr.Staffing, instance: Instance, timeline: Timeline) -> list[Plot]:
    # A night in which nobody works or calls would only take up room.
    used = np.flatnonzero(plan.servers + plan.period_arrivals)
    part = slice(used[0], used[-1] + 1)
    times = timeline.period * np.arange(part.start, part.stop + 1)

    def servers(axes: Axes) -> None:
        edges = timeline.axis(axes, times)
        axes.stairs(
            plan.period_loads[part], edges, fill=True, color="#D1D5DB", label="arriving work"
        )
        axes.stairs(plan.erlang_c.servers[part], edges, color=COLOURS[1], ls="--", label="Erlang C")
        axes.stairs(plan.servers[part], edges, color=COLOURS[0], linewidth=1.8, label="the plan")
        axes.locator_params(axis="y", integer=True)
        _finish(axes, "servers")

    def levels(axes: Axes) -> None:
        edges, textbook = timeline.axis(axes, times), plan.erlang_c.period_service_levels[part]
        axes.stairs(textbook, edges, baseline=None, color=COLOURS[1], ls="--", label="Erlang C")
        ours = plan.period_service_levels[part]
        axes.stairs(ours, edges, baseline=None, color=COLOURS[0], linewidth=1.8, label="the plan")
        axes.axhline(instance.target.service_level, color=GREY, linewidth=1, label="target")
        axes.set_ylim(0, 1.03)
        _finish(axes, "share on time")

    def roster(axes: Axes) -> None:
        shifts, named = instance.built_shifts(), set()
        for row, line in enumerate(lines):
            end = line.start + shifts[line.shift].periods
            wrapped = [(0, end - len(plan.servers))] if instance.cycle else []
            for first, last in [(line.start, min(end, len(plan.servers))), *wrapped]:
                if last > first:
                    left, right = timeline.axis(axes, timeline.period * np.array([first, last]))
                    label = None if line.shift in named else f"shift {line.shift}"
                    colour = COLOURS[line.shift % len(COLOURS)]
                    axes.barh(row, right - left, left=left, height=0.7, color=colour, label=label)
                    named.add(line.shift)
        axes.set_yticks(range(len(lines)), [str(line.staff) for line in lines])
        axes.invert_yaxis()
        axes.grid(axis="y", visible=False)
        _finish(axes, "staff")

    found = [
        Plot("plan", "The servers over the arriving work", servers),
        Plot("service_levels", "The service level of each period, replayed", levels),
    ]
    lines = sorted(plan.roster, key=lambda line: line.start)[:_MOST_LINES]
    if lines:
        title = "The roster" if len(lines) == len(plan.roster) else "The start of the roster"
        found.append(Plot("roster", title, roster, height=1.8 + 0.2 * len(lines)))
    return found


def _finish(axes: Axes, label: str) -> None:
    axes.set_ylabel(label)
    axes.get_figure(root=True).legend(loc="outside lower center", ncols=4, frameon=False)  # type: ignore[union-attr]
