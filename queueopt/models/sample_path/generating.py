"""Traces that are drawn from distributions, for one server or for a line."""

from abc import abstractmethod
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from queueing import InputError
from queueing.distributions import Deterministic, Distribution
from queueing.numerics.arrays import Floats
from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.models.common.schedule_keys import RateScheduleKeys
from queueopt.models.common.trace_keys import LoadedTrace, TraceKeys
from queueopt.schema import Count, Keys, Whole


class GenerateKeys(Keys):
    """A trace drawn at random."""

    for_some_commands = ("seed",)

    jobs: Count = Field(description="How many jobs to draw.")
    seed: Whole = Field(0, description="The seed of the trace that `solve` and `export` use.")
    interarrival: DistributionKeys = Field(description="The distribution of a gap between jobs.")

    @property
    @abstractmethod
    def stages(self) -> list[DistributionKeys]:
        """The distribution of work at each stage."""

    def laws(self) -> tuple[Distribution, list[Distribution]]:
        """The law of the gaps, and that of the work at each stage."""
        return self.interarrival.build(), [stage.build() for stage in self.stages]


class GenerateJobs(Keys):
    """A trace drawn at random."""

    for_some_commands = ("jobs", "seed")

    jobs: Count | None = Field(
        None, description="How many jobs to draw. With `arrival_rate`, left out: one pass of it."
    )
    seed: Whole = Field(0, description="The seed of the trace that `solve` and `export` use.")
    interarrival: DistributionKeys | None = Field(
        None, description="The distribution of a gap between jobs."
    )
    arrival_rate: RateScheduleKeys | None = Field(
        None, description="In place of `interarrival`, Poisson arrivals at a schedule of rates."
    )
    work: DistributionKeys | None = Field(
        None, description="The distribution of a job's work; left out, every job has work 1."
    )

    @model_validator(mode="after")
    def _one_stream(self) -> Self:
        if (self.interarrival is None) == (self.arrival_rate is None):
            raise ValueError("give interarrival or arrival_rate, and only one of them")
        if self.interarrival and self.jobs is None:
            raise ValueError("generate.jobs is missing. Add it: how many jobs to draw")
        return self

    def laws(self) -> tuple[Distribution, list[Distribution]]:
        """The law of the gaps, and that of the work."""
        if self.interarrival is None:
            raise InputError(
                "a schedule of rates has no long run to estimate. Use solve, and sweep "
                "generate.seed to see how far the results vary."
            )
        return self.interarrival.build(), [self._work_law()]

    def _work_law(self) -> Distribution:
        return self.work.build() if self.work else Deterministic(1.0)

    def drawn(self) -> LoadedTrace:
        from mpr.model.trace import draw_at_rates, draw_jobs

        if self.arrival_rate is None:
            return _loaded(*draw_jobs(self.jobs or 0, *self.laws(), self.seed), self.seed)
        rates = self.arrival_rate.loaded
        times, work = draw_at_rates(rates.schedule, self._work_law(), self.seed, self.jobs)
        first, clock = float(times[0]), rates.clock
        return replace(
            _loaded(times - first, work[:, None], self.seed),
            origin=0.0 if clock else first,
            clock=clock and replace(clock, first=clock.first + round(first * clock.tick * 1e6)),
            unit="s" if rates.in_seconds else None,
            notes=(*rates.notes, f"The arrivals were drawn at those rates, with seed {self.seed}."),
            warnings=rates.warnings,
        )


def refuse_two_traces(instance: TraceKeys, generate: Keys | None) -> None:
    given = [key for key in TraceKeys.model_fields if key in instance.model_fields_set]
    if generate and given:
        raise ValueError(f"generate draws the jobs, so {given[0]} has no use: remove one of them")


def generated(keys: GenerateKeys) -> LoadedTrace:
    """The trace that the keys describe, with a column of work for each stage."""
    from mpr.model.trace import draw_jobs

    return _loaded(*draw_jobs(keys.jobs, *keys.laws(), keys.seed), keys.seed)


def _loaded(arrivals: Floats, work: Floats, seed: int) -> LoadedTrace:
    return LoadedTrace(
        arrivals=arrivals,
        work=work,
        rows=np.arange(1, len(arrivals) + 1),
        origin=0.0,
        rounding=0.0,
        stages=tuple(f"stage {stage}" for stage in range(1, work.shape[1] + 1)),
        notes=(
            f"The trace was drawn with seed {seed}. The figures are exact for this trace; "
            "`simulate` gives the long-run ones, with intervals.",
        ),
    )
