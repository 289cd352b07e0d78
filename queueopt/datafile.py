"""The user's files and data frames. They are only ever read, whole, and never past a limit."""

import os
import sys
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from queueing import InputError, LimitError

MAX_FILE_BYTES = 2**30
STANDARD_INPUT = "-"
_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class DataFile:
    """A file on disk, or its content in memory, as on a worker that shares no disk."""

    name: str  # as the user wrote it, for messages
    path: Path | None = None
    content: bytes | None = field(default=None, repr=False)
    is_frame: bool = False  # the content is a data frame's columns, as text in an Arrow stream

    def read(self, limit: int = MAX_FILE_BYTES) -> bytes:
        """The file's bytes. Fails if it is missing, unreadable, empty or past `limit`."""
        content = self._from_disk(limit) if self.content is None else self.content
        if not content or content.isspace():
            raise InputError(f"{self.name}: the file is empty. Check that it was saved whole.")
        return content

    def in_memory(self) -> "DataFile":
        """The same file with its content read, ready to be sent to another machine."""
        return replace(self, content=self.read())

    def _from_disk(self, limit: int) -> bytes:
        too_large = LimitError(
            f"{self.name}: the file is past the limit of {limit // 2**20:,} MiB. "
            "Split it, or drop what is not needed."
        )
        try:
            size = 0 if self.path is None else self.path.stat().st_size
            if size > limit:
                raise too_large
            blocks: list[bytes] = []
            room = limit
            with self.path.open("rb") if self.path else nullcontext(sys.stdin.buffer) as stream:
                # A plain file comes in one block. A pipe or a device has no size to ask for.
                while block := stream.read(_BLOCK_BYTES if blocks else size + 1):
                    blocks.append(block)
                    if (room := room - len(block)) < 0:
                        raise too_large
            return b"".join(blocks)
        except FileNotFoundError:
            raise InputError(
                f"{self.name}: there is no such file. Check the path; "
                "one in an instance is relative to the instance's folder."
            ) from None
        except OSError as error:
            raise InputError(
                f"{self.name}: cannot be read ({error.strerror}). Name a file that you can open."
            ) from None


class Folder:
    """Finds the files that an instance names, and remembers them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.files: dict[str, DataFile] = {}

    def file(self, name: str) -> DataFile:
        if "\0" in name:
            raise InputError(f"{name!r} is not a file name. Remove the null character.")
        if name not in self.files:
            self.files[name] = (
                DataFile("standard input").in_memory()
                if name == STANDARD_INPUT
                else DataFile(name, self.path / name)
            )
        return self.files[name]

    def find(self, value: Any) -> DataFile:
        """The file that a key's value stands for."""
        if not isinstance(value, str | os.PathLike):
            raise ValueError("give the name of a file, in quotes")
        return self.file(os.fspath(value))
