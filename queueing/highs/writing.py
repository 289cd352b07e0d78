"""A Pyomo model written as an .lp or .mps file."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from queueing.errors import InputError
from queueing.highs.matrix import compile_model

_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}


def write(model: Any, path: Path, *, comments: Iterable[str] = ()) -> None:
    """Write the model as an .lp or .mps file, by the path's suffix, under lines of comment."""
    suffix = require_format(path)
    compile_model(model)  # refuses what HiGHS would misread
    import pyomo.environ  # noqa: F401  (registers the writers)

    with TemporaryDirectory() as folder:
        plain = Path(folder) / f"program{suffix}"
        model.write(str(plain), io_options={"symbolic_solver_labels": True})
        with path.open("w", encoding="ascii", errors="replace") as out, plain.open() as body:
            out.writelines(
                f"{_COMMENT_MARKS[suffix]} {' '.join(line.split())}\n" for line in comments
            )
            shutil.copyfileobj(body, out)


def require_format(path: Path) -> str:
    """The suffix of `path`, if a model can be written there. Ask before building a large one."""
    suffix = path.suffix.lower()
    if suffix not in _COMMENT_MARKS:
        raise InputError(
            f"a linear program cannot be written as {suffix or 'a file with no suffix'}: "
            "end the name in .lp or .mps."
        )
    return suffix
