"""Bounds as sentences print them: rounded outwards, so that they stay true."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from queueopt.digits import Within, number

_DIGITS = 12


def pinned(bounds: tuple[float, float]) -> str:
    """A figure with only the digits that its bounds fix."""
    low, high = bounds
    if low <= 0 <= high:
        return f"0 (to within {2 * max(-low, high):.0e})" if high > low else "0"
    return number(Within((low + high) / 2, high - low))


def between(bounds: tuple[float, float]) -> str:
    low, high = (
        float(Context(_DIGITS, rounding).create_decimal(bound))
        for bound, rounding in zip(bounds, (ROUND_FLOOR, ROUND_CEILING), strict=True)
    )
    return f"between {low:.{_DIGITS}g} and {high:.{_DIGITS}g}"


def percent(share: float) -> str:
    """A relative loss, which may be tiny or huge."""
    return f"{100 * share:,.0f}%" if 1 <= share < 1e7 else f"{100 * share:.3g}%"


def truncation_check(cap: int, things: str, states: int, edge_probability: float) -> str:
    """How far a truncated decision process went."""
    reached = f"{edge_probability:.1e}" if edge_probability else "below 1e-40"
    return (
        f"The decision process was cut off at {cap:,} {things} ({states:,} states), which it holds "
        f"with probability {reached}. Its policy was read up to {cap // 2:,} {things}, away from "
        "the edge."
    )
