"""An autoscaler's decisions during an event replay, and the record that it leaves."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from mpr.model.pool import Autoscaler
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.compiled import kernel

_STATE = np.dtype(
    [(name, float) for name in ("per_server", "every", "least", "most", "start_up", "cool_down")]
    + [(name, float) for name in ("looked", "changed")]  # the last look, and the last change's time
    + [(name, np.int64) for name in ("ready", "hired", "filled", "ordered", "logged")]
)


@dataclass(frozen=True, eq=False)
class Scaling:
    """What an autoscaler did: from each of `times` on, so many were ready, and so many hired."""

    times: Floats
    ready: Ints
    hired: Ints


class Scaler(NamedTuple):
    """What the kernels change. Without an autoscaler, `every` is 0 and they are not called."""

    state: Any  # an array of one record
    orders: Floats  # rows of when an order is ready, and how many are ready then
    log: Floats  # rows of a `Scaling`

    @classmethod
    def of(cls, rule: Autoscaler | None, jobs: int) -> "Scaler":
        """Each order needs an arrival before it, and each fall a job that left."""
        state, log = np.zeros(1, _STATE), np.zeros((3 * jobs + 2 if rule else 1, 3))
        if rule:
            begin = {"ready": rule.least, "hired": rule.least, "logged": 1}
            for name, value in (asdict(rule) | begin | {"looked": -1, "changed": -np.inf}).items():
                state[name] = value
            log[0, 1:] = rule.least
        return cls(state, np.empty((jobs if rule else 0, 2)), log)

    def record(self) -> Scaling | None:
        times, ready, hired = self.log[: self.state["logged"][0]].T.copy()
        return (
            Scaling(times, ready.astype(np.int64), hired.astype(np.int64)) if len(times) else None
        )


@kernel
def look(scaler: Scaler, time: float, present: int, tie: float) -> float:
    """Act on the jobs present. Returns when to look again even if none comes or goes."""
    rule, orders = scaler.state[0], scaler.orders
    asked = np.ceil(present / rule.per_server * (1 - 1e-15))
    wanted, rule.looked = int(min(max(asked, rule.least), rule.most)), np.rint(time / rule.every)
    cooled = rule.changed + rule.cool_down - tie
    if wanted < rule.hired and time < cooled:
        return float(rule.every * max(np.ceil(cooled / rule.every), rule.looked + 1))
    if wanted > rule.hired:
        orders[rule.ordered, 0], orders[rule.ordered, 1] = time + rule.start_up, wanted
        rule.ordered += 1
    while rule.filled < rule.ordered and orders[rule.ordered - 1, 1] > wanted:
        before = orders[rule.ordered - 2, 1] if rule.filled < rule.ordered - 1 else rule.ready
        orders[rule.ordered - 1, 1] = wanted
        rule.ordered -= before >= wanted
    if wanted != rule.hired:
        rule.hired, rule.ready, rule.changed = wanted, min(rule.ready, wanted), time
        _log(scaler, time)
    return np.inf


@kernel
def ready_at(scaler: Scaler, time: float) -> tuple[int, float]:
    """How many servers are ready at `time`, and when the next order will be."""
    rule, orders = scaler.state[0], scaler.orders
    while rule.filled < rule.ordered:
        if orders[rule.filled, 0] > time:
            return rule.ready, orders[rule.filled, 0]
        rule.ready = orders[rule.filled, 1]
        _log(scaler, orders[rule.filled, 0])
        rule.filled += 1
    return rule.ready, np.inf


@kernel
def _log(scaler: Scaler, time: float) -> None:
    rule, log = scaler.state[0], scaler.log
    log[rule.logged, 0], log[rule.logged, 1], log[rule.logged, 2] = time, rule.ready, rule.hired
    rule.logged += 1
