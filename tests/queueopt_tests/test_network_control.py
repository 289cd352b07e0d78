"""`verify` on a network, against closed forms, the two-server proofs and hand-written processes."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdp
import queueopt
from queueing import InputError, LimitError, UnstableError, highs
from tests.command_line import INSTANCES, run_json

TWO_CLASSES = {"web": {}, "batch": {}}


def network(nodes, control, **keys):
    return {"model": "network", "nodes": nodes, "control": control, "confirm": 0, **keys}


def verify(nodes, control, **keys):
    return queueopt.verify(network(nodes, control, **keys))


def station(arrival_rate=1, service_rate=1, **keys):
    return {"cpu": {"arrival_rate": arrival_rate, "service_rate": service_rate, **keys}}


def fork(arrival_rate, rates, **keys):
    links = {"links": ["exit"] * len(rates), "service_rates": rates}
    return {"A": {"arrival_rate": arrival_rate, **links, **keys}}


def classes(web, batch, **keys):
    own = [{"arrival_rate": a, "service_rate": s} for a, s in (web, batch)]
    return {"cpu": {"classes": dict(zip(TWO_CLASSES, own, strict=True)), **keys}}


def least_cost(start, choices):
    """`choices(state)` gives each action's cost, and its next states with their rates."""

    def actions(state):
        offered = {}
        for name, (cost, moves) in enumerate(choices(state)):
            rates = {}
            for target, rate in moves:
                if rate:
                    rates[target] = rates.get(target, 0) + rate
            offered[name] = mdp.Action(cost, rates)
        return offered

    return mdp.solve(mdp.from_function(actions, start, continuous=True)).cost


def test_admission_is_a_threshold_and_admitting_all_is_unstable():
    result = verify(station(), {"admission": {"cpu": 12}})
    assert result["cost"] == pytest.approx(4.4, rel=1e-9)
    assert (result["is_threshold"], result["threshold"]) == (True, 4)
    assert (result["own_cost"], result["loss"], result.refuted) == (None, None, False)
    assert "admit while the number at cpu is below 4" in result.headline
    assert [(s["state"], s["next_action"]) for s in result["switches"]] == [("(3,)", "turn away")]


@pytest.mark.parametrize("room", [4, 8])
def test_a_room_is_an_admission_rule_that_pays_for_its_losses(room):
    result = verify(station(room=room), {"admission": {"cpu": 12}})
    assert result["own_cost"] == pytest.approx(room / 2 + 12 / (room + 1))
    assert result["loss"] == pytest.approx(result["own_cost"] / 4.4 - 1, abs=1e-9)
    assert not result.warnings


def test_a_threshold_far_beyond_the_likely_states_is_found():
    # Admit to n while the relative value of M/M/1 rises by less: about (n + 1) / (mu - lambda).
    result = verify(station(0.2), {"admission": {"cpu": 50.3}})
    assert result["threshold"] == 40


def test_scheduling_is_the_c_mu_rule():
    control = {"scheduling": ["cpu"], "holding": {"batch": 3}}
    result = verify(classes((0.3, 1), (0.2, 0.5)), control, classes=TWO_CLASSES)
    low, high = result["cost_bounds"]
    assert low <= 13 / 3 <= high < low + 1e-6
    assert result["rules"]["scheduling at cpu"]["order"] == ["batch", "web"]
    wait = (0.3 + 0.2 * 4) / 0.3  # Pollaczek and Khinchine
    assert result["own_cost"] == pytest.approx(0.3 * (wait + 1) + 3 * 0.2 * (wait + 2))


@pytest.mark.parametrize(("own", "cost"), [(1.5, 2 + 2 / 1.5), ([1.5, 1.5, 3], 19 / 7)])
def test_rates(own, cost):
    rates = {"cpu": {"values": [3, 0.5, 1.5], "costs": [8, 0, 2]}}
    result = verify(station(1, own), {"rates": rates})
    assert result["cost"] == pytest.approx(2.7142857, abs=1e-7)
    assert (result["threshold"], result["own_cost"]) == (3, pytest.approx(cost))
    assert 'solve with method = "formulas" gives' in result.checks[-1]


def test_an_own_rate_with_no_price_has_no_cost():
    result = verify(station(1, 2), {"rates": {"cpu": {"values": [1, 3], "costs": [0, 8]}}})
    assert result["own_cost"] is None
    assert "not among control.rates" in result.warnings[0]


