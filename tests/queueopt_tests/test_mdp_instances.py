"""The `mdp` model's keys, its messages, and the answers to which their advice leads."""

import pickle
from collections import namedtuple

import numpy as np
import polars as pl
import pytest

import mdp
import queueopt
from queueopt import InputError, SolverError
from queueopt.models.common.bounds_text import pinned
from tests.command_line import INSTANCES, run_json
from tests.mdp_tests import oracle, test_rules

HEADER = "state,action,next_state,probability,cost"
MACHINE = (
    "0,run,0,0.8,0 0,run,1,0.2,0 1,run,1,0.7,1 1,run,2,0.3,1 1,replace,0,1,6 2,run,2,1,5 "
    "2,replace,0,1,6"
)
REWARDS = "s,small,s,1,1 s,large,s,1,10"


@pytest.fixture
def table(tmp_path):
    def keys(rows, header=HEADER, **more):
        (tmp_path / "rows.csv").write_text("\n".join((header, *rows.split())))
        return {"model": "mdp", "transitions": tmp_path / "rows.csv", **more}

    return keys


def test_a_column_of_rewards_is_maximised_in_every_output(table):
    keys = table(REWARDS, HEADER.replace("cost", "reward"))
    found = queueopt.solve(keys)
    assert (found["reward"], found["policy"]) == (pytest.approx(10), {"s": "large"})
    assert found.headline == "The greatest average reward is 10 for each step."
    assert "cost" not in found
    discounted = queueopt.verify(keys | {"discount": 0.5, "policy": {"s": "small"}})
    assert discounted.table["discounted_reward"][0] == pytest.approx(20)
    assert (discounted["own_reward"], discounted["loss"]) == pytest.approx((2, 0.9))
    program = mdp.linear_program(mdp.from_mdptoolbox([[[1]], [[1]]], [[1, 10]]))
    assert not program.cost.is_minimizing()


@pytest.mark.parametrize(
    ("header", "columns", "doubt"),
    [("reward", {"cost": "reward"}, "was minimised"), ("reward,cost", {}, "was not used")],
)
def test_a_reward_that_is_not_maximised_is_doubted(table, header, columns, doubt):
    rows = " ".join(row + ",3" * header.count(",") for row in REWARDS.split())
    keys = table(rows, HEADER.replace("cost", header))
    [warning] = queueopt.solve(keys | {"columns": columns}).warnings
    assert doubt in warning
    assert "columns.reward" in warning
    assert queueopt.solve(keys | {"columns": {"reward": "reward"}})["reward"] == pytest.approx(10)


BARRED = "0,wait,1,1,0 0,serve,0,1,{} 1,wait,1,1,5 1,serve,0,1,3"
PAIR = "a,x,a,1,1 b,x,b,1,2"
WEAR = "a,x,a,1,1,1 a,y,a,1,3,0", f"{HEADER},wear"
LIMIT = {"at_most": {"wear": 0.5}}


