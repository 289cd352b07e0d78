"""The orders in which a policy's options may be ranked."""

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import permutations
from numbers import Real

import numpy as np

from queueing import InputError
from queueing.numerics.arrays import Floats, Ints

_MOST_PERMUTED = 4
_NUMBER = re.compile(r"(?:(?<![\w.])-)?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?")
_WORDS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def amounts_of(options: Sequence[Hashable]) -> Floats:
    """The number in each name, in digits or as a word, or NaN. None counts if two are equal."""

    def amount(option: Hashable) -> float:
        if isinstance(option, Real):
            return float(option)
        found = _NUMBER.findall(str(option))
        found = found or [_WORDS.index(w) for w in str(option).lower().split() if w in _WORDS]
        return float(found[0]) if len(found) == 1 else np.nan

    amounts = np.array([amount(option) for option in options])
    known = amounts[~np.isnan(amounts)]
    return amounts if len(np.unique(known)) == len(known) else np.full(len(options), np.nan)


def rankings(options: Sequence[Hashable], order: Sequence[Hashable] | None) -> Iterator[Ints]:
    """Each option's rank, for every order worth trying. An order stands for its reverse too."""
    count = len(options)
    if order is not None:
        if len(order) != count or set(order) != set(options):
            listed = ", ".join(map(str, options[:12])) + (", ..." if count > 12 else "")
            raise InputError(f"order must name each of the {count} actions once: {listed}.")
        places = {option: place for place, option in enumerate(order)}
        yield np.array([places[option] for option in options])
        return
    amounts = amounts_of(options)
    by_amount = np.argsort(amounts)  # those with no number come last
    numbered = by_amount[: np.count_nonzero(~np.isnan(amounts))]
    if count <= _MOST_PERMUTED:
        for ranks in map(np.array, permutations(range(count))):
            rising = numbered if len(numbered) > 1 else np.arange(min(count, 2))
            if (np.diff(ranks[rising]) > 0).all() and _holds_together(ranks[numbered]):
                yield ranks
    elif count - len(numbered) > 1:
        yield np.arange(count)
    else:
        ranks = np.argsort(by_amount)
        if len(numbered) < count:
            yield (ranks + 1) % count  # such as "off", below every number
        yield ranks


def _holds_together(ranks: Ints) -> bool:
    """Whether no other option comes between these."""
    return not len(ranks) or int(np.ptp(ranks)) < len(ranks)
