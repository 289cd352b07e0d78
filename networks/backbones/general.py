"""A backbone under a forwarding as a general network, to simulate or to export."""

from dataclasses import replace

import numpy as np

from networks.backbones.forwarding import Forwarding
from networks.backbones.model import Backbone
from networks.model.network import Network
from networks.model.parts import LEAVING, Destination, Node, Route, Source
from networks.model.policies import Chance, shortest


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
    forks: dict[tuple[tuple[int, float], ...], int] = {}
    ways: dict[tuple[int, int], dict[int, float]] = {}
    columns = (rules.row, rules.links, rules.biases, rules.weight)
    for row, own, biases, weight in zip(*(each.tolist() for each in columns), strict=True):
        target = own[0]
        fork = tuple((link, bias) for link, bias in zip(own, biases, strict=True) if bias < np.inf)
        if len(fork) > 1:
            target = forks.setdefault(fork, len(links) + len(routers) + len(forks))
        ways.setdefault((int(backbone.tails[own[0]]), row), {})[target] = weight
    for place, router in enumerate(routers):
        leaving = Node(f"at {router}", (), routes=LEAVING)
        views = tuple(
            leaving if end == place else _drawing(leaving, ways.get((place, row)))
            for row, end in enumerate(backbone.destinations.tolist())
        )
        node = next(filter(None, views), leaving)
        nodes.append(replace(node, by_class=views) if len(views) > 1 and any(views) else node)
    nodes += [
        Node(
            " or ".join(f"{links[link]} + {bias:g}" for link, bias in fork),
            (),
            shortest(tuple(bias for _, bias in fork)),
            tuple(Route(link) for link, _ in fork),
        )
        for fork in forks
    ]
    sources = tuple(
        Source(len(links) + place, float(backbone.demands[row, place]), customer_class=row)
        for place, row in np.argwhere(backbone.demands.T).tolist()
    )
    classes = tuple(Destination(routers[end]) for end in backbone.destinations)
    return Network(tuple(nodes), sources, classes=classes)


def _drawing(router: Node, ways: dict[int, float] | None) -> Node | None:
    if ways is None:
        return None
    total = sum(ways.values())
    shares = tuple(weight / total for weight in ways.values())
    return replace(router, policy=Chance(shares), routes=tuple(map(Route, ways)))
