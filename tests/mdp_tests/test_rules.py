"""The named rules, each against its textbook optimum and under several encodings."""

from collections import namedtuple
from itertools import product

import numpy as np
import pytest

import mdp
from mdp import Action
from tests.mdp_tests import oracle

DEMAND = {0: 0.1, 1: 0.3, 2: 0.4, 3: 0.2}
TOP = 24


def inventory(name, setup):
    def actions_of(stock):
        actions = {}
        for level in range(stock, TOP + 1):
            to = dict.fromkeys(range(max(level - 3, 0), level + 1), 0.0)
            cost = setup * (level > stock)
            for demand, chance in DEMAND.items():
                to[max(level - demand, 0)] += chance
                cost += chance * (0.3 * max(level - demand, 0) + 20 * max(demand - level, 0))
            actions[name(stock, level)] = Action(cost, to)
        return actions

    return mdp.from_function(actions_of, 0, continuous=False)


ENCODINGS = [
    lambda stock, level: level - stock,
    lambda _, level: level,
    lambda stock, level: f"order {level - stock}" if level > stock else "wait",
    lambda stock, level: f"up to {level}" if level > stock else "wait",
]


@pytest.mark.parametrize("name", ENCODINGS)
def test_an_s_s_policy_is_named_however_it_is_encoded(name):
    model = inventory(name, setup=12)

    def cost(pair):
        low, high = pair
        return mdp.evaluate(model, lambda x: name(x, high if x <= low else x)).cost

    low, high = min(product(range(4), range(10, 16)), key=cost)
    structure = mdp.find_structure(mdp.solve(model))
    assert (structure.rule.kind, structure.rule.parameters) == ("s-S", {"s": low, "S": high})
    assert structure.is_threshold
    assert not structure.breaks
    free = mdp.find_structure(mdp.solve(inventory(name, setup=0))).rule
    assert (free.kind, free.parameters) == ("base-stock", {"S": 3})  # the newsvendor's quantile


@pytest.mark.parametrize("modes", [(0, 1), ("off", "on")])
@pytest.mark.parametrize("encoding", ["target", "toggle", "stops by itself"])
def test_an_n_policy_gives_its_n(encoding, modes):
    off, on = modes

    def actions_of(state):
        jobs, mode = state
        actions = {}
        for target in modes:
            after = off if encoding == "stops by itself" and jobs == 1 else on
            to = {(jobs + 1, target): 0.5 * (jobs < 40)}
            to[jobs - 1, after] = 1.0 * (target == on and jobs > 0)
            name = ("stay" if target == mode else "switch") if encoding == "toggle" else target
            setup = 50 * (mode == off and target == on)
            actions[name] = Action(jobs + 30 * (target == on), to, lump_cost=setup)
        return {on: actions[on]} if encoding == "stops by itself" and mode == on else actions

    model = mdp.from_function(actions_of, (0, off), continuous=True, coordinate_names=["n", "mode"])
    solution = mdp.solve(model)
    judged = [jobs <= 20 for jobs, _ in model.states]
    rule = mdp.find_structure(solution, judged=judged).rule
    # Heyman (1968): the cost is L + (N - 1) / 2 + K lambda (1 - rho) / N, and the running cost.
    assert solution.cost == pytest.approx(1 + 2 + 50 * 0.25 / 5 + 15, rel=1e-8)
    assert (rule.kind, rule.parameters) == ("N-policy", {"N": 5})
    assert "once n reaches 5" in rule.text


def test_two_speeds_with_a_switching_cost_give_hysteresis():
    def actions_of(state):
        jobs, mode = state
        return {
            target: Action(
                jobs + 9 * target,
                {(jobs + 1, target): jobs < 60, (jobs - 1, target): (1.1 + target) * (jobs > 0)},
                lump_cost=3 * (target != mode),
            )
            for target in (0, 1)
        }

    model = mdp.from_function(actions_of, (0, 0), continuous=True)
    solution = mdp.solve(model)
    rule = mdp.find_structure(solution, judged=[jobs < 30 for jobs, _ in model.states]).rule
    assert rule.kind == "hysteresis"
    up, down = rule.parameters.values()
    own = mdp.evaluate(model, lambda state: int(state[0] > down if state[1] else state[0] >= up))
    assert not solution.refutes(own)


def moved(state, axis, step):
    return (*state[:axis], state[axis] + step, *state[axis + 1 :])


def scheduling(arrivals, services, holding, caps, offers_empty):
    def actions_of(state):
        arriving = {
            moved(state, k, 1): rate * (state[k] < caps[k]) for k, rate in enumerate(arrivals)
        }
        cost = np.dot(holding, state)
        return {
            f"serve {k + 1}": Action(cost, {**arriving, moved(state, k, -1): rate * (state[k] > 0)})
            for k, rate in enumerate(services)
            if state[k] or offers_empty
        } or {"idle": Action(cost, arriving)}

    return mdp.from_function(actions_of, (0,) * len(arrivals), continuous=True)


