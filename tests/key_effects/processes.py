"""Cases of a decision process of the user's own."""

from tests.key_effects import Case, Refused, under
from tests.key_effects.files import FILES, table

STEPS = {
    "s": ["0:0", "0:0", "0:0", "1:0", "1:0", "1:0", "2:1", "2:1"],
    "a": [0, 0, 1, 0, 0, 1, 0, 1],
    "n": ["0:0", "1:0", "0:0", "0:0", "1:0", "0:0", "1:0", "0:0"],
    "p": [0.5, 0.5, 1, 0.5, 0.5, 1, 1, 1],
    "c": [1, 1, 4, 2, 2, 6, 3, 9],
}
OTHERS = {
    "t": ["1:0", "1:0", "1:0", "0:0", "0:0", "0:0", "2:1", "2:1"],
    "b": [1, 1, 0, 1, 1, 0, 1, 0],
    "m": ["0:0", "2:1", "0:0", "0:0", "1:0", "1:0", "1:0", "0:0"],
    "q": [0.2, 0.8, 1, 0.7, 0.3, 1, 1, 1],
    "d": [3, 3, 1, 1, 1, 5, 2, 2],
}
FILES |= {
    "m.tra": "2 3 4\n0 0 0 0.5\n0 0 1 0.5\n1 0 0 1\n1 1 1 1\n",
    "one.srew": "2 1\n1 1\n",
    "two.srew": "2 1\n1 2\n",
    "one.trew": "2 3 1\n1 0 0 4\n",
    "one.sta": "(jobs)\n0:(5)\n1:(3)\n",
    "one.lab": '0="init"\n1: 0\n',
    # Action 1 is best in state 1 alone, and state 2 is never reached.
    "ladder.csv": table(
        state="001122", action="010101", next_state="110000", probability=[1] * 6, cost="122112"
    ),
    "steps.csv": table(**STEPS, **OTHERS),
    "other-steps.csv": table(**STEPS | {"c": OTHERS["d"]}),
}
STATES = {"transitions": "steps.csv", "columns": {"state": "s", "action": "a", "next_state": "n"}}
CHANCES = STATES | {"columns.probability": "p", "columns.cost": "c"}
RATES = STATES | {"columns.rate": "p"}

CASES = [
    Case(
        "mdp",
        {"transitions": "m.tra", "discount": 0.5}
        | {"explicit": {"state_rewards": "one.srew", "maximise": False}},
        under("explicit.", {"state_rewards": "two.srew", "transition_rewards": "one.trew"})
        | under("explicit.", {"states": "one.sta", "labels": "one.lab", "maximise": True})
        | {"explicit.structure": Refused("time")},
    ),
    Case(
        "mdp",
        CHANCES,
        under("columns.", {"state": "t", "action": "b", "next_state": "m", "probability": "q"})
        | {"columns.cost": "d", "transitions": "other-steps.csv", "read.delimiter": Refused(";")}
        | {"discount": 0.5, "horizon": 3, "until": ["1:0"], "method": "linear-program"}
        | {"policy": {"0:0": "1", "1:0": "1", "2:1": "1"}, "at_most.d": 2, "at_least.d": 3.7}
        | {"along": [2]},
    ),
    Case(
        "mdp",
        {"transitions": "ladder.csv"},
        {"coordinates": ["x"], "judge_up_to": [0], "order": ["1", "0"], "all_states": True},
    ),
    Case("mdp", CHANCES | {"horizon": 3}, {"terminal": {"1:0": 7}}),
    Case(
        "mdp",
        CHANCES | {"method": "value-iteration", "discount": 0.9},
        {"tolerance": 0.01, "max_sweeps": Refused(1)},
    ),
    Case(
        "mdp",
        RATES | {"columns.cost": "c"},
        {"columns.rate": "q", "columns.lump_cost": "d", "discount_rate": 1},
    ),
    Case(
        "mdp", RATES | {"columns.reward": "c"}, {"columns.reward": "d", "columns.lump_reward": "d"}
    ),
]
