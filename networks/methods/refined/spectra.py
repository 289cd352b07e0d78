"""Streams in the frequency domain, where a stage acts on them much as a linear filter does."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, lapack

from queueing.markov.arrival_processes import ArrivalProcess
from queueing.numerics.arrays import Floats

Complexes: TypeAlias = NDArray[np.complex128]

_RIDGE = 1e-4
_AT_ONCE = 48


@dataclass(frozen=True, eq=False)
class Grid:
    """The frequency 0, and others in geometric steps."""

    lowest: float
    octaves: int
    per_octave: int = 1

    @cached_property
    def frequencies(self) -> Floats:
        steps = np.arange(self.octaves * self.per_octave + 1) / self.per_octave
        return np.concatenate([[0.0], self.lowest * 2**steps])

    @cached_property
    def weights(self) -> Floats:
        """For Parseval's formula: the integral of f g over time is Re sum(weights conj(F) G)."""
        step = math.log(2) / self.per_octave
        weights = self.frequencies * step
        weights[0] = self.lowest * step / math.expm1(step)
        return weights / math.pi

    def resolvent(self, decay: Floats, vector: Floats, *, on_left: bool = False) -> Complexes:
        """(i w - decay)^-1 times `vector`, a column for each w. `decay` is in real Schur form."""
        if not len(decay):
            return np.zeros((0, len(self.frequencies)), dtype=complex)
        columns = []
        # The real and imaginary parts solve a Sylvester equation, with a rotation for each w.
        for rotations in self._rotations:
            sides = np.zeros((len(decay), len(rotations)))
            sides[:, ::2] = -vector[:, None]
            parts, scale, _ = lapack.dtrsyl(decay, rotations, sides, trana="T" if on_left else "N")
            columns.append((parts[:, ::2] + 1j * parts[:, 1::2]) / scale)
        return np.hstack(columns)

    def corrected(self, process: ArrivalProcess, target: Spectra) -> ArrivalProcess:
        """`process` with further modes, two an octave, that bring its spectra to `target`."""
        own = Spectra.of([process], self)
        poles, (for_pairs, for_triples) = self._poles, self._fits
        pairs = for_pairs @ (target.pairs - own.pairs).real.ravel() * poles
        triples = for_triples @ (target.triples - own.triples).real.ravel() * poles**2
        # An arrival stirs the first mode of a pole. The next one carries that to the second mode.
        size, none = np.sqrt(process.rate * poles), np.zeros(len(poles))
        return ArrivalProcess(
            process.rate,
            block_diag(process.decay, np.diag(-np.tile(poles, 2))),
            np.concatenate([process.trace, size, none]),
            np.concatenate([process.pull, pairs / size, size]),
            block_diag(process.carry, np.diag(triples / size**2, len(poles))),
        )

    @cached_property
    def _rotations(self) -> list[Floats]:
        batches = np.array_split(self.frequencies, 1 + len(self.frequencies) // _AT_ONCE)
        return [block_diag(*([[0.0, -each], [each, 0.0]] for each in batch)) for batch in batches]

    @cached_property
    def _poles(self) -> Floats:
        return self.lowest * 2.0 ** np.arange(1, self.octaves - 1)

    @cached_property
    def _fits(self) -> list[Floats]:
        """For pairs and triples: least squares for the terms in s e^-st and in s^2 e^-s(t + u)."""
        response = 1 / (1 + 1j * self.frequencies[:, None] / self._poles)
        ridge = _RIDGE * self.per_octave * np.eye(len(self._poles))
        return [
            np.linalg.solve(shapes.T @ shapes + ridge, shapes.T)
            for shapes in (2 * response.real, (4 * response + 2 * response**2).real)
        ]


@dataclass(frozen=True, eq=False)
class Spectra:
    """The transformed cumulants of distinct customers in some streams: 0 for Poisson streams.

    With X(w) a stream's transform, `pairs[a, b]` is the cumulant of Xa(w) and Xb(-w), and
    `triples[a, b, c]` that of Xa(w), Xb(-w) and Xc(0). The last axis is the grid's.
    """

    pairs: Complexes
    triples: Complexes

    @classmethod
    def zero(cls, streams: int, grid: Grid) -> Spectra:
        shape = (streams, streams, len(grid.frequencies))
        return cls(np.zeros(shape, dtype=complex), np.zeros((streams, *shape), dtype=complex))

    @classmethod
    def of(cls, streams: Sequence[ArrivalProcess], grid: Grid) -> Spectra:
        """Of streams that one chain drives, given in its coordinates."""
        decay = streams[0].decay
        traces = np.array([grid.resolvent(decay, each.trace, on_left=True) for each in streams])
        pulls = np.array([grid.resolvent(decay, each.pull) for each in streams])
        later = np.array([each.trace for each in streams]) @ pulls
        carried = np.array([each.carry for each in streams])[:, None] @ pulls
        # Each of the three customers may be the first, and either other one the last.
        firsts, lasts = _at_each_frequency(traces.conj()), _at_each_frequency(carried)
        triples = sum(
            np.einsum(f"{x}mf,{y}{z}mf->abcf", firsts[x], lasts[z])
            for x, y, z in itertools.permutations("abc")
        )
        return cls(later + later.conj().transpose(1, 0, 2), np.asarray(triples))

    def filtered(self, gains: Complexes) -> Spectra:
        """Of the streams made by passing these through `gains[new, old, frequency]`."""
        both = np.einsum("xaf,ybf->xyabf", gains, gains.conj())
        steady = np.einsum("zc,abcf->abzf", gains[:, :, 0], self.triples)
        return Spectra(
            np.einsum("xyabf,abf->xyf", both, self.pairs),
            np.einsum("xyabf,abzf->xyzf", both, steady),
        )

    def split_into(self, first: Spectra, second: Spectra) -> Spectra:
        """Of two streams that add up to this one: what they lack alone lies between them."""
        between = self - first - second
        pairs = np.tile(between.pairs / 2, (2, 2, 1))
        triples = np.tile(between.triples / 6, (2, 2, 2, 1))
        for stream, own in enumerate((first, second)):
            pairs[stream, stream], triples[stream, stream, stream] = own.pairs, own.triples
        return Spectra(pairs, triples)

    def __add__(self, other: Spectra) -> Spectra:
        return Spectra(self.pairs + other.pairs, self.triples + other.triples)

    def __mul__(self, factor: float) -> Spectra:
        return Spectra(self.pairs * factor, self.triples * factor)

    def __sub__(self, other: Spectra) -> Spectra:
        return Spectra(self.pairs - other.pairs, self.triples - other.triples)


def _at_each_frequency(values: Complexes) -> dict[str, Complexes]:
    """A transform at w, -w and 0: the frequencies of the streams a, b and c in a triple."""
    return {"a": values, "b": values.conj(), "c": np.broadcast_to(values[..., :1], values.shape)}
