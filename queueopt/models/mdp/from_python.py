"""What a caller in Python may give where an instance file names a table: a Model, or a function."""

import inspect
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

from queueopt.datafile import DataFile


@dataclass(frozen=True)
class Given(DataFile):
    """An object in a file's place, with the arguments to call it with if it makes the model."""

    thing: Any = None
    arguments: Mapping[str, Any] = field(default_factory=dict)


def is_given(value: Any) -> bool:
    return callable(value) or hasattr(value, "choice_state")


def with_arguments(keys: Mapping[str, Any], own_keys: Collection[str]) -> dict[str, Any]:
    """The keys, with those that are arguments of the function in `transitions` bound to it."""
    thing = keys["transitions"]
    wanted = inspect.signature(thing).parameters.values() if callable(thing) else ()
    names = {each.name for each in wanted}
    if both := sorted(names & set(own_keys) & set(keys)):
        raise ValueError(f"{both[0]} is a key and also an argument of the function: rename that")
    takes_any = any(each.kind is each.VAR_KEYWORD for each in wanted)
    arguments = {k: v for k, v in keys.items() if k not in own_keys and (takes_any or k in names)}
    if callable(thing):
        try:
            inspect.signature(thing).bind(**arguments)
        except TypeError as error:
            raise ValueError(
                f"the function cannot be called ({error}): give its arguments in overrides"
            ) from None
    given = Given(getattr(thing, "__name__", "the model"), thing=thing, arguments=arguments)
    return {k: v for k, v in keys.items() if k not in arguments} | {"transitions": given}


def name_of(state: Hashable) -> str:
    """A state or an action as results spell it."""
    if isinstance(state, tuple | list):
        return f"({', '.join(map(name_of, state))})"
    return str(state)
