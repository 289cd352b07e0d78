"""Capacity plans against bare HiGHS: `python -m benchmarks.plans [lp|million|units AZURE.csv]`.

The plain program has a finish time for each job, on the clock of the work that could be done.
"""

import math
import sys

import highspy
import numpy as np
from scipy import sparse

import mpr
import queueopt
from benchmarks.measure import in_new_process, print_table, timed
from queueing import highs


def bursty(jobs: int) -> mpr.Trace:
    """A job a second on average, at a rate that wanders from one hundred jobs to the next."""
    rng = np.random.default_rng(0)
    mean_gaps = np.repeat(rng.gamma(2, 0.5, jobs // 100), 100)
    return mpr.Trace(np.cumsum(rng.exponential(mean_gaps)), rng.lognormal(-0.5, 1, jobs))


def azure(path: str) -> mpr.Trace:
    columns = {"work": "GeneratedTokens"}
    jobs = queueopt.solve({"model": "sample-path", "trace": path, "columns": columns}).table
    return mpr.Trace(jobs["arrival"] - jobs["arrival"][0], jobs["work"])


def plain_program(trace: mpr.Trace, period: float, deadline: float, unit: float | None = None):
    """Its columns are each period's speed, the capacity up to its start, and each job's finish."""
    jobs, periods = len(trace), math.ceil((trace.arrivals[-1] + deadline) / period)
    size, every, eye = unit or 1.0, np.arange(jobs), sparse.eye_array

    def capacity(times):
        at = np.minimum(times // period, periods - 1).astype(int)
        parts = size * (times - at * period), np.ones(jobs)
        return [sparse.coo_array((part, (every, at)), (jobs, periods)) for part in parts]

    earlier = eye(periods, k=-1)
    rows = sparse.block_array(
        [
            [-size * period * earlier, eye(periods) - earlier, None],
            [*(-part for part in capacity(trace.arrivals)), eye(jobs)],
            [None, None, eye(jobs) - eye(jobs, k=-1)],
            [*capacity(trace.arrivals + deadline), -eye(jobs)],
        ],
        format="csc",
    )
    columns = np.arange(2 * periods + jobs)
    return highs.Matrix(
        cost=size * period * (columns < periods),
        offset=0.0,
        maximise=False,
        coefficients=rows,
        row_lower=np.concatenate([np.zeros(periods), trace.work, trace.work, np.zeros(jobs)]),
        row_upper=np.append(np.zeros(periods), np.full(3 * jobs, np.inf)),
        lower=np.zeros(len(columns)),
        upper=np.full(len(columns), np.inf),
        integer=(columns < periods) & (unit is not None),
        variables=[],
        constraints=[],
    )


def bare(matrix: highs.Matrix, **options) -> float | None:
    """The optimum, or None if the time ran out."""
    solver, entries = highspy.Highs(), matrix.coefficients
    solver.silent()
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.passModel(
        *entries.shape[::-1],
        entries.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        *(matrix.cost, matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper),
        *(entries.indptr, entries.indices, entries.data, matrix.integer.astype(np.int32)),
    )
    solver.run()
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue() if solved else None


def against(ours, peers) -> str:
    """Our time as a share of the fastest peer's, whose optimum must be ours."""
    finished = [peer for peer in peers if peer.result is not None]
    for peer in finished:
        assert math.isclose(peer.result, ours.result.cost, rel_tol=1e-4), peer.result
    share = ours.cpu_seconds / min(peer.cpu_seconds for peer in finished or peers)
    return f"{'' if finished else 'under '}{share:.2g}"


def compared(trace: mpr.Trace, methods: list[str], limit: float, **terms) -> list:
    ours = timed(lambda: mpr.plan(trace, **terms))
    program, plain = mpr.PlanProgram(trace, **terms), plain_program(trace, **terms)
    own = highs.compile_model(program.model)
    on_own = [
        timed(lambda p=presolve: program.cost_unit * bare(own, presolve=p))
        for presolve in ("on", "off")
    ]
    on_plain = [
        timed(lambda m=method: bare(plain, solver=m, time_limit=limit), 1) for method in methods
    ]
    return [len(own.constraints), ours.cpu_seconds, against(ours, on_plain), against(ours, on_own)]


def main(part: str = "lp", path: str = "") -> None:
    mpr.plan(bursty(100), period=10, deadline=10)
    header = ["rows", "seconds", "of HiGHS on the plain matrix", "of HiGHS on our matrix"]
    if part == "lp":
        rows = [
            [period, deadline, *compared(bursty(100_000), ["simplex", "ipm"], 10.0, **terms)]
            for period, deadline in [(3600, 10), (300, 10), (30, 100)]
            for terms in [{"period": period, "deadline": deadline}]
        ]
        print_table(["period", "deadline", *header], rows)
    elif part == "units":
        terms = {"period": 60, "deadline": 10, "unit": 50}
        print_table(header, [compared(azure(path), ["choose"], 40.0, **terms)])
    elif part == "million":
        periods = ("3600", "300", "30")
        runs = [in_new_process("-m", "benchmarks.plans", "one", period) for period in periods]
        rows = [
            [period, float(text), peak] for period, (text, peak) in zip(periods, runs, strict=True)
        ]
        print_table(["period", "seconds", "GB"], rows)
    else:
        trace = bursty(1_000_000)
        print(timed(lambda: mpr.plan(trace, period=float(path), deadline=10), 1).cpu_seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
