"""The answer of `simulate` for a trace: long-run estimates if it is generated, else a replay."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpr import PoolSolution, PoolTrajectory, Solution, TandemSolution, Trajectory
from mpr.long_run.estimating import (
    COUNT,
    SERVED,
    SOJOURN,
    Replay,
    estimates,
    pool_estimates,
    replay_batches,
)
from mpr.long_run.steady_state import Exact
from queueing.estimates import Batches
from queueing.numerics.arrays import Floats
from queueopt.answer import Answer, Plot, Run
from queueopt.drawing import Axes
from queueopt.models.common.simulated import Analytic, simulated_answer
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.sample_path import describing, plots
from queueopt.models.sample_path.generating import GenerateJobs, GenerateKeys


def long_run_answer(
    keys: GenerateKeys | GenerateJobs,
    replay: Replay,
    run: Run,
    exact: Exact | None,
    *,
    pooled: bool = False,
    within: float | None = None,
) -> Answer:
    """A replay that is `pooled` gives a `PoolTrajectory`, and so its shares too."""
    batches = replay_batches(*keys.laws(), replay, **vars(run), within=within)
    note = "The run draws a trace of its own, so generate.jobs and generate.seed play no part."
    return simulated_answer(
        estimates(batches) | (pool_estimates(batches, within) if pooled else {}),
        "mean_sojourn",
        run,
        batches,
        analytic=Analytic(*exact) if exact else None,
        notes=[note],
        plots=[_batch_plot(batches)],
    )


def replay_answer(
    replayed: Trajectory | PoolTrajectory,
    solved: Solution | PoolSolution | TandemSolution,
    jobs: LoadedTrace,
    work: Floats,
) -> Answer:
    """A recorded trace has one trajectory, so its simulation is exact and has no intervals."""
    values = describing.measures(replayed)
    return Answer(
        method="event-replay",
        headline=describing.sojourn_sentence(replayed, jobs),
        values={**values, "half_width": _zeros(values), "analytic": describing.measures(solved)},
        checks=[describing.replay_check(solved)],
        warnings=[*jobs.warnings, *describing.clock_warnings(replayed, jobs)],
        notes=[*jobs.notes, "Nothing in a given trace is random, so every half-width is 0."],
        shown=[describing.measure_listing({"value": values})],
        table=describing.job_table(replayed, jobs, work),
        plots=[plots.queue_plot({"replay": replayed}, jobs)],
    )


def _batch_plot(batches: Batches) -> Plot:
    def draw(axes: Axes) -> None:
        sums, estimate = batches.batch_sums, batches.ratio(SOJOURN, SERVED)
        customers = batches.warm_up + np.cumsum(sums[:, COUNT])
        axes.plot(
            customers, sums[:, SOJOURN] / np.maximum(sums[:, SERVED], 1), "o", label="one batch"
        )
        axes.axhspan(estimate.low, estimate.high, alpha=0.25, label="whole run, 95%")
        axes.set(xlabel="customers", ylabel="mean sojourn")
        plots.legend_below(axes)

    return Plot("batches", "The mean sojourn through the run", draw)


def _zeros(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _zeros(value) if isinstance(value, Mapping) else 0.0
        for key, value in values.items()
        if key != "jobs"
    }
