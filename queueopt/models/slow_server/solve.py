"""The slow server's rules for a threshold, side by side with the exact optimum."""

from functools import partial

import numpy as np

from queueing.station.slow_server import (
    MAX_THRESHOLD,
    SlowServer,
    ThresholdPerformance,
    balance_gap,
)
from queueopt import drawing
from queueopt.answer import Answer, Listing, Plot, attributes, number
from queueopt.digits import TIME, worded
from queueopt.drawing import Axes
from queueopt.models.common.bounds_text import percent
from queueopt.models.slow_server import Instance

_MOST_POINTS = 25


def solve(instance: Instance) -> Answer:
    queue = instance.queue()
    optimum, minimax = queue.optimal_threshold(), queue.minimax_threshold()
    used = queue.performance(optimum if instance.threshold is None else instance.threshold)
    approximate = queue.approximate_thresholds()
    rules = {"optimal": optimum, "minimax": minimax, **approximate}
    if instance.threshold is not None:
        rules["given"] = instance.threshold
    judged = {name: _judged(queue, threshold) for name, threshold in rules.items()}
    keys = ("threshold", "mean_in_system", "loss")
    table = {"rule": list(judged), **{key: [row[key] for row in judged.values()] for key in keys}}
    fast, slow = queue.times_to_idle(minimax)
    next_fast, _ = queue.times_to_idle(minimax + 1)
    notes = [
        "Under threshold K, a free slow server takes a job only when more than K are waiting.",
        f"The mini-max threshold is the least K with Y(K + 1) > Z(K), the mean times until the "
        f"fast and the slow server are left idle. At K = {minimax}: Y(K) = {number(fast)}, "
        f"Z(K) = {number(slow)}, Y(K + 1) = {number(next_fast)}.",
        *tie_note(queue),
    ]
    if approximate["far"] is None:
        notes.append("The far rule needs an arrival rate below the fast server's rate.")
    return Answer(
        method="closed-form",
        headline=_headline(queue, used, minimax, is_given=instance.threshold is not None),
        values={
            "optimal_threshold": optimum,
            "minimax_threshold": minimax,
            **attributes(used, "mean_in_system", "mean_delay", "threshold"),
            "loss": queue.loss(used.threshold),
            "mean_waiting": used.mean_waiting,
            "fast_utilisation": used.fast_busy,
            "slow_utilisation": used.slow_busy,
            "minimax_times": {"y": fast, "z": slow, "next_y": next_fast},
            "rules": judged,
        },
        checks=[_balance_check(queue, used)],
        notes=notes,
        shown=[
            Listing("Thresholds, and what each loses", worded(table) | {"loss": _percents(judged)})
        ],
        table=table,
        plots=[cost_plot(queue, used.threshold)],
    )


def _headline(queue: SlowServer, used: ThresholdPerformance, minimax: int, is_given: bool) -> str:
    optimum = queue.optimal_threshold()
    measures = (
        f"{number(used.mean_in_system)} jobs in the system on average and a mean delay of "
        f"{number(used.mean_delay, TIME)}"
    )
    if is_given and used.threshold != optimum:
        loss = percent(queue.loss(used.threshold))
        first = f"Threshold {used.threshold} gives {measures}: {loss} more than threshold {optimum}"
        first += ", the optimum."
    else:
        first = f"Threshold {optimum} is optimal, with {measures}."
    if minimax == optimum:
        return f"{first} The mini-max rule finds the optimum too."
    return f"{first} The mini-max rule gives {minimax}, which loses {percent(queue.loss(minimax))}."


def _judged(queue: SlowServer, threshold: int | None) -> dict[str, float | None]:
    if threshold is None or threshold > MAX_THRESHOLD:
        return {"threshold": threshold, "mean_in_system": None, "loss": None}
    mean = queue.performance(threshold).mean_in_system
    return {"threshold": threshold, "mean_in_system": mean, "loss": queue.loss(threshold)}


def _percents(judged: dict[str, dict[str, float | None]]) -> list[str | None]:
    return [None if row["loss"] is None else percent(row["loss"]) for row in judged.values()]


def _balance_check(queue: SlowServer, used: ThresholdPerformance) -> str:
    gap = balance_gap(queue, used)
    return (
        "The servers finish jobs as fast as they arrive, and those waiting and in service add up "
        f"to the mean in the system, to within {max(gap, 1e-16):.0e}. verify proves the optimum "
        "by an MDP."
    )


def tie_note(queue: SlowServer) -> list[str]:
    """A sentence on the thresholds that cost the same as the optimum, if there are any."""
    first, last = queue.tied_thresholds()
    if first == last:
        return []
    span = f"from {first} up" if last is None else f"from {first} to {last}"
    return [f"All thresholds {span} tie: they cost the same to rounding (twelve digits)."]


def cost_plot(queue: SlowServer, threshold: int) -> Plot:
    draw = partial(_draw_costs, queue, threshold)
    return Plot("cost_by_threshold", "Mean number in the system against the threshold", draw)


def _draw_costs(queue: SlowServer, threshold: int, axes: Axes) -> None:
    optimum = queue.optimal_threshold()
    last = min(max(2 * optimum + 4, threshold + 1), MAX_THRESHOLD)
    spread = np.linspace(0, last, _MOST_POINTS).round().astype(int).tolist()
    thresholds = sorted({*spread, optimum, threshold})
    means = {k: queue.performance(k).mean_in_system for k in thresholds}
    series = {"exact": list(means.values())}
    drawing.curves(axes, thresholds, series, "threshold", "mean number in system")
    axes.locator_params(axis="x", integer=True)
    drawing.mark(axes, optimum, means[optimum], f"optimal: {optimum}")
    if threshold != optimum:
        drawing.mark(axes, threshold, means[threshold], f"given: {threshold}")
