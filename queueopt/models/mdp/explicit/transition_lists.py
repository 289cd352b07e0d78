"""A .tra file with its companions, as PRISM and Storm each write them; and PRISM's .pexp."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import polars as pl

from mdp.model.process import require_size
from queueing import InputError
from queueing.numerics.arrays import Floats, Ints
from queueopt.models.mdp import Explicit
from queueopt.models.mdp.explicit.lines import INDEX, NUMBER, Export, Lines, kind_of, valuations

_HEADING = r"^#\s*(?:States|Labels|State rewards|Transition rewards)$"
_ENTRY = r"[^\s:]+:[0-9]+(?::\S+)?"  # a chain's may end in a label
_MOST_SECTIONS = 200


def read_lists(lines: Lines, companions: Explicit) -> Export:
    (_, _, first), *parts = _sections(lines, "transitions")
    stated = re.search(r"Transitions \((\w+)\)", lines.text[0])
    export = _transitions(_data(first), stated and stated[1])
    for role in ("states", "labels", "state_rewards", "transition_rewards"):
        if (file := getattr(companions, role)) is not None:
            parts += _sections(Lines.of(file), role)
    for role, structure, part in parts:
        body = _data(part)
        if role == "states":
            export.names = _names(body, export.size)
        elif role == "labels":
            export.labels = _labels(part, export.size)
        elif role == "state_rewards":
            export.state_rewards[structure] = _state_rewards(body, export)
        else:
            export.transition_rewards[structure] = _transition_rewards(body, export)
    return export


def _sections(lines: Lines, role: str) -> Iterator[tuple[str, str, Lines]]:
    """Each part that a heading starts: its role, the name of its rewards, and its lines."""
    starts = lines.text.str.contains(_HEADING).arg_true().to_list()
    if len(starts) > _MOST_SECTIONS:
        raise InputError(f"{lines.file}: it has over {_MOST_SECTIONS} parts. Export fewer rewards.")
    if role == "transitions" or not starts:
        yield role, "", lines[: starts[0] if starts else None]
    for start, end in pairwise([*starts, len(lines)]):
        named = re.match(r'# Reward structure "(.*)"', lines.text[max(start - 1, 0)])
        heading = lines.text[start].lstrip("# ").lower().replace(" ", "_")
        yield heading, named[1] if named else "", lines[start + 1 : end]


def _data(lines: Lines) -> Lines:
    return lines.where(~lines.text.str.starts_with("#"))


def _transitions(lines: Lines, stated: str | None) -> Export:
    if len(lines) < 2:
        raise InputError(f"{lines.file}: it lists no transitions. Check that it was saved whole.")
    header, body = lines.text[0].split(), lines[1:]
    is_prism = header[0].isdecimal()
    word = (stated or {2: None, 3: "mdp"}.get(len(header), "POMDP")) if is_prism else header[0]
    kind = word and kind_of(lines.file, word)
    size = None
    if is_prism:
        counts = lines[:1].fields(f"{INDEX}(?: [0-9]+)? {INDEX}", "states, choices, transitions")
        size, count = (int(cells[0]) for cells in counts)
        require_size(size, count)
    if is_prism and _is_in_row_form(body):
        body = _one_to_a_line(body, kind)
    sources, choices, targets, weights, actions = _rows(body, kind, size)
    if is_prism and count != len(body):
        raise lines.error(
            0, f"but {len(body):,} transitions follow. Check that it was saved whole."
        )
    size = size or int(max(sources.max(), targets.max())) + 1
    tool = "PRISM" if is_prism else "Storm"
    return Export(tool, kind, size, sources, choices, targets, weights, actions)


def _is_in_row_form(lines: Lines) -> bool:
    return bool(lines.text.str.contains(rf"^[0-9]+\s+{_ENTRY}").any())


def _one_to_a_line(lines: Lines, kind: str | None) -> Lines:
    """PRISM's row form has a line for each choice: its state, each number:target, and a label."""
    pattern = rf"{INDEX}((?: {_ENTRY})*)(?: ([^\s:]+))?"
    states, entries, labels = lines.fields(pattern, "state, then each number:next state")
    rows = pl.DataFrame({"line": lines.numbers, "state": states, "entry": entries, "label": labels})
    choice = pl.int_range(pl.len()).over("state") if kind == "mdp" else pl.lit(None)
    rows = rows.with_columns(pl.col("entry").str.extract_all(r"\S+"), choice=choice)
    amount, target = (pl.col("entry").str.split(":").list.get(part) for part in (0, 1))
    text = pl.concat_str(
        "state", "choice", target, amount, "label", separator=" ", ignore_nulls=True
    )
    rows = rows.explode("entry").drop_nulls("entry")
    return Lines(lines.file, rows.select(text).to_series(), rows["line"])


