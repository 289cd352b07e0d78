"""Figures of a decision: what more capacity buys, and a table of speeds."""

import numpy as np

import mpr
from mpr.sizing.target import SHARES
from queueopt import drawing
from queueopt.answer import Plot
from queueopt.drawing import Axes
from queueopt.models.common.trace_keys import LoadedTrace

_POINTS = 25
_REPLAYED_JOBS = 10_000_000  # for the whole curve
_SIZED = {"work_room": "room for work", "speed": "multiple of the speed"}


def trade_plot(sizing: mpr.PoolSizing, target: mpr.Target, measure: str, jobs: LoadedTrace) -> Plot:
    def draw(axes: Axes) -> None:
        best, limit, whole = sizing.value, target.limits[measure], isinstance(sizing.value, int)
        reach = max(best / 2, 3) if whole else best / 2
        points = max(min(_POINTS, _REPLAYED_JOBS // len(jobs.rows)), 5)
        values = np.append(np.linspace(best - reach, best + reach, points), best)
        values = np.unique(np.maximum(values.round(), 1) if whole else values)
        found = {at: sizing.measures_at(at) for at in values.tolist()}
        curve = {at: measures[measure] for at, measures in found.items() if measures}
        axes.plot(list(curve), list(curve.values()), ".-")
        axes.axhline(limit, color=drawing.GREY, linestyle="--", label="target")
        drawing.mark(axes, best, curve[best], "the answer")
        if min(limit, *curve.values()) > 0 and max(curve.values()) > 20 * limit:
            axes.set_yscale("log")
        name = measure.replace("quantile", f"p{100 * target.level:.10g}").replace("_", " ")
        axes.set_ylabel(name if measure in SHARES or not jobs.unit else f"{name} ({jobs.unit})")
        axes.set_xlabel(_SIZED.get(sizing.sized, sizing.sized))
        axes.locator_params(axis="x", integer=whole)

    return Plot("trade", "What more capacity buys", draw, height=3.2)


def table_plot(best: mpr.SpeedTable) -> Plot:
    def draw(axes: Axes) -> None:
        speeds = np.append(best.speeds, best.speeds[-1])
        axes.step(np.arange(len(speeds)), speeds, where="post", label="the best table found")
        axes.axhline(best.constant_speed, color=drawing.GREY, linestyle="--", label="constant")
        axes.set(xlabel="jobs waiting", ylabel="speed", ylim=(0, 1.05 * axes.get_ylim()[1]))
        axes.locator_params(axis="x", integer=True)
        axes.legend(loc="lower right")

    return Plot("speed_table", "The speed for each length of queue", draw, height=3.2)
