"""The `resequencing` model: traffic split over two paths that must leave in order."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from queueing import UnstableError, resequencing
from queueing.resequencing import Evaluation, Measures, TwoPaths
from queueing.resequencing.splits import MAX_SEARCHED_CLASSES
from queueopt import drawing
from queueopt.answer import Answer, Columns, Listing, Plot, Run, number
from queueopt.digits import RATE, TIME, labelled, worded
from queueopt.drawing import Axes
from queueopt.schema import Keys, Probability
from queueopt.units import Rate, RateOrZero, SpanOrZero

_ONE_OR_MORE = BeforeValidator(
    lambda given: [given] if isinstance(given, int | float | str) else given
)
_SHARES_IN_HEADLINE = 6


class Instance(Keys):
    """Random routing over two queues, with departures put back in order."""

    arrival_rates: Annotated[list[RateOrZero], Field(min_length=1), _ONE_OR_MORE] = Field(
        description="The Poisson rate of each class. Order is kept within a class only."
    )
    service_rates: list[Rate] = Field(
        min_length=2, max_length=2, description="The rates of queue 1 and queue 2."
    )
    split: Annotated[list[Probability], _ONE_OR_MORE] | None = Field(
        None, description="Each class's share to queue 1. Left out: the best."
    )
    quantiles: list[Annotated[Probability, Field(lt=1)]] = Field(
        [0.5, 0.9, 0.99], max_length=100, description="The levels at which to give the delays."
    )
    deadline: SpanOrZero | None = Field(
        None, description="Give the share of jobs whose sojourn is longer than this."
    )

    def paths(self) -> TwoPaths:
        return TwoPaths(tuple(self.arrival_rates), (self.service_rates[0], self.service_rates[1]))


def solve(instance: Instance) -> Answer:
    paths = instance.paths()
    given = None if instance.split is None else resequencing.evaluate(paths, instance.split)
    searched = given is None or np.count_nonzero(paths.arrival_rates) <= MAX_SEARCHED_CLASSES
    best = resequencing.best_split(paths) if searched else None
    chosen = given or best
    assert chosen is not None
    blind = resequencing.order_blind_split(paths)
    delays = {"sojourn": chosen.sojourn, "resequencing_delay": chosen.resequencing_delay}
    values = {
        **_measures(chosen, instance.deadline),
        "split": chosen.split,
        "quantiles": {
            "levels": instance.quantiles,
            **{name: list(map(law.quantile, instance.quantiles)) for name, law in delays.items()},
        },
        "utilisations": chosen.utilisations,
        "best_split": best and best.split,
        "best_sojourn": best and best.sojourn.mean,
        "loss": best and _excess(chosen, best),
        "order_blind": {
            "split": blind.split,
            "mean_sojourn": blind.sojourn.mean,
            "loss": best and _excess(blind, best),
        },
        "slow_path_threshold": resequencing.slow_path_threshold(paths),
        "check_gap": chosen.check_gap,
    }
    checks = [f"The closed forms and numerical integration agree to {chosen.check_gap:.0e}."]
    if best:
        checks.append("No small change to the best split, and no move of one class, improves it.")
    splits = {"as given": given, "best": best, "blind to order": blind}
    return Answer(
        method="closed-form",
        headline=_headline(chosen, values, is_best=given is None),
        values=values,
        checks=checks,
        notes=list(_notes(paths, values)),
        shown=[
            _splits(splits),
            _delays(chosen, values),
            Listing("Classes", worded(_classes(paths, chosen))),
        ],
        table=_classes(paths, chosen),
        plots=[
            Plot("split", "Mean delays by split", partial(_draw_split, paths, chosen)),
            Plot("tails", "Tails of the delays", partial(_draw_tails, chosen)),
        ],
    )


def simulate(instance: Instance, run: Run) -> Answer:
    from queueing.resequencing import simulation
    from queueopt.models.common.simulated import Analytic, simulated_answer

    paths, deadline = instance.paths(), instance.deadline
    if instance.split is None:
        exact = resequencing.best_split(paths)
    else:
        exact = resequencing.evaluate(paths, instance.split)
    times = [exact.sojourn.quantile(level) for level in instance.quantiles]
    times += [] if deadline is None else [deadline]
    found = simulation.simulate(paths, exact.split, times=times, **vars(run))
    analytic = _measures(exact, deadline)
    late = None if deadline is None else found.sojourn_tail[-1]
    measures = {key: late if key == "late_share" else getattr(found, key) for key in analytic}
    measures["split"] = analytic["split"] = exact.split
    measures["beyond_quantiles"] = found.sojourn_tail[: len(instance.quantiles)]
    analytic["beyond_quantiles"] = [1 - level for level in instance.quantiles]
    return simulated_answer(
        measures,
        "mean_sojourn",
        run,
        found.length,
        analytic=Analytic("the closed form", analytic),
        notes=["A share beyond a quantile is of the jobs that outstay the exact sojourn quantile."],
        words={
            f"beyond_quantiles[{place}]": f"share beyond the {100 * level:.12g}% quantile"
            for place, level in enumerate(instance.quantiles)
        },
    )


def _measures(found: Measures, deadline: float | None) -> dict[str, Any]:
    return {
        "mean_sojourn": found.sojourn.mean,
        "mean_resequencing_delay": found.resequencing_delay.mean,
        "mean_queue_delay": found.queue_delay.mean,
        "held_share": found.held_share,
        "mean_held": found.mean_held,
        "sojourn_variance": found.sojourn.variance,
        "resequencing_delay_variance": found.resequencing_delay.variance,
        "late_share": None if deadline is None else float(found.sojourn.tail(deadline)),
    }


def _excess(found: Evaluation, best: Evaluation) -> float:
    return max(found.sojourn.mean / best.sojourn.mean - 1, 0.0)


def _shares(split: tuple[float, ...]) -> str:
    shown = ", ".join(f"{share:.4g}" for share in split[:_SHARES_IN_HEADLINE])
    return shown + (", ..." if len(split) > _SHARES_IN_HEADLINE else "")


def _headline(chosen: Evaluation, values: dict[str, Any], is_best: bool) -> str:
    delays = (
        f"the mean sojourn is {number(chosen.sojourn.mean, TIME)}, of which "
        f"{number(chosen.resequencing_delay.mean, TIME)} is spent waiting to get back in order."
    )
    if is_best:
        whose = "of the traffic" if len(chosen.split) == 1 else "of the classes"
        return f"Send {_shares(chosen.split)} {whose} to queue 1: {delays}"
    if values["best_split"] is None:
        return f"Under this split {delays}"
    return (
        f"Under this split {delays} That is {100 * values['loss']:.3g}% above the best split, "
        f"{_shares(values['best_split'])}."
    )


def _notes(paths: TwoPaths, values: dict[str, Any]) -> Iterator[str]:
    if values["best_split"] is None:
        yield f"The best split is not searched for past {MAX_SEARCHED_CLASSES} classes."
    else:
        cost = 100 * values["order_blind"]["loss"]
        yield f"A split chosen as if order did not matter makes the sojourn {cost:.3g}% longer."
    if values["slow_path_threshold"]:
        yield (
            "The slower queue is best left unused up to a total arrival rate of "
            f"{number(values['slow_path_threshold'], RATE)}; "
            f"this one is {number(paths.total_rate, RATE)}."
        )
    else:
        yield "The rates are equal, so swapping the two queues gives a split that is just as good."


def _splits(splits: dict[str, Evaluation | None]) -> Listing:
    known = {name: found for name, found in splits.items() if found}
    return Listing(
        "Splits, and their mean delays",
        {
            "split": list(known),
            "to queue 1": [_shares(found.split) for found in known.values()],
            labelled("queue", TIME): [found.queue_delay.mean for found in known.values()],
            labelled("reordering", TIME): [
                found.resequencing_delay.mean for found in known.values()
            ],
            "sojourn": [found.sojourn.mean for found in known.values()],
        },
    )


def _delays(chosen: Evaluation, values: dict[str, Any]) -> Listing:
    quantiles = values["quantiles"]
    names = [
        "variance",
        *(labelled(f"{100 * level:.12g}% within", TIME) for level in quantiles["levels"]),
    ]
    sojourn = [chosen.sojourn.variance, *quantiles["sojourn"]]
    held = [chosen.resequencing_delay.variance, *quantiles["resequencing_delay"]]
    if values["late_share"] is not None:
        names, sojourn = [*names, "share past the deadline"], [*sojourn, values["late_share"]]
        held = [*held, None]
    return Listing(
        "Spread of the delays", {"measure": names, "sojourn": sojourn, "reordering": held}
    )


def _classes(paths: TwoPaths, chosen: Evaluation) -> Columns:
    return {
        "class": list(range(1, len(chosen.split) + 1)),
        "arrival_rate": list(paths.arrival_rates),
        "split": list(chosen.split),
        "mean_sojourn": [one.sojourn.mean for one in chosen.classes],
        "mean_resequencing_delay": [one.resequencing_delay.mean for one in chosen.classes],
        "held_share": [one.held_share for one in chosen.classes],
    }


def _draw_split(paths: TwoPaths, chosen: Evaluation, axes: Axes) -> None:
    """Vary the share of the heaviest class that is split, or else of the heaviest of all."""
    split, rates = np.array(chosen.split), np.array(paths.arrival_rates)
    varied = int(np.lexsort((rates, (split > 0) & (split < 1) & (rates > 0)))[-1])
    spare = (1 - np.array(chosen.utilisations)) * paths.service_rates / rates[varied]
    low, high = max(split[varied] - spare[1], 0.0), min(split[varied] + spare[0], 1.0)
    found = {}
    for share in np.linspace(low, high, 120 if len(split) < 100 else 20):
        split[varied] = share
        try:
            found[share] = resequencing.evaluate(paths, split)
        except UnstableError:
            continue
    series = {
        "sojourn": [one.sojourn.mean for one in found.values()],
        "in the queues": [one.queue_delay.mean for one in found.values()],
        "reordering": [one.resequencing_delay.mean for one in found.values()],
    }
    whose = "share" if len(split) == 1 else f"share of class {varied + 1}"
    drawing.curves(axes, list(found), series, f"{whose} to queue 1", "mean delay")
    drawing.mark(axes, chosen.split[varied], chosen.sojourn.mean, "this split")
    axes.set_ylim(0, min(axes.get_ylim()[1], 2.5 * chosen.sojourn.mean))


def _draw_tails(chosen: Evaluation, axes: Axes) -> None:
    times = np.linspace(0, chosen.sojourn.quantile(1 - 1e-4), 200)
    series = {
        "sojourn": chosen.sojourn.tail(times),
        "in the queues": chosen.queue_delay.tail(times),
    }
    if chosen.held_share:
        series["reordering"] = chosen.resequencing_delay.tail(times)
    drawing.curves(axes, times, series, labelled("time", TIME), "share of jobs delayed longer")
    axes.set(yscale="log", ylim=(1e-4, 1.2))
