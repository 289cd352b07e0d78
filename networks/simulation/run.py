"""One simulation from start to finish."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from networks.methods.support import require_support
from networks.model.network import Network
from networks.model.parts import Source
from networks.reading.graphs import as_network
from networks.simulation import logs, stability
from networks.simulation.engine import Engine
from networks.simulation.measures import Measures
from networks.simulation.results import Ledger, Simulation
from queueing import InputError, require
from queueing.estimates import Batches, Estimate, run_batches, run_replications

MAX_REPLAY_CUSTOMERS = 100_000_000
_MOST_UNFINISHED = 0.05
_MOST_IN_TRANSIT = 0.1  # of all customers: about the share that the warm-up discards


def simulate(
    network: nx.DiGraph | Network,
    *,
    seed: int = 0,
    customers: int | None = None,
    precision: float | None = None,
    queues_above: float | None = None,
    percentiles: Sequence[float] = (50, 90, 95, 99, 99.9),
    record: Iterable[str] = (),
    visits: int = 0,
) -> Simulation:
    """Simulate a network, for a million customers unless told otherwise.

    With `precision`, it runs until the mean delay's half-width is that share of it, and so is the
    mean number's at every queue where that exceeds `queues_above`. Then `customers` is the most
    that may be used, and `precise` says whether it was enough. `record` names queues whose
    departure times are wanted, and `visits` is how many rows of the table of visits are.

    A network with a horizon or traces is run at least 32 times, each from empty until the horizon
    or until it is empty again, and the estimates are means over those runs. Any other is run into
    its steady state. Each round of a closed class counts as a customer.

    Fails with UnstableError on a deadlock, or if the traffic equations or the run show an overload.
    """
    network = as_network(network)
    require_support(network, "simulate")
    require.whole("seed", seed)
    _check_requests(precision, queues_above, percentiles)
    require.within_limit(
        "visits", require.whole("visits", visits), logs.MAX_LOGGED_VISITS, "Ask for fewer."
    )
    recorded = logs.rows_of(network, record)
    if not network.queues:
        raise InputError("the network has no queue. Give a node a service_rate.")
    engine = Engine(network, int(seed))
    warnings = [*network.warnings, *stability.check_before(network)]
    each_replay = _customers_in_a_replay(network, int(seed))
    if visits:
        engine.log_at(range(len(network.queues)), visits)

    def measure(batches: Batches) -> tuple[Measures, list[str]]:
        measures = Measures(network, engine.layout, batches)
        saturated = stability.saturated_nodes(network, measures)
        # At a horizon some are always still inside.
        if saturated or not (network.horizon or measures.obeys_little()):
            measures = Measures(network, engine.layout, replace(batches, steady=False))
        return measures, saturated

    def watched(batches: Batches) -> list[Estimate]:
        measures, _ = measure(batches)
        if queues_above is None:
            return [measures.overall["mean_delay"]]
        numbers = [mean for mean in measures.mean_numbers() if mean.value > queues_above]
        return [measures.overall["mean_delay"], *numbers]

    length: dict[str, Any] = {"customers": customers, "precision": precision}
    if each_replay:
        batches = run_replications(engine.replay, each_replay, watched, **length)
    else:
        batches = run_batches(engine.admit, watched, **length, after_warm_up=engine.mark)
    measures, saturated = measure(batches)
    ledger, replays = engine.ledger(), batches.customers // each_replay if each_replay else 0
    _require_departures(network, measures, ledger)
    queues = measures.queues(engine.lengths_since(batches.warm_up), percentiles)
    is_closed = any(each.population for each in network.classes)
    return Simulation(
        **measures.overall,
        delay_percentiles=measures.delay_percentiles(percentiles),
        queues=queues,
        classes=measures.classes(percentiles),
        timeline=measures.timeline(queues, replays),
        customers=batches.customers if is_closed else ledger.arrived,
        warm_up=batches.warm_up,
        replays=replays,
        precise=batches.precise,
        ledger=ledger,
        warnings=(
            *warnings,
            *_unfinished_warnings(network, ledger),
            *stability.saturation_warnings(saturated),
            *stability.heavy_tail_warnings(network),
        ),
        delay_survival=measures.delay_survival(),
        visits=logs.visit_table(engine, visits) if visits else {},
        departures=logs.departures(engine, recorded, 4 * batches.customers),
    )


def _require_departures(network: Network, measures: Measures, ledger: Ledger) -> None:
    remedy = "Simulate more of them, or check the unit of the delays."
    if not measures.overall["throughput"].value > 0:
        if network.horizon:
            raise InputError("nobody finished before the horizon. Lengthen it, or check its unit.")
        raise InputError(
            f"after the warm-up nobody left the network, in a run of {ledger.arrived:,} customers. "
            + remedy
        )
    if not network.horizon and ledger.in_transit > _MOST_IN_TRANSIT * measures.batches.customers:
        raise InputError(
            f"{ledger.in_transit:,} of the {ledger.arrived:,} customers were still in transit at "
            f"the end, so the delays of those who left would mislead. {remedy}"
        )


def _unfinished_warnings(network: Network, ledger: Ledger) -> Iterator[str]:
    populations = sum(each.population or 0 for each in network.classes)
    if (
        network.horizon
        and not populations
        and (share := (ledger.in_queues + ledger.in_transit) / ledger.arrived) > _MOST_UNFINISHED
    ):
        yield (
            f"At the horizon {share:.0%} of the customers were still inside. Delays and waits are "
            "of those who had finished, and so understate the truth. The timeline's numbers do not."
        )


def _customers_in_a_replay(network: Network, seed: int) -> int:
    """On average; 0 if the run has no end. With no horizon, sources run as long as the traces."""
    if not logs.has_an_end(network):
        return 0
    length = network.horizon or max(s.times[-1] for s in network.sources if s.times is not None)
    customers = sum(_arrivals_until(source, length) for source in network.sources)
    remedy = "Shorten the trace or the horizon, or give it and the rates in one unit of time."
    require.within_limit("customers in one replay", customers, MAX_REPLAY_CUSTOMERS, remedy)
    if any(each.population for each in network.classes):
        # How often a closed class goes round is known only from a run.
        customers = Engine(network, seed).count_a_replay(MAX_REPLAY_CUSTOMERS)
        require.within_limit("customers in one replay", customers, MAX_REPLAY_CUSTOMERS - 1, remedy)
    return max(round(customers), 1)


def _arrivals_until(source: Source, time: float) -> float:
    if source.times is not None:
        return float(np.searchsorted(source.times, time, side="right"))
    return source.schedule.integral(time) if source.schedule else source.rate * time


def _check_requests(
    precision: float | None, queues_above: float | None, percentiles: Sequence[float]
) -> None:
    if queues_above is not None:
        require.non_negative("queues_above", queues_above)
        if precision is None:
            raise InputError("queues_above says where a precision applies: give precision too.")
    for percent in percentiles:
        if not 0 < require.finite("a percentile", percent) < 100:
            raise InputError(f"a percentile is {percent:g}: give one between 0 and 100.")
