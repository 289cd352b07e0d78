"""Storm's direct encoding, .drn: one file, with each state's actions and transitions under it."""

import numpy as np
import polars as pl

from queueing import InputError
from queueing.numerics.arrays import Floats
from queueopt.models.mdp.explicit.lines import INDEX, NUMBER, Export, Lines, kind_of, valuations
from queueopt.models.mdp.explicit.transition_lists import labelled

_REWARDS = r"(?:\s*\[([^\]]*)\])?"


def read_drn(lines: Lines) -> Export:
    top = (lines.text == "@model").arg_true()
    if not len(top):
        raise InputError(f"{lines.file}: it has no line @model. Check that it was saved whole.")
    header = _header(lines[: top[0]])
    kind = kind_of(lines.file, "".join(header.get("type", ["none"])))
    whole = lines[top[0] + 1 :]
    body = whole.where(~whole.text.str.starts_with("//"))
    is_state, is_action = (body.text.str.starts_with(word) for word in ("state", "action"))
    states, actions, moves = map(body.where, (is_state, is_action, ~(is_state | is_action)))
    numbers, state_rewards, words = states.fields(
        rf"state {INDEX}(?: !\S+)?{_REWARDS}(.*)", "state, its number, [rewards], labels"
    )
    labels, action_rewards = actions.fields(rf"action (\S+){_REWARDS}", "action, name, [rewards]")
    targets, weights = moves.fields(rf"{INDEX}\s*:\s*{NUMBER}", "next state : number")
    # Each line belongs to the last action above it, and each action to the last state.
    choice = np.searchsorted(actions.numbers, moves.numbers) - 1
    state = np.searchsorted(states.numbers, actions.numbers) - 1
    size, counts = len(states), header.get("nr_choices", [str(len(actions))])
    is_whole = (header.get("nr_states"), counts) == ([str(size)], [str(len(actions))])
    is_nested = len(moves) and np.array_equal(np.unique(choice), np.arange(len(actions)))
    if (
        not (is_whole and is_nested and state[0] == 0)
        or (states.indices(numbers) != range(size)).any()
    ):
        raise InputError(
            f"{lines.file}: its states and actions are not those that its header counts, each in "
            "order and with its transitions. Check that it was saved whole."
        )
    structures = header.get("reward_models") or ([""] if state_rewards.count() else [])
    labels = labels.set(labels.str.contains("^(?:__NOLABEL__|[0-9]+)$"), None)
    lumps = _rewards(actions, action_rewards, structures)
    return Export(
        "Storm",
        kind,
        size,
        state[choice],
        choice - np.searchsorted(state, state)[choice],
        moves.indices(targets, size),
        moves.amounts(weights),
        labels.gather(choice),
        _rewards(states, state_rewards, structures),
        {name: amounts[choice] for name, amounts in lumps.items()},
        labelled(np.arange(size), words, {}),
        _names(whole.text.filter(whole.text.str.starts_with("//[")), size),
    )


def _header(lines: Lines) -> dict[str, list[str]]:
    """The words after each key."""
    text = " ".join(line for line in lines.text if not line.startswith("//"))
    entries = (entry.replace(":", " ", 1).split() for entry in text.split("@"))
    return {words[0]: words[1:] for words in entries if words}


def _rewards(lines: Lines, cells: pl.Series, structures: list[str]) -> dict[str, Floats]:
    lists = cells.fill_null(",".join("0" * len(structures))).str.split(",")
    if structures and (misfits := lists.list.len() != len(structures)).any():
        problem = f"but the header has {len(structures)} reward models. Export the model again."
        raise lines.error(misfits.arg_true()[0], problem)
    return {
        name: lines.amounts(lists.list.get(place).str.strip_chars())
        for place, name in enumerate(structures)
    }


def _names(comments: pl.Series, size: int) -> list[str] | None:
    """From comments such as `//[!full & x=1]`, in which a truth that holds may be left blank."""
    parts = comments.str.strip_chars("/[]").str.split("&")
    if len(comments) != size or parts.list.len().n_unique() > 1 or comments.n_unique() < size:
        return None
    words = parts.list.eval(pl.element().str.extract(r"([^\s!=]+)"))
    variables = [words.list.get(place).max() or f"v{place}" for place in range(len(parts[0]))]
    part = pl.element().str.strip_chars()
    truth = part.str.starts_with("!").not_().cast(pl.String)
    values = parts.list.eval(part.str.extract("=(.*)").fill_null(truth))
    return valuations(list(map(str, variables)), values)
