"""One backbone under each routing. What the routings have in common is worked out once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from networks.backbones.forwarding import Performance, static_performance
from networks.backbones.model import Backbone
from networks.backbones.static import rules
from networks.backbones.static.least_delay import LeastDelay, least_delay
from networks.backbones.static.least_peak import HIGHEST_PEAK, LeastPeak, bottleneck, least_peak
from queueing import InputError, UnstableError, require
from queueing.numerics.arrays import Floats

Routing: TypeAlias = Literal[
    "forks", "shortest-path", "equal-split", "ecmp", "least-peak", "least-delay"
]
_BY_RULE = {
    "shortest-path": rules.shortest_path,
    "equal-split": rules.equal_split,
    "ecmp": rules.ecmp,
}


@dataclass(frozen=True, eq=False)
class Planning:
    backbone: Backbone  # with its demands at `scale` times those given
    peak: LeastPeak
    scale: float
    scaling: tuple[str, float]  # the key that set the scale, and its value

    @classmethod
    def of(
        cls, backbone: Backbone, demand_scale: float = 1.0, peak_load: float | None = None
    ) -> "Planning":
        scale = require.positive("demand_scale", demand_scale)
        if peak_load is not None and not require.positive("peak_load", peak_load) < HIGHEST_PEAK:
            raise InputError(f"peak_load is {peak_load:g}: give a share below {HIGHEST_PEAK}.")
        peak, scaling = least_peak(backbone), ("demand_scale", scale)
        if peak_load is not None:
            scale, scaling = peak_load / peak.peak, ("peak_load", peak_load)
        return cls(backbone.scaled(scale), peak.scaled(scale), scale, scaling)

    def without(self, edge: int) -> "Planning":
        """The same demands, with one of the backbone's `edges` out."""
        backbone = self.backbone.without(edge)
        return Planning(backbone, least_peak(backbone), self.scale, self.scaling)

    @property
    def has_room(self) -> bool:
        return self.peak.peak < HIGHEST_PEAK

    def require_room(self) -> None:
        if not self.has_room:
            raise UnstableError(
                f"no routing can carry the demands: {bottleneck(self.backbone, self.peak)}. "
                f"Set {self._fitting(self.peak.peak)}."
            )

    @cached_property
    def least_delay(self) -> LeastDelay:
        self.require_room()
        return least_delay(self.backbone, self.peak)

    def performance(self, routing: Routing, *, tune: bool = True) -> Performance:
        """It may be overloaded. The routings that optimise fail if every routing is."""
        backbone = self.backbone
        if require.choice("routing", routing, Routing) in _BY_RULE:
            return static_performance(backbone, _BY_RULE[routing](backbone))
        if routing == "least-delay":
            return static_performance(backbone, self.least_delay.forwarding)
        if routing == "least-peak":
            self.require_room()
            best = least_delay(backbone, self.peak, at_peak=True)
            return static_performance(backbone, best.forwarding)
        from networks.backbones.forks import fixing, tuning

        if tune:
            return tuning.tuned_forks(backbone, self.least_delay)
        return fixing.fork_performance(backbone, tuning.plain_forks(backbone, self.least_delay))

    def stable(self, routing: Routing, *, tune: bool = True) -> Performance:
        self.require_room()
        found = self.performance(routing, tune=tune)
        if found.is_stable:
            return found
        worst = int(found.utilisations.argmax())
        remedy = f'routing = "least-delay", or {self._fitting(found.utilisations[worst])}'
        raise UnstableError(
            f'with routing = "{routing}", link "{self.backbone.links[worst]}" is overloaded: it '
            f"receives {found.flows[worst]:.4g} and serves {self.backbone.rates[worst]:.4g}. The "
            f"best routing loads no link above {self.peak.peak:.1%}. Set "
            f"{'tune = true' if routing == 'forks' else remedy}."
        )

    def upgrade_gains(self) -> tuple[Floats, Floats]:
        """From the duals: how the least delay and the least peak fall with each link's rate."""
        backbone, best = self.backbone, self.least_delay
        loads = static_performance(backbone, best.forwarding).utilisations
        queueing = np.maximum(best.prices - backbone.transit, 0)
        return queueing * loads / backbone.total_demand, self.peak.prices * self.peak.peak

    def _fitting(self, load: float) -> str:
        key, value = self.scaling
        return f"{key} = {0.9 * value / load:.3g} (the limit is {value / load:.6g})"
