"""Write a decision process's linear program, with a key to its variables."""

from itertools import chain
from pathlib import Path
from typing import Any

from mdp import Model
from queueing import highs

_LONGEST_NAME = 200  # some readers of LP files fail on long lines


def write_program(model: Model, program: Any, heading: str, path: Path) -> None:
    """The user's names appear only in comments, where no reader can take them for syntax."""
    key = (f"share({k}): {model.describe(k)[:_LONGEST_NAME]}" for k in range(len(model.costs)))
    meaning = "share(k) is the share of time in which this state holds and this action is in force:"
    highs.write(program, path, comments=chain((heading, meaning), key))
