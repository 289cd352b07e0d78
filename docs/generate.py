"""Write the reference pages from the code: `python -m docs.generate`."""

import inspect
import json
import pkgutil
import re
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType, NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from networks.methods.support import SUPPORTS
from queueopt import registry
from queueopt.datafile import DataFile
from queueopt.loading.key_errors import tables_in

PACKAGES = ("queueopt", "mpr", "mdp", "networks", "queueing")
FOLDER = Path(__file__).parent
NOTICE = "<!-- Written by `python -m docs.generate`. Edit the code, and run that again. -->"
NAMES = {float: "number", int: "whole number", str: "text", bool: "true or false", DataFile: "file"}
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
UNBOUNDED = 2**53
ONLY_READ = ("Result", "Delay", "Distribution", "Model")
UNCHECKED_INPUTS = ("Action", "Branch")

INSTANCE_INTRODUCTION = """\
An instance is a TOML or JSON file, or a Python dictionary. `model` names one of the models below,
and the optional `format_version` is explained under [Compatibility](compatibility.md). An unknown
key is an error. Paths are relative to the instance. Rates and times may be in any one unit.

Where a key's value shows an example with a unit, it may be typed with one: `"30 min"`,
`"1 h 15 min"`, `"200/h"`, `"50 tokens/s"`, `"10 Mbit/s"`, `"64 kB"`. Times are then in seconds,
those given as plain numbers and the results too, and data is in bytes.
"""
API_INTRODUCTION = """\
These are all the public names; anything else may change. `queueopt` mirrors the
[commands](commands.md). The other packages read no files and print nothing, and each model's page
shows them at work. `help()` on a name gives its full description, and says when it fails. A class
that is listed without arguments is returned to you, not constructed.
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


def nested_tables(schema: type[BaseModel]) -> Iterator[tuple[str, type[BaseModel]]]:
    for key, field in schema.model_fields.items():
        for table in tables_in(field.annotation):
            yield key, table
            yield from nested_tables(table)


@cache
def table_names() -> dict[type[BaseModel], str]:
    """A table is named for its model and key or, if models share it, for its class."""
    uses: dict[type[BaseModel], set[str]] = {}
    for model in registry.MODELS:
        for key, table in nested_tables(registry.schema_of(model)):
            uses.setdefault(table, set()).add(f"{model} {key}")
    return {
        table: min(names) if len(names) == 1 else in_words(table.__name__.removesuffix("Keys"))
        for table, names in uses.items()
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


def summary(thing: Any) -> str:
    return " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())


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


def entry(name: str, thing: Any) -> str:
    if is_called_by_users(thing):
        parameters = [
            parameter.replace(annotation=parameter.empty)
            for parameter in inspect.signature(thing).parameters.values()
            if parameter.name != "self" and not parameter.name.startswith("_")
        ]
        name += str(inspect.Signature(parameters))
    written = thing.__doc__ and not re.match(r"\w+\(", thing.__doc__)  # not a dataclass's default
    return f"- `{name}`: {summary(thing)}" if written else f"- `{name}`"


def entries(name: str, thing: Any) -> Iterator[str]:
    """A name's line, and under a class its attributes and methods."""
    yield entry(name, thing) if callable(thing) else f"- `{name}`"
    own = members(thing)
    bases = inspect.getmro(thing)[1:] if own else ()
    if base := next((base for base in bases if base in public_things()), None):
        yield f"  - Has all that `{base.__name__}` has."
        own = {key: member for key, member in own.items() if key not in members(base)}
    if attributes := [f"`{key}`" for key, member in own.items() if not callable(member)]:
        yield f"  - Attributes: {', '.join(attributes)}."
    yield from (f"  {entry(f'.{key}', member)}" for key, member in own.items() if callable(member))


def api_reference() -> str:
    parts = [NOTICE, "# Python API\n", API_INTRODUCTION]
    for module in public_modules():
        parts += [f"## {module.__name__}\n", f"{summary(module)}\n"]
        for name in module.__all__:
            parts += entries(name, getattr(module, name))
        parts.append("")
    return "\n".join(parts)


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
    "api.md": api_reference,
    "network-methods.md": method_reference,
}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (FOLDER / page).write_text(write(), encoding="utf-8")
