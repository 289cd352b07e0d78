"""What capacity is sized for."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from mpr.model.trace import MAX_MAGNITUDE
from mpr.model.trajectory import checked_level
from mpr.pool.trajectory import PoolTrajectory
from queueing import InputError, LimitError, require
from queueing.numerics.arrays import Bools

SOJOURNS = ("mean_sojourn", "cvar_sojourn", "quantile_sojourn")
WAITS = ("mean_wait", "quantile_wait")
SHARES = ("service_level", "lost_share", "abandoned_share")
AT_A_LEVEL = ("cvar_sojourn", "quantile_sojourn", "quantile_wait")


@dataclass(frozen=True)
class Target:
    """Limits that must all hold. Each is the most allowed, but `service_level` is the least.

    The quantiles are at `level`, and `cvar_sojourn` is the mean of the sojourns beyond it. Waits
    and sojourns are those of the jobs served. Shares are of all arrivals: `service_level` is the
    share that starts after a wait of at most `within`.
    """

    _: KW_ONLY
    mean_sojourn: float | None = None
    cvar_sojourn: float | None = None
    level: float = 0.95
    quantile_sojourn: float | None = None
    mean_wait: float | None = None
    quantile_wait: float | None = None
    service_level: float | None = None
    within: float | None = None
    lost_share: float | None = None
    abandoned_share: float | None = None

    def __post_init__(self) -> None:
        checked_level(self.level)
        if not self.limits:
            raise InputError(
                "the target is empty: give mean_sojourn, cvar_sojourn or another measure."
            )
        if self.within is not None:
            require.non_negative("within", self.within)
        elif self.service_level is not None:
            raise InputError("service_level needs the longest wait that is in time: give within.")
        for name, limit in self.limits.items():
            if name in SHARES:
                require.probability(name, limit)
            elif name in WAITS and require.non_negative(name, limit) == 0:
                continue
            elif require.finite(name, limit) <= 0:
                raise InputError(
                    f"a {name} of {limit:g} cannot be met: at any speed, work takes some time. "
                    "Give a target above 0."
                )
            elif not 1 / MAX_MAGNITUDE <= limit <= MAX_MAGNITUDE:
                raise LimitError(
                    f"{name} is {limit:g}, outside the limits of {1 / MAX_MAGNITUDE:g} to "
                    f"{MAX_MAGNITUDE:g}. Use another unit of time."
                )

    @property
    def limits(self) -> dict[str, float]:
        """Those that are given, by name."""
        named = {name: getattr(self, name) for name in (*SOJOURNS, *WAITS, *SHARES)}
        return {name: limit for name, limit in named.items() if limit is not None}


def achieved(target: Target, run: PoolTrajectory) -> dict[str, float]:
    """The value that this run gives to each measure that the target limits."""

    def measure(name: str) -> float:
        found = getattr(run, name)
        if name == "service_level":
            return float(found(target.within))
        if name in WAITS and not run.delayed[run.served].any():
            return 0.0  # and not the rounding of a tie
        return float(found(target.level) if name in AT_A_LEVEL else found)

    return {name: measure(name) for name in target.limits}


def strains(target: Target, measures: dict[str, float]) -> dict[str, float]:
    """Each measure over its limit, which holds if that is at most 1."""

    def ratio(name: str, limit: float) -> float:
        value = measures[name]
        if name == "service_level":
            value, limit = 1 - value, 1 - limit
        return value / limit if limit else (2 + value if value else 0.0)

    return {name: ratio(name, limit) for name, limit in target.limits.items()}


def strain(target: Target, measures: dict[str, float] | None) -> float:
    """The largest of `strains`; infinite for a run that has no measures."""
    return math.inf if measures is None else max(strains(target, measures).values())


def smooth_strain(target: Target, run: PoolTrajectory, measures: dict[str, float] | None) -> float:
    """As `strain`, with a service level as the wait that decides it, which has no steps."""
    if measures is None or not (target.service_level and target.within):
        return strain(target, measures)
    rank = max(math.ceil(target.service_level * len(run.wait) * (1 - 1e-12)) - 1, 0)
    deciding = float(np.partition(np.where(run.served, run.wait, np.inf), rank)[rank])
    ratios = strains(target, measures)
    return max((ratios | {"service_level": deciding / (target.within + run._scene.tie)}).values())


def tightest(target: Target, measures: dict[str, float]) -> str:
    ratios = strains(target, measures)
    return max(ratios, key=ratios.__getitem__)


def in_words(measures: dict[str, float]) -> str:
    return " and ".join(f"{name} is {value:.7g}" for name, value in measures.items())


def counted_against(target: Target, run: PoolTrajectory, name: str) -> Bools:
    """Whether each job counts against this measure: all do for a mean, else those in its tail."""
    if name in SHARES:
        marks = {"lost_share": run.lost, "abandoned_share": run.abandoned}
        return marks.get(name, ~run.in_time(target.within or 0.0))
    if name not in AT_A_LEVEL:
        return run.served
    times = np.where(run.served, run.wait if name in WAITS else run.sojourn, -np.inf)
    return times >= np.quantile(times[run.served], target.level)
