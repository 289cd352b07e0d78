"""The cases of test_key_effects.py: small instances, each with changes to make one at a time."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Case:
    """`base` has dotted keys too, as `changes` has."""

    model: str
    base: dict[str, Any]
    changes: dict[str, Any]


@dataclass(frozen=True)
class Refused:
    """A value that shows its effect by stopping the command, such as a limit that is too low."""

    value: Any


def under(prefix, keys):
    return {f"{prefix}{key}": value for key, value in keys.items()}


def law(mean, kind="exponential"):
    return {"kind": kind, "mean": mean}
