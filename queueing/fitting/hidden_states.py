"""The bursts that make a trace's gaps most likely, by the method of Baum and Welch."""

import numpy as np

from queueing.bursts import Bursts
from queueing.numerics.arrays import Floats
from queueing.numerics.compiled import kernel

_MOST_ROUNDS = 300
_LEAST_GAIN = 1e-6  # in the log-likelihood of one gap
_RAREST = 1e-9
_SHORTEST = 1e-4  # of the mean gap: ties would otherwise draw a state's mean to 0


def fit_bursts(gaps: Floats, states: int) -> Bursts:
    """It starts from states that part the gaps by their local pace, so no luck is involved."""
    mean = float(gaps.mean())
    scaled = gaps / mean
    local = np.convolve(scaled, np.ones(5) / 5, "same")
    levels = 1 - np.geomspace(0.7, 0.002, states)
    means = np.maximum(np.quantile(local, levels), _SHORTEST * 2.0 ** np.arange(states))
    chances = 0.9 * np.eye(states) + 0.1 / states
    best = -np.inf
    for _ in range(_MOST_ROUNDS):
        likelihood, visits, times, moves = _expected(scaled, means, chances)
        means = np.maximum(times / np.maximum(visits, _RAREST), _SHORTEST)
        chances = (moves + _RAREST) / (moves + _RAREST).sum(axis=1, keepdims=True)
        if likelihood - best < _LEAST_GAIN * len(gaps):
            break
        best = likelihood
    order = np.argsort(means)
    found = Bursts(means[order].tolist(), chances[order][:, order].tolist())
    return Bursts((means[order] * mean / found.mean).tolist(), found.transitions)


@kernel
def _expected(gaps: Floats, means: Floats, chances: Floats) -> tuple[float, Floats, Floats, Floats]:
    """The log-likelihood; and by state the expected gaps, their sum, and the moves."""
    count, size = len(gaps), len(means)
    densities, forward = np.empty((count, size)), np.empty((count, size))
    likelihood = 0.0
    for step in range(count):
        total = 0.0
        for j in range(size):
            before = 0.0 if step else 1 / size
            for i in range(size if step else 0):
                before += forward[step - 1, i] * chances[i, j]
            densities[step, j] = np.exp(-gaps[step] / means[j]) / means[j] + 1e-300
            forward[step, j] = before * densities[step, j]
            total += forward[step, j]
        for j in range(size):
            forward[step, j] /= total
            densities[step, j] /= total
        likelihood += np.log(total)
    visits, times, moves = np.zeros(size), np.zeros(size), np.zeros((size, size))
    backward, earlier = np.ones(size), np.ones(size)
    for step in range(count - 1, -1, -1):
        for i in range(size):
            visits[i] += forward[step, i] * backward[i]
            times[i] += forward[step, i] * backward[i] * gaps[step]
            earlier[i] = 0.0
            for j in range(size if step else 0):
                onward = chances[i, j] * densities[step, j] * backward[j]
                earlier[i] += onward
                moves[i, j] += forward[step - 1, i] * onward
        backward, earlier = earlier, backward
    return likelihood, visits, times, moves
