"""What an instance leaves to be found: the least capacity, or the best table of speeds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import mpr
from mpr.sizing.scale import SCANNED
from mpr.sizing.target import achieved, strain, tightest
from queueopt.answer import Listing, Plot, number
from queueopt.digits import in_words
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.common.trace_units import as_bit_rate, in_work
from queueopt.models.sample_path import trade_plots
from queueopt.models.sample_path.account import percent
from queueopt.models.sample_path.describing import timed
from queueopt.models.sample_path.setting import Setting
from queueopt.tables.remarks import counted

_NEAR_SHARES = (0.8, 0.9, 1.0, 1.1, 1.25)
_NOUNS = {"servers": "server", "room": "place"}
_LISTED_LEVELS = 10


@dataclass(frozen=True, eq=False)
class Decision:
    """The trajectory at what was found, and the parts of the answer that tell of it."""

    solution: mpr.PoolSolution
    target: mpr.Target | None = None
    measure: str | None = None  # the one of the target that decided it
    sentences: Sequence[str] = ()
    values: dict[str, Any] = field(default_factory=dict)
    checks: Sequence[str] = ()
    warnings: Sequence[str] = ()
    shown: Sequence[Listing] = ()
    plots: Sequence[Plot] = ()


def decide(setting: Setting, jobs: LoadedTrace, trace: mpr.Trace) -> Decision | None:
    instance, pool = setting.instance, setting.pool()
    if instance.target is None:
        return None
    target = instance.target.build(instance.within)
    sought: Any = next(iter(instance.sought), "speed")
    if sought == "table":
        cap = instance.max_speed and in_work(instance.max_speed, jobs)
        power = instance.energy_power or 2
        best = mpr.best_speed_table(trace, target, pool, power=power, max_speed=cap)
        return _table_decision(best, target, jobs)
    sizing = mpr.size_pool(trace, target, pool, sought, max_scale=instance.target.max_scale)
    return _sizing_decision(sizing, target, jobs)


def _sizing_decision(sizing: mpr.PoolSizing, target: mpr.Target, jobs: LoadedTrace) -> Decision:
    sized, value, solution = sizing.sized, sizing.value, sizing.solution
    near = [value * share for share in _NEAR_SHARES]
    if sized in _NOUNS:
        near = list(range(max(int(value) - 2, 1), int(value) + 3))
    measured = {at: found for at in near if (found := sizing.measures_at(at))}
    name = {"speed": "speed_scale"}.get(sized, sized)
    neighbours: list[dict[str, Any]] = [
        {name: at, **found, "meets": at == value or strain(target, found) <= 1}
        for at, found in measured.items()
    ]
    # With whole numbers, what decided the answer is what fails just below it.
    below = measured.get(value - 1) if sized in _NOUNS else None
    measure = tightest(target, below or achieved(target, solution))
    sentence = _least_sentence(sizing, _wanted(target, jobs), jobs)
    if below:
        short, enough = (
            _figure(measure, found[measure], jobs) for found in (below, measured[value])
        )
        sentence += f" ({counted(int(value) - 1, _NOUNS[sized])}: {short}; {value:,}: {enough})"
    columns = {key.replace("_", " "): [row[key] for row in neighbours] for key in neighbours[0]}
    answer: dict[str, Any] = {"room": {"work": value}} if sized == "work_room" else {name: value}
    return Decision(
        solution,
        target,
        measure,
        [f"{sentence}."],
        answer | {"is_least": sizing.is_least, "neighbours": neighbours},
        [_sizing_check(sizing)],
        [*_not_proved(sizing), *_unlimited_losses(solution, target)],
        [Listing("The answer and its neighbours", columns)],
        [trade_plots.trade_plot(sizing, target, measure, jobs)],
    )


def _least_sentence(sizing: mpr.PoolSizing, wanted: str, jobs: LoadedTrace) -> str:
    value, server = sizing.value, sizing.solution.pool.server
    found = "" if sizing.is_least else " found"
    if sizing.sized == "servers":
        return f"The least number of servers{found} for {wanted} is {value:,}"
    if sizing.sized == "room":
        return f"The least room{found} for {wanted} is {counted(int(value), 'place')}"
    if sizing.sized == "work_room":
        unit = "bytes" if jobs.bytes_per_work == 1 else "of work"
        return f"The least room{found} for {wanted} is {value:,.10g} {unit}"
    if server.is_constant:
        speed = server.speeds[0]
        return f"The least speed{found} for {wanted} is {speed:.9g}{as_bit_rate(speed, jobs)}"
    return f"The least scale{found} of the speeds for {wanted} is {value:.9g}"


def _wanted(target: mpr.Target, jobs: LoadedTrace) -> str:
    level, tail = f"{100 * target.level:.10g}", f"{100 * (1 - target.level):g}"
    words = {
        "mean_sojourn": "a mean sojourn of {}",
        "cvar_sojourn": f"a mean over the longest {tail}% of sojourns of {{}}",
        "quantile_sojourn": f"a p{level} sojourn of {{}}",
        "mean_wait": "a mean wait of {}",
        "quantile_wait": f"a p{level} wait of {{}}",
        "service_level": f"{{}} within {timed(target.within or 0.0, jobs)}",
        "lost_share": "a loss of {}",
        "abandoned_share": "no more than {} giving up",
    }
    limits = target.limits.items()
    return " and ".join(words[key].format(_figure(key, limit, jobs, 7)) for key, limit in limits)


def _figure(measure: str, value: float, jobs: LoadedTrace, digits: int = 4) -> str:
    if measure.endswith(("share", "level")):
        return f"{100 * value:.{digits}g}%"
    return timed(float(f"{value:.{digits}g}"), jobs)


def _sizing_check(sizing: mpr.PoolSizing) -> str:
    if sizing.sized != "speed":
        below = ", and no less can" if sizing.is_least else ""
        return f"The search took {sizing.replays:,} replays. The LP meets the target{below}."
    how = "is the optimum of one LP" if sizing.method == "one-lp" else "was found by a search"
    below = ", and misses it a millionth slower" if sizing.is_least else ""
    return f"The least speed {how}. A replay meets the target there{below}."


def _not_proved(sizing: mpr.PoolSizing) -> Iterator[str]:
    if sizing.is_least:
        return
    if sizing.sized != "speed":
        yield (
            f"Here more can be worse, so the least is not proved: nothing from "
            f"{number(sizing.least_from)} up to the answer meets the target, but less might."
        )
        return
    why = (
        "With speeds set at the start of a service"
        if sizing.solution.pool.is_one_server
        else "Here"
    )
    yield (
        f"{why}, a faster server can do worse. None of {SCANNED} slower scales meets the target, "
        "but one between them might."
    )


def _unlimited_losses(run: mpr.PoolTrajectory, target: mpr.Target) -> Iterator[str]:
    for share, fate in (("lost_share", "are lost"), ("abandoned_share", "give up")):
        if getattr(run, share) and not {share, "service_level"} & target.limits.keys():
            yield (
                f"{percent(getattr(run, share))} of the jobs {fate}, and the target does not count "
                f"them. To limit that too, add target.{share}."
            )


def _table_decision(best: mpr.SpeedTable, target: mpr.Target, jobs: LoadedTrace) -> Decision:
    speeds, held, saving = best.speeds, best.held_out, 1 - best.energy / best.constant_energy
    sentences = [
        f"The best table found for {_wanted(target, jobs)} takes {percent(round(saving, 6))} less "
        f"energy than the least constant speed, {number(best.constant_speed)}."
    ]
    values = {
        "speed_table": speeds,
        "constant_speed": best.constant_speed,
        "constant_energy": best.constant_energy,
        "saving": saving,
        "held_out": None,
    }
    warnings = list(_unlimited_losses(best.solution, target))
    checks = ["The LP meets the target with this table. The search is local: a better may exist."]
    if held:
        unseen = 1 - held.energy / held.constant_energy
        figures = {key: value for key, value in vars(held).items() if key != "measures"}
        values["held_out"] = figures | held.measures | {"saving": unseen}
        change = f"saves {percent(unseen)}" if unseen >= 0 else f"costs {percent(-unseen)} more"
        sentences.append(f"One fitted to the first half of the jobs {change} on the second.")
        as_it_is = (
            f"the {in_words(key)} is {_figure(key, at, jobs)}" for key, at in held.measures.items()
        )
        checks.append(
            f"On the second half, the first half's table was scaled by {held.scale:.4g} to just "
            f"meet the target. Unscaled, {' and '.join(as_it_is)}."
        )
    else:
        warnings.append(
            "The table is judged only on the jobs that it was fitted to, which flatters it: a half "
            "of this trace is too short, or cannot meet the target."
        )
    levels = np.unique(np.geomspace(1, len(speeds), _LISTED_LEVELS).round().astype(int)) - 1
    listing = Listing("The table, in part", {"jobs waiting": levels, "speed": speeds[levels]})
    measure = tightest(target, achieved(target, best.solution))
    plots = [trade_plots.table_plot(best)]
    return Decision(
        best.solution, target, measure, sentences, values, checks, warnings, [listing], plots
    )
