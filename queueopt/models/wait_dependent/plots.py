"""The law of the wait, and the price of smoothness in delay."""

from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from queueing.single_server import SingleServer, WaitLaw
from queueing.wait_dependent import Smoothing, never_idle
from queueing.wait_dependent.policies import MIN_GAIN
from queueopt import drawing
from queueopt.drawing import Axes


def waits(law: WaitLaw, formulas: dict[str, Any], band: list[float] | None, axes: Axes) -> None:
    low, high = law.quantile(1e-3), law.quantile(1 - 1e-3)
    margin = (high - low) / 10 or law.mean / 10 or 1.0
    times = np.linspace(max(low - margin, 0.0), high + margin, 300)
    drawing.curves(axes, times, {"with idling": 1 - law.tail(times)}, "wait", "share who wait less")
    if formulas["wait_variance"]:
        normal = NormalDist(formulas["mean_wait"], formulas["wait_variance"] ** 0.5)
        axes.plot(times, list(map(normal.cdf, times)), "--", label="never idle, normal")
    if band:
        axes.axvspan(band[0], band[1], color=drawing.COLOURS[2], alpha=0.12, label="band")
    axes.legend()


def trade_off(queue: SingleServer, policy: Smoothing, axes: Axes) -> None:
    gains = np.geomspace(max(min(policy.gain / 4, 0.01), MIN_GAIN), 1, 100)
    found = [never_idle(queue, replace(policy, gain=gain)) for gain in gains]
    axes.plot(
        [one.wait_variance**0.5 for one in found],
        [one.departure_gap_variance for one in found],
        label="as the gain falls, never idle",
    )
    axes.set(xlabel="standard deviation of the wait", ylabel="variance of departure gaps")
    axes.axhline(queue.interarrival.variance, color=drawing.GREY, ls=":", label="arrival gaps")
    this = never_idle(queue, policy)
    drawing.mark(axes, this.wait_variance**0.5, this.departure_gap_variance, "this gain")
    axes.set_ylim(bottom=0)
