"""Say in the user's terms what pydantic found wrong with an instance."""

import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from operator import getitem
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from queueing.spelling import nearest
from queueopt import registry
from queueopt.loading.inputs import is_frame
from queueopt.loading.overrides import dotted

UNKNOWN_KEY = "unknown key"

_MOST_SHOWN = 3
_REMEDIES = {
    "greater_than": "give a number above {gt:g}",
    "greater_than_equal": "give a number that is {ge:g} or more",
    "less_than": "give a number below {lt:g}",
    "less_than_equal": "give a number that is at most {le:,.15g}",
    "finite_number": "give a finite number",
    "float_type": "give a number",
    "float_parsing": "give a number, with a point for decimals",
    "int_type": "give a whole number",
    "int_parsing": "give a whole number",
    "int_from_float": "give a whole number",
    "bool_type": "give true or false",
    "bool_parsing": "give true or false",
    "string_type": "give text, in quotes",
    "list_type": "give a list, in square brackets",
    "tuple_type": "give a list, in square brackets",
    "dict_type": "give a table of keys, in braces",
    "model_type": "give a table of keys, in braces",
    "model_attributes_type": "give a table of keys, in braces",
    "too_short": "give at least {min_length} entries",
    "too_long": "give at most {max_length:,} entries",
    "literal_error": "give {expected}",
    "union_tag_invalid": "set {discriminator} to one of {expected_tags}",
    "union_tag_not_found": "add the key {discriminator}",
}


def suggestion(word: str, choices: Iterable[str], *, is_model_key: bool = False) -> str:
    """Offer one of `choices` if it is close to a misspelt word, or else all of them."""
    known = list(dict.fromkeys(choices))
    if near := nearest(word, known):
        return f'Did you mean "{near}"?'
    if is_model_key:
        owners = [f'"{m}"' for m in registry.MODELS if word in registry.schema_of(m).model_fields]
        if owners:
            return f"Remove it, or set model = {' or '.join(owners)}."
    return f"Use one of: {', '.join(known)}."


def explain(error: ValidationError, schema: type[BaseModel], keys: Mapping[str, Any]) -> str:
    """A sentence or two for each of the first few faults."""
    faults = [(_place(fault, keys), fault) for fault in error.errors(include_url=False)[:100]]
    # A misspelt key is the cause of the missing one.
    misspelt = {place[:-1] for place, fault in faults if fault["type"] == "extra_forbidden"}
    telling = [
        (place, fault)
        for place, fault in _without_other_alternatives(faults)
        if not (fault["type"] == "missing" and place[:-1] in misspelt)
    ]
    sentences = dict.fromkeys(
        _misplaced_frame(place, fault, keys) or _sentence(place, fault, schema)
        for place, fault in telling
    )
    return " ".join(list(sentences)[:_MOST_SHOWN])


Place = tuple[str | int, ...]


def _place(fault: ErrorDetails, keys: Any) -> Place:
    """The fault's path through the user's keys, without pydantic's names for alternatives."""
    place: list[str | int] = []
    for depth, part in enumerate(fault["loc"], 1):
        in_list = isinstance(keys, list | tuple) and isinstance(part, int) and part < len(keys)
        if in_list or (isinstance(keys, Mapping) and part in keys):
            keys = keys[part]
            place.append(part)
        elif fault["type"] == "missing" and depth == len(fault["loc"]):
            place.append(part)
    return tuple(place)


def _without_other_alternatives(
    faults: Sequence[tuple[Place, ErrorDetails]],
) -> Iterator[tuple[Place, ErrorDetails]]:
    """Of a key that takes several forms, keep the fault in the form that the user meant."""

    def is_wrong_form(fault: ErrorDetails) -> bool:
        return fault["type"].endswith(("_type", "_parsing"))

    reported = set()
    for place, fault in faults:
        outdone = any(
            other[: len(place)] == place
            and (len(other) > len(place) or (is_wrong_form(fault) and not is_wrong_form(rival)))
            for other, rival in faults
        )
        if not outdone and place not in reported:
            reported.add(place)
            numeric = (
                rival["type"].startswith(("int_", "float_")) for at, rival in faults if at == place
            )
            if fault["type"] == "literal_error" and any(numeric):
                fault = {**fault, "ctx": {"expected": f"a number, or {fault['ctx']['expected']}"}}
            yield place, fault


def _misplaced_frame(place: Place, fault: ErrorDetails, keys: Any) -> str | None:
    if fault["type"] in ("missing", "extra_forbidden", "value_error"):
        return None
    if not is_frame(reduce(getitem, place, keys)):
        return None
    return f"{dotted(place)} is a data frame: give one of its columns, or a key that names a file."


def _sentence(place: Place, fault: ErrorDetails, schema: type[BaseModel]) -> str:
    key, kind, context = dotted(place), fault["type"], fault.get("ctx", {})
    if kind == "extra_forbidden":
        known = (name for table in _tables_at(schema, place[:-1]) for name in table.model_fields)
        remedy = suggestion(str(place[-1]), known, is_model_key=len(place) == 1)
        return f'{UNKNOWN_KEY} "{key}". {remedy}'
    if kind == "missing" and isinstance(place[-1], int):
        given = reprlib.repr(fault["input"])
        return f"{dotted(place[:-1])} is {given}: give at least {place[-1] + 1} entries."
    if kind == "missing":
        fields = (
            table.model_fields.get(str(place[-1])) for table in _tables_at(schema, place[:-1])
        )
        meaning = next((field.description for field in fields if field and field.description), "")
        return f"{key} is missing. Add it{': ' * bool(meaning)}{_uncapitalised(meaning)}."
    if kind == "value_error":
        message = str(context["error"])
        message += "" if message.endswith((".", "?")) else "."
        return f"{key}: {message}" if key and not message.startswith(key) else message
    remedy = _REMEDIES[kind].format(**context) if kind in _REMEDIES else fault["msg"]
    return f"{key} is {reprlib.repr(fault['input'])}: {_uncapitalised(remedy)}."


def _uncapitalised(sentence: str) -> str:
    is_name = sentence.startswith(("Poisson", "Markov")) or sentence[:2].isupper()
    return (sentence if is_name else sentence[:1].lower() + sentence[1:]).rstrip(".")


def _tables_at(schema: type[BaseModel], place: Place) -> list[type[BaseModel]]:
    """The schemas that the table at `place` may follow."""
    tables = [schema]
    for part in place:
        fields = [table.model_fields[part] for table in tables if part in table.model_fields]
        # A part that is no field is an index or a name of the user's, such as a node's.
        if fields:
            tables = [table for field in fields for table in tables_in(field.annotation)]
    return tables


def tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The schemas that a field's type mentions, however deep in unions, lists and tables."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from tables_in(argument)
