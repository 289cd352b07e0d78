"""Seeded random networks of stations and biased forks, for measuring accuracy.

A seed fixes a network of 3 to 30 nodes, in one of four families:

- trees: one source, and no two streams ever meet;
- rejoining: paths that leave a fork meet again;
- feedback: as rejoining, and some queues send 10% to 40% of their output back upstream;
- mixed: as rejoining, with several sources, and in half of them feedback.

Loads are drawn from 30% to 90%, and the rates then set to give them under flow fixing. A queue that
carries a small part of the traffic gets a lower ceiling, or no simulation could measure it to 1%.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from networks.model.network import Network
from networks.model.parts import EXIT, Node, Route, Source
from queueing import fork
from queueing.numerics.arrays import Floats

FAMILIES = ("trees", "rejoining", "feedback", "mixed")
_LEAST_FLOW = 0.05  # a stream thinner than this, beside a first source of 1, feeds no node alone
_EVENTS = 4e8  # what an M/M/1 queue at its ceiling takes to simulate to 1%, in the network's events


@dataclass
class _Draft:
    """A node before its rates are known."""

    load: float
    shape: fork.Fork | None  # a fork, with rates that sum to 1
    servers: int = 1
    outside: float = 0.0
    upstream: set[int] = field(default_factory=set)
    routes: tuple[dict[int, float], ...] = field(default_factory=lambda: ({}, {}))

    def shares(self) -> tuple[float, ...]:
        if self.shape is None:
            return (1.0,)
        share = fork.solve(self.load, self.shape).long_share
        return share, 1 - share


@dataclass(frozen=True)
class _Stream:
    """A part of one queue's output that leads nowhere yet."""

    node: int
    link: int
    probability: float
    flow: float


def family(seed: int) -> str:
    return FAMILIES[seed % len(FAMILIES)]


def random_network(seed: int) -> Network:
    rng = np.random.default_rng(seed)
    drafts = _grow(rng, round(3 * 10 ** rng.random()), family(seed))
    if family(seed) == "feedback" or (family(seed) == "mixed" and rng.random() < 0.5):
        for _ in range(1 + rng.integers(1 + len(drafts) // 5)):
            _add_feedback(rng, drafts)
    for _ in range(3):  # a fork's load moves its split, and so the flows behind it
        flows = _flows(drafts)
        events = flows.sum() + sum(draft.outside for draft in drafts)
        for draft, flow in zip(drafts, flows, strict=True):
            ceiling = 1 - math.sqrt(3.8 * (1.96 / 0.01) ** 2 * events / flow / _EVENTS)
            draft.load = min(draft.load, max(ceiling, 0.3))
    flows = _flows(drafts)
    return Network(
        tuple(_node(f"N{place}", draft, flows[place]) for place, draft in enumerate(drafts)),
        tuple(Source(place, draft.outside) for place, draft in enumerate(drafts) if draft.outside),
    )


def _grow(rng: np.random.Generator, size: int, kind: str) -> list[_Draft]:
    drafts: list[_Draft] = []
    loose: list[_Stream] = []
    for place in range(size):
        draft = _draw_node(rng, is_fork=place == 0 or rng.random() < 0.35)
        if place == 0:
            draft.outside = 1.0
        elif kind == "mixed" and (place == 1 or rng.random() < 0.2):
            draft.outside = round(rng.uniform(0.1, 1.0), 2)
        merges = kind != "trees" and (place == size - 1 or rng.random() < 0.35)
        is_new_root = place == 0 or (draft.outside > 0 and rng.random() < 0.5)
        wanted = int(rng.choice([2, 2, 2, 3])) if merges else int(not is_new_root)
        flow = draft.outside
        for stream in _take(rng, loose, wanted):
            routes = drafts[stream.node].routes[stream.link]
            routes[place] = routes.get(place, 0.0) + stream.probability
            draft.upstream |= drafts[stream.node].upstream | {stream.node}
            flow += stream.flow
        for link, share in enumerate(draft.shares()):
            first = round(rng.uniform(0.2, 0.8), 2)
            parts = (first, 1 - first) if rng.random() < 0.15 else (1.0,)
            loose += [_Stream(place, link, part, part * share * flow) for part in parts]
        drafts.append(draft)
    return drafts


def _draw_node(rng: np.random.Generator, is_fork: bool) -> _Draft:
    load = min(rng.uniform(0.4 if is_fork else 0.3, 0.95), 0.9)
    if not is_fork:
        return _Draft(load, None, servers=int(rng.choice([1, 1, 1, 1, 2, 3, 4])))
    ratio = 2 ** rng.uniform(-1, 1) if rng.random() < 0.5 else 1.0
    shape = fork.Fork(
        (ratio / (1 + ratio), 1 / (1 + ratio)),
        bias=int(rng.integers(7)),
        queues="shared" if rng.random() < 0.25 else "separate",
    )
    return _Draft(load, shape)


def _take(rng: np.random.Generator, loose: list[_Stream], count: int) -> list[_Stream]:
    """Remove up to `count` streams at random, the first of them not a thin one."""
    taken: list[_Stream] = []
    while loose and len(taken) < count:
        least = 0.0 if taken else min(_LEAST_FLOW, max(stream.flow for stream in loose))
        eligible = [place for place, stream in enumerate(loose) if stream.flow >= least]
        taken.append(loose.pop(rng.choice(eligible)))
    return taken


def _add_feedback(rng: np.random.Generator, drafts: list[_Draft]) -> None:
    place = int(rng.integers(1, len(drafts)))
    draft = drafts[place]
    target = int(rng.choice(sorted(draft.upstream | {place})))
    routes = draft.routes[0 if draft.shape is None else rng.integers(2)]
    back = round(rng.uniform(0.1, 0.4), 2)
    routes.update({onward: (1 - back) * part for onward, part in routes.items()})
    routes[target] = routes.get(target, 0.0) + back


def _flows(drafts: list[_Draft]) -> Floats:
    routing = np.zeros((len(drafts), len(drafts)))
    for place, draft in enumerate(drafts):
        for share, routes in zip(draft.shares(), draft.routes, strict=False):
            for target, part in routes.items():
                routing[target, place] += share * part
    return np.linalg.solve(np.eye(len(drafts)) - routing, [draft.outside for draft in drafts])


def _node(name: str, draft: _Draft, flow: float) -> Node:
    capacity = flow / draft.load
    if draft.shape is None:
        rate = _rounded(capacity / draft.servers)
        return Node.station(name, (rate,), draft.servers, _routes(draft.routes[0]))
    first, second = (_rounded(capacity * part) for part in draft.shape.service_rates)
    policy = fork.Fork((first, second), bias=draft.shape.bias, queues=draft.shape.queues)
    return Node.forking(name, policy, (_routes(draft.routes[0]), _routes(draft.routes[1])))


def _routes(parts: dict[int, float]) -> tuple[Route, ...]:
    leaving = 1 - sum(parts.values())
    routes = [Route(target, part) for target, part in parts.items()]
    return (*routes, Route(EXIT, leaving)) if leaving > 1e-9 else tuple(routes)


def _rounded(rate: float) -> float:
    """To four digits, so that a network does not depend on the last bits of a solver."""
    return float(f"{rate:.4g}")
