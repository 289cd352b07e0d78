"""Where independent pieces of work run: on this machine's cores, or on a Dask cluster."""

import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

from queueing import InputError, progress, require
from queueopt.workers import cluster, local

Shared = TypeVar("Shared")
Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

# Pyomo and HiGHS keep state for the whole process, and a Dask worker may have several threads.
_one_piece_at_a_time = threading.RLock()


@dataclass
class Workers:
    """With neither `jobs` nor a `scheduler`, there is a local process for each core."""

    jobs: int | None = None
    scheduler: str | None = None
    is_used: bool = False

    def __post_init__(self) -> None:
        if self.jobs is not None:
            require.whole("jobs", self.jobs, 1)
            if self.scheduler is not None:
                raise InputError(
                    "--jobs is for this machine and --scheduler for a cluster. Give one."
                )

    def outcomes(
        self,
        evaluate: Callable[[Shared, Piece], Outcome],
        shared: Shared,
        pieces: Mapping[int, Piece],
        *,
        if_fatal: Outcome | None = None,
        is_small: bool = False,
    ) -> Generator[tuple[int, Outcome], None, None]:
        """Each piece's index and outcome, as it finishes.

        A piece that kills every cluster worker that takes it has the outcome `if_fatal`, or else is
        an error. Work that `is_small` starts no processes, unless they are asked for.
        """
        self.is_used, run = True, partial(_on_worker, evaluate)
        if self.scheduler is not None:
            return cluster.outcomes(run, shared, pieces, self.scheduler, if_fatal)
        return local.outcomes(run, shared, pieces, self.jobs or (1 if is_small else None))

    @property
    def warnings(self) -> list[str]:
        option = "jobs" if self.jobs is not None else "scheduler" if self.scheduler else None
        if self.is_used or option is None:
            return []
        return [f"{option} has no effect here: solve shares out only a topology's failures."]


_chosen: ContextVar[Workers | None] = ContextVar("workers", default=None)


def chosen() -> Workers:
    """The workers of the command that is running."""
    return _chosen.get() or Workers()


@contextmanager
def using(workers: Workers) -> Iterator[None]:
    token = _chosen.set(workers)
    try:
        yield
    finally:
        _chosen.reset(token)


def _on_worker(
    evaluate: Callable[[Shared, Piece], Outcome], shared: Shared, index: int, piece: Piece
) -> tuple[int, Outcome]:
    # One BLAS thread: sums then round alike for any number of workers.
    with (
        _one_piece_at_a_time,
        _thread_pools().limit(limits=1),
        progress.listening(None),
        using(Workers(jobs=1)),
    ):
        return index, evaluate(shared, piece)


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (the controller finds only the libraries that are loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
