"""Departures counted in simulation, beside the exact answer or the published limit."""

from typing import Any

from queueing import departures
from queueing.departures import BirthDeath, Station, simulation
from queueing.departures.matrix_method import MAX_STATES
from queueing.single_server import SingleServer
from queueopt.answer import Answer, Run, attributes, number
from queueopt.digits import TIME
from queueopt.models.common.simulated import Analytic, simulated_answer
from queueopt.models.departures import Instance
from queueopt.models.departures.exact import exact_measures

# A general queue's default horizon, in mean gaps. With finite room it must outlast the crossing.
_SHORTEST_HORIZON, _LONGEST_HORIZON, _CROSSINGS = 1_000, 100_000, 4


def simulate(instance: Instance, run: Run) -> Answer:
    system = instance.system()
    if isinstance(system, SingleServer):
        return _general(instance, system, run)
    return _birth_death(system.queue() if isinstance(system, Station) else system, instance, run)


def _measures(found: simulation.Simulated) -> dict[str, Any]:
    return {key: value for key, value in vars(found).items() if key != "length"}


def _birth_death(queue: BirthDeath, instance: Instance, run: Run) -> Answer:
    exact = exact_measures(queue, instance.horizon if queue.capacity < MAX_STATES else None)
    found = simulation.simulate(queue, horizon=instance.horizon, **vars(run))
    return simulated_answer(
        _measures(found),
        "variance_rate",
        run,
        found.length,
        analytic=Analytic("the birth-death formula", exact.values),
        notes=["The variance rate comes from cycles between visits to the likeliest state."],
    )


def _general(instance: Instance, queue: SingleServer, run: Run) -> Answer:
    capacity = instance.capacity
    limit = departures.general_limit(queue, finite_room=capacity is not None)
    gaps = min(max(_SHORTEST_HORIZON, _CROSSINGS * (capacity or 0) ** 2), _LONGEST_HORIZON)
    horizon = instance.horizon or gaps * queue.interarrival.mean
    found = simulation.simulate_general(queue, horizon, capacity=capacity, **vars(run))
    values = attributes(limit, "throughput", "variance_rate", "dispersion")
    return simulated_answer(
        {**_measures(found), "horizon": horizon},
        "variance_rate",
        run,
        found.length,
        analytic=Analytic(f"the {limit.status} limit", values, exact=False),
        notes=[
            f"Departures were counted up to a horizon of {number(horizon, TIME)}, each time from "
            "an empty queue. The estimates near their limits only as horizon grows."
        ],
    )
