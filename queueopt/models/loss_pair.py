"""The `loss-pair` model: one capacity split over two servers with no waiting room."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from queueing import loss_pair
from queueing.loss_pair import LossPair, Measures
from queueopt import drawing
from queueopt.answer import Answer, Listing, Plot, Run, attributes, number
from queueopt.digits import RATE, labelled, worded
from queueopt.drawing import Axes
from queueopt.schema import Keys, Probability
from queueopt.units import Rate, RateOrZero

if TYPE_CHECKING:
    from queueing.loss_pair.simulation import Simulated

_WORDS = {
    "states.empty": "share of time empty",
    "states.only_first": "share of time with only server 1 busy",
    "states.only_second": "share of time with only server 2 busy",
    "states.both": "share of time with both busy",
}


class Instance(Keys):
    """Two unequal servers and no waiting room."""

    for_some_commands = ("target_blocking",)

    arrival_rate: RateOrZero = Field(description="The rate of Poisson arrivals.")
    service_rates: list[Rate] = Field(
        min_length=2,
        max_length=2,
        description="The two servers' rates, in the order in which an arrival tries them.",
    )
    target_blocking: Probability | None = Field(
        None, description="Find the ratios of the rates that keep blocking below this."
    )

    def pair(self) -> LossPair:
        return LossPair(self.arrival_rate, (self.service_rates[0], self.service_rates[1]))


def solve(instance: Instance) -> Answer:
    pair, target = instance.pair(), instance.target_blocking
    measures = loss_pair.solve(pair)
    best_ratio = loss_pair.best_ratio(pair.load)
    least, equal = (loss_pair.blocking_at(pair.load, ratio) for ratio in (best_ratio, 1.0))
    values = {
        **attributes(measures, "blocking", "mean_sojourn"),
        "best_ratio": best_ratio,
        "best_blocking": least,
        "ratio_range": None if target is None else loss_pair.ratios_meeting(pair.load, target),
        **_measures(measures),
        **attributes(measures, "variance_in_system", "utilisations"),
        **attributes(pair, "load", "ratio"),
        "best_service_rates": _rates_at(pair, best_ratio),
        "equal_blocking": equal,
        "ratios_beating_equal": loss_pair.ratios_beating_equal(pair.load),
        "check_gap": measures.check_gap,
    }
    checks = [f"The closed form and the four-state chain agree to {measures.check_gap:.0e}."]
    if any(0 < end < 1 for end in values["ratio_range"] or ()):
        checks.append("Where the range of ratios ends, the chain's blocking equals the target.")
    ratios = np.linspace(0, 1, 101)[1:]
    return Answer(
        method="closed-form",
        headline=" ".join(_sentences(values, target)),
        values=values,
        checks=checks,
        warnings=list(_warnings(pair, values, target)),
        notes=["A ratio is server 2's rate over server 1's, at the same total capacity."],
        shown=[_designs(pair, values), _states(values)],
        table={
            "ratio": ratios,
            "first_rate": pair.capacity / (1 + ratios),
            "second_rate": pair.capacity * ratios / (1 + ratios),
            "blocking": [loss_pair.blocking_at(pair.load, ratio) for ratio in ratios],
        },
        plots=[Plot("blocking", "Blocking by ratio", partial(_draw_blocking, values, target))],
    )


def simulate(instance: Instance, run: Run) -> Answer:
    from queueing.loss_pair import simulation
    from queueopt.models.common.simulated import Analytic, simulated_answer

    pair = instance.pair()
    analytic = Analytic("the closed form", _measures(loss_pair.solve(pair)))
    found = simulation.simulate(pair, **vars(run))
    return simulated_answer(
        _measures(found), "blocking", run, found.length, analytic=analytic, words=_WORDS
    )


def _measures(found: "Measures | Simulated") -> dict[str, Any]:
    return {
        **attributes(found, "blocking", "mean_sojourn", "throughput", "mean_in_system"),
        "states": attributes(found, "empty", "only_first", "only_second")
        | {"both": found.blocking},
    }


def _rates_at(pair: LossPair, ratio: float) -> tuple[float, float]:
    return pair.capacity / (1 + ratio), pair.capacity * ratio / (1 + ratio)


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _sentences(values: dict[str, Any], target: float | None) -> Iterator[str]:
    first, second = (number(float(f"{r:.4g}"), RATE) for r in values["best_service_rates"])
    yield (
        f"The pair loses {_percent(values['blocking'])} of arrivals. The same capacity does best "
        f"as {first} and {second}, a ratio of {values['best_ratio']:.4g}, which loses "
        f"{_percent(values['best_blocking'])}."
    )
    if target is not None and values["ratio_range"] is None:
        yield f"No ratio keeps blocking below {_percent(target)}."
    elif target is not None:
        low, high = values["ratio_range"]
        yield f"Ratios from {low:.4g} to {high:.4g} keep blocking below {_percent(target)}."


def _warnings(pair: LossPair, values: dict[str, Any], target: float | None) -> Iterator[str]:
    if pair.ratio > 1:
        swapped = loss_pair.blocking_at(pair.load, 1 / pair.ratio)
        yield (
            "The slower server is tried first, as service_rates has it. "
            f"With the faster one first, blocking would be {number(swapped)}."
        )
    if target is not None and values["ratio_range"] is None:
        yield (
            f"target_blocking is out of reach: the least blocking at this capacity is "
            f"{number(values['best_blocking'])}. Add capacity, or raise the target."
        )
    if not pair.load:
        yield "With no arrivals nothing is lost at any ratio: the best ratio, 0, is only a limit."


def _designs(pair: LossPair, values: dict[str, Any]) -> Listing:
    ratios = {"as given": pair.ratio, "best": values["best_ratio"], "equal": 1.0, "one server": 0.0}
    rates = [_rates_at(pair, ratio) for ratio in ratios.values()]
    return Listing(
        "Ways to split the capacity",
        {
            "split": list(ratios),
            "ratio": list(ratios.values()),
            labelled("server 1", RATE): [first for first, _ in rates],
            labelled("server 2", RATE): [second for _, second in rates],
            "blocking": [loss_pair.blocking_at(pair.load, ratio) for ratio in ratios.values()],
        },
    )


def _states(values: dict[str, Any]) -> Listing:
    keys = ("mean_sojourn", "throughput", "mean_in_system", "variance_in_system")
    rows = {key: values[key] for key in keys}
    rows |= {_WORDS[f"states.{state}"]: share for state, share in values["states"].items()}
    return Listing("As given", {"measure": list(worded(rows)), "value": list(rows.values())})


def _draw_blocking(values: dict[str, Any], target: float | None, axes: Axes) -> None:
    # One server alone loses far more at light load, which would flatten the rest of the curve.
    ends = [values["ratios_beating_equal"][0], values["ratio"], *(values["ratio_range"] or ())]
    ratios = np.geomspace(min(end for end in ends if end) / 2, max(1.0, values["ratio"]), 300)
    blocking = [loss_pair.blocking_at(values["load"], ratio) for ratio in ratios]
    axes.plot(ratios, blocking)
    axes.set(xlabel="server 2's rate over server 1's", ylabel="share of arrivals lost")
    axes.axhline(values["equal_blocking"], color=drawing.GREY, ls=":", label="equal servers")
    if target is not None and values["ratio_range"]:
        low, high = values["ratio_range"]
        axes.axvspan(low, high, color=drawing.COLOURS[2], alpha=0.12, label="meets the target")
    drawing.mark(axes, values["best_ratio"], values["best_blocking"], "best")
    drawing.mark(axes, values["ratio"], values["blocking"], "as given")
