"""M/M/c with any law of patience (Baccelli and Hebuterne, 1981).

The *offered wait* is that of a customer who would never give up. With H(x) the integral of the
patience's survival up to x, its density is proportional to exp(arrival_rate H(x) - capacity x).
That is integrated by Chebyshev series, on panels that are halved until they resolve it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from queueing import require
from queueing.chains import birth_death_log_law
from queueing.distributions import Distribution
from queueing.numerics.arrays import Floats
from queueing.numerics.panels import Panels
from queueing.numerics.second_route import checked_gap
from queueing.station.birth_death import Outcome

_DEPTH = 60.0  # below its peak, at which the density's logarithm is left out
_MOST_PANELS = 200_000


def impatient(
    arrival_rate: float, service_rate: float, servers: int, patience: Distribution
) -> Outcome:
    panels, staying, waited, logs = _resolved(arrival_rate, servers * service_rate, patience)
    idle = birth_death_log_law(
        np.full(servers - 1, arrival_rate), service_rate * np.arange(1, servers)
    )
    logs += idle[-1] + np.log(arrival_rate)
    peak = logs.max()
    total = logsumexp([0.0, peak + np.log(panels.integral(np.exp(logs - peak)))])
    density = np.exp(logs - total)

    def rate_of(values: Floats | float) -> float:
        return arrival_rate * panels.integral(density * values)

    at_once, delayed = float(np.exp(-total)), rate_of(1.0)
    flow = arrival_rate * at_once + rate_of(staying)
    busy = at_once * float(np.exp(idle) @ np.arange(servers)) + servers * delayed / arrival_rate
    route = "The work of the busy servers"
    return Outcome(
        flow=flow,
        busy=busy,
        waiting=rate_of(waited),
        delayed=delayed * (1 - float(patience.cdf(0.0))),
        wait=_ImpatientWait(
            patience, panels, panels.running(density), at_once + panels.running(density * staying)
        ),
        check=(route, checked_gap(f"{route} and their flow", flow, busy * service_rate, 1e-7)),
        abandoning=rate_of(1 - staying),
        waiting_in_vain=rate_of(waited - panels.times * staying),
    )


@dataclass(frozen=True, eq=False)
class _ImpatientWait:
    patience: Distribution
    panels: Panels
    offered: Floats  # the chance of an offered wait above 0, and up to each time
    served: Floats  # the chance of being served by each time

    def exceeds(self, time: float) -> float:
        offered_more = float(self.offered[-1, -1] - self.panels.at(self.offered, time))
        return (1 - float(self.patience.cdf(time))) * max(offered_more, 0.0)

    def served_within(self, time: float) -> float:
        return float(self.panels.at(self.served, time))


def _resolved(
    arrival_rate: float, capacity: float, patience: Distribution
) -> tuple[Panels, Floats, Floats, Floats]:
    """Panels; and on them the patience's survival, H and the logarithm of the density."""
    panels = Panels(np.array([0.0, (arrival_rate * patience.mean + _DEPTH) / capacity]))
    while True:
        require.within_limit(
            "panels", len(panels.edges), _MOST_PANELS, "Give patience fewer values."
        )
        staying = 1 - patience.cdf(panels.times)
        waited = panels.running(staying)
        logs = arrival_rate * waited - capacity * panels.times
        matters = logs.max(axis=1) > logs.max() - _DEPTH
        reach = np.minimum(panels.widths * (arrival_rate + capacity), 1.0)
        is_rough = panels.roughness(staying) * reach > 1e-14
        is_rough[np.flatnonzero(matters)[-1] + 1 :] = False
        if (finer := panels.halved(is_rough | (matters & (np.ptp(logs, axis=1) > 2)))) is None:
            return panels, staying, waited, logs
        panels = finer
