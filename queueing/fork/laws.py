"""What each of the fork's solvers returns."""

from dataclasses import dataclass

from queueing.markov.occupancy import Occupancy


@dataclass(frozen=True)
class LinkLaws:
    """The number at each link, and how the packets divide between them."""

    numbers: tuple[Occupancy, Occupancy]
    shares: tuple[float, float]  # both are kept: one less a share near 1 would lose its digits
    error: float = 0.0  # relative, as far as a second route shows


def relative_gap(first: float, second: float) -> float:
    """How far two figures differ. Near underflow, where digits are lost, they count as equal."""
    return abs(first - second) / max(abs(first), abs(second), 1e-200)


def conservation_gap(arrival_rate: float, rates: tuple[float, float], laws: LinkLaws) -> float:
    """How far what each link serves differs from what it is sent. In the true chain it does not."""
    return max(
        relative_gap(arrival_rate * share, rate * number.exceeds(0))
        for rate, share, number in zip(rates, laws.shares, laws.numbers, strict=True)
    )
