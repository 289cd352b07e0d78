"""Each link out in turn, on the workers of a sweep."""

from contextlib import closing
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from networks.backbones.failures import Failure, failure
from networks.backbones.planning import Planning, Routing
from queueing import progress
from queueopt import workers
from queueopt.answer import number
from queueopt.digits import TIME
from queueopt.models.network.backbone.loading import Study

# Below this many flows in all the programs together, starting workers costs more than it saves.
_FEW_FLOWS = 20_000


@dataclass(frozen=True)
class Failures:
    outcomes: list[Failure]  # the worst first

    @classmethod
    def of(cls, study: Study) -> "Failures":
        backbone = study.planning.backbone
        edges = {edge: edge for edge in np.unique(backbone.edges).tolist()}
        shared = study.planning, study.keys.routing, study.tune
        is_small = len(edges) * backbone.usable.size < _FEW_FLOWS
        found: dict[int, Failure] = {}
        finished = workers.chosen().outcomes(_fail, shared, edges, is_small=is_small)
        with closing(finished):
            for edge, outcome in finished:
                found[edge] = outcome
                progress.report("Failing each link", len(found), len(edges))
        in_order = (found[edge] for edge in edges)
        return cls(sorted(in_order, key=lambda each: each.severity, reverse=True))

    @property
    def records(self) -> list[dict[str, Any]]:
        return [asdict(outcome) for outcome in self.outcomes]

    @property
    def values(self) -> dict[str, Any]:
        peaks = [outcome.least_peak for outcome in self.outcomes]
        growth = None if None in peaks else 1 / max(filter(None, peaks))
        worst = self.outcomes[0].link
        return {"failures": self.records, "worst_failure": worst, "growth_with_failures": growth}

    def sentence(self, exact: bool) -> str:
        worst = self.outcomes[0]
        if worst.mean_delay is not None:
            effect = f"makes the mean delay {number(worst.mean_delay, TIME, about=not exact)}"
        elif worst.max_utilisation is not None:
            effect = f'loads "{worst.busiest}" to {worst.max_utilisation:.0%}'
        else:
            effect = f"leaves a demand of {worst.stranded_demand:.4g} with no path"
        borne = sum(outcome.status == "ok" for outcome in self.outcomes)
        return (
            f" It survives {borne:,} of {len(self.outcomes):,} single failures. The worst is of "
            f'"{worst.link}", which {effect}.'
        )


def _fail(shared: tuple[Planning, Routing, bool], edge: int) -> Failure:
    planning, routing, tune = shared
    return failure(planning, edge, routing, tune)
