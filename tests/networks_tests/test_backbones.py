from itertools import permutations
from math import prod

import networkx as nx
import numpy as np
import pytest
import topohub
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import sparse
from scipy.optimize import linprog, minimize
from scipy.sparse.linalg import spsolve

import networks
from networks.backbones.forks import corrections
from networks.backbones.forks.fixing import FlowFixing, fork_performance
from networks.backbones.forks.tuning import tuned_forks
from networks.backbones.forwarding import Forwarding
from networks.backbones.general import general_network
from networks.backbones.planning import Planning
from networks.backbones.reading import from_graph
from queueing import InputError, SolverError, UnstableError, fork

ROUTINGS = ["shortest-path", "equal-split", "ecmp", "least-peak", "least-delay", "forks"]


def sndlib(name):
    return nx.node_link_graph(topohub.get(f"sndlib/{name}"), edges="edges")


def made_up(seed, size=5):
    random = np.random.default_rng(seed)
    graph = nx.connected_watts_strogatz_graph(size, 2, 0.5, seed=seed)
    graph.add_edges_from([(0, 2), (1, 3)])
    for *_, keys in graph.edges(data=True):
        keys.update(rate=float(random.choice([1, 2.5, 10])), km=float(random.integers(0, 4)))
    pairs = list(permutations(graph, 2))
    demands = {}
    for place in random.choice(len(pairs), 4, replace=False):
        demands.setdefault(pairs[place][0], {})[pairs[place][1]] = random.uniform(0.1, 1)
    return graph, {"link_rate": "rate", "demands": demands, "length": "km", "delay_per_length": 0.2}


@pytest.mark.parametrize(
    ("name", "ecmp", "peak", "delay"),
    [("abilene", 882_037.5, 599_282, 9.246570), ("polska", 1_458.0833, 994.5, 8.551810)],
)
def test_known_values(name, ecmp, peak, delay):
    planning = Planning.of(from_graph(sndlib(name), link_rate=1), peak_load=0.85)
    assert planning.performance("ecmp").flows.max() / planning.scale == approx(ecmp)
    assert 0.85 / planning.scale == approx(peak)
    assert planning.least_delay.bounds == approx((delay, delay), rel=2e-7)
    assert planning.stable("least-delay").mean_delay == approx(delay, rel=2e-7)
    assert planning.stable("least-peak").utilisations.max() == approx(0.85)


@pytest.mark.parametrize("name", ["geant", "germany50"])
def test_ecmp_agrees_with_the_loads_that_topohub_stores(name):
    graph, both = sndlib(name), {}
    for source, row in graph.graph["demands"].items():
        for target, rate in row.items():
            for start, end in (source, target), (target, source):
                both.setdefault(start, {})[end] = both.get(start, {}).get(end, 0) + rate
    queues = networks.route(graph, link_rate=1e8, demands=both, routing="ecmp").queues
    greatest, names = max(queue.flow for queue in queues.values()), graph.nodes(data="name")
    for edge in topohub.get(f"sndlib/{name}")["edges"]:
        tail, head = names[edge["source"]], names[edge["target"]]
        for link, way in (f"{tail}>{head}", "ecmp_fwd"), (f"{head}>{tail}", "ecmp_bwd"):
            assert 100 * queues[link].flow / greatest == approx(edge[way]["org"], abs=0.0051)


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_the_programs_agree_with_a_search_over_all_paths(seed):
    graph, keys = made_up(seed)
    links = [*graph.edges, *(edge[::-1] for edge in graph.edges)]
    rates, transit = (np.array([graph.edges[at][key] for at in links]) for key in ("rate", "km"))
    pairs = [(s, t, rate) for s, row in keys["demands"].items() for t, rate in row.items()]
    paths = [
        (k, way)
        for k, (s, t, _) in enumerate(pairs)
        for way in nx.all_simple_edge_paths(graph, s, t)
    ]
    uses = np.array([[link in way for _, way in paths] for link in links], float)
    serves = np.array([[k == pair for pair, _ in paths] for k in range(len(pairs))], float)
    demands = np.array([rate for *_, rate in pairs])
    peak = linprog(
        np.append(np.zeros(len(paths)), 1),
        np.column_stack([uses, -rates]),
        0 * rates,
        np.column_stack([serves, 0 * demands]),
        demands,
    )
    assert Planning.of(from_graph(graph, **keys)).peak.bounds == approx((peak.fun, peak.fun))

    def held(amounts):
        flows = np.minimum(uses @ amounts, 0.999 * rates)
        return (flows / (rates - flows) + 0.2 * transit * flows).sum()

    scale = 0.6 / peak.fun
    best = minimize(
        held,
        scale * peak.x[:-1],
        bounds=[(0, None)] * len(paths),
        constraints={"type": "eq", "fun": lambda x: serves @ x - scale * demands},
        tol=1e-12,
    )
    routed = networks.route(graph, routing="least-delay", peak_load=0.6, **keys)
    assert routed.mean_delay == approx(best.fun / (scale * demands.sum()), rel=1e-5)


