"""The best setting of a fork's policy, and the delays at which one bias gives way to the next."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

from queueing import require
from queueing.errors import InputError, LimitError, UnstableError
from queueing.fork.model import MAX_BIAS, Fork
from queueing.fork.solver import (
    ForkSolution,
    is_costly,
    require_solvable,
    require_stable,
    rough_delay,
    solve,
)
from queueing.numerics.bisection import first_false
from queueing.station.exponential import MAX_LOAD

BEST_CYCLE = 32
# A gain smaller than this share of the delay cannot be told from the solver's error.
_LEAST_GAIN = 1e-11
_ROUGH_DEPTHS = (3.0, 7.0, 12.0)


def best_setting(arrival_rate: float, fork: Fork, *, delay: float = 0.0) -> ForkSolution:
    """`fork` with the whole bias, the share or the turns that give the least mean delay.

    The bias is negative if link 1 is the better one; of biases that are equally good to eleven
    digits, the one nearest to 0 is taken. Turns are the best with a cycle of at most 32.
    """
    arrival_rate = require.non_negative("arrival_rate", arrival_rate)
    delay = require.non_negative("delay", delay)
    require_solvable(fork)
    require_stable(arrival_rate, Fork(fork.service_rates))
    if fork.policy == "random":
        share = best_share(arrival_rate, fork.service_rates, delay)
        return solve(arrival_rate, replace(fork, share=share), delay=delay)
    if fork.policy == "round-robin":
        return _best_turns(arrival_rate, fork, delay)
    bias = best_bias(arrival_rate, fork, delay)
    if abs(bias) == MAX_BIAS:
        raise LimitError(
            f"the best bias is past the limit of {MAX_BIAS:,}. Give a bias, or model the better "
            "link alone: the other is all but unused."
        )
    return solve(arrival_rate, replace(fork, bias=bias), delay=delay)


def best_bias(arrival_rate: float, fork: Fork, extra: float) -> int:
    """The best whole bias up to MAX_BIAS, if link 1 costs `extra` more, which may be negative."""

    def exactly(bias: int) -> float:
        solution = solve(arrival_rate, replace(fork, bias=bias))
        return solution.mean_delay + solution.shares[int(extra < 0)] * abs(extra)

    def roughly(depth: float, bias: int) -> float:
        return rough_delay(arrival_rate, replace(fork, bias=bias), extra, depth) - min(extra, 0)

    require_stable(arrival_rate, fork)
    guess = 0
    for depth in _ROUGH_DEPTHS if is_costly(arrival_rate, fork) else ():
        guess = _least_near(partial(roughly, depth), guess)
    # A narrow band shortens the queues, so the rough best lies nearer to 0 than the true one.
    return guess if abs(guess) == MAX_BIAS else _least_near(exactly, guess)


def _least_near(delay: Callable[[int], float], guess: int) -> int:
    delay_at = cache(delay)

    def gains(direction: int, step: int) -> bool:
        return delay_at(direction * (step + 1)) < delay_at(direction * step) * (1 - _LEAST_GAIN)

    if guess:
        direction = 1 if guess > 0 else -1
        if steps := first_false(partial(gains, direction), MAX_BIAS, abs(guess)):
            return direction * steps
    direction = 1 if gains(1, 0) else -1
    return direction * first_false(partial(gains, direction), MAX_BIAS)


def best_share(
    arrival_rate: float, rates: tuple[float, float], extra: float, rise: float = 0.0
) -> float:
    """The random split at which both links' marginal delays are equal.

    Link 1's includes `extra` + `rise` * share for what lies behind it.
    """

    def first_is_cheaper(share: float) -> bool:
        idle = 1 - arrival_rate * share / rates[0], 1 - arrival_rate * (1 - share) / rates[1]
        if min(idle) <= 0:
            return idle[0] > 0
        return 1 / rates[0] / idle[0] ** 2 + extra + rise * share < 1 / rates[1] / idle[1] ** 2

    low, high = 0.0, 1.0
    if first_is_cheaper(high):
        return high
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (middle, high) if first_is_cheaper(middle) else (low, middle)
    return low


def break_even(arrival_rate: float, fork: Fork, *, published: bool = False) -> float | None:
    """The delay behind link 1 past which a bias one higher than the fork's is better.

    With `published`, it is read off the single-queue lower chain, as by Elhafsi, Molle and
    Manjunath (2007); that needs equal rates and a whole bias. None if the two biases send link 1
    so nearly the same that their difference is lost in the solver's error.
    """
    if fork.policy != "jsq":
        raise InputError(f'the policy "{fork.policy}" has no break-even delays. Use "jsq".')
    chain = replace(fork, queues="shared") if published else fork
    this, higher = (
        solve(arrival_rate, replace(chain, bias=bias), solver="lower" if published else "exact")
        for bias in (fork.bias, fork.bias + 1)
    )
    error = this.error + higher.error
    rarer = int(this.shares[1] < this.shares[0])
    diverted = abs(this.shares[rarer] - higher.shares[rarer])
    if diverted <= 1e3 * error * this.shares[rarer]:
        return None
    # The delay is wanted to a small part of a service time, even where it is near 0.
    cost, service = higher.mean_delay - this.mean_delay, 1 / min(fork.service_rates)
    if error * this.mean_delay > 1e-3 * max(abs(cost), diverted * service):
        return None
    return cost / diverted


def break_evens_near(arrival_rate: float, fork: Fork, best: int) -> list[dict[str, float | None]]:
    """The delay past which bias + 1 is better, for the first biases and those near the best."""
    rows = []
    for bias in sorted({*range(4), *range(max(best - 2, -MAX_BIAS), min(best + 2, MAX_BIAS))}):
        trial = replace(fork, bias=bias)
        has_formula = bias >= 0 and len(set(fork.service_rates)) == 1
        published = break_even(arrival_rate, trial, published=True) if has_formula else None
        exact = break_even(arrival_rate, trial)
        rows.append({"bias": bias, "exact": exact, "published": published})
    return rows


def _best_turns(arrival_rate: float, fork: Fork, delay: float) -> ForkSolution:
    """The delay of evenly spread turns is convex in their share (Hajek, 1985), so bisect."""
    cycles = range(1, BEST_CYCLE + 1)
    shares = sorted({Fraction(taken, cycle) for cycle in cycles for taken in range(cycle + 1)})
    forks = [replace(fork, turns=share.as_integer_ratio()) for share in shares]
    stable = [each for each in forks if arrival_rate <= MAX_LOAD * each.capacity]
    if not stable:
        raise UnstableError(
            f"no round robin with a cycle of {BEST_CYCLE} or less keeps both links stable. "
            "Give turns nearer to the ratio of service_rates."
        )

    @cache
    def solution(place: int) -> ForkSolution:
        return solve(arrival_rate, stable[place], delay=delay)

    def gains(place: int) -> bool:
        return solution(place + 1).mean_delay < solution(place).mean_delay * (1 - _LEAST_GAIN)

    return solution(first_false(gains, len(stable) - 1))
