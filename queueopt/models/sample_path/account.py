"""What a run at a pool comes to: its measures, when it hurts, and the log's own waits beside it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mpr import PoolSolution, PoolTrajectory
from mpr.pool import spells
from queueing.numerics.arrays import Bools, Floats, Ints
from queueing.schedules import Schedule
from queueopt.answer import Listing, attributes, number
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.sample_path import Instance, describing
from queueopt.models.sample_path.describing import timed
from queueopt.models.sample_path.setting import Setting
from queueopt.tables.remarks import counted

BURSTS = 5
_FAR_ABOVE = 20.0  # a load that is likelier a mistake of units than a real system's
_TELLING_JOBS = 100
_HEADINGS = {
    "observed_mean_wait": "mean logged wait",
    "observed_service_level": "logged level",
    "lost_share": "share lost",
    "abandoned_share": "share gone",
}
_IF_ANY = ("lost", "abandoned", "lost_share", "abandoned_share")


def pool_values(run: PoolTrajectory, instance: Instance) -> dict[str, Any]:
    servers, within = run.pool.servers, instance.within
    power = instance.energy_power or (2 if instance.speed == "best" else None)
    counts = [int(count) for count in servers.values] if isinstance(servers, Schedule) else None
    return {
        **describing.measures(run),
        "servers": servers if isinstance(servers, int) else counts,
        **attributes(run, "load", "utilisation", "server_time", "wait_probability"),
        "service_level": None if within is None else run.service_level(within),
        **attributes(run, "lost_share", "abandoned_share"),
        "served": run.served.sum(),
        "lost": run.lost.sum(),
        "abandoned": run.abandoned.sum(),
        "peak_backlog": dict(zip(("jobs", "work"), run.peak_backlog, strict=True)),
        **({"energy": run.energy(power)} if power else {}),
    }


def fate_sentences(values: dict[str, Any], instance: Instance, jobs: LoadedTrace) -> Iterator[str]:
    if instance.within is not None:
        yield f"{percent(values['service_level'])} start within {timed(instance.within, jobs)}."
    for key, fate in (("lost", "find no room"), ("abandoned", "give up")):
        if values[key]:
            share = percent(values[f"{key}_share"])
            yield f"Of {values['jobs']:,} arrivals, {values[key]:,} ({share}) {fate}."
    if seen := values.get("observed"):
        level = seen["service_level"]
        late = "" if level is None else f", and {percent(level)} started in time"
        yield f"The log's own mean wait is {timed(seen['mean_wait'], jobs)}{late}."


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def overload(run: PoolTrajectory, jobs: LoadedTrace) -> tuple[list[str], list[str]]:
    """A sentence to open the headline, unless the trace is only a sketch; and a warning."""
    load, count = run.load, len(jobs.rows)
    # The last job's work need not be done by the time that it arrives.
    if load is None or load * (1 - jobs.work.ravel()[-1] / (jobs.work.sum() or 1)) <= 1 + 1e-9:
        return [], []
    figure = f"{load:,.0f}" if load >= 1000 else f"{load:.4g}"
    sentence = f"The load is {figure}: work arrives faster than it can be done."
    sequel = "So waits grow with the length of the trace, and hold for this one only."
    if not run.pool.serves_all:
        sequel = "So some of it must be turned away, or outlast the trace."
    if load >= _FAR_ABOVE:
        service, gap = float(jobs.work.mean()) / run.top_speed, jobs.arrivals[-1] / (count - 1)
        sequel = (
            f"Check the units: a mean job takes {timed(service, jobs)}, and one arrives every "
            f"{timed(gap, jobs)}. If the work is "
            'in bytes or in a shorter unit of time, give the speed, as in speed = "10 Mbit/s" or '
            "speed = 1000. If many jobs are served at once, give servers."
        )
    telling = count >= _TELLING_JOBS or (load >= _FAR_ABOVE and jobs.has_work and count > 3)
    return [sentence] * telling, [f"{sentence} {sequel}"]


def observed(jobs: LoadedTrace, within: float | None) -> dict[str, Any]:
    """A job that the log never started has no wait, and was not in time."""
    waits = jobs.logged_waits
    if waits is None or np.isnan(waits).all():
        return {}
    in_time = None if within is None else jobs.logged_in_time(within).mean()
    return {"observed": {"mean_wait": np.nanmean(waits), "service_level": in_time}}


def periods(run: PoolTrajectory, jobs: LoadedTrace, setting: Setting) -> list[dict[str, Any]]:
    period, within = setting.instance.by_period or 0.0, setting.instance.within
    edges, places = spells.period_edges(run, period, setting.into(period))
    columns = spells.by_period(run, edges, places, within)
    if (waits := jobs.logged_waits) is not None:
        columns["observed_mean_wait"] = spells.means_by(places, waits)
        if within is not None:
            in_time = jobs.logged_in_time(within)
            columns["observed_service_level"] = spells.means_by(places, in_time)
    cells = {"start": jobs.moments(edges[:-1])}
    cells |= {key: _with_gaps(column, np.isnan(column)) for key, column in columns.items()}
    return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]


def _with_gaps(values: Floats | Ints, missing: Bools) -> list[Any]:
    return list(np.ma.array(values, mask=missing).tolist())


def period_listing(rows: list[dict[str, Any]]) -> Listing:
    """Of the periods in which jobs arrive, with the columns that say something."""
    rows = [row for row in rows if row["jobs"]]
    keys = ["start", "jobs", "load", "mean_wait", "observed_mean_wait"]
    keys += ["service_level", "observed_service_level", "lost_share", "abandoned_share"]
    if len({row["servers"] and round(row["servers"], 6) for row in rows}) > 1:
        keys.insert(2, "servers")
    return _listing("Period by period", rows, keys)


def bursts(run: PoolTrajectory, jobs: LoadedTrace, found: list[slice]) -> list[dict[str, Any]]:
    queueing, lost, abandoned = spells.queueing_times(run), run.lost, run.abandoned
    spans = [(jobs.arrivals[b.start], (jobs.arrivals[b] + queueing[b]).max()) for b in found]
    times = jobs.moments(np.array(spans).ravel())
    return [
        {
            "start": times[2 * rank],
            "end": times[2 * rank + 1],
            "first_job": jobs.rows[burst.start],
            "jobs": burst.stop - burst.start,
            "longest_wait": queueing[burst].max(),
            "total_wait": queueing[burst].sum(),
            "lost": lost[burst].sum(),
            "abandoned": abandoned[burst].sum(),
        }
        for rank, burst in enumerate(found)
    ]


def burst_listing(rows: list[dict[str, Any]]) -> Listing:
    keys = ["start", "end", "jobs", "longest_wait", "lost", "abandoned"]
    return _listing("The worst bursts, in which no job starts at once", rows, keys)


def _listing(title: str, rows: list[dict[str, Any]], keys: list[str]) -> Listing:
    def shown(key: str, cell: Any) -> Any:
        return (
            float(f"{cell:.4g}")
            if isinstance(cell, float) and key not in ("start", "end")
            else cell
        )

    columns = {
        _HEADINGS.get(key, key.replace("_", " ")): [shown(key, row[key]) for row in rows]
        for key in keys
        if key in rows[0] and (key not in _IF_ANY or any(row[key] for row in rows))
    }
    return Listing(title, columns)


def further_columns(solution: PoolSolution, jobs: LoadedTrace) -> dict[str, Any]:
    """Of the table of jobs. One that gives up has the wait after which it did."""
    served, server = solution.served, solution.server + 1
    columns: dict[str, Any] = {
        "server": server if served.all() else _with_gaps(server, ~served),
        "wait": np.where(solution.lost, np.nan, spells.queueing_times(solution)),
        "sojourn": solution.sojourn,
    }
    if not solution.pool.serves_all:
        columns["fate"] = np.select([served, solution.lost], ["served", "lost"], "abandoned")
    if jobs.logged_waits is not None:
        columns["logged_wait"] = jobs.logged_waits
    if clock := jobs.clock:
        times = {"arrival": jobs.arrivals, "start": solution.start, "finish": solution.finish}
        stamped = clock.datetimes if clock.has_dates else clock.stamps
        columns |= {f"{name}_time": stamped(each) for name, each in times.items()}
    return columns


def lull_notes(run: PoolTrajectory, jobs: LoadedTrace) -> Iterator[str]:
    if lulls := jobs.lulls():
        without = ""
        if run.load and isinstance(run.pool.servers, int):
            without = f" Without that time, the load is {run.load / (1 - lulls.share):.3g}."
        yield f"The load, the utilisation and other means over time count {lulls}.{without}"


def pool_notes(run: PoolTrajectory, jobs: LoadedTrace) -> Iterator[str]:
    pool = run.pool
    if isinstance(pool.servers, Schedule):
        begins = jobs.moments(np.array([pool.origin]))[0]
        yield f"The schedule's first period begins at {begins if jobs.clock else number(begins)}."
    if not pool.serves_all:
        yield "Waits and sojourns are those of the jobs served. Shares are of all arrivals."
    if jobs.logged_waits is not None:
        yield "The log's own waits test the model only with the servers that the log really had."
        if pool.serves_all and (gone := int(np.isnan(jobs.logged_waits).sum())):
            yield (
                f"The log never started {counted(gone, 'job')}, but here nobody gives up, which "
                "lengthens the waits. To let them go, give a patience."
            )
