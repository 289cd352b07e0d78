"""A simulation's measures of queues and classes, as JSON values, tables and listings."""

from collections.abc import Iterator, Mapping
from typing import Any

from networks.simulation import SimulatedClass, SimulatedQueue, Simulation
from networks.simulation.percentiles import buffer_for
from queueopt.answer import Columns, Listing
from queueopt.models.common.simulated import Analytic
from queueopt.models.network.measures import named_percentiles

_FIRST_KEYS = ("flow", "utilisation", "mean_number")
_WAIT_KEYS = ("mean_wait", "mean_sojourn", "wait_probability", "service_level")
_SHARE_KEYS = ("lost_share", "abandoned_share", "blocked_share")
_QUEUE_KEYS = (*_FIRST_KEYS, *_WAIT_KEYS, *_SHARE_KEYS)
_CLASS_KEYS = ("throughput", "mean_in_system", "mean_delay", "lost_share", "abandoned_share")


def present(found: object, keys: tuple[str, ...]) -> dict[str, Any]:
    """Those of the measures that apply."""
    return {key: getattr(found, key) for key in keys if getattr(found, key) is not None}


def queue_values(queue: SimulatedQueue) -> dict[str, Any]:
    values = present(queue, _QUEUE_KEYS)
    if queue.wait_percentiles:
        values["wait_percentiles"] = named_percentiles(queue.wait_percentiles)
    if queue.classes:
        values["classes"] = {name: queue_values(own) for name, own in queue.classes.items()}
    return values


def class_values(own: SimulatedClass) -> dict[str, Any]:
    ranked = {"delay_percentiles": named_percentiles(own.delay_percentiles)}
    return present(own, _CLASS_KEYS) | (ranked if own.delay_percentiles else {})


def buffers(
    simulation: Simulation, overflow: float | None
) -> tuple[dict[str, int | None], list[str]]:
    """What each queue exceeded for that share of the run, and a warning where it was too short."""
    if overflow is None:
        return {}, []
    measured = (simulation.customers - simulation.warm_up) / simulation.throughput.value
    found = {
        name: buffer_for(queue.lengths, overflow, queue.flow.value * measured)
        for name, queue in simulation.queues.items()
    }
    warning = (
        f"The run is too short to see an overflow as rare as {overflow:g} at every queue, so some "
        "have no buffer. Simulate more customers, or use solve."
    )
    return found, [warning] * (None in found.values())


def queue_table(simulation: Simulation, analytic: Analytic | None) -> Columns:
    queues = list(simulation.queues.values())
    table: dict[str, list[Any]] = {
        "queue": list(simulation.queues),
        **_with_half_widths(queues, _FIRST_KEYS),
    }
    table["reliable"] = [queue.mean_number.reliable for queue in queues]
    if analytic:
        table["analytic_mean_number"] = list(analytic_numbers(analytic).values())
    return table | _with_half_widths(queues, (*_WAIT_KEYS, *_SHARE_KEYS))


def analytic_numbers(analytic: Analytic) -> dict[str, float]:
    return {name: queue["mean_number"] for name, queue in analytic.values["queues"].items()}


def listings(
    simulation: Simulation, analytic: Analytic | None, buffers: Mapping[str, int | None]
) -> Iterator[Listing]:
    if len(classes := simulation.classes) > 1:
        columns = _columns(list(classes.values()), _CLASS_KEYS[:1] + _CLASS_KEYS[2:])
        tails = [each.delay_percentiles.get(99) for each in classes.values()]
        yield Listing("Classes", {"class": list(classes), **columns, "p99 delay": tails})
    names, queues = list(simulation.queues), list(simulation.queues.values())
    columns = {
        "flow": [queue.flow for queue in queues],
        "utilisation": [queue.utilisation for queue in queues],
        "mean number": [queue.mean_number for queue in queues],
    }
    if analytic:
        columns[analytic.heading] = list(map(analytic.shown, analytic_numbers(analytic).values()))
    yield Listing(
        "Queues",
        {"queue": names, **columns, **({"buffer": [*buffers.values()]} if buffers else {})},
    )
    rows = dict(simulation.queues)
    for name, queue in simulation.queues.items():
        rows |= {
            f"{name}, {own}": each for own, each in queue.classes.items() if len(queue.classes) > 1
        }
    waiting = {name: queue for name, queue in rows.items() if queue.wait_probability.value > 0}
    if waiting:
        columns = _columns(list(waiting.values()), ("mean_wait", "service_level"))
        tails = [each.wait_percentiles.get(99) for each in waiting.values()]
        yield Listing(
            "Waits",
            {"queue": list(waiting), **columns, **({"p99 wait": tails} if any(tails) else {})},
        )
    losing = {
        name: queue
        for name, queue in rows.items()
        if any(e.value for e in present(queue, _SHARE_KEYS).values()) or queue.lost_share
    }
    if losing:
        yield Listing(
            "Losses", {"queue": list(losing), **_columns(list(losing.values()), _SHARE_KEYS)}
        )


def _columns(rows: list[Any], keys: tuple[str, ...]) -> dict[str, list[Any]]:
    columns = {key.replace("_", " "): [getattr(row, key) for row in rows] for key in keys}
    return {heading: cells for heading, cells in columns.items() if any(cells)}


def _with_half_widths(rows: list[SimulatedQueue], keys: tuple[str, ...]) -> dict[str, list[Any]]:
    table = {}
    for key in keys:
        if any(estimates := [getattr(row, key) for row in rows]):
            table[key], table[f"{key}_half_width"] = parts_of(estimates)
    return table


def parts_of(estimates: Any) -> tuple[list[float | None], list[float | None]]:
    """The values and the half-widths, with None for what does not apply or was never seen."""
    known = [each if each and each.half_width >= 0 else None for each in estimates]
    return [each and each.value for each in known], [each and each.half_width for each in known]
