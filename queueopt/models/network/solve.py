"""`solve`: each queue's flow, load and mean number, and the end-to-end delay."""

import sys
from functools import partial
from typing import Any, cast

from networks.methods import choosing
from networks.methods.solution import Solution
from networks.methods.support import Method, beyond_plain
from networks.model import features
from networks.model.network import Network
from networks.reading.graphs import as_network
from networks.reading.keys import POLICY_KEYS
from networks.routing.tuning import MAX_POLISHED_FORKS, Tuning, tune
from queueing import InputError, UnstableError
from queueopt.answer import Answer, Listing, number
from queueopt.digits import RATE, TIME, rounded
from queueopt.key_use import warn
from queueopt.models.network import Instance, measures, plots
from queueopt.models.network.comparison import Comparison
from queueopt.models.network.confirmed import confirmed
from queueopt.models.network.loading import Loaded
from queueopt.models.network.population_plots import population_plots


def solve(instance: Instance) -> Answer:
    if instance.is_backbone:
        from queueopt.models.network.backbone.solve import solve as solve_backbone

        return solve_backbone(instance)
    return instance.load().answered(_solve)


def _solve(loaded: Loaded) -> Answer:
    tuning = tuned(loaded) if loaded.instance.tune else None
    solution = solution_of(loaded.instance, tuning.network if tuning else loaded.network)
    return answer_of(loaded, solution, tuning)


def answer_of(loaded: Loaded, solution: Solution, tuning: Tuning | None = None) -> Answer:
    instance, network = loaded.instance, tuning.network if tuning else loaded.network
    table = measures.queue_table(solution)
    values: dict[str, Any] = {
        "mean_delay": solution.mean_delay,
        "mean_in_system": solution.mean_in_system,
        "max_utilisation": max(table["utilisation"]),
        "in_transit": solution.in_transit,
        "iterations": solution.iterations,
        "residual": solution.residual,
        "exact": solution.exact,
        "suspect_queues": list(solution.suspect_queues),
        "throughput": solution.throughput,
        "queues": {name: measures.values_of(queue) for name, queue in solution.queues.items()},
        "classes": {name: measures.values_of(each) for name, each in solution.classes.items()},
    }
    if solution.delay_percentiles:
        values["delay_percentiles"] = measures.named_percentiles(solution.delay_percentiles)
    if solution.states:
        values |= {"states": solution.states, "truncation_error": solution.truncation_error}
    if solution.reason:
        values["reason"] = solution.reason
    checks = _checks(instance, network, solution)
    warnings = [*loaded.warnings, *solution.warnings]
    notes = [*loaded.notes, *_notes(instance, solution)]
    shown = measures.listings(solution)
    figures = plots.picture_plots(
        network, solution.queues, loaded.described, about=not solution.exact
    )
    figures += [plots.solved_numbers_plot(solution), *population_plots(network)]
    if tuning:
        long_links = {name: 1 if bias >= 0 else 2 for name, bias in tuning.biases.items()}
        values |= {"biases": dict(tuning.biases), "long_links": long_links}
        chosen = {"bias": list(tuning.biases.values()), "long link": list(long_links.values())}
        shown.insert(0, Listing("Tuned forks", {"fork": list(long_links), **chosen}))
        checks.append(_search_check(tuning))
    if contenders := _contenders(loaded, tuning):
        comparison = Comparison.of(contenders, cast(Method, solution.method), instance.confirm)
        if loaded.topology and not _alters_topology(instance):
            comparison = comparison.with_best_static(loaded.topology.least_delay())
        values["comparison"] = comparison.values
        upheld, doubted = comparison.verdicts()
        checks, warnings = checks + upheld, warnings + doubted
        shown.insert(0, comparison.listing)
        figures.append(comparison.plot)
    answer = Answer(
        method=solution.method,
        headline=_headline(network, solution, tuning, values),
        values=values,
        checks=checks,
        warnings=warnings,
        notes=notes,
        shown=shown,
        table=table,
        plots=figures,
    )
    return confirmed(answer, network, solution, instance.confirm)


def solution_of(instance: Instance, network: Network) -> Solution:
    solution = choosing.solve(
        network,
        method=instance.method,
        fork_solver=instance.fork_solver,
        band=instance.band,
        overflow=instance.overflow,
    )
    if solution.method not in ("flow-fixing", "refined"):
        if instance.band is not None or instance.fork_solver != "exact":
            warn(f'fork_solver and band have no effect with method "{solution.method}".')
    elif instance.band is not None and instance.fork_solver == "exact":
        warn('band has no effect with fork_solver = "exact", which chooses its own.')
    return solution


def tuned(loaded: Loaded) -> Tuning:
    if loaded.instance.fork_solver != "exact":
        raise InputError('tune needs each fork\'s exact solution. Set fork_solver = "exact".')
    method = loaded.instance.method or "flow-fixing"
    if method not in ("flow-fixing", "refined"):
        raise InputError(f'tune cannot search by method = "{method}". Set method = "refined".')
    return tune(loaded.network, method=method)


