"""Arrivals, servers and waits, one above the other on the log's own clock."""

import numpy as np

from mpr import PoolTrajectory
from mpr.pool import spells
from queueing.numerics.arrays import Floats, Ints
from queueopt.answer import Plot
from queueopt.drawing import COLOURS, GREY, Axes
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.sample_path.plots import draw_count, on_clock, time_label
from queueopt.models.sample_path.setting import Setting

_SLICES = (5, 240)
_JOBS_IN_A_SLICE = 10
_MOST_PERIODS = 1500
_ON_A_CLOCK = (10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400)


def timeline_plot(run: PoolTrajectory, jobs: LoadedTrace, setting: Setting) -> Plot:
    def draw(arriving: Axes) -> None:
        figure, (edges, places) = arriving.figure, _slices(run, jobs, setting)
        grid = figure.add_gridspec(3, 1)
        arriving.set_subplotspec(grid[0])
        serving, waiting = (figure.add_subplot(grid[row], sharex=arriving) for row in (1, 2))
        place, measures = on_clock(waiting, jobs), spells.by_period(run, edges, places, None)
        x = place(edges)

        arriving.stairs(measures["jobs"], x, fill=True, color=GREY, alpha=0.5)
        for share, name, colour in (("lost", "lost", 1), ("abandoned", "give up", 3)):
            if (missed := np.nan_to_num(measures[f"{share}_share"] * measures["jobs"])).any():
                arriving.stairs(missed, x, color=COLOURS[colour], label=name)
        arriving.set_ylabel(f"arrivals in\n{_span_in_words(edges[1] - edges[0], jobs.unit)}")

        busy = np.diff(run._busy.area_until(edges)) / np.diff(edges)
        serving.stairs(busy, x, fill=True, color=COLOURS[0], alpha=0.35, label="busy, mean")
        duty, paid = run._on_duty, run._paid
        if run._scaling:
            draw_count(serving, place, *paid, "paid for", COLOURS[1])
        times = np.append(duty.times[duty.times < run.makespan], run.makespan)
        draw_count(serving, place, times, duty.at(times), "on duty", COLOURS[0])
        serving.set_ylabel("servers")

        waits = {
            "longest": (measures["longest_wait"], GREY),
            "mean": (measures["mean_wait"], COLOURS[0]),
        }
        if jobs.logged_waits is not None:
            waits["mean in the log"] = spells.means_by(places, jobs.logged_waits), COLOURS[1]
        for name, (values, ink) in waits.items():
            waiting.stairs(np.nan_to_num(values), x, baseline=None, color=ink, label=name)
        waiting.set_ylabel(time_label(jobs, "wait, by arrival"))

        for axes in (arriving, serving, waiting):
            axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
            axes.tick_params(labelbottom=axes is waiting)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="upper left", ncols=3, frameon=False, borderaxespad=0)

    return Plot("timeline", "Arrivals, servers and waits", draw, height=5.6)


def _slices(run: PoolTrajectory, jobs: LoadedTrace, setting: Setting) -> tuple[Floats, Ints]:
    """The instance's periods if they can be told apart, and otherwise slices of a round length."""
    span, period = float(jobs.arrivals[-1]) or run.makespan or 1.0, setting.instance.by_period
    if not period or span > _MOST_PERIODS * period:
        rough = span / np.clip(len(jobs.rows) / _JOBS_IN_A_SLICE, *_SLICES)
        lengths = 10.0 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10])
        if jobs.unit == "s" and 10 < rough < _ON_A_CLOCK[-1]:
            lengths = np.array(_ON_A_CLOCK, dtype=float)
        period = float(lengths[np.abs(np.log(lengths / rough)).argmin()])
    return spells.period_edges(run, period, setting.into(period))


def _span_in_words(span: float, unit: str | None) -> str:
    for size, name in ((3600, "h"), (60, "min")):
        if unit == "s" and span >= size:
            return f"{span / size:.4g} {name}"
    return f"{span:.4g} {unit or ''}".strip()
