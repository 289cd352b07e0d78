"""One first-come-first-served server, whose speed may depend on how many jobs wait."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mpr.model.trace import MAX_MAGNITUDE, finite_numbers
from queueing import InputError, LimitError, require
from queueing.numerics.arrays import Floats

SpeedChanges: TypeAlias = Literal["continuously", "at-start"]


@dataclass(frozen=True, init=False)
class Server:
    """Work done in a unit of time with k jobs waiting, the one in service not counted.

    `Server(2)` is constant, `Server(50, step=10)` has speed 50 + 10 k, and `Server([1, 2, 0.5])`
    is a table whose last entry repeats. The speed follows the queue `"continuously"`, or is fixed
    for each job `"at-start"`, when a job that arrives at that very instant counts as waiting.
    """

    speeds: tuple[float, ...]
    step: float
    changes: SpeedChanges

    def __init__(
        self, speed: ArrayLike = 1.0, *, step: float = 0.0, changes: SpeedChanges = "continuously"
    ) -> None:
        table = np.atleast_1d(finite_numbers("speed", speed))
        if table.ndim != 1 or not table.size:
            raise InputError("speed must be a number, or a list with at least one number in it.")
        slowest = require.positive("speed", table.min())
        step = require.non_negative("step", step)
        if slowest < 1 / MAX_MAGNITUDE or step > MAX_MAGNITUDE:
            raise LimitError(
                f"speed is outside the limits of {1 / MAX_MAGNITUDE:g} to {MAX_MAGNITUDE:g}. "
                "Use other units of time or work."
            )
        if step and len(table) > 1:
            raise InputError("a table of speeds takes no step: give one or the other.")
        require.choice("changes", changes, SpeedChanges)
        object.__setattr__(self, "speeds", tuple(table.tolist()))
        object.__setattr__(self, "step", step)
        object.__setattr__(self, "changes", changes)

    @property
    def is_constant(self) -> bool:
        """Whether the speed is the same however many wait."""
        return not self.step and len(set(self.speeds)) == 1

    def levels(self, count: int) -> Floats:
        """The speeds with 0, 1, ..., `count` - 1 jobs waiting."""
        waiting = np.arange(count)
        return np.take(self.speeds, waiting, mode="clip") + self.step * waiting

    def scaled(self, factor: float) -> "Server":
        """The same profile with every speed multiplied by `factor`."""
        speeds = [factor * speed for speed in self.speeds]
        return Server(speeds, step=factor * self.step, changes=self.changes)
