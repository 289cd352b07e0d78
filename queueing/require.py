"""Checks on a model's parameters. Each returns the value, or raises an error that names it."""

import math
import sys
from numbers import Real
from typing import SupportsFloat, get_args

from queueing.errors import InputError, LimitError


def finite(name: str, value: SupportsFloat) -> float:
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"{name} is too large for double precision: give a smaller number.")
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} is {value}: give a finite number.")
    return float(value)


def positive(name: str, value: SupportsFloat) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} is {number:g}: give a number above 0.")
    return number


def non_negative(name: str, value: SupportsFloat) -> float:
    number = finite(name, value)
    if number < 0:
        raise InputError(f"{name} is {number:g}: give a number that is 0 or more.")
    return number


def probability(name: str, value: SupportsFloat) -> float:
    number = finite(name, value)
    if not 0 <= number <= 1:
        raise InputError(f"{name} is {number:g}: give a number from 0 to 1.")
    return number


def whole(name: str, value: SupportsFloat, least: int = 0) -> int:
    number = finite(name, value)
    if not number.is_integer() or number < least:
        raise InputError(f"{name} is {number:g}: give a whole number that is {least} or more.")
    return int(number)


def choice(name: str, value: str, literal: object) -> str:
    """`literal` is the `Literal` type that lists the choices."""
    if value not in get_args(literal):
        listed = ", ".join(f'"{each}"' for each in get_args(literal))
        raise InputError(f'{name} is "{value}": give one of {listed}.')
    return value


def within_limit(things: str, count: float, limit: int, remedy: str) -> None:
    """Refuse `count` `things` past `limit`. Call it before allocating for them."""
    if count > limit:
        raise LimitError(f"{count:,.0f} {things} are past the limit of {limit:,}. {remedy}")
