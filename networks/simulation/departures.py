"""Records when customers leave chosen queues, for tests of the streams that they form."""

from collections.abc import Iterable

import numpy as np

from networks.model.network import Network
from networks.simulation.engine import Engine
from queueing import InputError, require
from queueing.numerics.arrays import Floats

DEPARTURES = 50_000  # as in Elhafsi, Molle and Manjunath (2007)
MAX_RECORDED_QUEUES = 200
_MOST_VISITS = 10_000_000  # a queue that is seldom used is not waited for beyond this
_STEP = 4096


def has_traces(network: Network) -> bool:
    return any(source.times is not None for source in network.sources)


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
    if chosen and has_traces(network):
        raise InputError(
            "departures are recorded in the steady state, which a trace does not have. "
            "Describe the arrivals by a rate or by a distribution of gaps."
        )
    return {name: rows[name] for name in chosen}


def record(engine: Engine, rows: dict[str, int], customers: int) -> dict[str, Floats]:
    """Run on, for at most `customers`, until each queue has had its `DEPARTURES`.

    Times count from the first departure recorded at any of them.
    """
    logged = engine.state.queues["logged"]
    logged[list(rows.values())] = True
    counts = np.zeros(len(logged), dtype=np.int64)
    logs, last_visit = [engine.take_log()], engine.visits + _MOST_VISITS
    for _ in range(0, customers, _STEP):
        if not logged.any() or engine.visits > last_visit:
            break
        engine.admit(_STEP)
        logs.append(engine.take_log())
        counts += np.bincount(logs[-1]["queue"], minlength=len(counts))
        logged[counts > DEPARTURES] = False
    logged[:] = False
    log = np.concatenate(logs)
    times = (log["time"] - log["time"][:1]) * engine.layout.unit
    return {name: times[log["queue"] == row][: DEPARTURES + 1] for name, row in rows.items()}
