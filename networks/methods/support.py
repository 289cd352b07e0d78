"""The features that each method supports. A method runs only on a model that uses no other."""

from networks.model import features
from networks.model.network import Network
from queueing import InputError

_MARKOVIAN = (
    features.SERVERS,
    features.VARYING_RATE,
    features.TRANSIT,
    features.JSQ,
    features.SHARED_LINE,
    features.RANDOM,
    features.ROUND_ROBIN,
)
SUPPORTS = {
    "flow-fixing": _MARKOVIAN,
    "refined": _MARKOVIAN,
    "simulate": (
        *_MARKOVIAN,
        features.LEAST_WORK,
        features.GENERAL_SERVICE,
        features.GENERAL_ARRIVALS,
        features.TRACE,
    ),
}


def unsupported(network: Network, method: str) -> str | None:
    """The first of the network's features that the method does not support."""
    return next((each for each in network.features if each not in SUPPORTS[method]), None)


def require_support(network: Network, method: str) -> None:
    """Fail, naming the node, the feature and the methods that would do."""
    if feature := unsupported(network, method):
        able = [_asked_for(other) for other in SUPPORTS if not unsupported(network, other)]
        remedy = f"Use {' or '.join(able)}." if able else "No method takes this network."
        raise InputError(
            f"{network.features[feature]} has {feature}, which {_asked_for(method)} "
            f"does not support. {remedy}"
        )


def _asked_for(method: str) -> str:
    return method if method == "simulate" else f'method = "{method}"'
