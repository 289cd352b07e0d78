"""Share a pass over a large model among threads. It waits on memory more than it computes."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")

_LEAST_MOVES = 1_000_000  # for each thread; for fewer, it costs more than it saves
_THREADS = min(os.cpu_count() or 1, 4)


def in_parts(job: Callable[..., Outcome], count: int, moves: int, *arguments: Any) -> list[Outcome]:
    """The outcomes of `job(begin, end, *arguments)`, over parts that make up `range(count)`."""
    parts = min(moves // _LEAST_MOVES, _THREADS)
    if parts < 2:
        return [job(0, count, *arguments)]
    own, *others = pairwise(count * part // parts for part in range(parts + 1))
    with ThreadPoolExecutor(len(others)) as threads:
        started = [threads.submit(job, *part, *arguments) for part in others]
        return [job(*own, *arguments), *(each.result() for each in started)]
