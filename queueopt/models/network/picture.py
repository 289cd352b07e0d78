"""The drawing of a network: every node by its kind and load, and every route by its flow."""

import math
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import networkx as nx
import numpy as np

from networks.methods.solution import QueueMeasures
from networks.model.network import Network
from networks.model.parts import EXIT, EXIT_NAME, UNLIMITED, Node
from networks.model.paths import joins_of
from networks.model.policies import ToAll
from queueing.numerics.arrays import Floats
from queueopt import drawing
from queueopt.drawing import Axes
from queueopt.models.network.layout import Positions, layout
from queueopt.models.network.loading import Described

Queues: TypeAlias = Mapping[str, QueueMeasures]

_MOST_LABELLED = 40
_MOST_FIGURES = 16
_LEVEL = 1e-6
_LOAD_COLOURS = "YlOrRd"
_MARKERS = {
    "station": "o",
    "unlimited servers": "*",
    "fork": "D",
    "pool": "p",
    "dispatcher": "d",
    "split": "<",
    "join": ">",
    "passes on": "X",
}
_STROKES = {
    "route": (drawing.GREY, "-"),
    "link 1": (drawing.COLOURS[0], "--"),
    "overflow": (drawing.COLOURS[1], ":"),
    "place held until": (drawing.COLOURS[2], "-."),
}
_HELD = ("place held until", 0)


def draw_network(axes: Axes, network: Network, queues: Queues, described: Described) -> None:
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    graph = _routes(network, queues)
    entered = [source.node for source in network.sources]
    entered += [each.start for each in network.classes if each.population]
    moving = graph.copy()
    moving.remove_edges_from(
        [edge[:3] for edge in graph.edges(keys=True) if edge[2][0] == "place held until"]
    )
    positions = layout(moving, described, [network.nodes[place].name for place in entered])
    size = 520.0 if len(graph) <= 8 else 200.0 if len(graph) <= _MOST_LABELLED else 40.0
    _draw_routes(axes, graph, positions, math.sqrt(size) / 2 + 2)

    colours, kinds = colormaps[_LOAD_COLOURS], _kinds(network)
    for node, kind in zip(network.nodes, kinds, strict=True):
        loads = [queues[name].utilisation for name in node.queue_names]
        colour = colours(max(loads)) if loads and kind != "unlimited servers" else "white"
        area = size * (0.75 if node.is_fork or not loads else 1)
        axes.scatter(
            *positions[node.name],
            area,
            [colour],
            marker=_MARKERS[kind],
            edgecolors="black",
            zorder=3,
        )
    if EXIT_NAME in graph:
        axes.scatter(
            *positions[EXIT_NAME], size / 2, "white", marker="s", edgecolors="black", zorder=3
        )
    if len(graph) <= _MOST_LABELLED:
        _label_nodes(axes, network, graph, positions, described, math.sqrt(size) / 2 + 4)

    for stroke in (each for each in _STROKES if any(key[0] == each for *_, key in graph.edges)):
        axes.plot([], [], color=_STROKES[stroke][0], linestyle=_STROKES[stroke][1], label=stroke)
    for kind in (each for each in _MARKERS if each in kinds):
        axes.scatter([], [], 40, "white", marker=_MARKERS[kind], edgecolors="black", label=kind)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False, fontsize=8)
    scale = ScalarMappable(Normalize(0, 1), colours)
    axes.figure.colorbar(scale, ax=axes, label="utilisation of the busiest queue", shrink=0.7)
    axes.margins(0.12, 0.16)
    axes.set_axis_off()


def _kinds(network: Network) -> list[str]:
    joins = joins_of(network)

    def kind(place: int, node: Node) -> str:
        if node.is_fork:
            return "fork"
        if node.queues:
            [queue] = node.queues
            plain = "unlimited servers" if queue.servers == UNLIMITED else "station"
            return plain if queue.until is None else "pool"
        if isinstance(node.policy, ToAll):
            return "split"
        return "join" if place in joins else "dispatcher" if node.routes[1:] else "passes on"

    return [kind(place, node) for place, node in enumerate(network.nodes)]


