"""Simulates a network until every queue is known to 1%, and keeps the result on disk."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from benchmarks.measure import timed
from networks.model.network import Network
from networks.simulation import simulate

PRECISION = 0.01
LEAST_MEAN = 0.05  # emptier queues are neither measured to that precision nor judged
_MOST_CUSTOMERS = 4_000_000_000


@dataclass(frozen=True)
class Truth:
    """Half-widths are of 95% intervals."""

    cpu_seconds: float
    total: float
    total_half_width: float
    means: dict[str, float]
    half_widths: dict[str, float]
    lengths: dict[str, list[float]]  # the share of time with 0, 1, ... present


def truth(
    network: Network, seed: int, cache: Path, precision: float = PRECISION, customers: int = 0
) -> Truth:
    """With `customers`, a run of that length, whatever precision it reaches."""
    described = repr((network.nodes, network.sources, seed, customers or precision))
    file = cache / f"{seed}-{hashlib.sha256(described.encode()).hexdigest()[:12]}.json"
    if not file.exists():
        cache.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(".part")
        draft.write_text(json.dumps(asdict(_simulated(network, seed, precision, customers))))
        draft.replace(file)
    return Truth(**json.loads(file.read_text()))


def _simulated(network: Network, seed: int, precision: float, customers: int) -> Truth:
    simulate(network, customers=10_000)  # so that loading the kernels is not timed
    length: dict[str, Any] = {"precision": precision, "queues_above": LEAST_MEAN}
    length = {"customers": customers} if customers else {**length, "customers": _MOST_CUSTOMERS}
    timing = timed(lambda: simulate(network, seed=seed, **length), repeats=1)
    run = timing.result
    if not run.precise:
        raise RuntimeError(f"network {seed} was not simulated to {precision:.1%}")
    return Truth(
        timing.cpu_seconds,
        run.mean_in_system.value,
        run.mean_in_system.half_width,
        {name: queue.mean_number.value for name, queue in run.queues.items()},
        {name: queue.mean_number.half_width for name, queue in run.queues.items()},
        {name: queue.lengths.tolist() for name, queue in run.queues.items()},
    )