def _rows(
    lines: Lines, kind: str | None, size: int | None
) -> tuple[Ints, Ints, Ints, Floats, pl.Series]:
    pattern = f"{INDEX} {INDEX} {INDEX}" if kind == "mdp" else f"{INDEX}() {INDEX}"
    form = f"state, {'choice, ' * (kind == 'mdp')}next state, number"
    sources, choices, targets, amounts, actions = lines.fields(
        rf"{pattern} {NUMBER}(?: (\S+))?", form
    )
    return (
        lines.indices(sources, size),
        lines.indices(choices.replace("", "0")),
        lines.indices(targets, size),
        lines.amounts(amounts),
        actions,
    )


def _without_counts(lines: Lines, export: Export) -> Lines:
    """PRISM heads a list of rewards with the number of states first, and its length last."""
    if export.tool != "PRISM" or not len(lines):
        return lines
    header = lines.text[0].split()
    if (header[0], header[-1]) != (str(export.size), str(len(lines) - 1)):
        raise lines.error(
            0,
            f"but the model has {export.size:,} states, and {len(lines) - 1:,} rewards follow. "
            "Give whole files that were exported together.",
        )
    return lines[1:]


def _state_rewards(lines: Lines, export: Export) -> Floats:
    lines = _without_counts(lines, export)
    states, amounts = lines.fields(f"{INDEX} {NUMBER}", "state, reward")
    rewards = np.zeros(export.size)
    rewards[lines.indices(states, export.size)] = lines.amounts(amounts)
    return rewards


def _transition_rewards(lines: Lines, export: Export) -> Floats:
    if _is_in_row_form(lines):
        raise InputError(
            f"{lines.file}: rewards in PRISM's row form do not say which choice they are for. "
            "Export them again without the option rows."
        )
    lines, keys = _without_counts(lines, export), ["source", "choice", "target"]
    *places, amounts, _ = _rows(lines, export.kind, export.size)
    given = pl.DataFrame([*places, amounts], [*keys, "reward"], orient="col").with_row_index()
    known = pl.DataFrame([export.sources, export.choices, export.targets], keys, orient="col")
    if len(strays := given.join(known, keys, "anti")):
        problem = "which is no transition of the model. Give files that were exported together."
        raise lines.error(strays["index"][0], problem)
    if (repeats := given.select(keys).is_duplicated()).any():
        raise lines.error(repeats.arg_true()[0], "and that transition has another. Keep one.")
    return known.join(given, keys, "left", maintain_order="left")["reward"].fill_null(0).to_numpy()


def _names(lines: Lines, size: int) -> list[str]:
    if len(lines) != size + 1:
        raise InputError(
            f"{lines.file}: it does not list the model's {size:,} states. "
            "Give files that were exported together."
        )
    variables = lines[:1].fields(r"\((.*)\)", "(variable, ...)")[0][0].split(",")
    one_each = ",".join(["[^,]+"] * len(variables))
    states, values = lines[1:].fields(rf"{INDEX}:\s*\(({one_each})\)", "state:(each value)")
    order = np.argsort(lines[1:].indices(states, size))
    return valuations([name.strip() for name in variables], values.gather(order).str.split(","))


def _labels(lines: Lines, size: int) -> dict[str, Ints]:
    """PRISM numbers the labels in its first line. Storm declares their names, and uses those."""
    ends = (lines.text == "#END").arg_true()
    body = lines[ends[0] + 1 :] if len(ends) else _data(lines)[1:]
    declared = "" if len(ends) else "".join(_data(lines).text[:1])
    names = dict(re.findall(r'(\d+)="([^"]*)"', declared))
    states, words = body.fields(rf"{INDEX}:?((?: \S+)*)", "state, labels")
    return labelled(body.indices(states, size), words, names)


def labelled(states: Ints, words: pl.Series, names: dict[str, str]) -> dict[str, Ints]:
    """The states that have each label, from each state's words."""
    pairs = pl.DataFrame({"state": states, "word": words.str.extract_all(r'"[^"]*"|\S+')})
    groups = pairs.explode("word").drop_nulls().group_by("word", maintain_order=True).all()
    return {names.get(word, word.strip('"')): np.array(members) for word, members in groups.rows()}
