"""Keep each finished point on disk until its sweep has ended, so that it can resume."""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from queueopt.sweeps.grid import Grid
from queueopt.sweeps.points import Assignment, Outcome
from queueopt.version import __version__


class Journal:
    """One line of JSON a point, in the user's cache, under a digest of all that decides it."""

    def __init__(self, assignment: Assignment, grid: Grid) -> None:
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        self.path = Path(cache, "queueopt", "sweeps", f"{_digest(assignment, grid)}.jsonl")
        self.fault: str | None = None  # why points could not be kept

    def finished(self) -> dict[int, Outcome]:
        """The points that an earlier run completed."""
        try:
            lines = self.path.read_bytes().splitlines()
        except OSError:
            return {}
        outcomes = {}
        for line in lines:
            with suppress(ValueError, TypeError):  # a line cut short by a crash is done again
                index, outcome = json.loads(line)
                outcomes[index] = Outcome(**outcome)
        return outcomes

    def record(self, index: int, outcome: Outcome) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            with self.path.open("a", encoding="utf-8") as file:
                # The line end comes first, to close any line that was cut short.
                file.write("\n" + json.dumps([index, asdict(outcome)]))
        except OSError as error:
            self.fault = error.strerror

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()


def _digest(assignment: Assignment, grid: Grid) -> str:
    draft = assignment.draft
    files = {
        name: hashlib.sha256(file.read()).hexdigest() for name, file in draft.folder.files.items()
    }
    question = [__version__, assignment.command, assignment.run, draft.keys, files, grid.axes]
    return hashlib.sha256(json.dumps(question, default=_spelled_out).encode()).hexdigest()[:32]


def _spelled_out(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if callable(value) or hasattr(value, "transitions"):
        return os.urandom(16).hex()  # a function or a Model may have changed, so it never resumes
    return value.tolist() if hasattr(value, "tolist") else repr(value)
