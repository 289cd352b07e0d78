"""Quasi-birth-death chains: a level that moves by one at a time, and a finite phase.

`up`, `local` and `down` are the generator's blocks from a level to the next, itself and the one
below. `local` holds the negative diagonal, so the rows of their sum add up to 0.
"""

import numpy as np

from queueing.chains import stationary_law
from queueing.errors import SolverError
from queueing.markov.occupancy import Occupancy
from queueing.numerics.arrays import Floats

_MAX_DOUBLINGS = 64


def first_passage(
    up: Floats, local: Floats, down: Floats, *, closing: Floats | None = None
) -> Floats:
    """The matrix G of a stable chain: the phase in which it first reaches the level below.

    Uses cyclic reduction with the shift of He, Meini and Rhee (2001), which takes the eigenvalue 1
    out of G and so stays quick and accurate at any load. The blocks may have signed entries;
    `closing` is the vector that their sum sends to 0, if that is not all ones.
    """
    closing = np.ones(len(local)) if closing is None else closing
    shift = np.outer(closing, closing) / (closing @ closing)
    first_down = down - down @ shift
    rise, stay, fall = up, local + up @ shift, first_down
    bottom = stay
    for _ in range(_MAX_DOUBLINGS):
        via_rise, via_fall = np.hsplit(np.linalg.solve(stay, np.hstack([rise, fall])), 2)
        detour = rise @ via_fall
        bottom = bottom - detour
        if np.abs(detour).max() <= 1e-17 * np.abs(bottom).max():
            return shift - np.linalg.solve(bottom, first_down)
        stay = stay - detour - fall @ via_rise
        rise, fall = -rise @ via_rise, -fall @ via_fall
    raise SolverError("cyclic reduction did not converge: the queue is too near to overload.")


def rate_matrix(up: Floats, local: Floats, down: Floats) -> Floats:
    """Neuts' R of a stable chain: the least solution of up + R local + R^2 down = 0."""
    return up @ np.linalg.inv(-(local + up @ first_passage(up, local, down)))


def level_law(up: Floats, local: Floats, down: Floats) -> Occupancy:
    """The level's law in a stable chain whose level 0 differs only in that nothing goes down."""
    ratio = np.maximum(rate_matrix(up, local, down), 0.0)
    empty = stationary_law(np.maximum(local + ratio @ down, 0.0))
    total = empty @ np.linalg.solve(np.eye(len(ratio)) - ratio, np.ones(len(ratio)))
    return Occupancy(np.empty(0), empty / total, ratio)
