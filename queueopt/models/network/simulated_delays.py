"""What the simulations of a fork and of a network both say of delays, and of the run itself."""

from dataclasses import asdict
from typing import Any

from networks.simulation import Simulation
from queueopt import drawing
from queueopt.answer import Plot
from queueopt.digits import TIME, labelled, number
from queueopt.drawing import Axes
from queueopt.models.network.measures import named_percentiles

_FEWEST_BEYOND = 20  # the plot's tail ends where this few customers are left


def values(simulation: Simulation) -> dict[str, Any]:
    percentiles = named_percentiles(simulation.delay_percentiles)
    return {"delay_percentiles": percentiles, "ledger": asdict(simulation.ledger)}


def tail_sentence(simulation: Simulation) -> str:
    tail = simulation.delay_percentiles[99]
    if not tail.reliable:
        return ""
    return f" Of 100 customers, 99 take at most {number(tail, TIME)}."


def checks(simulation: Simulation) -> list[str]:
    ledger = simulation.ledger
    failed = ledger.lost + ledger.abandoned
    account = (
        f"Every customer is accounted for: {ledger.arrived:,} arrived, {ledger.left:,} left, "
        + (f"{ledger.lost:,} were lost, {ledger.abandoned:,} gave up, " if failed else "")
        + f"{ledger.in_queues:,} are in queues and {ledger.in_transit:,} in transit."
    )
    little = (
        "Little's law holds: customers' own delays put "
        f"{simulation.throughput.value * simulation.mean_delay.value:.5g} in the system on "
        f"average, and counting them over time gives {simulation.mean_in_system.value:.5g}."
    )
    all_finish = not failed and not simulation.timeline
    return [account, little] if simulation.mean_delay.reliable and all_finish else [account]


def delay_plot(simulation: Simulation) -> Plot:
    def draw(axes: Axes) -> None:
        times, shares = simulation.delay_survival
        kept = shares * (simulation.customers - simulation.warm_up) >= _FEWEST_BEYOND
        axes.plot(times[kept], shares[kept], label="simulated")
        for name, own in simulation.classes.items() if 1 < len(simulation.classes) <= 6 else ():
            ranked = {1 - p / 100: e.value for p, e in own.delay_percentiles.items() if e.reliable}
            axes.plot([*ranked.values()], [*ranked], ".--", label=drawing.literal(f"class {name}"))
        marks = {
            1 - percent / 100: estimate
            for percent, estimate in simulation.delay_percentiles.items()
            if estimate.reliable
        }
        if marks:
            axes.errorbar(
                [estimate.value for estimate in marks.values()],
                list(marks),
                xerr=[estimate.half_width for estimate in marks.values()],
                fmt="o",
                capsize=3,
                label="percentiles",
            )
        axes.axvline(simulation.mean_delay.value, color=drawing.GREY, linestyle=":", label="mean")
        axes.set(
            xlabel=labelled("end-to-end delay", TIME),
            ylabel="share of customers slower",
            yscale="log",
        )
        axes.legend()

    return Plot("delay_distribution", "The distribution of the delay", draw)
