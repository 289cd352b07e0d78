"""A model's values as plain JSON data, and as the cells of one row."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from queueing import SolverError


def plain(value: Any, key: str, warnings: list[str]) -> Any:
    """`value` in lists, dictionaries and Python's own numbers, none of them NaN or infinite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        if {*map(type, value), *map(type, value.values())} == {str}:
            return dict(value)  # such as a policy over a million states
        return {str(name): plain(item, key, warnings) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, key, warnings) for item in value]
    if not isinstance(value, float):
        return value
    if math.isfinite(value):
        return float(value)
    if math.isnan(value):
        raise SolverError(
            f"{key} came out as not a number, so there is no result. "
            "Choose units that bring the rates and times nearer to 1."
        )
    warning = f"A value of {key} is infinite or beyond double precision, and is given as null."
    if warning not in warnings:
        warnings.append(warning)
    return None


def cells(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each scalar in `value`, under a name such as `queues.B.flow` or `cost_bounds[0]`."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from cells(item, f"{key}.{name}" if key else str(name))
    elif isinstance(value, list | tuple):
        for place, item in enumerate(value):
            yield from cells(item, f"{key}[{place}]")
    else:
        yield key, value
