"""The models that instance files can name. Each is imported only when it is asked for."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from queueopt.schema import Keys

MODELS = {
    "sample-path": "queueopt.models.sample_path",
    "tandem": "queueopt.models.tandem",
    "plan": "queueopt.models.plan",
    "staffing": "queueopt.models.staffing",
    "program": "queueopt.models.program",
    "jitter": "queueopt.models.jitter",
    "slow-server": "queueopt.models.slow_server",
    "mdp": "queueopt.models.mdp",
    "fork": "queueopt.models.fork",
    "network": "queueopt.models.network",
    "station": "queueopt.models.station",
    "loss-pair": "queueopt.models.loss_pair",
    "resequencing": "queueopt.models.resequencing",
    "single-server": "queueopt.models.single_server",
    "wait-dependent": "queueopt.models.wait_dependent",
    "departures": "queueopt.models.departures",
}
COMMANDS = ("solve", "verify", "simulate", "export")


def schema_of(model: str) -> type[Keys]:
    return import_module(MODELS[model]).Instance


def command_of(model: str, command: str) -> Callable[..., Any] | None:
    """The function with which `model` serves `command`, if it does."""
    module = import_module(MODELS[model])
    if hasattr(module, "__path__") and find_spec(f"{module.__name__}.{command}"):
        module = import_module(f"{module.__name__}.{command}")
    return getattr(module, command, None)
