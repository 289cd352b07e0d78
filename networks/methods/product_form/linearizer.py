"""Approximate mean value analysis: the Linearizer of Chandy and Neuse (1982).

Exact analysis needs what an arrival sees: the mean numbers with one customer less. The Linearizer
supposes that one customer less shifts each chain's spread over the stations in the same way,
whatever the population. For a single server the stay follows exactly from the mean number seen.
For any other station it is taken to follow as it does under Poisson arrivals.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from networks.methods.product_form.demands import Station
from queueing import SolverError
from queueing.numerics.arrays import Floats, Ints
from queueing.station import exponential

_CORRECTIONS = 4
TOLERANCE = 1e-12
_MOST_STEPS = 3_000


class Stays:
    """Each station's stay per unit of work, against the mean number of closed customers seen."""

    def __init__(self, stations: Sequence[Station]) -> None:
        self._slopes = np.array([[1 / (each.top_speed - each.open_load)] for each in stations])
        curves: dict[object, Floats] = {}
        self._curves = {}
        for row, each in enumerate(stations):
            if each.steady_from > 1:
                if (key := (each.servers, each.speeds, each.open_load)) not in curves:
                    curves[key] = _curve(each)
                self._curves[row] = curves[key]

    def at(self, seen: Floats) -> Floats:
        """`seen` is by station and then chain."""
        stays = (1 + seen) * self._slopes
        for row, (numbers, times, _) in self._curves.items():
            beyond = np.maximum(seen[row] - numbers[-1], 0.0) * self._slopes[row]
            stays[row] = np.interp(seen[row], numbers, times) + beyond
        return stays

    def served(self, seen: Floats) -> Floats:
        """The part of the stay that is service."""
        served = np.ones(seen.shape)
        for row, (numbers, _, times) in self._curves.items():
            served[row] = np.interp(seen[row], numbers, times)
        return served


def _curve(station: Station) -> Floats:
    """Closed customers present, the stay and the service, as a Poisson load rises to the limit."""
    points = []
    for share in expit(np.linspace(-9, 12, 211)).tolist():
        load = station.open_load + share * (station.top_speed - station.open_load)
        law = exponential.occupancy(load, station.speeds, servers=station.servers)
        busy = station.servers * exponential.utilisation(law, servers=station.servers)
        points.append((law.mean * (1 - station.open_load / load), law.mean / load, busy / load))
    return np.array(points).T


def linearize(
    populations: Ints, work: Floats, away: Floats, stays: Stays
) -> tuple[Floats, Floats, int]:
    """Throughputs; the closed customers that each chain sees, and last the mean; and the steps."""
    fewer = populations - np.eye(len(populations))
    shifts = np.zeros((*work.shape, len(populations)))  # by station, chain, and the one taken out
    first = work / (work.sum(axis=0) + away)
    spreads, steps = [first] * (len(populations) + 1), 0
    for correction in range(_CORRECTIONS + 1):
        for place, own in enumerate(
            [populations.astype(float), *fewer][: 1 if correction == _CORRECTIONS else None]
        ):
            core = _Core(own, work, away, stays, shifts)
            spreads[place], taken = core.settled(spreads[place])
            steps += taken
        if correction < _CORRECTIONS:
            shifts = np.stack(spreads[1:], axis=-1) - spreads[0][..., None]
    seen = core.seen(spreads[0])
    throughputs = populations / ((work * stays.at(seen)).sum(axis=0) + away)
    return throughputs, np.column_stack([seen, spreads[0] @ populations]), steps


class _Core:
    """The fixed point of the *spread*, each chain's share at each station, for given shifts."""

    def __init__(
        self, populations: Floats, work: Floats, away: Floats, stays: Stays, shifts: Floats
    ) -> None:
        self.work, self.away, self.stays = work, away, stays
        # By the chain of the one who arrives, and then by chain.
        self.others = np.maximum(populations - np.eye(len(populations)), 0.0)
        self.shift = np.einsum("irs,sr->is", shifts, self.others)

    def seen(self, spread: Floats) -> Floats:
        return np.maximum(spread @ self.others.T + self.shift, 0.0)

    def settled(self, spread: Floats) -> tuple[Floats, int]:
        """Plain steps crawl where bottlenecks compete, so each implicit one stands for `stride`.

        The stride grows while no share falls by more than half, which ends in Newton's method.
        """
        stride = 1.0
        for steps in range(1, _MOST_STEPS):
            spread = self._step(spread)
            if (gap := float(np.abs(self._step(spread) - spread).max())) < TOLERANCE:
                return spread, steps
            change = self._implicit_step(spread, stride)
            if (change >= -spread / 2 - 1e-15).all():
                spread, stride = np.maximum(spread + change, 0.0), min(2 * stride, 1e15)
            else:
                stride = max(stride / 4, 1.0)
        raise SolverError(
            f"approximate mean value analysis did not settle: it still moves by {gap:.1e}. "
            "Use simulate."
        )

    def _step(self, spread: Floats) -> Floats:
        times = self.work * self.stays.at(self.seen(spread))
        return times / (times.sum(axis=0) + self.away)

    def _implicit_step(self, spread: Floats, stride: float) -> Floats:
        """Each station's block is eliminated, which leaves the changes of the chains' times."""
        seen, unit = self.seen(spread), np.eye(len(self.away))
        times, nudge = self.work * self.stays.at(seen), 1e-6 * (1 + seen)
        rounds = times.sum(axis=0) + self.away
        slopes = (self.work * self.stays.at(seen + nudge) - times) / nudge / rounds
        pull, following = slopes[..., None] * self.others, times / rounds
        right = np.concatenate([(following - spread)[..., None], following[..., None] * unit], -1)
        try:
            parts = np.linalg.solve((1 + 1 / stride) * unit - pull, right)
            sums = (pull @ parts).sum(axis=0)
            stretch = np.linalg.solve(unit + sums[:, 1:], sums[:, 0])
        except np.linalg.LinAlgError:
            return np.zeros(spread.shape)
        return parts[..., 0] - parts[..., 1:] @ stretch
