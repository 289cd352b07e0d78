"""Share a pass over a large model among threads. It waits on memory more than it computes."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")

_LEAST_MOVES = 1_500_000  # for fewer, sharing costs more than it saves
_PARTS = 8
_THREADS = min(os.cpu_count() or 1, 4)


def in_parts(job: Callable[..., Outcome], count: int, moves: int, *arguments: Any) -> list[Outcome]:
    """The outcomes of `job(begin, end, *arguments)`, over parts that make up `range(count)`.

    The parts do not depend on the threads, so neither does the answer. Each thread takes the next
    part that is left, so that nobody waits for a core that is busy with something else.
    """
    parts = min(_PARTS, count)
    if moves < _LEAST_MOVES:
        return [job(0, count, *arguments)]
    left = deque(range(parts))
    outcomes: dict[int, Outcome] = {}

    def work(take: Callable[[], int]) -> None:
        while left:
            with suppress(IndexError):  # another thread took the last
                part = take()
                outcomes[part] = job(count * part // parts, count * (part + 1) // parts, *arguments)

    helpers = [_pool(os.getpid()).submit(work, left.pop) for _ in range(min(_THREADS, parts) - 1)]
    work(left.popleft)
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [outcomes[part] for part in range(parts)]


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """One for each process, as a fork leaves the threads behind."""
    return ThreadPoolExecutor(_THREADS - 1)
