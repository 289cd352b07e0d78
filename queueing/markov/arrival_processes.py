"""Markovian arrival processes: thinning, merging, taking turns, and cutting down to a few phases.

A process with the matrices D0 (no arrival) and D1 (an arrival) is kept in centred coordinates: the
first stands for the stationary law, and the others, its *modes*, for departures from it. Then

    D0 + D1 = [[0, 0], [0, decay]]        D1 = rate I + [[0, trace], [pull, carry]]

Pairs of arrivals t apart exceed a Poisson stream's by the density trace e^(decay t) pull, and the
third cumulant density is trace e^(decay t) carry e^(decay u) pull. A reduced process obeys the same
algebra but may have entries of either sign, like the rational arrival processes to which
matrix-geometric methods still apply (Bean and Nielsen, 2010).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, schur

from queueing.numerics.arrays import Bools, Floats

# A mode that moves the index of dispersion by less than about this is dropped.
_NEGLIGIBLE = 2e-4


@dataclass(frozen=True, eq=False)
class ArrivalProcess:
    rate: float
    decay: Floats  # how the modes die away; in real Schur form
    trace: Floats  # the mark that an arrival leaves on the modes
    pull: Floats  # what each mode adds to the arrival rate
    carry: Floats  # how an arrival changes the modes that it finds

    @classmethod
    def poisson(cls, rate: float) -> ArrivalProcess:
        return cls(rate, np.zeros((0, 0)), np.zeros(0), np.zeros(0), np.zeros((0, 0)))

    @property
    def phases(self) -> int:
        return 1 + len(self.decay)

    @property
    def generator(self) -> Floats:
        """D0 + D1."""
        matrix = np.zeros((self.phases, self.phases))
        matrix[1:, 1:] = self.decay
        return matrix

    @property
    def arriving(self) -> Floats:
        """D1."""
        matrix = np.zeros((self.phases, self.phases))
        matrix[0, 1:], matrix[1:, 0], matrix[1:, 1:] = self.trace, self.pull, self.carry
        return matrix + self.rate * np.eye(self.phases)

    def thinned(self, kept: float) -> ArrivalProcess:
        """What is left when each arrival is kept with this probability."""
        return ArrivalProcess(
            kept * self.rate, self.decay, kept * self.trace, kept * self.pull, kept * self.carry
        )

    def at_rate(self, rate: float) -> ArrivalProcess:
        """The same process, played faster or slower."""
        if self.phases == 1 or rate == 0 or self.rate == 0:
            return ArrivalProcess.poisson(rate)
        speed = rate / self.rate
        return ArrivalProcess(
            rate, speed * self.decay, speed * self.trace, speed * self.pull, speed * self.carry
        )

    def merged(self, other: ArrivalProcess) -> ArrivalProcess:
        """This process together with an independent one."""
        own, others = np.eye(self.phases), np.eye(other.phases)
        generator = np.kron(self.generator, others) + np.kron(own, other.generator)
        marked = np.kron(self.arriving, others) + np.kron(own, other.arriving)
        return Coordinates.of(generator).process(marked)

    def in_turns(self, turns: tuple[int, ...]) -> tuple[ArrivalProcess, ...]:
        """The streams into which it is dealt, as by `even_turns`, in common coordinates."""
        cycle = sum(turns)
        basis = np.linalg.qr(np.column_stack([np.ones(cycle), np.eye(cycle)[:, 1:]]))[0]
        step = np.roll(np.eye(cycle), 1, axis=1)
        links = [
            np.kron(basis.T @ (mine[:, None] * step) @ basis, self.arriving)
            for mine in even_turns(turns)
        ]
        quiet = np.kron(np.eye(cycle), self.generator - self.arriving)
        return tuple(map(Coordinates.of(np.sum([quiet, *links], axis=0)).process, links))

    def reduced(self, phases: int) -> ArrivalProcess:
        """A process of the same rate and at most this many phases, with nearly the same cumulants.

        This is balanced truncation, with the Gramians of a bilinear system cut after two terms: the
        modes kept are those that matter most to pairs and triples of arrivals.
        """
        if self.phases == 1 or phases == 1 or self.rate <= 0:
            return ArrivalProcess.poisson(self.rate)
        # In units of a Poisson stream's own noise, the modes' weights are pure numbers.
        noise = math.sqrt(self.rate)
        felt = _gramian_root(self.decay, self.pull / noise, self.carry / noise, transposed=False)
        stirred = _gramian_root(
            self.decay, self.trace / noise, self.carry.T / noise, transposed=True
        )
        left, weights, right = np.linalg.svd(stirred.T @ felt, full_matrices=False)
        kept = min(phases - 1, int(np.sum(weights > _NEGLIGIBLE)))
        if not kept:
            return ArrivalProcess.poisson(self.rate)
        scale = weights[:kept] ** -0.5
        rows, columns = (stirred @ left[:, :kept] * scale).T, felt @ right[:kept].T * scale
        decay, turn = schur(rows @ self.decay @ columns)
        rows, columns = turn.T @ rows, columns @ turn
        return ArrivalProcess(
            self.rate, decay, self.trace @ columns, rows @ self.pull, rows @ self.carry @ columns
        )


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The centred coordinates of a chain, which all processes that it drives have in common."""

    decay: Floats
    rows: Floats  # the stationary law, and then each mode
    columns: Floats  # the inverse of `rows`

    @classmethod
    def of(cls, generator: Floats) -> Coordinates:
        """From a generator in any coordinates whose first one measures the total probability."""
        rows, columns = np.eye(len(generator)), np.eye(len(generator))
        if len(generator) == 1:
            return cls(np.zeros((0, 0)), rows, columns)
        decay, turn = schur(generator[1:, 1:])
        law = -np.linalg.solve(generator[1:, 1:].T, generator[0, 1:])
        rows[0, 1:], rows[1:, 1:] = law, turn.T
        columns[0, 1:], columns[1:, 1:] = -law @ turn, turn
        return cls(decay, rows, columns)

    def centred(self, matrix: Floats) -> Floats:
        return self.rows @ matrix @ self.columns

    def process(self, marked: Floats) -> ArrivalProcess:
        """The process that counts the transitions in `marked`."""
        matrix = self.centred(marked)
        rate = float(matrix[0, 0])
        carry = matrix[1:, 1:] - rate * np.eye(len(self.decay))
        return ArrivalProcess(rate, self.decay, matrix[0, 1:], matrix[1:, 0], carry)


