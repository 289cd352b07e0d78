"""Takes a trace through the fit, and puts the outcome in words."""

import os
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np
from pydantic import Field

from queueing import InputError
from queueing.fitting.choosing import TOLERANCE, Fit, Trial, fit
from queueing.fitting.waits import LOADS
from queueing.schedules import Schedule
from queueopt import digits
from queueopt.answer import Answer, Listing, Question, Sketch
from queueopt.digits import TIME, Within, in_words, number
from queueopt.fitting.instance import as_toml, instance_keys
from queueopt.fitting.plots import fit_plots
from queueopt.loading.instances import instance_of, model_of
from queueopt.loading.sources import Draft
from queueopt.models.common.loaded_trace import LoadedTrace
from queueopt.models.common.trace_keys import TraceKeys
from queueopt.output import writing
from queueopt.registry import schema_of
from queueopt.running import Task, attributed_to
from queueopt.schema import Positive

_USUAL_LOAD = 0.6
_MOST_SHOWN_LINES = 16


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
                text = as_toml(answer.values["instance"], trace.unit)
                Path(scratch).write_text(text, encoding="utf-8")
        notes = [*draft.notes, *answer.notes]
        return replace(
            answer, warnings=[*answer.warnings, *warnings], notes=notes, time_unit=trace.unit
        )

    return Task(Question("fit", model, draft.name, draft.keys, draft.input_paths()), work)


def _answer(trace: LoadedTrace, found: Fit, speed: float | None) -> Answer:
    trial, notes = found.closest, list(trace.notes)
    if found.chosen and speed is None and found.full_speed >= 1:
        speed = float(f"{found.full_speed / _USUAL_LOAD:.4g}")
        notes.append(
            f"One server of speed 1 is overloaded, so the instance has the speed {speed:g}, for a "
            f"load of {_USUAL_LOAD}. Set speed for yours. For several servers, set speed = 1 and "
            "add servers to the instance."
        )
    if found.chosen and isinstance(trial.source, Schedule):
        notes.append("A schedule has no steady state, so the instance is for simulate alone.")
    instance = instance_keys(found, trial, speed or 1.0) if found.chosen else None
    written = as_toml(instance, trace.unit) if instance else ""
    table = {
        "load": list(LOADS),
        "speed": [found.full_speed / load for load in LOADS],
        "replayed_mean_wait": found.mean_waits.tolist(),
        "mean_wait": list(map(Within, trial.mean_waits, trial.half_widths)),
        "half_width": trial.half_widths.tolist(),
        "replayed_p99_wait": found.p99_waits.tolist(),
        "p99_wait": trial.p99_waits.tolist(),
    }
    tried = {
        "source": [each.name for each in found.trials],
        "worst error": [f"{each.worst_error:+.0%}" for each in found.trials],
    }
    waits = {
        in_words(key): [
            Within(cell, abs(cell) / 300) if type(cell) is float and key != "load" else cell
            for cell in cells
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
        warnings=[*trace.warnings, *_doubts(trace, found, trial), *_of_the_load(found, speed)],
        notes=notes,
        shown=[*shown, Sketch("The instance", written)]
        if 0 < written.count("\n") <= _MOST_SHOWN_LINES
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
            "as high. To fit one day alone, set where to its date."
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
    if found.chosen and abs(trial.worst_error) > TOLERANCE:
        doubts.append(
            "The trace is too short to test the fit by its waits: it passes only because samples "
            "of this length vary as much. A longer one would tell."
        )
    halves = found.halves[:, LOADS.index(_USUAL_LOAD)]
    if (
        found.chosen
        and not trial.is_within_chance
        and np.ptp(halves) > 2 * TOLERANCE * halves.mean()
    ):
        first, second = (number(float(half), TIME, about=True) for half in halves)
        doubts.append(
            f"At a load of {_USUAL_LOAD}, the first half of the trace's jobs waits {first} and the "
            f"second {second}. Other traffic may differ as much from this fit."
        )
    if found.chosen and trial.name.endswith("tuned"):
        doubts.append(
            "These bursts were tuned to the trace's mean waits, so agreeing with those is no "
            "proof. Trust them only at these loads and on one server."
        )
    return doubts


def _of_the_load(found: Fit, speed: float | None) -> list[str]:
    load = found.full_speed / (speed or 1.0)
    if not found.chosen or LOADS[0] <= round(load, 2) <= LOADS[-1]:
        return []
    judged = f"outside the loads at which it was judged, from {LOADS[0]} to {LOADS[-1]}"
    fate = "so it is overloaded. Raise speed, or add servers to it" if load >= 1 else judged
    return [f"At the speed {speed or 1:g} the instance has a load of {load:.3g}, {fate}."]
