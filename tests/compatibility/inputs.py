"""What each instance key, command option and argument with choices accepts, and its default.

A key is named by its path, such as `network.nodes.*.links[]`: `*` is any name and `[]` any item.
`accepts` lists its forms, each a JSON Schema type with its bounds, or one choice.
"""

import inspect
import math
import sys
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin, get_type_hints

from typer.main import get_command

from docs import public
from queueopt import registry
from queueopt.cli import app
from tests.compatibility.signatures import public_things

# Other ways to write a released default. The stored cases hold what leaving the key out does.
SAME_DEFAULTS = {
    "network.method": None,
    "network.nodes.*.servers": 1,
    "network.nodes.*.policy": "jsq",
    "network.nodes.*.bias": 0,
    "network.nodes.*.share": 0.5,
    "network.nodes.*.turns": [1, 2],
    "network.nodes.*.queues": "separate",
    "departures.servers": 1,
}
# Pydantic keeps its own name for a bound that follows a validator.
BOUNDS = {
    "minimum": "ge",
    "exclusiveMinimum": "gt",
    "maximum": "le",
    "exclusiveMaximum": "lt",
    "minItems": "least",
    "minLength": "least",
    "maxItems": "most",
    "maxLength": "most",
    "min_length": "least",
    "max_length": "most",
    **{name: name for name in ("ge", "gt", "le", "lt")},
}
OPTION_TYPES = {int: "integer", float: "number", bool: "boolean"}


def surface():
    return instance_keys() | command_options() | argument_choices()


def instance_keys():
    found = {}
    for model in registry.MODELS:
        schema = registry.schema_of(model).model_json_schema()
        _walk(schema, model, schema.get("$defs", {}), found)
    return found


def _walk(schema, path, tables, found, within=()):
    entry = found.setdefault(path, {"accepts": []})
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        if name not in within:  # a table may hold one of its own kind
            _walk(tables[name], path, tables, found, (*within, name))
        return
    bounds = {key: value for key, value in schema.items() if key in BOUNDS}
    if options := schema.get("anyOf") or schema.get("oneOf"):
        for option in options:
            _walk(option | bounds, path, tables, found, within)
        return
    entry["accepts"] += [form for form in _forms(schema) if form not in entry["accepts"]]
    for key, inner in schema.get("properties", {}).items():
        _walk(inner, f"{path}.{key}", tables, found, within)
        if key in schema.get("required", ()):
            found[f"{path}.{key}"].setdefault("required", True)
        else:
            default = inner.get("default")
            found[f"{path}.{key}"] |= {
                "required": False,
                "default": None if default in ({}, []) or isinstance(default, dict) else default,
            }
    if isinstance(named := schema.get("additionalProperties"), dict):
        _walk(named, f"{path}.*", tables, found, within)
    for item in schema.get("prefixItems", [schema["items"]] if "items" in schema else []):
        _walk(item, f"{path}[]", tables, found, within)


def _forms(schema):
    if "const" in schema:
        return [{"choice": schema["const"]}]
    if "enum" in schema:
        return [{"choice": choice} for choice in schema["enum"]]
    if schema.get("type") == "null":  # no instance file can say it, and an override of it removes
        return []
    bounds = {BOUNDS[key]: value for key, value in schema.items() if key in BOUNDS}
    return [{"type": schema.get("type", "any"), **bounds}]


def command_options():
    """Options go by each of their spellings, and arguments by their place."""
    root = get_command(app)
    found = {}
    commands = {f"queueopt {name}": command for name, command in root.commands.items()}
    for name, command in {"queueopt": root, **commands}.items():
        found[name] = {"accepts": []}
        arguments = [each for each in command.params if not each.opts[0].startswith("-")]
        for each in command.params:
            entry = {"accepts": _option_forms(each, command), "required": each.required}
            if not each.required:
                entry["default"] = each.default
            for spelling in [f"#{arguments.index(each) + 1}"] if each in arguments else each.opts:
                found[f"{name}.{spelling}"] = entry
    return found


def _option_forms(option, command):
    kind = get_type_hints(command.callback)[option.name]
    if get_origin(kind) in (Union, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    if get_origin(kind) is list:  # it may be repeated
        return [{"type": "array"}]
    if choices := _text_forms(kind, {}):
        return choices
    if issubclass(kind, Enum):
        return [{"choice": choice.value} for choice in kind]
    ranged = option if hasattr(option, "min") else option.type  # by the version of Typer
    bounds = {"ge": getattr(ranged, "min", None), "le": getattr(ranged, "max", None)}
    given = {name: bound for name, bound in bounds.items() if bound is not None}
    return [{"type": OPTION_TYPES.get(kind, "string"), **given}]


def argument_choices():
    """Each public argument that takes text. Only those with choices are recorded."""
    found = {}
    for name, thing in public_things():
        if callable(thing) and public.is_called_by_users(thing):
            for key, parameter in inspect.signature(thing).parameters.items():
                if forms := _text_forms(parameter.annotation, vars(sys.modules[thing.__module__])):
                    found[f"{name}({key})"] = {"accepts": forms}
    return found


def _text_forms(annotation, names):
    if isinstance(annotation, str):
        try:
            annotation = eval(annotation, dict(names))
        except NameError:  # imported for the type checker alone
            return []
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return [{"choice": choice} for choice in arguments]
    if origin in (Union, UnionType, Annotated):
        options = arguments[:1] if origin is Annotated else arguments
        return [form for option in options for form in _text_forms(option, names)]
    return [{"type": "string"}] if annotation is str else []


def recorded():
    return {
        name: entry
        for name, entry in surface().items()
        if not name.endswith(")") or any("choice" in form for form in entry["accepts"])
    }


def breaks(old, new):
    """What an instance or a call that `old` allowed would trip over in `new`."""
    for name, was in old.items():
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
            continue
        for form in was["accepts"]:
            if not any(covers(wider, form) for wider in now["accepts"]):
                yield f"{name} no longer accepts {form.get('choice', form)}"
        if "default" not in was:
            continue
        if now.get("required"):
            yield f"{name} is newly required"
        elif now.get("default") not in (was["default"], SAME_DEFAULTS.get(name, was["default"])):
            yield f"{name} defaults to {now.get('default')}, not {was['default']}"
    for name, now in new.items():
        if now.get("required") and name not in old and _had_keys(name.rpartition(".")[0], old):
            yield f"{name} is newly required"


def _had_keys(table, old):
    return any(name.startswith(f"{table}.") for name in old)


def covers(wider, form):
    """Whether every value of `form` is one of `wider`."""
    if "choice" in wider:
        return wider == form
    if "choice" in form:
        return wider in ({"type": "any"}, {"type": "string"})
    kinds = (form["type"], "any", *{"integer": ["number"], "any": ["string"]}.get(form["type"], []))
    return wider["type"] in kinds and all(
        outer <= inner for outer, inner in zip(_limits(wider), _limits(form), strict=True)
    )


def _limits(form):
    """The four ends of a form's range and length, each signed so that less allows more."""
    low = max((form.get("ge", -math.inf), False), (form.get("gt", -math.inf), "gt" in form))
    high = max((-form.get("le", math.inf), False), (-form.get("lt", math.inf), "lt" in form))
    return low, high, form.get("least", 0), -form.get("most", math.inf)
