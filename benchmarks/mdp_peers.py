"""Other packages' solvers for a decision process, and a race among a solver's settings."""

import math
import multiprocessing
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.mdp_shapes import Arrays
from benchmarks.measure import Timing, timed

TOLERANCE = 1e-8  # relative
Job = Callable[[], float]


def fastest(jobs: Mapping[str, Job], limit: float) -> tuple[str, Timing] | None:
    """Each job runs in a process of its own, and is stopped once it can no longer win."""
    context, best = multiprocessing.get_context("fork"), None
    for name, job in jobs.items():
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=_repeat, args=(job, sender))
        child.start()
        sender.close()
        try:
            while receiver.poll(limit):
                if (run := receiver.recv()).seconds < (best[1].seconds if best else math.inf):
                    best, limit = (name, run), 1.3 * run.seconds + 0.05
        except EOFError:
            pass
        child.kill()
        child.join()
    return best


def _repeat(job: Job, sender: Any) -> None:
    spent = 0.0
    for _ in range(7):
        sender.send(run := timed(job, repeats=1))
        if (spent := spent + run.seconds) > 1:
            return


def quantecon(arrays: Arrays, discount: float, answer: float) -> dict[str, Job]:
    """Its tolerance is absolute, so it is told the size of the answer."""
    from quantecon.markov import DiscreteDP

    def solve(**settings: Any) -> float:
        problem = DiscreteDP(*arrays[:2], discount, *arrays[2:])
        epsilon = TOLERANCE * abs(answer)
        return float(problem.solve(epsilon=epsilon, max_iter=10**7, **settings).v[0])

    DiscreteDP(*arrays[:2], discount, *arrays[2:]).solve("mpi", max_iter=1)  # compiles its kernels
    return {
        **{f"modified, k={k}": partial(solve, method="mpi", k=k) for k in (50, 20, 10, 5, 2, 150)},
        "policy iteration": partial(solve, method="pi"),
        "value iteration": partial(solve, method="vi"),
    }


def storm(arrays: Arrays) -> dict[str, Job]:
    """Sound settings for the average reward, at its default precision of 1e-6."""
    import stormpy
    from stormpy import environments

    with TemporaryDirectory() as folder:
        path = Path(folder, "model.drn")
        path.write_text(_as_drn(arrays))
        model = stormpy.build_model_from_drn(path)
    # Costs, where they are positive: its relative precision needs that.
    sign = math.copysign(1, arrays.rewards.sum())
    [question] = stormpy.parse_properties(f"R{'max' if sign > 0 else 'min'}=? [LRA]")

    def solve(method: str | None) -> float:
        environment = environments.sound()
        if method:
            environment.solver().min_max().method = environments.MinMaxMethod[method]
        options = {"only_initial_states": True, "environment": environment}
        return sign * float(stormpy.model_checking(model, question, **options).get_value(0))

    methods = None, "OPTIMISTIC_VALUE_ITERATION", "SOUND_VALUE_ITERATION"
    return {(method or "sound").lower(): partial(solve, method) for method in methods}


def _as_drn(arrays: Arrays) -> str:
    rewards, rows, state, _ = arrays
    assert state is not None
    lines = ["@type: MDP", "@parameters", "", "@reward_models", "r", "@nr_states"]
    lines += [str(rows.shape[1]), "@nr_choices", str(len(state)), "@model"]
    moves = [
        f"\t\t{j} : {p}" for j, p in zip(rows.indices.tolist(), rows.data.tolist(), strict=True)
    ]
    for choice, is_first in enumerate(np.diff(state, prepend=-1)):
        if is_first:
            lines.append(f"state {state[choice]} [0]{'' if choice else ' init'}")
        lines.append(f"\taction 0 [{abs(rewards[choice])}]")
        lines += moves[rows.indptr[choice] : rows.indptr[choice + 1]]
    return "\n".join(lines) + "\n"


def mdpsolver(arrays: Arrays, answer: float) -> dict[str, Job]:
    """For the average reward, of a model whose states all have the same actions."""
    import mdpsolver as package

    rewards, rows = arrays.rewards.reshape(arrays.transitions.shape[1], -1), arrays.transitions
    lists, count = rows.tolil(), rewards.shape[1]
    chances, columns = (cells.reshape(-1, count).tolist() for cells in (lists.data, lists.rows))

    def solve(**settings: Any) -> float:
        model = package.model()  # a second solve would start from the answer of the first
        model.mdp(0.9, rewards.tolist(), tranMatProbs=chances, tranMatColumns=columns)
        model.solve(criterion="average", tolerance=TOLERANCE * abs(answer), **settings)
        # It returns relative values only; the average is one step from them.
        values = np.array(model.getValueVector())
        return float((rewards[0] + rows[:count] @ values).max() - values[0])

    return {f"parIterLim={k}": partial(solve, parIterLim=k, parallel=False) for k in (30, 100)}
