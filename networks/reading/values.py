"""Reads the values that several keys share: tables of keys, distributions and classes."""

from collections.abc import Collection, Mapping
from dataclasses import is_dataclass
from typing import Any

from networks.model.names import quoted
from queueing import InputError, require
from queueing.distributions import Deterministic, Distribution, Exponential
from queueing.scipy_laws import from_frozen, is_scipys
from queueing.spelling import nearest


def table(key: str, value: Any, known: Collection[str] | None = None) -> dict[str, Any]:
    """The keys that a dictionary or a typed object gives."""
    if not is_dataclass(value) and not isinstance(value, Mapping):
        raise InputError(f"{key} is not a table: give its keys in braces.")
    pairs = (value if isinstance(value, Mapping) else vars(value)).items()
    given = {str(name): inner for name, inner in pairs if inner is not None}
    for name in given.keys() - known if known else ():
        raise InputError(f'{key} cannot have "{name}". It takes {", ".join(known or ())}.')
    return given


def distribution(key: str, value: Any) -> Distribution:
    if is_scipys(value):
        return from_frozen(value)
    if not isinstance(value, Distribution):
        raise InputError(f"{key} is not a distribution: give one from queueing.distributions.")
    return value


def time_or_law(key: str, value: Any) -> Distribution:
    if isinstance(value, Distribution) or is_scipys(value):
        return distribution(key, value)
    return Deterministic(require.positive(key, value))


def if_general(law: Distribution | None) -> Distribution | None:
    return None if isinstance(law, Exponential) else law


def class_place(key: str, name: Any, classes: Mapping[str, int]) -> int:
    if str(name) not in classes:
        near = nearest(str(name), classes)
        hint = f'Did you mean "{near}"?' if near else f"The classes are {quoted(list(classes))}."
        raise InputError(f'{key} names "{name}", which is not a class. {hint}')
    return classes[str(name)]
