"""Seeded open networks with general times, for measuring the approximations.

A seed fixes a network of 3 to 7 blocks, each of which sends its customers on to one or two later
ones. A block is a station of 1 to 3 servers, but one of them shows the seed's kind. Gaps and
services are gamma, lognormal or hyperexponential, with squared coefficients of variation from 0.25
to 4. Loads are drawn from 40% to 90%, and the first block that is a plain station has 90% in every
other network.
"""

from typing import Any

import numpy as np

from networks import ClassKeys, Network, NodeKeys, from_keys
from queueing import fork
from queueing.distributions import Distribution, Exponential, Gamma, Hyperexponential, Lognormal
from queueing.numerics.arrays import Floats

KINDS = (
    "stations",
    "feedback",
    "classes",
    "two-link fork",
    "fork of 3 or 4 links",
    "dispatcher",
    "loss",
    "split and join",
)
_SCVS = (0.25, 0.5, 1.0, 2.0, 4.0)

Keys = dict[str, Any]


def kind(seed: int) -> str:
    return KINDS[seed % len(KINDS)]


def general_network(seed: int) -> Network:
    rng = np.random.default_rng(seed)
    size, count = int(rng.integers(3, 8)), 3 if kind(seed) == "classes" else 1
    routings = [_routing(rng, size, kind(seed) == "feedback") for _ in range(count)]
    rates = np.zeros((count, size))
    rates[:, 0] = rng.uniform(0.3, 1.0, count).round(2)
    rates[0, 1] = rng.choice([0.0, 0.4])
    flows = np.array(
        [
            np.linalg.solve(np.eye(size) - way.T, own)
            for way, own in zip(routings, rates, strict=True)
        ]
    )
    special = int(rng.integers(size - 1)) if kind(seed) in KINDS[3:] else -1
    loads = rng.uniform(0.4, 0.9, size)
    if seed // len(KINDS) % 2:
        loads[int(special == 0)] = 0.9
    nodes: dict[str, Keys] = {}
    for place, load in enumerate(loads.tolist()):
        name, ways = f"N{place}", [_ways(routing[place]) for routing in routings]
        sources = [
            {"interarrival": _law(rng, 1 / rate)} if rate else {} for rate in rates[:, place]
        ]
        if count > 1:
            nodes[name] = _with_classes(rng, flows[:, place], load, ways, sources)
            continue
        build = _BLOCKS[kind(seed)] if place == special else _plain
        nodes |= build(rng, name, float(flows[0, place]), load, ways[0])
        nodes[name] |= sources[0]
    classes = {f"c{own}": ClassKeys() for own in range(count)} if count > 1 else None
    return from_keys({name: NodeKeys(**keys) for name, keys in nodes.items()}, classes=classes)


def large_network(size: int, forks: float) -> Network:
    """Five classes that each enter everywhere, and visit five nodes on their own ways on average.

    This share of the nodes are forks of biases 0 to 6.
    """
    rng = np.random.default_rng(size)
    onward = [[f"N{place}" for place in rng.permutation(size)] for _ in range(5)]
    nodes = {}
    for place in range(size):
        is_fork, classes = rng.random() < forks, {}
        for own in range(5):
            way = {onward[own][place]: 0.8}
            keys: Keys = {"links": [way, way]} if is_fork else {"to": way}
            service = _law(rng, rng.uniform(0.3, 0.6) * (1 + is_fork))
            classes[f"c{own}"] = NodeKeys(interarrival=_law(rng, 20.0), service=service, **keys)
        nodes[f"N{place}"] = NodeKeys(
            classes=classes, bias=int(rng.integers(7)) if is_fork else None
        )
    return from_keys(nodes)


def _routing(rng: np.random.Generator, size: int, has_feedback: bool) -> Floats:
    routing = np.zeros((size, size + 1))
    for place in range(size):
        onward = rng.choice([1.0, round(rng.uniform(0.5, 0.8), 2)])
        routing[place, place + 1] = onward
        routing[place, rng.integers(place + 1, size + 1)] += 1 - onward
    for place in rng.choice(np.arange(1, size), 2 * has_feedback, replace=False):
        back = round(rng.uniform(0.1, 0.4), 2)
        routing[place] *= 1 - back
        routing[place, rng.integers(place + 1)] += back
    return routing[:, :-1]


