"""What happened to every job at a pool, and the measures that follow from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpr.model.pool import Pool
from mpr.model.trajectory import checked_level, tail_mean
from mpr.pool import history
from mpr.pool.history import Curve, History
from mpr.pool.scaling import Scaling
from mpr.pool.scene import Scene
from queueing import LimitError, require
from queueing.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class PoolTrajectory:
    """Jobs in order of arrival. Each is `served`, `lost` for want of room, or `abandoned`.

    A job's `wait` is NaN if it is lost, and infinite if it gives up. Means and quantiles of waits
    and sojourns are over the jobs that are served.
    """

    wait: Floats
    service: Floats  # how long each service took, if there was one
    _scene: Scene
    _scaling: Scaling | None

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(jobs={len(self.wait)}, served={self.served.sum()}, "
            f"mean_wait={self.mean_wait:.7g}, mean_sojourn={self.mean_sojourn:.7g})"
        )

    @property
    def pool(self) -> Pool:
        """The pool that the jobs met."""
        return self._scene.pool

    @property
    def arrivals(self) -> Floats:
        """On the trace's clock."""
        return self._scene.trace.arrivals

    @cached_property
    def served(self) -> Bools:
        """Whether each job was served."""
        return np.isfinite(self.wait)

    @property
    def lost(self) -> Bools:
        """Whether each job found no room."""
        return np.isnan(self.wait)

    @property
    def abandoned(self) -> Bools:
        """Whether each job gave up."""
        return np.isinf(self.wait)

    @property
    def delayed(self) -> Bools:
        """Whether each job did not start as it arrived, whatever became of it."""
        return ~(self.wait <= self._scene.tie)

    @property
    def sojourn(self) -> Floats:
        """From arrival to finish; NaN for a job that is not served."""
        return np.where(self.served, self.wait + self.service, np.nan)

    @property
    def stay(self) -> Floats:
        """How long each job was present: its sojourn, its patience, or 0."""
        return np.where(self.abandoned, self._scene.patience, np.nan_to_num(self.sojourn))

    @property
    def start(self) -> Floats:
        """On the trace's clock; NaN for a job that is not served."""
        return np.where(self.served, self.arrivals + self.wait, np.nan)

    @property
    def finish(self) -> Floats:
        """On the trace's clock; NaN for a job that is not served."""
        return self.arrivals + self.sojourn

    @property
    def mean_wait(self) -> float:
        """Of the jobs that are served."""
        return float(self._of_served(self.wait).mean())

    @property
    def mean_sojourn(self) -> float:
        """Of the jobs that are served."""
        return self.mean_wait + float(self._of_served(self.service).mean())

    def quantile_wait(self, level: float) -> float:
        """Interpolated between jobs."""
        return float(np.quantile(self._of_served(self.wait), require.probability("level", level)))

    def quantile_sojourn(self, level: float) -> float:
        """Interpolated between jobs."""
        sojourns = self._of_served(self.wait + self.service)
        return float(np.quantile(sojourns, require.probability("level", level)))

    def cvar_sojourn(self, level: float) -> float:
        """The mean of the longest sojourns, those beyond the quantile `level`."""
        return tail_mean(self._of_served(self.wait + self.service), checked_level(level))

    def in_time(self, within: float) -> Bools:
        """Whether each job starts after a wait of at most `within`."""
        return self.wait <= require.non_negative("within", within) + self._scene.tie

    def service_level(self, within: float) -> float:
        """The share of all arrivals that starts after a wait of at most `within`."""
        return _share(self.in_time(within))

    @property
    def wait_probability(self) -> float:
        """The share of the jobs let in that cannot start at once."""
        return _share(self.delayed[~self.lost])

    @property
    def lost_share(self) -> float:
        """Of all arrivals."""
        return _share(self.lost)

    @property
    def abandoned_share(self) -> float:
        """Of all arrivals."""
        return _share(self.abandoned)

    @cached_property
    def makespan(self) -> float:
        """The time from the first arrival until the last job has left."""
        return float((self._scene.times + self.stay).max())

    @property
    def mean_in_system(self) -> float:
        """The time average over the makespan; 0 if that is no time at all."""
        return float(self.stay.sum()) / self.makespan if self.makespan else 0.0

    @property
    def variance_in_system(self) -> float:
        """Of the number present, over the makespan."""
        times, counts = self.number_in_system()
        squares = np.diff(times, prepend=0, append=self.makespan) @ (
            (np.append(0, counts) - self.mean_in_system) ** 2
        )
        return float(squares) / self.makespan if self.makespan else 0.0

    @property
    def departure_gaps(self) -> Floats:
        """Between finishes, in the order in which they happen."""
        times, sojourn = self._of_served(self._scene.times), self._of_served(self.sojourn)
        order = np.argsort(times + sojourn, kind="stable")
        return np.maximum(np.diff(times[order]) + np.diff(sojourn[order]), 0.0)

    def number_in_system(self) -> tuple[Floats, Ints]:
        """Each event's time from the first arrival, and the number of jobs present after it."""
        return self._history.times, self._history.waiting + self._history.busy

    @cached_property
    def peak_backlog(self) -> tuple[int, float]:
        """The most jobs present, and the most unfinished work: the rooms that this run needed."""
        scene, admitted = self._scene, ~self.lost
        jobs, work = history.found_on_arrival(scene, self.wait, self.stay, self._history, scene.tie)
        return int(jobs[admitted].max()) + 1, float((work + scene.trace.work)[admitted].max())

    @property
    def server_time(self) -> float:
        """The time of all servers over the makespan, with that spent starting or finishing late.

        An autoscaler pays for whole periods from one look to the next.
        """
        return float(self._paid.area_until(self._paid.times[-1:])[0])

    @property
    def utilisation(self) -> float:
        """The share of `server_time` that is spent serving; 0 if there is none."""
        paid = self.server_time
        return min(float(self._of_served(self.service).sum()) / paid, 1.0) if paid else 0.0

    @property
    def top_speed(self) -> float:
        """The highest speed of one server, over the lengths of queue that arose."""
        scene, lengths = self._scene, self._history.waiting
        lasting = lengths[:-1][np.diff(self._history.times) > 0]
        return float(scene.speeds[: lasting.max(initial=0) + 1].max())

    @property
    def load(self) -> float | None:
        """All work, over what the servers could do at `top_speed` while the jobs arrive.

        It is None if they could do nothing, as when all jobs arrive together.
        """
        capacity = self.top_speed * float(self._on_duty.area_until(self._scene.times[-1:])[0])
        return float(self._scene.trace.work.sum()) / capacity if capacity else None

    def energy(self, power: float) -> float:
        """The speed to this power, summed over the busy time of all servers."""
        power, scene = require.positive("power", power), self._scene
        if scene.coupled:
            times, waiting, busy, _ = self._history
            spells, speeds = busy[:-1] * np.diff(times), scene.speed_with(waiting[:-1])
        else:
            spells = self._of_served(self.service)
            speeds = history.speeds_of(self._of_served(scene.trace.work), spells)
        with np.errstate(over="ignore", invalid="ignore"):
            total = float(spells @ speeds**power)
        if not np.isfinite(total):
            raise LimitError(f"speed to the power {power:g} is beyond double precision: lower it.")
        return total

    def _of_served(self, values: Floats) -> Floats:
        return values if self.served.all() else values[self.served]

    @cached_property
    def _history(self) -> History:
        return History.of(self._scene, self.wait, self.service)

    @property
    def _busy(self) -> Curve:
        return Curve(self._history.times, self._history.busy)

    @cached_property
    def _on_duty(self) -> Curve:
        return history.on_duty(self._scene, self._scaling, self.makespan)

    @cached_property
    def _paid(self) -> Curve:
        return history.paid_for(self._scene, self._scaling, self._history, self.makespan)


def _share(marked: Bools) -> float:
    return np.count_nonzero(marked) / len(marked)
