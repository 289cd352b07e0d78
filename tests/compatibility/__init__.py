"""What a release promises: how to record it, and how to tell a break from growth."""

import json
from pathlib import Path

RELEASED = sorted(
    path for path in (Path(__file__).parents[1] / "released").iterdir() if path.is_dir()
)


def stored(file):
    return json.loads(file.read_text("utf-8"))
