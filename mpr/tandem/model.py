"""The LP of a tandem line, after Chan and Schruben (2008).

With D[i, m] the time at which job i leaves stage m, s its service time there, and K the places at
the next stage:

    minimise    the sum of D[i, m]
    subject to  D[i, m] >= D[i, m - 1] + s      (at the first stage, after the job's arrival)
                D[i, m] >= D[i - 1, m] + s
                D[i, m] >= D[i - K, m + 1]

Each row holds one departure after an earlier one. They are numbered job by job, stage by stage.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from mpr.lp.modelling import parameter, readable_unit, require_model_size
from mpr.tandem.line import Line
from queueing.numerics.arrays import Floats, Ints

FAMILIES = ("after_upstream", "after_previous", "after_room")
UPSTREAM, PREVIOUS, ROOM = range(3)


def predecessors(places: Ints, jobs: int) -> Ints:
    """For each job, stage and family of rows, the number of the earlier departure, or -1."""
    stages = len(places)
    number = np.arange(jobs * stages).reshape(jobs, stages)
    earlier = np.full((jobs, stages, len(FAMILIES)), -1)
    earlier[:, 1:, UPSTREAM] = number[:, :-1]
    earlier[1:, :, PREVIOUS] = number[:-1]
    for stage, room in enumerate(places[1:].tolist()):
        earlier[room:, stage, ROOM] = number[: max(jobs - room, 0), stage + 1]
    return earlier


def lags(service: Floats) -> Floats:
    """For each job, stage and family of rows, the least time since the earlier departure."""
    return np.stack([service, service, np.zeros_like(service)], axis=-1)


def tandem_model(earlier: Ints, least: Floats, *, mutable: bool = False) -> Any:
    """The rows `departure - earlier departure >= least`, but for those where `least` is -inf."""
    jobs, stages, _ = earlier.shape
    model = pyo.ConcreteModel("tandem")
    model.visits = pyo.Set(initialize=list(np.ndindex(jobs, stages)))
    model.departure = pyo.Var(model.visits)
    for family, name in enumerate(FAMILIES):
        _add_family(model, name, earlier[..., family], least[..., family], mutable)
    model.total_departure = pyo.Objective(expr=pyo.quicksum(model.departure.values()))
    return model


def whole_line_model(line: Line) -> tuple[Any, float]:
    """One LP for all the jobs, and its unit of time. Times count from the first arrival."""
    require_model_size(line.service.size)
    unit = readable_unit(float(line.service.mean()))
    earlier = predecessors(line.places, len(line.arrivals))
    least = np.where(earlier >= 0, lags(line.service), -np.inf)
    least[:, 0, UPSTREAM] = (line.arrivals - line.arrivals[0]) + line.service[:, 0]
    return tandem_model(earlier, least / unit), unit


def _add_family(model: Any, name: str, earlier: Ints, least: Floats, mutable: bool) -> None:
    departures, exists = list(model.departure.values()), np.isfinite(least)
    visits = pyo.Set(initialize=list(map(tuple, np.argwhere(exists).tolist())), dimen=2)
    model.add_component(f"{name}_visits", visits)
    bound = parameter(visits, least[exists], mutable)
    model.add_component(f"{name}_least", bound)

    def after_earlier(model: Any, job: int, stage: int) -> Any:
        if earlier[job, stage] < 0:
            return model.departure[job, stage] >= bound[job, stage]
        return model.departure[job, stage] - departures[earlier[job, stage]] >= bound[job, stage]

    model.add_component(name, pyo.Constraint(visits, rule=after_earlier))
