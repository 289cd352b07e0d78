"""A network's nodes and routes as the kernel's queues, visits and steps."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, TypeAlias

from networks.model import features, policies
from networks.model.network import Network
from networks.model.parts import EXIT, UNLIMITED, Node, Queue, Route, Routes
from networks.model.paths import Paths, Stop, joins_of
from networks.simulation.kernel import state as at
from networks.simulation.kernel.state import FIRST_STEP, LEAVES, NONE, REST
from networks.simulation.streams import Streams
from networks.simulation.timescale import Timescale
from queueing.distributions import Distribution

Row: TypeAlias = dict[str, Any]


class Wiring:
    """Collects the tables' rows: the network's queues in order, and then the ways.

    A target is handed out at once and filled in later, so that routes may form loops.
    """

    def __init__(self, network: Network, scale: Timescale, streams: Streams) -> None:
        self.network, self.scale, self.streams = network, scale, streams
        self.visits: list[Row] = []
        self.steps: list[Row] = []
        self.options: list[Row] = []
        self.values = [1.0]
        self.lines = 0
        self._levels = sorted({each.priority for each in network.classes})
        self._firsts = [0, *accumulate(len(node.queues) for node in network.nodes)]
        self._starts = {
            (each.start, k) for k, each in enumerate(network.classes) if each.population
        }
        self._joins = joins_of(network)
        self._untils = {queue.until for queue in network.queues}
        self._blocking = {  # the nodes that block, or may lead straight to one that does
            place
            for place, node in enumerate(
                network.nodes if features.BLOCKING in network.features else ()
            )
            if not node.queues or node.queues[0].blocks
        }
        self._made: dict[Any, int] = {}
        self._unfilled: list[Callable[[], None]] = []
        self.queues: list[Row] = []
        for node in network.nodes:
            self.queues += [self._queue(node, link) for link in range(len(node.queues))]
            if isinstance(node.policy, policies.SharedLine):
                self._share_line(node.policy.bias)

    def entrance(self, stop: Stop) -> int:
        """The target for one who comes to a node."""
        if stop[0] == EXIT:
            return LEAVES
        if stop not in self._made:
            target = self._inside(stop)
            for kind, key, applies in (
                (at.ROUND, stop[1], stop in self._starts),
                (at.RELEASE, stop[0], stop[0] in self._untils),
                (at.JOIN, stop[0], stop[0] in self._joins),
            ):
                target = self._step(kind=kind, key=key, onward=target) if applies else target
            self._made[stop] = target
        return self._made[stop]

    def complete(self) -> None:
        while self._unfilled:
            self._unfilled.pop()()

    def _queue(self, node: Node, link: int) -> Row:
        queue, views = node.queues[link], [view.queues[link] for view in node.views]
        is_ranked = queue.discipline in ("priority", "preemptive")
        row = self._lines(len(self._levels) if is_ranked else 1) | {
            "servers": queue.servers,
            "room": queue.room or UNLIMITED,
            "sharing": queue.discipline == "processor-sharing",
            "preempts": queue.discipline == "preemptive",
            "is_pool": queue.until is not None,
            "until": NONE if queue.until is None else queue.until,
            "blocks": queue.blocks,
            "may_be_blocked": any(
                way.target in self._blocking for each in views for way in each.routes
            ),
        }
        if len(rates := queue.service_rates) > 1:
            self.scale.stay(1 / max(rates), node.name)
            self.scale.stay(1 / min(rates), node.name)
            row |= {
                "first_speed": len(self.values),
                "last_speed": len(self.values) + len(rates) - 1,
            }
            self.values += [rate / rates[0] for rate in rates]
        row["paced"] = row["sharing"] or len(rates) > 1
        asks_more = any(each.patience or each.within is not None for each in views)
        flags = ("paced", "is_pool", "may_be_blocked")
        row["special"] = bool(
            asks_more or is_ranked or queue.room or queue.schedule or any(row[f] for f in flags)
        )
        return row

    def _lines(self, count: int) -> Row:
        self.lines += 2 * count + 1
        return {
            "first_line": self.lines - 2 * count - 1,
            "lines": count,
            "blocked_line": self.lines - 1,
        }

    def _share_line(self, bias: float) -> None:
        taker, holder = len(self.queues) - 2, len(self.queues) - 1
        if bias <= -1:
            taker, holder, bias = holder, taker, -1 - bias
        self.queues[holder] |= {"bias": bias, "special": True}
        self.queues[taker] |= {"holder": holder, "special": True}

    def _inside(self, stop: Stop) -> int:
        """The target for one who is at a node, and has yet to be dispatched."""
        if (key := (*stop, "inside")) not in self._made:
            view = self.network.nodes[stop[0]].seen_by(stop[1]) or Paths(self.network).view(stop)
            if len(view.queues) == 1:
                self._made[key] = self._visit(view, stop, 0)
            else:
                self._made[key] = self._step()
                step = self.steps[-1]
                self._unfilled.append(
                    lambda: step.update(self._dispatch(view, stop, step["counter"]))
                )
        return self._made[key]

    def _visit(self, view: Node, stop: Stop, link: int) -> int:
        queue, index = view.queues[link], self._firsts[stop[0]] + link
        owner, priority = self.queues[index], self.network.classes[stop[1]].priority
        row: Row = {
            "queue": index,
            "customer_class": stop[1],
            "line": owner["first_line"]
            + (self._levels.index(priority) if owner["lines"] > 1 else 0),
            "within": math.inf if queue.within is None else queue.within / self.scale.unit,
        }
        if queue.service_rates:
            row["mean_work"] = self.scale.stay(1 / queue.service_rates[0], view.name)
            row["stream"] = self.streams.for_services(queue.service)
        if queue.patience:
            row["mean_patience"] = self.scale.span(queue.patience.mean, view.name)
            row["patience_stream"] = self.streams.for_services(queue.patience)
        self.visits.append(row)
        self._unfilled.append(lambda: row.update(self._ways_out(view, queue, stop)))
        return len(self.visits) - 1

    def _ways_out(self, view: Node, queue: Queue, stop: Stop) -> Row:
        row = {"onward": self._onward(view, queue.routes, stop[1])}
        if queue.overflow is not None:
            row["overflow"] = self.entrance((queue.overflow, stop[1]))
        if retry := queue.retry:
            back = self._inside(stop)
            row["retry"] = self._way(retry.after, back, view.name) if retry.after else back
            row["retries"] = retry.times
        return row

    def _onward(self, view: Node, routes: Routes, own: int) -> int:
        ways = [
            (self._along(route, k, view.name), route.probability * chance)
            for route in routes
            for k, chance in view.becomes or [(own, 1.0)]
        ]
        return (
            ways[0][0]
            if len(ways) == 1
            else self._step(**self._by_chance(*zip(*ways, strict=True)))
        )

    def _along(self, route: Route, k: int, name: str) -> int:
        target = self.entrance((route.target, k))
        return self._way(route.delay, target, name) if route.delay else target

    def _way(self, time: float | Distribution, target: int, name: str) -> int:
        """All who take the same constant time share one queue, and all who back off another."""
        is_constant = not isinstance(time, Distribution)
        mean = self.scale.stay(time.mean if isinstance(time, Distribution) else time, name)
        if (key := ("way", mean if is_constant else None)) not in self._made:
            self._made[key] = len(self.queues)
            kind = (
                {"servers": 1, "transit": mean}
                if is_constant
                else {"servers": UNLIMITED, "special": True}
            )
            self.queues.append(self._lines(1) | kind | {"room": UNLIMITED, "is_way": True})
        row: Row = {"queue": self._made[key], "line": self.queues[self._made[key]]["first_line"]}
        if isinstance(time, Distribution):
            row |= {"mean_work": mean, "stream": self.streams.for_services(time)}
        self.visits.append(row | {"onward": target})
        return len(self.visits) - 1

    def _dispatch(self, view: Node, stop: Stop, index: int) -> Row:
        if view.queues:
            targets = [self._visit(view, stop, link) for link in range(len(view.queues))]
            watched = [(self.visits[each]["queue"],) * 2 for each in targets]
            last = view
        else:
            targets = [self._onward(view, (route,), stop[1]) for route in view.routes]
            watched = [
                (self._firsts[way.target], self._firsts[way.target + 1] - 1) for way in view.routes
            ]
            last = self.network.nodes[view.routes[-1].target]
        match view.policy:
            case policies.Chance(shares):
                return self._by_chance(targets, shares)
            case policies.Shorter(bias):
                return self._among(at.SHORTER, targets, watched) | {"setting": bias}
            case policies.Shortest(biases, sample):
                return self._among(at.SHORTEST, targets, watched, biases) | {
                    "turns": sample or len(targets)
                }
            case policies.InTurn(turns):
                # Classes that are dealt to the same targets take their turns together.
                counter = self._made.setdefault((stop[0], turns, view.routes), index)
                cycle = {"turns": turns[0], "cycle": sum(turns), "counter": counter}
                return self._among(at.IN_TURN, targets) | cycle
            case policies.LeastWork(biases):
                mean = 1 / (last.seen_by(stop[1]) or last).queues[-1].service_rates[0]
                times = [bias * mean / self.scale.unit for bias in biases]
                return self._among(at.LEAST_WORK, targets, watched, times)
            case policies.SharedLine(bias):
                order = slice(None, None, 1 if bias <= -1 else -1)  # the line's holder first
                holder, taker = targets[order]
                self.visits[holder]["partner"] = taker
                return self._among(at.SHARED, targets[order], watched[order])
            case policies.ToAll(join):
                after = {"key": join, "onward": self.entrance((join, stop[1]))}
                return self._among(at.SPLIT, targets) | after
        raise NotImplementedError(view.policy)

    def _by_chance(self, targets: Sequence[int], chances: Sequence[float]) -> Row:
        kept = [pair for pair in zip(targets, chances, strict=True) if pair[1]]
        cumulative = list(accumulate(chance for _, chance in kept))
        return self._among(at.CHANCE, [target for target, _ in kept], values=cumulative)

    def _among(
        self,
        kind: int,
        targets: Sequence[int],
        watched: Sequence[tuple[int, ...]] = (),
        values: Sequence[float] = (),
    ) -> Row:
        for order, target in enumerate(targets):
            first, last = watched[order] if watched else (0, 0)
            option = {"target": target, "first_queue": first, "last_queue": last, "order": order}
            self.options.append(option | {"value": values[order] if values else 0.0})
        return {"kind": kind, "first": len(self.options) - len(targets), "count": len(targets)}

    def _step(self, **row: Any) -> int:
        self.steps.append({"counter": len(self.steps), "onward": REST, **row})
        return FIRST_STEP - (len(self.steps) - 1)
