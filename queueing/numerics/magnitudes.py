"""Keeping rates and times where they can be squared and multiplied safely: a range, and a unit."""

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import SupportsFloat

from queueing import require
from queueing.errors import InputError, LimitError

SMALLEST, LARGEST = 1e-50, 1e50


def moderate(name: str, value: SupportsFloat) -> float:
    """A rate or a time above 0, and within the range."""
    number = require.positive(name, value)
    if not SMALLEST <= number <= LARGEST:
        raise LimitError(
            f"{name} is {number:g}, outside the range from {SMALLEST:g} to {LARGEST:g}. "
            "Use a unit of time that brings it nearer to 1."
        )
    return number


def moderate_or_zero(name: str, value: SupportsFloat) -> float:
    return moderate(name, value) if require.non_negative(name, value) else 0.0


def two_rates(name: str, values: Iterable[float]) -> tuple[float, float]:
    rates = list(values) if isinstance(values, Iterable) else [values]
    if len(rates) != 2:
        raise InputError(f"{name} has {len(rates)} entries: give two, one for each server.")
    return moderate(f"{name}[0]", rates[0]), moderate(f"{name}[1]", rates[1])


def binary_unit(typical: float) -> float:
    """The least power of two above `typical`, or 1 for 0. Scaling by it rounds nothing."""
    return math.ldexp(1.0, math.frexp(typical)[1])


def lower_limit(value: float) -> str:
    """A limit for a message, rounded up so that it is met when it is typed back."""
    return f"{float(Context(6, ROUND_CEILING).create_decimal(repr(float(value)))):.6g}"


def upper_limit(value: float) -> str:
    """A limit for a message, rounded down so that it is met when it is typed back."""
    return f"{float(Context(6, ROUND_FLOOR).create_decimal(repr(float(value)))):.6g}"
