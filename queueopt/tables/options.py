"""What a user may say about how a table is read, and what a model asks of one."""

from dataclasses import dataclass

from queueopt.schema import Keys


class ReadOptions(Keys):
    """How to read a table, where the file itself leaves a doubt."""


@dataclass(frozen=True)
class Wanted:
    """A column that a model asks for."""

    role: str  # what the model calls it; the user names the column with the key `columns.ROLE`
    names: tuple[str, ...]  # its obvious names, in snake case
    chosen: str | int | None = None  # the user's choice: a name, or a position from 1
    required: bool = True
    position: int | None = None  # where it is in a table with no header, from 1
