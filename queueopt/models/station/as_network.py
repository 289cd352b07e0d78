"""A station's instance as a network's, and that network's messages in the station's terms."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from queueing import InputError, QueueoptError
from queueopt.answer import Answer
from queueopt.models import network
from queueopt.models.network.keys import ClassKeys, NodeKeys, TraceFileKeys
from queueopt.models.station import CLASS_KEYS, NETWORK_KEYS, NODE_KEYS, Instance

NAME, AWAY = "station", "away"
_OF_NETWORKS = ("queues", "max_utilisation", "in_transit", "iterations", "suspect_queues")


def network_instance(instance: Instance, servers: Any) -> network.Instance:
    """With these servers in place of its own. A population thinks at a second node."""
    node = {key: instance.key(key) for key in (*NODE_KEYS, *TraceFileKeys.model_fields)}
    node["servers"] = servers
    if instance.waiting_room is not None:
        node["room"] = (servers or 1) + instance.waiting_room
    classes = {name: dict(own) for name, own in instance.classes.items()}
    if classes:
        node["classes"] = {
            name: _keys(NodeKeys, {key: own[key] for key in CLASS_KEYS})
            for name, own in classes.items()
        }
    nodes = {NAME: node}
    declared = {name: {"priority": own["priority"]} for name, own in classes.items()}
    if instance.population:
        if not node["arrival_rate"]:
            raise InputError("arrival_rate is 0, so nobody comes. Give each customer's rate.")
        nodes[AWAY] = {"service_rate": node.pop("arrival_rate"), "servers": "unlimited", "to": NAME}
        node["to"] = AWAY
        declared = {"default": {"population": instance.population, "start": AWAY}}
    return network.Instance(
        nodes={name: _keys(NodeKeys, keys) for name, keys in nodes.items()},
        classes={name: _keys(ClassKeys, keys) for name, keys in declared.items()},
        method=instance.method,
        **{key: instance.key(key) for key in NETWORK_KEYS},
    )


def _keys(schema: Any, keys: dict[str, Any]) -> Any:
    """They have been checked already."""
    return schema.model_construct(**{key: each for key, each in keys.items() if each is not None})


def in_own_terms(text: str) -> str:
    text = re.sub(rf'nodes\.({NAME}|NAME)\.|^node "{NAME}": ', "", text)
    return re.sub(rf'(node |queue )?"{NAME}"', "the station", text)


@contextmanager
def speaking_of_the_station() -> Iterator[None]:
    try:
        yield
    except QueueoptError as error:
        error.args = (in_own_terms(str(error)),)
        raise


def at_the_top(answer: Answer) -> Answer:
    """The network's answer, with the station's own results in place of `queues`."""
    return replace(
        answer,
        values=_lifted(answer.values),
        warnings=[in_own_terms(each) for each in answer.warnings],
        notes=[in_own_terms(each) for each in answer.notes],
    )


def _lifted(values: Mapping[str, Any]) -> dict[str, Any]:
    """So too in each table that mirrors the values, such as their half-widths."""
    lifted = {
        key: _lifted(each)
        if isinstance(each, Mapping) and "queues" in each and key != "classes"
        else each
        for key, each in values.items()
        if key not in _OF_NETWORKS
    }
    own = dict(values["queues"].get(NAME, {}))
    by_class = own.pop("classes", None) or {}
    classes = {
        name: lifted.get("classes", {}).get(name, {}) | each for name, each in by_class.items()
    }
    lifted.pop("classes", None)
    return lifted | own | ({"classes": classes} if classes else {})
