"""Laws that hold in any network, on seeded ones that mix all features."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from networks import as_network, simulate, to_graph
from networks.simulation import engine, flattening
from tests.networks_tests.mixed_networks import mixed_network

SEEDS = st.integers(0, 10**6)


@settings(max_examples=20)
@given(SEEDS)
@example(1039)  # a split straight into dispatchers
def test_the_ledger_and_littles_law_hold(seed):
    network = mixed_network(seed)
    run = simulate(network, customers=20_000, percentiles=())
    ledger = run.ledger
    inside = ledger.in_queues + ledger.in_transit
    assert ledger.arrived == ledger.left + ledger.lost + ledger.abandoned + inside
    assert 0 <= inside < 100
    # Numbers are integrated over time, and stays are measured customer by customer.
    for node in network.nodes:
        is_shared = node.policy.feature == "links that share a queue"
        queues = [run.queues[name] for name in node.queue_names]
        by_class = [
            [own] for queue in queues for own in queue.classes.values() if own.flow.value > 0.05
        ]
        for group in [queues] if is_shared else [*([queue] for queue in queues), *by_class]:
            stays = sum(
                admitted(queue) * queue.mean_sojourn.value for queue in group if queue.flow.value
            )
            number = sum(queue.mean_number.value for queue in group)
            assert stays == pytest.approx(number, rel=0.01, abs=1e-3), node.name
    for own in network.classes:
        if own.population:
            found = run.classes[own.name]
            assert found.throughput.value * found.mean_delay.value == pytest.approx(3, rel=0.01)


def admitted(queue):
    lost, gone = (each.value if each else 0 for each in (queue.lost_share, queue.abandoned_share))
    return queue.flow.value * (1 - lost) / (1 - lost - gone)


@settings(max_examples=8)
@given(SEEDS, st.sampled_from([None, 20.0]))
def test_pauses_change_nothing_and_restarts_of_the_clock_only_rounding(seed, horizon):
    def run():
        # Rounding may break a tie the other way, so no time is constant.
        return simulate(
            mixed_network(seed, horizon, ties=False), customers=800, percentiles=(), visits=300
        )

    whole = run()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "_SLICE", 31)
        patch.setattr(engine, "_FIRST_CUSTOMERS", 1)
        patch.setattr(flattening, "_LOG_SIZE", 5)
        sliced = run()
    assert (sliced.ledger, sliced.mean_delay) == (whole.ledger, whole.mean_delay)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flattening, "_RESTART", 64.0)
        restarted = run()
    assert restarted.ledger == whole.ledger
    assert restarted.visits["departure"] == pytest.approx(whole.visits["departure"], rel=1e-9)
    assert restarted.visits["wait"] == pytest.approx(whole.visits["wait"], abs=1e-9)
    assert restarted.mean_in_system.value == pytest.approx(whole.mean_in_system.value, rel=1e-9)


@given(SEEDS)
def test_a_model_survives_its_graph(seed):
    network = mixed_network(seed, horizon=5)
    again = as_network(to_graph(network))
    assert (again.nodes, again.classes, again.horizon) == (network.nodes, network.classes, 5)
    assert [vars(source) for source in again.sources] == [vars(each) for each in network.sources]