@pytest.mark.parametrize(
    ("table_of", "asked", "message", "advised", "answer"),
    [
        (
            (REWARDS, HEADER.replace("cost", "x")),
            {},
            "columns.reward, to max",
            {"columns": {"reward": "x"}},
            10,
        ),
        (
            (REWARDS, HEADER.replace("cost", "x")),
            {},
            "columns.cost, to min",
            {"columns": {"cost": "x"}},
            1,
        ),
        (
            (REWARDS, HEADER.replace("probability", "x")),
            {},
            "probability = 4",
            {"columns": {"probability": 4}},
            1,
        ),
        (
            ("a,x,b,2,0 b,x,a,6,4",),
            {"columns": {"probability": 4}},
            "cannot be a prob",
            {"columns": {"rate": 4}},
            1,
        ),
        ((PAIR,), {}, "Give a discount", {"discount": 0.5}, 2),
        ((PAIR,), {"discount_rate": 1}, "Give discount instead", {"discount": 0.5}, 2),
        ((MACHINE,), {"discount": 1}, "leave it out for the average", {}, 1),
        (
            (MACHINE,),
            {"method": "value-iteration", "max_sweeps": 2},
            'method "auto"',
            {"method": "auto"},
            1,
        ),
        (
            (MACHINE,),
            {"method": "value-iteration", "max_sweeps": 2},
            "Raise max_sweeps",
            {"method": "value-iteration"},
            1,
        ),
        (
            WEAR,
            {**LIMIT, "method": "value-iteration"},
            '"linear-program"',
            {**LIMIT, "method": "linear-program"},
            2,
        ),
        (WEAR, {"at_most": {"wear": -1}}, "Relax a limit", LIMIT, 2),
        ((MACHINE,), {"until": [7]}, "Spell it as in: 0, 1, 2", {"until": [2]}, 10 / 3),
        (
            (MACHINE,),
            {"policy": {"1": "fix"}},
            "among run, replace",
            {"policy": {"1": "replace"}},
            1,
        ),
        (
            (MACHINE,),
            {"along": ["age"]},
            "or their names",
            {"along": ["age"], "coordinates": ["age"]},
            1,
        ),
        ((MACHINE,), {"coordinates": ["a", "b"]}, "give 1 different", {"coordinates": ["a"]}, 1),
        ((MACHINE,), {"order": ["run"]}, "run, replace", {"order": ["run", "replace"]}, 1),
        ((MACHINE,), {"judge_up_to": [-1]}, "Raise it", {"judge_up_to": [2]}, 1),
    ],
)
def test_advice_leads_to_the_answer(table, table_of, asked, message, advised, answer):
    with pytest.raises((InputError, SolverError), match=message):
        queueopt.verify(table(*table_of, **asked))
    found = queueopt.verify(table(*table_of, **advised))
    assert found.get("cost", found.get("reward")) == pytest.approx(answer)


@pytest.mark.parametrize("infinity", ["inf", "Inf", "+Infinity", "∞"])
def test_an_infinite_cost_bars_its_action(table, infinity):
    assert queueopt.solve(table(BARRED.format(infinity)))["cost"] == pytest.approx(1.5)


def test_minus_infinity_bars_a_reward_and_is_refused_as_a_cost(table):
    with pytest.raises(InputError, match=r"row 2 .* infinitely good. Give a number; or inf"):
        queueopt.solve(table(BARRED.format("-inf")))
    found = queueopt.solve(table(BARRED.format("-inf"), columns={"reward": "cost"}))
    assert found["reward"] == pytest.approx(5)


@pytest.mark.parametrize("method", ["auto", *oracle.METHODS])
def test_a_penalty_leaves_the_cost_as_it_is(table, method):
    found = queueopt.solve(table("0,a,0,1,0.5 1,a,0,1,1e15", method=method))
    assert found.headline == "The least average cost is 0.5 for each step."


def test_a_figure_has_only_the_digits_that_its_bounds_fix():
    assert pinned((0.02874, 0.0297)) == "0.029"
    assert pinned((-1e-16, 2e-16)) == "0 (to within 4e-16)"


def test_a_horizon_with_terminal_values_from_a_table(table, tmp_path):
    (tmp_path / "end.csv").write_text("state,value\n1,10\n2,20\n")
    found = queueopt.verify(table(MACHINE, horizon=2, terminal=tmp_path / "end.csv"))
    assert found["cost"] == pytest.approx(0.8 * 2 + 0.2 * 6)
    assert "over 2 steps" in found.headline
    steps = queueopt.solve(table(MACHINE, horizon=30)).tables["steps"].rows()
    assert steps[-1] == ("2", 30, "run")
    with pytest.raises(InputError, match="Leave out horizon"):
        queueopt.export(table(MACHINE, horizon=2), tmp_path / "out.lp")


def test_the_users_own_policy_is_refuted_unless_it_ties(table, tmp_path):
    best = queueopt.verify(INSTANCES / "admission.toml")
    best.write_table(tmp_path / "best.csv")
    setting = "--set", f"policy={(tmp_path / 'best.csv').as_posix()}"
    assert run_json("verify", INSTANCES / "admission.toml", *setting)["loss"] == 0
    (tmp_path / "best.csv").write_text("state,action\n0,admit\n1,reject\n")
    own = run_json("verify", INSTANCES / "admission.toml", *setting, status=1)
    assert own["own_cost"] == pytest.approx(0.9 / 1.9 * (1 + 0.9 * 12))
    assert own["loss"] == pytest.approx(own["own_cost"] / best["cost"] - 1)
    assert run_json("solve", INSTANCES / "admission.toml", *setting)["loss"] == own["loss"]
    breaking = queueopt.verify(table(*WEAR, **LIMIT, policy={"a": "x"}))
    assert (breaking.refuted, breaking["loss"]) == (True, None)
    endless = queueopt.verify(table(MACHINE, until=[2], policy={1: "replace"}))
    assert (endless.refuted, endless["own_cost"]) == (True, None)


