"""Refuses a network whose parts make no sense together, by node and key."""

from __future__ import annotations

from typing import TYPE_CHECKING

from networks.model import features
from networks.model.names import quoted
from networks.model.parts import EXIT, EXIT_NAME, Node, Queue
from networks.model.paths import Paths, Stop, joins_of, outlets_in_use, reached
from networks.model.policies import LeastWork, ToAll
from queueing import InputError

if TYPE_CHECKING:
    from networks.model.network import Network


def require_ways_out(network: Network) -> None:
    """For one open class."""
    feeders: dict[int, list[int]] = {}
    for place, node in enumerate(network.nodes):
        for routes in outlets_in_use(node):
            for route in routes:
                feeders.setdefault(route.target, []).append(place)
    can_leave = reached([EXIT], lambda place: feeders.get(place, ()))
    _refuse_trap([node.name for place, node in enumerate(network.nodes) if place not in can_leave])


def check_general(network: Network) -> None:
    paths = Paths(network)
    _check_classes(paths)
    can_leave = paths.leading_to(stop for stop in paths.open if stop[0] == EXIT)
    _refuse_trap([network.nodes[place].name for place, _ in sorted(paths.open - can_leave)])
    for start in paths.starts:
        _check_closed(paths, start)
    for stop in paths.stops:
        view = paths.view(stop)
        if isinstance(view.policy, ToAll):
            _check_split(paths, stop, view.policy.join)
        elif view.adapts:
            _check_watched(network, view)
        if view.queues:
            _check_queue(paths, stop, view.queues[0])
    if features.BLOCKING in network.features:
        _check_blocking(paths)
    if network.horizon is None:
        _require_steady_state(network)


def _fault(node: Node, text: str) -> InputError:
    return InputError(f'node "{node.name}": {text}')


def _refuse_trap(names: list[str]) -> None:
    if names:
        raise InputError(
            f"there is no way out of the network from {quoted(list(dict.fromkeys(names)))}: "
            "customers would loop for ever. Let a `to` there sum to less than 1, or lead a link "
            f'to "{EXIT_NAME}".'
        )


def _check_classes(paths: Paths) -> None:
    classes = paths.network.classes
    closed = {k for _, k in paths.starts}
    for place, k in paths.entries:
        if k in closed:
            raise _fault(
                paths.network.nodes[place],
                f'it has arrivals of class "{classes[k].name}", which has a population. A class '
                "is open or closed: remove its arrivals, or its population.",
            )
    opened = {k for _, k in paths.entries}
    kept = {k for _, k in paths.closed} - opened
    for stop in paths.stops:
        for k, _ in paths.view(stop).becomes:
            if (stop in paths.open and k in kept) or (stop in paths.closed and k in opened):
                raise _fault(
                    paths.view(stop),
                    f'`becomes` turns "{classes[stop[1]].name}" into "{classes[k].name}", but a '
                    "customer never changes between an open class and a closed one. Change it.",
                )
    used = {k for _, k in paths.open | paths.closed}
    if unused := [
        each.name for k, each in enumerate(classes) if k not in used and each.population is None
    ]:
        raise InputError(
            f"nobody is ever of class {quoted(unused)}. Give it arrivals under "
            f"nodes.NAME.classes.{unused[0]}, or a population and a start."
        )


def _check_closed(paths: Paths, start: Stop) -> None:
    network, own = paths.network, paths.network.classes[start[1]]
    stops, returning = paths.from_([start]), paths.leading_to(paths.starts)
    for stop in sorted(stop for stop in stops if stop[0] != EXIT):
        if any(place == EXIT for place, _ in paths.onward(stop)):
            node, name = network.nodes[stop[0]], network.classes[stop[1]].name
            raise _fault(
                node,
                f'the closed class "{name}" would leave the network here. Route all of it on, '
                f"with `to` or nodes.{node.name}.classes.{name}.to.",
            )
    if astray := sorted(stops - returning):
        raise _fault(
            network.nodes[astray[0][0]],
            f'from here the closed class "{own.name}" never comes back to its start, where its '
            f"throughput is counted. Route it back, or change classes.{own.name}.start.",
        )
    queues = {queue.name: queue for stop in stops for queue in paths.view(stop).queues}
    if not any(queue.service_rates for queue in queues.values()):
        raise InputError(f'the closed class "{own.name}" meets no service. Route it to a station.')
    first = paths.view(start).queues
    is_lost = any(q.room and not q.blocks and q.overflow is None for q in queues.values())
    if is_lost and (not first or first[0].room or first[0].until is not None):
        raise InputError(
            f'a customer of class "{own.name}" who finds no room goes back to its start, which '
            f"may have none either. Set classes.{own.name}.start to a station with no `room`, or "
            'set when_full = "block".'
        )
    if all(queue.room for queue in queues.values()):
        sharing = [each for each in paths.starts if paths.from_([each]) <= stops or each == start]
        population = sum(network.classes[k].population or 0 for _, k in sharing)
        if (room := sum(queue.room or 0 for queue in queues.values())) < population:
            raise InputError(
                f"classes.{own.name}.population does not fit: its route has room for {room:,}."
            )


