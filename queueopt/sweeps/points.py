"""What a worker does: run one point, and say how it ended."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from queueing import InputError, QueueoptError, UnstableError
from queueopt import running
from queueopt.answer import Run
from queueopt.loading.sources import Draft
from queueopt.plain import cells

MAX_CELLS_A_KEY = 300
OK, UNSTABLE, INVALID, FAILED = "ok", "unstable", "invalid", "failed"
_NOT_MEASURES = {"model", "method", "headline", "checks", "notes", "warnings", "format_version"}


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


def evaluate(assignment: Assignment, point: Mapping[str, Any]) -> Outcome:
    try:
        draft = assignment.draft.with_overrides(point)
        result = running.task(assignment.command, draft, assignment.run).result()
    except UnstableError as error:
        return Outcome(UNSTABLE, str(error))
    except InputError as error:
        return Outcome(INVALID, str(error))
    except QueueoptError as error:
        return Outcome(FAILED, str(error))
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
    return Outcome(OK, warnings, measures, tuple(left_out), *sentences, result.time_unit)