def test_the_duals_say_what_an_upgrade_gains():
    graph, keys = made_up(1)
    graph = graph.to_directed()
    planning = Planning.of(from_graph(graph, **keys), peak_load=0.8)
    delay, _ = planning.upgrade_gains()
    tail, head = map(int, planning.backbone.links[delay.argmax()].split(">"))
    delays = []
    for change in (-0.002, 0.004):
        graph.edges[tail, head]["rate"] += change
        delays.append(Planning.of(from_graph(graph, **keys), planning.scale).least_delay.bounds[1])
    assert (delays[0] - delays[1]) / 0.004 == approx(delay.max(), rel=5e-3)


@pytest.mark.parametrize("routing", ROUTINGS)
def test_neither_the_order_of_a_graph_nor_its_unit_of_time_matters(routing):
    graph = nx.grid_2d_graph(2, 3)
    backward = nx.Graph([edge[::-1] for edge in list(graph.edges)[::-1]])
    first = networks.route(graph, link_rate=8, demands=1, routing=routing)
    again = networks.route(backward, link_rate=8, demands=1, routing=routing)
    assert again.queues == first.queues
    faster = networks.route(graph, link_rate=8e9, demands=1e9, routing=routing)
    assert faster.mean_delay * 1e9 == approx(first.mean_delay, rel=1e-6 if first.exact else 1e-2)


def one_fork(rates, biases, demand):
    backbone = from_graph(side_by_side(rates), link_rate="rate", demands={"a": {"z": demand}})
    rule = Forwarding(np.array([0]), np.arange(len(rates))[None], np.array([biases]), np.ones(1))
    return fork_performance(backbone, rule)


@pytest.mark.parametrize("bias", [-3, 0, 2])
def test_one_fork_agrees_with_the_exact_solver(bias):
    found = one_fork((1, 2), (bias + 0.25, 0), 2.4)
    exact = fork.solve(2.4, fork.Fork((1, 2), bias=bias))
    assert found.mean_delay == approx(exact.mean_delay, rel=3e-4)
    assert found.shares[0, 0] == approx(exact.long_share, rel=3e-4)


@pytest.mark.parametrize(
    ("rates", "biases", "demand"),
    [
        ((1, 1, 1), (0, 0.25, 0.5), 2.4),
        ((1, 2, 3), (2.5, 0.25, 0), 4.2),
        ((1, 1, 1, 1), (0, 0.25, 0.5, 0.75), 2.4),
    ],
)
def test_a_wide_fork_is_near_the_chain_of_all_its_lengths(rates, biases, demand):
    shape = (16 if len(rates) == 3 else 7,) * len(rates)
    lengths, moves = (
        np.indices(shape).reshape(len(rates), -1).T,
        sparse.dok_array((prod(shape),) * 2),
    )
    taken, strides = (lengths + biases).argmin(axis=1), shape[0] ** np.arange(len(rates))[::-1]
    for state, held in enumerate(lengths):
        if held[taken[state]] + 1 < shape[0]:
            moves[state + strides[taken[state]], state] = demand
        for link in np.flatnonzero(held):
            moves[state - strides[link], state] = rates[link]
    balance = (moves - sparse.diags_array(moves.sum(axis=0))).tocsc()
    law = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel()))
    law /= law.sum()
    found = one_fork(rates, biases, demand)
    assert found.numbers == approx(law @ lengths, rel=0.04)
    assert found.shares[0] == approx(np.bincount(taken, law), abs=0.006)


