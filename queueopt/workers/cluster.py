"""Run pieces of work on a Dask cluster, whose workers may come and go."""

import time
from collections.abc import Callable, Generator, Mapping
from itertools import islice
from typing import Any

from queueing import InputError, QueueoptError, SolverError
from queueopt.version import __version__

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 60
_PIECES_IN_FLIGHT = 1000


def outcomes(
    evaluate: Callable[[Any, int, Any], tuple[int, Any]],
    shared: Any,
    pieces: Mapping[int, Any],
    address: str,
    if_fatal: Any,
) -> Generator[tuple[int, Any], None, None]:
    """Each piece's index and outcome, as it finishes."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In the checkout, run: pip install ".[cluster]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Check the address, or start one."
        ) from None
    with client:
        # A task rather than scattered data: the scheduler can make it again if its worker is lost.
        work = client.submit(_received, _Sealed((evaluate, shared)), __version__, pure=False)
        waiting = iter(pieces.items())
        in_flight: dict[Any, int] = {}
        while True:
            for index, piece in islice(waiting, _PIECES_IN_FLIGHT - len(in_flight)):
                future = client.submit(_evaluate, work, index, _Sealed(piece), pure=False)
                in_flight[future] = index
            if not in_flight:
                return
            for future in _next_finished(client, list(in_flight)):
                yield _outcome(future, in_flight.pop(future), if_fatal)


class _Sealed:
    """Hides lists and dictionaries from Dask, which would search them for tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _evaluate(work: _Sealed, index: int, piece: _Sealed) -> tuple[int, Any] | QueueoptError:
    evaluate, shared = work.content
    try:
        return evaluate(shared, index, piece.content)
    except QueueoptError as error:
        return error  # the piece's own, as against the cluster's


def _received(work: _Sealed, version: str) -> _Sealed:
    if version != __version__:
        raise SolverError(f"it has queueopt {__version__}, and this machine has {version}")
    return work


def _next_finished(client: Any, futures: list[Any]) -> list[Any]:
    import distributed

    last_seen_a_worker = time.monotonic()
    while True:
        try:
            with client.as_current():
                return list(distributed.wait(futures, 1, return_when="FIRST_COMPLETED").done)
        except TimeoutError:
            if client.status == "running" and client.nthreads():
                last_seen_a_worker = time.monotonic()
            elif time.monotonic() - last_seen_a_worker > NO_WORKER_SECONDS:
                raise SolverError(
                    f"the cluster has had no worker for {NO_WORKER_SECONDS} seconds. "
                    "Start one and run it again: a sweep resumes."
                ) from None


def _outcome(future: Any, index: int, if_fatal: Any) -> tuple[int, Any]:
    from distributed import KilledWorker

    try:
        found = future.result()
    except Exception as error:
        if isinstance(error, KilledWorker) and if_fatal is not None:
            return index, if_fatal
        raise SolverError(
            f"the cluster could not do its work ({error}). Check that the scheduler is up and that "
            "it and every worker have this version of queueopt. Then run it again."
        ) from error
    if isinstance(found, QueueoptError):
        raise found
    return found
