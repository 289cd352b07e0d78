"""`simulate`: any network, beside what the instance's analytic method says of it."""

from typing import Any

from networks import simulation as simulator
from networks.methods.solution import QueueMeasures
from networks.methods.support import unsupported
from networks.model.network import Network
from networks.simulation import Simulation
from queueopt import drawing
from queueopt.answer import Answer, Columns, Listing, Plot, Run
from queueopt.drawing import Axes
from queueopt.models.common.simulated import (
    Analytic,
    attempted,
    main_sentence,
    side_by_side,
    simulated_answer,
)
from queueopt.models.network import Instance, plots, simulated_delays
from queueopt.models.network.loading import Described
from queueopt.models.network.simulated_departures import DepartureTests, queues_to_test
from queueopt.models.network.solve import solution_of, tuned

_QUEUE_KEYS = ("flow", "utilisation", "mean_number")
_MOST_BARS = 20


def simulate(instance: Instance, run: Run) -> Answer:
    if instance.is_backbone:
        from queueopt.models.network.backbone.simulate import simulate as simulate_backbone

        return simulate_backbone(instance, run)
    loaded = instance.load()
    instance, notes = loaded.instance, list(loaded.notes)
    tuning = tuned(loaded) if instance.tune else None
    network = tuning.network if tuning else loaded.network
    simulation = simulator.simulate(
        network,
        seed=run.seed,
        customers=run.customers,
        precision=run.precision,
        record=queues_to_test(network),
    )
    analytic, refusals = attempted(lambda: _analytic(instance, network))
    tests = DepartureTests(network, simulation.departures)
    overall: dict[str, Any] = {
        "mean_delay": simulation.mean_delay,
        "mean_in_system": simulation.mean_in_system,
        "max_utilisation": max(
            (queue.utilisation for queue in simulation.queues.values()), key=lambda u: u.value
        ),
        "throughput": simulation.throughput,
        "in_transit": simulation.in_transit,
        **simulated_delays.values(simulation),
    }
    queues = {
        name: {key: getattr(queue, key) for key in _QUEUE_KEYS}
        for name, queue in simulation.queues.items()
    }
    measures = {**overall, "queues": queues, **tests.values()}
    if tuning:
        measures["biases"] = dict(tuning.biases)
        notes.append("The forks have the biases that tuning chooses, as `solve` lists them.")
    if not simulation.in_transit.value:
        del overall["in_transit"]
    answer = simulated_answer(
        measures,
        "mean_delay",
        run,
        simulation,
        analytic=analytic,
        headline=main_sentence(measures, "mean_delay", analytic)
        + simulated_delays.tail_sentence(simulation),
        checks=simulated_delays.checks(simulation),
        warnings=[*loaded.warnings, *simulation.warnings],
        notes=[*notes, *refusals, *tests.notes()],
        shown=[
            side_by_side("The whole network", overall, analytic),
            _queue_listing(simulation, analytic),
            *tests.listings(),
        ],
        table=_queue_table(simulation, analytic),
        plots=[
            simulated_delays.delay_plot(simulation),
            *_pictures(network, simulation, loaded.described),
            _numbers_plot(simulation, analytic),
            *tests.plots(),
        ],
        replays=simulation.replays,
    )
    return loaded.topology.with_both_ends(answer) if loaded.topology else answer


def _analytic(instance: Instance, network: Network) -> Analytic | None:
    if unsupported(network, instance.method):
        return None
    solution = solution_of(instance, network)
    values = {
        "mean_delay": solution.mean_delay,
        "mean_in_system": solution.mean_in_system,
        "throughput": network.arrival_rate,
        "in_transit": solution.in_transit,
        "queues": {
            name: {key: getattr(queue, key) for key in _QUEUE_KEYS}
            for name, queue in solution.queues.items()
        },
    }
    if instance.method == "refined":
        return Analytic("the refined method", values, exact=False)
    name = "the exact solution" if solution.exact else "flow fixing"
    return Analytic(name, values, solution.exact)


def _analytic_numbers(analytic: Analytic) -> dict[str, float]:
    return {name: queue["mean_number"] for name, queue in analytic.values["queues"].items()}


def _queue_table(simulation: Simulation, analytic: Analytic | None) -> Columns:
    table: dict[str, list[Any]] = {"queue": list(simulation.queues)}
    for key in _QUEUE_KEYS:
        estimates = [getattr(queue, key) for queue in simulation.queues.values()]
        table[key] = [estimate.value for estimate in estimates]
        table[f"{key}_half_width"] = [estimate.half_width for estimate in estimates]
    table["reliable"] = [queue.mean_number.reliable for queue in simulation.queues.values()]
    if analytic:
        table["analytic_mean_number"] = list(_analytic_numbers(analytic).values())
    return table


def _queue_listing(simulation: Simulation, analytic: Analytic | None) -> Listing:
    queues = simulation.queues.values()
    columns: dict[str, list[Any]] = {
        "queue": list(simulation.queues),
        "flow": [f"{queue.flow.value:.4g}" for queue in queues],
        "utilisation": [f"{queue.utilisation.value:.3f}" for queue in queues],
        "mean number": [str(queue.mean_number) for queue in queues],
    }
    if analytic:
        columns[analytic.heading] = list(_analytic_numbers(analytic).values())
    return Listing("Queues", columns)


def _pictures(network: Network, simulation: Simulation, described: Described) -> list[Plot]:
    queues = {
        name: QueueMeasures(queue.mean_number.value, queue.flow.value, queue.utilisation.value)
        for name, queue in simulation.queues.items()
    }
    drawn = plots.network_plots(network, queues, described)
    return [plot for plot in drawn if plot.name == "network" and len(network.nodes) > 1]


def _numbers_plot(simulation: Simulation, analytic: Analytic | None) -> Plot:
    def draw(axes: Axes) -> None:
        values = {name: numbers[name].value for name in fullest}
        half_widths = {name: numbers[name].half_width for name in fullest}
        drawing.bars(axes, values, "mean number", half_widths)
        if analytic:
            solved = _analytic_numbers(analytic)
            beside = [solved[name] for name in fullest]
            marks = axes.plot(beside, range(len(fullest)), "D", color=drawing.COLOURS[1])
            axes.legend([axes.containers[-1], *marks], ["simulated", analytic.method])

    numbers = {name: queue.mean_number for name, queue in simulation.queues.items()}
    fullest = sorted(numbers, key=lambda name: -numbers[name].value)[:_MOST_BARS]
    title = "The fullest queues" if len(numbers) > _MOST_BARS else "Where the customers are"
    return Plot("mean_numbers", title, draw, height=1.5 + 0.22 * len(fullest))
