"""The features that each method supports. A method runs only on a model that uses no other.

A method is the module of its name in this folder. It has `solve(network, settings)`, and may have
`obstacle(network)` for its further conditions: a clause such as 'node "A" has ...', or None.
"""

from __future__ import annotations

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Literal, TypeAlias, cast

from networks.model import features
from queueing import InputError

if TYPE_CHECKING:
    from networks.model.network import Network

Method: TypeAlias = Literal[
    "flow-fixing",
    "refined",
    "auto",
    "formulas",
    "product-form",
    "markov-chain",
    "approximate-mva",
    "two-moment",
]

# "auto" takes the first of these whose answer is exact, and failing that the first of the rest.
EXACT_METHODS: tuple[Method, ...] = ("formulas", "product-form", "flow-fixing", "markov-chain")
APPROXIMATE_METHODS: tuple[Method, ...] = (
    "approximate-mva",
    "refined",
    "two-moment",
    "flow-fixing",
)

_MARKOVIAN = (
    features.SERVERS,
    features.VARYING_RATE,
    features.TRANSIT,
    features.JSQ,
    features.SHARED_LINE,
    features.RANDOM,
    features.ROUND_ROBIN,
)
_CLASSES = (features.CLASSES, features.CLOSED, features.BY_CLASS, features.SWITCHING)
_STATIONS = (
    features.SERVERS,
    features.VARYING_RATE,
    features.GENERAL_SERVICE,
    features.UNLIMITED_SERVERS,
    features.SHARING,
    features.SERVICE_LEVEL,
)
_BY_CHANCE = (features.RANDOM, features.MANY_LINKS, features.NO_SERVICE)
_PRODUCT_FORM = (*_STATIONS, *_CLASSES, *_BY_CHANCE, features.TRANSIT)
_OPEN = (
    *_MARKOVIAN,
    *_STATIONS,
    *_BY_CHANCE,
    features.DISPATCHER,
    features.ROOM,
    features.OVERFLOW,
    features.CLASSES,
    features.BY_CLASS,
    features.SWITCHING,
)
_DECOMPOSED = (*_OPEN, features.PRIORITY, features.PREEMPTION, features.PATIENCE, features.SPLIT)
SUPPORTS = {
    "formulas": (
        *_STATIONS,
        features.CLASSES,
        features.CLOSED,
        features.BY_CLASS,
        features.PRIORITY,
        features.PREEMPTION,
        features.ROOM,
        features.PATIENCE,
        features.GENERAL_PATIENCE,
        features.BURSTS,
    ),
    "product-form": _PRODUCT_FORM,
    "markov-chain": (
        features.BURSTS,
        *_STATIONS,
        *_CLASSES,
        *_BY_CHANCE,
        features.GENERAL_ARRIVALS,
        features.JSQ,
        features.ROUND_ROBIN,
        features.DISPATCHER,
        features.SAMPLING,
        features.PRIORITY,
        features.PREEMPTION,
        features.ROOM,
        features.BLOCKING,
        features.OVERFLOW,
        features.PATIENCE,
    ),
    "approximate-mva": _PRODUCT_FORM,
    "flow-fixing": _DECOMPOSED,
    "refined": (*_OPEN, features.SPLIT, features.GENERAL_ARRIVALS),
    "two-moment": (*_DECOMPOSED, features.GENERAL_ARRIVALS),
    "simulate": (
        *_MARKOVIAN,
        features.LEAST_WORK,
        features.GENERAL_SERVICE,
        features.GENERAL_ARRIVALS,
        features.TRACE,
        features.MANY_LINKS,
        features.DISPATCHER,
        features.SAMPLING,
        features.NO_SERVICE,
        features.UNLIMITED_SERVERS,
        features.SHARING,
        features.PRIORITY,
        features.PREEMPTION,
        features.ROOM,
        features.BLOCKING,
        features.OVERFLOW,
        features.PATIENCE,
        features.GENERAL_PATIENCE,
        features.RETRIES,
        features.SERVICE_LEVEL,
        features.POOL,
        features.SPLIT,
        features.CLASSES,
        features.CLOSED,
        features.BY_CLASS,
        features.SWITCHING,
        features.SERVER_SCHEDULE,
        features.RATE_SCHEDULE,
        features.TRACED_WORK,
        features.BURSTS,
        features.HORIZON,
    ),
}


def unsupported(network: Network, method: str | None) -> str | None:
    """The first of the network's features that the method does not support.

    For "auto" that is None if any analytic method supports them all.
    """
    if (method := asked_for(network, method)) == "auto":
        lacking = [unsupported(network, each) for each in SUPPORTS if each != "simulate"]
        return lacking[0] if all(lacking) else None
    return next((each for each in network.features if each not in SUPPORTS[method]), None)


def beyond_plain(network: Network) -> str | None:
    """The first feature that keeps each node from being solved exactly under Poisson arrivals."""
    plain = features.PLAIN | {features.SERVICE_LEVEL}
    return next((each for each in network.features if each not in plain), None)


def asked_for(network: Network, method: str | None) -> Method:
    """Left out, the method is the first release's for a network that it could solve."""
    default = "flow-fixing" if network.features.keys() <= features.PLAIN else "auto"
    return cast(Method, method or default)


def module_of(method: str) -> ModuleType:
    """Imported on demand, since each brings libraries of its own."""
    return import_module(f"networks.methods.{method.replace('-', '_')}")


def obstacle(network: Network, method: str) -> str | None:
    """Why the method cannot take the network: a feature, or a further condition of its own."""
    if feature := unsupported(network, method):
        return f"{network.features[feature]} has {feature}"
    condition = None if method == "simulate" else getattr(module_of(method), "obstacle", None)
    return condition(network) if condition else None


def require_support(network: Network, method: str) -> None:
    """Fail, naming the node, the feature and the methods that would do."""
    if found := obstacle(network, method):
        others = sorted(SUPPORTS, key=lambda other: other != "simulate")
        able = [_in_words(other) for other in others if not obstacle(network, other)]
        remedy = f"Use {' or '.join(able)}." if able else "No method takes this network."
        raise InputError(f"{found}, which {_in_words(method)} does not support. {remedy}")


def _in_words(method: str) -> str:
    return method if method == "simulate" else f'method = "{method}"'
