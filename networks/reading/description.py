"""The one way to the model: from the keys of the nodes and classes, wherever they came from."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from networks.model.idle_keys import idle_keys
from networks.model.network import MAX_NODES, ONE_CLASS, Network
from networks.model.parts import EXIT, EXIT_NAME, CustomerClass, Node, Source
from networks.model.policies import SharedLine
from networks.reading.keys import (
    NODE_KEYS,
    PER_CLASS_KEYS,
    POLICY_KEYS,
    SOURCE_KEYS,
    ClassKeys,
    NodeKeys,
)
from networks.reading.nodes import NoServiceError, kind_of, read_node
from networks.reading.routes import Edge, is_list, place_of
from networks.reading.sources import read_source
from networks.reading.values import class_place, table
from queueing import InputError, require

MAX_POPULATION = 10_000_000
MAX_STOPS = 2_000_000  # nodes times classes
_WAYS_ON = {"to", "links", "choose", "split"}
_SPEEDS = {"service", "service_rate", "service_rates"}


def from_keys(
    nodes: Mapping[str, NodeKeys],
    *,
    classes: Mapping[str, ClassKeys] | None = None,
    horizon: float | None = None,
) -> Network:
    """The network that an instance file with these keys describes.

    Distributions come from `queueing.distributions`, and schedules from `queueing.schedules`. Under
    a node's `classes`, a further `NodeKeys` holds whatever differs for one class. Fails, naming the
    node and the key, if the keys do not describe a network.
    """
    given = {
        name: table(f'node "{name}"', keys, NODE_KEYS)
        for name, keys in table("nodes", nodes).items()
    }
    return Description(given, classes=classes or {}, horizon=horizon).network()


@dataclass
class Description:
    nodes: dict[str, dict[str, Any]] = field(default_factory=dict)
    edges: dict[str, list[Edge]] = field(default_factory=dict)
    classes: Mapping[str, Any] = field(default_factory=dict)
    horizon: Any = None
    warnings: list[str] = field(default_factory=list)

    def change(self, name: str, keys: Mapping[str, Any]) -> None:
        """Add a node, or lay these keys over those that it has."""
        self.nodes.setdefault(name, {}).update(keys)
        if keys.keys() & _WAYS_ON:
            self.edges.pop(name, None)

    def network(self) -> Network:
        if self.nodes.get(EXIT_NAME) or self.edges.get(EXIT_NAME):
            raise InputError(f'"{EXIT_NAME}" stands for the outside. Give that node another name.')
        names = [name for name in self.nodes if name != EXIT_NAME]
        if not names:
            raise InputError("the network has no nodes. Describe at least one, such as [nodes.A].")
        require.within_limit("nodes", len(names), MAX_NODES, "Solve the network in parts.")
        reader = _Reader(self, {EXIT_NAME: EXIT} | {name: at for at, name in enumerate(names)})
        nodes: list[Node] = []
        sources: list[Source] = []
        for name in names:
            try:
                nodes.append(reader.node(name))
                sources += reader.sources(name)
            except InputError as error:
                kind = InputError if isinstance(error, NoServiceError) else type(error)
                raise kind(" ".join([f'node "{name}": {error}', *self.warnings])) from None
        horizon = None if self.horizon is None else require.positive("horizon", self.horizon)
        network = Network(tuple(nodes), tuple(sources), classes=reader.classes, horizon=horizon)
        warnings = (*self.warnings, *reader.warnings, *idle_keys(network))
        return replace(network, warnings=warnings) if warnings else network


class _Reader:
    def __init__(self, description: Description, places: Mapping[str, int]) -> None:
        self.keys, self.edges, self.places = description.nodes, description.edges, places
        declared = table("classes", description.classes) or dict.fromkeys(
            self._named_classes(), ClassKeys()
        )
        self.classes = tuple(self._class(*pair) for pair in declared.items()) or ONE_CLASS
        self.class_places = {each.name: k for k, each in enumerate(self.classes)}
        stops = len(self.classes) * len(places)
        require.within_limit("nodes times classes", stops, MAX_STOPS, "Merge some classes.")
        self.ends = {
            str(keys[key])
            for keys in self.keys.values()
            for key in ("join", "until")
            if key in keys
        }
        self.warnings: list[str] = []

    def node(self, name: str) -> Node:
        keys = self.keys[name]
        if "bias" in keys and keys.get("policy") in ("random", "round-robin"):
            self.warnings.append(f'At "{name}", bias has no effect with policy "{keys["policy"]}".')
        own = {
            k: changes
            for k, changes in self._by_class(keys).items()
            if changes.keys() - SOURCE_KEYS
        }
        if not own and not isinstance(keys.get("becomes"), Mapping):
            return self._view(name, keys, {}, 0)
        kind_of({key: None for each in (keys, *own.values()) for key in each})
        views: list[Node | None] = []
        for k in range(len(self.classes)):
            try:
                views.append(self._view(name, keys, own.get(k, {}), k))
            except NoServiceError as error:
                views.append(None)
                missing = error
        if not any(views):
            raise missing
        return _united(views)

    def sources(self, name: str) -> Iterator[Source]:
        keys, place = self.keys[name], self.places[name]
        own = self._by_class(keys)
        if source := read_source(place, keys, self.class_places):
            opened = [k for k, each in enumerate(self.classes) if each.population is None]
            if source.classes is None and len(self.classes) > 1 and len(opened) != 1:
                example = self.classes[opened[0] if opened else 0].name
                raise InputError(
                    "its arrivals have no class. Move them under the class's name, such as "
                    f"nodes.{name}.classes.{example}."
                )
            source = replace(source, customer_class=opened[0]) if opened and opened[0] else source
            if any(own.get(k, {}).keys() & SOURCE_KEYS for k in source.class_places):
                raise InputError(
                    "one class has arrivals here twice, and under `classes`. Keep one."
                )
            yield source
        for k, changes in own.items():
            if source := read_source(place, changes, self.class_places):
                yield replace(source, customer_class=k)

    def _by_class(self, keys: Mapping[str, Any]) -> dict[int, dict[str, Any]]:
        if "classes" not in keys:
            return {}
        return {
            class_place("classes", name, self.class_places): table(
                f"classes.{name}", own, PER_CLASS_KEYS
            )
            for name, own in table("classes", keys["classes"]).items()
        }

    def _view(self, name: str, keys: Mapping[str, Any], changes: Mapping[str, Any], k: int) -> Node:
        edges = self.edges.get(name, [])
        may_pass = name in self.ends or "becomes" in keys or "classes" in keys
        if "classes" in keys:
            everyone = (
                (keys, *self._by_class(keys).values())
                if kind_of({**keys, **changes}) == "station"
                else ()
            )
            switches = any("becomes" in each for each in everyone) or name in self.ends
            may_pass = switches and not any(each.keys() & _SPEEDS for each in everyone)
            keys = _overlaid(keys, changes)
            edges = [] if changes.keys() & _WAYS_ON else edges
        node = read_node(name, keys, edges, self.places, may_pass=may_pass)
        return (
            replace(node, becomes=self._becomes(keys["becomes"], k)) if "becomes" in keys else node
        )

    def _becomes(self, given: Any, own: int) -> tuple[tuple[int, float], ...]:
        chances = {
            class_place("becomes", name, self.class_places): require.probability("becomes", chance)
            for name, chance in (given if isinstance(given, Mapping) else {str(given): 1.0}).items()
        }
        if (rest := 1 - math.fsum(chances.values())) < -2e-9:
            raise InputError(f"the chances in becomes sum to {1 - rest:.10g}. Give at most 1.")
        chances[own] = chances.get(own, 0.0) + (rest if rest > 2e-9 else 0.0)
        total = math.fsum(chances.values())
        return tuple((k, chance / total) for k, chance in sorted(chances.items()) if chance)

    def _named_classes(self) -> Iterator[str]:
        """With no table of classes, the nodes' keys name them."""
        for keys in self.keys.values():
            own = table("classes", keys["classes"]) if "classes" in keys else {}
            yield from own
            if is_list(names := keys.get("arrival_classes", ())):
                yield from sorted(map(str, set(names)))
            for each in (keys, *(table("a class", changes) for changes in own.values())):
                becomes = each.get("becomes", {})
                yield from map(str, becomes if isinstance(becomes, Mapping) else [becomes])

    def _class(self, name: str, given: Any) -> CustomerClass:
        key = f"classes.{name}"
        keys = table(key, given, list(vars(ClassKeys())))
        priority = (
            require.finite(f"{key}.priority", keys["priority"]) if "priority" in keys else math.inf
        )
        if ("population" in keys) != ("start" in keys):
            raise InputError(f"{key} is closed, and needs both a population and a start. Add one.")
        if "population" not in keys:
            return CustomerClass(name, priority)
        population = require.whole(f"{key}.population", keys["population"])
        require.within_limit("customers of one class", population, MAX_POPULATION, "Make it open.")
        if (start := place_of(f"{key}.start", keys["start"], self.places)) == EXIT:
            raise InputError(f'{key}.start is "{EXIT_NAME}". Name a node.')
        return CustomerClass(name, priority, population, start)


