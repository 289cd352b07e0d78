"""The birth-death formula for the variance of departures: linear in the capacity, and right.

Its peers are the matrix method, dense as it is published, and the same equations solved by
SciPy's sparse LU. The truth is the closed form for M/M/1/K at a load of 1, the hardest case.
All run on one thread.
"""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

from benchmarks.measure import print_table, timed
from queueing.departures import BirthDeath, solve

CAPACITIES = (100, 1_000, 3_000, 10_000, 100_000, 1_000_000)
MOST_FOR_DENSE = 3_000
LINEAR_WITHIN = 2.0  # the time for each state at a million, over that at ten thousand


def by_recursion(births, deaths):
    return solve(BirthDeath(births, deaths)).variance_rate


def generator_of(births, deaths):
    outflow = np.append(births, 0) + np.append(0, deaths)
    return sparse.diags_array([deaths, -outflow, births], offsets=[-1, 0, 1], format="csc")


def by_dense_matrix(births, deaths):
    """Two LAPACK solves, which is cheaper than the inverse that the published form asks for."""
    generator, counted = generator_of(births, deaths).toarray(), np.append(0, deaths)
    law = np.linalg.solve(1 - generator.T, np.ones(len(counted)))
    throughput = law @ counted
    extra = np.linalg.solve(law - generator, counted - throughput)
    return throughput + 2 * (law[1:] * deaths) @ extra[:-1]


def by_sparse_matrix(births, deaths):
    """One banded factorisation, with state 0 pinned, serves both solves."""
    generator, counted = generator_of(births, deaths), np.append(0, deaths)
    factors = splu(generator[1:, 1:], permc_spec="NATURAL")
    law = np.append(1, factors.solve(-generator[[0], 1:].toarray()[0], trans="T"))
    law /= law.sum()
    throughput = law @ counted
    extra = np.append(0, factors.solve(throughput - counted[1:]))
    return throughput + 2 * (law[1:] * deaths) @ (extra - law @ extra)[:-1]


def main():
    rows, per_state = [], {}
    for capacity in CAPACITIES:
        rates = np.ones(capacity), np.ones(capacity)
        truth = capacity * (2 * capacity + 1) / (3 * (capacity + 1) ** 2)
        ours = timed(partial(by_recursion, *rates), repeats=5)
        per_state[capacity] = 1e9 * ours.cpu_seconds / capacity
        row = [f"{capacity:,}", ours.cpu_seconds, per_state[capacity], abs(ours.result / truth - 1)]
        for peer in (by_dense_matrix, by_sparse_matrix):
            if peer is by_dense_matrix and capacity > MOST_FOR_DENSE:
                row += ["-", "-"]
                continue
            theirs = timed(partial(peer, *rates))
            row += [theirs.cpu_seconds / ours.cpu_seconds, abs(theirs.result / truth - 1)]
        rows.append(row)
    ours = ["capacity", "CPU seconds", "ns a state", "error"]
    peers = ["dense, times as long", "its error", "sparse, times as long", "its error"]
    print_table([*ours, *peers], rows)
    growth = per_state[1_000_000] / per_state[10_000]
    target = "time a state at 1,000,000 over that at 10,000"
    print_table(["measure", "target", "measured"], [[target, f"at most {LINEAR_WITHIN:g}", growth]])


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
