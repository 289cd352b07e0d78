"""`simulate`: the backbone under its routing, beside the analytic answer."""

import numpy as np

from networks import simulation as simulator
from networks.backbones.general import general_network
from queueopt.answer import Answer, Listing, Run
from queueopt.models.common.simulated import Analytic, side_by_side, simulated_answer
from queueopt.models.network import Instance, simulated_delays
from queueopt.models.network.backbone.loading import study_of
from queueopt.models.network.backbone.map import load_map
from queueopt.models.network.backbone.solve import measures

_QUEUE_KEYS = ("flow", "utilisation", "mean_number")


def simulate(instance: Instance, run: Run) -> Answer:
    study = study_of(instance)
    found, warnings = study.performance, list(study.warnings)
    simulation = simulator.simulate(
        general_network(found.backbone, found.forwarding),
        seed=run.seed,
        customers=run.customers,
        precision=run.precision,
    )
    method = "the exact solution" if found.is_exact else "flow fixing"
    analytic = Analytic(method, measures(found), found.is_exact)
    links = [simulation.queues[link] for link in found.backbone.links]
    loads = np.array([link.utilisation.value for link in links])
    overall = {
        "mean_delay": simulation.mean_delay,
        "mean_in_system": simulation.mean_in_system,
        "max_utilisation": links[loads.argmax()].utilisation,
        "throughput": simulation.throughput,
        "in_transit": simulation.in_transit,
        **simulated_delays.values(simulation),
    }
    queues = {
        name: {key: getattr(link, key) for key in _QUEUE_KEYS}
        for name, link in zip(found.backbone.links, links, strict=True)
    }
    table: dict[str, object] = {"queue": list(queues)}
    for key in _QUEUE_KEYS:
        table[key] = [own[key].value for own in queues.values()]
        table[f"{key}_half_width"] = [own[key].half_width for own in queues.values()]
    table["reliable"] = [link.mean_number.reliable for link in links]
    table["analytic_mean_number"] = found.numbers
    order = np.argsort(-loads, kind="stable")
    busiest = {
        "queue": [found.backbone.links[link] for link in order],
        "utilisation": [links[link].utilisation for link in order],
        "mean number": [links[link].mean_number for link in order],
        analytic.heading: found.numbers[order],
    }
    if study.keys.failures:
        warnings.append("topology.failures has no effect on simulate. Name one in topology.failed.")
    return simulated_answer(
        {**overall, "queues": queues},
        "mean_delay",
        run,
        simulation,
        analytic=analytic,
        checks=simulated_delays.checks(simulation),
        warnings=[*warnings, *simulation.warnings],
        notes=study.notes,
        shown=[
            side_by_side("The whole network", overall, analytic),
            Listing("Links, the busiest first", busiest),
        ],
        table=table,
        plots=[
            load_map(study.topology.graph, found.backbone, loads),
            simulated_delays.delay_plot(simulation),
        ],
    )
