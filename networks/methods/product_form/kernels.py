"""The two recursions over all population vectors. A vector's cell is its dot with `strides`."""

import math

import numpy as np

from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel


@kernel
def sweep(
    found: Floats, given: Floats, weight: float, work: Floats, counts: Ints, strides: Ints, up: bool
) -> None:
    """In logarithms, found[n] = weight given[n] + the sum over r of work[r] found[n less one r].

    Going `up`, each cell sees the new values below it, which sums a geometric series. Going down
    it sees the old ones, which is one step of Horner's rule.
    """
    for step in range(len(found)):
        cell = step if up else len(found) - 1 - step
        most, total = weight + given[cell], 1.0
        for chain in range(len(strides)):
            term = work[chain] + found[cell - strides[chain]] if counts[cell, chain] else -np.inf
            if term > most:
                most, total = term, total * math.exp(most - term) + 1.0
            elif term > -np.inf:
                total += math.exp(term - most)
        found[cell] = most + math.log(total)


@kernel
def mean_values(
    work: Floats, away: Floats, counts: Ints, strides: Ints, lengths: Floats, rounds: Floats
) -> None:
    """Mean value analysis of single servers (Reiser and Lavenberg, 1980): fills in `rounds`.

    `work` is by chain and then station. `lengths` is a ring of rows that reaches one stride back.
    """
    for cell in range(1, len(counts)):
        now = lengths[cell % len(lengths)]
        for station in range(len(now)):
            now[station] = 0.0
        for chain in range(len(strides)):
            if counts[cell, chain]:
                seen, time = lengths[(cell - strides[chain]) % len(lengths)], away[chain]
                for station in range(len(now)):
                    time += work[chain, station] * (1 + seen[station])
                rounds[chain] = counts[cell, chain] / time
                for station in range(len(now)):
                    now[station] += rounds[chain] * work[chain, station] * (1 + seen[station])
