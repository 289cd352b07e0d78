"""Run a sweep's points on a Dask cluster, whose workers may come and go."""

import time
from collections.abc import Generator, Mapping
from itertools import islice
from typing import Any

from queueing import InputError, SolverError
from queueopt.sweeps.points import FAILED, Assignment, Outcome, evaluate
from queueopt.version import __version__

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 60
_POINTS_IN_FLIGHT = 1000


def outcomes(
    assignment: Assignment, points: Mapping[int, Mapping[str, Any]], address: str
) -> Generator[tuple[int, Outcome], None, None]:
    """Each point's index and outcome, as it finishes."""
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
        shared = client.submit(_received, assignment, __version__, pure=False)
        waiting = iter(points.items())
        in_flight: dict[Any, int] = {}
        while True:
            for index, point in islice(waiting, _POINTS_IN_FLIGHT - len(in_flight)):
                future = client.submit(_evaluate_items, shared, index, _Sealed(point), pure=False)
                in_flight[future] = index
            if not in_flight:
                return
            for future in _next_finished(client, list(in_flight)):
                yield _outcome(future, in_flight.pop(future))


class _Sealed:
    """Hides a point's lists and dictionaries from Dask, which would search them for tasks."""

    def __init__(self, point: Mapping[str, Any]) -> None:
        self.point = point


def _evaluate_items(assignment: Assignment, index: int, sealed: _Sealed) -> tuple[int, Outcome]:
    return evaluate(assignment, index, sealed.point)


def _received(assignment: Assignment, version: str) -> Assignment:
    if version != __version__:
        raise SolverError(f"it has queueopt {__version__}, and this machine has {version}")
    return assignment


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
                    "Start one and run the sweep again: it resumes."
                ) from None


def _outcome(future: Any, index: int) -> tuple[int, Outcome]:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return index, Outcome(
            FAILED, "every worker that took this point died, perhaps of its size."
        )
    except Exception as error:
        raise SolverError(
            f"the cluster could not run a point ({error}). Check that the scheduler is up and that "
            "it and every worker have this version of queueopt. Then run the sweep again."
        ) from error
