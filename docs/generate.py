"""Write the reference pages from the code: `python -m docs.generate`."""

import json
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from docs import api_pages
from docs.api_pages import NOTICE, summary
from docs.public import PACKAGES
from networks.methods.support import SUPPORTS
from queueopt import registry
from queueopt.datafile import DataFile
from queueopt.loading.key_errors import tables_in

FOLDER = Path(__file__).parent
NAMES = {float: "number", int: "whole number", str: "text", bool: "true or false", DataFile: "file"}
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
UNBOUNDED = 2**53

INSTANCE_INTRODUCTION = """\
An instance is a TOML or JSON file, or a Python dictionary. `model` names one of the models below,
and the optional `format_version` is explained under [Compatibility](compatibility.md). An unknown
key is an error. Paths are relative to the instance. Rates and times may be in any one unit.

Where a key's value shows an example with a unit, it may be typed with one: `"30 min"`,
`"1 h 15 min"`, `"200/h"`, `"50 tokens/s"`, `"10 Mbit/s"`, `"64 kB"`. Times are then in seconds,
those given as plain numbers and the results too, and data is in bytes.
"""
METHOD_INTRODUCTION = """\
A method takes a [network](networks.md) only if it supports every feature that the network uses.
Otherwise it names the node, the feature and the methods that would do.
"""


def instance_reference() -> str:
    parts = [NOTICE, "# Instance reference\n", INSTANCE_INTRODUCTION]
    for model in registry.MODELS:
        schema = registry.schema_of(model)
        commands = ", ".join(f"`{c}`" for c in registry.COMMANDS if registry.command_of(model, c))
        parts += [f"## {model}\n", f"{summary(schema)} Commands: {commands}.\n", key_table(schema)]
    parts.append("## Tables within an instance\n")
    for schema, name in table_names().items():
        parts += [f"### {name}\n", f"{summary(schema)}\n", key_table(schema)]
    return "\n".join(parts)


def key_table(schema: type[BaseModel]) -> str:
    rows = ["| key | value | default | meaning |", "| --- | --- | --- | --- |"]
    for key, field in schema.model_fields.items():
        if not field.description:
            raise ValueError(f"{schema.__module__}: {key} has no description")
        cells = (kind(field.annotation, field.metadata), default(field), field.description)
        rows.append(f"| `{key}` | " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(rows) + "\n"


def nested_tables(schema: type[BaseModel], path: str) -> Iterator[tuple[str, type[BaseModel]]]:
    for key, field in schema.model_fields.items():
        for table in tables_in(field.annotation):
            yield f"{path} {key}", table
            yield from nested_tables(table, f"{path} {key}")


@cache
def table_names() -> dict[type[BaseModel], str]:
    """A table is named for its model and keys or, if models share it, for its class."""
    uses: dict[type[BaseModel], set[str]] = {}
    for model in registry.MODELS:
        for path, table in nested_tables(registry.schema_of(model), model):
            uses.setdefault(table, set()).add(path)
    return {
        table: min(paths, key=len)
        if len({path.split()[0] for path in paths}) == 1
        else in_words(table.__name__.removesuffix("Keys"))
        for table, paths in uses.items()
    }


def in_words(name: str) -> str:
    return "".join(f" {c.lower()}" if c.isupper() else c for c in name).strip()


def kind(annotation: Any, constraints: Any = ()) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        inner = [getattr(extra, "metadata", [extra]) for extra in arguments[1:]]
        return kind(arguments[0], [*constraints, *(extra for group in inner for extra in group)])
    if origin in (Union, UnionType):
        options = (kind(option, constraints) for option in arguments if option is not NoneType)
        return "; or ".join(dict.fromkeys(options))
    if origin is Literal:
        return ", ".join(f"`{json.dumps(option)}`" for option in arguments)
    if origin is tuple and ... not in arguments:
        return f"[{', '.join(map(kind, arguments))}]"
    if origin in (list, tuple):
        return f"[{kind(arguments[0])}, ...]"
    if origin is dict:
        return f"{{ name = {kind(arguments[1])}, ... }}"
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return f"[table](#{table_names()[annotation].replace(' ', '-')})"
    limits = [
        f"{sign} {limit:,}"
        for constraint in constraints
        for name, sign in BOUNDS.items()
        if (limit := getattr(constraint, name, UNBOUNDED)) != UNBOUNDED
    ]
    typed = "".join(f', or `"{each.example}"`' for each in constraints if hasattr(each, "example"))
    return f"{NAMES[annotation]} {', '.join(limits)}".strip() + typed


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ({}, [], ()):
        return ""
    return f"`{json.dumps(value)}`"


def method_reference() -> str:
    rows = [
        f"| a node has | {' | '.join(f'`{m}`' for m in SUPPORTS)} |",
        "| --- " * (len(SUPPORTS) + 1) + "|",
    ]
    for feature in dict.fromkeys(each for features in SUPPORTS.values() for each in features):
        marks = ("yes" if feature in features else "" for features in SUPPORTS.values())
        rows.append(f"| {feature} | {' | '.join(marks)} |")
    return "\n".join([NOTICE, "# Network methods by features\n", METHOD_INTRODUCTION, *rows, ""])


PAGES = {
    "instances.md": instance_reference,
    "api.md": api_pages.index,
    **{f"api/{name}.md": partial(api_pages.page, name) for name in PACKAGES},
    "network-methods.md": method_reference,
}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (FOLDER / page).write_text(write(), encoding="utf-8")