def even_turns(turns: tuple[int, ...]) -> Bools:
    """By link, its places in a cycle: two links' `turns` are spread evenly, and more get one."""
    if len(turns) != 2:
        return np.eye(len(turns), dtype=bool)
    is_first = np.diff(np.arange(sum(turns) + 1) * turns[0] // sum(turns)) > 0
    return np.array([is_first, ~is_first])


def together(processes: tuple[ArrivalProcess, ...], kept: tuple[float, ...]) -> ArrivalProcess:
    """Processes of one chain, in its coordinates, each thinned and all counted as one."""
    parts = [process.thinned(share) for process, share in zip(processes, kept, strict=True)]
    return ArrivalProcess(
        sum(part.rate for part in parts),
        parts[0].decay,
        np.sum([part.trace for part in parts], axis=0),
        np.sum([part.pull for part in parts], axis=0),
        np.sum([part.carry for part in parts], axis=0),
    )


def _gramian_root(decay: Floats, vector: Floats, carry: Floats, *, transposed: bool) -> Floats:
    """A thin F such that F F' is the energy that `vector` gives the modes, within one arrival."""

    def accumulated(source: Floats) -> Floats:
        sides = {"trana": "T"} if transposed else {"tranb": "T"}
        energy, scale, _ = lapack.dtrsyl(decay, decay, -source, **sides)
        return energy / scale

    direct = accumulated(np.outer(vector, vector))
    gramian = direct + accumulated(carry @ direct @ carry.T)
    factor, order, rank, _ = lapack.dpstrf((gramian + gramian.T) / 2, lower=1)
    root = np.zeros((len(gramian), max(rank, 1)))
    root[order - 1, :rank] = np.tril(factor)[:, :rank]
    return root