def _routes(network: Network, queues: Queues) -> nx.MultiDiGraph:
    """An edge for each stroke and link, with its flow; NaN where the measures do not give it."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(node.name for node in network.nodes)
    for node in network.nodes:
        for target, key, flow in _ways_from(network, node, queues):
            head = EXIT_NAME if target == EXIT else network.nodes[target].name
            flow += graph.get_edge_data(node.name, head, key, {}).get("flow", 0.0)
            graph.add_edge(node.name, head, key, flow=flow)
    _complete_flows(graph, network, queues)
    return graph


def _complete_flows(graph: nx.MultiDiGraph, network: Network, queues: Queues) -> None:
    """A dispatcher has no measures, but it sent a queue whatever did not come in another way."""
    for place, node in enumerate(network.nodes):
        ways = [
            way for *_, key, way in graph.in_edges(node.name, keys=True, data=True) if key != _HELD
        ]
        unknown = [way for way in ways if math.isnan(way["flow"])]
        if len(unknown) == 1 and node.queues and not any(queue.loses for queue in node.queues):
            served = sum(queues[name].flow for name in node.queue_names)
            known = sum(way["flow"] for way in ways if way is not unknown[0])
            if not any(source.node == place for source in network.sources):
                unknown[0]["flow"] = max(served - known, 0.0)


def _ways_from(
    network: Network, node: Node, queues: Queues
) -> Iterator[tuple[int, tuple[str, int], float]]:
    views = zip(network.classes, node.by_class, strict=True) if node.by_class else [(None, node)]
    for own, view in views:
        for link, routes in enumerate(view.outlets if view else ()):
            flow = math.nan
            if node.queues:
                found = queues[node.queues[link].name]
                if own and found.classes and own.name not in found.classes:
                    continue
                flow = (
                    found.flow
                    if not own
                    else found.classes[own.name].flow
                    if found.classes
                    else flow
                )
            stroke = "link 1" if len(node.queues) == 2 and link == 0 else "route"
            for route in routes:
                yield route.target, (stroke, link * node.is_fork), flow * route.probability
    for queue in node.queues[:1]:
        if queue.overflow is not None:
            yield queue.overflow, ("overflow", 0), math.nan
        if queue.until is not None:
            yield queue.until, _HELD, math.nan


def _draw_routes(axes: Axes, graph: nx.MultiDiGraph, positions: Positions, gap: float) -> None:
    """An arrow for each route, as wide as its flow."""
    greatest = max([0.0, *(flow for *_, flow in graph.edges(data="flow") if flow > 0)]) or 1.0
    for tail, head, key, flow in graph.edges(keys=True, data="flow"):
        start, end = np.array(positions[tail]), np.array(positions[head])
        (colour, style), parallel = _STROKES[key[0]], list(graph[tail][head]).index(key)
        text = "" if math.isnan(flow) else _short(flow)
        if tail == head:
            axes.annotate(
                f"↻ {text}",
                (*start,),
                (gap, gap + 10 * parallel),
                textcoords="offset points",
                color=colour,
                fontsize=8,
            )
            continue
        is_aside = key[0] == "place held until" or end[0] < start[0]
        bend = (0.3 if is_aside else 0.12 if graph.has_edge(head, tail) else 0.05) + 0.2 * parallel
        arrow = axes.annotate(
            "",
            (*end,),
            (*start,),
            arrowprops={
                "arrowstyle": "-|>",
                "connectionstyle": f"arc3,rad={bend}",
                "color": colour,
                "linestyle": style,
                "linewidth": 0.6 + 2.6 * flow / greatest if text else 1.0,
                "shrinkA": gap,
                "shrinkB": gap,
            },
            zorder=2,
        )
        arrow.set_in_layout(False)
        if text and graph.number_of_edges() <= _MOST_FIGURES:
            _label_route(axes, start, end, bend, text, colour)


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
    axes: Axes,
    network: Network,
    graph: nx.MultiDiGraph,
    positions: Positions,
    described: Described,
    gap: float,
) -> None:
    labels = {name: [name] for name in graph}
    if EXIT_NAME in labels:
        labels[EXIT_NAME] = [str(described.get(EXIT_NAME, {}).get("label", EXIT_NAME))]
    for place, node in enumerate(network.nodes if len(labels) <= _MOST_FIGURES else ()):
        if rate := sum(source.rate for source in network.sources if source.node == place):
            labels[node.name].append(f"+{_short(rate)}")
    for name, label in labels.items():
        # On the side where the steep arrows are not, so that it hides none of their heads.
        ways = [np.subtract(positions[at], positions[name]) for at in nx.all_neighbors(graph, name)]
        is_below = sum(math.sin(math.atan2(rise, run)) ** 3 for run, rise in ways) > _LEVEL
        axes.annotate(
            "\n".join(
                drawing.literal(line if len(line) <= 28 else line[:27] + "…") for line in label
            ),
            positions[name],
            (0, -gap if is_below else gap),
            textcoords="offset points",
            ha="center",
            va="top" if is_below else "baseline",
            fontsize=10 if len(labels) <= 8 else 8,
            bbox={"boxstyle": "square,pad=0.05", "color": "white", "alpha": 0.7, "linewidth": 0},
            zorder=4,
        )


def _short(flow: float) -> str:
    """Three digits, without an exponent where none is needed."""
    return f"{float(f'{flow:.3g}'):g}"
