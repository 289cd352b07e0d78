"""Tell an instance file from a bare trace or graph, and read its keys."""

import json
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from queueing import InputError, LimitError
from queueopt.datafile import STANDARD_INPUT, DataFile, Folder
from queueopt.loading.inputs import Inputs, is_frame
from queueopt.loading.nesting import require_shallow_toml
from queueopt.loading.overrides import overridden
from queueopt.loading.python_objects import spelled_out
from queueopt.text_decoding import decode

if TYPE_CHECKING:
    from mdp import Model

Source: TypeAlias = Union[str, os.PathLike[str], Mapping[str, Any], "Model", Callable[..., "Model"]]

MAX_INSTANCE_BYTES = 2**26
_GRAPH_SUFFIXES = (".graphml", ".gml")
_PROGRAM_NAME = re.compile(r"\.(lp|mps)(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)
_SNIFFED_BYTES = 2**16
_TOML_MODEL_KEY = re.compile(rb"(?:^|[\r\n\xbf\xfe\xff])[ \t]*model[ \t]*=")
# A comment or a fence above the object is no JSON, but it is best refused as JSON.
_JSON_OBJECT = re.compile(rb"[\xef\xbb\xbf\xfe\xff]*\s*(?:(?://|/\*|```)[^\r\n]*[\r\n]\s*)*\{")


@dataclass(frozen=True)
class Draft:
    """An instance's keys, not yet checked, and where they came from."""

    name: str | None  # of the file, for messages; a dictionary has none
    keys: Mapping[str, Any]
    folder: Folder
    path: Path | None = None
    notes: tuple[str, ...] = ()
    changed: tuple[str, ...] = ()  # the dotted keys that were overridden

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Draft":
        keys = overridden(spelled_out(self.keys), spelled_out(overrides))
        return replace(self, keys=keys, changed=(*self.changed, *overrides))

    def is_from_file(self, key: str) -> bool:
        """Whether this dotted key is as a file has it, and was not given for this very run."""
        return self.name is not None and not any(
            f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}.")
            for other in self.changed
        )

    def input_paths(self) -> tuple[Path, ...]:
        """Every file that is known to be read. Checking the keys makes them all known."""
        paths = [self.path, *(file.path for file in self.folder.files.values())]
        if STANDARD_INPUT in self.folder.files:
            paths.append(Path("/dev/stdin"))
        return tuple(path.absolute() for path in paths if path is not None)


def read_source(source: Source) -> Draft:
    """The keys that a dictionary, an instance file, a bare trace or a bare graph stands for."""
    if isinstance(source, Mapping):
        return Draft(None, source, Inputs(Path()))
    if is_frame(source):
        return Draft(None, {"model": "sample-path", "trace": source}, Inputs(Path()))
    if not isinstance(source, str | os.PathLike):
        from mdp import Model

        if isinstance(source, Model) or callable(source):
            return Draft(None, {"model": "mdp", "transitions": source}, Inputs(Path()))
        kind = type(source).__name__
        raise InputError(
            f"Give a file's path or a dictionary, a data frame or an mdp.Model, not a {kind}."
        )
    name = os.fspath(source)
    here = Inputs(Path())
    file = here.file(name)
    suffix = Path(name).suffix.lower()
    if suffix == ".toml":
        return _instance_file(file, here, *_parse_toml(file))
    # A pipe can be read only once, so the content is kept for the model.
    file = here.files[name] = file.in_memory()
    if _PROGRAM_NAME.search(name):
        return Draft(file.name, {"model": "program", "program": name}, here)
    if suffix in (".tra", ".pexp", ".drn"):
        from queueopt.models.mdp.explicit.reading import is_explicit

        if is_explicit(file):
            return Draft(file.name, {"model": "mdp", "transitions": name}, here)
    head = file.read()[:_SNIFFED_BYTES].replace(b"\0", b"")
    if _JSON_OBJECT.match(head) and len(file.read()) <= MAX_INSTANCE_BYTES:
        keys, note = _parse_json(file)
        if "model" not in keys and isinstance(keys.get("nodes"), list):
            return Draft(file.name, {"model": "network", "graph": name}, here)
        if _is_instance(keys):
            return _instance_file(file, here, keys, note)
    elif suffix in _GRAPH_SUFFIXES:
        return Draft(file.name, {"model": "network", "graph": name}, here)
    elif _TOML_MODEL_KEY.search(head):
        return _instance_file(file, here, *_parse_toml(file))
    return Draft(file.name, {"model": "sample-path", "trace": name}, here)


def _instance_file(file: DataFile, here: Folder, keys: dict[str, Any], note: str | None) -> Draft:
    folder = here if file.path is None else Inputs(file.path.parent)
    return Draft(file.name, keys, folder, file.path, (note,) if note else ())


def _is_instance(keys: Mapping[str, Any]) -> bool:
    """A JSON table is an object of columns, or holds its rows as a list of objects or lists."""
    if "model" in keys:
        return not isinstance(keys["model"], list | dict)
    columns = all(isinstance(value, list | dict) for value in keys.values())
    rows = any(
        isinstance(value, list) and value and isinstance(value[0], list | dict)
        for value in keys.values()
    )
    return not (columns or rows)


def _parse_toml(file: DataFile) -> tuple[dict[str, Any], str | None]:
    content = file.read(MAX_INSTANCE_BYTES)
    if len(content) > MAX_INSTANCE_BYTES:
        raise LimitError(
            f"{file.name}: an instance may hold {MAX_INSTANCE_BYTES // 2**20} MiB. "
            "Move its long lists to a table."
        )
    text, note = decode(content, file.name)
    try:
        require_shallow_toml(text)
        return tomllib.loads(text), note
    except LimitError as error:
        raise LimitError(f"{file.name}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{file.name}: this is not valid TOML: {_fault(error, text)}. "
            "Write key = value, with text in straight quotes and a point for decimals."
        ) from None


def _parse_json(file: DataFile) -> tuple[dict[str, Any], str | None]:
    text, note = decode(file.read(), file.name)
    try:
        keys, end = json.JSONDecoder(object_pairs_hook=_once_each).raw_decode(text.lstrip())
        rest = text.lstrip()[end:].lstrip()
        if rest.startswith("{"):
            return {}, note  # one object a line is a table
        if rest:
            raise ValueError(f"{rest[:20]!r} follows the closing brace")
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{file.name}: this is not valid JSON: {_fault(error, text)}. Mend that place; "
            "for comments, use TOML."
        ) from None
    return keys, note


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in pairs:
        if key in keys:
            raise ValueError(f'the key "{key}" is given twice')
        keys[key] = value
    return keys


def _fault(error: Exception, text: str) -> str:
    """A parser's complaint, with the line that it points to."""
    if isinstance(error, RecursionError):
        return "it is nested too deeply"
    place = re.search(r"line (\d+)", str(error))
    lines = text.split("\n")
    if place is None or not 1 <= int(place[1]) <= len(lines):
        return str(error)
    line = lines[int(place[1]) - 1].strip(" \t")[:60]
    # Spell out what cannot be seen, such as a no-break space pasted from a page.
    return f"{error}, in `{''.join(c if c.isprintable() else ascii(c)[1:-1] for c in line)}`"