def _overlaid(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A class's own way to give a thing replaces the node's, whichever key that had."""
    dropped = set(_SPEEDS if changes.keys() & _SPEEDS else ())
    if changes.keys() & {"policy", "choose", "bias", "biases", "share", "shares"}:
        dropped |= {*POLICY_KEYS} - {"policy", "queues"}
    merged = {key: value for key, value in keys.items() if key not in dropped} | dict(changes)
    if isinstance(delays := keys.get("delays"), Mapping) and "delays" not in changes:
        for key in changes.keys() & _WAYS_ON:
            ends = (
                changes[key]
                if is_list(changes[key]) or isinstance(changes[key], Mapping)
                else [changes[key]]
            )
            leaves = isinstance(ends, Mapping) and sum(ends.values()) < 1 - 2e-9
            merged["delays"] = {
                to: time
                for to, time in delays.items()
                if to in ends or (leaves and to == EXIT_NAME)
            }
    return merged


def _united(views: list[Node | None]) -> Node:
    first, *others = filter(None, views)
    if all(view == first for view in views):
        return first
    for view in others:
        if view.queue_names != first.queue_names:
            raise InputError("its classes have different numbers of links. Give each the same.")
        for own, other in zip(view.queues, first.queues, strict=True):
            shapes = [[rate / q.service_rates[0] for rate in q.service_rates] for q in (own, other)]
            if len(shapes[0]) != len(shapes[1]) or not all(map(math.isclose, *shapes)):
                raise InputError(
                    "its rate follows its length in one way for all. Give every class a "
                    "service_rate that is a multiple of the same list."
                )
    if any(isinstance(view.policy, SharedLine) for view in (first, *others)):
        raise InputError(
            'links that share a queue treat all classes alike. Set queues = "separate".'
        )
    return replace(first, by_class=tuple(views))
