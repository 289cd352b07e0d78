"""The variance of departures: exact for birth-death queues, and as a limit for general laws."""

from collections.abc import Iterator
from functools import partial

from queueing import departures
from queueing.chains import birth_death_law
from queueing.departures import BirthDeath, Limit, Station
from queueing.single_server import SingleServer
from queueopt.answer import Answer, Listing, Plot, attributes, number
from queueopt.digits import time_unit
from queueopt.models.departures import Instance, plots
from queueopt.models.departures.exact import ROUTINE_CAPACITY, exact_measures

_MOST_FOR_DIP = 10_000  # capacity; the search for the dip solves the queue a hundred times
_NEAR_BALANCE = 0.05
_KNOWN_LIMITS = {
    "case": ["load below 1", "load above 1", "load 1, unlimited room", "load 1, large finite room"],
    "dispersion": [
        "arrival scv",
        "service scv",
        "(1 - 2/pi) × sum of the scvs",
        "1/3 × sum of the scvs",
    ],
    "status": ["proved", "proved", "proved", "conjectured"],
}


def solve(instance: Instance) -> Answer:
    system = instance.system()
    if isinstance(system, SingleServer):
        return _by_limit(instance, system)
    return _exactly(system, instance.horizon)


def _headline(throughput: float, variance_rate: float, dispersion: float) -> str:
    span = "second" if time_unit() == "s" else "unit of time"
    return (
        f"Per {span}, the count of departures has mean {number(throughput)} and variance "
        f"{number(variance_rate)} in the long run: {dispersion:.4g} times a Poisson stream's."
    )


def _exactly(system: Station | BirthDeath, horizon: float | None) -> Answer:
    queue = system.queue() if isinstance(system, Station) else system
    exact = exact_measures(queue, horizon)
    values = {**exact.values, "status": "exact"}
    values["variance_intercept"] = exact.chain and exact.chain.variance_intercept
    notes, figures = list(exact.notes), []
    if isinstance(system, Station):
        searchable = system.capacity <= _MOST_FOR_DIP or system.dips_at_balance
        load, least = departures.least_dispersion(system) if searchable else (None, None)
        values |= {"load": system.load, "least_dispersion": least, "least_dispersion_load": load}
        if not searchable:
            notes.append(f"The dip is not searched for past a capacity of {_MOST_FOR_DIP:,}.")
        draw = partial(plots.dip, system, values["dispersion"])
        figures.append(Plot("dip", "Dispersion by load", draw))
    if exact.chain and queue.capacity <= ROUTINE_CAPACITY:
        figures += [
            Plot("horizon", "Dispersion by horizon", partial(plots.by_horizon, exact.chain)),
            Plot("gaps", "Correlation of gaps", partial(plots.gap_correlations, exact.chain)),
        ]
    if horizon and abs(values["count_variance"] / (values["variance_rate"] * horizon) - 1) > 0.05:
        notes.append(
            f"The horizon is too short for the long run to apply: the count's variance is "
            f"{values['count_variance']:.4g}, not {values['variance_rate'] * horizon:.4g}."
        )
    return Answer(
        method="birth-death",
        headline=_headline(values["throughput"], values["variance_rate"], values["dispersion"]),
        values=values,
        checks=exact.checks,
        notes=notes,
        table={
            "in_system": range(queue.capacity + 1),
            "probability": birth_death_law(queue.births, queue.deaths),
        },
        plots=figures,
    )


def _by_limit(instance: Instance, queue: SingleServer) -> Answer:
    limit = departures.general_limit(queue, finite_room=instance.capacity is not None)
    values = attributes(limit, "throughput", "variance_rate", "dispersion", "status", "regime")
    standing = f"This limit is {limit.status}."
    if instance.capacity is not None:
        standing = (
            f"That is the {limit.status} limit as the room grows, not the value at a capacity of "
            f"{instance.capacity:,}."
        )
    return Answer(
        method="general-limit",
        headline=f"{_headline(limit.throughput, limit.variance_rate, limit.dispersion)} {standing}",
        values={**values, "load": queue.load},
        checks=["This is a published limit, with no second route here: simulate to test it."],
        warnings=list(_limit_warnings(instance, queue, limit)),
        shown=[Listing("Known limits of the dispersion", _KNOWN_LIMITS)],
    )


def _limit_warnings(instance: Instance, queue: SingleServer, limit: Limit) -> Iterator[str]:
    if instance.capacity is not None:
        yield (
            f"This is the limit as the room grows, and so an approximation at a capacity of "
            f"{instance.capacity:,}. Simulate to see how close it is."
        )
    elif limit.regime == "overloaded" or (limit.regime == "balanced" and limit.dispersion):
        yield (
            f"At a load of {queue.load:g} with unlimited room the queue has no steady state and "
            "waits grow without bound. Only its departures settle."
        )
    if limit.regime != "balanced" and abs(queue.load - 1) < _NEAR_BALANCE:
        yield (
            f"The load, {queue.load:.12g}, is so near 1 that this limit shows only over very long "
            "times. Until then the queue behaves as a balanced one."
        )
    if instance.horizon is not None:
        yield "horizon has no effect on the limit for general laws: only simulate honours it."
