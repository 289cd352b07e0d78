"""All policies on the same links, each at its own best setting."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from networks.model.network import Network
from queueing import UnstableError, fork, progress
from queueing.estimates import Estimate
from queueing.fork import Fork
from queueing.fork.model import MAX_BIAS
from queueopt import drawing
from queueopt.answer import Columns, Plot, number
from queueopt.models.fork import fork_node

SEARCH_CUSTOMERS = 200_000
FINAL_CUSTOMERS = 2_000_000
_MOST_SEARCH_STEPS = 24


@dataclass(frozen=True)
class Entry:
    fork: Fork
    mean_delay: float
    half_width: float | None = None  # if it was simulated


def compare(network: Network, delay: float) -> dict[str, Entry]:
    """The policies from the best to the worst. One that no setting keeps stable is left out."""
    rates = fork_node(network).fork.service_rates
    solvable = {
        "jsq": Fork(rates),
        "shared": Fork(rates, queues="shared"),
        "round-robin": Fork(rates, policy="round-robin"),
        "random": Fork(rates, policy="random"),
    }
    entries = {}
    for name, each in solvable.items():
        try:
            best = fork.best_setting(network.arrival_rate, each, delay=delay)
            entries[name] = Entry(best.fork, best.mean_delay)
        except UnstableError:
            continue
    entries["least-work"] = _best_least_work(network, entries["jsq"].fork.bias)
    return dict(sorted(entries.items(), key=lambda pair: pair[1].mean_delay))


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


def _best_least_work(network: Network, start: float) -> Entry:
    """A pattern search on one stream of customers, whose winner is measured on another stream.

    Measuring it afresh keeps the luck of the search out of its figure.
    """
    from networks.simulation import simulate

    node = fork_node(network)

    def fork_with(bias: float) -> Fork:
        bias = min(max(bias, -MAX_BIAS), MAX_BIAS)
        return Fork(node.fork.service_rates, policy="least-work", bias=bias)

    @cache
    def delay_at(bias: float, seed: int = 1, customers: int = SEARCH_CUSTOMERS) -> Estimate:
        trial = replace(network, nodes=(replace(node, fork=fork_with(bias)),))
        with progress.listening(None):
            return simulate(trial, seed=seed, customers=customers).mean_delay

    best, stride = start, 2.0 ** int(abs(start) // 2).bit_length()
    for done in range(_MOST_SEARCH_STEPS):
        progress.report("Searching least-work's bias", done, _MOST_SEARCH_STEPS)
        winner = min((best, best - stride, best + stride), key=lambda bias: delay_at(bias).value)
        if winner == best:
            stride /= 2
        best = winner
        if stride < max(0.25, abs(best) / 32):
            break
    final = delay_at(best, 0, FINAL_CUSTOMERS)
    return Entry(fork_with(best), final.value, final.half_width)
