"""The simulator's mechanics, on runs whose outcome can be known exactly."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from networks.model.network import Network
from networks.model.parts import EXIT, Node, Route, Source
from networks.simulation import engine, flattening, simulate
from queueing import LimitError, progress
from queueing.distributions import Deterministic, Gamma
from queueing.fork.model import Fork
from tests.networks_tests.plain_replay import Replay

FIXED = Deterministic(1.0)


def chanceless_network(seed, size):
    rng = np.random.default_rng(seed)

    def onward(place):
        target = int(rng.integers(place + 1, size + 1))
        return (Route(EXIT if target == size else target, delay=rng.choice([0, 5 * rng.random()])),)

    def node(place):
        rates = tuple(rng.uniform(0.5, 2, 3))
        if rng.random() < 0.4:
            servers = int(rng.integers(1, 4))
            return Node.station(
                f"n{place}", rates[: rng.integers(1, 4)], servers, onward(place), FIXED
            )
        settings = [
            {"bias": int(rng.integers(-2, 3))},
            {"bias": int(rng.integers(0, 3)), "queues": "shared"},
            {"policy": "round-robin", "turns": (int(rng.integers(1, 5)), 5)},
            {"policy": "least-work", "bias": rng.uniform(-1, 2)},
        ][rng.integers(4)]
        outlets = onward(place), onward(place)
        return Node.forking(f"n{place}", Fork(rates[:2], **settings), outlets, (FIXED, FIXED))

    def source(place):
        # A burst builds queues, and a last straggler keeps the mean rate low.
        times = np.concatenate([[0], np.sort(rng.uniform(0, 15, 38)), [1000 + rng.random()]])
        return Source(place, 0.04, times=times)

    return Network(tuple(map(node, range(size))), (source(0),))


def busy_network():
    """Every mechanism at once, with chance in all of them."""
    links = (Route(1, 0.5, 3.0), Route(2, 0.5)), (Route(2),)
    back = Route(0, 0.1), Route(3, 0.6), Route(EXIT, 0.3, 1.0)
    nodes = (
        Node.forking("A", Fork((1, 1), bias=0.5), links),
        Node.station("B", (0.3, 0.5), 2, (Route(2),)),
        Node.station("C", (2.0,), 1, back, Gamma(0.5, 2)),
        Node.forking("D", Fork((1, 1), bias=1.5, queues="shared")),
    )
    return Network(nodes, (Source(0, 1.2), Source(3, 0.5, Gamma(2.0, 0.5))))


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 5))
def test_a_trace_through_fixed_services_matches_a_plain_replay(seed, size):
    network = chanceless_network(seed, size)
    run, plain = simulate(network, customers=100, percentiles=[51]), Replay(network)
    assert run.mean_delay.value == pytest.approx(np.mean(plain.delays), rel=1e-9)
    assert run.mean_delay.half_width < 1e-9
    assert run.delay_percentiles[51].covers(sorted(plain.delays)[20])
    for name, area in plain.areas.items():
        assert run.queues[name].mean_number.value == pytest.approx(area / plain.now, rel=1e-9)
    assert (run.replays, run.ledger.arrived, run.ledger.left) == (32, 1280, 1280)


def test_a_service_ends_before_an_arrival_of_the_same_instant():
    node = Node.forking("F", Fork((1, 1)), services=(FIXED, FIXED))
    run = simulate(Network((node,), (Source(0, 1.0, FIXED),)), customers=1000)
    assert run.queues["F:1"].flow.value == 0
    assert run.mean_delay.value == 1


def test_other_sources_stop_with_the_longest_trace():
    nodes = tuple(Node.station(name, (10.0,)) for name in "ABC")
    sources = (
        Source(0, 0.01, times=np.array([0.0, 100.0])),
        Source(1, 0.04, times=np.array([0.0, 0.0, 50.0])),
        Source(2, 1 / 7, Deterministic(7.0)),
    )
    run = simulate(Network(nodes, sources), customers=100)
    assert run.ledger.arrived == run.ledger.left == 32 * (2 + 3 + 14)


def test_a_seed_fixes_the_run_however_it_is_sliced(monkeypatch):
    def run(seed):
        return simulate(busy_network(), seed=seed, customers=3000, percentiles=[50], record=["C"])

    whole = run(7)
    assert run(8).mean_delay != whole.mean_delay
    monkeypatch.setattr(engine, "_SLICE", 13)
    monkeypatch.setattr(engine, "_FIRST_CUSTOMERS", 1)
    monkeypatch.setattr(flattening, "_LOG_SIZE", 5)
    sliced = run(7)
    assert sliced == whole
    assert np.array_equal(sliced.departures["C"], whole.departures["C"])


def test_restarting_the_clock_changes_only_rounding(monkeypatch):
    steady = simulate(busy_network(), customers=3000, record=["C"])
    monkeypatch.setattr(flattening, "_RESTART", 8.0)
    restarted = simulate(busy_network(), customers=3000, record=["C"])
    assert restarted.mean_delay.value == pytest.approx(steady.mean_delay.value, rel=1e-9)
    assert restarted.mean_in_system.value == pytest.approx(steady.mean_in_system.value, rel=1e-9)
    assert restarted.departures["C"] == pytest.approx(steady.departures["C"], rel=1e-9)


def test_every_customer_is_accounted_for_and_the_laws_of_flow_hold():
    run = simulate(busy_network(), customers=200_000)
    ledger, flows = run.ledger, {name: queue.flow.value for name, queue in run.queues.items()}
    assert ledger.arrived == 200_000 == ledger.left + ledger.in_queues + ledger.in_transit
    little = run.throughput.value * run.mean_delay.value
    assert run.mean_in_system.value == pytest.approx(little, rel=1e-3)
    assert flows["C"] == pytest.approx(flows["A:1"] + flows["A:2"], rel=1e-3)
    assert run.in_transit.value == pytest.approx(3 * flows["B"] + 0.3 * flows["C"], rel=0.01)
    for queue in run.queues.values():
        mean = queue.lengths @ np.arange(len(queue.lengths))
        assert mean == pytest.approx(queue.mean_number.value, rel=1e-9)


def test_lengths_leave_out_the_warm_up_of_a_run_to_a_precision():
    run = simulate(busy_network(), precision=0.007)
    queue = run.queues["C"]
    assert run.warm_up > 10_000
    assert queue.lengths @ np.arange(len(queue.lengths)) == pytest.approx(queue.mean_number.value)


def test_one_seed_gives_two_policies_the_same_arrivals():
    def throughput(**settings):
        network = Network((Node.forking("F", Fork((1, 1), **settings)),), (Source(0, 1.0),))
        return simulate(network, customers=20_000).throughput

    first, second = throughput(policy="random"), throughput(bias=2)
    assert abs(first.value - second.value) < first.half_width / 20


def test_an_interrupt_gets_through_between_slices():
    def interrupt(step, done, total):
        if done:
            raise KeyboardInterrupt

    with progress.listening(interrupt), pytest.raises(KeyboardInterrupt):
        simulate(busy_network(), customers=10**11)


def test_a_network_too_full_to_hold_is_refused(monkeypatch):
    monkeypatch.setattr(engine, "MAX_PRESENT", 1024)
    far = Node.station("S", (2.0,), routes=(Route(EXIT, delay=5000.0),))
    with pytest.raises(LimitError, match="Most are in transit"):
        simulate(Network((far,), (Source(0, 1.0),)))
