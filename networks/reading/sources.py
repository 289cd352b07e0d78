"""Reads the arrivals from outside out of a node's keys."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from networks.model.parts import Source
from networks.reading.routes import listed
from networks.reading.values import class_place, distribution, if_general
from queueing import InputError, require
from queueing.bursts import Bursts
from queueing.numerics.arrays import Floats
from queueing.schedules import Schedule


def read_source(place: int, keys: Mapping[str, Any], classes: Mapping[str, int]) -> Source | None:
    given = [key for key in ("arrival_rate", "interarrival", "bursts", "arrivals") if key in keys]
    if len(given) > 1:
        raise InputError(f"both {given[0]} and {given[1]} describe its arrivals. Keep one.")
    if "arrivals" in keys:
        return _read_trace(place, keys, classes)
    for key in keys.keys() & {"work", "arrival_classes"}:
        raise InputError(f"{key} goes with arrivals. Give their times, or remove {key}.")
    if "bursts" in keys:
        if not isinstance(bursts := keys["bursts"], Bursts):
            raise InputError("bursts is not a queueing.bursts.Bursts: give one.")
        return Source(place, require.positive("the rate of bursts", 1 / bursts.mean), bursts=bursts)
    if "interarrival" in keys:
        gaps = distribution("interarrival", keys["interarrival"])
        rate = require.positive("one over the mean of interarrival", 1 / gaps.mean)
        return Source(place, rate, if_general(gaps))
    if isinstance(schedule := keys.get("arrival_rate"), Schedule):
        mean = float(np.mean(schedule.values))
        return Source(place, mean, schedule=schedule) if mean else None
    rate = require.non_negative("arrival_rate", keys.get("arrival_rate", 0.0))
    return Source(place, rate) if rate else None


def _read_trace(place: int, keys: Mapping[str, Any], classes: Mapping[str, int]) -> Source:
    times = _numbers("arrivals", keys["arrivals"])
    order = np.argsort(times, kind="stable")
    times = times[order]
    if times[0] == times[-1]:
        found = "there is only one arrival" if len(times) == 1 else "all arrivals come at once"
        raise InputError(
            f"{found}, which gives no arrival rate. Give arrivals at two or more different "
            "times, or arrival_rate instead."
        )
    span = float(times[-1]) - float(times[0])
    require.positive("the time from the first of its arrivals to the last", span)
    columns: dict[str, Any] = {"times": times - times[0]}
    if "work" in keys:
        work = _numbers("work", listed("work", keys["work"], len(times), "one for each arrival"))
        columns["work"] = work[order]
        require.non_negative("the least work", float(work.min()))
    if "arrival_classes" in keys:
        key = "arrival_classes"
        names = listed(key, keys[key], len(times), "one for each arrival")
        distinct, places = np.unique(np.asarray(names, dtype=str), return_inverse=True)
        known = np.array([class_place("its trace", name, classes) for name in distinct.tolist()])
        columns["classes"] = known[places][order]
    for column in columns.values():
        column.flags.writeable = False
    return Source(place, require.finite("the rate of arrivals", (len(times) - 1) / span), **columns)


def _numbers(key: str, given: Any) -> Floats:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{key} holds something that is not a number: give times.") from None
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise InputError(f"{key} is not a list of finite times: give two or more.")
    return values
