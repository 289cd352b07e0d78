"""What a user may say about how a table is read, and what a model asks of one."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field, PlainValidator, field_validator

from queueopt.schema import Keys, Whole
from queueopt.text_decoding import check_encoding

TimeUnit: TypeAlias = Literal["ns", "us", "ms", "s", "min", "h", "d"]


def name_or_position(value: Any) -> str | int:
    if isinstance(value, str) or (type(value) is int and value >= 1):
        return value
    raise ValueError("give a name in quotes, or a position counted from 1")


ColumnChoice: TypeAlias = Annotated[
    str | int, PlainValidator(name_or_position, json_schema_input_type=str | int)
]

_Value: TypeAlias = str | float | bool
_Filter: TypeAlias = dict[str, _Value | list[_Value]]


def _conditions(given: Any) -> _Filter:
    if not isinstance(given, Mapping):
        raise ValueError('give a table of columns and their values, such as { queue = "sales" }')
    conditions: _Filter = {}
    for name, values in given.items():
        values = list(values) if isinstance(values, list | tuple | set) else [values]
        if not values:
            raise ValueError(f"give {name!s:.60} at least one value to keep")
        conditions[str(name)] = [_value_to_keep(value) for value in values]
    return conditions


def _value_to_keep(value: Any) -> _Value:
    if isinstance(value, datetime.date | datetime.time):
        return str(value)
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise ValueError(f"{value!s:.60} is no value of a cell: give text, a number or a list of them")


RowFilter: TypeAlias = Annotated[
    _Filter, PlainValidator(_conditions, json_schema_input_type=_Filter)
]


class ReadOptions(Keys):
    """How to read a table, where the file itself leaves a doubt."""

    delimiter: str | None = Field(
        default=None,
        description='What parts the cells: one character, "tab" or "space". Default: detected.',
    )
    decimal: Literal[".", ","] | None = Field(
        default=None,
        description="The decimal mark; the other one groups thousands. Default: detected.",
    )
    encoding: str | None = Field(
        default=None, description='The encoding of text with no byte-order mark, such as "cp1251".'
    )
    sheet: ColumnChoice | None = Field(
        default=None, description="The sheet of a workbook, by name or by position from 1."
    )
    skip_rows: Whole = Field(
        default=0, description="Lines, or rows of a sheet, to pass over at the top."
    )
    header: bool | None = Field(
        default=None, description="Whether the first row names the columns. Default: detected."
    )
    comments: bool = Field(
        default=True, description="Whether lines that start with #, // or % are comments."
    )
    empty: Literal["refuse", "skip", "zero"] = Field(
        default="refuse",
        description="What an empty cell does: stop the run, drop its row, or count as 0.",
    )

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is None:
            return None
        character = {"tab": "\t", "\\t": "\t", "space": " "}.get(value, value)
        is_mark = len(character) == 1 and " " <= character <= "~" and not character.isalnum()
        if character != "\t" and (not is_mark or character == '"'):
            raise ValueError('give one punctuation mark such as ";", or "tab" or "space"')
        return character

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        if value is not None:
            check_encoding(value)
        return value


class TimeOptions(ReadOptions):
    """How to read a table of times, where the file itself leaves a doubt."""

    time_unit: TimeUnit | None = Field(
        default=None,
        description="The unit of arrivals or gaps that are plain numbers. Default: the header's.",
    )
    work_unit: TimeUnit | None = Field(
        default=None,
        description="The unit of work that is a time at speed 1. Default: the header's.",
    )
    day_first: bool | None = Field(
        default=None,
        description="Whether 01/02/2024 is 1 February. Default: detected, or asked for.",
    )
    short_times: Literal["h:mm", "m:ss"] | None = Field(
        default=None, description="What a time of two parts, such as 2:46, means."
    )
    past_midnight: bool | None = Field(
        default=None,
        description="Whether a time of day that falls back by over an hour starts a new day.",
    )
    time_zone: str | None = Field(
        default=None, description='The zone of dates with no offset, such as "Europe/Paris".'
    )
    clock_digits: bool | None = Field(
        default=None,
        description="Whether arrivals such as 930, 9.30 or 20240131093000 are clock times.",
    )
    unserved: Literal["mean", "zero", "skip"] | None = Field(
        default=None,
        description="The work of a job that the log never started, such as an abandoned call: "
        "the mean of the others, none, or its row is dropped. Default: the mean, with a warning.",
    )


@dataclass(frozen=True)
class Wanted:
    """A column that a model asks for."""

    role: str  # what the model calls it; the user names the column with the key `columns.ROLE`
    names: tuple[str, ...]  # its obvious names, in snake case
    chosen: str | int | None = None  # the user's choice: a name, or a position from 1
    required: bool = True
    position: int | None = None  # where it is in a table with no header, from 1
    key: str | None = None  # by which the user names it, if that is not `columns.ROLE`
