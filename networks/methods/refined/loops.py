"""Settles a loop of feedback, by sweeping over its stages until their inputs stand still.

Customers who come back to a node while it still feels their last visit act as if they came back at
once (compare the feedback elimination of Whitt and You, 2020). That part of the feedback goes into
the node's own chain, where it is exact. The rest enters through the spectra of its input.
"""

from dataclasses import dataclass, replace

import numpy as np

from networks.flows.route_arrays import accumulate
from networks.methods.refined.linear_response import Inflow
from networks.methods.refined.responses import FAINT
from networks.methods.refined.spectra import Spectra
from networks.methods.refined.traffic import IDLE, Traffic
from networks.model.names import quoted
from queueing import SolverError, progress
from queueing.numerics.arrays import Floats

MAX_SWEEPS = 60
TOLERANCE = 1e-3
# A loop is overloaded when this many sweeps in a row, each nearer to capacity, say so.
_OVERLOADED_SWEEPS = 4
# The spectra make up for what the chain leaves out, so its share need not follow small changes.
_RECYCLING_STEP = 0.01
# Strong feedback can overshoot back and forth, so later sweeps go only a part of the way.
_FULL_STEPS, _LEAST_STEP = 5, 0.25
_MOST_INDIRECT = 0.95
# The sweeps are running away if an input that is bursty already grows this much burstier in one.
_BURSTY, _RUNAWAY = 2.0, 8.0


@dataclass(frozen=True, eq=False)
class _Input:
    """What a stage is solved for: a share of its own departures, and a stream of all the others."""

    recycled: Floats
    rate: float
    spectra: Spectra

    @property
    def burstiness(self) -> float:
        """By how much its index of dispersion differs from 1, at most."""
        return float(np.abs(self.spectra.pairs).max()) / max(self.rate, FAINT)