def _check_split(paths: Paths, stop: Stop, join: int) -> None:
    node, nodes = paths.view(stop), paths.network.nodes
    branches = paths.from_(paths.onward(stop), until=join)
    joining = paths.leading_to(each for each in branches if each[0] == join)
    if any(place in (EXIT, stop[0]) for place, _ in branches) or not branches <= joining:
        raise _fault(
            node,
            f'a copy may never reach its join, "{nodes[join].name}". Route every node of `split` '
            "on to it, with no way to the exit or back here.",
        )
    if not branches.isdisjoint(each for each in paths.starts if each[0] != join):
        raise _fault(node, "a closed class starts between `split` and `join`. Start it elsewhere.")


def _check_watched(network: Network, node: Node) -> None:
    queues = list(node.queues)
    for route in node.routes:
        if route.target == EXIT or not network.nodes[route.target].queues:
            name = EXIT_NAME if route.target == EXIT else network.nodes[route.target].name
            raise _fault(
                node,
                f'`choose` lists "{name}", which has no queue to look at. List stations, or set '
                'policy = "random" or "round-robin".',
            )
        queues += [queue for view in network.nodes[route.target].views for queue in view.queues]
    if isinstance(node.policy, LeastWork):
        forks = [way.target for way in node.routes if network.nodes[way.target].is_fork]
        if forks or not all(map(_work_is_known, queues)):
            raise _fault(
                node,
                'policy "least-work" needs single servers of a constant rate that serve in order, '
                'with no patience, schedule or pool. Set policy = "jsq".',
            )


def _work_is_known(queue: Queue) -> bool:
    is_simple = queue.servers == len(queue.service_rates) == 1 and queue.discipline == "fcfs"
    return is_simple and not queue.patience and not queue.schedule


def _check_queue(paths: Paths, stop: Stop, queue: Queue) -> None:
    def at_once(each: Stop) -> set[Stop]:
        """Where one who is turned away can be sent without any service."""
        if each[0] == EXIT or not (queues := paths.view(each).queues):
            return paths.onward(each)
        return set() if queues[0].overflow is None else {(queues[0].overflow, each[1])}

    node = paths.view(stop)
    if queue.until is not None and all(
        place != queue.until for place, _ in reached([stop], paths.onward)
    ):
        raise _fault(node, "nobody gets from here to its `until`, so no place is ever given back.")
    if queue.overflow is not None and stop in reached([stop], at_once):
        raise _fault(
            node, "`when_full` leads round in a circle, back here. Let the last node lose them."
        )


def _check_blocking(paths: Paths) -> None:
    """Blocking holds the sender's server, so the sender must have one, and come at once."""

    def next_queues(stop: Stop) -> set[Stop]:
        def passed(each: Stop) -> set[Stop]:
            return set() if each[0] == EXIT or paths.view(each).queues else paths.onward(each)

        return {each for each in {stop} | reached([stop], passed) if each[0] != EXIT}

    joins = joins_of(paths.network)
    for stop in paths.stops:
        node = paths.view(stop)
        first = node.queues[0] if node.queues else None
        delayed = {way.target for ways in node.outlets for way in ways if way.delay}
        has_no_server = (
            first.until is not None if first else stop[0] in joins or isinstance(node.policy, ToAll)
        )
        for following in paths.onward(stop):
            if (
                has_no_server
                or following[0] in delayed
                or (first and following[0] == first.overflow)
            ):
                for each in next_queues(following):
                    if any(queue.blocks for queue in paths.view(each).queues):
                        raise _fault(
                            paths.view(each),
                            f'when_full = "block" holds the server of the sender, and those from '
                            f'"{node.name}" come by a way that has none. Put a station between '
                            'them, or set when_full = "lose".',
                        )


def _require_steady_state(network: Network) -> None:
    schedules = [(queue.name, "servers", queue.schedule) for queue in network.queues]
    schedules += [(network.nodes[s.node].name, "arrival_rate", s.schedule) for s in network.sources]
    has_trace = features.TRACE in network.features
    for name, key, schedule in schedules:
        if schedule and (has_trace or not schedule.repeat):
            remedy = "" if has_trace else f", or nodes.{name}.{key}.repeat = true for the long run"
            raise InputError(
                f'node "{name}": {key} follows a schedule, and nothing says for how long. '
                f"Set horizon{remedy}."
            )
    if has_trace and features.CLOSED in network.features:
        raise InputError("a trace ends, and a closed class never does. Set horizon.")
