"""Slow and plain ways to the answers that the library finds quickly, and models to try them on."""

from fractions import Fraction
from itertools import product

import numpy as np

import mdp
from mdp import Action

METHODS = ("policy-iteration", "value-iteration", "linear-program")


def random_arrays(seed, size, actions, *, continuous=False):
    """Sparse moves, with a ring through all states so that every policy has one closed class."""
    random = np.random.default_rng(seed)
    shape = (actions, size, size)
    moves = random.random(shape) * (random.random(shape) < 2 / size)
    moves += np.roll(np.eye(size), 1, axis=1) * random.uniform(0.1, 1, (actions, size, 1))
    if not continuous:
        moves /= moves.sum(axis=2, keepdims=True)
    costs = random.uniform(-2, 10, (size, actions))
    costs[:, 1:][random.random((size, actions - 1)) < 0.2] = np.inf
    return moves, costs


def policy_cost(moves, costs, policy, *, continuous=False, discount=None):
    """The average cost, or the discounted cost from state 0, by a dense solve."""
    size = len(policy)
    matrix, cost = moves[policy, np.arange(size)], costs[np.arange(size), policy]
    generator = matrix - np.diag(matrix.sum(axis=1))
    if discount is None:
        return np.linalg.solve(np.column_stack((np.ones(size), -generator[:, 1:])), cost)[0]
    if continuous:
        return np.linalg.solve(-np.log(discount) * np.eye(size) - generator, cost)[0]
    return np.linalg.solve(np.eye(size) - discount * matrix, cost)[0]


def least_cost(moves, costs, **criterion):
    """The optimum, by trying every policy."""
    offered = [np.flatnonzero(np.isfinite(row)) for row in costs]
    return min(policy_cost(moves, costs, list(p), **criterion) for p in product(*offered))


def admission(cap=15, penalty=12, service=lambda jobs: 1.0):
    def actions_of(jobs):
        served = {jobs - 1: service(jobs) * (jobs > 0)}
        reject = {"reject": Action(jobs + 0.9 * penalty, served, {"rejecting": 1})}
        return (
            {"admit": Action(jobs, {jobs + 1: 0.9, **served}), **reject} if jobs < cap else reject
        )

    return mdp.from_function(actions_of, 0, continuous=True)


def fork(cap, arrival_rate=1.6, delay=50):
    """The fork with at most `cap` packets, stated apart from the library's own truncation."""

    def actions_of(state):
        q1, q2 = state
        served = {(q1 - 1, q2): q1 > 0, (q1, q2 - 1): q2 > 0}
        arriving = arrival_rate * (q1 + q2 < cap)
        return {
            1: Action(q1 + q2 + arriving * delay, {(q1 + 1, q2): arriving, **served}, {"long": 1}),
            2: Action(q1 + q2, {(q1, q2 + 1): arriving, **served}),
        }

    return mdp.from_function(actions_of, (0, 0), continuous=True)


def birth_death_mean(births, deaths):
    """The mean state, in exact arithmetic."""
    weights = [Fraction(1)]
    for birth, death in zip(births, deaths, strict=True):
        weights.append(weights[-1] * Fraction(birth) / Fraction(death))
    return sum(n * weight for n, weight in enumerate(weights)) / sum(weights)