class Loop:
    def __init__(self, traffic: Traffic, places: list[int]) -> None:
        self.traffic, self.layout, self.places = traffic, traffic.layout, places
        self.rows = {place: row for row, place in enumerate(places)}
        self.solved_for: dict[int, _Input] = {}

    def settle(self) -> tuple[int, float]:
        """The number of sweeps that it took, and the relative change in the last."""
        traffic, places = self.traffic, self.places
        capacities = np.array([self.layout.stages[place].capacity for place in places])
        guess = traffic.rates[places]
        traffic.rates[places] = np.where(guess < capacities, guess, 0.9 * capacities)
        overloaded, change = 0, np.inf
        for sweeps in range(MAX_SWEEPS + 1):
            rates, balanced = traffic.rates[places], self.balanced_rates()
            spare = np.where(np.isfinite(capacities), capacities - rates, np.maximum(rates, FAINT))
            change = max(change, np.max(np.abs(balanced - rates) / spare))
            if change <= TOLERANCE:
                traffic.rates[places] = np.maximum(balanced, 0.0)
                return sweeps, float(change)
            overloaded = overloaded + 1 if np.any(balanced >= capacities) else 0
            if overloaded == _OVERLOADED_SWEEPS:
                traffic.require_capacity(places, balanced)
            step = max(_FULL_STEPS / max(sweeps + 1, _FULL_STEPS), _LEAST_STEP)
            wanted = rates + step * (balanced - rates)
            traffic.rates[places] = np.clip(wanted, rates / 4, (rates + capacities) / 2)
            change = 0.0
            for done, place in enumerate(places, 1):
                change = max(change, self._revisit(place, step))
                progress.report(f"Settling a loop, sweep {sweeps + 1}", done, len(places))
        raise self.unsettled(MAX_SWEEPS)

    def unsettled(self, sweeps: int) -> SolverError:
        return SolverError(
            f"the refined method did not settle in {sweeps} sweeps on the loop through "
            f'{self._names()}. Use method = "flow-fixing", or simulate.'
        )

    def _names(self) -> str:
        return quoted(list(dict.fromkeys(map(self.traffic.name, self.places))))

    def balanced_rates(self) -> Floats:
        """A step of Newton's method on the loop's traffic equations."""
        traffic, rows = self.traffic, self.rows
        inner = [feed for place in rows for feed in self.layout.feeds[place] if feed.origin in rows]
        rates = traffic.rates[self.places]
        return rates + accumulate(
            np.array([rows[feed.target] for feed in inner]),
            np.array([rows[feed.origin] for feed in inner]),
            np.array(
                [
                    traffic.responses[f.origin].slopes @ f.probabilities * traffic.copies[f.origin]
                    for f in inner
                ]
            ),
            np.array([traffic.received(place) for place in rows]) - rates,
        )

    def _revisit(self, place: int, step: float) -> float:
        """Solve a stage again if its input has moved, and say by how much it had."""
        traffic = self.traffic
        if traffic.rates[place] <= IDLE:
            return 0.0
        found = traffic.inflow(place)
        recycled = self._recycled(place, found)
        rate = float((1 - recycled) @ traffic.flows(place)) / traffic.copies[place]
        given = _Input(recycled, rate, found.spectra(recycled))
        change = self._distance(place, given)
        if change > TOLERANCE:
            if change < np.inf:
                last = self.solved_for[place].spectra
                given = replace(given, spectra=last + (given.spectra - last) * step)
            self._solve(place, given)
        response, recycled = traffic.responses[place], self.solved_for[place].recycled
        if response.echo is not None:
            returns = found.returns_beyond(recycled, response.gains)
            echo = response.echo.shifts(returns, traffic.direct(place) - recycled, traffic.grid)
            change = max(
                change, np.abs(echo - traffic.echoes[place])[1].max() / traffic.rates[place]
            )
            traffic.echoes[place] += step * (echo - traffic.echoes[place])
        return change

    def _recycled(self, place: int, found: Inflow) -> Floats:
        """By link, the chance of coming back before one more customer's effect has worn off."""
        direct = self.traffic.direct(place)
        if (
            place not in self.solved_for
            or self.layout.stages[place].loses
            or self.traffic.copies[place] > 1
        ):
            return direct
        last, gains = self.solved_for[place].recycled, found.own.gains
        # Parseval's weights for the surplus that one more customer leaves in the node over time.
        leaving = (1 - last) @ gains / (1 - last @ gains)
        weights = np.maximum(-leaving.imag, 0.0)
        if not weights.any():
            return direct
        indirect = found.first_returns.real @ weights / weights.sum() - direct
        indirect = np.clip(indirect, 0.0, _MOST_INDIRECT * (1 - direct))
        # A fork upstream may return more of a surplus than it does of the whole flow.
        flows = self.traffic.flows(place)
        room = _MOST_INDIRECT * (1 - direct) @ flows
        recycled = direct + indirect * (room / max(indirect @ flows, room))
        is_near = np.all(np.abs(recycled - last) <= _RECYCLING_STEP * (1 - recycled))
        return last if is_near else recycled

    def _distance(self, place: int, given: _Input) -> float:
        """Roughly by how much, relatively, this input would change the queues from the last."""
        last = self.solved_for.get(place)
        if last is None or not np.array_equal(last.recycled, given.recycled):
            return np.inf
        capacity = self._capacity(place, given)
        rate = max(last.rate, FAINT * (capacity if capacity < np.inf else 1.0))
        pairs = given.spectra.pairs
        in_pairs = np.abs(pairs - last.spectra.pairs).max() / (2 * rate + np.abs(pairs).max())
        return float(max(abs(given.rate - last.rate) / min(capacity - last.rate, rate), in_pairs))

    def _capacity(self, place: int, given: _Input) -> float:
        stage = self.layout.stages[place]
        return float((1 - given.recycled) @ stage.capacities) if stage.capacity < np.inf else np.inf

    def _solve(self, place: int, given: _Input) -> None:
        traffic, capacity = self.traffic, self._capacity(place, given)
        if given.rate >= capacity:  # on the way, a link's flow can be guessed too high
            given = replace(given, rate=0.9 * capacity)
        last = self.solved_for.get(place, given)
        if _BURSTY < last.burstiness < given.burstiness / _RUNAWAY:
            raise SolverError(
                f"the feedback in the loop through {self._names()} is too strong for the refined "
                'method to follow. Use simulate, or method = "flow-fixing".'
            )
        feeds = self.layout.feeds[place]
        looped = sum(traffic.carried(feed) for feed in feeds if feed.origin in self.rows)
        recycled = float(given.recycled @ traffic.flows(place))
        kept = 1 - recycled / looped if recycled < looped else 0.0
        process = traffic.merged(place, self.rows, kept).at_rate(given.rate)
        traffic.solve(place, traffic.grid.corrected(process, given.spectra), given.recycled)
        self.solved_for[place] = given