def test_states_that_are_never_reached_are_judged_on_request():
    model = oracle.admission(service=lambda jobs: 1 if jobs < 10 else 3)
    found = queueopt.verify(model)
    assert found["rule"]["from"] == [4]
    assert "all_states = true" in found.notes[-1]
    assert "a a a a r . ." in str(found)
    assert not queueopt.verify(model, overrides={"all_states": True})["is_threshold"]


def test_the_edge_of_a_truncation_is_kept_out_of_a_verdict_as_advised(table):
    rows = " ".join(
        f"{jobs},{action},{target},{rate},{jobs + cost}"
        for jobs in range(41)
        for action, speed, cost in (("slow", 1.2, 0), ("fast", 3, 9))
        for target, rate in ((min(jobs + 1, 40), 1), (max(jobs - 1, 0), speed))
    )
    keys = table(rows, HEADER.replace("probability", "rate"), discount_rate=0.15)
    found = queueopt.verify(keys)
    assert not found["is_threshold"]
    assert "keep it out with judge_up_to" in " ".join(found.notes + found.warnings)
    assert queueopt.verify(keys | {"judge_up_to": [20]})["rule"]["actions"] == ["slow", "fast"]


def test_a_verdict_states_the_order_that_it_assumes(table):
    rows = " ".join(
        f"{state},{n}-servers,{(state + 1) % 3},1,{1 + (n != best)}"
        for state, best in enumerate((1, 3, 2))
        for n in (1, 2, 3)
    )
    found = queueopt.verify(table(rows))
    assert not found["is_threshold"]
    assert "in the order 1-servers < 2-servers < 3-servers" in found.headline


def test_a_function_is_verified_swept_and_drawn_with_no_file(tmp_path):
    State = namedtuple("State", "jobs")

    def make(penalty, cap=30):
        def actions_of(state):
            served = {State(state.jobs - 1): state.jobs > 0}
            return {
                "admit": mdp.Action(
                    state.jobs if state.jobs < cap else np.inf, {State(state.jobs + 1): 1, **served}
                ),
                "reject": mdp.Action(state.jobs, {state: 1, **served}, lump_cost={state: penalty}),
            }

        return mdp.from_function(actions_of, State(0), continuous=True)

    with pytest.raises(InputError, match=r"'penalty'.* in overrides"):
        queueopt.verify(make)
    own = {"penalty": 12, "policy": lambda state: "admit" if state.jobs < 2 else "reject"}
    found = queueopt.verify(make, overrides=own)
    assert (found["cost"], found["own_cost"]) == pytest.approx((4.4, 5))
    assert found["rule"]["along"] == found.figures()["policy_map"].axes[0].get_xlabel() == "jobs"
    found.write_report(tmp_path / "page.html")
    assert pickle.loads(pickle.dumps(queueopt.solve(oracle.admission())))["states"] == 16
    swept = queueopt.sweep(make, {"penalty": [4, 12]}, command="verify", jobs=1)
    assert swept.table["rule.from[0]"].to_list() == [2, 4]


def test_many_actions_get_a_colour_scale_within_judge_up_to():
    model = test_rules.inventory(test_rules.ENCODINGS[1], setup=12)
    found = queueopt.verify(model, overrides={"judge_up_to": [10]})
    assert found["rule"]["kind"] == "s-S"
    picture, scale = found.figures()["policy_map"].axes
    assert picture.images[-1].get_array().shape == (1, 11)
    assert scale.get_ylabel() == "action"


def test_frames_serve_as_the_table_and_as_the_policy():
    keys = {"model": "mdp", "transitions": pl.read_csv(INSTANCES / "inventory.csv")}
    best = queueopt.solve(keys)
    assert best["reward"] == pytest.approx(queueopt.solve(INSTANCES / "inventory.toml")["reward"])
    assert not queueopt.verify(keys | {"policy": best.table}).refuted
