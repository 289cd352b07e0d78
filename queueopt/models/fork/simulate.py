"""`simulate`: the fork under any policy and any distributions, beside its exact solution if any."""

from collections.abc import Iterator
from typing import Any

from networks import simulation as simulator
from networks.methods.support import beyond_plain
from networks.model.network import Network
from queueing import UnstableError, fork
from queueing.fork.solver import require_stable
from queueopt.answer import Answer, Run, attributes
from queueopt.digits import in_words
from queueopt.models.common.simulated import (
    Analytic,
    attempted,
    main_sentence,
    side_by_side,
    simulated_answer,
)
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.fork import Instance
from queueopt.models.fork.comparison import setting_in_words
from queueopt.models.fork.solve import link_table
from queueopt.models.network import simulated_delays
from queueopt.models.network.simulated_departures import DepartureTests, queues_to_test
from queueopt.models.network.simulated_measures import buffers

_RATE_SET_BY = {
    "interarrival": "arrival_rate",
    "trace": "arrival_rate",
    "arrivals": "arrival_rate",
    "service": "service_rates",
}
_WORDS = {
    f"{key}s[{link}]": f"{in_words(key)} of link {link + 1}"
    for key in ("flow", "utilisation", "mean_number")
    for link in (0, 1)
}


def simulate(instance: Instance, run: Run) -> Answer:
    trace = instance.load_trace()
    network = _stable_network(instance, trace)
    node = network.nodes[0].fork
    analytic, refusals = attempted(lambda: _exact(network, instance.delay))
    simulation = simulator.simulate(network, record=queues_to_test(network), **vars(run))
    links = list(simulation.queues.values())
    tests = DepartureTests(network, simulation.departures)
    measures: dict[str, Any] = {
        "mean_delay": simulation.mean_delay,
        "mean_in_system": simulation.in_queues,
        "long_share": links[0].share,
        "bias": None,
        **node.setting,
        "flows": [link.flow for link in links],
        "utilisations": [link.utilisation for link in links],
        "mean_numbers": [link.mean_number for link in links],
        **simulated_delays.values(simulation),
        **tests.values(),
    }
    sizes, too_short = buffers(simulation, instance.overflow)
    measures |= {"buffers": list(sizes.values())} if sizes else {}
    return simulated_answer(
        measures,
        "mean_delay",
        run,
        simulation,
        analytic=analytic,
        headline=f"{main_sentence(measures, 'mean_delay', analytic)} With "
        f"{setting_in_words(node)}, {100 * links[0].share.value:.3g}% take link 1."
        + simulated_delays.tail_sentence(simulation),
        checks=simulated_delays.checks(simulation),
        warnings=[*(trace.warnings if trace else ()), *simulation.warnings, *too_short],
        notes=[
            *(trace.notes if trace else ()),
            *_notes(instance, network),
            *refusals,
            *tests.notes(),
        ],
        shown=[side_by_side("Estimates", measures, analytic, _WORDS), *tests.listings()],
        plots=[simulated_delays.delay_plot(simulation), *tests.plots()],
        replays=simulation.replays,
        words=_WORDS,
    )


def _stable_network(instance: Instance, trace: LoadedTrace | None) -> Network:
    try:
        network = (_with_arrivals(instance, trace) if trace else instance).network()
        if not trace:  # a trace ends, and so cannot overload
            require_stable(network.arrival_rate, network.nodes[0].fork)
    except UnstableError as overload:
        given = [key for key in _RATE_SET_BY if getattr(instance, key) is not None]
        sources = "".join(f" Here {key} sets {_RATE_SET_BY[key]}." for key in given)
        raise UnstableError(f"{overload}{sources}") from None
    return network


def _with_arrivals(instance: Instance, trace: LoadedTrace) -> Instance:
    """The instance with its trace written out, since a pipe can be read only once."""
    from_no_file = {"trace": None, "columns": None, "where": None, "read": None}
    return instance.model_copy(update={**from_no_file, "arrivals": trace.arrivals.tolist()})


def _exact(network: Network, delay: float) -> Analytic | None:
    if beyond_plain(network):
        return None
    solution = fork.solve(network.arrival_rate, network.nodes[0].fork, delay=delay)
    links = link_table(network.arrival_rate, solution)
    values = attributes(solution, "mean_delay", "mean_in_system", "long_share")
    values |= {f"{key}s": cells for key, cells in links.items() if key != "link"}
    return Analytic("the exact solution", values)


def _notes(instance: Instance, network: Network) -> Iterator[str]:
    if not instance.setting_is_given:
        setting = setting_in_words(network.nodes[0].fork)
        if beyond_plain(network):
            policy = "jsq" if instance.policy == "least-work" else instance.policy
            yield (
                f"No setting was given. The one used, {setting}, is the best for {policy} with "
                "Poisson arrivals and exponential service, and may not be the best here."
            )
        else:
            yield f"No setting was given, so the best was used: {setting}."
    if instance.delay:
        yield "The delay behind link 1 is taken as constant. That affects the percentiles only."
    if instance.queues == "shared":
        yield "The shared queue is counted with the link that takes a packet whenever free."
