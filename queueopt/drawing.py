"""Strokes that the models' plots share, so that all figures look alike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike
else:
    Axes = Any  # models name it in signatures, and load Matplotlib only for a figure

__all__ = ["COLOURS", "GREY", "Axes", "bars", "curves", "literal", "mark"]

# Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#6B7280"


def literal(text: str) -> str:
    """Users' text as a label, which Matplotlib would otherwise read as TeX between dollars."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def curves(
    axes: Axes, x: ArrayLike, series: Mapping[str, ArrayLike], x_label: str, y_label: str
) -> None:
    """One line for each series, with a legend if there are several."""
    lines = [axes.plot(x, y, label=literal(name))[0] for name, y in series.items()]
    axes.set(xlabel=literal(x_label), ylabel=literal(y_label))
    if len(lines) > 1:
        axes.legend(lines, [literal(name) for name in series])


def mark(axes: Axes, x: float, y: float, label: str) -> None:
    """Point out one place on a curve, such as the optimum, and name it in the legend."""
    shape = "osD^v"[sum(line.get_linestyle() == "None" for line in axes.lines) % 5]
    axes.plot([x], [y], shape, color="black", fillstyle="none", markersize=9, label=literal(label))
    axes.legend()


def bars(
    axes: Axes,
    lengths: Mapping[str, float],
    x_label: str,
    half_widths: Mapping[str, float] | None = None,
) -> None:
    """One horizontal bar for each name, from the top down, with its interval if it has one."""
    places = range(len(lengths))
    errors = None if half_widths is None else [half_widths.get(name, 0.0) for name in lengths]
    axes.barh(places, list(lengths.values()), xerr=errors, height=0.6, capsize=3)
    axes.set_yticks(places, [literal(name) for name in lengths])
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.set_xlabel(literal(x_label))
