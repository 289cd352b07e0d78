"""Record the code as a release: `python -m tests.compatibility.record tests/released/2`.

The folder holds `cases.json` and the files that it names. A file that exists is left as it is.
"""

import json
import sys
from functools import partial
from pathlib import Path

import queueopt
from tests.compatibility import inputs, outputs, signatures, stored


def record(folder):
    _add(folder / "surface.json", signatures.surface)
    _add(folder / "inputs.json", inputs.recorded)
    for file in sorted(folder.glob("cases*.json")):
        for name, case in stored(file).items():
            if "out" in case and not case["out"].endswith((".lp", ".mps")):
                _keep_export(case, folder)
            _add(folder / "outcomes" / f"{name}.json", partial(outputs.outcome, case, folder))


def _keep_export(case, folder):
    """Keep the graph file itself, for a later case to open."""
    if not (file := folder / "exports" / case["out"]).exists():
        file.parent.mkdir(exist_ok=True)
        queueopt.export(folder / case["source"], file, overrides=case.get("overrides"))


def _add(file, take):
    if not file.exists():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in take().items())
        text = "{\n" + ",\n".join(lines) + "\n}\n"
        file.parent.mkdir(exist_ok=True)
        file.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
