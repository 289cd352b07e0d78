"""A solution's measures as JSON values and as tables, whichever method found them."""

from collections.abc import Iterable, Mapping
from typing import Any

from networks.methods.solution import ClassMeasures, QueueMeasures, Solution
from queueopt.answer import Columns, Listing
from queueopt.digits import TIME, labelled

_LOADS = ("flow", "utilisation", "mean_number", "buffer")
_WAITS = ("mean_wait", "mean_sojourn", "wait_probability", "service_level")
_LOSSES = ("lost_share", "abandoned_share")
_END_TO_END = ("throughput", "mean_in_system", "mean_delay")


def values_of(measures: QueueMeasures | ClassMeasures) -> dict[str, Any]:
    """Those that the method gave."""
    values = {key: value for key, value in vars(measures).items() if value is not None}
    for key, value in values.items():
        if key == "classes":
            values[key] = {name: values_of(each) for name, each in value.items()}
        elif key.endswith("percentiles"):
            values[key] = named_percentiles(value)
    return values


def named_percentiles(percentiles: Mapping[float, Any]) -> dict[str, Any]:
    return {f"p{percent:g}".replace(".", "_"): time for percent, time in percentiles.items()}


def queue_table(solution: Solution) -> Columns:
    keys = (*_LOADS, *_WAITS, *_LOSSES)
    return {"queue": list(solution.queues), **columns(solution.queues.values(), keys)}


def listings(solution: Solution) -> list[Listing]:
    queues, classes = solution.queues, solution.classes
    shown = []
    if len(classes) > 1:
        shown += _listing("Classes", {"class": list(classes)}, classes.values(), _END_TO_END)
    shown += _listing("Queues", {"queue": list(queues)}, queues.values(), _LOADS)
    shown += _listing("Waits", {"queue": list(queues)}, queues.values(), (*_WAITS, *_LOSSES))
    rows = {
        (name, kind): own for name in queues for kind, own in (queues[name].classes or {}).items()
    }
    labels = {"queue": [name for name, _ in rows], "class": [kind for _, kind in rows]}
    keys = ("flow", "mean_number", "mean_wait", "service_level", *_LOSSES)
    shown += _listing("Queues by class", labels, rows.values(), keys)
    delays = {name: each.delay_percentiles for name, each in classes.items()}
    shown += percentile_listing("Percentiles of the delay", "class", delays)
    waits = {name: queue.wait_percentiles for name, queue in queues.items()}
    return shown + percentile_listing("Percentiles of the wait", "queue", waits)


def percentile_listing(
    title: str, label: str, rows: Mapping[str, Mapping[float, float] | None]
) -> list[Listing]:
    """Nothing, if no row has a percentile above 0."""
    known = {name: row for name, row in rows.items() if row and any(row.values())}
    if not known:
        return []
    percents = next(iter(known.values()))
    times = {labelled(f"{at:g}%", TIME): [row[at] for row in known.values()] for at in percents}
    return [Listing(title, {label: list(known), **times})]


def _listing(
    title: str, labels: Columns, rows: Iterable[object], keys: Iterable[str]
) -> list[Listing]:
    shown = {
        key.replace("_", " "): cells
        for key, cells in columns(rows, keys).items()
        if key not in _LOSSES or any(cells)
    }
    return [Listing(title, {**labels, **shown})] if shown else []


def columns(rows: Iterable[object], keys: Iterable[str]) -> dict[str, list[float | None]]:
    """Those of these measures that any row has."""
    rows = list(rows)
    found = {key: [getattr(row, key) for row in rows] for key in keys}
    return {key: cells for key, cells in found.items() if any(c is not None for c in cells)}
