"""One small model in each of PRISM's and Storm's explicit formats."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import queueopt
from queueopt import InputError

# From state 1: "slow" costs 1 and ends with probability 1/3, and "fast" costs 1 + 4 and ends.
MOVES = "0 0 0 1\n1 0 0 1/3 slow\n1 0 1 2/3 slow\n1 1 0 1 fast\n"
PRISM = {
    "m.tra": f"# Transitions (MDP)\n2 3 4\n{MOVES}",
    "m.sta": "# States\n(jobs,on)\n0:(0,false)\n1:(1,true)\n",
    "m.lab": '# Labels\n0="init" 1="deadlock" 2="goal"\n0: 2\n1: 0\n',
    "m.srew": '# Reward structure "time"\n# State rewards\n2 1\n1 1\n',
    "m.trew": '# Reward structure "time"\n# Transition rewards\n2 3 1\n1 1 0 4\n',
}
STORM = {
    "m.tra": "mdp\n1 0 0 0.3333333333\n1 0 1 0.6666666667\n1 1 0 1\n",
    "m.lab": "#DECLARATION\ninit goal\n#END\n0 goal\n1 init\n",
    "m.state.rew": "1 1\n",
    "m.trans.rew": "1 1 0 4\n",
}
DRN = """// A comment
@type: MDP
@parameters

@reward_models
{}
@nr_states
2
@nr_choices
3
@model
state 0 [0{}] goal
//[!on\t& jobs=0]
\taction __NOLABEL__
\t\t0 : 1
state 1 [1{}] init
//[\t& jobs=1]
\taction slow [0{}]
\t\t0 : 1/3
\t\t1 : 2/3
\taction fast [4{}]
\t\t0 : 1
"""
FORMATS = {
    "prism": PRISM,
    "older prism": {
        name: "".join(line + "\r\n" for line in text.splitlines() if line[0] != "#")
        for name, text in PRISM.items()
    },
    "row form": PRISM | {"m.tra": "2 3 4\n0 1:0\n1 1/3:0 2/3:1 slow\n1 1:0 fast\n"},
    "pexp": {"m.pexp": "\n".join(PRISM.values())},
    "storm": STORM,
    "drn": {"m.drn": DRN.format(*[""] * 5)},
}


def written(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text, newline="")
    return folder / next(iter(files))


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_least_and_the_greatest_total(tmp_path, name):
    path = written(tmp_path, FORMATS[name])
    least = queueopt.solve(path, overrides={"until": ["goal"]})
    assert least["cost"] == pytest.approx(3)
    assert "explicit.maximise" in least.warnings[0]
    most = queueopt.solve(path, overrides={"until": "absorption", "explicit.maximise": True})
    assert (most["reward"], most.warnings) == (pytest.approx(5), [])
    state, action = most.table.row(0)[:2]
    assert (action, "jobs=1" in state) == (
        ("choice 1", False) if name == "storm" else ("fast", True)
    )


def test_a_model_without_costs_is_told_how_to_name_them(tmp_path):
    moves = "3 4 5\n0 0 1 0.5\n0 0 2 0.5\n0 1 1 1\n1 0 0 1\n2 0 0 1\n"
    path = written(tmp_path, {"model.tra": moves, "costs.txt": "3 2\n1 4\n2 2\n"})
    with pytest.raises(InputError, match=r"PRISM model, and it lacks its costs.*state_rewards"):
        queueopt.solve(path)
    costs = {"explicit.state_rewards": tmp_path / "costs.txt"}
    assert queueopt.solve(path, overrides=costs)["cost"] == pytest.approx(1.5)


def test_one_of_several_reward_structures_is_chosen(tmp_path):
    path = written(tmp_path, {"m.drn": DRN.format("time wear", ", 0", ", 0", ", 1", ", 2")})
    with pytest.raises(InputError, match=r"time, wear. Choose one with explicit.structure"):
        queueopt.solve(path)
    chosen = {"explicit.structure": "wear", "until": ["goal"]}
    assert queueopt.solve(path, overrides=chosen)["cost"] == pytest.approx(2)


@pytest.mark.parametrize("moves", ["0 1 1 up\n1 0 3\n", "0 1:1:up\n1 3:0\n"])
def test_a_chain_with_rates_pays_its_transitions_at_their_rates(tmp_path, moves):
    files = {"c.tra": f"2 2\n{moves}", "c.srew": "2 1\n1 8\n", "c.trew": "2 1\n0 1 4\n"}
    assert queueopt.solve(written(tmp_path, files))["cost"] == pytest.approx(0.25 * 8 + 0.75 * 4)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.tra", "2 3 4\n0 0 0 1\n", "but 1 transitions follow"),
        ("m.tra", "2 3 1\n0 0 7 1\n", "line 2 .* the model has 2 states"),
        ("m.tra", "2 3 2\n0 0.5:1 0.5:7\n", "line 2 .* the model has 2 states"),
        ("m.tra", "2 3 2\n0 1:1\n1 0 0 1\n", "line 3 .* each number:next state"),
        ("m.trew", "2 3 1\n1 4:0\n", "without the option rows"),
        ("m.tra", "2 3 4 1\n- - 0 - 0\n", "type POMDP"),
        ("m.tra", "mdp\n0 0 99999999999 1\n", "past the limit"),
        ("m.tra", "2 3 1\n0 0 0 p\n", "lacks a finite number"),
        ("m.srew", "9 1\n1 1\n", "m.srew: line 1 .* exported together"),
        ("m.trew", "2 3 1\n0 1 0 4\n", "no transition of the model"),
        ("m.sta", "(x)\n0:(0)\n", "does not list the model's 2 states"),
    ],
)
def test_faulty_files_are_named(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        queueopt.solve(written(tmp_path, PRISM | {name: text}))


@given(st.sampled_from(["pexp", "drn"]), st.data())
def test_a_damaged_file_gives_an_answer_or_a_plain_error(tmp_path_factory, name, data):
    [(file, text)] = FORMATS[name].items()
    start = data.draw(st.integers(0, len(text)))
    end = data.draw(st.integers(start, start + 30) | st.just(len(text)))
    damaged = text[:start] + data.draw(st.text("01 \n-:[(,#", max_size=2)) + text[end:]
    path = written(tmp_path_factory.mktemp("damaged"), {file: damaged})
    try:
        assert queueopt.solve(path, overrides={"discount": 0.5})["states"] >= 1
    except InputError as error:
        assert file in str(error)
