"""Which known name a misspelt one stands for, if any is close."""

import re
from collections.abc import Iterable

_LONGEST = 100


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that is a few slips of the hand away, or the only one that `word` is short for."""
    typed = _folded(word)
    if not 0 < len(typed) <= _LONGEST:
        return None
    known = {choice: _folded(choice) for choice in choices}
    allowed = 1 + (len(typed) > 7) + (len(typed) > 14)
    slips = {
        choice: _slips(typed, name)
        for choice, name in known.items()
        if abs(len(name) - len(typed)) <= allowed
        and (name == typed or not len(name) == len(typed) <= 2)  # "B" is no slip for "A"
    }
    if slips and min(slips.values()) <= allowed:
        return min(slips, key=slips.__getitem__)
    words = set(typed.split("_"))
    longer = [
        choice
        for choice, name in known.items()
        if words <= set(name.split("_")) or (len(typed) > 2 and name.startswith(typed))
    ]
    return longer[0] if len(longer) == 1 else None


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def _slips(first: str, second: str) -> int:
    """The letters added, dropped, changed or swapped with a neighbour (Damerau, 1964)."""
    before, last = list[int](), list(range(len(second) + 1))
    for i, letter in enumerate(first):
        row = [i + 1]
        for j, other in enumerate(second):
            cost = min(last[j + 1] + 1, row[j] + 1, last[j] + (letter != other))
            if i and j and (letter, other) == (second[j - 1], first[i - 1]):
                cost = min(cost, before[j - 1] + 1)
            row.append(cost)
        before, last = last, row
    return last[-1]