@pytest.mark.parametrize(("most", "error"), [(2, 2e-3), (4, 2e-2)])
def test_marginal_costs_are_the_derivatives_of_flow_fixing(most, error):
    planning = Planning.of(from_graph(nx.wheel_graph(5), link_rate=1, demands=1), peak_load=0.6)
    backbone, found = planning.backbone, tuned_forks(planning.backbone, planning.least_delay, most)
    rules = found.forwarding
    assert rules.is_used.sum(axis=1).max() == min(most, 3)
    fixing = FlowFixing(backbone, backbone.usable, found.flows)
    numbers = []
    for change in (-0.002, 0.004, -0.002):
        backbone.demands[1, 3] += change
        numbers.append([fixing.step(rules) for _ in range(25)][-1])
    marginal = fixing.traffic.to_go(fixing.judged(rules)[1].sum(axis=1))[1, 3]
    assert (numbers[1] - numbers[0]) / 0.004 == approx(marginal, rel=error)


def test_on_parallel_links_a_packet_compares_them_all(monkeypatch):
    graph = nx.MultiDiGraph(["az"] * 3)
    keys = {"link_rate": 1, "demands": {"a": {"z": 2.1}}}
    planning = Planning.of(from_graph(graph, **keys))
    plain, tuned = (planning.stable("forks", tune=tune) for tune in (False, True))
    assert tuned.forwarding.is_used.sum(axis=1).min() == 3
    assert plain.flows == approx([0.7] * 3)
    assert tuned.mean_delay == approx(plain.mean_delay, rel=0.01)
    run = networks.simulate(general_network(tuned.backbone, tuned.forwarding), customers=300_000)
    assert tuned.mean_delay == approx(run.mean_delay.value, rel=0.03)

    settle = FlowFixing.settle

    def only_pairs(fixing, rules):
        if rules.is_used[:, 2:].any():
            raise SolverError("flow fixing did not settle")
        return settle(fixing, rules)

    monkeypatch.setattr(FlowFixing, "settle", only_pairs)
    assert 1.1 * tuned.mean_delay < planning.stable("forks").mean_delay < 0.6 / (1 - 0.7)


def test_tuned_forks_beat_the_static_optimum_where_plain_ones_overload():
    polska = sndlib("polska")
    planning = Planning.of(from_graph(polska, link_rate=1), peak_load=0.85)
    with pytest.raises(UnstableError, match="Set tune = true"):
        planning.stable("forks", tune=False)
    routed = networks.route(polska, link_rate=1, peak_load=0.85)
    run = networks.simulate(routed.network, customers=1_500_000)
    assert run.mean_delay.high < 0.85 * planning.least_delay.bounds[0]
    assert routed.mean_delay == approx(run.mean_delay.value, rel=0.03)
    for link, queue in routed.queues.items():
        assert queue.flow == approx(run.queues[link].flow.value, abs=0.03)


def test_a_static_routing_and_its_pairs_agree_with_simulation():
    graph, keys = made_up(2)
    routed = networks.route(graph, routing="least-delay", peak_load=0.5, **keys)
    run = networks.simulate(routed.network, customers=200_000)
    assert routed.mean_delay == approx(run.mean_delay.value, abs=2 * run.mean_delay.half_width)
    line = networks.route(nx.path_graph("abc"), link_rate=4, demands=1, routing="ecmp")
    assert (line.delays["a", "b"], line.delays["c", "a"]) == approx((0.5, 1))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"demands": {"a": {"q": 1}}}, 'demands names "q"'),
        ({"demands": {"a": {"island": 1}}}, 'no path leads from "a to island"'),
        ({"demands": {"a": 1}}, "does not say where it goes"),
        ({"demands": {"a": {"a": 1}}}, "no router has a demand"),
        (
            {"demands": {"a": {"c": 3}, "b": {"c": 2}}},
            '5 must cross the cut of "b>c", which serves 4',
        ),
        ({"peak_load": 1}, "give a share below"),
        ({"routing": "best"}, '"least-delay"'),
    ],
)
def test_faults_are_named(keys, words):
    graph = nx.path_graph("abc")
    graph.add_node("island")
    with pytest.raises(InputError, match=words):
        networks.route(graph, **{"link_rate": 4, "demands": {"a": {"c": 1}}} | keys)