def _contenders(loaded: Loaded, tuning: Tuning | None) -> dict[str, Network]:
    """The instance's network and those to compare it with; nothing if there are none."""
    networks = {}
    if tuning:
        networks = {
            "tuned": tuning.network,
            "plain_jsq": tuning.plain_jsq,
            "random_split": tuning.random_split,
        }
    topology = loaded.topology
    if topology is None or topology.routing != "forks" or _alters_topology(loaded.instance):
        return networks
    return (networks or {"forks": loaded.network}) | {
        "equal_split": as_network(topology.routed("equal-split")),
        "shortest_path": as_network(topology.routed("shortest-path")),
    }


def _alters_topology(instance: Instance) -> bool:
    changes = (keys.model_fields_set - {*POLICY_KEYS} for keys in instance.nodes.values())
    return instance.topology is not None and any(changes)


def _headline(
    network: Network, solution: Solution, tuning: Tuning | None, values: dict[str, Any]
) -> str:
    is_rate_free = features.CLOSED in network.features or any(q.loses for q in network.queues)
    busiest = max(solution.queues, key=lambda name: solution.queues[name].utilisation)
    start, against = "The", ""
    figure = partial(number, about=not solution.exact)
    if tuning:
        plain = values["comparison"]["plain_jsq"]["mean_delay"]
        start = "With the tuned biases, the"
        against = f" (plain JSQ: {figure(plain) if plain else 'overloaded'})"
    delay = f"mean end-to-end delay is {figure(solution.mean_delay, TIME)}{against}"
    load = rounded(100 * solution.queues[busiest].utilisation, 4 if solution.exact else 3)
    if is_rate_free:
        delay = f"throughput is {figure(solution.throughput, RATE)} and the {delay}"
    return (
        f"{start} {delay}, with {figure(solution.mean_in_system)} customers in the network. "
        f'The busiest queue is "{busiest}", at {load}% utilisation.'
    )


def _checks(instance: Instance, network: Network, solution: Solution) -> list[str]:
    residual = max(solution.residual, sys.float_info.epsilon)
    loops = f", after {solution.iterations} iterations" if solution.iterations > 1 else ""
    checks = []
    if solution.method == "refined":
        checks.append(_against_simpler(network, solution))
        if solution.residual:
            checks.append(f"The loops of feedback settled to {residual:.1e}{loops}.")
    elif solution.method == "two-moment" or (
        solution.method == "flow-fixing" and beyond_plain(network)
    ):
        checks.append(f"The shares, losses and variabilities settled to {residual:.1e}{loops}.")
    elif solution.method == "flow-fixing":
        checks.append(
            "The flows balance at every node, and what leaves the network equals what enters, "
            f"to {residual:.1e}{loops}."
        )
        if solution.fork_error and instance.fork_solver == "exact":
            checks.append(
                f"Each fork's own solution is within {solution.fork_error:.1e}: its links serve "
                "what they are sent, and for separate JSQ queues a lower and an upper model meet."
            )
        if solution.exact:
            why = "no fork feeds another queue unless it splits at random"
            if not any(node.is_fork for node in network.nodes):
                why = "arrivals are Poisson, services exponential and routes random"
            checks.append(f"Product form is exact here: {why}.")
    return [*checks, *solution.checks]


def _against_simpler(network: Network, refined: Solution) -> str:
    method: Method = "flow-fixing"
    start = "Flow fixing, which takes every stream for Poisson,"
    if beyond_plain(network):
        method, start = "two-moment", "The two-moment method"
    try:
        plain = choosing.solve(network, method=method).mean_delay
    except UnstableError:
        return f"{start} finds a node overloaded: this network is near its limit."
    gap = plain / refined.mean_delay - 1
    delay = number(plain, TIME, about=True)
    return f"{start} gives a mean delay of {delay}, a difference of {gap:+.1%}."


def _search_check(tuning: Tuning) -> str:
    if tuning.is_local_optimum:
        return "Each bias was moved by 1 either way, and no such step gains measurably."
    return (
        "No fork promises a further gain at its marginal costs. Single steps are tried on the "
        f"whole network only up to {MAX_POLISHED_FORKS} forks."
    )


def _notes(instance: Instance, solution: Solution) -> list[str]:
    notes = []
    if solution.reason:
        notes.append(f'The method "{solution.method}" was chosen because {solution.reason}.')
    if not solution.exact and not instance.confirm:
        notes.append("This is an approximation, and with confirm = 0 no simulation has checked it.")
    if not solution.exact and solution.method == "flow-fixing":
        notes.append(
            f"To compare with other work, flow fixing's own total is {solution.mean_in_system:.9g} "
            "customers. The network's is not known to so many digits."
        )
    if solution.in_transit:
        moving = number(solution.in_transit, about=not solution.exact)
        notes.append(f"Of the customers in the network, {moving} are in transit.")
    if instance.overflow is not None:
        notes.append(
            "A queue holds more than its buffer, those in service included, for at most "
            f"{instance.overflow:g} of the time."
        )
    if _alters_topology(instance):
        notes.append("Other routings are not compared, because `nodes` alters the topology.")
    return notes
