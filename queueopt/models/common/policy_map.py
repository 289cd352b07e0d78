"""A policy drawn over its states' coordinates: as text for the terminal, and as a plot."""

import string
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mdp.structure.ranks import amounts_of
from queueing.numerics.arrays import Bools, Floats, Ints
from queueopt import drawing
from queueopt.answer import Sketch
from queueopt.drawing import Axes

_TEXT_COLUMNS, _TEXT_ROWS = 30, 16
_PLOT_CELLS = 400  # along each side
_MOST_ACTIONS_NAMED = 12
_NO_STATE, _UNREACHED = -1, -2
_MOST_TICKS = 12
_SYMBOLS = string.ascii_letters + string.digits


@dataclass(frozen=True)
class PolicyMap:
    """The first coordinate runs across. Each combination of the others is a row."""

    points: Floats | Ints  # a row of coordinates for each state
    policy: Ints  # each state's index into `actions`
    actions: Sequence[str]
    across: str  # what the first coordinate is
    upwards: str = ""  # what the others are

    def only(self, kept: Bools) -> Self:
        return replace(self, points=self.points[kept], policy=self.policy[kept])

    def reaching(self, reached: Bools) -> Self:
        """The same map, with no action in the states that the policy never reaches."""
        return replace(self, policy=np.where(reached, self.policy, _UNREACHED))

    def _used(self, cells: Ints) -> tuple[Ints, Floats]:
        """The actions shown, and the numbers in their names: by those, if they all have one."""
        used = np.unique(cells[cells >= 0])
        amounts = amounts_of([self.actions[action] for action in used])
        order = np.arange(len(used)) if np.isnan(amounts).sum() > 1 else np.argsort(amounts)
        return used[order], amounts[order]

    def sketch(self, title: str = "Optimal policy") -> Sketch:
        columns, rows, cells, steps = self._grid(_TEXT_COLUMNS, _TEXT_ROWS)
        used = self._used(cells)[0].tolist()
        symbols = dict(zip(used, _symbols([self.actions[action] for action in used]), strict=True))
        symbols[_UNREACHED] = "."
        margin = max(map(len, rows))
        lines = [self.upwards] if self.upwards else []
        for name, row in zip(rows[::-1], cells[::-1].tolist(), strict=True):
            marks = " ".join(symbols.get(action, " ") for action in row)
            lines.append(f"{name:>{margin}} | {marks}".rstrip())
        every = max(5, max(map(len, columns)) // 2 + 1)
        scale = "".join(name.ljust(2 * every) for name in columns[::every]).rstrip()
        lines += [
            " " * margin + " +" + "--" * len(columns),
            f"{'':{margin}}   {scale}  {self.across}",
        ]
        named = used[:_MOST_ACTIONS_NAMED]
        legend = "   ".join(f"{symbols[action]} = {self.actions[action]}" for action in named)
        legend += "   ..." if named != used else ""
        lines.append(legend + ("   . = never reached" if (cells == _UNREACHED).any() else ""))
        if steps != (1, 1):
            title += f" (1 in {steps[0]} columns, 1 in {steps[1]} rows)"
        return Sketch(title, "\n".join(lines))

    def draw(self, axes: Axes) -> None:
        """Each action's region in a colour, and the switching curve between them in black."""
        from matplotlib.ticker import FuncFormatter, MaxNLocator

        columns, rows, cells, _ = self._grid(_PLOT_CELLS, _PLOT_CELLS)
        used, amounts = self._used(cells)
        if (cells == _UNREACHED).any():
            unreached = np.where(cells == _UNREACHED, 0, _NO_STATE)
            _show(axes, unreached, np.zeros(1, np.int64), np.array([0.15]), "Greys").set_clim(0, 1)
            axes.fill([], [], color="0.91", label="never reached")
        if has_regions := len(used) < len(drawing.COLOURS):
            self._draw_regions(axes, cells, used)
        else:
            self._draw_scale(axes, cells, used, amounts)
        for axis, names in ((axes.xaxis, columns), (axes.yaxis, rows)):
            labels = {float(place): drawing.literal(name) for place, name in enumerate(names)}
            axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
            axis.set_major_formatter(FuncFormatter(lambda at, _, known=labels: known.get(at, "")))
        axes.set(xlabel=drawing.literal(self.across), ylabel=drawing.literal(self.upwards))
        axes.grid(visible=False)
        if has_regions:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        elif (cells == _UNREACHED).any():
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1))

    def _draw_regions(self, axes: Axes, cells: Ints, used: Ints) -> None:
        from matplotlib.collections import LineCollection
        from matplotlib.colors import ListedColormap, to_rgba

        colours = [to_rgba(colour, 0.45) for colour in drawing.COLOURS[: max(len(used), 1)]]
        shades = np.arange(len(used), dtype=np.float64)
        _show(axes, cells, used, shades, ListedColormap(colours)).set_clim(-0.5, len(colours) - 0.5)
        for action, colour in zip(used, colours, strict=False):
            axes.fill([], [], color=colour, label=drawing.literal(f" {self.actions[action]}"))
        if borders := _borders(cells):
            curve = LineCollection(borders, colors="black", linewidths=1.2, label="switch")
            axes.add_collection(curve, autolim=False)

    def _draw_scale(self, axes: Axes, cells: Ints, used: Ints, amounts: Floats) -> None:
        """Too many actions to tell apart by colour: a scale of their numbers, or of their order."""
        is_numbered = np.isfinite(amounts).all()
        shades = amounts if is_numbered else np.arange(len(used), dtype=np.float64)
        scale = axes.figure.colorbar(_show(axes, cells, used, shades, "viridis"), label="action")
        if not is_numbered:
            step = -(-len(used) // _MOST_TICKS)
            names = [drawing.literal(self.actions[action]) for action in used[::step]]
            scale.set_ticks(shades[::step].tolist(), labels=names)

    def _grid(
        self, most_columns: int, most_rows: int
    ) -> tuple[list[str], list[str], Ints, tuple[int, int]]:
        """The columns' and rows' names, each cell's action, and the steps between them."""
        columns, column = np.unique(self.points[:, 0], return_inverse=True)
        row = np.zeros(len(column), dtype=np.int64)
        for coordinate in self.points[:, 1:].T:
            levels, level = np.unique(coordinate, return_inverse=True)
            row = np.unique(row * len(levels) + level, return_inverse=True)[1]
        rows = self.points[np.unique(row, return_index=True)[1], 1:]
        across, up = -(-len(columns) // most_columns), -(-len(rows) // most_rows)
        columns, rows = columns[::across], rows[::up]
        cells = np.full((len(rows), len(columns)), _NO_STATE)
        kept = (column % across == 0) & (row % up == 0)
        cells[row[kept] // up, column[kept] // across] = self.policy[kept]
        row_names = [",".join(f"{value:g}" for value in point) for point in rows]
        return [f"{value:g}" for value in columns], row_names, cells, (across, up)


def _show(axes: Axes, cells: Ints, used: Ints, shades: Floats, colours: Any) -> Any:
    by_action = np.full(cells.max(initial=0) + 1, np.nan)
    by_action[used] = shades
    picture = np.where(cells >= 0, by_action[np.maximum(cells, 0)], np.nan)
    return axes.imshow(picture, colours, origin="lower", aspect="auto", interpolation="nearest")


def _symbols(names: Sequence[str]) -> list[str]:
    """One character for each name: the first of its last word that no earlier name has taken."""
    symbols: list[str] = []
    for name in names:
        wished = name.rpartition(" ")[2].rpartition(":")[2] + _SYMBOLS
        symbols.append(next((c for c in wished if c in _SYMBOLS and c not in symbols), "#"))
    return symbols


def _borders(cells: Ints) -> list[list[tuple[float, float]]]:
    """The edges between neighbouring cells whose actions differ."""
    is_state = cells >= 0
    beside = (cells[:, 1:] != cells[:, :-1]) & is_state[:, 1:] & is_state[:, :-1]
    above = (cells[1:] != cells[:-1]) & is_state[1:] & is_state[:-1]
    upright = [[(x + 0.5, y - 0.5), (x + 0.5, y + 0.5)] for y, x in np.argwhere(beside)]
    level = [[(x - 0.5, y + 0.5), (x + 0.5, y + 0.5)] for y, x in np.argwhere(above)]
    return upright + level
