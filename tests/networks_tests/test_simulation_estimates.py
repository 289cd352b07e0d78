"""The simulator against exact results, and the honesty of its intervals."""

import math
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, stats

from networks.simulation import percentiles, simulate
from queueing import InputError, LimitError, UnstableError
from queueing.distributions import (
    Deterministic,
    Discrete,
    Gamma,
    Hyperexponential,
    Lognormal,
    Pareto,
    Uniform,
    Weibull,
)
from queueing.estimates import BATCHES, Batches
from queueing.poisson_tests import examine, examine_pair

SPARSE_TRACE = {"arrivals": [0, 1000], "service_rate": 1}
FLOOD = {"arrival_rate": 1e6, "service_rate": 2e6}


def graph(**nodes):
    network = nx.DiGraph()
    network.add_nodes_from(nodes.items())
    return network


def station(**keys):
    return graph(S=keys)


def fork(**keys):
    return graph(F={"arrival_rate": 1.5, "service_rates": [1, 1], "links": ["exit"] * 2, **keys})


def assert_agrees(estimate, truth, within=0.04, rounding=0.0):
    """Inside twice the interval, which is four standard errors, and the interval is narrow."""
    assert abs(estimate.value - truth) <= 2 * estimate.half_width + rounding
    assert estimate.within(within)


@pytest.mark.parametrize(
    ("keys", "first", "second", "share"),
    [
        ({"bias": 0}, 1.62722428, 2.04485601, 0.45916410),
        ({"bias": 1}, 1.42901879, 2.67258029, 0.40919100),
        ({"bias": 1.5}, 1.38677576, 3.02983596, 0.39478383),
        ({"bias": 2}, 1.32484756, 3.40674561, 0.38049695),
        ({"bias": 3}, 1.26448775, 4.20682753, 0.36337877),
        ({"bias": -4}, 4.20682753, 1.26448775, 1 - 0.36337877),
        ({"bias": 1, "arrival_rate": 2.1, "service_rates": [1, 2]}, 1.108316, 1.883199, 0.262470),
        ({"policy": "random", "share": 0.4}, 1.5, 9.0, 0.4),
    ],
)
def test_separate_queues_match_their_exact_solution(keys, first, second, share):
    run = simulate(fork(**keys), customers=2_000_000)
    assert_agrees(run.queues["F:1"].mean_number, first)
    assert_agrees(run.queues["F:2"].mean_number, second, within=0.06)
    assert_agrees(run.queues["F:1"].share, share)


@pytest.mark.parametrize(
    ("bias", "number", "share"),
    [
        (0, 3.42857143, 0.47142857),
        (-0.5, 3.42857143, 0.5),
        (1, 3.86018453, 0.41518808),
        (2, 4.48689741, 0.38386755),
        (3, 5.22199706, 0.36541165),
        (-3, 4.48689741, 1 - 0.38386755),
    ],
)
def test_a_shared_queue_matches_its_exact_solution(bias, number, share):
    run = simulate(fork(bias=bias, queues="shared", delays=[50, 0]))
    assert_agrees(run.in_queues, number)
    assert_agrees(run.queues["F:1"].share, share)
    assert_agrees(run.mean_delay, number / 1.5 + 50 * share)


def test_least_work_without_a_bias_is_one_queue_for_two_servers():
    assert_agrees(simulate(fork(policy="least-work")).mean_in_system, 24 / 7)


def test_round_robin_gives_each_link_erlang_gaps():
    root = optimize.brentq(lambda z: z - (1.5 / (2.5 - z)) ** 2, 0.01, 0.99)
    assert_agrees(simulate(fork(policy="round-robin")).mean_delay, 1 / (1 - root))
    erlang_gaps = station(interarrival=Gamma(4 / 3, 2), service_rate=1)
    assert_agrees(simulate(erlang_gaps).mean_delay, 1 / (1 - root))


