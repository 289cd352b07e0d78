"""Dotted keys and their values, as `--set` and `--vary` write them."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from queueing import InputError
from queueopt.loading.nesting import require_depth, require_shallow_toml

_PART = r"""(?:"[^"]*"|'[^']*'|[^."'=\[\]]+)"""
_KEY = re.compile(rf"{_PART}(?:\.{_PART}|\[\d+\])*")


def split_setting(setting: str, flag: str) -> tuple[str, str]:
    """The two sides of KEY=VALUE. A quoted part of the key may hold dots and equals signs."""
    key = _KEY.match(setting)
    if key is None or not setting.startswith("=", key.end()):
        raise InputError(f'{flag} "{setting}" is not of the form KEY=VALUE, as in arrival_rate=2.')
    return key.group().strip(), setting[key.end() + 1 :].strip()


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself. No text is None, which removes a key."""
    if not text:
        return None
    try:
        require_shallow_toml(text)
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    return parsed["value"] if len(parsed) == 1 else text


def dotted(parts: Sequence[str | int]) -> str:
    """The key that reaches a place, written so that `--set` would take it."""
    key = ""
    for part in parts:
        if isinstance(part, int):
            key += f"[{part}]"
        else:
            quote = "" if re.fullmatch(r"[\w-]+", part) else "'" if '"' in part else '"'
            key += f".{quote}{part}{quote}"
    return key.removeprefix(".")


def overridden(keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `keys` with each dotted key set, or removed if its value is None."""
    result = dict(keys)
    for key, value in overrides.items():
        if not isinstance(key, str) or not _KEY.fullmatch(key):
            raise InputError(f'"{key}" is not a key. Join its parts with dots, as in speed.base.')
        parts = [p[1:-1] if p[0] in "\"'" else p.strip() for p in re.findall(_PART, key)]
        require_depth(len(parts))
        result = _replaced(result, parts, value, key)
    return result


def _replaced(holder: Any, parts: Sequence[str], value: Any, key: str) -> Any:
    if not parts:
        return value
    part, rest = parts[0], parts[1:]
    if isinstance(holder, list | tuple) and part.isdecimal():
        items, place = list(holder), int(part.lstrip("0")[:20] or 0)
        if place >= len(items):
            raise InputError(
                f"{key}: that list has {len(items)} entries. Count them from 0, "
                "or set the whole list."
            )
        items[place] = _replaced(items[place], rest, value, key)
        return items
    # A number gives way to a table, so that speed.base can be set where speed was 2.
    table = dict(holder) if isinstance(holder, Mapping) else {}
    if value is not None or (rest and isinstance(table.get(part), Mapping | list | tuple)):
        table[part] = _replaced(table.get(part), rest, value, key)
    elif not rest:
        table.pop(part, None)
    return table