def test_routing_to_three_queues():
    result = verify(fork(1.5, [1.5, 0.7, 0.3]), {"routing": ["A"]})
    assert result["cost"] == pytest.approx(2.3211, abs=5e-5)
    assert result["rules"]["routing at A"]["kind"] == "switching-curves"
    assert result["edge_probability"] < 1e-9


def test_admission_to_a_line_is_a_switching_curve():
    nodes = station(1, 1.2, to="disk") | {"disk": {"service_rate": 1}}
    result = verify(nodes, {"admission": {"cpu": 15}})
    assert result["cost"] == pytest.approx(6.7916828, abs=1e-7)
    assert result["rules"]["admission at cpu"]["kind"] == "switching-curve"
    assert len(result.figures()) == 1


@pytest.mark.parametrize(
    ("arrival_rate", "delay", "bias", "optimal", "own"),
    [
        (1.5, 4, 0, 4.28470992, 4.28470992),
        (1.0, 10, 2, 4.33897963, 4.33897963),
        (1.4, 20, 2, 9.85605327, 9.85605327),
        (1.6, 50, 3, 23.87815926, 23.87833785),
        (1.8, 20, 1, 15.08618122, 15.08736173),
    ],
)
def test_the_fork_s_verdicts(arrival_rate, delay, bias, optimal, own):
    result = verify(fork(arrival_rate, [1, 1], delays=[delay, 0], bias=bias), {"routing": ["A"]})
    keys = {"arrival_rate": arrival_rate, "service_rates": [1, 1], "delay": delay, "bias": bias}
    released = queueopt.verify({"model": "fork", **keys})
    assert result["cost"] / arrival_rate == pytest.approx(optimal, abs=2e-8)
    assert result["own_cost"] / arrival_rate == pytest.approx(own, abs=2e-8)
    assert result.refuted == released.refuted == (own > optimal)
    assert result["loss"] == pytest.approx(released["loss"], abs=1e-8)
    assert result["is_threshold"] == released["is_monotone"]


@pytest.mark.parametrize(
    ("arrival_rate", "delay", "bias", "optimal"),
    [(1.5, 4, 0, 4.17142857), (1.0, 10, 2, 4.31543624), (1.6, 50, 3, 23.77164082)],
)
def test_a_fork_with_a_shared_line(arrival_rate, delay, bias, optimal):
    nodes = fork(arrival_rate, [1, 1], delays=[delay, 0], bias=bias, queues="shared")
    result = verify(nodes, {"routing": ["A"]})
    assert result["cost"] / arrival_rate == pytest.approx(optimal, abs=2e-8)
    assert (result["loss"], result.refuted) == (0, False)


@pytest.mark.parametrize(
    ("arrival_rate", "slow", "given"), [(0.9, 0.2, 1), (0.5, 0.1, 1), (0.3, 0.02, 9)]
)
def test_the_slow_server_s_verdicts(arrival_rate, slow, given):
    result = verify(fork(arrival_rate, [slow, 1], queues="shared", bias=given), {"routing": ["A"]})
    keys = {"arrival_rate": arrival_rate, "service_rates": [1, slow], "threshold": given}
    released = queueopt.verify({"model": "slow-server", **keys})
    assert result["rules"]["use of A:1"]["threshold"] == released["optimal_threshold"] + 1
    assert result["cost"] == pytest.approx(released["cost_bounds"][0], rel=1e-8)
    assert result["loss"] == pytest.approx(released["loss"], abs=1e-8)
    assert result.refuted == released.refuted == (slow != 0.2)


@pytest.mark.parametrize(("keys", "refuted"), [({"bias": 0}, 0), ({"bias": 2}, 1), ({}, 0)])
def test_only_a_named_bias_is_refuted_and_only_for_its_own_fault(keys, refuted):
    result = verify(fork(1.5, [1, 1], **keys), {"routing": ["A"], "admission": {"A": 5}})
    assert result["loss"] > 0.3
    assert result.refuted == refuted


rates = st.integers(2, 20).map(lambda tenths: tenths / 10)


@settings(max_examples=8, derandomize=True, deadline=None)
@given(rates, rates, rates, rates, st.integers(1, 3))
def test_two_classes_with_every_lever_match_a_hand_written_process(a, b, quick, slow, servers):
    def choices(state):
        web, batch = state
        room = web + batch < 5
        for admits in (room, False):
            for first in range(min(web, servers) + 1):
                second = min(batch, servers - first)
                if first + second == min(web + batch, servers):
                    moves = [((web + 1, batch), a * admits), ((web, batch + 1), b * room)]
                    moves += [((web - 1, batch), quick * first), ((web, batch - 1), slow * second)]
                    yield web + 2 * batch + 6 * a * (not admits), moves

    control = {"scheduling": ["cpu"], "admission": {"cpu": {"web": 6}}, "holding": {"batch": 2}}
    nodes = classes((a, quick), (b, slow), servers=servers, room=5)
    result = verify(nodes, control, classes=TWO_CLASSES)
    assert result["cost"] == pytest.approx(least_cost((0, 0), choices), rel=1e-8)
    assert result["loss"] >= 0
    assert 'at "cpu" cost nothing' in result.warnings[0]


