"""Data frames in the place of files."""

import hashlib
from typing import Any

from queueopt.datafile import DataFile, Folder
from queueopt.loading.python_values import Series

_FRAME_METHODS = ("__arrow_c_stream__", "__dataframe__", "collect_schema", "to_frame")


def is_frame(value: Any) -> bool:
    """Whether `value` is a table in memory, told without importing any library of them."""
    return any(hasattr(type(value), name) for name in _FRAME_METHODS)


class Inputs(Folder):
    """Remembers a frame by its content, so that a sweep resumes only on the same data."""

    def find(self, value: Any) -> DataFile:
        frame = value.native if isinstance(value, Series) else value
        if not is_frame(frame):
            return super().find(value)
        from queueopt.tables.formats.frames import frame_as_text

        content = frame_as_text(frame)
        file = DataFile("the data frame", content=content, is_frame=True)
        return self.files.setdefault(f"\0{hashlib.sha256(content).hexdigest()}", file)
