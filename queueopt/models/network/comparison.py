"""Sets the instance's network beside its alternatives, by analysis and by simulation."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from networks.methods.choosing import Method, solve
from networks.model.network import Network
from queueing import UnstableError
from queueing.estimates import Estimate
from queueopt import drawing
from queueopt.answer import Listing, Plot

LABELS = {
    "tuned": "tuned biases",
    "forks": "JSQ forks",
    "plain_jsq": "plain JSQ",
    "random_split": "the best random split",
    "equal_split": "equal splitting",
    "shortest_path": "shortest paths",
    "ecmp": "ECMP",
    "least_peak": "the least peak",
    "least_delay": "the least static delay",
}


@dataclass(frozen=True)
class Contender:
    """A network's mean delay. A figure is None if the network is overloaded, or was not run."""

    predicted: float | None
    simulated: Estimate | None
    is_exact: bool = False  # then it is not simulated, and its delay stands in for that too


@dataclass(frozen=True)
class Comparison:
    contenders: Mapping[str, Contender]  # by the keys of LABELS; the instance's own comes first
    customers: int

    @classmethod
    def of(cls, networks: Mapping[str, Network], method: Method, customers: int) -> "Comparison":
        contenders = {key: _measure(each, method, customers) for key, each in networks.items()}
        return cls(contenders, customers)

    def with_best_static(self, delay: float | None) -> "Comparison":
        """With a topology's best random split, over all its links. That delay is exact."""
        if delay is None:
            return self
        best = Contender(delay, Estimate(delay, 0.0) if self.customers else None, True)
        return replace(self, contenders={**self.contenders, "random_split": best})

    @property
    def values(self) -> dict[str, Any]:
        return {
            key: {
                "mean_delay": each.predicted,
                "simulated": each.simulated and each.simulated.value,
                "half_width": each.simulated and each.simulated.half_width,
            }
            for key, each in self.contenders.items()
        }

    @property
    def listing(self) -> Listing:
        rows = self.contenders.values()
        columns: dict[str, list[Any]] = {
            "routing": [LABELS[key] for key in self.contenders],
            "mean delay": [each.predicted or "overloaded" for each in rows],
        }
        if self.customers:
            columns["simulated"] = [
                "no need: exact" if each.is_exact else str(each.simulated or "overloaded")
                for each in rows
            ]
        return Listing("Compared", columns)

    @property
    def plot(self) -> Plot:
        lengths, half_widths = {}, {}
        for key, each in self.contenders.items():
            if each.simulated:
                lengths[LABELS[key]] = each.simulated.value
                half_widths[LABELS[key]] = each.simulated.half_width
            elif each.predicted and not self.customers:
                lengths[LABELS[key]] = each.predicted
        label = "simulated mean delay" if self.customers else "mean delay"
        return Plot(
            "comparison",
            "The routings compared",
            lambda axes: drawing.bars(axes, lengths, label, half_widths or None),
            height=2.6,
        )

    def verdicts(self) -> tuple[list[str], list[str]]:
        """What the simulations say of the first network against the others: checks, warnings."""
        (own_key, own), *others = self.contenders.items()
        if not self.customers:
            return [], []
        if own.simulated is None:
            return [], [f"In simulation, the network with {LABELS[own_key]} is overloaded."]
        findings, warnings = [], []
        for key, other in others:
            if other.simulated is None:
                findings.append(f"with {LABELS[key]} the network is overloaded")
                continue
            gain = other.simulated.value - own.simulated.value
            doubt = math.hypot(other.simulated.half_width, own.simulated.half_width)
            clear = "" if abs(gain) > doubt else ", which is within the noise"
            side = "more" if gain >= 0 else "less"
            exact = ", solved exactly," * other.is_exact
            findings.append(
                f"with {LABELS[key]}{exact} it is {Estimate(abs(gain), doubt)} {side}{clear}"
            )
            if own_key == "tuned" and -gain > doubt:
                warnings.append(
                    f"In simulation the tuned biases do worse than {LABELS[key]}. "
                    "Prefer that, or tune by the other method."
                )
        if not all(each.simulated.reliable for each in self.contenders.values() if each.simulated):
            warnings.append("A confirming simulation was too short to trust. Raise confirm.")
        check = (
            f"Simulated for {self.customers:,} customers, the mean delay with {LABELS[own_key]} is "
            f"{own.simulated}; {'; '.join(findings)}."
        )
        return [check], warnings


def _measure(network: Network, method: Method, customers: int) -> Contender:
    predicted, simulated = None, None
    with suppress(UnstableError):
        predicted = solve(network, method=method).mean_delay
    if customers:
        from networks.simulation import simulate

        with suppress(UnstableError):
            simulated = simulate(network, customers=customers).mean_delay
    return Contender(predicted, simulated)