@settings(max_examples=8, derandomize=True, deadline=None)
@given(rates, rates, rates)
def test_a_closed_loop_with_routing_and_rates_matches_a_hand_written_process(think, big, small):
    def choices(state):
        x, y = state
        for target in ((x + 1, y), (x, y + 1)):
            for rate, price in ((big, 0), (3, 2)):
                moves = [(target, think * (5 - x - y)), ((x, y - 1), small * (y > 0))]
                yield x + y + price * min(x, 2), [*moves, ((x - 1, y), rate * min(x, 2))]

    nodes = {
        "think": {"service_rate": think, "servers": "unlimited", "to": "pick"},
        "pick": {"choose": ["big", "small"], "policy": "round-robin"},
        "big": {"service_rate": big, "servers": 2, "to": "think"},
        "small": {"service_rate": small, "to": "think"},
    }
    control = {"routing": ["pick"], "rates": {"big": {"values": [big, 3], "costs": [0, 2]}}}
    result = verify(nodes, control, classes={"users": {"population": 5, "start": "think"}})
    assert result["cost"] == pytest.approx(least_cost((0, 0), choices), rel=1e-8)
    assert result["loss"] >= 0


def test_each_way_into_a_dispatcher_has_a_decision_of_its_own():
    def choices(state):
        w, x, y = state
        for fresh in ((w, min(x + 1, 3), y), (w, x, min(y + 1, 3))):
            for served in ((w - 1, min(x + 1, 3), y), (w - 1, x, min(y + 1, 3))):
                moves = [((min(w + 1, 3), x, y), 1), (fresh, 0.2), (served, 3 * (w > 0))]
                yield (
                    w + x + y,
                    [*moves, ((w, x - 1, y), 9 * (x > 0)), ((w, x, y - 1), 4 * (y > 0))],
                )

    nodes = station(1, 3, room=3, to="pick") | {
        "pick": {"choose": ["big", "small"], "arrival_rate": 0.2},
        "big": {"service_rate": 9, "room": 3},
        "small": {"service_rate": 4, "room": 3},
    }
    result = verify(nodes, {"routing": ["pick"]})
    assert result["cost"] == pytest.approx(least_cost((0, 0, 0), choices), rel=1e-8)
    assert list(result["rules"]) == ["routing at pick from outside", "routing at pick from cpu"]


def test_a_policy_may_look_at_the_phase_of_a_service():
    def choices(state):
        n, phase = state
        for admits in (n < 8, False):
            done = (n - 1, 0) if phase else (n, 1)
            yield n + 12 * (not admits), [((n + 1, phase), admits), (done, 2 / 0.9 * (n > 0))]

    service = {"kind": "gamma", "mean": 0.9, "shape": 2}
    nodes = {"cpu": {"arrival_rate": 1, "room": 8, "service": service}}
    result = verify(nodes, {"admission": {"cpu": 12}})
    assert result["cost"] == pytest.approx(least_cost((0, 0), choices), rel=1e-8)
    assert result["coordinates"] == ["cpu", "detail of cpu"]


def test_sending_work_out_with_a_delay_is_admission_at_that_cost():
    pick = {
        "arrival_rate": 1,
        "choose": ["cpu", "exit"],
        "policy": "random",
        "delays": {"exit": 12},
    }
    result = verify({"pick": pick, "cpu": {"service_rate": 1}}, {"routing": ["pick"]})
    assert (result["cost"], result["threshold"]) == (pytest.approx(4.4), 4)
    assert result["own_cost"] == pytest.approx(1 + 12 / 2)


def test_a_simulation_checks_the_own_cost_and_the_other_commands_warn():
    path = INSTANCES / "control-routing.toml"
    result = run_json("verify", path, "--set", "confirm=50000")
    assert "a simulation of 50,000 customers gives" in result["checks"][-1]
    assert not result["warnings"]
    solved = run_json("solve", path)
    assert result["own_cost"] == pytest.approx(solved["mean_in_system"], rel=1e-8)
    for other in (solved, run_json("simulate", path, "--customers", 20000)):
        assert "control has no effect" in other["warnings"][0]
    run_json("verify", path, "--set", "nodes.balancer.bias=5", "--set", "confirm=0", status=1)


