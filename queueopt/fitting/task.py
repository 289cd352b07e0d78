"""Takes a trace through the fit, and puts the outcome in words."""

import json
import os
from dataclasses import replace
from pathlib import Path
from textwrap import wrap
from typing import Any, cast

from pydantic import Field

from queueing import InputError
from queueing.bursts import Bursts
from queueing.distributions import Exponential
from queueing.fitting.choosing import TOLERANCE, Fit, Trial, fit
from queueing.fitting.waits import LOADS
from queueing.schedules import Schedule
from queueopt import digits
from queueopt.answer import Answer, Listing, Question, Sketch
from queueopt.digits import TIME, Within, number
from queueopt.fitting.plots import fit_plots
from queueopt.loading.instances import instance_of, model_of
from queueopt.loading.sources import Draft
from queueopt.models.common.distribution_keys import keys_of
from queueopt.models.common.loaded_trace import LoadedTrace
from queueopt.models.common.trace_keys import TraceKeys
from queueopt.output import writing
from queueopt.registry import schema_of
from queueopt.running import Task, attributed_to
from queueopt.schema import Positive

_USUAL_LOAD = 0.6
_SHORT = 70  # characters


class FitKeys(TraceKeys):
    speed: Positive | None = Field(None, description="The server's, in the instance written.")


def fit_task(draft: Draft, out: str | os.PathLike[str] | None) -> Task:
    with attributed_to(draft.name):
        model = model_of(draft)
        if "trace" not in (known := schema_of(model).model_fields):
            raise InputError(f'fit takes a trace, and this is a "{model}". Name the log itself.')
        is_own = {key: key in FitKeys.model_fields for key in draft.keys}
        is_own["speed"] = isinstance(draft.keys.get("speed"), int | float)
        idle = [key for key in draft.keys if key in known and not is_own[key]]
        given = {key: value for key, value in draft.keys.items() if key not in idle}
        keys = cast(FitKeys, instance_of(replace(draft, keys=given), FitKeys))
        if out is not None:
            writing.check_target(out, (".toml",), draft.input_paths())

    def work() -> Answer:
        trace = keys.load_trace()
        with digits.timed_in(trace.unit):
            answer = _answer(trace, fit(trace.arrivals, trace.work), keys.speed)
        warnings = [
            f"{key} has no effect on a fit, which is for one server of constant speed."
            for key in idle
        ]
        if out is not None and answer.values["instance"] is None:
            warnings.append(f"{os.fspath(out)} was not written.")
        elif out is not None:
            with writing.atomically(out, inputs=draft.input_paths()) as scratch:
                Path(scratch).write_text(_as_toml(answer.values["instance"]), encoding="utf-8")
        notes = [*draft.notes, *answer.notes]
        return replace(
            answer, warnings=[*answer.warnings, *warnings], notes=notes, time_unit=trace.unit
        )

    return Task(Question("fit", model, draft.name, draft.keys, draft.input_paths()), work)


def _answer(trace: LoadedTrace, found: Fit, speed: float | None) -> Answer:
    trial, notes = found.closest, list(trace.notes)
    if found.chosen and speed is None and found.full_speed >= 1 and not trace.work_is_time:
        notes.append(
            f"The instance has the speed for a load of {_USUAL_LOAD}. Set speed for yours."
        )
        speed = float(f"{found.full_speed / _USUAL_LOAD:.4g}")
    instance = _instance(found, trial, speed or 1.0) if found.chosen else None
    table = {
        "load": list(LOADS),
        "speed": [found.full_speed / load for load in LOADS],
        "mean_replay_wait": found.mean_waits.tolist(),
        "mean_wait": list(map(Within, trial.mean_waits, trial.half_widths)),
        "half_width": trial.half_widths.tolist(),
        "p99_replay_wait": found.p99_waits.tolist(),
        "p99_wait": trial.p99_waits.tolist(),
    }
    tried = {
        "source": [each.name for each in found.trials],
        "worst error": [f"{each.worst_error:+.0%}" for each in found.trials],
    }
    waits = {
        key.replace("_", " "): [
            Within(cell, abs(cell) / 300) if type(cell) is float else cell for cell in cells
        ]
        for key, cells in table.items()
        if key != "half_width"
    }
    shown: list[Listing | Sketch] = [
        Listing(f"Waits: the replay, and {trial.name}", waits),
        Listing("Tried", tried),
    ]
    return Answer(
        method="fit",
        headline=_headline(found, trial),
        values={
            "source": found.chosen and trial.name,
            "worst_error": trial.worst_error,
            "jobs": len(trace.arrivals),
            "speed": instance and (speed or 1.0),
            "instance": instance,
            "waits": [
                dict(zip(table, map(float, row), strict=True))
                for row in zip(*table.values(), strict=True)
            ],
            "tried": [
                {"source": each.name, "worst_error": each.worst_error} for each in found.trials
            ],
        },
        checks=[
            "Each source was run for 2,000,000 jobs or more, with work drawn from its fitted law, "
            "beside the trace's own replay at the same speeds."
        ],
        warnings=[*trace.warnings, *_doubts(trace, found, trial)],
        notes=notes,
        shown=[*shown, Sketch("The instance", _as_toml(instance))]
        if instance and not isinstance(trial.source, Schedule)
        else shown,
        table=table,
        plots=fit_plots(trace, found),
    )


