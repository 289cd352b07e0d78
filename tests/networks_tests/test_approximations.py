"""The approximations for general open networks: against formulas, chains, laws and simulation."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import networks
from benchmarks.general_networks import general_network
from networks import ClassKeys, NodeKeys
from queueing import InputError, SolverError, UnstableError
from queueing.distributions import Deterministic, Exponential, Gamma, Hyperexponential, Lognormal
from queueing.markov.two_phases import TwoPhases
from tests.queueing_tests.fork_chains import steady_state

METHODS = ("flow-fixing", "refined", "two-moment")
LAWS = (Deterministic(1), Gamma(1, 4), Gamma(1, 1.5), Lognormal.with_scv(1, 4), Gamma(1, 0.25))


def network(priorities=None, **nodes):
    classes = priorities and {name: ClassKeys(priority=at) for name, at in priorities.items()}
    return networks.from_keys({n: NodeKeys(**keys) for n, keys in nodes.items()}, classes=classes)


def solve(method, priorities=None, **nodes):
    return networks.solve(network(priorities, **nodes), method=method)


def means(solution):
    return [queue.mean_number for queue in solution.queues.values()]


@pytest.mark.parametrize("law", [*LAWS, Hyperexponential.with_scv(1, 9)], ids=repr)
def test_two_phases_keep_the_mean_and_the_variance(law):
    (onward, back), (first, second) = vars(TwoPhases.like(law)).values()
    times = np.linalg.inv([[onward + first, -onward], [-back, back + second]])
    assert (times.sum(1)[0], 2 * (times @ times).sum(1)[0]) == approx((1, 1 + law.scv))


@pytest.mark.parametrize(("method", "law"), list(itertools.product(METHODS, LAWS)))
def test_pollaczek_and_khinchine(method, law):
    queue = solve(method, A={"arrival_rate": 0.8, "service": law}).queues["A"]
    assert (queue.mean_wait, queue.wait_probability) == approx((2 * (1 + law.scv), 0.8), rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_erlang_c_with_its_service_level(method):
    keys = {"arrival_rate": 10 / 3, "service_rate": 1 / 3, "servers": 14, "within": 1 / 3}
    queue = solve(method, A=keys).queues["A"]
    assert (queue.wait_probability, queue.service_level) == approx((0.1741319336, 0.8883500192))


@pytest.mark.parametrize("method", METHODS)
def test_finite_room(method):
    found = solve(method, A={"arrival_rate": 0.9, "service_rate": 1, "room": 10})
    assert (found.mean_in_system, found.queues["A"].lost_share) == approx((3.96944060, 0.05081373))
    assert found.throughput * found.mean_delay == approx(found.mean_in_system)
    keys = {"arrival_rate": 8, "service": Gamma(1, 4), "servers": 10, "room": 10}
    assert solve(method, A=keys).queues["A"].lost_share == approx(0.1216610643)


def test_patience_as_the_exact_formulas_have_it():
    keys = {"arrival_rate": 10, "service_rate": 1, "servers": 9, "patience": Exponential(2)}
    found, exact = (solve(m, A=keys | {"within": 0.3}) for m in ("two-moment", "formulas"))
    assert found.queues["A"].abandoned_share == approx(0.1576873729)
    for key in ("mean_number", "mean_wait", "wait_probability", "service_level"):
        assert getattr(found.queues["A"], key) == approx(getattr(exact.queues["A"], key))
    assert (found.mean_delay, found.mean_in_system) == approx((exact.mean_delay, 11.5768737294))


@pytest.mark.parametrize(
    ("discipline", "delays"),
    [("priority", [2.5714285714, 7.2380952381]), ("preemptive", [1.4285714286, 8.0952380952])],
)
def test_priorities(discipline, delays):
    classes = {
        "a": NodeKeys(arrival_rate=0.3, service_rate=1),
        "b": NodeKeys(arrival_rate=0.2, service_rate=0.5),
    }
    found = solve("two-moment", {"a": 1, "b": 2}, A={"discipline": discipline, "classes": classes})
    assert [each.mean_delay for each in found.classes.values()] == approx(delays)


@pytest.mark.parametrize("method", METHODS)
def test_product_form_with_classes_that_change(method):
    cpu = {
        "web": NodeKeys(arrival_rate=1, service_rate=4, to="disk", becomes={"report": 0.3}),
        "report": NodeKeys(service=Gamma(0.5, 4), to={"think": 0.5}),
    }
    nodes = {
        "cpu": {"discipline": "processor-sharing", "classes": cpu},
        "disk": {"service_rate": 1.5, "servers": 2, "to": {"cpu": 0.3}, "delays": {"cpu": 2}},
        "think": {"service": Deterministic(3), "servers": "unlimited", "to": "disk"},
    }
    found, exact = solve(method, **nodes), solve("product-form", **nodes)
    assert means(found) == approx(means(exact), rel=1e-6)
    assert (found.mean_delay, found.in_transit) == approx((exact.mean_delay, exact.in_transit))
    for name, own in exact.queues["cpu"].classes.items():
        assert found.queues["cpu"].classes[name].mean_number == approx(own.mean_number)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rate", "rates", "biases", "exact"),
    [
        (2.4, [1, 1, 1], [0, 0, 0], [1.82844] * 3),
        (2, [1, 1, 0.5], [0, 1, 3], [3.095, 2.186, 1.029]),
    ],
)
def test_three_links(method, rate, rates, biases, exact):
    keys = {"arrival_rate": rate, "service_rates": rates, "biases": biases, "links": ["exit"] * 3}
    assert means(solve(method, A=keys)) == approx(exact, rel=0.015)


def test_a_dispatcher_over_stations_with_other_traffic_and_room_matches_its_chain():
    def moves(state):
        first, second = state
        to_first = (first + 1 < second) + (first + 1 == second) / 2
        yield (min(first + 1, 6), second), 2 * to_first + 0.4
        yield (first, min(second + 1, 5)), 2 * (1 - to_first)
        yield (first - 1, second), 0.7 * min(first, 2)
        yield (first, second - 1), 1.0 * (second > 0)

    states, law = steady_state((0, 0), moves)
    found = solve(
        "flow-fixing",
        D={"arrival_rate": 2, "choose": ["A", "B"], "biases": [1, 0]},
        A={"arrival_rate": 0.4, "service_rate": 0.7, "servers": 2, "room": 6},
        B={"service_rate": 1, "room": 5},
    )
    assert means(found) == approx(law @ states, rel=1e-4)
    assert found.throughput == approx(law @ (np.minimum(states, [2, 1]) @ [0.7, 1]), rel=1e-4)


def test_the_refined_method_follows_the_bursts_of_an_overflow():
    nodes = {
        "A": {"arrival_rate": 5, "service_rate": 1, "servers": 5, "room": 5}
        | {"when_full": {"to": "B"}},
        "B": {"service_rate": 1, "servers": 2, "room": 4},
    }
    lost = {m: solve(m, **nodes).queues["B"].lost_share for m in (*METHODS, "markov-chain")}
    assert lost["refined"] == approx(lost["markov-chain"], rel=0.01)
    assert lost["flow-fixing"] < 0.6 * lost["markov-chain"]


@pytest.mark.parametrize("method", METHODS)
def test_split_and_join(method):
    branch = {"service_rate": 1, "to": "J"}
    split = {"arrival_rate": 0.6, "split": ["A", "B"], "join": "J"}
    found = solve(method, S=split, A=branch, B=branch, J={"to": "exit"})
    assert (found.mean_delay, found.mean_in_system) == approx((3.5625, 0.6 * 3.5625), rel=1e-4)


@pytest.mark.parametrize("seed", [1, 3, 5, 6])
def test_networks_of_the_benchmark_against_simulation(seed):
    model = general_network(seed)
    found = networks.solve(model, method="refined")
    assert networks.confirm(model, found, customers=300_000).parted_queues == ()


@pytest.mark.parametrize("method", ["flow-fixing", "refined"])
def test_service_levels_at_and_behind_a_fork_against_simulation(method):
    model = network(
        A={"arrival_rate": 1.2, "service_rates": [1, 1], "bias": 2, "links": ["B", "exit"]}
        | {"within": 1},
        B={"service_rate": 0.4, "servers": 2, "within": 2},
    )
    run, found = networks.simulate(model, customers=500_000), networks.solve(model, method=method)
    for name in ("A:1", "A:2", "B")[: 2 + (method == "refined")]:
        for key in ("service_level", "wait_probability"):
            simulated = getattr(run.queues[name], key).value
            assert getattr(found.queues[name], key) == approx(simulated, abs=0.01)


def test_within_at_a_shared_line_is_answered_with_a_warning():
    keys = {"arrival_rate": 1, "service_rates": [1, 1], "links": ["exit"] * 2, "queues": "shared"}
    [warning] = solve("flow-fixing", A=keys | {"within": 1}).warnings
    assert warning.startswith('`within` has no effect at "A:1" and "A:2"')


@settings(max_examples=10)
@given(st.floats(0.2, 3), st.integers(1, 8), st.floats(0, 0.6), st.sampled_from(LAWS))
def test_with_loss_in_a_loop_flow_is_conserved_in_any_unit_of_time(rate, room, back, law):
    def solved(unit):
        return solve(
            "two-moment",
            A={"arrival_rate": rate * unit, "service": law.with_mean(1 / unit), "room": room}
            | {"to": "B"},
            B={"service_rate": 1.5 * unit, "to": {"A": back}},
        )

    found = solved(1)
    first, second = found.queues.values()
    assert first.flow == approx((rate + back * second.flow) * (1 - first.lost_share), rel=1e-4)
    assert found.throughput == approx((1 - back) * second.flow)
    assert found.mean_in_system == approx(sum(means(found)))
    assert means(solved(1e6)) == approx(means(found), rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_an_overload_gives_no_number(method):
    with pytest.raises(UnstableError, match=r'"A:1" is overloaded: it receives 1\.1 and serves 1,'):
        solve(method, A={"arrival_rate": 3.3, "service_rates": [1, 1, 1], "links": ["exit"] * 3})


def test_what_the_refined_method_cannot_follow_goes_to_the_two_moment_one():
    law = Lognormal.with_scv(1, 2)
    model = network(
        A={"arrival_rate": 2, "service": law, "links": ["B", "exit", "exit"]}, B={"service": law}
    )
    with pytest.raises(InputError, match=r'"A" has a choice among queues that differ.*two-moment'):
        networks.solve(model, method="refined")
    assert networks.solve(model).method == "two-moment"


def test_times_too_regular_for_the_refined_method_go_to_the_two_moment_one():
    model = network(A={"interarrival": Deterministic(1), "service": Gamma(0.8, 100)})
    with pytest.raises(SolverError, match=r'into "A" is too regular .* "two-moment"'):
        networks.solve(model, method="refined")
    found = networks.solve(model)
    assert (found.method, found.mean_delay) == ("two-moment", approx(0.8, rel=0.06))


def test_tuning_refuses_what_it_cannot_search():
    model = network(A={"arrival_rate": 1, "service": Gamma(1, 2), "links": ["exit", "exit"]})
    with pytest.raises(InputError, match="not exponential, which tune does not support"):
        networks.tune(model)
