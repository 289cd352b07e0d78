"""Whether times on a distant clock are exact as written, or were rounded to doubles first."""

import math
from collections.abc import Iterable
from decimal import Context, Decimal

SAMPLED_TIMES = 200

_EXACT = Context(prec=60)


def rounding_of(written: Iterable[str]) -> float:
    """How far a difference of these decimal numbers may be from the one that was meant.

    Digits that stop short of a double's spacing, or that no double would print, are exact. Any
    others are a print of doubles, such as 1700000000.3333333, and have the doubles' rounding.
    """
    times = [_EXACT.create_decimal(text).normalize(_EXACT) for text in written]
    spacing = max(math.ulp(float(time)) for time in times)
    last_place = min(Decimal(1).scaleb(int(time.as_tuple().exponent), _EXACT) for time in times)
    if last_place >= spacing or not all(_prints_a_double(time, last_place) for time in times):
        return 0.0
    return spacing


def _prints_a_double(time: Decimal, last_place: Decimal) -> bool:
    nearest = float(time)
    is_shortest = time == Decimal(repr(nearest))
    return (
        is_shortest or _EXACT.subtract(time, Decimal.from_float(nearest)).copy_abs() <= last_place
    )