def _headline(found: Fit, trial: Trial) -> str:
    loads, miss = f"at loads from {LOADS[0]} to {LOADS[-1]}", f"{abs(trial.worst_error):.0%}"
    if not found.chosen:
        return (
            f"No fit will do: {loads}, the closest ({trial.name}) misses the replay's mean wait by "
            f"up to {miss}, which is not safely within {TOLERANCE:.0%}. Use the trace itself."
        )
    middle = LOADS.index(_USUAL_LOAD)
    noise = (
        ", which a trace this short does by chance"
        if abs(trial.worst_error) > 0.1 and trial.is_within_chance
        else ""
    )
    return (
        f"The source that fits is {trial.name}: {loads} its mean wait is within {miss} of the "
        f"replay's{noise}. At {_USUAL_LOAD} it gives "
        f"{number(Within(trial.mean_waits[middle], trial.half_widths[middle]), TIME)}, and the "
        f"replay {number(Within(found.mean_waits[middle], trial.half_widths[middle]), TIME)}."
    )


def _doubts(trace: LoadedTrace, found: Fit, trial: Trial) -> list[str]:
    doubts = []
    if lulls := trace.lulls():
        doubts.append(
            f"These loads count {lulls}. In between, the load is {1 / (1 - lulls.share):.2g} times "
            "as high. To fit one stretch, keep its rows, as with where."
        )
    ratios = [
        own / replayed
        for own, replayed in zip(trial.p99_waits, found.p99_waits, strict=True)
        if replayed
    ]
    if (
        found.chosen
        and ratios
        and not trial.is_within_chance
        and max(abs(ratio - 1) for ratio in ratios) > TOLERANCE
    ):
        doubts.append(
            f"The fit's p99 wait is {min(ratios):.2f} to {max(ratios):.2f} times the replay's. "
            "For a percentile, use the trace itself."
        )
    if found.chosen and trial.name.endswith("tuned"):
        doubts.append(
            "These bursts were tuned to the trace's mean waits, so agreeing with those is no "
            "proof. Trust them only at these loads and on one server."
        )
    return doubts


def _instance(found: Fit, trial: Trial, speed: float) -> dict[str, Any]:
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


def _as_toml(instance: dict[str, Any]) -> str:
    lines = [f"{key} = {json.dumps(value)}" for key, value in instance.items() if key != "nodes"]
    lines += ["", "[nodes.server]"]
    for key, value in instance["nodes"]["server"].items():
        pairs = (
            {f"{key}.{name}": inner for name, inner in value.items()}
            if isinstance(value, dict)
            else {key: value}
        )
        lines += [f"{name} = {_in_lines(inner)}" for name, inner in pairs.items()]
    return "\n".join(["# Fitted to a trace by `queueopt fit`.", *lines, ""])


def _in_lines(value: Any) -> str:
    if len(text := json.dumps(value)) <= _SHORT:
        return text
    rows = (
        [f"{row}," for row in value]
        if isinstance(value[0], list)
        else wrap(text[1:-1], _SHORT, break_on_hyphens=False)
    )
    return "\n  ".join(["[", *rows]) + "\n]"
