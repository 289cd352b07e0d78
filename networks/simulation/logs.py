"""What the kernel logs: a row for every visit, and the departures from chosen queues."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from networks.model import features
from networks.model.network import Network
from networks.simulation.engine import Engine
from networks.simulation.kernel.state import LEAVES
from queueing import InputError, require
from queueing.numerics.arrays import Floats

DEPARTURES = 50_000  # as in Elhafsi, Molle and Manjunath (2007)
MAX_RECORDED_QUEUES = 200
MAX_LOGGED_VISITS = 10_000_000
_MOST_VISITS = 10_000_000  # a queue that is seldom used is not waited for beyond this
_STEP = 4096
_OUTCOMES = np.array(["served", "lost", "abandoned"], dtype=object)


def has_an_end(network: Network) -> bool:
    """Whether it runs from empty to an end, and so has no steady state."""
    return features.TRACE in network.features or network.horizon is not None


def rows_of(network: Network, names: Iterable[str]) -> dict[str, int]:
    """The place of each named queue. Fails if there is no such queue, or too many are named."""
    rows = {name: row for row, name in enumerate(network.queue_names)}
    chosen = [names] if isinstance(names, str) else list(names)
    require.within_limit("queues to record", len(chosen), MAX_RECORDED_QUEUES, "Name fewer.")
    for name in chosen:
        if name not in rows:
            raise InputError(
                f'there is no queue "{name}" to record. Name a station, or a link such as "F:1".'
            )
    if chosen and has_an_end(network):
        raise InputError(
            "departures are recorded in the steady state, which a trace or a horizon does not "
            "have. Describe the arrivals by a rate or by a distribution of gaps."
        )
    return {name: rows[name] for name in chosen}


def visit_table(engine: Engine, most: int) -> dict[str, NDArray[Any]]:
    """The first stays to end, in that order, from the start of the run."""
    log, unit = engine.take_log()[:most], engine.layout.unit
    visits, network = engine.state.visits[log["visit"]], engine.network
    classes = np.array([each.name for each in network.classes], dtype=object)
    table = {
        "customer": log["number"],
        "class": classes[visits["customer_class"]],
        "queue": np.array(network.queue_names, dtype=object)[visits["queue"]],
        "arrival": log["queued_at"] * unit,
        "wait": log["waited"] * unit,
        "departure": log["time"] * unit,
        "outcome": _OUTCOMES[LEAVES - log["outcome"]],
    }
    return {"replication": log["replay"] + 1} | table if has_an_end(network) else table


def departures(engine: Engine, rows: dict[str, int], customers: int) -> dict[str, Floats]:
    """Run on, for at most `customers`, until each queue has had its `DEPARTURES`.

    Times count from the first departure recorded at any of them.
    """
    queue_of, wanted = engine.state.visits["queue"], list(rows.values())
    counts = np.zeros(len(engine.state.queues), dtype=np.int64)
    logs, last_visit = [engine.take_log()[:0]], engine.visits + _MOST_VISITS
    for _ in range(0, customers, _STEP):
        if not wanted or engine.visits > last_visit:
            break
        engine.log_at(wanted)
        engine.admit(_STEP)
        logs.append((log := engine.take_log())[log["outcome"] == LEAVES])
        counts += np.bincount(queue_of[logs[-1]["visit"]], minlength=len(counts))
        wanted = [row for row in wanted if counts[row] <= DEPARTURES]
    log = np.concatenate(logs)
    times, where = (log["time"] - log["time"][:1]) * engine.layout.unit, queue_of[log["visit"]]
    return {name: times[where == row][: DEPARTURES + 1] for name, row in rows.items()}
