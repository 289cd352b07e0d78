"""Keys that were typed with units, brought together with a trace that has units of its own."""

from dataclasses import replace

from queueing import InputError
from queueopt import digits, units
from queueopt.models.common.loaded_trace import LoadedTrace
from queueopt.models.common.trace_keys import TraceKeys
from queueopt.tables.clock import Clock
from queueopt.tables.remarks import listed

_AS_SECONDS = "The trace's times are taken as seconds. If they are not, set read.time_unit."
_IDLE = 0.02  # a load that is likelier a mistake of units than a real system's
_BIT_RATES = (("Gbit/s", 1e9), ("Mbit/s", 1e6), ("kbit/s", 1e3), ("bit/s", 1.0))


def in_units_of(instance: TraceKeys, jobs: LoadedTrace) -> LoadedTrace:
    """The jobs in seconds, if a key has a unit of time; and in bytes, if one is about data."""
    typed = {each.dimension for each in units.measured(instance)}
    if typed & {"bytes", "bytes/s"} and not (jobs.work_is_time or jobs.bytes_per_work):
        jobs = replace(jobs, bytes_per_work=1.0)
    if not typed - {"bytes"}:
        return jobs
    if jobs.unit is None and instance.trace:
        clock = jobs.clock or Clock.since_1970(jobs.origin)
        jobs = replace(jobs, notes=(*jobs.notes, _AS_SECONDS), clock=clock)
    elif jobs.unit not in (None, "s"):
        doubts = _changed_meanings(instance, jobs, has_rate=bool(typed & {"1/s", "bytes/s"}))
        jobs = replace(jobs, warnings=(*jobs.warnings, *doubts))
    digits.set_time_unit("s")
    return replace(jobs.in_seconds(), unit="s")


def _changed_meanings(instance: TraceKeys, jobs: LoadedTrace, *, has_rate: bool) -> list[str]:
    """Plain numbers, which would be in the trace's own unit if no key had a unit."""
    converted, doubts = f"The trace's times were converted from {jobs.unit} to seconds, so", []
    kinds = (units.span, units.work) if jobs.work_is_time else (units.span,)
    if plain := units.plain_numbers(instance, kinds):
        keys = listed([f"{key} = {value:g}" for key, value in plain.items()])
        doubts.append(
            f"{converted} {keys} {'is' if len(plain) == 1 else 'are'} in seconds too. If you meant "
            f'{jobs.unit}, type the unit, as in "{next(iter(plain.values())):g} {jobs.unit}".'
        )
    if not jobs.work_is_time and (not has_rate or units.plain_numbers(instance, [units.speed])):
        doubts.append(
            f"{converted} a speed is now the work done in a second. To be sure of one, type it "
            'with its unit, as in "50/s".'
        )
    return doubts


def doubts_of_seconds(jobs: LoadedTrace, load: float | None) -> list[str]:
    """Whole numbers that were taken as seconds, and leave the servers idle, may be milliseconds."""
    is_guess = _AS_SECONDS in jobs.notes and not jobs.clock and not (jobs.arrivals % 1).any()
    if not is_guess or not load or load > _IDLE:
        return []
    return [
        f"The load is only {load:.2g}, with the trace's times taken as seconds. If they are "
        'milliseconds, set read.time_unit = "ms"; "s" confirms them.'
    ]


def in_work(amount: float, jobs: LoadedTrace | None) -> float:
    """A speed or an amount of work in the trace's own unit of work, however it was typed."""
    if not isinstance(amount, units.Measured) or jobs is None:
        return float(amount)
    is_data = "bytes" in amount.dimension
    if jobs.work_is_time and amount.dimension != "s":
        plain = "" if is_data else " Or give a plain number, where 1 is the log's own speed."
        raise InputError(
            f'"{amount.text}" is about {"data" if is_data else "a count"}, but the work is a time. '
            f"Name the column of sizes with columns.work.{plain}"
        )
    if is_data and not jobs.has_work:
        raise InputError(
            f'"{amount.text}" is about data, but the jobs have no sizes. Name their column with '
            "columns.work."
        )
    return amount / (jobs.bytes_per_work or 1.0) if is_data else float(amount)


def as_bit_rate(speed: float, jobs: LoadedTrace) -> str:
    """Such as " (10 Mbit/s)", to follow a speed; nothing unless it is one of data in seconds."""
    if not jobs.bytes_per_work or jobs.unit != "s":
        return ""
    bits = 8 * jobs.bytes_per_work * speed
    name, size = next((rate for rate in _BIT_RATES if bits >= rate[1]), _BIT_RATES[-1])
    return f" ({digits.number(bits / size)} {name})"
