"""Equal servers with one queue: how many there are, the room, and how long jobs will wait."""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mpr.model.server import Server
from mpr.model.trace import finite_numbers
from queueing import InputError, require
from queueing.numerics.arrays import Floats
from queueing.schedules import Schedule

MAX_SERVERS = 1_000_000_000


@dataclass(frozen=True)
class Autoscaler:
    """A rule that looks at the jobs present `every` so often, from the first arrival on.

    It asks for one server for each `per_server` jobs, rounded up, and between `least` and `most`.
    A new server is paid for at once, and serves after `start_up`. None is let go until `cool_down`
    after the last change, and then those still starting go first. It begins with `least`, ready.
    """

    per_server: float
    every: float
    _: KW_ONLY
    least: int = 1
    most: int = MAX_SERVERS
    start_up: float = 0.0
    cool_down: float = 0.0

    def __post_init__(self) -> None:
        require.positive("per_server", self.per_server)
        require.positive("every", self.every)
        for name in ("start_up", "cool_down"):
            require.non_negative(name, getattr(self, name))
        if require.whole("least", self.least) > _count_of("most", self.most):
            raise InputError(f"least is {self.least}, and most is only {self.most}: raise most.")


@dataclass(frozen=True, eq=False)
class Pool:
    """A job starts, in order of arrival, once fewer than `servers` are busy, and is not cut short.

    `servers` is a number, an `Autoscaler`, or a `queueing.schedules.Schedule` whose first period
    begins at `origin` on the trace's clock. Each busy one works as `server` says.

    An arrival is lost if `room` jobs are present, or if its work would take the unfinished work
    past `work_room`; both count those in service. A job that has waited for its `patience`, one
    number for all or one for each, gives up.
    """

    servers: int | Schedule | Autoscaler = 1
    server: Server = field(default_factory=Server)
    _: KW_ONLY
    room: int | None = None
    work_room: float | None = None
    patience: ArrayLike | None = field(default=None, repr=False)
    origin: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.server, Server):
            raise InputError("give the number of servers, and then a Server(speed).")
        if isinstance(self.servers, Schedule):
            values = np.asarray(self.servers.values)
            if (values % 1).any() or not values.any():
                raise InputError("servers is a schedule: give whole numbers, and not only 0.")
            _count_of("servers", values.max())
        elif not isinstance(self.servers, Autoscaler):
            object.__setattr__(self, "servers", _count_of("servers", self.servers))
        if self.room is not None:
            object.__setattr__(self, "room", require.whole("room", self.room, least=1))
        if self.work_room is not None:
            require.positive("work_room", self.work_room)
        if self.patience is not None:
            object.__setattr__(self, "patience", _checked_patience(self.patience))
        require.finite("origin", self.origin)

    @property
    def serves_all(self) -> bool:
        """Whether no job can be lost or give up."""
        return self.room is None and self.work_room is None and self.patience is None

    @property
    def is_one_server(self) -> bool:
        """Whether this is the plain server that `solve`, `size` and `Program` take."""
        return self.servers == 1 and self.serves_all


def _count_of(name: str, servers: float) -> int:
    count = require.whole(name, servers, least=1)
    require.within_limit("servers", count, MAX_SERVERS, "Give fewer.")
    return count


def _checked_patience(patience: ArrayLike) -> Floats:
    """One number or several, of which any may be infinite."""
    endless = np.asarray(patience) == np.inf
    limits = finite_numbers(
        "patience", np.where(endless, 0, patience) if endless.any() else patience
    )
    if limits.ndim > 1 or (limits < 0).any():
        raise InputError("patience must be a number of 0 or more, or a list with one for each job.")
    return np.atleast_1d(np.where(endless, np.inf, limits))
