"""The refined method on whole networks: against simulation, exact chains and Jackson's formulas."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import networks
from benchmarks.hard_networks import hard_networks
from benchmarks.random_networks import random_network
from networks.methods.refined import linear_response, loops, responses, traffic
from queueing import InputError, LimitError, SolverError, UnstableError
from tests.networks_tests.graphs import graph_of, published
from tests.queueing_tests.fork_chains import steady_state


def refined(graph, **options):
    return networks.solve(graph, method="refined", **options)


def means(solution):
    return [queue.mean_number for queue in solution.queues.values()]


def fork(*links, **keys):
    return {"links": list(links), "service_rates": [1, 1], "bias": 4} | keys


def three_nodes(unit=1.0, **behind_link_1):
    return graph_of(
        A=fork("B", "C", arrival_rate=1.2 * unit, service_rates=[unit, unit]),
        B={"service_rate": 0.4 * unit} | behind_link_1,
        C={"service_rate": 1.2 * unit},
    )


def test_the_queue_behind_the_long_link():
    queues = refined(three_nodes()).queues
    assert queues["B"].mean_number == pytest.approx(5.35, abs=0.05)
    assert queues["C"].mean_number == pytest.approx(2.893, abs=0.007)
    assert networks.solve(three_nodes()).queues["B"].mean_number < 0.47 * 5.35


@pytest.mark.parametrize(
    ("feedback", "simulated", "total"),
    [
        (False, [1.328, 3.410, 0.0692, 0.921, 0.827, 0.0761, 3.06], 9.69),
        (True, [1.889, 4.110, 0.1006, 1.105, 0.877, 0.1119, 3.06], 11.25),
    ],
)
def test_the_published_network(feedback, simulated, total):
    solution = refined(published(feedback))
    assert means(solution) == pytest.approx(simulated, rel=0.015)
    assert solution.mean_in_system == pytest.approx(total, rel=0.005)


# From benchmarks.refined_accuracy, each to 1%: a tree, paths that rejoin, and two with feedback.
SIMULATED = {
    12: [0.772, 10.999, 1.227, 2.89, 8.393, 4.65, 8.907],
    1: [
        4.597,
        6.558,
        1.07,
        0.758,
        3.283,
        0.607,
        0.57,
        3.981,
        0.946,
        1.028,
        0.043,
        2.514,
        0.886,
        2.039,
    ],
    2: [0.388, 2.714, 0.642, 4.239, 3.975, 0.274, 2.372],
    18: [1.342, 6.221, 8.939, 3.843, 12.68, 13.055, 0.53, 4.364, 0.778, 1.065, 1.251, 3.538],
}


@pytest.mark.parametrize("seed", SIMULATED)
def test_networks_of_the_benchmark(seed):
    solution = refined(random_network(seed))
    assert means(solution) == pytest.approx(SIMULATED[seed], rel=0.02, abs=1e-3)
    assert solution.mean_in_system == pytest.approx(sum(SIMULATED[seed]), rel=0.01)


@pytest.mark.parametrize(
    ("name", "simulated"),
    [
        ("links rejoin at once", [0.8375, 6.225, 4.046]),
        ("links rejoin through fast stations", [0.8368, 6.224, 0.1222, 0.3229, 4.020]),
        ("links rejoin after a delay of 20 on one", [0.8807, 4.520, 4.506]),
        ("round robin, links rejoin", [0.8076, 0.8089, 2.056, 0.3128, 3.214]),
        (
            "long round robin and random split of bursts",
            [0.9210, 3.720, 1.220, 2.407, 2.865, 2.238, 1.469],
        ),
        ("bias 20, and rates that rise with the queue", [0.5291, 18.71, 4.823, 3.975]),
        ("link 1 returns to its fork", [1.336, 2.746, 2.650]),
        ("link 2 returns to its fork", [0.9726, 3.892, 2.904]),
        ("bursts enter a loop that returns 70%", [0.6333, 4.054, 3.908, 0.2637]),
    ],
)
def test_hard_networks_simulated_to_half_a_percent(name, simulated):
    assert means(refined(hard_networks()[name])) == pytest.approx(simulated, rel=0.015)


def test_means_and_deep_tails_match_the_exact_chain_of_two_nodes():
    def moves(state):
        busy, shared, behind = state
        to_link_1 = not busy and shared > 2
        yield (1, shared, behind) if to_link_1 else (busy, min(shared + 1, 50), behind), 1.1
        yield (busy, shared - 1, behind), float(shared > 0)
        after = (1, shared - 1) if shared > 3 else (0, shared)
        yield (*after, min(behind + 1, 70)), float(busy)
        yield (busy, shared, behind - 1), 0.5 * (behind > 0)

    states, law = steady_state((0, 0, 0), moves)
    graph = graph_of(
        A=fork("B", "exit", arrival_rate=1.1, bias=2, queues="shared"), B={"service_rate": 0.5}
    )
    assert means(refined(graph)) == pytest.approx(law @ states, rel=1e-3)
    exceeds = 1 - np.cumsum(np.bincount(states[:, 2], law))
    for overflow in (1e-2, 1e-4, 1e-6, 1e-8):
        buffer = refined(graph, overflow=overflow).queues["B"].buffer
        assert abs(buffer - np.argmax(exceeds <= overflow)) <= (overflow < 1e-5)


def test_tails_match_simulation_with_merges_and_feedback():
    graph = graph_of(
        A=fork("B", "C", arrival_rate=1.0, bias=3),
        B=fork("D", "C", service_rates=[0.3, 0.3], bias=1),
        C={"service_rate": 1.8, "to": {"A": 0.15}},
        D={"service_rate": 0.2},
    )
    run = networks.simulate(graph, customers=6_000_000)
    for overflow in (1e-2, 1e-3):
        for name, queue in refined(graph, overflow=overflow).queues.items():
            simulated = np.searchsorted(np.cumsum(run.queues[name].lengths), 1 - overflow)
            assert queue.buffer == pytest.approx(simulated, rel=0.06, abs=1)
    fixed = networks.solve(graph, overflow=1e-3).queues["D"].buffer
    assert np.cumsum(run.queues["D"].lengths)[fixed] < 0.99


JACKSON = {
    "B": {"service_rate": 2.0, "to": {"C": 0.6, "D": 0.3}},
    "C": {"service_rate": 0.8, "servers": 2, "to": {"B": 0.3, "C": 0.2, "D": 0.4}},
    "D": {"links": ["B", "exit"], "service_rates": [0.5, 1], "policy": "random", "share": 0.3},
}


def test_without_a_fork_that_looks_it_is_jacksons_answer():
    graph = graph_of(A={"arrival_rate": 0.7, "service_rate": 1, "to": "B"}, **JACKSON)
    routing = np.array([[0, 0.6, 0.3], [0.3, 0.2, 0.4], [0.3, 0, 0]])
    b, c, d = np.linalg.solve(np.eye(3) - routing.T, [0.7, 0, 0])
    loads = np.array([0.7, b / 2, c / 1.6, 0.3 * d / 0.5, 0.7 * d])
    expected = loads / (1 - loads)
    expected[2] = 2 * loads[2] / (1 - loads[2] ** 2)
    assert means(refined(graph)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "head",
    [fork("B", "B", bias=0, queues="shared"), fork("C", "B", bias=150)],
    ids=["an M/M/2 queue", "link 1 is never used"],
)
def test_a_fork_whose_output_is_poisson_leaves_product_form(head):
    graph = graph_of(A={"arrival_rate": 0.7, **head}, **JACKSON)
    solution, exact = refined(graph, overflow=1e-9), networks.solve(graph, overflow=1e-9)
    assert solution.iterations > 1
    assert means(solution) == pytest.approx(means(exact), rel=1e-5)
    for name, queue in solution.queues.items():
        assert queue.buffer == exact.queues[name].buffer
        assert queue.utilisation == pytest.approx(exact.queues[name].utilisation, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-300, 1e-9, 1e9, 1e300])
def test_the_unit_of_time_changes_no_number(unit):
    solution, plain = refined(three_nodes(unit)), refined(three_nodes())
    assert means(solution) == pytest.approx(means(plain), rel=1e-7)
    assert solution.mean_delay * unit == pytest.approx(plain.mean_delay, rel=1e-7)


def test_the_order_of_the_nodes_does_not_matter():
    graph = published(feedback=True)
    backwards = refined(graph_of(**dict(reversed(list(graph.nodes.items()))))).queues
    for name, queue in refined(graph).queues.items():
        assert backwards[name].mean_number == pytest.approx(queue.mean_number, rel=1e-3)


@pytest.mark.parametrize("queues", ["separate", "shared"])
def test_a_negative_bias_exchanges_the_links(queues):
    def behind(inner):
        head = fork("B", "exit", arrival_rate=1.2)
        return means(refined(graph_of(A=head, B=inner, C={"service_rate": 0.2})))

    straight = behind(fork("C", "exit", service_rates=[0.2, 0.3], bias=1.5, queues=queues))
    mirrored = behind(fork("exit", "C", service_rates=[0.3, 0.2], bias=-2.5, queues=queues))
    mirrored[2:4] = mirrored[3], mirrored[2]
    assert mirrored == pytest.approx(straight, rel=1e-9)


@pytest.mark.parametrize("back", [0.3, 0.9999])
def test_a_station_that_feeds_itself_is_a_slower_one(back):
    solution = refined(three_nodes(service_rate=0.4 / (1 - back), to={"B": back}))
    plain = refined(three_nodes())
    assert means(solution) == pytest.approx(means(plain), rel=1e-3)
    assert solution.queues["B"].flow * (1 - back) == pytest.approx(plain.queues["B"].flow)


@pytest.mark.parametrize("rate", [1e4, 1e9])
def test_a_very_fast_station_passes_the_bursts_on(rate):
    graph = three_nodes(service_rate=rate, to="D")
    graph.add_node("D", service_rate=0.4)
    expected = refined(three_nodes()).queues["B"].mean_number
    assert refined(graph).queues["D"].mean_number == pytest.approx(expected, rel=2e-3)


def test_a_delay_holds_customers_and_leaves_a_lone_stream_as_it_was():
    graph = nx.DiGraph()
    graph.add_node("A", arrival_rate=1.2, service_rates=[1, 1], bias=4)
    graph.add_node("B", service_rate=0.4)
    graph.add_edge("A", "B", link=1, delay=50)
    solution = refined(graph)
    assert means(solution) == pytest.approx(means(refined(three_nodes()))[:3], rel=1e-6)
    assert solution.in_transit == pytest.approx(50 * solution.queues["B"].flow)
    assert solution.mean_in_system == pytest.approx(sum(means(solution)) + solution.in_transit)


@pytest.mark.parametrize("turns", [[1, 400], [49, 100]])
def test_a_long_cycle_of_turns_and_its_merge(turns):
    graph = graph_of(
        A={"arrival_rate": 1, "links": ["B", "exit"], "service_rates": [2, 2]}
        | {"policy": "round-robin", "turns": turns},
        B={"arrival_rate": turns[0] / turns[1], "service_rate": 4 * turns[0] / turns[1]},
    )
    simulated = networks.simulate(graph, customers=3_000_000).queues["B"].mean_number
    near = pytest.approx(simulated.value, abs=simulated.half_width + 0.02)
    assert refined(graph).queues["B"].mean_number == near
    assert near != 1  # what Poisson streams would give


def test_links_that_are_hardly_or_never_used():
    graph = graph_of(
        A=fork("B", "C", arrival_rate=1e-9),
        B={"service_rate": 1, "to": {"A": 0.5}},
        C={"service_rate": 1, "to": {"A": 0.1}},
        D={"service_rate": 1, "to": "C"},
    )
    assert means(refined(graph)) == pytest.approx([0, 1e-9 / 0.9, 0, 1e-9 / 0.9, 0], abs=1e-15)


@settings(max_examples=8)
@given(st.floats(-3, 5), st.floats(0, 0.5), st.sampled_from(["separate", "shared"]))
def test_flow_is_conserved_and_the_servers_carry_it(bias, back, queues):
    graph = graph_of(
        A=fork("B", "C", arrival_rate=0.5, bias=bias, queues=queues),
        B={"service_rate": 1.5, "to": {"C": 0.5}},
        C={"service_rate": 0.8, "servers": 2, "to": {"A": back}},
    )
    solution = refined(graph)
    first, second, b, c = (queue.flow for queue in solution.queues.values())
    assert (first + second, b, c) == pytest.approx(
        (0.5 + back * c, first, second + b / 2), rel=1e-6
    )
    assert solution.queues["C"].utilisation == pytest.approx(c / 1.6)
    assert solution.residual <= loops.TOLERANCE


def test_the_work_for_a_node_does_not_grow_with_the_network(monkeypatch):
    phases, horizons = [], []

    def respond(model, process, *others):
        response = responses.respond(model, process, *others)
        phases.extend(stream.phases for stream in response.streams.values())
        return response

    def upstream(*arguments, original=linear_response._upstream):
        horizons.append(len(stages := original(*arguments)))
        return stages

    monkeypatch.setattr(traffic, "respond", respond)
    monkeypatch.setattr(linear_response, "_upstream", upstream)
    ladder = {}
    for rung in range(40):
        onward = f"F{rung + 1}" if rung < 39 else "exit"
        ladder[f"F{rung}"] = fork(f"S{rung}", onward, bias=1, queues="shared")
        ladder[f"S{rung}"] = {"service_rate": 1, "to": onward}
    ladder["F0"]["arrival_rate"] = 1.0
    refined(graph_of(**ladder))
    assert max(phases) <= 9
    assert horizons[-1] == horizons[-10] <= linear_response.HORIZON


def behind_two_forks(links, rate, **keys):
    return graph_of(
        A=fork("B", "exit", arrival_rate=1.2),
        B=fork(*links, service_rates=[0.25, 0.25]),
        C={"service_rate": rate, **keys},
    )


@pytest.mark.parametrize("keys", [{}, {"to": {"B": 0.05}}])
def test_an_overload_that_only_the_bursts_cause_is_refused(keys):
    graph = behind_two_forks(("C", "exit"), 0.07, **keys)
    assert networks.solve(graph).queues["C"].utilisation < 0.9
    with pytest.raises(UnstableError, match=r'"C" is overloaded: it receives 0\.08'):
        refined(graph)


def test_an_overload_that_only_flow_fixing_sees_is_not():
    graph = behind_two_forks(("exit", "C"), 0.22)
    with pytest.raises(UnstableError):
        networks.solve(graph)
    simulated = networks.simulate(graph, customers=2_000_000).queues["C"].flow
    assert refined(graph).queues["C"].flow == pytest.approx(simulated.value, rel=0.01)


def test_a_loop_that_does_not_settle_gives_no_number(monkeypatch):
    monkeypatch.setattr(loops, "MAX_SWEEPS", 1)
    with pytest.raises(SolverError, match=r'did not settle .* "A" and "C"'):
        refined(published(feedback=True))


@pytest.mark.parametrize(
    ("behind", "message"),
    [
        ({"service_rate": 0.2837372}, '"B".* too near to overload'),
        ({"service_rate": 1e-3, "servers": 10**6}, '"B".* number of servers'),
        ({"service_rate": 1e300}, "too far apart"),
    ],
)
def test_limits(behind, message):
    with pytest.raises(LimitError, match=message):
        refined(three_nodes(**behind))


def test_what_only_simulation_treats_is_refused():
    with pytest.raises(InputError, match="Use simulate"):
        refined(published(policy="least-work"))
    with pytest.raises(InputError, match="overflow"):
        refined(three_nodes(), overflow=0)
