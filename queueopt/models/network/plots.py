"""Pictures of a solved network: its flows and loads, and where the customers are."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from networks.methods.solution import Solution
from networks.model.network import Network
from queueing.estimates import Estimate
from queueopt import drawing
from queueopt.answer import Plot
from queueopt.models.network.loading import Described
from queueopt.models.network.picture import Queues, draw_network

if TYPE_CHECKING:
    from networks.simulation import Simulation

MAX_DRAWN_NODES = 150
_MOST_BARS = 20


def picture_plots(
    network: Network, queues: Queues, described: Described, *, about: bool = False
) -> list[Plot]:
    """None, for a network too large to draw."""
    picture = Plot(
        "network",
        "Flows and loads" + ", approximately" * about,
        lambda axes: draw_network(axes, network, queues, described),
        height=4.8,
    )
    return [picture] if len(network.nodes) <= MAX_DRAWN_NODES else []


def solved_numbers_plot(solution: Solution, run: "Simulation | None" = None) -> Plot:
    return numbers_plot(
        {name: queue.mean_number for name, queue in solution.queues.items()},
        "exact" if solution.exact else "approximate",
        {name: queue.mean_number for name, queue in run.queues.items()} if run else {},
    )


def numbers_plot(
    solved: Mapping[str, float], method: str, simulated: Mapping[str, Estimate]
) -> Plot:
    """Bars for what `method` gives and marks for a simulation; or bars for either one alone."""

    def draw(axes: drawing.Axes) -> None:
        half_widths = {name: each.half_width for name, each in simulated.items()}
        shown = {name: numbers[name] for name in fullest}
        drawing.bars(axes, shown, "mean number", None if solved else half_widths)
        if not solved:
            return
        axes.containers[0].set_label(method)
        if simulated:
            axes.errorbar(
                [simulated[name].value for name in fullest],
                range(len(fullest)),
                xerr=[half_widths[name] for name in fullest],
                fmt="D",
                color=drawing.COLOURS[4],
                markersize=4,
                capsize=3,
                label="simulated",
            )
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
        axes.set_ylim(top=-1.6)

    numbers = solved or {name: each.value for name, each in simulated.items()}
    fullest = sorted(numbers, key=lambda name: -numbers[name])[:_MOST_BARS]
    title = "The fullest queues" if len(numbers) > _MOST_BARS else "Where the customers are"
    return Plot("mean_numbers", title, draw, height=1.5 + 0.22 * len(fullest))
