"""What `solve` adds for biased JSQ: the bounding models, the break-even delays, and the curve."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from queueing import UnstableError, fork
from queueing.fork import Fork, ForkSolution
from queueing.fork.model import MAX_BIAS
from queueing.fork.solver import Solver
from queueopt import drawing
from queueopt.answer import Listing, Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The narrowest band grows with the bias, and its cost with the square of that.
MAX_BOUNDED_BIAS = 1_000
_MEASURES = ("mean_in_system", "long_share", "mean_delay")
_MOST_PLOTTED = 40


def bounds(
    arrival_rate: float, node: Fork, delay: float, band: int | None
) -> dict[str, Any] | None:
    """The layout's bounding models, where they are defined. An unstable upper model is None."""
    if node.queues == "shared":
        if len(set(node.service_rates)) > 1 or not node.bias.is_integer():
            return None
        found: dict[str, Any] = {"model": "single-queue"}
    elif band is None and abs(node.bias) > MAX_BOUNDED_BIAS:
        return None
    else:
        band = band or max(math.floor(max(node.bias, -1 - node.bias)) + 1, 1)
        found = {"model": "two-queue", "band": band}

    def measures(solver: Solver) -> dict[str, float] | None:
        try:
            solution = fork.solve(arrival_rate, node, delay=delay, solver=solver, band=band)
        except UnstableError:
            return None
        return {key: getattr(solution, key) for key in _MEASURES}

    return found | {"lower": measures("lower"), "upper": measures("upper")}


def bounds_listing(found: dict[str, Any], exact: ForkSolution) -> Listing:
    width = f", in a band of {found['band']}" if "band" in found else ""
    columns: dict[str, list[Any]] = {"model": ["lower", "exact", "upper"]}
    for key in _MEASURES:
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
    missed = [
        key.replace("_", " ")
        for key in ("mean_in_system", "mean_delay")
        if not found["lower"][key] * (1 - 1e-9)
        <= getattr(exact, key)
        <= found["upper"][key] * (1 + 1e-9)
    ]
    if not missed:
        return []
    return [f"The bounding models are no bounds here on the {' or the '.join(missed)}."]


def break_evens(arrival_rate: float, node: Fork, best: int) -> list[dict[str, Any]]:
    """The delay past which bias + 1 is better, for the first biases and those near the best."""
    biases = sorted({*range(4), *range(max(best - 2, -MAX_BIAS), min(best + 2, MAX_BIAS))})
    rows = []
    for bias in biases:
        trial = replace(node, bias=bias)
        has_formula = bias >= 0 and len(set(node.service_rates)) == 1
        published = fork.break_even(arrival_rate, trial, published=True) if has_formula else None
        rows.append(
            {"bias": bias, "exact": fork.break_even(arrival_rate, trial), "published": published}
        )
    return rows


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
    def draw(axes: Axes) -> None:
        own = solution.fork.bias
        low, high = math.floor(min(0, own, best)), math.ceil(max(0, own, best))
        margin = max(3, (high - low) // 2)
        low, high = max(low - margin if low else 0, -MAX_BIAS), min(high + margin, MAX_BIAS)
        biases = sorted({*range(low, high + 1, 1 + (high - low) // _MOST_PLOTTED), best})
        series = {
            f"{layout} queue{'s' * (layout == 'separate')}": [
                fork.solve(
                    arrival_rate, replace(solution.fork, bias=bias, queues=layout), delay=delay
                ).mean_delay
                for bias in biases
            ]
            for layout in ("separate", "shared")
        }
        drawing.curves(axes, biases, series, "bias", "mean delay")
        least = fork.solve(arrival_rate, replace(solution.fork, bias=best), delay=delay)
        drawing.mark(axes, best, least.mean_delay, f"best: {best}")
        if own != best:
            drawing.mark(axes, own, solution.mean_delay, f"given: {own:g}")
        axes.locator_params(axis="x", integer=True)

    return Plot("delay_against_bias", "Mean delay against the bias", draw)
