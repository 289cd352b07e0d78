"""The sample-path LPs against bare highspy and Pyomo's plain route, and how they scale.

python -m benchmarks.sample_path
"""

import json
import math
import sys
from collections.abc import Callable
from unittest import mock

import highspy
import numpy as np

import mpr
from benchmarks.measure import in_new_process, print_table, timed
from queueing import highs
from queueing.distributions import Exponential

JOBS = 100_000
STEPPED = mpr.Server(0.5, step=0.25)
OPTION_SETS = {
    "defaults": {},
    "no presolve": {"presolve": "off"},
    "no presolve or scaling, Dantzig pricing": {
        "presolve": "off",
        "simplex_scale_strategy": 0,
        "simplex_dual_edge_weight_strategy": 0,
    },
    "primal simplex": {"simplex_strategy": 4},
    "interior point": {"solver": "ipm"},
    "interior point, no presolve": {"solver": "ipm", "presolve": "off"},
}


def poisson_trace(jobs: int, load: float = 0.8) -> mpr.Trace:
    return mpr.Trace.generate(jobs, Exponential(1 / load), Exponential(1.0))


def three_stages(jobs: int) -> mpr.TandemSolution:
    work = np.random.default_rng(0).exponential(1, (jobs, 3))
    return mpr.solve_tandem(poisson_trace(jobs, load=0.5).arrivals, work, buffers=[2, 1])


def jitter_optima(jobs: int) -> None:
    trace = poisson_trace(jobs)
    buffer = mpr.least_buffer(trace, rate_jitter=0.2)
    mpr.least_rate_jitter(trace, buffer)
    mpr.least_delay_jitter(trace, buffer)


# Each task, and the larger of the two sizes at which it is timed.
SCALING: dict[str, tuple[Callable[[int], object], int]] = {
    "stepped speed, load 0.8": (lambda jobs: mpr.solve(poisson_trace(jobs), STEPPED), 10**6),
    "one busy period, load 1.5": (lambda jobs: mpr.solve(poisson_trace(jobs, 1.5)), 10**6),
    "CVaR sizing": (lambda jobs: mpr.size(poisson_trace(jobs), mpr.Target(cvar_sojourn=9)), 10**6),
    "jitter: both optima, least buffer": (jitter_optima, 10**6),
    "regimes by LPs alone": (
        lambda jobs: mpr.solve(poisson_trace(jobs), STEPPED, regimes="lp-only"),
        10**5,
    ),
    "tandem line of three stages": (three_stages, 10**5),
}


def bare_solve(matrix: highs.Matrix, options: dict[str, object]) -> np.ndarray | None:
    """Pass a ready matrix to HiGHS and fetch the solution, with no Pyomo and no checks."""
    solver = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        solver.setOptionValue(name, value)
    entries = matrix.coefficients
    rows, columns = entries.shape
    by_column, minimise = 1, 1
    solver.passModel(
        *(columns, rows, entries.nnz, by_column, minimise, 0.0, matrix.cost),
        *(matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper),
        *(entries.indptr, entries.indices, entries.data, np.zeros(columns, np.int32)),
    )
    solver.run()
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(solver.getSolution().col_value) if solved else None


def best_bare_run(matrix: highs.Matrix) -> tuple[str, float, np.ndarray]:
    """The fastest of the option sets that reach the optimum: its name, seconds and solution."""
    best_name, best_seconds, best_solution = "", math.inf, np.empty(0)
    for name, options in OPTION_SETS.items():
        limited = {**options, "time_limit": min(1.5 * best_seconds, 20.0)}
        run = timed(lambda limited=limited: bare_solve(matrix, limited), repeats=2)
        if run.result is not None and run.cpu_seconds < best_seconds:
            best_name, best_seconds, best_solution = name, run.cpu_seconds, run.result
    return best_name, best_seconds, best_solution


def plain_pyomo(trace: mpr.Trace, server: mpr.Server) -> np.ndarray:
    import pyomo.environ as pyo

    model = mpr.Program(trace, server).model
    pyo.SolverFactory("highs").solve(model)
    return np.array([finish.value for finish in model.finish.values()])


def against_bare_highspy(title: str, server: mpr.Server) -> None:
    trace = poisson_trace(JOBS)
    with mock.patch.object(highs, "solve_matrix", wraps=highs.solve_matrix) as spy:
        mpr.solve(trace, server)
    blocks = [call.args[0] for call in spy.call_args_list]
    ours = timed(lambda: mpr.solve(trace, server).finish)
    name, bare, expected = best_bare_run(highs.compile_model(mpr.Program(trace, server).model))
    in_blocks = timed(lambda: [bare_solve(block, {}) for block in blocks]).cpu_seconds
    routes = [
        ("`mpr.solve`: build, solve, check and duals", ours),
        (
            "`mpr.Program`: one open model, checked",
            timed(lambda: mpr.Program(trace, server).solve().finish, repeats=1),
        ),
        ("Pyomo's plain route, unchecked", timed(lambda: plain_pyomo(trace, server), 1)),
    ]
    rows = [
        [f"bare highspy, the whole matrix (best: {name})", bare, 1.0, bare / in_blocks, ""],
        ["bare highspy, the same blocks", in_blocks, in_blocks / bare, 1.0, ""],
    ]
    for route, run in routes:
        seconds, gap = run.cpu_seconds, float(np.abs(run.result - expected).max())
        rows.append([route, seconds, seconds / bare, seconds / in_blocks, gap])
    header = ["CPU seconds", "to the whole matrix", "to the blocks", "largest gap"]
    print_table([f"{JOBS:,} jobs, {title}", *header], rows)


def time_one_task(name: str) -> None:
    task, jobs = SCALING[name]
    task(100)  # loads the kernels
    small, large = timed(lambda: task(jobs // 10)), timed(lambda: task(jobs), repeats=1)
    print(json.dumps([small.cpu_seconds, large.cpu_seconds]))


def scaling() -> None:
    rows = []
    for name, (_, jobs) in SCALING.items():
        printed, gigabytes = in_new_process("-m", "benchmarks.sample_path", name)
        small, large = json.loads(printed)
        rows.append([name, f"{jobs:,}", large, large / small, gigabytes])
    header = ["jobs", "CPU seconds", "to a tenth of the jobs", "peak GB"]
    print_table(["task", *header], rows)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        time_one_task(sys.argv[1])
    else:
        scaling()  # first, since a new process's peak memory starts from its parent's
        against_bare_highspy("constant speed", mpr.Server())
        against_bare_highspy("stepped speed", STEPPED)
