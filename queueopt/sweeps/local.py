"""Run a sweep's points on this machine's cores, with joblib."""

import signal
import warnings
from collections.abc import Generator, Mapping
from concurrent.futures import BrokenExecutor
from typing import Any

from queueing import SolverError
from queueopt.sweeps.points import Assignment, Outcome, evaluate


def outcomes(
    assignment: Assignment, points: Mapping[int, Mapping[str, Any]], jobs: int | None
) -> Generator[tuple[int, Outcome], None, None]:
    """Each point's index and outcome, as it finishes."""
    import joblib

    workers = min(jobs or joblib.cpu_count(), len(points))
    if workers <= 1:
        yield from (evaluate(assignment, index, point) for index, point in points.items())
        return
    parallel = joblib.Parallel(
        workers,
        return_as="generator_unordered",
        max_nbytes=None,
        initializer=_leave_ctrl_c_to_parent,
    )
    finished = parallel(joblib.delayed(evaluate)(assignment, *item) for item in points.items())
    try:
        for outcome in finished:  # noqa: UP028  (`yield from` would close it outside the filter)
            yield outcome
    except BrokenExecutor:
        raise SolverError(
            "a worker process died, perhaps for lack of memory. "
            "Run the sweep again with fewer --jobs: it resumes."
        ) from None
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # that unfinished points are dropped
            finished.close()


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
