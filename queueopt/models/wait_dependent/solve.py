"""The rule's true long run, beside the formulas for a server that never idles."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from queueing import wait_dependent
from queueing.single_server import SingleServer
from queueing.wait_dependent import Approximation, RandomFactor, Smoothing, Solution
from queueopt.answer import Answer, Listing, Plot, attributes, number
from queueopt.digits import TIME, Within, in_words
from queueopt.models.single_server import tail_table
from queueopt.models.wait_dependent import Instance, plots
from queueopt.models.wait_dependent.measures import solved_measures

_RARE = 1e-5
_MISSED_TAIL = 0.1  # relative


def solve(instance: Instance) -> Answer:
    queue, policy = instance.queue(), instance.policy()
    solution = wait_dependent.solve(queue, policy)
    wait, measures = solution.wait, solved_measures(solution, instance.band)
    branches = wait_dependent.branches_of(queue, policy)
    formulas = _never_idle(queue, policy)
    has_logs = all(branch.factor > 0 for branch in branches)
    values = {
        **{key: measures[key] for key in ("mean_wait", "wait_variance", "departure_gap_variance")},
        **attributes(policy, "gain", "offset"),
        **measures,
        "mean_idle": wait.mean_idle,
        "errors": {
            "mean_wait": wait.mean_error,
            "wait_variance": wait.variance_error,
            "departure_gap_variance": solution.departure_gap_variance_error,
            "no_wait_share": wait.no_wait_error,
        },
        "stability": wait_dependent.stability(branches),
        "never_idle": formulas,
        "log_form": _moments(wait_dependent.log_form(branches)) if has_logs else None,
    }
    figures = [
        Plot("waits", "Law of the wait", partial(plots.waits, wait, formulas, instance.band))
    ]
    if isinstance(policy, Smoothing) and queue.interarrival.variance + queue.service.variance:
        figures.append(
            Plot("trade_off", "What smoothness costs", partial(plots.trade_off, queue, policy))
        )
    return Answer(
        method="wait-grid",
        headline=_headline(instance, queue, values),
        values=values,
        checks=list(_checks(solution, formulas)),
        warnings=list(_warnings(instance, values)),
        notes=[_rule_in_words(policy)],
        shown=[_comparison(measures, values, wait.tail_error)],
        table=tail_table(wait),
        plots=figures,
    )


def _moments(form: Approximation) -> dict[str, Any]:
    variance = form.variance if math.isfinite(form.variance) else None
    return {"mean_wait": form.mean if math.isfinite(form.mean) else None, "wait_variance": variance}


def _never_idle(queue: SingleServer, policy: Smoothing | RandomFactor) -> dict[str, Any]:
    if isinstance(policy, RandomFactor):
        form = wait_dependent.moment_form(wait_dependent.branches_of(queue, policy))
        return {**_moments(form), "holds": form.holds}
    formulas = wait_dependent.never_idle(queue, policy)
    return {
        **attributes(formulas, "mean_wait", "wait_variance", "departure_gap_variance"),
        "departure_gap_covariance": formulas.gap_covariance(),
        "service_step_variance": formulas.service_step_variance,
        "wait_correlation": formulas.wait_correlation(),
        "holds": formulas.holds,
    }


def _with_errors(measures: dict[str, Any], errors: dict[str, Any]) -> dict[str, Any]:
    return {
        key: Within(value, errors[key]) if value and errors.get(key) else value
        for key, value in measures.items()
    }


def _headline(instance: Instance, queue: SingleServer, values: dict[str, Any]) -> str:
    figures = _with_errors(values, values["errors"])
    waits = f"The mean wait is {number(figures['mean_wait'], TIME)}"
    if instance.band or instance.target:
        gain, offset = number(values["gain"]), number(values["offset"], TIME)
        waits = f"Use gain {gain} and offset {offset}. {waits}"
    if values["wait_variance"] is None:
        return f"{waits}, and its variance is infinite."
    return (
        f"{waits}, with variance {number(figures['wait_variance'])}. Gaps between departures have "
        f"variance {number(figures['departure_gap_variance'])}, against "
        f"{number(queue.interarrival.variance)} between arrivals."
    )


def _rule_in_words(policy: Smoothing | RandomFactor) -> str:
    if isinstance(policy, RandomFactor):
        return "Service is its nominal time + offset - (1 - factor) × wait."
    if policy.rule == "causal":
        return "Service is its nominal time + offset - gain × wait."
    return "Service is its nominal time + offset + gain × (gap to the next arrival - wait)."


def _checks(solution: Solution, formulas: dict[str, Any]) -> Iterator[str]:
    wait = solution.wait
    yield (
        f"The errors are estimates from ever finer grids: {wait.mean_error:.0e} in the mean wait"
        + ("" if wait.variance is None else f", {wait.variance_error:.0e} in its variance")
        + f", {max(wait.tail_error, wait.no_wait_error):.0e} in shares of waits."
    )
    yield "Service and idle time add up to the mean gap between arrivals."
    if formulas["holds"] and formulas["wait_variance"] and wait.variance:
        gap = abs(wait.variance / formulas["wait_variance"] - 1)
        yield f"The formula for a server that never idles gives the wait's variance to {gap:.0e}."


def _warnings(instance: Instance, values: dict[str, Any]) -> Iterator[str]:
    if not values["never_idle"]["holds"]:
        advice = ", but the design does not, so it may miss: ask for longer waits"
        yield (
            "The never-idle approximation does not hold: its mean wait is under 3 standard "
            f"deviations, and {values['no_wait_share']:.2%} of customers do not wait. The main "
            f"figures allow for idling{advice if instance.band or instance.target else ''}."
        )
    elif instance.tail and any(
        values[side] > (1 + _MISSED_TAIL) * instance.tail for side in ("below_band", "above_band")
    ):
        shares = values["below_band"], values["above_band"], instance.tail
        below, above, meant = (f"{100 * share:#.3g}%" for share in shares)
        yield (
            f"The wait is skewed: {below} fall below the band and {above} above it, where the "
            f"design meant {meant} each."
        )
    if (negative := values["negative_service_share"]) > _RARE:
        yield (
            f"The rule asks for a negative service time for {100 * negative:.3g}% of customers, "
            "and these figures allow that."
            + (
                ' For a real server, simulate with negative_service = "clip".'
                if instance.can_clip
                else ""
            )
        )


def _comparison(measures: dict[str, Any], values: dict[str, Any], tail_error: float) -> Listing:
    errors = values["errors"] | dict.fromkeys(("below_band", "above_band"), tail_error)
    formulas, logs = values["never_idle"], values["log_form"]
    keys = [key for key in measures | formulas if key != "holds"]
    sources = {
        "with idling": _with_errors(measures, errors),
        "never idle": formulas,
        "log form": logs,
    }
    columns = {name: [found.get(key) for key in keys] for name, found in sources.items() if found}
    return Listing("Measures", {"measure": list(map(in_words, keys)), **columns})
