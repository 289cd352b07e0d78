"""Which names are public: the API pages list them, and the tests of compatibility hold them."""

import inspect
import pkgutil
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

PACKAGES = ("queueopt", "mpr", "mdp", "networks", "queueing")
ONLY_READ = ("Result", "Delay", "Distribution", "Model")
UNCHECKED_INPUTS = ("Action", "Branch", "ClassKeys", "NodeKeys", "RetryKeys")


def public_modules() -> Iterator[ModuleType]:
    """The five packages, and the modules of `queueing` that list their names in `__all__`."""
    yield from map(import_module, PACKAGES)
    for found in pkgutil.walk_packages(import_module("queueing").__path__, "queueing."):
        if hasattr(module := import_module(found.name), "__all__"):
            yield module


@cache
def public_things() -> list[Any]:
    return [getattr(module, name) for module in public_modules() for name in module.__all__]


def members(thing: Any) -> dict[str, Any]:
    """A class's public fields (as None), and the methods and properties that it has from us."""
    if not inspect.isclass(thing):
        return {}
    found = dict.fromkeys(getattr(thing, "__dataclass_fields__", ()))
    for base in reversed(thing.__mro__):
        if base.__module__.split(".")[0] in PACKAGES:
            described = (name for name, member in vars(base).items() if hasattr(member, "__get__"))
            found |= {name: getattr(thing, name) for name in described}
    return {name: member for name, member in found.items() if not name.startswith("_")}


def is_called_by_users(thing: Any) -> bool:
    """Functions are, and so are the classes that describe a model. Results are only read."""
    if not inspect.isclass(thing):
        return inspect.isroutine(thing)
    if issubclass(thing, Exception) or inspect.isabstract(thing) or thing.__name__ in ONLY_READ:
        return False
    has_own_init = Path(inspect.getfile(thing.__init__)).is_file()  # a generated one has no file
    checks_itself = has_own_init or hasattr(thing, "__post_init__")
    return checks_itself or thing.__name__ in UNCHECKED_INPUTS
