"""A backbone on its routers' coordinates, with each way of each link coloured by its load."""

import math
from collections import Counter

import networkx as nx
import numpy as np

from networks.backbones.model import Backbone
from networks.routing.routers import Routers
from queueing.numerics.arrays import Floats
from queueopt import drawing
from queueopt.answer import Plot
from queueopt.drawing import Axes
from queueopt.models.network.topologies import geography

_MOST_LABELLED = 65
_NAME_SIZE = (0.045, 0.018)  # half of a name's width and height, as shares of the map
_SIDES = (
    ((0, 1), "center", "bottom"),
    ((0, -1), "center", "top"),
    ((1, 0), "left", "center"),
    ((-1, 0), "right", "center"),
)
_FAR = 1.6  # times the spread of the middle four fifths of the routers
_LOAD_COLOURS = ("#C9D3DD", "#7FB2D6", "#F2C14E", "#E0662B", "#8B0A1A")


def load_map(graph: nx.Graph, backbone: Backbone, loads: Floats) -> Plot:
    def draw(axes: Axes) -> None:
        places, remark = _places(graph, backbone)
        _draw_links(axes, backbone, places, loads)
        is_small = len(places) <= _MOST_LABELLED
        east, north = places.T
        axes.scatter(east, north, 22 if is_small else 5, "white", edgecolors="black", zorder=3)
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.07)
        axes.set_axis_off()
        caption = f"Each half of a line is the link that leaves the router at its end.{remark}"
        axes.text(0.5, 0, caption, transform=axes.transAxes, ha="center", va="top", fontsize=8)
        if is_small:
            _label(axes, backbone, places)

    return Plot("map", "The load of each link", draw, height=5.6)


def _places(graph: nx.Graph, backbone: Backbone) -> tuple[Floats, str]:
    known = geography.places_of(graph)
    found = geography.completed(graph, known)
    if len(found) < len(graph) or len(set(known.values())) < 2:
        lay_out = nx.kamada_kawai_layout if len(graph) <= 300 else nx.spectral_layout
        found, known = lay_out(nx.Graph(graph), weight=None), {}
    names = Routers(graph).names
    by_name = {names[router]: place for router, place in found.items()}
    places = np.array([by_name[name] for name in backbone.routers], dtype=float)
    if geography.are_on_earth(graph, known):
        places[:, 0] *= max(math.cos(math.radians(np.median(places[:, 1]))), 0.2)
    # One router across an ocean would crowd all the others into a corner.
    middle, (low, high) = np.median(places, axis=0), np.percentile(places, [10, 90], axis=0)
    reach = _FAR * (high - low).max() / 2
    near = middle + np.clip(places - middle, -reach, reach) if reach else places
    is_moved = not np.allclose(near, places)
    return near, "\nDistant routers are drawn nearer." if is_moved else ""


def _draw_links(axes: Axes, backbone: Backbone, places: Floats, loads: Floats) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    seen: Counter[tuple[int, int]] = Counter()
    ways = set(zip(backbone.tails.tolist(), backbone.heads.tolist(), strict=True))
    lines = []
    for tail, head in zip(backbone.tails.tolist(), backbone.heads.tolist(), strict=True):
        start, end = places[tail], places[head]
        east, north = (end - start) * (1 if tail < head else -1)
        bend = 0.08 * ((seen[tail, head] + 1) // 2) * (-1) ** seen[tail, head]
        seen[tail, head] += 1
        middle = (start + end) / 2 + bend * np.array([-north, east])
        lines.append([start, middle] if (head, tail) in ways else [start, middle, end])
    order = np.argsort(loads)
    widest = 4.0 if len(places) <= _MOST_LABELLED else 2.0
    strokes = LineCollection(
        [lines[link] for link in order],
        array=loads[order],
        cmap=LinearSegmentedColormap.from_list("load", _LOAD_COLOURS),
        norm=Normalize(0, 1),
        linewidths=widest * (0.3 + 0.7 * loads[order]),
    )
    axes.add_collection(strokes)
    axes.figure.colorbar(strokes, ax=axes, label="utilisation", shrink=0.7)


def _label(axes: Axes, backbone: Backbone, places: Floats) -> None:
    """Each name on the side of its router that is furthest from the other routers and names."""
    from matplotlib.patheffects import withStroke

    scaled = places / (np.ptp(places, axis=0).max() or 1)
    taken = list(scaled)
    for router, name in enumerate(backbone.routers):
        spots = scaled[router] + np.array([side[0] for side in _SIDES]) * _NAME_SIZE
        others = np.delete(taken, router, axis=0)
        room = np.abs((spots[:, None] - others) / _NAME_SIZE).max(axis=2).min(axis=1)
        best = np.minimum(room, 2).argmax()
        (east, north), across, up = _SIDES[best]
        taken.append(spots[best])
        axes.annotate(
            drawing.literal(name if len(name) <= 20 else name[:19] + "…"),
            (*places[router],),
            (4 * east, 4 * north),
            textcoords="offset points",
            ha=across,
            va=up,
            fontsize=8 if len(places) <= 30 else 6,
            path_effects=[withStroke(linewidth=2, foreground="white")],
        )
