"""Tables in JSON: records, JSON Lines, lists of columns or of rows, and what pandas writes."""

import json
import re
from collections.abc import Collection, Sequence
from typing import Any

from queueing.errors import InputError
from queueopt.registry import MODELS
from queueopt.tables import limits
from queueopt.tables.remarks import Remarks, listed, quoted
from queueopt.tables.shape.grid import Grid, text_column
from queueopt.tables.shape.header import is_value, names_in

_COMMENTS = r"(?:\s|(?://|```)[^\n]*)*+"
_OPENING = re.compile(
    _COMMENTS.encode() + rb"""(?:\{\s*["'}/]|\[\s*(?:[\[\]{"]|null|NaN|[-+.\deE]+\s*[,\]]))"""
)
_BETWEEN = re.compile(_COMMENTS)
_SHAPES = 'Give a list of records, such as [{"arrival": 0, "work": 1}], or a list for each column.'


def is_json(content: bytes) -> bool:
    return _OPENING.match(content) is not None


def read_json(content: bytes, expected: Collection[str], remarks: Remarks) -> Grid:
    limits.check_parsed(len(content), "JSON")
    limits.check_shape(max(content.count(b"{"), content.count(b"[")) - 1)
    try:
        documents = _documents(content.decode())
        return _table(documents[0] if len(documents) == 1 else documents, expected, remarks)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON ({error.msg}). "
            "Look there for a stray comma or a missing bracket or quotation mark."
        ) from None
    except RecursionError:
        raise InputError(f"the JSON is nested too deeply to be a table. {_SHAPES}") from None
    except UnicodeEncodeError:
        raise InputError("the JSON holds half of a \\u pair. Save it again as UTF-8.") from None


def _documents(text: str) -> list[Any]:
    # Numbers stay text, so that a time of nineteen digits keeps them all.
    decoder = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_without_repeats
    )
    documents = []
    position = 0
    while (gap := _BETWEEN.match(text, position)) and gap.end() < len(text):
        document, position = decoder.raw_decode(text, gap.end())
        documents.append(document)
    return documents


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError(f"one JSON object has the key {quoted(key)} twice. Remove one.")
            seen.add(key)
    return record


def _table(document: Any, expected: Collection[str], remarks: Remarks) -> Grid:
    if isinstance(document, list):
        return _from_list(document)
    parts = {key: part for key, part in document.items() if isinstance(part, list | dict)}
    if not parts:
        return _from_list([document])
    if isinstance(document.get("model"), str) and document["model"] in MODELS:
        raise InputError(
            "this is an instance, not a table. Save it as plain JSON, with no comment or code "
            "fence, and give it to the command itself."
        )
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return _from_rows(document["data"], [_text(name) or "" for name in document["columns"]])
    tables = [key for key, part in parts.items() if _holds_rows(part)]
    if len(tables) > 1 and any(isinstance(parts[key], list) for key in tables):
        raise InputError(f"{listed([*map(quoted, tables)])} each hold a table. Keep only one.")
    is_wrapped = [*map(type, parts.values())] == [dict] and not names_in([*parts], expected)
    if len(tables) == 1 or is_wrapped:
        (key,) = tables or parts
        _report_unused([other for other in document if other != key], remarks)
        return _table(parts[key], expected, remarks)
    if all(isinstance(part, dict) and names_in([*part], expected) for part in document.values()):
        return _from_list([*document.values()])
    if any(isinstance(part, list) for part in parts.values()):
        parts = {key: part for key, part in parts.items() if isinstance(part, list)}
    _report_unused([key for key in document if key not in parts], remarks)
    return _from_columns(parts)


def _holds_rows(part: list[Any] | dict[str, Any]) -> bool:
    first = next(iter(part.values() if isinstance(part, dict) else part), None)
    return isinstance(first, list | dict)


def _report_unused(keys: Sequence[str], remarks: Remarks) -> None:
    if keys:
        remarks.warn(
            f"Only the table in the JSON was read, and not {listed([*map(quoted, keys)])}. "
            "Settings belong in an instance, which has the key model."
        )


def _from_list(items: list[Any]) -> Grid:
    limits.check_shape(len(items))
    kinds = {type(item) for item in items}
    if kinds == {dict}:
        if isinstance(items[0].get("data"), dict):  # an envelope around each record, as k6 writes
            items = [_unwrapped(record) for record in items]
        names = list({name: None for record in items for name in record})
        limits.check_shape(len(items), len(names))
        columns = [text_column(_text(record.get(name)) for record in items) for name in names]
        return Grid(tuple(names), columns)
    if kinds == {list}:
        first = [_text(cell) or "" for cell in items[0]]
        if any(map(is_value, first)) or not any(first):
            return _from_rows(items, None)
        return _from_rows(items[1:], first)
    if kinds & {dict, list}:
        odd = next(row for row, item in enumerate(items, 1) if type(item) is not type(items[0]))
        raise InputError(f"item {odd} of the JSON list is not of the first one's kind. {_SHAPES}")
    return Grid(None, [text_column(map(_text, items))])


def _unwrapped(record: dict[str, Any]) -> dict[str, Any]:
    inner = record.get("data")
    return record | inner | record if isinstance(inner, dict) else record


def _from_rows(rows: list[Any], names: list[str] | None) -> Grid:
    width = len(rows[0] if names is None else names)
    limits.check_shape(len(rows), width)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != width:
            raise InputError(f"row {number} is not a list of {width} values, as the others are.")
    columns = [text_column(_text(row[index]) for row in rows) for index in range(width)]
    return Grid(None if names is None else tuple(names), columns)


def _from_columns(parts: dict[str, Any]) -> Grid:
    if isinstance(next(iter(parts.values())), dict):  # each column maps a row's label to its cell
        labels = list({label: None for part in parts.values() for label in part})
        limits.check_shape(len(labels), len(parts))
        parts = {name: [part.get(label) for label in labels] for name, part in parts.items()}
    lengths = {len(part): name for name, part in parts.items()}
    if len(lengths) > 1:
        sizes = [f"{quoted(name)} has {length:,}" for length, name in lengths.items()]
        raise InputError(f"the columns differ in length: {listed(sizes)}. Make them equal.")
    limits.check_shape(max(lengths), len(parts))
    return Grid(tuple(parts), [text_column(map(_text, part)) for part in parts.values()])


def _text(cell: Any) -> str | None:
    if cell is None or isinstance(cell, str):
        return cell
    if isinstance(cell, list):  # such as a state of several numbers
        return "[" + ", ".join(_text(item) or "" for item in cell) + "]"
    return json.dumps(cell)
