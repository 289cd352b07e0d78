"""The building blocks of instance schemas.

Give every field a `description`: the instance reference in the docs is generated from them.
"""

from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
)

from queueopt.datafile import DataFile, Folder
from queueopt.key_use import Watched


class Keys(Watched):
    """A table of keys: frozen, finite, and closed to keys that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def _refuse_truth_values(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    return value


def _find_file(value: Any, info: ValidationInfo) -> DataFile:
    folder = info.context if isinstance(info.context, Folder) else Folder(Path())
    return folder.find(value)


_numeric = BeforeValidator(_refuse_truth_values)

Number: TypeAlias = Annotated[float, _numeric]
Positive: TypeAlias = Annotated[float, Field(gt=0), _numeric]
NonNegative: TypeAlias = Annotated[float, Field(ge=0), _numeric]
Probability: TypeAlias = Annotated[float, Field(ge=0, le=1), _numeric]
Whole: TypeAlias = Annotated[int, Field(ge=0, le=2**53), _numeric]
Count: TypeAlias = Annotated[int, Field(ge=1, le=2**53), _numeric]
File: TypeAlias = Annotated[DataFile, PlainValidator(_find_file)]