@pytest.mark.parametrize(
    "service",
    [
        Deterministic(1),
        Uniform(0, 2),
        Gamma(1, 3),
        Hyperexponential.with_scv(1, 4),
        Lognormal.with_scv(1, 1.5),
        Weibull(1, 0.8),
        Pareto(1, 6),
        Discrete([0, 0.5, 3], [0.25, 0.5, 0.25]),
    ],
    ids=lambda law: type(law).__name__,
)
def test_general_service_matches_pollaczek_and_khinchine(service):
    queue = simulate(station(arrival_rate=0.6, service=service)).queues["S"]
    assert_agrees(queue.mean_waiting, 0.36 * (1 + service.scv) / 0.8)
    assert_agrees(queue.utilisation, 0.6)


def test_many_servers_with_rates_that_follow_the_length_match_their_chain():
    rates, lengths = [2.0, 0.2, 0.5, 0.4, 1.0], np.arange(1, 200)
    deaths = np.minimum(lengths, 3) * np.array(rates)[np.minimum(lengths, 5) - 1]
    law = np.cumprod([1, *(2 / deaths)])
    law /= law.sum()
    queue = simulate(station(arrival_rate=2, service_rate=rates, servers=3)).queues["S"]
    assert_agrees(queue.mean_number, law[1:] @ lengths)
    assert_agrees(queue.utilisation, law[1:] @ np.minimum(lengths, 3) / 3)
    assert queue.lengths[:10] == pytest.approx(law[:10], abs=0.003)


def test_a_network_without_forks_matches_jackson():
    rng = np.random.default_rng(0)
    routing = 0.7 * rng.dirichlet(np.ones(6), 6)
    flows = np.linalg.solve(np.eye(6) - routing.T, np.full(6, 0.5))
    loads = np.linspace(0.3, 0.8, 6)
    nodes = {
        name: {
            "arrival_rate": 0.5,
            "service_rate": flows[place] / loads[place],
            "to": dict(zip("ABCDEF", routing[place], strict=True)),
        }
        for place, name in enumerate("ABCDEF")
    }
    run = simulate(graph(**nodes), precision=0.02, queues_above=0.1)
    for queue, flow, load in zip(run.queues.values(), flows, loads, strict=True):
        assert_agrees(queue.mean_number, load / (1 - load), within=0.02)
        assert_agrees(queue.flow, flow)


@pytest.mark.parametrize(
    ("back", "numbers", "total"),
    [
        (0, [1.328, 3.410, 0.0692, 0.921, 0.827, 0.0761, 3.06], 9.69),
        (0.125, [1.889, 4.110, 0.1006, 1.105, 0.877, 0.1119, 3.06], 11.25),
    ],
)
def test_the_published_network_matches_an_independent_simulation(back, numbers, total):
    links = {"service_rates": [1, 1], "bias": 2}
    network = graph(
        A={"arrival_rate": 1.5, "links": ["B", "C"], **links},
        B={"links": ["D", "E"], **links},
        C={"service_rate": 2, "to": {"A": back, "E": 1 - back}},
        D={"service_rate": 1, "to": "E"},
        E={"service_rate": 2},
    )
    run = simulate(network, customers=2_000_000)
    assert_agrees(run.mean_in_system, total, rounding=0.03)
    for queue, number in zip(run.queues.values(), numbers, strict=True):
        assert_agrees(queue.mean_number, number, rounding=0.003 * number)


def test_the_long_link_of_a_biased_fork_carries_bursts():
    network = graph(
        F={"arrival_rate": 1.2, "service_rates": [1, 1], "bias": 4, "links": ["B", "C"]},
        B={"service_rate": 0.4},
        C={"service_rate": 1.2},
    )
    run = simulate(network, customers=3_000_000, record=["F:1", "F:2"])
    assert_agrees(run.queues["B"].mean_number, 5.35, rounding=0.05)
    assert_agrees(run.queues["C"].mean_number, 2.893, rounding=0.007)
    long, short = map(examine, run.departures.values())
    assert long.gaps == short.gaps == 50_000
    assert long.dispersion > 3 > 0.8 > short.dispersion
    assert not long.looks_poisson


