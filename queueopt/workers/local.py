"""Run pieces of work on this machine's cores, with joblib."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager
from typing import Any

from queueing import SolverError

_WATCH_SECONDS = 0.5


def outcomes(
    evaluate: Callable[[Any, int, Any], tuple[int, Any]],
    shared: Any,
    pieces: Mapping[int, Any],
    jobs: int | None,
) -> Generator[tuple[int, Any], None, None]:
    """Each piece's index and outcome, from `evaluate`, as it finishes."""
    import joblib

    workers = min(jobs or joblib.cpu_count(), len(pieces))
    if workers <= 1:
        yield from (evaluate(shared, *item) for item in pieces.items())
        return
    calls = (joblib.delayed(evaluate)(shared, *item) for item in pieces.items())
    try:
        with _ending_in_order(), warnings.catch_warnings():
            # That an interrupted run drops its unfinished pieces.
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
            with _pool(workers) as parallel:
                with _starting_deaf_to_ctrl_c():
                    finished = parallel(calls)
                with closing(finished):
                    yield from finished
    except BrokenExecutor:
        raise SolverError(
            "a worker process died, perhaps for lack of memory. "
            "Run it again with fewer --jobs: a sweep resumes."
        ) from None


def _pool(workers: int) -> Any:
    """On the back end that the user has set for joblib, if it gives results as they finish."""
    import joblib

    options = {
        "return_as": "generator_unordered",
        "max_nbytes": None,
        "initializer": _serve,
        "initargs": (os.getpid(),),
    }
    try:
        return joblib.Parallel(workers, **options)
    except ValueError:
        return joblib.Parallel(workers, backend="loky", **options)


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends with it even if that is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":  # there an orphan keeps its parent's id
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ending_in_order() -> Iterator[None]:
    """Let SIGTERM unwind the block, unless the program has its own plans for that signal."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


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
