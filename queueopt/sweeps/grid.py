"""The points of a sweep: every combination of the varied keys' values."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice, product
from typing import Any

from queueing import InputError, require
from queueopt.loading.overrides import parse_value, split_setting
from queueopt.loading.python_objects import spelled_out
from queueopt.plain import plain

MAX_POINTS = 100_000
_FEWER = "Use fewer values, or split the sweep."
_WITH_UNIT = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)( ?(?:/|[^\W\d_])\D*)")


@dataclass(frozen=True)
class Grid:
    axes: Mapping[str, Sequence[Any]]

    def points(self) -> list[dict[str, Any]]:
        """Each point's overrides. The last key changes fastest."""
        return [dict(zip(self.axes, row, strict=True)) for row in product(*self.axes.values())]


def varied_keys(settings: Sequence[str]) -> dict[str, str]:
    """The keys of `--vary` options, each with the text of its values."""
    varied: dict[str, str] = {}
    for key, text in (split_setting(setting, "--vary") for setting in settings):
        if key in varied:
            raise InputError(f"{key} is varied twice. Give all its values in one --vary.")
        varied[key] = text
    return varied


def grid_of(vary: Mapping[str, Iterable[Any] | str]) -> Grid:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('nothing is varied. Name a key and its values, as {"bias": [0, 1, 2]}.')
    if "model" in vary:
        raise InputError("model cannot be varied. Run one sweep for each model.")
    axes = {key: _values(key, values) for key, values in vary.items()}
    require.within_limit("points", math.prod(map(len, axes.values())), MAX_POINTS, _FEWER)
    return Grid(axes)


def amounts(values: Sequence[Any]) -> tuple[list[Any], str] | None:
    """The numbers and their unit as it was typed, if all are plain or all have the same one."""
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        return list(values), ""
    found = [match for value in values if (match := _WITH_UNIT.fullmatch(str(value).strip()))]
    if len(found) < len(values) or len({match[2] for match in found}) > 1:
        return None
    return [float(match[1]) for match in found], found[0][2]


def _values(key: str, given: Iterable[Any] | str) -> list[Any]:
    if isinstance(given, str):
        given = _parsed(key, given)
    if not isinstance(given, Iterable):
        raise InputError(f"{key} is varied over {given!r}. Give a list of values.")
    values = list(islice(given, MAX_POINTS + 1))
    if not values:
        raise InputError(f"{key} has no values. Give START:STOP:COUNT, or a,b,c.")
    values = spelled_out(values, (key,))
    infinite: list[str] = []
    try:
        values = plain(values, key, infinite)
    except RuntimeError:
        infinite.append(key)
    if infinite:
        raise InputError(f"{key} is varied over a value that is not finite. Remove it.")
    return values


def _parsed(key: str, text: str) -> list[Any]:
    parts = text.split(":")
    if len(parts) > 1 and "," not in text and _is_number(parts[0]):
        return _evenly_spaced(key, parts)
    if len(parts) == 3 and "," not in text and _WITH_UNIT.fullmatch(parts[0].strip()):
        if not (ends := amounts(parts[:2])):
            raise InputError(f"{key}={text} is no range. Give both ends one unit, as 1/h:2/h:11.")
        spaced = _evenly_spaced(key, [*map(repr, ends[0]), parts[2]])
        return [f"{value}{ends[1]}" for value in spaced]
    values = parse_value(f"[{text}]")
    if not isinstance(values, list):
        values = [parse_value(part.strip()) for part in text.split(",") if part.strip()]
    return values


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _evenly_spaced(key: str, parts: Sequence[str]) -> list[int] | list[float]:
    if len(parts) != 3 or not all(map(_is_number, parts)):
        raise InputError(f"{key}={':'.join(parts)} is no range. Write START:STOP:COUNT, as 1:2:11.")
    count = require.whole(f"the COUNT in {key}=START:STOP:COUNT", float(parts[2]), 1)
    require.within_limit("points", count, MAX_POINTS, _FEWER)
    # Exact arithmetic on the decimals, so that 0.1:0.5:5 holds 0.3 and not 0.30000000000000004.
    start, stop = (Fraction(repr(float(part))) for part in parts[:2])
    values = [start + (stop - start) * step / max(count - 1, 1) for step in range(count)]
    if all(value.denominator == 1 and abs(value) < 2**53 for value in values):
        return [int(value) for value in values]
    return [float(value) for value in values]