def test_demands_can_be_too_much_though_every_cut_is_wide_enough():
    # Okamura and Seymour's graph: these demands fit every cut, and need 4/3 of the links.
    graph = nx.complete_bipartite_graph(2, 3)
    demands = {0: {1: 1}, 2: {3: 1}, 3: {4: 1}, 4: {2: 1}}
    for source, target in [(1, 0), (3, 2), (4, 3), (2, 4)]:
        demands.setdefault(source, {})[target] = 1
    with pytest.raises(UnstableError, match=r"at best, the links .* are loaded to 121\.21%"):
        networks.route(graph, link_rate=1.1, demands=demands)


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.floats(0.05, 0.8))
def test_tuned_rules_are_whole_lose_no_packet_and_never_lose_to_the_static(seed, load):
    graph, keys = made_up(seed)
    graph = nx.MultiGraph(graph)
    graph.add_edges_from(list(graph.edges(data=True))[: seed % 4])
    planning = Planning.of(from_graph(graph, **keys), peak_load=load)
    found, backbone = planning.stable("forks"), planning.backbone
    assert found.mean_delay <= planning.least_delay.bounds[1] * (1 + 1e-9)
    assert found.residual < 1e-5
    entering = backbone.demands.sum(axis=0) + backbone.entering @ found.flows
    entering[backbone.destinations] -= backbone.demands.sum(axis=1)
    assert backbone.leaving @ found.flows == approx(entering, abs=1e-9)
    rules = found.forwarding
    for links, biases, is_used in zip(rules.links, rules.biases, rules.is_used, strict=True):
        assert len({*backbone.tails[links]}) == 1
        assert len({*links}) == len({*(biases[is_used] % 1)}) == is_used.sum()


def side_by_side(rates):
    return nx.MultiDiGraph([("a", "z", {"rate": rate}) for rate in rates])


@pytest.mark.parametrize("routing", ["least-delay", "forks"])
@pytest.mark.parametrize(
    ("rates", "load", "delay"),
    [
        ((1, 1, 1), 1e-6, 1 / (1 - 1e-6) + 1 / (100 - 3e-6)),
        ((1, 100, 100), 1e-4, 1 / (100 - 5e-3) + 1 / (100 - 1e-2)),
    ],
)
def test_a_nearly_empty_backbone_is_solved(routing, rates, load, delay):
    graph = side_by_side(rates)
    graph.add_edge("z", "y", rate=100)
    keys = {"link_rate": "rate", "demands": {"a": {"y": 1}}, "peak_load": load}
    routed = networks.route(graph, routing=routing, **keys)
    assert routed.mean_delay == approx(delay, rel=1e-7 if routed.exact else load)


@pytest.mark.parametrize(("rates", "demand"), [((1, 4), 4.9), ((1, 2.5, 10, 10), 21.855)])
def test_a_swing_between_unequal_links_near_their_limit_is_damped(rates, demand):
    backbone = from_graph(side_by_side(rates), link_rate="rate", demands={"a": {"z": demand}})
    found = Planning.of(backbone).stable("forks", tune=False)
    run = networks.simulate(general_network(backbone, found.forwarding), customers=2_000_000)
    assert run.mean_delay.low < found.mean_delay < 1.05 * run.mean_delay.high


def test_links_that_hardly_go_together_need_no_correction_whatever_the_rounding():
    ends, tiny = np.array([0, 1]), np.array([1e-18, -1e-18])
    pairs = corrections.Pairs(ends, ends[::-1], tiny, np.zeros(2), np.zeros(2))
    covariances = np.array([[1, tiny[0]], [tiny[1], 1]])
    held = corrections._held_by_rings(pairs, covariances, np.zeros((2, 2)), np.ones(2))
    assert held.tolist() == [0, 0]
