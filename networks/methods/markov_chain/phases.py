"""Times that are made of exponential phases: exponential, Erlang and hyperexponential ones."""

from dataclasses import dataclass

from networks.model.parts import Source
from queueing.distributions import Distribution, Exponential, Gamma, Hyperexponential

MAX_PHASES = 50


@dataclass(frozen=True)
class Phases:
    starts: tuple[tuple[int, float], ...]  # the phases in which it may begin, with their chances
    rates: tuple[float, ...]
    in_series: bool = False  # each phase leads to the next; if not, each ends the time
    restarts: tuple[tuple[tuple[int, float], ...], ...] = ()  # if they depend on the last phase

    def starts_after(self, phase: int) -> tuple[tuple[int, float], ...]:
        return self.restarts[phase] if self.restarts else self.starts

    def after(self, phase: int) -> int | None:
        return phase + 1 if self.in_series and phase + 1 < len(self.rates) else None


def is_phased(law: Distribution | None) -> bool:
    if isinstance(law, Gamma):
        return float(law.shape).is_integer() and law.shape <= MAX_PHASES
    if isinstance(law, Hyperexponential):
        return len(law.values) <= MAX_PHASES
    return law is None or isinstance(law, Exponential)


def arrival_phases(source: Source) -> Phases:
    if not (bursts := source.bursts):
        return phases_of(source.gaps, source.rate)
    rows = tuple(
        tuple((to, p / sum(row)) for to, p in enumerate(row) if p) for row in bursts.transitions
    )
    return Phases(rows[0], tuple(1 / mean for mean in bursts.mean_gaps), restarts=rows)


def phases_of(law: Distribution | None, rate: float) -> Phases:
    """Of a law that `is_phased`, whose mean is 1 / `rate`. None stands for the exponential."""
    if isinstance(law, Gamma):
        return Phases(((0, 1.0),), (law.shape * rate,) * int(law.shape), in_series=True)
    if isinstance(law, Hyperexponential):
        starts = tuple((phase, chance) for phase, chance in enumerate(law.probabilities) if chance)
        return Phases(starts, tuple(1 / mean for mean in law.values))
    return Phases(((0, 1.0),), (rate,))
