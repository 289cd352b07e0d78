"""Draw a measure of a sweep against a varied key, or against another measure."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from queueing import InputError
from queueing.spelling import nearest
from queueopt.digits import rounded
from queueopt.drawing import COLOURS, GREY, Axes, literal
from queueopt.sweeps.grid import Grid, amounts
from queueopt.sweeps.points import OK

Table = Mapping[str, list[Any]]

_MOST_MARKERS = 60
_MOST_LABELS = 12
_MOST_OFFERED = 30


@dataclass(frozen=True)
class Wanted:
    """The columns to draw, by default the main measures; and along the bottom, if not a key."""

    measures: Sequence[str] = ()
    against: str | None = None


def is_figure(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def column_named(name: str, table: Table) -> str:
    """The column of figures that has this name, or the only one whose name ends in it."""
    known = [key for key, column in table.items() if any(map(is_figure, column))]
    if name in known:
        return name
    known = [key for key in known if not key.startswith(("half_width.", "analytic."))]
    ending = [key for key in known if key.endswith(f".{name}")]
    if len(ending) == 1:
        return ending[0]
    offered = ending or sorted(known, key=lambda key: key.count(".") + key.count("["))
    remedy = f"Use one of: {', '.join(offered[:_MOST_OFFERED])}"
    remedy += ", or another column of --table." if len(offered) > _MOST_OFFERED else "."
    if not ending and (near := nearest(name, known)):
        remedy = f'Did you mean "{near}"?'
    raise InputError(
        f'{"several measures are" if ending else "no measure is"} named "{name}". {remedy} '
        "The points are kept, so the sweep need not run them again."
    )


def draw_curves(grid: Grid, table: Table, measure: str, against: str | None, axes: Axes) -> None:
    """A curve follows one key: `against` if that is one, or the numeric key with most values."""
    along = max(
        grid.axes,
        key=lambda key: (key == against, bool(amounts(table[key])), len(grid.axes[key])),
    )
    is_trade = against not in (None, along)
    if scale := amounts(table[along]):
        places, x_label = scale[0], f"{along} ({scale[1].strip()})" if scale[1] else along
    else:
        places, x_label = [literal(str(value)) for value in table[along]], along
    curves = _rows_of_each_curve(table, [key for key in grid.axes if key != along])
    for label, rows in curves.items():
        ordered = sorted(rows, key=places.__getitem__) if scale else rows
        axes.errorbar(
            _figures(table, against, ordered) if is_trade else [places[row] for row in ordered],
            _figures(table, measure, ordered),
            xerr=_figures(table, f"half_width.{against}", ordered),
            yerr=_figures(table, f"half_width.{measure}", ordered),
            marker="o" if len(rows) <= _MOST_MARKERS else None,
            markersize=3.5,
            linestyle="-" if scale else "none",
            label=literal(label) or None,
        )
        if against and is_trade:
            step = math.ceil(len(ordered) * len(curves) / _MOST_LABELS)
            _name_points(table, along, (against, measure), ordered[::step], axes)
    marked = [places[row] for row, status in enumerate(table["status"]) if status != OK]
    if marked and not is_trade:
        along_the_top = axes.get_xaxis_transform()
        axes.plot(
            marked, [0.97] * len(marked), "x", c=GREY, transform=along_the_top, label="no answer"
        )
    axes.set(xlabel=literal(in_words(against) if against and is_trade else x_label))
    axes.set(ylabel=literal(in_words(measure)))
    if is_trade:
        axes.plot([], [], " ", label=literal(f"by each point: {along}"))
    if axes.get_legend_handles_labels()[0]:
        axes.legend()


def in_words(key: str) -> str:
    return key if "." in key else key.replace("_", " ")


def _name_points(
    table: Table, key: str, measures: tuple[str, str], rows: list[int], axes: Axes
) -> None:
    """Write the varied key's value by each point."""
    for row in (row for row in rows if all(is_figure(table[name][row]) for name in measures)):
        value = table[key][row]
        text = rounded(value, 4) if is_figure(value) else str(value)
        axes.annotate(
            literal(text),
            (table[measures[0]][row], table[measures[1]][row]),
            xytext=(4, 4),
            textcoords="offset points",
            color=GREY,
            fontsize=8,
        )
    axes.margins(0.08)


def _rows_of_each_curve(table: Table, others: list[str]) -> dict[str, list[int]]:
    """As many curves as there are colours, spread evenly over the settings of the other keys."""
    curves: dict[str, list[int]] = {}
    for row in range(len(table["status"])):
        label = ", ".join(f"{key} = {table[key][row]}" for key in others)
        curves.setdefault(label, []).append(row)
    labels, most = list(curves), len(COLOURS)
    if len(labels) > most:
        labels = [labels[round(step * (len(labels) - 1) / (most - 1))] for step in range(most)]
    return {label: curves[label] for label in labels}


def _figures(table: Table, name: str | None, rows: list[int]) -> Any:
    """A column's cells in these rows, or None if there is no such column."""
    if name is None or name not in table:
        return None
    return [cell if is_figure(cell := table[name][row]) else math.nan for row in rows]
