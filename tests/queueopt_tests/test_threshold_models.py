"""The slow server, the fork's verify and the user's own MDP, from files to answers."""

import highspy
import pytest

import queueopt
from queueopt.models.common.bounds_text import between
from queueopt.models.mdp.state_names import spelling_free
from tests.command_line import INSTANCES, error_of, run, run_json

SLOW, FORK = INSTANCES / "slow-server.toml", INSTANCES / "fork-verify.toml"
HEADER = "state,action,next_state,probability,cost"


@pytest.fixture
def table(tmp_path):
    def instance(*rows, header=HEADER, keys=""):
        (tmp_path / "rows.csv").write_text("\n".join((header, *rows)))
        (tmp_path / "own.toml").write_text(f'model = "mdp"\ntransitions = "rows.csv"\n{keys}')
        return tmp_path / "own.toml"

    return instance


def staying(policy):
    """Rows for states that never move, and in each of which the given action is the cheaper."""
    return [f'"{s}",{a},"{s}",1,{1 + (a != best)}' for s, best in policy.items() for a in "xy"]


def test_the_slow_servers_threshold_is_proved_and_a_wrong_one_refuted():
    found = run_json("verify", SLOW)
    low, high = found["cost_bounds"]
    assert (found["is_threshold"], found["optimal_threshold"], found["loss"]) == (True, 3, 0)
    assert 0.96112301 - 5e-9 < low < high < low + 1e-8
    wrong = run_json("verify", SLOW, "--set", "threshold=1", status=1)
    own = run_json("solve", SLOW, "--set", "threshold=1")
    assert wrong["loss"] == pytest.approx(own["mean_in_system"] / high - 1)


def test_thresholds_that_tie_are_not_refuted():
    keys = {"arrival_rate": 1.05, "service_rates": [20, 1], "threshold": 13}
    result = queueopt.verify({"model": "slow-server", **keys})
    assert (result["optimal_threshold"], result.refuted) == (18, False)
    assert "costs the same, to rounding" in result.headline


def test_solve_sets_the_rules_side_by_side():
    result = queueopt.solve({"model": "slow-server", "arrival_rate": 9, "service_rates": [8, 2]})
    assert result.table["threshold"].to_list() == [1, 1, 0, None, 0]
    assert result["mean_in_system"] == pytest.approx(9.53644248, abs=6e-9)
    assert result["minimax_times"]["z"] == pytest.approx(2.63321799, abs=6e-9)


def test_the_slow_servers_bad_input():
    assert "overloaded" in error_of("verify", SLOW, "--set", "arrival_rate=2.3")
    assert "fast server first" in error_of("solve", SLOW, "--set", "service_rates=[1,2]")
    assert "past the limit" in error_of("solve", SLOW, "--set", "threshold=1000000000")


def test_a_forks_bias_is_refuted_only_if_the_file_gives_it_and_some_policy_beats_it():
    found = run_json("verify", FORK)
    assert (found["is_threshold"], found["is_monotone"], found["best_bias"]) == (False, True, 3)
    assert found["optimal_delay"] == pytest.approx(23.87815926, abs=6e-9)
    assert found["switching_curve"] == [{"from_q1": 0, "bias": 3}, {"from_q1": 5, "bias": 2}]
    given = run_json("verify", FORK, "--set", "bias=3", status=1)
    assert given["loss"] == pytest.approx(23.87833785 / 23.87815926 - 1, abs=1e-9)
    assert run_json("verify", FORK, "--set", "bias=3", "--set", "queues=shared")["is_threshold"]
    assert run_json("verify", FORK, "--set", "policy=random")["loss"] > 0.1
    assert "simulate" in error_of("verify", FORK, "--set", "policy=least-work")


def test_the_shipped_admission_examples():
    plain = run_json("verify", INSTANCES / "admission.toml")
    assert plain["is_threshold"]
    assert (plain["policy"]["3"], plain["policy"]["4"]) == ("admit", "reject")
    reserve = run_json("verify", INSTANCES / "admission-reserve.toml")
    [broken] = reserve["breaks"]
    assert not reserve["is_threshold"]
    assert reserve["policy"][broken["state"]] == "reject"
    assert reserve["policy"][broken["next_state"]] == "admit"


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    ("name", "key"), [("slow-server", "mean_in_system"), ("routing-capped", "cost")]
)
def test_an_exported_program_has_the_same_optimum(name, key, suffix, tmp_path):
    instance, path = INSTANCES / f"{name}.toml", tmp_path / f"program.{suffix}"
    queueopt.export(instance, path)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(queueopt.solve(instance)[key], rel=1e-4)


