"""The ranking of a fork's policies as a sentence, a table and a plot."""

from dataclasses import replace
from typing import Any

from networks.model.network import Network
from queueing.estimates import Estimate
from queueing.fork import Fork
from queueing.fork.ranking import Entry, ranked
from queueopt import drawing
from queueopt.answer import Columns, Plot, number


def compare(network: Network, delay: float) -> dict[str, Entry]:
    """Rank the policies, with the network's simulator for the one that has no exact solution."""
    from networks.simulation import simulate

    node = network.nodes[0]

    def mean_delay(trial: Fork, seed: int, customers: int) -> Estimate:
        changed = replace(network, nodes=(node.with_policy_of(trial),))
        return simulate(changed, seed=seed, customers=customers).mean_delay

    return ranked(network.arrival_rate, node.fork.service_rates, delay, mean_delay)


def verdict(entries: dict[str, Entry]) -> str:
    """Names the best policy, and the next if a simulation cannot tell the two apart."""
    labels = ["a shared queue" if name == "shared" else name for name in entries]
    best, second, *_ = entries.values()
    figure = f"{best.mean_delay:.5g} with {setting_in_words(best.fork)}"
    if (doubt := best.half_width or second.half_width) and (
        second.mean_delay - best.mean_delay <= doubt
    ):
        return (
            f"Of all policies, {labels[0]} seems best, {figure}, but the simulation cannot tell "
            f"it from {labels[1]}."
        )
    return f"Of all policies, {labels[0]} does best: {figure}."


def setting_in_words(each: Fork) -> str:
    if each.policy == "round-robin":
        return f"turns {each.turns[0]} in {each.turns[1]}"
    return f"share {number(each.share)}" if each.policy == "random" else f"bias {number(each.bias)}"


def comparison_values(entries: dict[str, Entry]) -> dict[str, Any]:
    return {
        name: {"mean_delay": each.mean_delay, "half_width": each.half_width, **each.fork.setting}
        for name, each in entries.items()
    }


def comparison_table(entries: dict[str, Entry]) -> Columns:
    return {
        "policy": list(entries),
        "best_setting": [setting_in_words(each.fork) for each in entries.values()],
        "mean_delay": [each.mean_delay for each in entries.values()],
        "half_width": [each.half_width for each in entries.values()],
    }


def comparison_plot(entries: dict[str, Entry]) -> Plot:
    delays = {name: each.mean_delay for name, each in entries.items()}
    doubts = {name: each.half_width for name, each in entries.items() if each.half_width}
    return Plot(
        "policies",
        "Each policy at its best setting",
        lambda axes: drawing.bars(axes, delays, "mean delay", doubts),
        height=2.6,
    )
