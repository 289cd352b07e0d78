"""The API reference, from the docstrings: an index, and a page for each package."""

import inspect
import re
from collections.abc import Iterator
from functools import cache
from types import ModuleType
from typing import Any

from docs.public import PACKAGES, is_called_by_users, members, public_modules, public_things

NOTICE = "<!-- Written by `python -m docs.generate`. Edit the code, and run that again. -->"
INTRODUCTION = """\
These are all the public names; anything else may change. `queueopt` mirrors the
[commands](commands.md). The other packages read no files and print nothing, and each model's page
shows them at work. A class that is listed without arguments is returned to you, not constructed.
"""
VALUES = {"__version__": "The version of the package, as text."}
FIELD_COMMENT = re.compile(r"((?:^    # .*\n)*)^    (\w+): .*?(?:  # (.*))?$", re.MULTILINE)
WIDTH = 88


def summary(thing: Any) -> str:
    return " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())


def description(name: str, thing: Any) -> str:
    """The docstring, if one was written: a dataclass's default does not count."""
    written = VALUES.get(name) or inspect.getdoc(thing) or ""
    return "" if written.startswith(f"{name}(") else written


def signature(name: str, thing: Any, width: int | None = None) -> str:
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(thing).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    written = name + str(inspect.Signature(parameters))
    if width is None or len(written) <= width:
        return written
    lines = [f"{name}("]
    for part in re.split(r"(?<=,) ", written.removeprefix(lines[0])):
        if len(lines) == 1 or len(lines[-1]) + len(part) >= width:
            lines.append("   ")
        lines[-1] += f" {part}"
    return "\n".join(lines)


@cache
def field_meanings(thing: type) -> dict[str, str]:
    """What a field declares as its meaning, or else the comment beside or above it."""
    meanings = {}
    for base in reversed(thing.__mro__):
        if base.__module__.split(".")[0] in PACKAGES:
            for above, name, beside in FIELD_COMMENT.findall(inspect.getsource(base)):
                meanings[name] = beside or " ".join(above.replace("    # ", "").split())
    for name, field in getattr(thing, "__dataclass_fields__", {}).items():
        meanings[name] = field.metadata.get("meaning") or meanings.get(name, "")
    return meanings


def member_lines(thing: Any) -> Iterator[str]:
    own = members(thing)
    bases = inspect.getmro(thing)[1:] if own else ()
    if base := next((base for base in bases if base in public_things()), None):
        yield f"- All that `{base.__name__}` has."
        own = {key: member for key, member in own.items() if key not in members(base)}
    for key, member in own.items():
        if member is None:
            meaning = field_meanings(thing).get(key)
        else:
            meaning = " ".join(description(key, member).split())
        label = signature(key, member) if callable(member) else key
        yield f"- `.{label}`: {meaning}" if meaning else f"- `.{label}`"


def heading(module: ModuleType, name: str) -> str:
    """A class is called one, which also keeps the anchors of `Plan` and `plan` apart."""
    return f"{'class ' * inspect.isclass(getattr(module, name))}`{module.__name__}.{name}`"


def section(module: ModuleType, name: str) -> Iterator[str]:
    thing = getattr(module, name)
    yield f"### {heading(module, name)}\n"
    if callable(thing) and is_called_by_users(thing):
        yield f"```py\n{signature(name, thing, WIDTH)}\n```\n"
    yield description(name, thing) + "\n"
    if lines := list(member_lines(thing)):
        yield "\n".join(lines) + "\n"


def package_of(module: ModuleType) -> str:
    return module.__name__.split(".")[0]


def page(package: str) -> str:
    parts = [NOTICE, f"# The package `{package}`\n"]
    for module in public_modules():
        if package_of(module) == package:
            parts += [f"## {module.__name__}\n", f"{summary(module)}\n"]
            parts += (part for name in module.__all__ for part in section(module, name))
    return "\n".join(parts)


def link(module: ModuleType, name: str) -> str:
    anchor = re.sub(r"[`.]", "", heading(module, name)).replace(" ", "-").lower()
    return f"[`{name}`](api/{package_of(module)}.md#{anchor})"


def index() -> str:
    parts = [NOTICE, "# Python API\n", INTRODUCTION]
    for module in public_modules():
        links = ",\n".join(link(module, name) for name in module.__all__)
        parts += [f"## {module.__name__}\n", f"{summary(module)}\n", links + "\n"]
    return "\n".join(parts)