def test_a_random_split_has_independent_poisson_outputs_as_burke_proved():
    run = simulate(fork(policy="random"), customers=100_000, record=["F:1", "F:2"])
    assert all(examine(times).looks_poisson for times in run.departures.values())
    assert examine_pair(*run.departures.values()).looks_independent


@pytest.mark.parametrize("length", [{"customers": 60_000}, {"precision": 0.04}])
def test_intervals_cover_the_truth_19_times_in_20(length):
    hits = []
    for seed in range(120):
        run = simulate(
            station(arrival_rate=0.7, service_rate=1), seed=seed, percentiles=[50, 99], **length
        )
        truths = [
            (run.mean_delay, 1 / 0.3),
            (run.mean_in_system, 0.7 / 0.3),
            (run.queues["S"].utilisation, 0.7),
            (run.delay_percentiles[50], math.log(2) / 0.3),
            (run.delay_percentiles[99], math.log(100) / 0.3),
        ]
        hits.append([estimate.covers(truth) for estimate, truth in truths])
    coverage = np.mean(hits, axis=0)
    assert coverage.min() >= stats.binom.ppf(0.002, 120, 0.95) / 120
    assert coverage[:3].mean() < 0.995


def test_percentiles_through_two_stations_and_a_delay_are_erlangs():
    first = {"arrival_rate": 1, "service_rate": 2, "to": "B", "delays": {"B": 3}}
    run = simulate(graph(A=first, B={"service_rate": 2}))
    for percent, estimate in run.delay_percentiles.items():
        assert_agrees(estimate, 3 + stats.gamma(2).ppf(percent / 100))
    times, shares = run.delay_survival
    assert shares == pytest.approx(stats.gamma(2).sf(times - 3), abs=0.005)


def test_a_percentile_at_an_atom_is_covered():
    run = simulate(station(arrival_rate=0.2, service=Deterministic(1.3)), customers=50_000)
    assert run.delay_percentiles[50].covers(1.3)
    assert run.delay_percentiles[50].within(0.01)


def test_a_short_run_near_saturation_is_not_trusted():
    for seed in range(10):
        run = simulate(station(arrival_rate=0.99, service_rate=1), seed=seed, customers=20_000)
        assert not run.mean_delay.reliable
        assert not any(estimate.reliable for estimate in run.delay_percentiles.values())


def test_customers_still_on_a_long_path_leave_the_delay_untrusted():
    assert not simulate(fork(delays=[1.3e4, 0]), customers=100_000).mean_delay.reliable
    with pytest.raises(InputError, match="nobody left"):
        simulate(fork(delays=[1e6, 1e6]), customers=100_000)


def test_memory_does_not_grow_with_the_run():
    def peak(customers):
        tracemalloc.start()
        simulate(fork(), customers=customers)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(100)
    assert peak(3_000_000) < 1.02 * peak(30_000)


@pytest.mark.parametrize("unit", [1e-300, 1e-9, 1e9, 1e300])
def test_scaling_every_rate_divides_every_time(unit):
    plain = simulate(fork(delays=[2, 0]), customers=20_000)
    scaled = fork(arrival_rate=1.5 * unit, service_rates=[unit, unit], delays=[2 / unit, 0])
    run = simulate(scaled, customers=20_000)
    assert run.mean_delay.value * unit == pytest.approx(plain.mean_delay.value)
    assert run.mean_delay.half_width * unit == pytest.approx(plain.mean_delay.half_width)
    assert run.throughput.value / unit == pytest.approx(plain.throughput.value)


def test_a_service_far_shorter_than_the_gaps_is_not_lost_in_rounding():
    run = simulate(station(arrival_rate=1e-20, service_rate=1), customers=50_000)
    assert_agrees(run.mean_delay, 1.0)
    assert_agrees(run.mean_in_system, 1e-20)


def test_an_overload_behind_a_fork_is_found_by_its_growth():
    # No Poisson model of this fork gives link 1's flow, since service is not exponential.
    split = {"arrival_rate": 1.5, "service": Uniform(0, 2), "links": ["B", "exit"]}
    network = graph(F=split, B={"service_rate": 0.6})
    for length in ({"customers": 100_000}, {"precision": 0.01}):
        with pytest.raises(UnstableError, match='"B"'):
            simulate(network, **length)


