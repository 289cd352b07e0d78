"""The general MDP solver against Storm, mdpsolver and QuantEcon, on the fork.

The fork has arrival rate 1.6, service rates 1 and delay 50. Every solver gets the same uniformised
matrices and no hint of their structure. Our time includes checking them and ordering the states.
"""

import json
import math
import subprocess
import sys
from typing import Any

import numpy as np

import mdp
from benchmarks.mdp_peers import TOLERANCE, fork_arrays
from benchmarks.measure import Timing, in_new_process, print_table, timed

DISCOUNT = 0.999
SMALL, LARGE, HUGE = 100, 316, 1000  # states along each side
TIME_LIMIT = 20  # seconds for one peer, with its start-up

_MODIFIED = "modified_policy_iteration"
# For each case: the peers, each with several settings, of which its fastest counts.
CASES: dict[tuple[int, float], list[tuple[str, dict[str, Any]]]] = {
    (SMALL, 1.0): [
        *[("Storm", {})] * 3,
        *(("mdpsolver", {"parIterLim": k, "parallel": False}) for k in (10, 30, 100)),
        ("mdpsolver", {"parIterLim": 30}),
    ],
    (LARGE, DISCOUNT): [
        *(("QuantEcon", {"method": _MODIFIED, "k": sweeps}) for sweeps in (20, 50, 100, 150)),
        ("QuantEcon", {"method": "policy_iteration"}),
        ("mdpsolver", {"parIterLim": 30}),
        ("mdpsolver", {"update": "sor", "SORrelaxation": 1.3}),
    ],
    (LARGE, 1.0): [("Storm", {}), ("mdpsolver", {"parIterLim": 30})],
}


def ours(side: int, discount: float, repeats: int = 5) -> Timing:
    matrices, costs = fork_arrays(side)

    def solve() -> mdp.Solution:
        model = mdp.from_arrays(matrices, costs, continuous=False)
        return mdp.solve(model, discount=None if discount == 1 else discount, tolerance=TOLERANCE)

    return timed(solve, repeats)


def theirs(peer: str, side: int, discount: float, settings: dict[str, Any]) -> Timing | None:
    """None if the peer passes the time limit."""
    arguments = [peer, str(side), str(discount), json.dumps(settings)]
    command = [sys.executable, "-m", "benchmarks.mdp_peers", *arguments]
    try:
        printed = subprocess.check_output(command, text=True, timeout=TIME_LIMIT)
    except subprocess.TimeoutExpired:
        return None
    return Timing(*json.loads(printed.splitlines()[-1]))


def compare() -> dict[tuple[int, float, str], float]:
    """Print each solver's best run of each case, and return its seconds."""
    rows, seconds = [], {}
    for (side, discount), peers in CASES.items():
        case = [f"{side * side:,}", "average" if discount == 1 else f"discount {discount}"]
        own = ours(side, discount)
        low, high = own.result.cost_bounds
        seconds[side, discount, "queueopt"] = own.seconds
        answer = f"{own.result.cost:.10g} ± {(high - low) / 2:.0e}"
        rows.append([*case, "queueopt", own.seconds, own.cpu_seconds, "1", answer])
        for peer in dict(peers):
            runs = [(theirs(peer, side, discount, s), s) for name, s in peers if name == peer]
            finished = [(run, settings) for run, settings in runs if run]
            if not finished:
                seconds[side, discount, peer] = math.nan
                rows.append([*case, peer, f"no answer in {TIME_LIMIT}", "", "", ""])
                continue
            run, settings = min(finished, key=lambda pair: pair[0].seconds)
            seconds[side, discount, peer] = run.seconds
            name = " ".join([peer, *(f"{key}={value}" for key, value in settings.items())])
            ratio = run.seconds / own.seconds
            rows.append([*case, name, run.seconds, run.cpu_seconds, ratio, f"{run.result:.10g}"])
    print_table(["states", "cost", "solver", "seconds", "CPU seconds", "ratio", "answer"], rows)
    return seconds


def a_million_states(discount: float) -> str:
    printed, gigabytes = in_new_process("-m", "benchmarks.mdp_solvers", str(discount))
    return f"{gigabytes:.2f} GB, {printed.strip()}"


def main() -> None:
    seconds = compare()
    small = np.nanmin([seconds[SMALL, 1.0, peer] for peer in ("Storm", "mdpsolver")])
    rival, average = seconds[LARGE, DISCOUNT, "QuantEcon"], seconds[LARGE, 1.0, "queueopt"]
    discounted = seconds[LARGE, DISCOUNT, "queueopt"]
    fork = timed(lambda: mdp.verify_fork(1.9, (1.0, 1.0), delay=50.0), repeats=2)
    slow = timed(lambda: mdp.verify_slow_server(mdp.SlowServer(0.99 * 2.3, 2.0, 0.3)))

    def proof(run: Timing, bounds: tuple[float, float]) -> str:
        return f"{run.seconds:.2g} s, bounds {bounds[1] / bounds[0] - 1:.0e} apart"

    print_table(
        ["case", "target", "measured"],
        [
            [
                "1e4 states, average cost",
                "3 times as fast as the fastest peer",
                f"{small / seconds[SMALL, 1.0, 'queueopt']:.1f} times",
            ],
            [
                "1e5 states, discounted",
                "5 times as fast as QuantEcon's best",
                f"{rival / discounted:.1f} times",
            ],
            [
                "1e5 states, average cost",
                "within the time of that discounted run",
                f"{average / rival:.2f} of QuantEcon's, {average / discounted:.1f} times our own",
            ],
            ["1e6 states, average cost", "2 GB", a_million_states(1.0)],
            ["1e6 states, discounted", "2 GB", a_million_states(DISCOUNT)],
            ["verify, fork at 95% load", "answers", proof(fork, fork.result.delay_bounds)],
            ["verify, slow server at 99% load", "answers", proof(slow, slow.result.cost_bounds)],
        ],
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        huge = ours(HUGE, float(sys.argv[1]), repeats=1)
        print(f"{huge.seconds:.1f} s, cost {huge.result.cost:.8g}")
    else:
        main()
