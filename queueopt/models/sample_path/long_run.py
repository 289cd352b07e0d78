"""Simulation of a trace model: long-run estimates if it is generated, else a plain replay."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mpr import Trajectory
from mpr.model.trace import MAX_JOBS, draw_jobs
from queueing import require
from queueing.estimates import DEFAULT_CUSTOMERS, MIN_CUSTOMERS, Batches, run_batches
from queueing.numerics.arrays import Floats
from queueopt.answer import Answer, Plot, Run
from queueopt.models.common.simulated import Analytic, simulated_answer
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.sample_path import describing, plots
from queueopt.models.sample_path.generating import GenerateKeys

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Replay: TypeAlias = Callable[[Floats, Floats], Trajectory]  # of arrivals, and work by stage

_FIRST_TRY = 100_000
_FOLLOWERS = 1000  # jobs drawn but not measured, so that the last measured ones have a queue behind
_COUNT, _SOJOURN, _WAIT, _TIME = range(4)


def long_run_answer(
    keys: GenerateKeys, replay: Replay, run: Run, analytic: Analytic | None
) -> Answer:
    most = (MAX_JOBS // len(keys.stages) - _FOLLOWERS) // 1000 * 1000
    customers = run.customers or (most if run.precision else min(DEFAULT_CUSTOMERS, most))
    customers = require.whole("customers", customers, least=MIN_CUSTOMERS)
    require.within_limit("customers", customers, most, "Ask for fewer.")
    batches = run_batches(
        _Stream(keys, replay, run, customers).advance,
        lambda so_far: [so_far.ratio(_SOJOURN, _COUNT)],
        customers=customers,
        precision=run.precision,
    )
    note = "The run draws a trace of its own, so generate.jobs and generate.seed play no part."
    return simulated_answer(
        _estimates(batches),
        "mean_sojourn",
        run,
        batches,
        analytic=analytic,
        notes=[note],
        plots=[_batch_plot(batches)],
    )


def replay_answer(
    replayed: Trajectory, solved: Trajectory, gap: str, jobs: LoadedTrace, work: Floats
) -> Answer:
    """A recorded trace has one trajectory, so its simulation is exact and has no intervals."""
    values = describing.measures(replayed)
    return Answer(
        method="event-replay",
        headline=describing.sojourn_sentence(replayed, jobs),
        values={**values, "half_width": _zeros(values), "analytic": describing.measures(solved)},
        checks=[gap],
        warnings=[*jobs.warnings, *describing.clock_warnings(replayed, jobs)],
        notes=[*jobs.notes, "Nothing in a given trace is random, so every half-width is 0."],
        shown=[describing.measure_listing({"value": values})],
        table=describing.job_table(replayed, jobs, work),
        plots=[plots.queue_plot({"replay": replayed}, jobs)],
    )


class _Stream:
    """Sums over successive jobs. When they run out, a longer trace of the same seed is replayed."""

    def __init__(self, keys: GenerateKeys, replay: Replay, run: Run, most: int) -> None:
        self._interarrival = keys.interarrival.build()
        self._stages = [stage.build() for stage in keys.stages]
        self._replay, self._seed, self._most = replay, run.seed, most
        self._done = 0
        self._draw(min(_FIRST_TRY, most) if run.precision else most)

    def advance(self, count: int) -> Floats:
        part = slice(self._done, self._done + count)
        while part.stop > self._drawn:
            self._draw(min(4 * self._drawn, self._most))
        self._done, jobs = part.stop, self._trajectory
        elapsed = jobs.arrivals[part.stop] - jobs.arrivals[part.start]
        return np.array([count, jobs.sojourn[part].sum(), jobs.wait[part].sum(), elapsed])

    def _draw(self, jobs: int) -> None:
        drawn = draw_jobs(jobs + _FOLLOWERS, self._interarrival, self._stages, self._seed)
        self._drawn, self._trajectory = jobs, self._replay(*drawn)


def _estimates(batches: Batches) -> dict[str, Any]:
    return {
        "mean_sojourn": batches.ratio(_SOJOURN, _COUNT),
        "mean_wait": batches.ratio(_WAIT, _COUNT),
        "mean_in_system": batches.ratio(_SOJOURN, _TIME),
    }


def _batch_plot(batches: Batches) -> Plot:
    def draw(axes: Axes) -> None:
        sums, estimate = batches.batch_sums, batches.ratio(_SOJOURN, _COUNT)
        customers = batches.warm_up + np.cumsum(sums[:, _COUNT])
        axes.plot(customers, sums[:, _SOJOURN] / sums[:, _COUNT], "o", label="one batch")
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
