"""The replays of a search, each at one value of what is sized, and kept only as its measures."""

from collections.abc import Callable
from dataclasses import dataclass, field

from mpr.model.pool import Autoscaler, Pool
from mpr.model.trace import Trace
from mpr.pool.replaying import fault_of, replayed
from mpr.pool.scene import Scene
from mpr.pool.trajectory import PoolTrajectory
from mpr.sizing.target import Target, achieved, in_words, smooth_strain, strain
from queueing import InputError


@dataclass(frozen=True, eq=False)
class Trials:
    trace: Trace
    target: Target
    pool_at: Callable[[float], Pool]
    seen: dict[float, dict[str, float] | None] = field(default_factory=dict)
    smooth_strains: dict[float, float] = field(default_factory=dict)

    def scene(self, value: float) -> Scene:
        return Scene.of(self.trace, self.pool_at(value))

    def record(self, value: float, run: PoolTrajectory) -> None:
        self.seen[value] = None if fault_of(run) else achieved(self.target, run)
        self.smooth_strains[value] = smooth_strain(self.target, run, self.seen[value])

    def measures(self, value: float) -> dict[str, float] | None:
        """None if no job is served there, or some wait for ever."""
        if value not in self.seen:
            self.record(value, replayed(self.scene(value)))
        return self.seen[value]

    def strain(self, value: float) -> float:
        return strain(self.target, self.measures(value))

    def meets(self, value: float) -> bool:
        return self.strain(value) <= 1

    def unmet(self, name: str, remedy: str) -> InputError:
        """The error for a target that no trial has met, with the best of them."""
        best = min(sorted(self.seen), key=lambda value: float(f"{self.strain(value):.7g}"))
        if (measures := self.seen[best]) is None:
            return InputError(fault_of(replayed(self.scene(best))))
        return InputError(
            f"the target cannot be met by sizing the {name}. In the best that was found, "
            f"{in_words(measures)}, with the {name} at {best:.7g}. {remedy}"
        )


def more_is_no_worse(pool: Pool) -> bool:
    """Whether more servers, or more speed, can delay no job (Kiefer and Wolfowitz, 1955).

    Otherwise they can: by letting in a long job that was lost, or by shortening the queue that
    keeps the servers fast or the autoscaler awake.
    """
    return pool.serves_all and pool.server.is_constant and not isinstance(pool.servers, Autoscaler)
