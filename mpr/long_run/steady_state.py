"""Whether a server or a line has a steady state, and its exact means where they are known."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mpr.model.pool import Autoscaler, Pool
from mpr.model.server import Server
from mpr.model.trace import draw_jobs
from mpr.tandem.event_replay import replay_stays
from mpr.tandem.line import Line
from queueing import UnstableError
from queueing.distributions import Distribution, Exponential
from queueing.schedules import Schedule

# The result that gives the means, as a sentence would name it, and the means.
Exact: TypeAlias = tuple[str, dict[str, float]]

_SATURATING_JOBS = 100_000


def of_server(interarrival: Distribution, work: Distribution, server: Server) -> Exact | None:
    """The exact means at one server, if a formula has them. Fails if they are not finite."""
    if not server.step:
        offered, speed = work.mean / interarrival.mean, server.speeds[-1]
        if offered > speed or (offered == speed and (work.scv or interarrival.scv)):
            raise UnstableError(
                f"the server is overloaded: work arrives at a rate of {offered:.7g}, and a long "
                f"queue is served at {speed:.7g}. Raise speed above {offered:.7g}."
            )
        _require_finite_variance([work])
    service = work.mean / server.speeds[0]

    def means(sojourn: float) -> dict[str, float]:
        return {"mean_sojourn": sojourn, "mean_in_system": sojourn / interarrival.mean}

    if server.is_constant and isinstance(interarrival, Exponential):
        load = service / interarrival.mean
        wait = service * load * (1 + work.scv) / (2 * (1 - load))
        return "the Pollaczek-Khinchine formula", means(wait + service) | {"mean_wait": wait}
    if server.step == server.speeds[0] and server.changes == "continuously":
        # Work is done at a rate proportional to the number present, and all of it gets done.
        return "conservation of work", means(service)
    return None


def of_pool(
    interarrival: Distribution, work: Distribution, pool: Pool, within: float | None
) -> Exact | None:
    """The exact measures at a pool, if a formula has them. Fails if they are not finite."""
    if pool.is_one_server:
        return of_server(interarrival, work, pool.server)
    if not pool.serves_all or pool.server.step:
        return None
    servers, speed = pool.servers, pool.server.speeds[-1]
    limit = servers.most if isinstance(servers, Autoscaler) else servers
    most = limit.long_run_mean if isinstance(limit, Schedule) else limit
    load = work.mean / speed / interarrival.mean
    if load > most or (load == most and (work.scv or interarrival.scv)):
        raise UnstableError(
            f"the servers are overloaded: the work keeps {load:.7g} busy, and in the long run "
            f"there are {most:.7g}. Raise servers above {load:.7g}, or raise speed."
        )
    if most <= load + 1:  # with a server to spare, one long job holds nobody up for long
        _require_finite_variance([work])
    markovian = isinstance(interarrival, Exponential) and isinstance(work, Exponential)
    if not (markovian and isinstance(servers, int) and pool.server.is_constant):
        return None
    from queueing.station import erlang

    service, waits = work.mean / speed, erlang.wait_probability(load, servers)
    wait = waits * service / (servers - load)
    measures = {"mean_sojourn": wait + service, "mean_wait": wait, "wait_probability": waits}
    measures["mean_in_system"] = (wait + service) / interarrival.mean
    if within is not None:
        measures["service_level"] = erlang.service_level(load, servers, within / service)
    return "Erlang's delay formula", measures


def of_line(
    interarrival: Distribution,
    stages: list[Distribution],
    buffers: float | Sequence[float],
    speeds: ArrayLike,
) -> Exact | None:
    """The exact means through a line, if a formula has them. Fails if they are not finite."""
    # With an endless supply of jobs, a line's output is the most that it can pass.
    _, work = draw_jobs(_SATURATING_JOBS, interarrival, stages, seed=0)
    saturated = Line.of(np.zeros(len(work)), work, buffers, speeds)
    blocks, varies = (saturated.places < len(work)).any(), any(law.scv for law in stages)
    services = np.array([law.mean for law in stages]) / np.asarray(speeds, dtype=float)
    load = services.max() / interarrival.mean
    if load > 1 or (load == 1 and (interarrival.scv or varies)):
        raise UnstableError(
            f"stage {services.argmax() + 1} is overloaded: its load is {load:.7g}. "
            "Raise its entry in speeds, or lengthen generate.interarrival."
        )
    _require_finite_variance(stages)
    if varies and blocks:
        capacity = _SATURATING_JOBS / replay_stays(saturated)[-1, -1]
        if capacity * interarrival.mean <= 1:
            raise UnstableError(
                f"the line is overloaded: blocking lets it pass about {capacity:.3g} jobs in a "
                f"unit of time, and {1 / interarrival.mean:.3g} arrive. Raise buffers or speeds."
            )
    if blocks or not all(isinstance(law, Exponential) for law in [interarrival, *stages]):
        return None
    # With no blocking, exponential stages behave as independent M/M/1 queues (Burke, 1956).
    rate = 1 / interarrival.mean
    sojourn = float((services / (1 - rate * services)).sum())
    return "the product form", {
        "mean_sojourn": sojourn,
        "mean_wait": sojourn - float(services.sum()),
        "mean_in_system": rate * sojourn,
    }


def _require_finite_variance(stages: list[Distribution]) -> None:
    if any(math.isinf(law.scv) for law in stages):
        raise UnstableError(
            "generate.work has an infinite variance, so the long-run mean wait is infinite. "
            "Give it a lighter tail, or use solve on a trace of fixed length."
        )
