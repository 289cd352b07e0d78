"""Times that are made of exponential phases: exponential, Erlang and hyperexponential ones."""

from dataclasses import dataclass

from queueing.distributions import Distribution, Exponential, Gamma, Hyperexponential

MAX_PHASES = 50


@dataclass(frozen=True)
class Phases:
    starts: tuple[tuple[int, float], ...]  # the phases in which it may begin, with their chances
    rates: tuple[float, ...]
    in_series: bool = False  # each phase leads to the next; if not, each ends the time

    def after(self, phase: int) -> int | None:
        return phase + 1 if self.in_series and phase + 1 < len(self.rates) else None


def is_phased(law: Distribution | None) -> bool:
    if isinstance(law, Gamma):
        return float(law.shape).is_integer() and law.shape <= MAX_PHASES
    if isinstance(law, Hyperexponential):
        return len(law.values) <= MAX_PHASES
    return law is None or isinstance(law, Exponential)


def phases_of(law: Distribution | None, rate: float) -> Phases:
    """Of a law that `is_phased`, whose mean is 1 / `rate`. None stands for the exponential."""
    if isinstance(law, Gamma):
        return Phases(((0, 1.0),), (law.shape * rate,) * int(law.shape), in_series=True)
    if isinstance(law, Hyperexponential):
        starts = tuple((phase, chance) for phase, chance in enumerate(law.probabilities) if chance)
        return Phases(starts, tuple(1 / mean for mean in law.values))
    return Phases(((0, 1.0),), (rate,))
