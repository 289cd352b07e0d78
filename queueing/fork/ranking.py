"""All policies on the same links, each at its own best setting."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

from queueing import progress
from queueing.errors import UnstableError
from queueing.estimates import Estimate
from queueing.fork.best import best_setting
from queueing.fork.model import MAX_BIAS, Fork

SEARCH_CUSTOMERS = 200_000
FINAL_CUSTOMERS = 2_000_000
_MOST_SEARCH_STEPS = 24

# The mean delay of a fork, from a run with this seed and this many customers.
Simulator: TypeAlias = Callable[[Fork, int, int], Estimate]


@dataclass(frozen=True)
class Entry:
    fork: Fork
    mean_delay: float
    half_width: float | None = None  # if it was simulated


def ranked(
    arrival_rate: float, rates: tuple[float, float], delay: float, simulate: Simulator
) -> dict[str, Entry]:
    """The policies from the best to the worst. One that no setting keeps stable is left out."""
    solvable = {
        "jsq": Fork(rates),
        "shared": Fork(rates, queues="shared"),
        "round-robin": Fork(rates, policy="round-robin"),
        "random": Fork(rates, policy="random"),
    }
    entries = {}
    for name, each in solvable.items():
        with suppress(UnstableError):
            best = best_setting(arrival_rate, each, delay=delay)
            entries[name] = Entry(best.fork, best.mean_delay)
    entries["least-work"] = _best_least_work(rates, entries["jsq"].fork.bias, simulate)
    return dict(sorted(entries.items(), key=lambda pair: pair[1].mean_delay))


def _best_least_work(rates: tuple[float, float], start: float, simulate: Simulator) -> Entry:
    """A pattern search on one stream of customers, whose winner is measured on another stream.

    Measuring it afresh keeps the luck of the search out of its figure.
    """

    def fork_with(bias: float) -> Fork:
        return Fork(rates, policy="least-work", bias=min(max(bias, -MAX_BIAS), MAX_BIAS))

    @cache
    def delay_at(bias: float, seed: int = 1, customers: int = SEARCH_CUSTOMERS) -> Estimate:
        with progress.listening(None):
            return simulate(fork_with(bias), seed, customers)

    best, stride = start, 2.0 ** int(abs(start) // 2).bit_length()
    for done in range(_MOST_SEARCH_STEPS):
        progress.report("Searching least-work's bias", done, _MOST_SEARCH_STEPS)
        winner = min((best, best - stride, best + stride), key=lambda bias: delay_at(bias).value)
        if winner == best:
            stride /= 2
        best = winner
        if stride < max(0.25, abs(best) / 32):
            break
    final = delay_at(best, 0, FINAL_CUSTOMERS)
    return Entry(fork_with(best), final.value, final.half_width)
