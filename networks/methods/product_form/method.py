"""The exact solution of a network with product form."""

import sys
from dataclasses import replace

import numpy as np

from networks.methods.product_form import assembly
from networks.methods.product_form.assembly import Solved
from networks.methods.product_form.delays import passage_through
from networks.methods.product_form.demands import Demands
from networks.methods.solution import Settings, Solution
from networks.methods.visits import solution_from, with_percentiles
from networks.model.network import Network
from queueing import SolverError
from queueing.markov.occupancy import tail_buffer
from queueing.numerics.arrays import Floats
from queueing.numerics.second_route import checked_gap

_GAP = 1e-7


def solve(network: Network, settings: Settings) -> Solution:
    demands = Demands(network)
    is_closed = len(demands.populations) > 0
    throughputs, solved, checks = _closed(demands, settings) if is_closed else (np.zeros(0), {}, [])
    queues, classes, in_transit, gap = assembly.measures(
        demands, throughputs, solved, settings.overflow
    )
    if not gap <= _GAP:
        raise SolverError(
            f"the queues' mean numbers miss the populations by {gap:.1e}, so no answer is given. "
            'Set method = "approximate-mva".'
        )
    if is_closed:
        checks.append(
            "Each queue's law was found from the network without it, and their means add up to "
            f"the populations, to {_shown(gap)}."
        )
    else:
        leaving = demands.outflow / network.arrival_rate
        gap = max(gap, checked_gap("What enters and what leaves", leaving, 1.0, _GAP))
        checks.append(
            "What leaves the network equals what enters, and each queue's birth-death chain "
            f"agrees with a second formula, to {_shown(gap)}."
        )
    timed, percentiles = with_percentiles(classes, passage_through(demands, queues))
    solution = solution_from(network, queues, timed, percentiles, in_transit)
    return replace(solution, residual=gap, checks=tuple(checks))


def _closed(demands: Demands, settings: Settings) -> tuple[Floats, dict[int, Solved], list[str]]:
    from networks.methods.product_form import convolution

    numbers, overflow = demands.contended, settings.overflow
    if overflow:
        numbers = np.flatnonzero(demands.work[:, :-1].any(axis=1)).tolist()
    stations = [demands.station(number) for number in numbers]
    most = convolution.MAX_TERMS if settings.insists else convolution.MAX_TERMS_UNASKED
    lattice = convolution.Lattice(demands.populations, stations, demands.away(numbers), most)
    throughputs, checks = lattice.throughputs(lattice.constants(), demands.populations), []
    if (second := lattice.by_mean_values()) is not None:
        gap = checked_gap("Convolution and mean value analysis", throughputs, second, _GAP)
        checks.append(f"Convolution and mean value analysis agree, to {_shown(gap)}.")
    rates = assembly.first_rates(demands)
    solved = {
        number: Solved(
            [assembly.stay_under(law, station, rates[number]) for law in laws],
            tail_buffer(laws[-1], overflow) if overflow else None,
        )
        for number, station, laws in zip(numbers, stations, lattice.laws(), strict=True)
    }
    return throughputs, solved, checks


def _shown(gap: float) -> str:
    return f"{max(gap, sys.float_info.epsilon):.1e}"
