"""What `solve` adds for biased JSQ: the bounding models, the break-even delays, and the curve."""

import math
from dataclasses import replace
from typing import Any, get_args

from queueing import fork
from queueing.fork import ForkSolution
from queueing.fork.bounding import MAX_BOUNDED_BIAS, MEASURES, not_bounded
from queueing.fork.model import MAX_BIAS, Layout
from queueing.fork.solver import is_costly, rough_delay
from queueopt import drawing
from queueopt.answer import Listing, Plot
from queueopt.drawing import Axes

_MOST_PLOTTED = 40


def bounds_listing(found: dict[str, Any], exact: ForkSolution) -> Listing:
    width = f", in a band of {found['band']}" if "band" in found else ""
    columns: dict[str, list[Any]] = {"model": ["lower", "exact", "upper"]}
    for key in MEASURES:
        upper = found["upper"][key] if found["upper"] else "unstable"
        columns[key.replace("_", " ")] = [found["lower"][key], getattr(exact, key), upper]
    return Listing(f"The {found['model']} bounding models{width}", columns)


def bounds_notes(found: dict[str, Any] | None, exact: ForkSolution) -> list[str]:
    if found is None and exact.fork.queues == "shared":
        return ["The single-queue bounds are left out: they need equal rates and a whole bias."]
    if found is None:
        return [f"Past a bias of {MAX_BOUNDED_BIAS:,} the two-queue bounds come only with `band`."]
    if found["upper"] is None:
        return ["The upper model is unstable in so narrow a band. Raise `band` to see it."]
    missed = [key.replace("_", " ") for key in not_bounded(found, exact)]
    if not missed:
        return []
    return [f"The bounding models are no bounds here on the {' or the '.join(missed)}."]


def break_even_listing(rows: list[dict[str, Any]]) -> Listing:
    columns = {
        "from bias": [row["bias"] for row in rows],
        "to bias": [row["bias"] + 1 for row in rows],
        "exact": [row["exact"] for row in rows],
    }
    if any(row["published"] is not None for row in rows):
        columns["published formula"] = [row["published"] for row in rows]
    return Listing("Break-even delays: past each, the higher bias is better", columns)


def bias_plot(arrival_rate: float, solution: ForkSolution, best: int, delay: float) -> Plot:
    def delay_with(bias: int, layout: Layout) -> float:
        trial = replace(solution.fork, bias=bias, queues=layout)
        if is_costly(arrival_rate, trial):
            return rough_delay(arrival_rate, trial, delay)
        return fork.solve(arrival_rate, trial, delay=delay).mean_delay

    def draw(axes: Axes) -> None:
        own = solution.fork.bias
        low, high = math.floor(min(0, own, best)), math.ceil(max(0, own, best))
        margin = max(3, (high - low) // 2)
        low, high = max(low - margin if low else 0, -MAX_BIAS), min(high + margin, MAX_BIAS)
        biases = sorted({*range(low, high + 1, 1 + (high - low) // _MOST_PLOTTED), best})
        series = {
            f"{layout} queue{'s' * (layout == 'separate')}": [
                delay_with(bias, layout) for bias in biases
            ]
            for layout in get_args(Layout)
        }
        drawing.curves(axes, biases, series, "bias", "mean delay")
        least = fork.solve(arrival_rate, replace(solution.fork, bias=best), delay=delay)
        drawing.mark(axes, best, least.mean_delay, f"best: {best}")
        if own != best:
            drawing.mark(axes, own, solution.mean_delay, f"given: {own:g}")
        axes.locator_params(axis="x", integer=True)

    return Plot("delay_against_bias", "Mean delay against the bias", draw)
