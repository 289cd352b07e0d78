"""Draw one measure of a sweep against a varied key, with a curve for each setting of the rest."""

import math
from collections.abc import Mapping
from typing import Any

from queueopt.drawing import COLOURS, GREY, Axes, literal
from queueopt.sweeps.grid import Grid
from queueopt.sweeps.points import OK

_MOST_MARKERS = 60


def is_figure(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def draw_curves(grid: Grid, table: Mapping[str, list[Any]], measure: str, axes: Axes) -> None:
    """The numeric key with the most values runs along the bottom."""
    along = max(grid.axes, key=lambda key: (all(map(is_figure, table[key])), len(grid.axes[key])))
    numeric = all(map(is_figure, table[along]))
    x = table[along] if numeric else [literal(str(value)) for value in table[along]]
    curves = _rows_of_each_curve(table, [key for key in grid.axes if key != along])
    half_widths = table.get(f"half_width.{measure}")
    for label, rows in curves.items():
        ordered = sorted(rows, key=x.__getitem__) if numeric else rows
        axes.errorbar(
            [x[row] for row in ordered],
            _figures(table[measure], ordered),
            yerr=_figures(half_widths, ordered) if half_widths else None,
            marker="o" if len(rows) <= _MOST_MARKERS else None,
            markersize=3.5,
            linestyle="-" if numeric else "none",
            label=literal(label) or None,
        )
    marked = [x[row] for row, status in enumerate(table["status"]) if status != OK]
    if marked:
        along_the_top = axes.get_xaxis_transform()
        axes.plot(
            marked, [0.97] * len(marked), "x", c=GREY, transform=along_the_top, label="no answer"
        )
    axes.set(xlabel=literal(along), ylabel=literal(measure.replace("_", " ")))
    if axes.get_legend_handles_labels()[0]:
        axes.legend()


def _rows_of_each_curve(table: Mapping[str, list[Any]], others: list[str]) -> dict[str, list[int]]:
    """As many curves as there are colours, spread evenly over the settings of the other keys."""
    curves: dict[str, list[int]] = {}
    for row in range(len(table["status"])):
        label = ", ".join(f"{key} = {table[key][row]}" for key in others)
        curves.setdefault(label, []).append(row)
    labels, most = list(curves), len(COLOURS)
    if len(labels) > most:
        labels = [labels[round(step * (len(labels) - 1) / (most - 1))] for step in range(most)]
    return {label: curves[label] for label in labels}


def _figures(column: list[Any], rows: list[int]) -> list[float]:
    return [column[row] if is_figure(column[row]) else math.nan for row in rows]
