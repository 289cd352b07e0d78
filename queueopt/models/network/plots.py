"""Pictures of a solved network: its flows and loads, and where the customers are."""

from networks.model.network import Network
from queueopt import drawing
from queueopt.answer import Plot
from queueopt.models.network.loading import Described
from queueopt.models.network.picture import Queues, draw_network

MAX_DRAWN_NODES = 150
_MOST_BARS = 20


def network_plots(network: Network, queues: Queues, described: Described) -> list[Plot]:
    fullest = sorted(queues, key=lambda name: -queues[name].mean_number)
    numbers = {name: queues[name].mean_number for name in fullest[:_MOST_BARS]}
    bars = Plot(
        "mean_numbers",
        "The fullest queues" if len(fullest) > _MOST_BARS else "Where the customers are",
        lambda axes: drawing.bars(axes, numbers, "mean number"),
        height=1.2 + 0.22 * len(numbers),
    )
    if len(network.nodes) > MAX_DRAWN_NODES:
        return [bars]
    picture = Plot(
        "network",
        "Flows and loads",
        lambda axes: draw_network(axes, network, queues, described),
        height=4.8,
    )
    return [picture, bars]
