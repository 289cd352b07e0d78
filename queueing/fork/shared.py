"""Two links behind one queue: the exact solution, and the single-queue bounds.

Rates here are in units of the faster link's, and the bias is above -1.
"""

import math
from dataclasses import replace

import numpy as np

from queueing.errors import InputError
from queueing.fork.laws import LinkLaws, conservation_gap
from queueing.markov.occupancy import Occupancy
from queueing.numerics.arrays import Floats
from queueing.numerics.compiled import kernel


def exact(arrival_rate: float, rates: tuple[float, float], bias: float) -> LinkLaws:
    """Solve the chain on (n, busy), with n waiting or on link 2 and `busy` for link 1.

    Past the threshold link 1 is always busy, and n falls off geometrically with the load.
    """
    top = math.ceil(max(bias, 0.0)) + 2
    load = arrival_rate / sum(rates)
    taken_at = np.clip(np.arange(top + 2) - 1 - max(bias, 0.0), 0, 1)
    taken_on_arrival = taken_at[1:].copy()
    taken_on_arrival[0] = max(-bias, 0.0)
    taken_at = taken_at[:-1]

    # State 2 n + busy; column 2 + d holds the rate to the state d further on.
    moves = np.zeros((top + 1, 2, 5))
    moves[1:, :, 0] = rates[1]
    moves[:, 0, 3] = arrival_rate * taken_on_arrival
    moves[:, 0, 4] = arrival_rate * (1 - taken_on_arrival)
    moves[:-1, 1, 4] = arrival_rate
    moves[:, 1, 0] += rates[0] * taken_at
    moves[:, 1, 1] = rates[0] * (1 - taken_at)
    idle, busy = _banded_weights(moves.reshape(-1, 5)).reshape(-1, 2).T

    second = Occupancy.geometric_from(idle + busy, load)
    busy[-1] /= 1 - load
    first = Occupancy.geometric_from(np.array([idle.sum(), busy.sum()]), 0.0)
    # Link 1's share is counted from the packets that it takes, and checked against its work.
    taken = idle @ taken_on_arrival + busy @ taken_at * rates[0] / arrival_rate
    shares = float(taken / (idle.sum() + busy.sum())), rates[1] * second.exceeds(0) / arrival_rate
    laws = LinkLaws((first, second), shares)
    error = max(conservation_gap(arrival_rate, rates, laws), abs(sum(shares) - 1))
    return replace(laws, error=error)


def bound(arrival_rate: float, rates: tuple[float, float], bias: float, *, upper: bool) -> LinkLaws:
    """A chain on the number in system i alone, with link 1 busy just when i > bias + 1.

    The lower chain also lets two packets go at once from bias + 2. Both bound the mean number, and
    both understate link 1's share.
    """
    if rates[0] != rates[1] or not bias.is_integer():
        raise InputError(
            "the single-queue bounds are defined for equal service_rates and a whole bias only. "
            "Use the exact solution."
        )
    offered, edge = arrival_rate / rates[0], int(bias)
    steps = np.full(edge + 2, math.log(offered))
    steps[-1] -= math.log(2)
    if not upper:
        steps[edge] -= math.log1p(offered / 2)
    # Sum the series: the closed form is 0/0 at a load of one half.
    powers = np.concatenate(([0.0], np.cumsum(steps)))
    weights = np.exp(powers - powers.max())
    load = offered / 2
    without_first, with_first = weights[:-1].sum(), weights[-1] / (1 - load)
    first = Occupancy.geometric_from(np.array([without_first, with_first]), 0.0)
    others = np.concatenate((weights[:-2], [weights[-2] + weights[-1], weights[-1] * load]))
    share = first.mean / offered
    return LinkLaws((first, Occupancy.geometric_from(others, load)), (share, 1 - share))


@kernel
def _banded_weights(moves: Floats) -> Floats:
    """Stationary weights of a chain that moves two states at most, by GTH elimination."""
    size = len(moves)
    for state in range(size - 1, 0, -1):
        moves[state, 2] = moves[state, 0] + moves[state, 1]
        for back in range(1, min(state, 2) + 1):
            through = moves[state - back, 2 + back] / moves[state, 2]
            moves[state - back, back] += through * moves[state, 0]
            moves[state - back, back + 1] += through * moves[state, 1]
    weights = np.zeros(size)
    weights[0] = 1.0
    for state in range(1, size):
        for back in range(1, min(state, 2) + 1):
            weights[state] += weights[state - back] * moves[state - back, 2 + back]
        weights[state] /= moves[state, 2]
        if weights[state] > 1e100:
            for earlier in range(state + 1):
                weights[earlier] /= weights[state]
    return weights
