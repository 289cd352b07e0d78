"""What becomes of a backbone when one of its links fails, both ways, and the routing adapts."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from networks.backbones.planning import Planning, Routing


@dataclass(frozen=True)
class Failure:
    link: str
    status: Literal["ok", "overloaded", "disconnected"]
    mean_delay: float | None = None
    # Where no routing has room, one that optimises is given the least peak.
    max_utilisation: float | None = None
    busiest: str | None = None
    least_peak: float | None = None
    stranded_demand: float = 0.0

    @property
    def severity(self) -> tuple[float, float, float]:
        overload = self.max_utilisation if self.status == "overloaded" else None
        return self.stranded_demand, overload or 0.0, self.mean_delay or math.inf


def failure(intact: Planning, edge: int, routing: Routing, tune: bool) -> Failure:
    link, backbone = intact.backbone.links[edge], intact.backbone.without(edge)
    if backbone.stranded:
        stranded = float(backbone.demands[np.isinf(backbone.hops)].sum())
        return Failure(link, "disconnected", stranded_demand=stranded)
    planning = intact.without(edge)
    peak = planning.peak.peak
    if not planning.has_room and routing in ("forks", "least-peak", "least-delay"):
        dearest = backbone.links[(planning.peak.prices * backbone.rates).argmax()]
        return Failure(link, "overloaded", None, peak, dearest, peak)
    found = planning.performance(routing, tune=tune)
    busiest = int(found.utilisations.argmax())
    return Failure(
        link,
        "ok" if found.is_stable else "overloaded",
        found.mean_delay if found.is_stable else None,
        float(found.utilisations[busiest]),
        backbone.links[busiest],
        peak,
    )
