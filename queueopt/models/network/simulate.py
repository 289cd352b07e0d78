"""`simulate`: any network, beside what the instance's analytic method says of it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from networks import simulation as simulator
from networks.methods.solution import QueueMeasures
from networks.methods.support import unsupported
from networks.model.network import Network
from networks.simulation import SimulatedQueue, Simulation, Timeline
from networks.simulation.sums import MOST_CLASS_ROWS, MOST_WAIT_HISTOGRAMS
from queueopt.answer import Answer, Plot, Run, attributes
from queueopt.models.common.simulated import (
    Analytic,
    attempted,
    main_sentence,
    side_by_side,
    simulated_answer,
)
from queueopt.models.network import Instance, plots, simulated_delays, simulated_timeline
from queueopt.models.network.loading import Described, Loaded
from queueopt.models.network.measures import values_of
from queueopt.models.network.simulated_departures import DepartureTests, queues_to_test
from queueopt.models.network.simulated_measures import (
    analytic_numbers,
    buffers,
    class_values,
    listings,
    present,
    queue_table,
    queue_values,
)
from queueopt.models.network.solve import solution_of, tuned


def simulate(instance: Instance, run: Run) -> Answer:
    if instance.is_backbone:
        from queueopt.models.network.backbone.simulate import simulate as simulate_backbone

        return simulate_backbone(instance, run)
    return instance.load().answered(lambda loaded: _simulate(loaded, run))


def _simulate(loaded: Loaded, run: Run) -> Answer:
    instance, notes = loaded.instance, list(loaded.notes)
    tuning = tuned(loaded) if instance.tune else None
    network = tuning.network if tuning else loaded.network
    wanted = queues_to_test(network)
    simulation = simulator.simulate(network, record=wanted, visits=instance.visits, **vars(run))
    analytic, refusals = attempted(lambda: _analytic(instance, network))
    tests = DepartureTests(network, simulation.departures)
    busiest = _bottleneck(simulation)
    overall: dict[str, Any] = {
        **present(simulation, ("mean_delay", "mean_in_system")),
        "max_utilisation": max(
            (queue.utilisation for queue in simulation.queues.values()), key=lambda u: u.value
        ),
        **present(simulation, ("throughput", "in_transit", "lost_share", "abandoned_share")),
        **simulated_delays.values(simulation),
    }
    queues = {name: queue_values(queue) for name, queue in simulation.queues.items()}
    sizes, too_short = buffers(simulation, instance.overflow)
    for name, size in sizes.items():
        queues[name]["buffer"] = size
    classes = {name: class_values(own) for name, own in simulation.classes.items()}
    measures = {
        **overall,
        "bottleneck": busiest,
        "queues": queues,
        "classes": classes,
        **tests.values(),
    }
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
        + simulated_delays.tail_sentence(simulation)
        + _loss_and_bottleneck(simulation, busiest),
        checks=simulated_delays.checks(simulation),
        warnings=[*loaded.warnings, *simulation.warnings, *too_short],
        notes=[*notes, *refusals, *_notes(network, simulation), *tests.notes()],
        shown=[
            side_by_side(
                "The whole network" if network.nodes[1:] else "Overall", overall, analytic
            ),
            *listings(simulation, analytic, sizes),
            *tests.listings(),
        ],
        table=simulation.visits or queue_table(simulation, analytic),
        plots=[
            simulated_delays.delay_plot(simulation),
            *_pictures(network, simulation, loaded.described),
            _numbers_plot(simulation, analytic),
            *tests.plots(),
        ],
        replays=simulation.replays,
        horizon=network.horizon,
    )
    return _with_timeline(answer, simulation.timeline) if simulation.timeline else answer


def _with_timeline(answer: Answer, timeline: Timeline) -> Answer:
    half_widths = {
        **answer.values["half_width"],
        "timeline": simulated_timeline.values(timeline, 1),
    }
    return replace(
        answer,
        values={
            **answer.values,
            "timeline": simulated_timeline.values(timeline, 0),
            "half_width": half_widths,
        },
        tables={"timeline": simulated_timeline.table(timeline)},
        plots=[*simulated_timeline.plots(timeline), *answer.plots],
    )


def _analytic(instance: Instance, network: Network) -> Analytic | None:
    if unsupported(network, instance.method):
        return None
    solution = solution_of(instance, network)
    values = {
        **attributes(solution, "mean_delay", "mean_in_system", "throughput", "in_transit"),
        "queues": {name: values_of(queue) for name, queue in solution.queues.items()},
        "classes": {name: values_of(own) for name, own in solution.classes.items()},
    }
    names = {
        "flow-fixing": "flow fixing",
        "refined": "the refined method",
        "two-moment": "the two-moment method",
    }
    name = names.get(solution.method, f'the method "{solution.method}"')
    return Analytic("the exact solution" if solution.exact else name, values, solution.exact)


def _bottleneck(simulation: Simulation) -> str:
    """Time blocked is left out, since that is the doing of a queue further on."""
    return max(simulation.queues, key=lambda name: simulation.queues[name].utilisation.value)


def _loss_and_bottleneck(simulation: Simulation, busiest: str) -> str:
    fates = {"are lost": simulation.lost_share, "give up": simulation.abandoned_share}
    shares = [
        re.sub(r"( \(\?\))?$", rf"%\1 {fate}", str(share.scaled(100)), count=1)
        for fate, share in fates.items()
        if share and share.value
    ]
    sentence = f" Of all customers, {' and '.join(shares)}." if shares else ""
    if len(simulation.queues) > 1 and (load := simulation.queues[busiest].utilisation.value):
        sentence += f' The bottleneck is "{busiest}", at {100 * load:.3g}% utilisation.'
    return sentence


def _notes(network: Network, simulation: Simulation) -> Iterator[str]:
    queues = simulation.queues.values()
    if len(network.classes) > 1 and not any(queue.classes for queue in queues):
        yield f"Past {MOST_CLASS_ROWS:,} queues times classes, a queue has no figures by class."
    if not any(queue.wait_percentiles for queue in queues):
        yield f"Past {MOST_WAIT_HISTOGRAMS} queues times classes, waits have no percentiles."
    if simulation.visits:
        yield (
            f"The table has the first {len(simulation.visits['queue']):,} stays to end, from the "
            "start of the run and with its warm-up."
        )


def _pictures(network: Network, simulation: Simulation, described: Described) -> list[Plot]:
    def means(queue: SimulatedQueue) -> QueueMeasures:
        classes = {name: means(own) for name, own in queue.classes.items()}
        return QueueMeasures(
            queue.mean_number.value, queue.flow.value, queue.utilisation.value, classes=classes
        )

    queues = {name: means(queue) for name, queue in simulation.queues.items()}
    return plots.picture_plots(network, queues, described) if network.nodes[1:] else []


def _numbers_plot(simulation: Simulation, analytic: Analytic | None) -> Plot:
    simulated = {name: queue.mean_number for name, queue in simulation.queues.items()}
    if analytic is None:
        return plots.numbers_plot({}, "", simulated)
    return plots.numbers_plot(analytic_numbers(analytic), analytic.heading, simulated)