def test_the_exported_program_has_the_same_optimum(tmp_path):
    queueopt.export(INSTANCES / "control-admission.toml", tmp_path / "control.lp")
    assert highs.solve_matrix(highs.read(tmp_path / "control.lp")).objective == pytest.approx(4.4)


def test_too_many_states_are_refused_with_their_count():
    with pytest.raises(LimitError, match="at least 371,293 states, past the limit of 300,000"):
        verify(fork(2, [1] * 6), {"routing": ["A"]})
    assert verify(fork(2, [1] * 6, room=1), {"routing": ["A"]})["states"] == 64


def test_a_line_of_several_classes_is_told_to_schedule():
    nodes, control = classes((0.2, 1), (0.2, 0.5)), {"admission": {"cpu": 90}}
    with pytest.raises(LimitError, match=r"list its queue in control\.scheduling"):
        verify(nodes, control, classes=TWO_CLASSES)
    assert verify(nodes, control | {"scheduling": ["cpu"]}, classes=TWO_CLASSES)["cost"] > 0


@pytest.mark.parametrize(
    ("nodes", "where"),
    [
        (fork(2.5, [1, 1]), '"A:1" and "A:2" reaches 1.25'),
        (fork(2.5, [1, 1], queues="shared"), '"A:1" and "A:2" reaches 1.25'),
        (fork(1.5, [1, 1], links=["B", "B"]) | {"B": {"service_rate": 1.2}}, '"B" reaches 1.25'),
    ],
)
def test_an_overload_under_every_policy_is_refused_and_admission_mends_it(nodes, where):
    with pytest.raises(UnstableError, match=where):
        verify(nodes, {"routing": ["A"]})
    assert verify(nodes, {"routing": ["A"], "admission": {"A": 3}})["cost"] < 7.5


@pytest.mark.parametrize(
    ("nodes", "control", "message"),
    [
        (station(), None, r"Add a \[control\] table"),
        (station(), {"holding": {"default": 2}}, "free some decision"),
        (station(), {"routing": ["cpu"]}, "no fork or dispatcher"),
        (station(), {"admission": {"gpu": 1}}, 'Choose among "cpu"'),
        (station(), {"admission": {"cpu": {"web": 1}}}, "no class that arrives there"),
        (station(), {"scheduling": ["cpu"]}, "fewer than two classes"),
        (station(), {"rates": {"cpu": {"values": [1, 2], "costs": [1]}}}, "a cost for each"),
        (
            station(to="B") | {"B": {"service_rate": 2, "room": 1, "when_full": "block"}},
            {"scheduling": ["cpu"]},
            "can be blocked",
        ),
        (station(room=2, retry={"times": 1}), {"admission": {"cpu": 1}}, '"cpu" has retries'),
        (
            fork(1, [1, 1], links=["B", "exit"], delays=[1, 0]) | {"B": {"service_rate": 2}},
            {"routing": ["A"]},
            "a delay on the way to another node",
        ),
    ],
)
def test_refusals(nodes, control, message):
    with pytest.raises(InputError, match=message):
        verify(nodes, control)


def test_advice_on_a_scheduled_queue_that_can_be_blocked():
    def tandem(when_full):
        second = {"B": {"service_rate": 1, "room": 1, "when_full": when_full}}
        nodes = classes((1, 1), (1, 2), to="B", room=2) | second
        return verify(nodes, {"scheduling": ["cpu"]}, classes=TWO_CLASSES)

    with pytest.raises(InputError, match='set when_full = "lose"'):
        tandem("block")
    assert tandem("lose")["loss"] > 0


def test_advice_on_a_shared_line():
    control, own = {"routing": ["A"]}, {name: {"arrival_rate": 0.5} for name in TWO_CLASSES}
    mixed = {"classes": own, "links": ["exit"] * 2, "service_rates": [1, 1]}
    with pytest.raises(InputError, match='Set queues = "separate"'):
        verify(fork(1, [1, 1], room=2, queues="shared"), control)
    with pytest.raises(InputError, match='Set queues = "separate", with a small room'):
        verify({"A": mixed | {"queues": "shared"}}, control, classes=TWO_CLASSES)
    one = verify(fork(1, [1, 1], room=2, queues="separate"), control)
    two = verify({"A": mixed | {"queues": "separate", "room": 2}}, control, classes=TWO_CLASSES)
    assert two["cost"] == pytest.approx(one["cost"])