def _ways(chances: Floats) -> str | dict[str, float]:
    return {f"N{place}": float(each) for place, each in enumerate(chances) if each} or "exit"


def _law(rng: np.random.Generator, mean: float) -> Distribution:
    mean, scv, shape = float(f"{mean:.4g}"), float(rng.choice(_SCVS)), rng.integers(3)
    if scv == 1:
        return Exponential(mean)
    if shape == 0:
        return Lognormal.with_scv(mean, scv)
    return Hyperexponential.with_scv(mean, scv) if shape == 1 and scv > 1 else Gamma(mean, 1 / scv)


def _station(rng: np.random.Generator, flow: float, load: float, to: object) -> Keys:
    servers = int(rng.choice([1, 1, 1, 2, 3]))
    return {"servers": servers, "service": _law(rng, servers * load / flow), "to": to}


def _with_classes(
    rng: np.random.Generator, flows: Floats, load: float, ways: list[Any], sources: list[Keys]
) -> Keys:
    servers, means = int(rng.choice([1, 1, 2])), 2 ** rng.uniform(-1, 1, len(flows))
    means *= servers * load / (flows @ means)
    own = zip(means, ways, sources, strict=True)
    classes = {
        f"c{k}": NodeKeys(service=_law(rng, mean), to=to, **source)
        for k, (mean, to, source) in enumerate(own)
    }
    return {"servers": servers, "classes": classes}


def _plain(
    rng: np.random.Generator, name: str, flow: float, load: float, to: Any
) -> dict[str, Keys]:
    return {name: _station(rng, flow, load, to)}


def _two_links(
    rng: np.random.Generator, name: str, flow: float, load: float, to: Any
) -> dict[str, Keys]:
    """The link that a bias avoids leads through a station of its own."""
    bias, law = int(rng.integers(4)), _law(rng, 2 * load / flow)
    share = fork.solve(2 * load, fork.Fork((1, 1), bias=bias)).long_share
    behind = _station(rng, round(share, 2) * flow, rng.uniform(0.4, 0.7), to)
    return {name: {"service": law, "bias": bias, "links": [f"{name}b", to]}, f"{name}b": behind}


def _speeds(rng: np.random.Generator, capacity: float) -> Floats:
    speeds = 2 ** rng.uniform(-0.5, 0.5, rng.integers(3, 5))
    return speeds * capacity / speeds.sum()


def _many_links(
    rng: np.random.Generator, name: str, flow: float, load: float, to: Any
) -> dict[str, Keys]:
    law, speeds = _law(rng, 1.0), _speeds(rng, flow / load)
    laws, biases = [law.with_mean(1 / speed) for speed in speeds], rng.integers(3, size=len(speeds))
    return {name: {"service": laws, "biases": biases.tolist(), "links": [to] * len(speeds)}}


def _dispatcher(
    rng: np.random.Generator, name: str, flow: float, load: float, to: Any
) -> dict[str, Keys]:
    law, speeds = _law(rng, 1.0), _speeds(rng, flow / load)
    if (policy := str(rng.choice(["jsq", "round-robin"]))) == "round-robin":
        speeds[:] = speeds.mean()
    targets = {
        f"{name}s{place}": {"service": law.with_mean(1 / speed), "to": to}
        for place, speed in enumerate(speeds)
    }
    return {name: {"choose": list(targets), "policy": policy}, **targets}


def _loss(
    rng: np.random.Generator, name: str, flow: float, load: float, to: Any
) -> dict[str, Keys]:
    keys = _station(rng, flow, load, to)
    return {name: keys | {"room": keys["servers"] + int(rng.integers(1, 10))}}


def _split(
    rng: np.random.Generator, name: str, flow: float, load: float, to: Any
) -> dict[str, Keys]:
    branches = {
        f"{name}s{place}": _station(rng, flow, load * rng.uniform(0.7, 1), f"{name}j")
        for place in range(rng.integers(2, 5))
    }
    return {name: {"split": list(branches), "join": f"{name}j"}, **branches, f"{name}j": {"to": to}}


_BLOCKS = dict(zip(KINDS[3:], (_two_links, _many_links, _dispatcher, _loss, _split), strict=True))
