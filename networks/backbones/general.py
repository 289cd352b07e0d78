"""A backbone under a forwarding as a general network, to simulate or to export."""

from dataclasses import replace

import numpy as np

from networks.backbones.forwarding import Forwarding
from networks.backbones.model import Backbone
from networks.model.network import Network
from networks.model.parts import LEAVING, CustomerClass, Node, Route, Source
from networks.model.policies import Chance, Shorter


def general_network(backbone: Backbone, rules: Forwarding) -> Network:
    """A station for each link, a class for each destination, and a node for each router and fork.

    The routers are named "at ROUTER", so that none can be taken for a link or for the exit.
    """
    links, routers = backbone.links, backbone.routers
    described = zip(links, backbone.rates, backbone.heads, backbone.transit, strict=True)
    nodes = [
        Node.station(name, (float(rate),), 1, (Route(len(links) + int(head), 1.0, float(time)),))
        for name, rate, head, time in described
    ]
    forks: dict[tuple[int, int, int], int] = {}
    ways: dict[tuple[int, int], dict[int, float]] = {}
    columns = (rules.row, rules.first, rules.second, rules.bias, rules.weight)
    for row, first, second, bias, weight in zip(*(each.tolist() for each in columns), strict=True):
        target = first
        if first != second:
            target = forks.setdefault((first, second, bias), len(links) + len(routers) + len(forks))
        ways.setdefault((int(backbone.tails[first]), row), {})[target] = weight
    for place, router in enumerate(routers):
        leaving = Node(f"at {router}", (), routes=LEAVING)
        views = tuple(
            leaving if end == place else _drawing(leaving, ways.get((place, row)))
            for row, end in enumerate(backbone.destinations.tolist())
        )
        own = next(filter(None, views), leaving)
        nodes.append(replace(own, by_class=views) if len(views) > 1 and any(views) else own)
    nodes += [
        Node(
            f"{links[first]} or {links[second]}, bias {bias}",
            (),
            Shorter(float(bias)),
            (Route(first), Route(second)),
        )
        for first, second, bias in forks
    ]
    sources = tuple(
        Source(len(links) + place, float(backbone.demands[row, place]), customer_class=row)
        for place, row in np.argwhere(backbone.demands.T).tolist()
    )
    classes = tuple(CustomerClass(routers[end]) for end in backbone.destinations)
    return Network(tuple(nodes), sources, classes=classes)


def _drawing(router: Node, ways: dict[int, float] | None) -> Node | None:
    if ways is None:
        return None
    total = sum(ways.values())
    shares = tuple(weight / total for weight in ways.values())
    return replace(router, policy=Chance(shares), routes=tuple(map(Route, ways)))
