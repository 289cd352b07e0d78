"""An open network of ours, as LINE's analytic solvers see it."""

import contextlib
import io
import math
import signal
import warnings
from typing import Any

import numpy as np

from networks.model.network import Network
from networks.model.parts import EXIT, Node
from networks.model.policies import ToAll
from queueing.distributions import Distribution, Exponential, Gamma, Hyperexponential, Lognormal

MOST_SECONDS = 6  # of CPU time, for one solver on one network
SOLVERS = (
    ("SolverMVA", "default"),
    ("SolverMVA", "qna"),
    ("SolverMVA", "rqna"),
    ("SolverMAM", "default"),
    ("SolverMAM", "mna"),
    ("SolverNC", "mem"),
)


class _OutOfTime(BaseException):
    """Not an Exception, which a solver might catch."""


def _give_up(*_: object) -> None:
    raise _OutOfTime


def line_numbers(network: Network, solver: str, method: str) -> dict[str, float] | None:
    """Each queue's mean number; None if the solver refuses, fails or runs out of time.

    These solvers take no choice by length, so it is given as a random one in proportion to speed.
    Turns are given as a random choice too.
    """
    import line_solver as line

    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = _model(line, network)
        signal.signal(signal.SIGPROF, _give_up)
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        try:
            numbers = np.sum(
                getattr(line, solver)(model, method=method, verbose=False).getAvgQLen(), 1
            )
        except (Exception, _OutOfTime):
            return None
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    found = dict(
        zip((each.getName() for each in model.getStations()), numbers.tolist(), strict=False)
    )
    wanted = {name: found.get(name, math.nan) for name in network.queue_names}
    return wanted if all(map(math.isfinite, wanted.values())) else None


def _model(line: Any, network: Network) -> Any:
    """Each source has a class of its own, since LINE's one source has one stream for each."""
    model = line.Network("network")
    source, sink = line.Source(model, "source"), line.Sink(model, "sink")
    stations = {q.name: line.Queue(model, q.name, line.SchedStrategy.FCFS) for q in network.queues}
    ends = {}
    for place, node in enumerate(network.nodes):
        if isinstance(node.policy, ToAll):
            ends[place] = line.Fork(model, node.name)
            ends[node.policy.join] = line.Join(model, f"{node.name} join", ends[place])
    for queue in network.queues:
        stations[queue.name].setNumberOfServers(queue.servers)
        if queue.room:
            stations[queue.name].setCapacity(queue.room)
    kinds = [line.OpenClass(model, f"class {n}") for n in range(len(network.sources))]
    routing = model.initRoutingMatrix()

    def entered(place: int) -> list[tuple[Any, float]]:
        if place == EXIT or place in ends:
            return [(ends.get(place, sink), 1.0)]
        node = network.nodes[place]
        queues = node.queues or tuple(network.nodes[way.target].queues[0] for way in node.routes)
        total = sum(queue.capacity for queue in queues)
        return [(stations[queue.name], queue.capacity / total) for queue in queues]

    for kind, each in zip(kinds, network.sources, strict=True):
        source.setArrival(kind, _law(line, each.gaps or Exponential(1 / each.rate)))
        ways = [(source, each.node, 1.0)]
        for place, node in enumerate(network.nodes):
            view = node.seen_by(each.customer_class) or node
            for queue in view.queues:
                law = queue.service or Exponential(1 / queue.service_rates[0])
                stations[queue.name].setService(kind, _law(line, law))
                ways += [
                    (stations[queue.name], way.target, way.probability) for way in queue.routes
                ]
            ways += [(ends[place], *way) for way in _passed(view)] if place in ends else []
        chances: dict[tuple[Any, Any], float] = {}
        for origin, target, chance in ways:
            for station, part in entered(target):
                chances[origin, station] = chances.get((origin, station), 0.0) + chance * part
        for (origin, station), chance in chances.items():
            routing.set(kind, kind, origin, station, chance)
    model.link(routing)
    return model


def _passed(node: Node) -> list[tuple[int, float]]:
    shares = node.policy.fixed_shares or [1.0] * len(node.routes)
    return [(way.target, share) for way, share in zip(node.routes, shares, strict=True)]


def _law(line: Any, law: Distribution) -> Any:
    if isinstance(law, Gamma) and law.shape.is_integer():
        return line.Erlang(law.shape / law.mean, int(law.shape))
    if isinstance(law, Hyperexponential):
        return line.HyperExp(law.probabilities[0], 1 / law.values[0], 1 / law.values[1])
    if isinstance(law, Gamma | Lognormal):
        moments = (law.relative_moment(order) * law.mean**order for order in (1, 2, 3))
        return line.APH.fitRawMoments(*moments)
    return line.Exp(1 / law.mean)
