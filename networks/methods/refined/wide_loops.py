"""A loop of very many stages, settled in less detail so that its cost stays near flow fixing's.

How each stage passes fluctuations on is found once, under Poisson arrivals. The spectra of every
input follow from that, and each stage's queues are then solved under a process that has them.
"""

from dataclasses import replace

import numpy as np

from networks.methods.refined.loops import Loop
from networks.methods.refined.responses import held, respond
from networks.methods.refined.settling import COARSE, Detail
from networks.methods.refined.traffic import IDLE, Traffic
from networks.model.names import quoted
from queueing import progress
from queueing.markov.arrival_processes import ArrivalProcess
from queueing.numerics.arrays import Floats

LEAST_STAGES = 100
# A stage is solved again if its rate has moved by this share of what it has to spare.
TOLERANCE = 0.1
_MOST_SWEEPS = 12
_HORIZON = 16


def warning(traffic: Traffic, places: list[int]) -> str:
    return (
        f"The loop through {quoted(list(dict.fromkeys(map(traffic.name, places))), 3)} is so large "
        "that the refined method follows it in fewer phases. Expect errors of a few percent."
    )


def settle(traffic: Traffic, places: list[int]) -> tuple[int, float]:
    """The number of sweeps, and the largest move of a rate that only a first-order term follows."""
    stages, grid = traffic.layout.stages, traffic.grid
    capacities = np.array([stages[place].capacity for place in places])
    guess = traffic.rates[places]
    traffic.rates[places] = np.where(guess < capacities, guess, 0.9 * capacities)
    active = [place for place in places if traffic.rates[place] > IDLE]
    respond_to_poisson(traffic, active, COARSE)

    inputs = {}
    for place in (place for place in active if not stages[place].dealt):
        found, response = traffic.inflow(place, _HORIZON), traffic.responses[place]
        recycled = traffic.direct(place)
        poisson = ArrivalProcess.poisson(_new_rate(traffic, place))
        inputs[place] = grid.corrected(poisson, found.spectra(recycled)).reduced(COARSE.phases)
        if response.echo is not None:
            returns = found.returns_beyond(recycled, response.gains)
            traffic.echoes[place] = response.echo.shifts(returns, 0 * recycled, grid)

    loop, solved_at = Loop(traffic, places), np.zeros(len(places))
    moved = np.full(len(places), np.inf)
    for sweeps in range(2, _MOST_SWEEPS):
        for row in np.flatnonzero(moved > TOLERANCE):
            solved_at[row] = traffic.rates[place := places[row]]
            if place in inputs:
                _hold(traffic, place, inputs[place])
            progress.report(f"Settling a loop, sweep {sweeps}", int(row), len(places))
        balanced = np.maximum(loop.balanced_rates(), 0.0)
        moved = np.abs(balanced - solved_at) / np.maximum(_spare(capacities, solved_at), IDLE)
        if moved.max() <= TOLERANCE:
            _follow_rates(traffic, places, balanced)
            return sweeps, float(np.max(np.abs(balanced - solved_at) / np.maximum(balanced, IDLE)))
        traffic.rates[places] = np.minimum(balanced, (solved_at + capacities) / 2)
    traffic.require_capacity(places, balanced)
    raise loop.unsettled(_MOST_SWEEPS)


def respond_to_poisson(traffic: Traffic, places: list[int], detail: Detail) -> None:
    """Find how each stage passes fluctuations on, which is enough for the spectra downstream."""
    for done, place in enumerate(places, 1):
        stage, poisson = (
            traffic.layout.stages[place],
            ArrivalProcess.poisson(_new_rate(traffic, place)),
        )
        with traffic.naming(place):
            found = respond(stage, poisson, None, traffic.grid, traffic.direct(place), detail)
        traffic.responses[place] = found
        progress.report("Settling a loop, sweep 1", done, len(places))


def _spare(capacities: Floats, rates: Floats) -> Floats:
    return np.minimum(capacities - rates, np.maximum(rates, 0.1 * rates.max()))


def _new_rate(traffic: Traffic, place: int) -> float:
    """Of the arrivals that have not come straight back."""
    return float((1 - traffic.direct(place)) @ traffic.flows(place)) / traffic.copies[place]


def _hold(traffic: Traffic, place: int, process: ArrivalProcess) -> None:
    process = process.at_rate(_new_rate(traffic, place))
    with traffic.naming(place):
        found = held(traffic.layout.stages[place], process, traffic.direct(place), COARSE)
    traffic.responses[place] = replace(traffic.responses[place], **vars(found))


def _follow_rates(traffic: Traffic, places: list[int], rates: Floats) -> None:
    """Move to the balanced rates, and move the mean numbers as an M/M/1 queue's would."""
    for place, rate in zip(places, rates.tolist(), strict=True):
        response, capacity = traffic.responses[place], traffic.layout.stages[place].capacity
        before, solved_at = response.flows + traffic.echoes[place][1], response.flows.sum()
        traffic.rates[place] = rate
        crowding = (1 - solved_at / capacity) / (1 - rate / capacity)
        for link, law in enumerate(response.laws):
            growth = crowding * traffic.flows(place)[link] / before[link] if before[link] > 0 else 1
            traffic.echoes[place][0, link] += (growth - 1) * law @ np.arange(len(law))
