"""A sweep's outcomes as one table, with a headline and curves."""

import json
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

from queueopt.answer import Answer, Listing, Plot
from queueopt.digits import dimension_of, number, timed_in
from queueopt.sweeps.curves import Wanted, column_named, draw_curves, in_words, is_figure
from queueopt.sweeps.grid import Grid
from queueopt.sweeps.points import MAX_CELLS_A_KEY, OK, Assignment, Outcome

_MOST_SHOWN_MEASURES = 4
_EVIDENCE = ("error", "check_gap", "iterations", "sweeps")  # in the table, but not worth a curve
_RESERVED = ("status", "message")


def summary(
    assignment: Assignment, grid: Grid, outcomes: Sequence[Outcome], wanted: Wanted
) -> Answer:
    """`outcomes` are in the order of the grid's points."""
    points = grid.points()
    table = _table(points, outcomes)
    answered = [index for index, outcome in enumerate(outcomes) if outcome.status == OK]
    measures, against = _drawn(wanted if answered else Wanted(), table, grid)
    shown = {key: table[key] for key in (*grid.axes, "status")}
    for key in filter(None, (*measures, against)):
        shown[key] = _with_intervals(table, key, outcomes)
    units = {outcomes[index].time_unit for index in answered}
    time_unit = units.pop() if len(units) == 1 else None
    with timed_in(time_unit):
        headline = _headline(shown, points, outcomes, measures, by_default=not wanted.measures)
    checks = ["No point has an answer to check."]
    notes = []
    if answered:
        first, place = outcomes[answered[0]], _place(points[answered[0]])
        checks = [
            f"Each point is a full run of {assignment.command}, with its own checks.",
            *(f"At {place}: {check}" for check in first.checks),
        ]
        notes = [f"At {place}: {note}" for note in first.notes]
    notes += [
        f"{key} takes {len(values):,} values, from {_text(values[0])} to {_text(values[-1])}."
        for key, values in grid.axes.items()
    ]
    notes += [
        f"{key} has more than {MAX_CELLS_A_KEY} entries, and is left out of the rows."
        for key in sorted({key for outcome in outcomes for key in outcome.left_out})
    ]
    return Answer(
        method="sweep",
        headline=headline,
        values={
            "command": assignment.command,
            "varied": list(grid.axes),
            "points": [
                dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)
            ],
        },
        checks=checks,
        warnings=_warnings(points, outcomes),
        notes=notes,
        shown=[Listing("", shown)],
        table=table,
        plots=[
            Plot(
                key,
                _title(key, against),
                partial(draw_curves, grid, table, key, against),
            )
            for key in measures
        ],
        time_unit=time_unit,
    )


def _drawn(wanted: Wanted, table: dict[str, list[Any]], grid: Grid) -> tuple[list[str], str | None]:
    against = wanted.against
    if against is not None and against not in grid.axes:
        against = column_named(against, table)
    named = list(dict.fromkeys(column_named(name, table) for name in wanted.measures))
    return named or [key for key in _main_measures(table, grid) if key != against], against


def _title(measure: str, against: str | None) -> str:
    title = in_words(measure) + (f" against {in_words(against)}" if against else " over the grid")
    return title if "." in measure else title[:1].upper() + title[1:]


def _with_intervals(
    table: dict[str, list[Any]], key: str, outcomes: Sequence[Outcome]
) -> list[Any]:
    """A column for people to read, in which what was simulated is an estimate."""
    if (half_widths := table.get(f"half_width.{key}")) is None:
        return table[key]
    from queueing.estimates import Estimate

    # A row names a measure among its values only under `unreliable_measures`.
    return [
        Estimate(value, width, reliable=key not in outcome.measures.values())
        if is_figure(value) and is_figure(width)
        else value
        for value, width, outcome in zip(table[key], half_widths, outcomes, strict=True)
    ]


def _table(points: Sequence[dict[str, Any]], outcomes: Sequence[Outcome]) -> dict[str, list[Any]]:
    table = {key: [_cell(point[key]) for point in points] for key in points[0]}
    table["status"] = [outcome.status for outcome in outcomes]
    for key in dict.fromkeys(key for outcome in outcomes for key in outcome.measures):
        column = f"result.{key}" if key in points[0] or key in _RESERVED else key
        table[column] = [outcome.measures.get(key) for outcome in outcomes]
    table["message"] = [outcome.message for outcome in outcomes]
    return table


def _cell(value: Any) -> Any:
    return value if value is None or isinstance(value, int | float) else _text(value)


def _text(value: Any) -> str:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return number(value) if isinstance(value, float) else str(value)


def _main_measures(table: dict[str, list[Any]], grid: Grid) -> list[str]:
    """The first few result keys that are plain figures, those that change over the grid first."""
    figures = {
        key: set(filter(is_figure, column))
        for key, column in table.items()
        if key not in (*grid.axes, *_EVIDENCE) and "." not in key
    }
    changing = [key for key, values in figures.items() if len(values) > 1]
    return (changing or [key for key, values in figures.items() if values])[:_MOST_SHOWN_MEASURES]


def _place(point: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {_text(value)}" for key, value in point.items())


def _headline(
    table: dict[str, list[Any]],
    points: Sequence[dict[str, Any]],
    outcomes: Sequence[Outcome],
    measures: Sequence[str],
    by_default: bool,
) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    marked = ", ".join(f"{count:,} {status}" for status, count in counts.items() if status != OK)
    headline = f"{counts[OK]:,} of {len(points):,} points have an answer"
    headline += f" ({marked})." if marked else "."
    if not measures:
        return headline
    key = next((key for key in measures if by_default and key.startswith("mean_")), measures[0])
    values = (getattr(cell, "value", cell) for cell in table[key])
    figures = [(value, index) for index, value in enumerate(values) if is_figure(value)]
    (low, lowest), (high, highest) = min(figures), max(figures)
    least, most = (number(table[key][row], dimension_of(key)) for row in (lowest, highest))
    if low == high:
        return f"{headline} Each has {key} = {least}."
    return (
        f"{headline} {key} runs from {least} (at {_place(points[lowest])}) "
        f"to {most} (at {_place(points[highest])})."
    )


def _warnings(points: Sequence[dict[str, Any]], outcomes: Sequence[Outcome]) -> list[str]:
    """For each way in which points ended with a message: how many did, and the first one's."""
    with_message: dict[str, list[int]] = {}
    for index, outcome in enumerate(outcomes):
        if outcome.message:
            with_message.setdefault(outcome.status, []).append(index)
    return [
        f"{'Points with a warning' if status == OK else f'{status.capitalize()} points'}: "
        f"{len(indices):,}. At {_place(points[indices[0]])}: {outcomes[indices[0]].message}"
        for status, indices in with_message.items()
    ]
