"""Figures of a trajectory. Each draws a bounded number of marks, however long the trace."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpr import Trajectory
from queueing.numerics.arrays import Floats, Ints
from queueopt import drawing
from queueopt.answer import Plot
from queueopt.drawing import Axes
from queueopt.models.common.trace_keys import LoadedTrace

BINS = 600
_CHARTED_JOBS = 40
_WAITING = "#D1D5DB"


def time_label(jobs: LoadedTrace, what: str = "time from the first arrival") -> str:
    return drawing.literal(what + (f", {jobs.unit}" if jobs.unit else ""))


def queue_plot(trajectories: Mapping[str, Trajectory], jobs: LoadedTrace) -> Plot:
    def draw(axes: Axes) -> None:
        for (name, trajectory), colour in zip(trajectories.items(), drawing.COLOURS, strict=False):
            _draw_count(axes, *trajectory.number_in_system(), name, colour)
        axes.set(xlabel=time_label(jobs), ylabel="jobs in the system")
        if len(trajectories) > 1:
            legend_below(axes)

    return Plot("queue_length", "Queue length over time", draw)


def _draw_count(axes: Axes, times: Floats, counts: Ints, name: str, colour: str) -> None:
    """A step curve, or where that is too dense to see, its range and its mean in each slice."""
    label = drawing.literal(name)
    axes.locator_params(axis="y", integer=True)
    if len(times) <= 2 * BINS:
        corners = np.append(0, times), np.append(0, counts)
        axes.step(*corners, where="post", color=colour, linewidth=0.9, label=label)
        return
    edges = np.linspace(0, times[-1], BINS + 1)
    opening = np.searchsorted(times, edges[:-1], side="right") - 1
    closing = counts[np.append(opening[1:], -1)]
    low = np.minimum(np.minimum.reduceat(counts, opening), closing)
    high = np.maximum(np.maximum.reduceat(counts, opening), closing)
    area = np.interp(edges, times, np.append(0, np.cumsum(counts[:-1] * np.diff(times))))
    mean = np.diff(area) / (edges[1] or 1.0)
    middles = (edges[:-1] + edges[1:]) / 2
    axes.fill_between(middles, low, high, step="mid", color=colour, alpha=0.25, linewidth=0)
    axes.plot(middles, mean, color=colour, linewidth=0.9, label=label)


def charted_jobs(trajectory: Trajectory) -> slice:
    """All the jobs of a short trace; of a long one, those that lead up to the longest sojourn."""
    first = max(int(trajectory.sojourn.argmax()) - _CHARTED_JOBS * 3 // 4, 0)
    first = min(first, max(len(trajectory.sojourn) - _CHARTED_JOBS, 0))
    return slice(first, first + _CHARTED_JOBS)


def job_chart(
    jobs: LoadedTrace, part: slice, finish: Floats, services: Mapping[str, tuple[Floats, Floats]]
) -> Plot:
    """A bar for each job in `part`, on which each named service is marked from start to end."""

    def draw(axes: Axes) -> None:
        places, arrivals = np.arange(len(finish)), jobs.arrivals[part]
        axes.barh(places, finish - arrivals, left=arrivals, color=_WAITING, label="waiting")
        for index, (name, (start, end)) in enumerate(services.items()):
            colour = drawing.COLOURS[index % len(drawing.COLOURS)]
            # The outline keeps a short service visible beside a long wait.
            style: dict[str, Any] = {"color": colour, "edgecolor": colour, "linewidth": 0.6}
            axes.barh(places, end - start, left=start, label=drawing.literal(name), **style)
        step = 1 + len(places) // 14
        axes.set_yticks(places[::step], [str(row) for row in jobs.rows[part][::step]])
        axes.invert_yaxis()
        axes.grid(axis="y", visible=False)
        axes.set(xlabel=time_label(jobs), ylabel="job")
        if len(services) <= len(drawing.COLOURS):
            legend_below(axes)

    whole = len(finish) == len(jobs.rows)
    return Plot("jobs", "The jobs" if whole else "The jobs around the longest sojourn", draw)


def tail_plot(trajectories: Mapping[str, Trajectory], jobs: LoadedTrace) -> Plot:
    def draw(axes: Axes) -> None:
        count = len(jobs.rows)
        ranks = np.unique(np.geomspace(1, count, BINS).round().astype(int))
        for name, trajectory in trajectories.items():
            longest = np.sort(trajectory.sojourn)[count - ranks]
            axes.step(longest, ranks / count, where="post", label=drawing.literal(name))
        axes.set(xlabel=time_label(jobs, "sojourn"), ylabel="share staying this long", yscale="log")
        if len(trajectories) > 1:
            axes.legend()

    return Plot("sojourn_tail", "How long jobs stay", draw)


def legend_below(axes: Axes) -> None:
    """Dense data leave no free corner for a legend."""
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=4, frameon=False)
