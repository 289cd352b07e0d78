"""Seeded small networks whose chains are finite, with every feature that the whole chain takes."""

from collections.abc import Mapping
from dataclasses import is_dataclass

import numpy as np
import pytest

import networks
from queueing.distributions import Exponential, Gamma, Hyperexponential


def network_of(classes=None, **nodes):
    return networks.from_keys(nodes, classes=classes)


def small_network(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    def rate():
        return round(random.uniform(0.5, 2.5), 2)

    def service():
        mean = 1 / rate()
        laws = Gamma(mean, 2), Hyperexponential.with_scv(mean, 3)
        return pick({"service_rate": rate()}, {"service_rate": rate()}, {"service": pick(*laws)})

    shape = pick("open", "open", "two open", "closed", "two closed", "mixed")
    has_two = shape not in ("open", "closed")
    closed = {"population": 1 if has_two else pick(2, 3, 4), "start": "think"}
    classes = {"a": closed if "closed" in shape else {}}
    if has_two:
        classes["a"] = classes["a"] | {"priority": 1}
        classes["b"] = {"priority": 2} | ({} if "open" in shape else closed | {"population": 2})
    home = {name: "think" if "start" in keys else "exit" for name, keys in classes.items()}

    def station(name, onward, *, may_share):
        orders = ["fcfs", "priority", "preemptive"] if has_two else ["fcfs"]
        keys = {"servers": pick(1, 1, 2), "room": 2 if has_two else pick(2, 3)}
        keys["discipline"] = pick(*orders, *["processor-sharing"] * may_share)
        keys["when_full"] = pick("lose", "block")
        varies = random.random() < 0.2
        keys["classes"] = {}
        for kind in classes:
            own = {"service_rate": [(base := rate()), 1.5 * base]} if varies else service()
            own["to"] = pick(onward or home[kind], {name: 0.25, onward or home[kind]: 0.75})
            if random.random() < 0.3:
                own["patience"] = Exponential(rate())
            keys["classes"][kind] = own
        return keys

    nodes = {name: station(name, "last", may_share=False) for name in ("one", "two")}
    nodes["last"] = station("last", None, may_share=True)
    choose = ["one", "two"] if has_two else pick(["one", "two"], ["one", "two", "last"])
    policy = pick(
        {"policy": "round-robin"},
        {"policy": "random"},
        {"biases": [pick(0, 1) for _ in choose]},
        {"sample": 2},
    )
    nodes["door"] = {"choose": choose, **policy, "classes": {}}
    if has_two:
        del nodes["two"]
        nodes["door"] |= {"choose": ["one", "last"]}
    elif nodes["one"]["when_full"] == nodes["two"]["when_full"] == "lose":
        nodes["one"]["when_full"] = {"to": "two"}
    if shape in ("two open", "two closed"):
        nodes["one"]["classes"]["a"]["becomes"] = {"b": 0.3}
        nodes["one"]["classes"]["b"]["becomes"] = {"a": 0.4}
    for kind, place in home.items():
        if place == "think":
            nodes["think"] = {"service_rate": rate(), "servers": "unlimited", "to": "door"}
        else:
            gaps = {"arrival_rate": rate()}, {"interarrival": Gamma(1 / rate(), 2)}
            nodes["door"]["classes"][kind] = gaps[0] if has_two else pick(*gaps)
    return network_of(classes, **nodes)


def assert_agree(network, method, other, **settings):
    """Every figure that two exact methods both give is the same."""
    ours, theirs = (
        figures_of(networks.solve(network, method=each, **settings)) for each in (method, other)
    )
    shared = ours.keys() & theirs.keys()
    assert len(shared) >= 12
    for key in shared:
        tolerance = 1e-6 if "percentiles" in key else 1e-9
        assert ours[key] == pytest.approx(theirs[key], rel=tolerance, abs=1e-9), key
    return shared


def figures_of(found, prefix=""):
    figures = {}
    for key, value in (found if isinstance(found, Mapping) else vars(found)).items():
        if isinstance(value, Mapping) or is_dataclass(value):
            figures |= figures_of(value, f"{prefix}{key}.")
        elif isinstance(value, int | float) and key not in ("residual", "iterations"):
            figures[f"{prefix}{key}"] = value
    return figures
