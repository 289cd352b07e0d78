"""Figures of a trajectory. Each draws a bounded number of marks, however long the trace."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np

from mpr import PoolTrajectory, Trajectory
from queueing.numerics.arrays import Bools, Floats, Ints
from queueopt import drawing
from queueopt.answer import Plot
from queueopt.drawing import Axes
from queueopt.models.common.trace_keys import LoadedTrace

BINS = 600
_CHARTED_JOBS = 40
_WAITING = "#D1D5DB"

Place: TypeAlias = Callable[[Floats], Floats]


def time_label(jobs: LoadedTrace, what: str = "time from the first arrival") -> str:
    return drawing.literal(what + (f" ({jobs.unit})" if jobs.unit else ""))


def on_clock(axes: Axes, jobs: LoadedTrace) -> Place:
    """Make the horizontal axis the log's own clock. Returns where a trace's times lie on it."""
    clock = jobs.clock
    if clock is None:
        # An origin far larger than the trace would leave no digits for the ticks.
        origin = jobs.origin if abs(jobs.origin) < 1e6 * jobs.arrivals[-1] else 0.0
        axes.set_xlabel(time_label(jobs, "time") if origin else time_label(jobs))
        return lambda times: origin + times

    dates: Any = import_module("matplotlib.dates")  # which has no types
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    ticks = dates.ConciseDateFormatter(locator)
    if not clock.has_dates:
        ticks.zero_formats[3], ticks.offset_formats = "%H:%M", [""] * 5 + ["%H:%M"]
    axes.xaxis.set(major_locator=locator, major_formatter=ticks)
    axes.set_xlabel("time on the log's clock")
    return lambda times: dates.date2num(clock.datetimes(times))


def queue_plot(trajectories: Mapping[str, Trajectory | PoolTrajectory], jobs: LoadedTrace) -> Plot:
    def draw(axes: Axes) -> None:
        place = on_clock(axes, jobs)
        for (name, trajectory), colour in zip(trajectories.items(), drawing.COLOURS, strict=False):
            draw_count(axes, place, *trajectory.number_in_system(), name, colour)
        axes.set_ylabel("jobs in the system")
        if len(trajectories) > 1:
            legend_below(axes)

    return Plot("queue_length", "Queue length over time", draw)


def draw_count(
    axes: Axes, place: Place, times: Floats, counts: Ints | Floats, name: str, colour: str
) -> None:
    """A step curve, or where that is too dense to see, its range and its mean in each slice."""
    label = drawing.literal(name)
    axes.locator_params(axis="y", integer=True)
    if len(times) <= 2 * BINS:
        corners = place(np.append(0, times)), np.append(0, counts)
        axes.step(*corners, where="post", color=colour, linewidth=0.9, label=label)
        return
    edges = np.linspace(0, times[-1], BINS + 1)
    opening = np.searchsorted(times, edges[:-1], side="right") - 1
    closing = counts[np.append(opening[1:], -1)]
    low = np.minimum(np.minimum.reduceat(counts, opening), closing)
    high = np.maximum(np.maximum.reduceat(counts, opening), closing)
    area = np.interp(edges, times, np.append(0, np.cumsum(counts[:-1] * np.diff(times))))
    mean = np.diff(area) / (edges[1] or 1.0)
    middles = place((edges[:-1] + edges[1:]) / 2)
    axes.fill_between(middles, low, high, step="mid", color=colour, alpha=0.25, linewidth=0)
    axes.plot(middles, mean, color=colour, linewidth=0.9, label=label)


def charted_jobs(trajectory: Trajectory) -> slice:
    """All the jobs of a short trace; of a long one, those that lead up to the longest sojourn."""
    first = max(int(trajectory.sojourn.argmax()) - _CHARTED_JOBS * 3 // 4, 0)
    first = min(first, max(len(trajectory.sojourn) - _CHARTED_JOBS, 0))
    return slice(first, first + _CHARTED_JOBS)


def burst_chart(run: PoolTrajectory, jobs: LoadedTrace, burst: slice | None) -> Plot:
    """The jobs of a burst, with the few before it; of a long one, those around its worst wait."""
    first = 0
    if burst:
        worst = burst.start + int(np.nan_to_num(run.wait[burst], nan=np.inf).argmax())
        first = max(burst.start - _CHARTED_JOBS // 4, worst - _CHARTED_JOBS * 3 // 4)
    first = max(min(first, len(jobs.rows) - _CHARTED_JOBS), 0)
    part = slice(first, first + _CHARTED_JOBS)
    return job_chart(
        jobs,
        part,
        jobs.arrivals[part] + run.stay[part],
        {"in service": (run.start[part], run.finish[part])},
        marks={"lost": run.lost[part], "gives up": run.abandoned[part]},
        around="of the worst burst" if burst else "at the start",
    )


def job_chart(
    jobs: LoadedTrace,
    part: slice,
    finish: Floats,
    services: Mapping[str, tuple[Floats, Floats]],
    *,
    marks: Mapping[str, Bools] | None = None,
    around: str = "around the longest sojourn",
) -> Plot:
    """A bar for each job in `part`, on which each named service is marked from start to end."""

    def draw(axes: Axes) -> None:
        place = on_clock(axes, jobs)
        places, arrivals, ends = np.arange(len(finish)), place(jobs.arrivals[part]), place(finish)
        axes.barh(places, ends - arrivals, left=arrivals, color=_WAITING, label="waiting")
        for (name, marked), shape in zip((marks or {}).items(), "x|", strict=False):
            if marked.any():
                axes.plot(ends[marked], places[marked], shape, color=drawing.COLOURS[1], label=name)
        for index, (name, service) in enumerate(services.items()):
            start, end = map(place, service)
            colour = drawing.COLOURS[index % len(drawing.COLOURS)]
            # The outline keeps a short service visible beside a long wait.
            style: dict[str, Any] = {"color": colour, "edgecolor": colour, "linewidth": 0.6}
            axes.barh(places, end - start, left=start, label=drawing.literal(name), **style)
        step = 1 + len(places) // 14
        axes.set_yticks(places[::step], [str(row) for row in jobs.rows[part][::step]])
        axes.invert_yaxis()
        axes.grid(axis="y", visible=False)
        axes.set_ylabel("job")
        if len(services) <= len(drawing.COLOURS):
            legend_below(axes)

    whole = len(finish) == len(jobs.rows)
    return Plot("jobs", "The jobs" if whole else f"The jobs {around}", draw)


def tail_plot(trajectories: Mapping[str, Trajectory | PoolTrajectory], jobs: LoadedTrace) -> Plot:
    def draw(axes: Axes) -> None:
        for name, trajectory in trajectories.items():
            count = int(np.isfinite(trajectory.sojourn).sum())
            ranks = np.unique(np.geomspace(1, count, BINS).round().astype(int))
            longest = np.sort(trajectory.sojourn)[count - ranks]
            axes.step(longest, ranks / count, where="post", label=drawing.literal(name))
        axes.set(xlabel=time_label(jobs, "sojourn"), ylabel="share staying this long", yscale="log")
        if len(trajectories) > 1:
            axes.legend()

    return Plot("sojourn_tail", "How long jobs stay", draw)


def legend_below(axes: Axes) -> None:
    """Dense data leave no free corner for a legend."""
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=4, frameon=False)
