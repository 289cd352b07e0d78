"""One simulation from start to finish."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import networkx as nx

from networks.flows.stability import require_stable
from networks.methods.support import require_support
from networks.model.network import Network
from networks.reading.graphs import as_network
from networks.simulation import departures, stability
from networks.simulation.engine import Engine
from networks.simulation.measures import Measures
from networks.simulation.results import Simulation
from queueing import InputError, require
from queueing.estimates import Batches, Estimate, run_batches, run_replications

MAX_REPLAY_CUSTOMERS = 100_000_000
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
) -> Simulation:
    """Simulate an open network, for a million customers unless told otherwise.

    With `precision`, it runs until the mean delay's half-width is that share of it, and so is the
    mean number's at every queue where that exceeds `queues_above`. Then `customers` is the most
    that may be used, and `precise` says whether it was enough. `record` names queues whose
    departure times are wanted.

    A network with traces is replayed at least 32 times, each from empty until it is empty again,
    and the estimates are means over the replays. Any other is run into its steady state.

    Fails with UnstableError if the traffic equations, or the run itself, show an overload.
    """
    network = as_network(network)
    require_support(network, "simulate")
    require.whole("seed", seed)
    _check_requests(precision, queues_above, percentiles)
    recorded = departures.rows_of(network, record)
    engine = Engine(network, int(seed))
    require_stable(network)
    stability.require_finite_means(network)
    traced = _customers_in_a_replay(network)

    def measure(batches: Batches) -> tuple[Measures, list[str]]:
        measures = Measures(network, engine.layout, batches)
        saturated = [] if traced else stability.saturated_nodes(network, measures)
        if saturated or not measures.obeys_little():
            measures = Measures(network, engine.layout, replace(batches, steady=False))
        return measures, saturated

    def watched(batches: Batches) -> list[Estimate]:
        measures, _ = measure(batches)
        if queues_above is None:
            return [measures.mean_delay()]
        numbers = [mean for mean in measures.mean_numbers() if mean.value > queues_above]
        return [measures.mean_delay(), *numbers]

    if traced:
        batches = run_replications(
            engine.replay, traced, watched, customers=customers, precision=precision
        )
    else:
        batches = run_batches(
            engine.admit,
            watched,
            customers=customers,
            precision=precision,
            after_warm_up=engine.mark,
        )
    measures, saturated = measure(batches)
    ledger = engine.ledger()
    if not measures.throughput().value > 0:
        raise InputError(
            f"after the warm-up nobody left the network, in a run of {ledger.arrived:,} customers. "
            "Simulate more of them, or check the unit of the delays."
        )
    if ledger.in_transit > _MOST_IN_TRANSIT * ledger.arrived:
        raise InputError(
            f"{ledger.in_transit:,} of the {ledger.arrived:,} customers were still in transit at "
            "the end, so the delays of those who left would mislead. Simulate more of them, or "
            "check the unit of the delays."
        )
    queues = measures.queues(engine.lengths_since(batches.warm_up))
    in_system, in_queues, in_transit = measures.populations()
    return Simulation(
        mean_delay=measures.mean_delay(),
        mean_in_system=in_system,
        in_queues=in_queues,
        in_transit=in_transit,
        throughput=measures.throughput(),
        delay_percentiles={percent: measures.delay_percentile(percent) for percent in percentiles},
        queues=queues,
        customers=ledger.arrived,
        warm_up=batches.warm_up,
        replays=batches.customers // traced if traced else 0,
        precise=batches.precise,
        ledger=ledger,
        warnings=(
            *stability.saturation_warnings(saturated),
            *stability.heavy_tail_warnings(network),
        ),
        delay_survival=measures.delay_survival(),
        departures=departures.record(engine, recorded, 4 * batches.customers),
    )


def _customers_in_a_replay(network: Network) -> int:
    """On average, since other sources run for as long as the longest trace; 0 without a trace."""
    traces = [source.times for source in network.sources if source.times is not None]
    length = max((float(times[-1]) for times in traces), default=0.0)
    others = length * sum(source.rate for source in network.sources if source.times is None)
    customers = sum(map(len, traces)) + others
    remedy = "Shorten the trace, or give it and the other sources' rates in one unit of time."
    require.within_limit("customers in one replay", customers, MAX_REPLAY_CUSTOMERS, remedy)
    return round(customers)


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
