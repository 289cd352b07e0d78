"""`solve`: the offline optima, the least buffer, and the online rules beside their bounds."""

from collections.abc import Iterator
from typing import Any

import mpr
from mpr.jitter.offline import confirm_least_buffer
from mpr.jitter.packets import Packets, delay_jitter_of, rate_jitter_of
from queueing.numerics.arrays import Floats
from queueopt.answer import Answer, Listing, number
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.jitter import Instance, WantedJitter, plots
from queueopt.models.sample_path.describing import timed
from queueopt.tables.remarks import counted


def solve(instance: Instance) -> Answer:
    loaded, trace = instance.load()
    packets = Packets.of(trace)
    period, (buffer, least) = packets.period(instance.period), instance.buffers(trace)
    rate = mpr.least_rate_jitter(trace, buffer)
    delay = mpr.least_delay_jitter(trace, buffer, period=period)
    online = _online_schedules(instance, trace, buffer, period)
    arriving = {
        "rate_jitter": rate_jitter_of(packets.times),
        "delay_jitter": delay_jitter_of(packets.times, period),
    }

    values: dict[str, Any] = {"rate_jitter": rate.jitter, "delay_jitter": delay.jitter}
    headline = (
        f"With {counted(buffer, 'slot')}, the least rate jitter is {timed(rate.jitter, loaded)} "
        f"and the least delay jitter is {timed(delay.jitter, loaded)}. The packets arrive with "
        f"{timed(arriving['rate_jitter'], loaded)} and {timed(arriving['delay_jitter'], loaded)}."
    )
    checks = [
        "Each LP's optimum equals its closed form, and a schedule that fits the buffer attains it: "
        f"the largest gap is {max(rate.check_gap, delay.check_gap):.2g}."
    ]
    if instance.target and least is not None:
        values = {"least_buffer": least} | values
        headline = f"{_target_sentence(instance.target, least, loaded)} {headline}"
        confirm_least_buffer(trace, least, period, **dict(instance.target))
        fewer = ", and miss it with one fewer" if least else ""
        checks.append(f"The LPs meet the target with {counted(least, 'slot')}{fewer}.")
    values |= {
        "buffer": buffer,
        "packets": len(trace),
        "period": period,
        "arrivals": arriving,
        "online": {kind: _online_values(schedule) for kind, schedule in online.items()},
        "check_gap": max(rate.check_gap, delay.check_gap),
    }
    releases = {
        "rate": {"offline": rate.releases},
        "delay": {"offline": delay.releases},
    }
    for kind, schedule in online.items():
        releases[kind]["online"] = schedule.releases
    latency = {
        f"{how}_{kind}": _latency(times - loaded.arrivals)
        for kind, schedules in releases.items()
        for how, times in schedules.items()
    }
    values["latency"] = latency
    headline += (
        f" Smoothing holds a packet for {timed(latency['offline_rate']['mean'], loaded)} and "
        f"{timed(latency['offline_delay']['mean'], loaded)} on average."
    )
    columns = {
        f"{how}_{kind}_release": loaded.origin + times
        for kind, schedules in releases.items()
        for how, times in schedules.items()
    }
    return Answer(
        method="jitter-lp",
        headline=headline,
        values=values,
        checks=checks,
        warnings=[*loaded.warnings, *_warnings(online, buffer, len(trace))],
        notes=[*loaded.notes, *_notes(instance, loaded, period)],
        shown=[_online_listing(online, {"rate": rate, "delay": delay}), _latency_listing(latency)],
        table={"packet": loaded.rows, "arrival": loaded.origin + loaded.arrivals, **columns},
        plots=[
            plots.gap_plot(loaded, releases["rate"]),
            plots.offset_plot(loaded, releases["delay"], period),
            plots.buffer_plot(loaded, packets, buffer, period),
        ],
    )


def _online_schedules(
    instance: Instance, trace: mpr.Trace, buffer: int, period: float
) -> dict[str, mpr.OnlineSchedule]:
    schedules = {}
    if rule := instance.online:
        settings = {"period": period, **rule.model_dump(exclude_none=True)}
        schedules["rate"] = mpr.online_rate_control(trace, buffer, **settings)
    return schedules | {"delay": mpr.online_delay_control(trace, buffer, period=period)}


def _online_values(schedule: mpr.OnlineSchedule) -> dict[str, Any]:
    keys = ("jitter", "live_jitter", "bound", "precondition_holds", "within_bound", "slots")
    return {key: getattr(schedule, key) for key in (*keys, "buffer_needed", "ran_empty")}


def _online_listing(
    online: dict[str, mpr.OnlineSchedule], offline: dict[str, mpr.JitterOptimum]
) -> Listing:
    def column(kind: str, schedule: mpr.OnlineSchedule) -> dict[str, str]:
        return {
            "offline optimum": number(offline[kind].jitter),
            "online jitter": number(schedule.jitter),
            "until the last arrival": number(schedule.live_jitter),
            "bound": number(schedule.bound),
            "its precondition": "holds" if schedule.precondition_holds else "fails",
            "slots allowed": f"{schedule.slots:,}",
            "slots used": f"{schedule.buffer_needed:,}",
        }

    columns = {f"{kind} rule": column(kind, schedule) for kind, schedule in online.items()}
    cells = {heading: list(rows.values()) for heading, rows in columns.items()}
    return Listing("The online rules", {"measure": list(columns["delay rule"]), **cells})


def _latency(held: Floats) -> dict[str, float]:
    return {"mean": max(float(held.mean()), 0.0), "longest": max(float(held.max()), 0.0)}


def _latency_listing(latency: dict[str, dict[str, float]]) -> Listing:
    columns = {
        f"{measure} delay": [added[measure] for added in latency.values()]
        for measure in ("mean", "longest")
    }
    schedules = [name.replace("_", ", ") for name in latency]
    return Listing("The latency that smoothing adds", {"schedule": schedules, **columns})


def _target_sentence(target: WantedJitter, least: int, loaded: LoadedTrace) -> str:
    wanted = " and ".join(
        f"a {name.replace('_', ' ')} of {timed(limit, loaded)}"
        for name, limit in target
        if limit is not None
    )
    return f"The least buffer for {wanted} is {counted(least, 'slot')}."


def _warnings(online: dict[str, mpr.OnlineSchedule], buffer: int, packets: int) -> Iterator[str]:
    if 2 * buffer >= packets:
        yield (
            f"The last {min(buffer, packets):,} of {packets:,} packets can be held for ever, so "
            "this short trace flatters the optima. Use a longer one."
        )
    for kind, schedule in online.items():
        if schedule.unmet:
            yield f"The online {kind} rule's bound does not apply: {'; '.join(schedule.unmet)}."
        elif not schedule.within_bound:
            yield f"The online {kind} rule exceeds its bound, though its precondition holds."
        if kind == "rate" and schedule.ran_empty:
            yield f"The online rate rule had no packet for {schedule.ran_empty:,} of its releases."
        if schedule.buffer_needed > schedule.slots:
            yield (
                f"The online {kind} rule held {schedule.buffer_needed:,} packets in "
                f"{counted(schedule.slots, 'slot')}. None was dropped."
            )


def _notes(instance: Instance, loaded: LoadedTrace, period: float) -> Iterator[str]:
    yield (
        "Rate jitter is the longest gap less the shortest. Delay jitter is the range of the "
        f"offsets from a clock that ticks every {timed(period, loaded)}."
    )
    if instance.period is None:
        yield "That period is the trace's mean gap. A real regulator must be told it: set period."
    if instance.online:
        yield "The rate rule's bound is on its jitter until the last arrival. Then it drains."