@pytest.mark.parametrize("offers_empty", [False, True])
def test_the_c_mu_rule_is_named(offers_empty):
    two = mdp.solve(scheduling((0.3, 0.2), (1, 0.5), (1, 3), (130, 30), offers_empty))
    assert two.cost == pytest.approx(13 / 3, rel=1e-6)
    rule = mdp.find_structure(two, judged=[max(s) < 15 for s in two.model.states]).rule
    assert (rule.kind, rule.parameters["order"]) == ("priority", ["serve 2", "serve 1"])
    three = mdp.solve(scheduling((0.1,) * 3, (1, 1, 1), (2, 3, 1), (9, 9, 9), offers_empty))
    rule = mdp.find_structure(three, judged=[max(s) < 5 for s in three.model.states]).rule
    assert rule.parameters["order"] == ["serve 2", "serve 1", "serve 3"]


def routing(arrival_rate, services, cap):
    def actions_of(state):
        served = {moved(state, k, -1): rate * (state[k] > 0) for k, rate in enumerate(services)}
        arriving = arrival_rate * (sum(state) < cap)
        return {
            f"to {k + 1}": Action(sum(state), {**served, moved(state, k, 1): arriving})
            for k in range(len(services))
        }

    return mdp.from_function(actions_of, (0,) * len(services), continuous=True)


def test_routing_to_three_queues_has_a_curve_for_each():
    solution = mdp.solve(routing(1.5, (1.5, 0.7, 0.3), 24))
    assert solution.cost == pytest.approx(2.3211, abs=2e-4)
    judged = [sum(state) <= 10 for state in solution.model.states]
    structure = mdp.find_structure(solution, judged=judged, coordinate_names=["a", "b", "c"])
    assert structure.is_threshold
    assert structure.rule.parameters == {"along": {"to 1": "a", "to 2": "b", "to 3": "c"}}


def test_the_forks_and_the_slow_servers_verdicts_come_from_the_general_route():
    def rule(delay, arrival_rate):
        solution = mdp.solve(oracle.fork(110, arrival_rate, delay))
        judged = [sum(state) <= 16 for state in solution.model.states]
        return mdp.find_structure(solution, judged=judged, coordinate_names=["q1", "q2"]).rule

    assert rule(0, 1.0).parameters["along"] == "q2 - q1"
    assert rule(50, 1.6).kind == "switching-curve"
    assert "2 gives way to 1 at (0, 4), (1, 5)" in rule(50, 1.6).text
    model = mdp.slow_server_model(mdp.SlowServer(1, 2, 0.3))
    starts_slow = [action in ("start slow", "start both") for action in model.actions]
    judged = (model.states[:, 1] == 1) & (model.states[:, 0] < 20)
    structure = mdp.find_structure(mdp.solve(model), judged=judged, parts=starts_slow)
    assert structure.rule.parameters["from"] == [4]


def test_one_part_of_an_action_is_judged_along_a_named_coordinate():
    State = namedtuple("State", "first second")

    def actions_of(state):
        a, b = state
        served = {State(a - 1, b + 1): 1.2 * (a > 0 and b < 25), State(a, b - 1): 1.0 * (b > 0)}
        reject = Action(a + b, {**served, state: 1.0}, lump_cost={state: 15})
        admit = {("admit", "x"): Action(a + b, {**served, State(a + 1, b): 1.0})} if a < 25 else {}
        return {**admit, ("reject", "x"): reject, ("reject", "y"): reject}

    solution = mdp.solve(mdp.from_function(actions_of, State(0, 0), continuous=True))
    assert solution.cost == pytest.approx(6.7916828, abs=1e-6)
    parts = [action[0] for action in solution.model.actions]
    judged = [sum(state) < 15 for state in solution.model.states]
    structure = mdp.find_structure(solution, parts=parts, judged=judged, along=["first"])
    assert (structure.is_threshold, structure.order) == (True, ["admit", "reject"])
    assert not structure.ties


def test_service_rates_rise_with_the_queue():
    def actions_of(jobs):
        return {
            f"rate {rate}": Action(
                jobs + cost * (jobs > 0), {jobs + 1: jobs < 80, jobs - 1: rate * (jobs > 0)}
            )
            for rate, cost in ((3, 8), (0.5, 0), (1.5, 2))
        }

    solution = mdp.solve(mdp.from_function(actions_of, 0, continuous=True))
    assert solution.cost == pytest.approx(19 / 7, rel=1e-8)
    structure = mdp.find_structure(solution, judged=np.arange(81) < 40)
    assert structure.rule.kind == "threshold"
    assert structure.order[-2:] == ["rate 1.5", "rate 3"]