def test_an_overload_too_slight_to_prove_leaves_no_estimate_trusted():
    split = {"arrival_rate": 1.5, "service": Uniform(0, 2), "links": ["B", "exit"]}
    flow = simulate(graph(F=split, B={"service_rate": 9})).queues["F:1"].flow.value
    run = simulate(graph(F=split, B={"service_rate": flow / 1.02}), customers=50_000)
    assert '"B" never caught up' in run.warnings[0]
    assert not run.mean_delay.reliable
    assert not run.throughput.reliable


def test_a_large_network_in_a_short_run_is_not_called_overloaded():
    ring = {
        f"F{place}": {
            "arrival_rate": 0.9,
            "service_rates": [1, 1],
            "links": [f"F{(place + 1) % 200}", "exit"],
        }
        for place in range(200)
    }
    assert not simulate(graph(**ring), customers=5000).mean_delay.reliable


def test_a_link_that_a_large_bias_keeps_full_is_no_overload():
    feeder = {"arrival_rate": 1.5, "service_rates": [1, 1], "links": ["G", "G"]}
    biased = {"service_rates": [1, 1], "links": ["exit", "exit"], "bias": 100}
    run = simulate(graph(F=feeder, G=biased), customers=200_000)
    assert run.queues["G:2"].utilisation.value == pytest.approx(1.0)


def test_heavy_tails_are_refused_or_warned_of():
    with pytest.raises(UnstableError, match="infinite variance"):
        simulate(station(arrival_rate=0.5, service=Pareto(1, 1.5)))
    [warning] = simulate(station(arrival_rate=0.5, service=Pareto(1, 3)), customers=1000).warnings
    assert "so heavy a tail" in warning
    bursts = station(interarrival=Pareto(1, 1.5), service_rate=2)
    assert "infinite variance" in simulate(bursts, customers=1000).warnings[0]


@pytest.mark.parametrize(
    ("network", "settings", "error", "message"),
    [
        (station(arrival_rate=1, service_rate=1), {}, UnstableError, '"S"'),
        (fork(arrival_rate=2), {}, UnstableError, '"F"'),
        (fork(policy="random", share=0.7), {}, UnstableError, '"F'),
        (station(arrival_rate=0.6, service_rate=1, to={"S": 0.5}), {}, UnstableError, '"S"'),
        (station(arrival_rate=1e-300, service_rate=1e300), {}, InputError, "one unit"),
        (station(arrival_rate=1, service_rate=1e9, to={"S": 1 - 1e-8}), {}, LimitError, "visits"),
        (station(arrival_rate=1e-305, service_rate=1e-304), {}, InputError, "would overflow"),
        (graph(A=SPARSE_TRACE, B=FLOOD), {}, LimitError, "in one replay"),
        (fork(), {"seed": -1}, InputError, "seed is -1"),
        (fork(), {"percentiles": [100]}, InputError, "between 0 and 100"),
        (fork(), {"queues_above": 0.1}, InputError, "give precision"),
        (fork(), {"record": ["F"]}, InputError, 'no queue "F"'),
        (station(arrivals=[0, 9], service_rate=1), {"record": ["S"]}, InputError, "a trace"),
    ],
)
def test_what_cannot_be_simulated_is_refused(network, settings, error, message):
    with pytest.raises(error, match=message):
        simulate(network, **settings)


def test_too_many_queues_are_refused():
    nodes = {f"S{place}": {"arrival_rate": 1, "service_rate": 2} for place in range(25_001)}
    with pytest.raises(LimitError, match="25,000"):
        simulate(graph(**nodes))


def test_waits_that_all_came_in_one_batch_have_no_percentile():
    counts = np.zeros((BATCHES, 4))
    counts[3] = [0, 2, 1, 0]
    edges = np.array([0, 1, 2, 3, np.inf])
    [median] = percentiles.percentiles(Batches(counts, 3, 0), edges, [50])
    assert math.isnan(median.value)
    assert not median.reliable
