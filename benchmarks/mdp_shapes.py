"""Decision processes of several shapes, each as the arrays that QuantEcon takes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse


class Arrays(NamedTuple):
    """A row for each pair of state and action; or with no `state`, the dense product form."""

    rewards: np.ndarray
    transitions: Any
    state: np.ndarray | None = None
    action: np.ndarray | None = None


def routing(side: int, arrival_rate: float, rates: Sequence[float], delay: float = 0.0) -> Arrays:
    """Arrivals join any one of several uniformised queues. The first adds a delay."""
    count, events = len(rates), arrival_rate + sum(rates)
    state, action = np.divmod(np.arange(side**count * count), count)
    strides = side ** np.arange(count)[::-1]
    lengths = state[:, None] // strides % side
    joins = lengths[np.arange(len(state)), action] < side - 1
    targets = np.column_stack(
        (state + strides[action] * joins, state[:, None] - strides * (lengths > 0))
    )
    chances = np.tile([arrival_rate, *rates], (len(state), 1)) / events
    costs = lengths.sum(axis=1) + arrival_rate * delay * (joins & (action == 0))
    return Arrays(-costs, _rows(chances, targets, side**count), state, action)


def fork(side: int) -> Arrays:
    return routing(side, 1.6, (1.0, 1.0), delay=50.0)


def inventory(size: int = 1000, orders: int = 80, most_demand: int = 40) -> Arrays:
    """Binomial demand with lost sales, a set-up cost, and orders of up to `orders` - 1."""
    from scipy.stats import binom

    stock, order = np.divmod(np.arange(size * orders), orders)
    fits = stock + order < size
    stock, order, demands = stock[fits], order[fits], np.arange(most_demand + 1)
    left = (stock + order)[:, None] - demands
    chances = np.tile(binom.pmf(demands, most_demand, 0.5), (len(stock), 1))
    ending = (chances * np.where(left > 0, 0.1 * left, -5.0 * left)).sum(axis=1)
    costs = 20 * (order > 0) + order + ending
    return Arrays(-costs, _rows(chances, np.maximum(left, 0), size), stock, order)


def random_sparse(size: int = 80_000, actions: int = 5, successors: int = 10) -> Arrays:
    random = np.random.default_rng(0)
    state, action = np.divmod(np.arange(size * actions), actions)
    chances = random.dirichlet(np.ones(successors), len(state))
    targets = random.integers(size, size=chances.shape)
    return Arrays(random.random(len(state)), _rows(chances, targets, size), state, action)


def dense(size: int = 500, actions: int = 20) -> Arrays:
    random = np.random.default_rng(0)
    return Arrays(random.random((size, actions)), random.dirichlet(np.ones(size), (size, actions)))


def _rows(chances: np.ndarray, targets: np.ndarray, size: int) -> sparse.csr_matrix:
    row_ends = np.arange(len(chances) + 1) * chances.shape[1]
    rows = sparse.csr_matrix((chances.ravel(), targets.ravel(), row_ends), (len(chances), size))
    rows.sum_duplicates()
    return rows
