"""Run a sweep's points on this machine's cores, with joblib."""

import signal
import sys
import warnings
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager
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
    calls = (joblib.delayed(evaluate)(assignment, *item) for item in points.items())
    options = {"return_as": "generator_unordered", "max_nbytes": None}
    try:
        with warnings.catch_warnings():
            # That an interrupted sweep drops its unfinished points.
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
            with joblib.Parallel(workers, initializer=_ignore_ctrl_c, **options) as parallel:
                with _starting_deaf_to_ctrl_c():
                    finished = parallel(calls)
                with closing(finished):
                    yield from finished
    except BrokenExecutor:
        raise SolverError(
            "a worker process died, perhaps for lack of memory. "
            "Run the sweep again with fewer --jobs: it resumes."
        ) from None


def _ignore_ctrl_c() -> None:
    """A terminal sends Ctrl-C to the workers too, but it is for their parent to end them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _starting_deaf_to_ctrl_c() -> Iterator[None]:
    """Processes started in the block hold Ctrl-C back, even while they are still importing."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it inside the block would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
