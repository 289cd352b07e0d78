"""The benchmark's fork as a decision process, and other packages' solvers for it.

`python -m benchmarks.mdp_peers PEER SIDE DISCOUNT SETTINGS` prints one peer's time and answer.
A discount of 1 asks for the average cost. Building the model is not timed.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.measure import timed

ARRIVAL_RATE, DELAY = 1.6, 50.0
EVENT_RATE = ARRIVAL_RATE + 2
TOLERANCE = 1e-8  # relative
# The peers take an absolute tolerance, so they are told the size of the answer.
_ROUGH_COST = {1.0: 38.2, 0.999: 37_300.0}


def fork_arrays(side: int) -> tuple[list[sparse.csr_array], np.ndarray]:
    """A matrix for each link, and the costs, of the uniformised fork with side x side states."""
    states = np.arange(side * side)
    q1, q2 = np.divmod(states, side)

    def event(rate: float, step: int, happens: np.ndarray) -> sparse.csr_array:
        chances = np.full(len(states), rate / EVENT_RATE)
        return sparse.csr_array((chances, (states, states + step * happens)), (len(states),) * 2)

    departures = event(1, -side, q1 > 0) + event(1, -1, q2 > 0)
    arrivals = event(ARRIVAL_RATE, side, q1 < side - 1), event(ARRIVAL_RATE, 1, q2 < side - 1)
    costs = np.column_stack((q1 + q2 + ARRIVAL_RATE * DELAY * (q1 < side - 1), q1 + q2))
    return [departures + arrival for arrival in arrivals], costs


def quantecon(side: int, discount: float, **settings: Any) -> Callable[[], float]:
    from quantecon.markov import DiscreteDP

    def solver(side: int) -> Callable[[], float]:
        matrices, costs = fork_arrays(side)
        states, actions = np.divmod(np.arange(costs.size), 2)
        rows = sparse.vstack(matrices, format="csr")[actions * len(costs) + states]
        problem = DiscreteDP(-costs.ravel(), sparse.csr_matrix(rows), discount, states, actions)
        epsilon = TOLERANCE * _ROUGH_COST[discount]
        return lambda: -problem.solve(epsilon=epsilon, max_iter=10**7, **settings).v[0]

    solver(4)()  # compiles its kernels
    return solver(side)


def mdpsolver(side: int, discount: float, **settings: Any) -> Callable[[], float]:
    import mdpsolver as package

    matrices, costs = fork_arrays(side)
    rows = [matrix.tolil() for matrix in matrices]
    model = package.model()
    model.mdp(
        discount=min(discount, 0.999),
        rewards=(-costs).tolist(),
        tranMatProbs=[list(pair) for pair in zip(rows[0].data, rows[1].data, strict=True)],
        tranMatColumns=[list(pair) for pair in zip(rows[0].rows, rows[1].rows, strict=True)],
    )

    def solve() -> float:
        criterion = "average" if discount == 1 else "discounted"
        model.solve(criterion=criterion, tolerance=TOLERANCE * _ROUGH_COST[discount], **settings)
        values = -np.array(model.getValueVector())
        if discount < 1:
            return values[0]
        # It returns relative values only; the average cost is one step from them.
        return min(costs[0, a] + (matrices[a][[0]] @ values)[0] for a in range(2)) - values[0]

    return solve


def storm(side: int, _discount: float) -> Callable[[], float]:
    """Average cost, at Storm's default precision of 1e-6, which is looser than the others'."""
    import stormpy

    top = side - 1
    served = f"1/{EVENT_RATE}:(q1'=max(q1-1,0)) + 1/{EVENT_RATE}:(q2'=max(q2-1,0))"
    arrives = f"{ARRIVAL_RATE}/{EVENT_RATE}"
    source = f"""mdp
        module fork
          q1: [0..{top}] init 0;
          q2: [0..{top}] init 0;
          [one] true -> {arrives}:(q1'=min(q1+1,{top})) + {served};
          [two] true -> {arrives}:(q2'=min(q2+1,{top})) + {served};
        endmodule
        rewards
          true: q1 + q2;
          [one] q1 < {top}: {ARRIVAL_RATE * DELAY};
        endrewards
    """
    with TemporaryDirectory() as folder:
        path = Path(folder) / "fork.prism"
        path.write_text(source)
        program = stormpy.parse_prism_program(str(path))
    model = stormpy.build_model(program)
    [question] = stormpy.parse_properties("Rmin=? [LRA]", program)
    return lambda: float(stormpy.model_checking(model, question).get_value(0))


PEERS = {"QuantEcon": quantecon, "mdpsolver": mdpsolver, "Storm": storm}

if __name__ == "__main__":
    peer, side, discount, settings = sys.argv[1:]
    # One run only: mdpsolver would start a second from the answer of the first.
    timing = timed(PEERS[peer](int(side), float(discount), **json.loads(settings)), repeats=1)
    print(json.dumps([timing.seconds, timing.cpu_seconds, float(timing.result)]))
