"""`solve`: the fork's exact steady state, at its own setting or at the best one."""

from dataclasses import replace

import numpy as np

from networks.methods.support import beyond_plain
from networks.model.network import Network
from queueing import InputError, fork
from queueing.fork import ForkSolution
from queueing.fork.best import BEST_CYCLE, best_bias, break_evens_near
from queueing.fork.bounding import bounding_models
from queueing.fork.model import MAX_BIAS
from queueing.fork.ranking import FINAL_CUSTOMERS
from queueopt import drawing
from queueopt.answer import Answer, Columns, Listing, Plot, attributes, number
from queueopt.digits import TIME
from queueopt.drawing import Axes
from queueopt.models.fork import Instance, biases, comparison

_CHECKS = {
    "separate": "A lower and an upper model meet, and each link serves what it is sent",
    "shared": "The chain is solved without truncation, and each link serves what it is sent",
    "round-robin": "Each link's chain is solved without truncation, and serves what it is sent",
    "random": "Each link is an M/M/1 queue, whose closed form is exact",
}


def solve(instance: Instance) -> Answer:
    network = instance.network()
    if found := beyond_plain(network):
        raise InputError(f"there is no analytic solution with {found}. Use simulate.")
    node, arrival_rate = network.nodes[0].fork, network.arrival_rate
    solution = fork.solve(arrival_rate, node, delay=instance.delay, overflow=instance.overflow)
    table = link_table(arrival_rate, solution)
    method = _CHECKS[node.queues if node.policy == "jsq" else node.policy]
    answer = Answer(
        method="exact",
        headline=_headline(instance, solution),
        values={
            **attributes(solution, "mean_delay", "mean_in_system", "long_share"),
            "bias": None,
            **node.setting,
            "error": solution.error,
            **{f"{key}s": cells for key, cells in table.items() if key != "link"},
        },
        checks=[f"{method}: the relative error is at most {solution.error:.1e}."],
        notes=_notes(instance),
        shown=[_listing("Links", table)],
        table=table,
    )
    if node.policy == "jsq":
        answer = _with_biases(answer, instance, arrival_rate, solution)
    else:
        answer = replace(answer, plots=[_share_plot(arrival_rate, solution, instance.delay)])
    return _with_comparison(answer, network, instance.delay) if instance.compare else answer


def _with_biases(
    answer: Answer, instance: Instance, arrival_rate: float, solution: ForkSolution
) -> Answer:
    node, delay = solution.fork, instance.delay
    best = best_bias(arrival_rate, node, delay) if instance.setting_is_given else int(node.bias)
    least = fork.solve(arrival_rate, replace(node, bias=best), delay=delay).mean_delay
    band = instance.band if node.queues == "separate" else None
    bounds = bounding_models(arrival_rate, node, delay, band)
    break_evens = break_evens_near(arrival_rate, node, best)
    shown = [*answer.shown, biases.break_even_listing(break_evens)]
    if bounds:
        shown.append(biases.bounds_listing(bounds, solution))
    headline = answer.headline
    if least < solution.mean_delay * (1 - 1e-9):
        which = "best whole bias" + " within the limit" * (abs(best) == MAX_BIAS)
        headline += f" The {which}, {best}, gives {number(least, TIME)}."
    found = {"best_bias": best, "best_delay": least, "break_even": break_evens, "bounds": bounds}
    return replace(
        answer,
        headline=headline,
        values={**answer.values, **found},
        notes=[*answer.notes, *biases.bounds_notes(bounds, solution)],
        shown=shown,
        plots=[biases.bias_plot(arrival_rate, solution, best, delay)],
    )


def _with_comparison(answer: Answer, network: Network, delay: float) -> Answer:
    entries = comparison.compare(network, delay)
    table = comparison.comparison_table(entries)
    note = (
        f"In the comparison, round robin has a cycle of at most {BEST_CYCLE}. Least-work is "
        f"simulated, for {FINAL_CUSTOMERS:,} customers, and has a 95% half-width; the "
        "rest are exact."
    )
    if "round-robin" not in entries:
        note += " Round robin is left out: no such cycle keeps both links stable."
    return replace(
        answer,
        headline=f"{answer.headline} {comparison.verdict(entries)}",
        values={**answer.values, "comparison": comparison.comparison_values(entries)},
        notes=[*answer.notes, note],
        shown=[_listing("Each policy at its best setting", table), *answer.shown],
        table=table,
        plots=[*answer.plots, comparison.comparison_plot(entries)],
    )


def _headline(instance: Instance, solution: ForkSolution) -> str:
    setting = comparison.setting_in_words(solution.fork)
    if not instance.setting_is_given:
        setting = f"the best setting, {setting},"
    return (
        f"With {setting} the mean delay is {number(solution.mean_delay, TIME)}: the node holds "
        f"{number(solution.mean_in_system)} packets, "
        f"and {100 * solution.long_share:.4g}% take link 1."
    )


def _notes(instance: Instance) -> list[str]:
    notes = []
    if instance.queues == "shared":
        notes.append("The shared queue is counted with the link that takes a packet whenever free.")
    if instance.overflow is not None:
        notes.append(
            "A link holds more than its buffer, the packet in service included, for at most "
            f"{instance.overflow:g} of the time."
        )
    return notes


def link_table(arrival_rate: float, solution: ForkSolution) -> Columns:
    flows = [arrival_rate * share for share in solution.shares]
    rates = solution.fork.service_rates
    table = {
        "link": [1, 2],
        "flow": flows,
        "utilisation": [flow / rate for flow, rate in zip(flows, rates, strict=True)],
        "mean_number": list(solution.mean_numbers),
    }
    return table if solution.buffers is None else table | {"buffer": list(solution.buffers)}


def _listing(title: str, table: Columns) -> Listing:
    return Listing(title, {key.replace("_", " "): cells for key, cells in table.items()})


def _share_plot(arrival_rate: float, solution: ForkSolution, delay: float) -> Plot:
    def draw(axes: Axes) -> None:
        rates = solution.fork.service_rates
        # From where link 2 is overloaded to where link 1 is, short of both poles.
        low, high = max(1 - rates[1] / arrival_rate, 0), min(rates[0] / arrival_rate, 1)
        shares = np.linspace(low, high, 61)[4 if low > 0 else 0 : 57 if high < 1 else 61]
        coins = (fork.Fork(rates, policy="random", share=share) for share in shares)
        delays = [fork.solve(arrival_rate, coin, delay=delay).mean_delay for coin in coins]
        drawing.curves(axes, shares, {"random split": delays}, "share of link 1", "mean delay")
        drawing.mark(axes, solution.long_share, solution.mean_delay, f"this {solution.fork.policy}")

    return Plot("delay_against_share", "Mean delay against link 1's share", draw)
