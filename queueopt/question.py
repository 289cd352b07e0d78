"""The request behind a result."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Question:
    """What was asked, for a report to repeat; and which files no output may replace."""

    command: str
    model: str
    name: str | None
    keys: Mapping[str, Any]
    input_paths: tuple[Path, ...]
