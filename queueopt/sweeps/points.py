"""What a worker does: run one point, and say how it ended."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import Any

from queueing import InputError, QueueoptError, UnstableError, progress
from queueopt import running
from queueopt.answer import Run
from queueopt.loading.sources import Draft
from queueopt.plain import cells

MAX_CELLS_A_KEY = 300
OK, UNSTABLE, INVALID, FAILED = "ok", "unstable", "invalid", "failed"
_NOT_MEASURES = {"model", "method", "headline", "checks", "notes", "warnings", "format_version"}

# Pyomo and HiGHS keep state for the whole process, and a Dask worker may have several threads.
_one_point_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Assignment:
    """All that the points share. The draft holds its files in memory, so it can travel."""

    draft: Draft
    command: str
    run: Run | None


@dataclass(frozen=True)
class Outcome:
    status: str
    message: str | None = None  # the error, or the warnings of a point that has an answer
    measures: Mapping[str, Any] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()  # result keys too large for a row
    checks: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    time_unit: str | None = None


def evaluate(assignment: Assignment, index: int, point: Mapping[str, Any]) -> tuple[int, Outcome]:
    """The outcome at `point`, with its index, because points finish in any order."""
    try:
        # One BLAS thread: sums then round alike for any number of workers.
        with _one_point_at_a_time, _thread_pools().limit(limits=1), progress.listening(None):
            draft = assignment.draft.with_overrides(point)
            result = running.task(assignment.command, draft, assignment.run).result()
    except UnstableError as error:
        return index, Outcome(UNSTABLE, str(error))
    except InputError as error:
        return index, Outcome(INVALID, str(error))
    except QueueoptError as error:
        return index, Outcome(FAILED, str(error))
    measures: dict[str, Any] = {"refuted": result.refuted} if assignment.command == "verify" else {}
    left_out = []
    for key in (key for key in result if key not in _NOT_MEASURES):
        row = dict(islice(cells(result[key], key), MAX_CELLS_A_KEY + 1))
        if len(row) > MAX_CELLS_A_KEY:
            left_out.append(key)
        else:
            measures.update(row)
    warnings = " ".join(result.warnings) or None
    sentences = tuple(result.checks), tuple(result.notes)
    return index, Outcome(OK, warnings, measures, tuple(left_out), *sentences, result.time_unit)


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (the controller finds only the libraries that are loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
