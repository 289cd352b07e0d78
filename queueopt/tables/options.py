"""What a user may say about how a table is read, and what a model asks of one."""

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


@dataclass(frozen=True)
class Wanted:
    """A column that a model asks for."""

    role: str  # what the model calls it; the user names the column with the key `columns.ROLE`
    names: tuple[str, ...]  # its obvious names, in snake case
    chosen: str | int | None = None  # the user's choice: a name, or a position from 1
    required: bool = True
    position: int | None = None  # where it is in a table with no header, from 1
