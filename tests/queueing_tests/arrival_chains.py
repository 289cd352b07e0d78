"""Markovian arrival processes as plain matrices: the independent route to their cumulants."""

import numpy as np

from queueing.markov.arrival_processes import Coordinates


def random_map(seed, phases):
    """D0 and D1, with rates some way apart."""
    rng = np.random.default_rng(seed)
    quiet, arriving = rng.exponential(size=(2, phases, phases)) ** 2 + 0.01
    quiet = 0.2 * quiet * (1 - np.eye(phases))
    return quiet - np.diag((quiet + arriving).sum(axis=1)), arriving


def on_off(peak, stop, start):
    arriving = np.diag([peak, 0.0])
    return np.array([[-stop, stop], [start, -start]]) - arriving, arriving


def as_process(quiet, arriving):
    basis = np.eye(len(quiet))
    basis[:, 0] = 1
    generator, marked = (np.linalg.solve(basis, m @ basis) for m in (quiet + arriving, arriving))
    return Coordinates.of(generator).process(marked)


def factorial_cumulants(quiet, arriving):
    """The first three for long-run counts: derivatives at 1 of D0 + z D1's largest eigenvalue."""
    radius, circle = 0.004, np.exp(2j * np.pi * np.arange(12) / 12)
    tops = []
    for point in circle:
        values = np.linalg.eigvals(quiet + (1 + radius * point) * arriving)
        tops.append(values[np.argmax(values.real)])
    terms = np.fft.fft(tops).real / len(circle)
    return np.array([terms[1] / radius, 2 * terms[2] / radius**2, 6 * terms[3] / radius**3])


def cumulants_of(process):
    return factorial_cumulants(process.generator - process.arriving, process.arriving)
