"""The `single-server` model: the classical queue with general gaps and services."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from pydantic import Field

from queueing import SolverError, single_server
from queueing.single_server import SingleServer, WaitLaw, Waits
from queueopt import drawing
from queueopt.answer import Answer, Columns, Listing, Plot, Run, attributes, number
from queueopt.digits import TIME, Within, labelled, worded
from queueopt.drawing import Axes
from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.schema import Keys

_SHARED_KEYS = ("mean_wait", "mean_sojourn", "wait_probability", "mean_waiting", "mean_in_system")
_ROUTES = {
    "pollaczek-khinchine": "the Pollaczek-Khinchine formula",
    "exponential-service": "the formula for exponential service",
    "no-wait": "the fact that no service outlasts a gap",
    "lindley-grid": "Lindley's equation on a grid",
}
_ROUGH = 1e-3


class Instance(Keys):
    """One server, first come first served, with unlimited room."""

    interarrival: DistributionKeys = Field(description="The law of the gap between arrivals.")
    service: DistributionKeys = Field(description="The law of the service time.")

    def queue(self) -> SingleServer:
        return SingleServer(self.interarrival.build(), self.service.build())


def solve(instance: Instance) -> Answer:
    queue = instance.queue()
    waits = single_server.solve(queue)
    approximation = single_server.kingman_approximation(queue)
    bound = single_server.kingman_bound(queue)
    plots = [Plot("load", "Mean wait by load", partial(_draw_load, queue, waits))]
    if waits.law and waits.law.mean:
        plots.insert(0, Plot("tail", "Tail of the wait", partial(_draw_tail, waits.law)))
    return Answer(
        method=waits.method,
        headline=(
            f"The mean wait is {number(Within(waits.mean_wait, waits.error), TIME)}"
            + (", exactly," if waits.exact else f", to within about {waits.error:.0e},")
            + f" by {_ROUTES[waits.method]}."
        ),
        values={
            **attributes(waits, *_SHARED_KEYS),
            "exact": waits.exact,
            "mean_wait_error": waits.error,
            "load": queue.load,
            "kingman_approximation": approximation if math.isfinite(approximation) else None,
            "kingman_bound": bound if math.isfinite(bound) else None,
        },
        checks=list(_checks(waits)),
        warnings=list(_warnings(waits)),
        notes=list(_notes(waits, approximation)),
        shown=[_measures(queue, waits, approximation, bound)],
        table=tail_table(waits.law) if waits.law else None,
        plots=plots,
    )


def simulate(instance: Instance, run: Run) -> Answer:
    from queueing.single_server import simulation
    from queueopt.models.common.simulated import Analytic, simulated_answer

    queue = instance.queue()
    analytic, warnings = None, []
    try:
        waits = single_server.solve(queue)
        analytic = Analytic(
            _ROUTES[waits.method], _figures(queue, waits), exact=not _is_rough(waits)
        )
    except SolverError:
        warnings.append("No analytic answer stands beside this one: the grid did not settle.")
    if math.isinf(queue.service.relative_moment(4)):
        warnings.append(
            "service has so heavy a tail that rare long waits carry the mean: "
            "the estimate tends to fall short, by more than its interval shows."
        )
    found = simulation.simulate(queue, **vars(run))
    measures = attributes(found, *_SHARED_KEYS)
    return simulated_answer(
        measures, "mean_wait", run, found.length, analytic=analytic, warnings=warnings
    )


def tail_table(law: WaitLaw) -> Columns:
    """The share of customers who wait longer than each of many times."""
    low, high = law.quantile(1e-4), law.quantile(1 - 1e-4)
    waits = np.unique(np.linspace(low, high, 201))
    return {"wait": waits, "share_longer": law.tail(waits)}


def _figures(queue: SingleServer, waits: Waits) -> dict[str, Within]:
    in_numbers = waits.error / queue.interarrival.mean
    in_chance = waits.law.no_wait_error if waits.law and not waits.exact else 0.0
    errors = (waits.error, waits.error, in_chance, in_numbers, in_numbers)
    pairs = zip(_SHARED_KEYS, errors, strict=True)
    return {key: Within(getattr(waits, key), error) for key, error in pairs}


def _measures(queue: SingleServer, waits: Waits, approximation: float, bound: float) -> Listing:
    rows = worded(_figures(queue, waits))
    rows["load"] = Within(queue.load)
    for name, wait in (("Kingman's approximation", approximation), ("Kingman's bound", bound)):
        if math.isfinite(wait):
            rows[labelled(name, TIME)] = Within(wait)
    return Listing("", {"measure": list(rows), "value": list(rows.values())})


def _is_rough(waits: Waits) -> bool:
    return waits.error > _ROUGH * waits.mean_wait


def _checks(waits: Waits) -> Iterator[str]:
    if waits.law and not waits.exact:
        yield (
            f"The errors are estimates from ever finer grids: {waits.error:.0e} in the mean wait, "
            f"{waits.law.no_wait_error:.0e} in the chance to wait."
        )
    elif waits.law and waits.mean_wait:
        gap = abs(waits.law.mean - waits.mean_wait)
        yield f"Lindley's equation, solved on a grid, gives the same mean wait to {gap:.0e}."
    yield "The mean wait lies between Marchal's lower bound and Kingman's upper bound."


def _warnings(waits: Waits) -> Iterator[str]:
    if _is_rough(waits):
        yield f"The grid's error, about {waits.error:.0e}, leaves under three digits of the wait."


def _notes(waits: Waits, approximation: float) -> Iterator[str]:
    if waits.mean_wait > 1e-6 * approximation and abs(approximation / waits.mean_wait - 1) > 0.05:
        factor = approximation / waits.mean_wait
        yield f"Kingman's approximation is poor here: it gives {factor:.3g} times the true wait."
    if waits.law and waits.law.tail_error > 0.01:
        yield f"The table and plot of the tail are good only to {waits.law.tail_error:.0e}."


def _draw_tail(law: WaitLaw, axes: Axes) -> None:
    waits = np.linspace(0, law.quantile(1 - 1e-3 * (1 - law.no_wait)), 400)
    drawing.curves(axes, waits, {"tail": law.tail(waits)}, "wait", "share who wait longer")
    axes.set_ylim(bottom=0)


def _draw_load(queue: SingleServer, waits: Waits, axes: Axes) -> None:
    loads = 1 - np.geomspace(0.8, 0.1, 12)
    queues = [
        SingleServer(queue.interarrival.with_mean(1 / load), queue.service.with_mean(1.0))
        for load in loads
    ]

    def solved(other: SingleServer) -> float:
        try:
            return single_server.solve(other).mean_wait
        except SolverError:
            return math.nan

    routes = {"mean wait": solved, "Kingman's bound": single_server.kingman_bound}
    if waits.method == "pollaczek-khinchine":
        routes["mean wait"] = single_server.pollaczek_khinchine
    else:
        routes["Kingman's approximation"] = single_server.kingman_approximation
    series = {
        name: queue.service.mean * np.array(list(map(route, queues)))
        for name, route in routes.items()
    }
    drawing.curves(axes, loads, series, "load, as arrivals speed up", "mean wait")
    drawing.mark(axes, queue.load, waits.mean_wait, "this queue")
    axes.set_ylim(bottom=0)