def test_the_discounted_cost_is_from_the_first_state(table):
    rows = "up,run,up,3/4,0", "up,run,down,1/4,8", "down,fix,up,1,5"
    low, high = run_json("solve", table(*rows, keys="discount = 0.5"))["cost_bounds"]
    assert low <= (2 + 0.125 * 5) / (1 - 0.375 - 0.0625) <= high < low + 1e-8


@pytest.mark.parametrize("name", ["({}, {})", "{}-{}", "q1={} q2={}", "[{};{}]"])
def test_coordinates_are_read_from_names(table, name):
    policy = {name.format(a, b): "xy"[b > a] for b in (10, 2, 9) for a in (9, 10, 2)}
    found = run_json("verify", table(*staying(policy), keys="discount = 0.5"))
    assert (found["is_threshold"], found["monotone_along"]) == (True, [1, 2])
    assert found["policy"] == policy


def test_the_edge_can_be_left_out_of_the_verdict(table):
    instance = table(*staying(dict(enumerate("xxyyyx"))), keys="discount = 0.5")
    assert "judge_up_to" in run_json("verify", instance)["warnings"][0]
    assert run_json("verify", instance, "--set", "judge_up_to=[4]")["is_threshold"]
    assert "from 1 to 1" in error_of("verify", instance, "--set", "along=[2]")


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        (["a,x,a,0.9,1"], "", "rows.csv: State a, action x: the probabilities sum to 0.9"),
        (["a,x,a,-1,1"], "", "cannot be a probability"),
        (["a,x,b,1,1"], "", "has no rows as a state"),
        (["1,x,1,1,1", "1.0,x,1,1,1"], "", "read as the same"),
        (["a,x,a,1,1", "b,x,b,1,2"], "", "depends on the starting state"),
        (["a,x,a,1,1"], "discount = 1", "discount is 1"),
        (["a,x,a,1,1"], "at_most = { wear = 1 }", "at_most.wear needs a further column"),
    ],
)
def test_bad_tables_are_named(table, rows, keys, message):
    assert message in " ".join(error_of("solve", table(*rows, keys=keys)).split())


def test_running_out_of_sweeps_is_a_failure():
    settings = "--set", "method=value-iteration", "--set", "max_sweeps=5"
    assert "between" in error_of("solve", INSTANCES / "admission.toml", *settings, status=3)


def test_the_map_shows_the_policy_and_names_stay_text(table):
    assert "1,0 | w w w w s s" in run("verify", SLOW).stdout
    instance = table("a,$\\x$,a,1,1")
    figure = queueopt.solve(instance).figures()["policy_map"]
    figure.draw_without_rendering()
    assert figure.axes[0].get_legend().get_texts()[0].get_text().strip() == "\\$\\x\\$"


def test_spelling_and_printed_bounds():
    assert spelling_free("(1, -2)") == spelling_free("(1.0,-2)") == ("(#,#)", (1, -2))
    assert between((1 / 3, 1 / 3)) == "between 0.333333333333 and 0.333333333334"


@pytest.mark.parametrize(
    "names",
    [
        ["0 jobs", "1 job", "2 jobs", "3 jobs"],
        ["0", "1", "2", "3+"],
        [".25", ".5", ".75", "1"],
        ["0-4", "5-9", "10-14", "15-19"],
        ["0:3", "1:2", "2:1", "3:0"],
        ["a0", "b1", "c2", "d3"],
    ],
)
@pytest.mark.parametrize("actions", ["xxyy", "xyxx", "xyyx"])
def test_states_on_one_line_are_compared_however_they_are_named(table, names, actions):
    rows = staying(dict(zip(names, actions, strict=True)))
    found = queueopt.verify(table(*rows, keys="discount = 0.5"))
    assert found["is_threshold"] == (actions == "xxyy")
    assert len(found["switches"]) == (1 if actions == "xxyy" else 2)


def test_words_that_tell_states_apart_put_them_on_separate_lines(table):
    policy = {"1-busy": "x", "1-idle": "y", "2-busy": "x", "2-idle": "y"}
    found = queueopt.verify(table(*staying(policy), keys="discount = 0.5"))
    assert "never switches between states that differ in coordinate 1 alone" in found.headline


def test_a_multichain_model_with_limits_is_not_quoted_at_priced_costs(table):
    rows = "a,x,a,1,1,0", "b,x,b,1,2,0"
    instance = table(*rows, header=f"{HEADER},wear", keys="at_most = { wear = 1 }")
    assert "State b cannot reach state a" in " ".join(error_of("solve", instance).split())
