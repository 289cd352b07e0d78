"""What a server is sized for."""

from dataclasses import KW_ONLY, dataclass

from mpr.model.trace import MAX_MAGNITUDE
from mpr.model.trajectory import checked_level, tail_mean
from queueing import InputError, LimitError, require
from queueing.numerics.arrays import Floats


@dataclass(frozen=True)
class Target:
    """Limits on the mean sojourn, on the mean of those beyond the quantile `level`, or on both."""

    _: KW_ONLY
    mean_sojourn: float | None = None
    cvar_sojourn: float | None = None
    level: float = 0.95

    def __post_init__(self) -> None:
        checked_level(self.level)
        if not self.limits:
            raise InputError("the target is empty: give mean_sojourn, cvar_sojourn or both.")
        for name, limit in self.limits.items():
            if require.finite(name, limit) <= 0:
                raise InputError(
                    f"a {name} of {limit:g} cannot be met: at any speed, work takes some time. "
                    "Give a target above 0."
                )
            if not 1 / MAX_MAGNITUDE <= limit <= MAX_MAGNITUDE:
                raise LimitError(
                    f"{name} is {limit:g}, outside the limits of {1 / MAX_MAGNITUDE:g} to "
                    f"{MAX_MAGNITUDE:g}. Use another unit of time."
                )

    @property
    def limits(self) -> dict[str, float]:
        named = {"mean_sojourn": self.mean_sojourn, "cvar_sojourn": self.cvar_sojourn}
        return {name: limit for name, limit in named.items() if limit is not None}


def achieved(target: Target, sojourn: Floats) -> dict[str, float]:
    """The value that these sojourns give to each measure that the target limits."""
    return {
        name: float(sojourn.mean()) if name == "mean_sojourn" else tail_mean(sojourn, target.level)
        for name in target.limits
    }


def strain(target: Target, sojourn: Floats) -> float:
    """The largest ratio of a measure to its limit: the target is met if this is at most 1."""
    return max(value / target.limits[name] for name, value in achieved(target, sojourn).items())
