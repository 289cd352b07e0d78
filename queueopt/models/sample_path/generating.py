"""Traces that are drawn from distributions, for one server or for a line."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from queueing.distributions import Distribution
from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.models.common.trace_keys import LoadedTrace, TraceKeys
from queueopt.schema import Count, Keys, Whole


class GenerateKeys(Keys):
    """A trace drawn at random."""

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


def refuse_two_traces(instance: TraceKeys, generate: GenerateKeys | None) -> None:
    given = [key for key in TraceKeys.model_fields if key in instance.model_fields_set]
    if generate and given:
        raise ValueError(f"generate draws the jobs, so {given[0]} has no use: remove one of them")


def generated(keys: GenerateKeys) -> LoadedTrace:
    """The trace that the keys describe, with a column of work for each stage."""
    from mpr.model.trace import draw_jobs

    arrivals, work = draw_jobs(keys.jobs, *keys.laws(), keys.seed)
    return LoadedTrace(
        arrivals=arrivals,
        work=work,
        rows=np.arange(1, keys.jobs + 1),
        origin=0.0,
        rounding=0.0,
        stages=tuple(f"stage {stage}" for stage in range(1, len(keys.stages) + 1)),
        notes=(
            f"The trace was drawn with seed {keys.seed}. The figures are exact for this trace; "
            "`simulate` gives the long-run ones, with intervals.",
        ),
    )
