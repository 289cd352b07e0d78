"""Policy iteration (Howard 1960), with Gauss-Seidel sweeps that look ahead between evaluations.

A policy is evaluated as if it were discounted very slightly, by a *leak*. The result corrects the
values that there are, so repeating it removes the leak's effect. This needs no reference state,
and holds up when a policy on the way has several closed classes.
"""

import numpy as np

from mdp.elimination.equations import Elimination
from mdp.elimination.fronts import Plan
from mdp.model.bellman import EPSILON, Estimate
from mdp.model.sums import Indices
from mdp.solvers.multichain import refuse_multichain
from mdp.solvers.solution import shares_of
from queueing import progress
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.numerics.compiled import kernel

MAX_EVALUATIONS = 1000
_FIRST_LEAK = 1e-11  # as a share of the greatest rate
_LEAST_LEAK = 1e-27
_MOST_STALLS = 12
_VISITS_PER_STATE = 10  # makes looking ahead about as costly as an evaluation
_LEAST_SPREAD = 1e-5  # as a share of the greatest gain: a smaller fall is not passed on


def iterate_policies(
    estimate: Estimate, plan: Plan, policy: Ints, tolerance: float, max_evaluations: int
) -> int:
    """Improve on `policy` until the estimate is within the tolerance, or no more can be done.

    Returns the number of evaluations.
    """
    elimination = Elimination(plan)
    evaluations = stalls = 0
    while evaluations < min(max_evaluations, MAX_EVALUATIONS) and stalls < _MOST_STALLS:
        gap = estimate.gap
        # A stall means that the chain takes longer to settle than the leak lets it live.
        leak = max(_FIRST_LEAK / 1e4**stalls, _LEAST_LEAK, estimate.equations.discount_rate)
        elimination.prepare(shares_of(estimate.equations.model, policy), leak)
        _level(estimate, elimination, estimate.worth[policy], leak)
        evaluations += 1
        progress.report("Policy iteration, digits", *estimate.digits(tolerance))
        if estimate.is_within(tolerance):
            if not estimate.meets(tolerance):
                _sharpen(estimate, elimination, policy, leak)
            if estimate.is_within(tolerance):
                break
        improved = _look_ahead(estimate, policy, leak, tolerance)
        is_stalled = np.array_equal(improved, policy) and estimate.gap > gap / 4
        if is_stalled or evaluations % 16 == 0:
            refuse_multichain(estimate, tolerance)
        stalls += is_stalled
        policy = improved
    return evaluations


def _level(estimate: Estimate, elimination: Elimination, worth: Floats, leak: float) -> None:
    """Move the values so that `worth`, by state under the prepared policy, becomes level."""
    excess = worth - worth[0]
    change = elimination.total_costs(excess)
    if EPSILON * abs(change[0]) > 1e-5 * np.abs(excess).max():
        # The mean excess, divided by the leak, has swamped the differences between states.
        change = elimination.total_costs(excess - leak * change[0])
    estimate.move(change)


def _sharpen(estimate: Estimate, elimination: Elimination, policy: Ints, leak: float) -> None:
    """Narrow bounds that rounding keeps apart, as in a rare state with a huge cost.

    Each bound gets values of its own, tilted so that every state's rounding error falls on the
    harmless side. The error then counts by the time spent in the state, and not in full.
    """
    low = estimate.low
    for side in (-1, 1):
        for _ in range(_MOST_STALLS):  # each pass leaves a leak's share of the tilt behind
            tilt = 1.5 * estimate.rounding[policy]
            _level(estimate, elimination, estimate.worth[policy] + side * tilt, leak)
            low = max(low, estimate.low)
            tilted = estimate.worth[policy] + side * tilt
            if (np.abs(tilted - tilted[tilt.argmin()]) <= (tilt + tilt.min()) / 3).all():
                break
    estimate.low = low


def _look_ahead(estimate: Estimate, policy: Ints, leak: float, tolerance: float) -> Ints:
    """A better policy, found by letting each improvement spread to the states around it.

    One greedy step moves a switching curve by about a state. Sweeps over only the states whose
    values are still falling move it much further than an evaluation of the same cost would.
    """
    equations, worth = estimate.equations, estimate.worth[policy]
    gains = worth - estimate.worth[estimate.greedy]
    is_waiting = gains > tolerance / 4 * np.abs(worth) + estimate.rounding[policy]
    if not is_waiting.any():
        return policy
    greedy = np.where(is_waiting, estimate.greedy, policy)
    improved = greedy.copy()
    advantages = estimate.worth - worth[equations.model.choice_state]
    holding_times = 1 / (equations.outflow + leak)
    least_fall = _LEAST_SPREAD * gains[is_waiting].max()
    change = np.zeros(equations.size)
    visits_left, backwards = _VISITS_PER_STATE * equations.size, False
    visits = 1
    while visits_left > 0 and visits:
        visits = _spread(
            *equations.arrays,
            *equations.neighbours,
            advantages,
            holding_times,
            least_fall,
            backwards,
            change,
            is_waiting,
            improved,
        )
        visits_left -= visits + equations.size // 32 + 100  # even an empty sweep has its cost
        backwards = not backwards
    # While the average cost is far too high, every cycle looks like a gain without end, and the
    # sweeps take back good changes for the sake of whichever cycle they saw last.
    is_undone = 2 * np.count_nonzero(improved != policy) < np.count_nonzero(greedy != policy)
    return greedy if is_undone else improved


@kernel
def _spread(
    first_choice: Indices,
    first_move: Indices,
    targets: Indices,
    rates: Floats,
    first_neighbour: Indices,
    neighbours: Indices,
    advantages: Floats,
    holding_times: Floats,
    least_fall: float,
    backwards: bool,
    change: Floats,
    is_waiting: Bools,
    policy: Ints,
) -> int:
    """One Gauss-Seidel sweep over the waiting states. Returns how many there were."""
    size, visited = len(change), 0
    for turn in range(size):
        state = np.uint32(size - 1 - turn if backwards else turn)
        if not is_waiting[state]:
            continue
        is_waiting[state] = False
        visited += 1
        best, least = first_choice[state], np.inf
        for choice in range(first_choice[state], first_choice[state + 1]):
            total = advantages[choice]
            for move in range(first_move[choice], first_move[choice + 1]):
                total += rates[move] * change[targets[move]]
            total *= holding_times[choice]
            if total < least:
                best, least = choice, total
        if least < change[state] - least_fall:
            change[state], policy[state] = least, best
            for link in range(first_neighbour[state], first_neighbour[state + 1]):
                is_waiting[neighbours[link]] = True
    return visited
