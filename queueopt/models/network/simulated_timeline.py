"""A run to a horizon, step by step: as JSON values, a table and plots."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from networks.simulation import Timeline
from queueing.estimates import Estimate
from queueopt import drawing
from queueopt.answer import Columns, Plot
from queueopt.digits import TIME, labelled
from queueopt.drawing import Axes
from queueopt.models.network.simulated_measures import parts_of

_MOST_DRAWN = 5
_TITLES = {
    "mean_number": "Customers present over time",
    "mean_wait": "Waits over time",
    "service_level": "The service level over time",
    "lost_share": "Those turned away over time",
    "abandoned_share": "Those who give up over time",
}


def values(timeline: Timeline, part: int) -> dict[str, Any]:
    """Part 0 is the estimates, and part 1 their half-widths."""

    def of(measures: Mapping[str, Sequence[Estimate]]) -> dict[str, Any]:
        return {key: parts_of(series)[part] for key, series in measures.items()}

    queues = {name: of(measures) for name, measures in timeline.queues.items()}
    return {
        **({} if part else {"time": list(timeline.times)}),
        **of(timeline.overall),
        "queues": queues,
    }


def table(timeline: Timeline) -> Columns:
    series = dict(timeline.overall)
    for name, measures in timeline.queues.items():
        series |= {f"queues.{name}.{key}": each for key, each in measures.items()}
    columns: dict[str, Any] = {"time": list(timeline.times)}
    for key, each in series.items():
        columns[key], columns[f"{key}_half_width"] = parts_of(each)
    return columns


def plots(timeline: Timeline) -> Iterator[Plot]:
    for key, title in _TITLES.items():
        series = {name: each[key] for name, each in timeline.queues.items() if key in each}
        peaks = {
            name: max(each.value if each.value > 0 else 0 for each in one)
            for name, one in series.items()
        }
        drawn = sorted((name for name in series if peaks[name]), key=lambda name: -peaks[name])
        if drawn:
            yield _plot(key, title, timeline, {name: series[name] for name in drawn[:_MOST_DRAWN]})


def _plot(
    key: str, title: str, timeline: Timeline, series: Mapping[str, Sequence[Estimate]]
) -> Plot:
    times, order = timeline.times, list(timeline.queues)

    def draw(axes: Axes) -> None:
        lines = []
        for name, one in series.items():
            style, place = divmod(order.index(name), len(drawing.COLOURS))
            colour = drawing.COLOURS[place]
            middle, reach = np.array(parts_of(one), dtype=float)
            lines += axes.plot(times, middle, ("-", "--", ":")[style % 3], color=colour)
            axes.fill_between(
                times, middle - reach, middle + reach, color=colour, alpha=0.25, linewidth=0
            )
        axes.set(
            xlabel=labelled("time", TIME),
            ylabel=labelled(key.replace("_", " ")),
            xlim=(0, times[-1]),
        )
        axes.set_ylim(bottom=0)
        axes.legend(lines, [drawing.literal(name) for name in series])

    return Plot(f"timeline_{key}", title, draw, height=2.8)
