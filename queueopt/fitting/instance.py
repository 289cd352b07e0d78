"""A fit as the keys of a network, and as their TOML."""

import json
from textwrap import wrap
from typing import Any

from queueing.bursts import Bursts
from queueing.distributions import Exponential
from queueing.fitting.choosing import Fit, Trial
from queueing.schedules import Schedule
from queueopt.models.common.distribution_keys import keys_of
from queueopt.tables.shape.headings import UNIT_NAMES

_SHORT = 70  # characters
_UNIT_OF = {
    "bursts.mean_gaps": " s",
    "interarrival.mean": " s",
    "interarrival.means": " s",
    "arrival_rate.period": " s",
    "arrival_rate": "/s",
}


def instance_keys(found: Fit, trial: Trial, speed: float) -> dict[str, Any]:
    source, extra = trial.source, {}
    node: dict[str, Any]
    if isinstance(source, Bursts):
        node = {"bursts": {"mean_gaps": source.mean_gaps, "transitions": source.transitions}}
    elif isinstance(source, Schedule):
        node = {"arrival_rate": {"period": source.period, "values": source.values}}
        extra = {"horizon": source.period * len(source.values)}
    else:
        node = (
            {"arrival_rate": 1 / source.mean}
            if isinstance(source, Exponential)
            else {"interarrival": keys_of(source)}
        )
    node["service"] = keys_of(found.work.with_mean(found.work.mean / speed))
    keys = {"model": "network", **extra, "nodes": {"server": node}}
    return json.loads(json.dumps(keys), parse_float=lambda text: float(f"{float(text):.8g}"))


def as_toml(instance: dict[str, Any], unit: str | None) -> str:
    """Seconds are written beside the source's figures, so that its answers have them too."""
    lines = [f"{key} = {json.dumps(value)}" for key, value in instance.items() if key != "nodes"]
    lines += ["", "[nodes.server]"]
    for key, value in instance["nodes"]["server"].items():
        pairs = (
            {f"{key}.{name}": inner for name, inner in value.items()}
            if isinstance(value, dict)
            else {key: value}
        )
        for name, inner in pairs.items():
            mark = _UNIT_OF.get(name) if unit == "s" else None
            lines.append(f"{name} = {_in_lines(_marked(inner, mark) if mark else inner)}")
    times = f" Times are in {UNIT_NAMES[unit]}." if unit else ""
    return "\n".join([f"# Fitted to a trace by `queueopt fit`.{times}", *lines, ""])


def _marked(value: Any, mark: str) -> Any:
    return [_marked(each, mark) for each in value] if isinstance(value, list) else f"{value}{mark}"


def _in_lines(value: Any) -> str:
    if len(text := json.dumps(value)) <= _SHORT:
        return text
    rows = (
        [f"{json.dumps(row)}," for row in value]
        if isinstance(value[0], list | str)
        else wrap(text[1:-1], _SHORT, break_on_hyphens=False)
    )
    return "\n  ".join(["[", *rows]) + "\n]"
