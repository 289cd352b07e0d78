"""Pictures of a solved network: its flows and loads, and where the customers are."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import networkx as nx
import numpy as np

from networks.methods.solution import QueueMeasures
from networks.model.network import Network
from networks.model.parts import EXIT_NAME
from networks.reading.writing import to_graph
from queueing.numerics.arrays import Floats
from queueopt import drawing
from queueopt.answer import Plot
from queueopt.drawing import Axes
from queueopt.models.network.layout import Positions, layout
from queueopt.models.network.loading import Described

Queues: TypeAlias = Mapping[str, QueueMeasures]

MAX_DRAWN_NODES = 150
_MOST_LABELLED = 40
_MOST_FIGURES = 16
_MOST_BARS = 20
_LOAD_COLOURS = "YlOrRd"


def network_plots(network: Network, queues: Queues, described: Described) -> list[Plot]:
    fullest = sorted(queues, key=lambda name: -queues[name].mean_number)
    numbers = {name: queues[name].mean_number for name in fullest[:_MOST_BARS]}
    bars = Plot(
        "mean_numbers",
        "The fullest queues" if len(fullest) > _MOST_BARS else "Where the customers are",
        lambda axes: drawing.bars(axes, numbers, "mean number"),
        height=1.2 + 0.22 * len(numbers),
    )
    if len(network.nodes) > MAX_DRAWN_NODES:
        return [bars]
    picture = Plot(
        "network",
        "Flows and loads",
        lambda axes: _draw(axes, network, queues, described),
        height=4.8,
    )
    return [picture, bars]


def _draw(axes: Axes, network: Network, queues: Queues, described: Described) -> None:
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    graph = to_graph(network)
    positions = layout(graph, described)
    size = 520.0 if len(graph) <= 12 else 130.0 if len(graph) <= _MOST_LABELLED else 40.0
    _draw_routes(axes, graph, queues, positions, math.sqrt(size) / 2 + 2)

    colours = colormaps[_LOAD_COLOURS]
    for node in network.nodes:
        load = max(queues[name].utilisation for name in node.queue_names)
        marker, area = ("D", 0.75 * size) if node.is_fork else ("o", size)
        x, y = positions[node.name]
        axes.scatter(x, y, area, [colours(load)], marker=marker, edgecolors="black", zorder=3)
    axes.scatter(*positions[EXIT_NAME], size / 2, "white", marker="s", edgecolors="black", zorder=3)
    if len(graph) <= _MOST_LABELLED:
        _label_nodes(axes, network, positions, described, math.sqrt(size) / 2 + 4)

    axes.plot([], [], color=drawing.COLOURS[0], linestyle="--", label="link 1")
    axes.plot([], [], color=drawing.GREY, label="other routes")
    axes.scatter([], [], 40, "white", marker="D", edgecolors="black", label="fork")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)
    scale = ScalarMappable(Normalize(0, 1), colours)
    axes.figure.colorbar(scale, ax=axes, label="utilisation of the busier queue", shrink=0.7)
    axes.margins(0.12)
    axes.set_axis_off()


def _draw_routes(
    axes: Axes, graph: nx.MultiDiGraph, queues: Queues, positions: Positions, gap: float
) -> None:
    """An arrow for each route, as wide as its flow."""
    routes = []
    for tail, head, parallel, keys in graph.edges(keys=True, data=True):
        queue = f"{tail}:{keys['link']}" if "link" in keys else tail
        flow = queues[queue].flow * keys["probability"]
        routes.append((tail, head, parallel, keys.get("link") == 1, flow))
    greatest = max(route[-1] for route in routes) or 1.0
    for tail, head, parallel, is_long, flow in routes:
        start, end = np.array(positions[tail]), np.array(positions[head])
        colour = drawing.COLOURS[0] if is_long else drawing.GREY
        if tail == head:
            axes.annotate(
                f"↻ {_short(flow)}",
                (*start,),
                (gap, gap + 10 * parallel),
                textcoords="offset points",
                color=colour,
                fontsize=8,
            )
            continue
        bend = 0.12 if graph.has_edge(head, tail) else 0.05
        bend += 0.2 * parallel
        arrow = axes.annotate(
            "",
            (*end,),
            (*start,),
            arrowprops={
                "arrowstyle": "-|>",
                "connectionstyle": f"arc3,rad={bend}",
                "color": colour,
                "linestyle": "--" if is_long else "-",
                "linewidth": 0.6 + 2.6 * flow / greatest,
                "shrinkA": gap,
                "shrinkB": gap,
            },
            zorder=2,
        )
        arrow.set_in_layout(False)
        if len(routes) <= _MOST_FIGURES:
            _label_route(axes, start, end, bend, _short(flow), colour)


def _label_route(
    axes: Axes, start: Floats, end: Floats, bend: float, text: str, colour: str
) -> None:
    from matplotlib.transforms import Affine2D

    def middle(_: object) -> tuple[float, float]:
        """An arc bends on the screen, so its middle is known only when it is drawn."""
        (x0, y0), (x1, y1) = axes.transData.transform([start, end])
        return (x0 + x1 + bend * (y1 - y0)) / 2, (y0 + y1 - bend * (x1 - x0)) / 2

    axes.annotate(
        text,
        (0, 0),
        xycoords=lambda renderer: Affine2D().translate(*middle(renderer)),
        color=colour,
        fontsize=8,
        ha="center",
        va="center",
        bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none"},
    )


def _label_nodes(
    axes: Axes, network: Network, positions: Positions, described: Described, gap: float
) -> None:
    labels = {node.name: node.name for node in network.nodes}
    labels[EXIT_NAME] = str(described.get(EXIT_NAME, {}).get("label", EXIT_NAME))
    if len(labels) <= _MOST_FIGURES:
        for source in network.sources:
            labels[network.nodes[source.node].name] += f" (+{_short(source.rate)})"
    for name, label in labels.items():
        axes.annotate(
            drawing.literal(label if len(label) <= 28 else label[:27] + "…"),
            positions[name],
            (0, gap),
            textcoords="offset points",
            ha="center",
            fontsize=10 if len(labels) <= 8 else 8,
            bbox={"boxstyle": "square,pad=0.05", "color": "white", "alpha": 0.7, "linewidth": 0},
            zorder=4,
        )


def _short(flow: float) -> str:
    """Three digits, without an exponent where none is needed."""
    return f"{float(f'{flow:.3g}'):g}"
