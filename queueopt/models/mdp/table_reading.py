"""From a table of transitions to a model."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from unicodedata import normalize

import numpy as np
import polars as pl

from mdp import Model
from mdp.building.columns import from_numbered_rows
from queueing import InputError
from queueing.numerics.arrays import Floats, Ints
from queueopt.datafile import DataFile
from queueopt.models.mdp import Instance
from queueopt.models.mdp.numbering import numbered, numbered_column, places
from queueopt.models.mdp.plain_table import is_plain, whole_of
from queueopt.models.mdp.state_names import spelling_free
from queueopt.tables import Wanted, read_table
from queueopt.tables.cells.column import Column
from queueopt.tables.cells.numbers import read_numbers
from queueopt.tables.remarks import Remarks
from queueopt.tables.selection import Selection, find_columns
from queueopt.tables.shape.grid import Grid
from queueopt.tables.shape.headings import is_named, squashed

_REWARDS = ("reward", "rewards", "reward_rate", "profit", "payoff", "utility", "revenue")
_INFINITY = r"(?i)^[-+\u2212]?(?:inf|infinity|∞)$"


@dataclass(frozen=True)
class Source:
    """A model, with notes and warnings on how it was read, and any named sets of states."""

    model: Model
    states: pl.Series  # their names, as text
    notes: list[str]
    warnings: list[str]
    labels: dict[str, list[str]] = field(default_factory=dict)


def model_in_table(instance: Instance, file: DataFile) -> Source:
    grid, remarks, wanted = _layout(instance, file)
    return _model_in(instance, Selection(file.name, grid, remarks, instance.read, wanted))


def model_in_plain_table(instance: Instance, file: DataFile, ends: DataFile) -> Source | None:
    """The same model, far sooner; or None. Any fault is left for `model_in_table` to name."""
    with suppress(InputError):
        sample, remarks, wanted = _layout(instance, ends)
        if remarks.notes or remarks.warnings or instance.read.model_fields_set:
            return None
        found = find_columns(file.name, sample, wanted)
        names = {found.pop(role) for role in ("state", "action", "next_state")}
        if names & {*found.values()} or not (grid := whole_of(file, sample, found.values())):
            return None
        source = _model_in(instance, Selection(file.name, grid, remarks, instance.read, wanted))
        used = {*names, *found.values()}
        unused = [cells for index, cells in enumerate(grid.columns) if index not in used]
        if all(map(is_plain, (source.states, pl.Series(source.model.actions), *unused))):
            return source
    return None


def _model_in(instance: Instance, cells: Selection) -> Source:
    weight = _weight_column(instance, cells)
    weights = cells.numbers(weight)
    most = np.inf if weight == "rate" else 1 + 1e-9
    if (wrong := np.flatnonzero((weights < 0) | (weights > most))).size:
        remedy = "Give 0 or more." if weight == "rate" else "Give a number from 0 to 1."
        raise cells.error(weight, int(wrong[0]), f"which cannot be a {weight}. {remedy}")
    states, sources = numbered_column(cells["state"])
    actions, taken = numbered_column(cells["action"])
    targets = _next_states(cells["next_state"], states)
    objective = "cost" if "cost" in cells else "reward"
    costs, lumps = _amounts(instance, cells, objective), None
    if "lump_cost" in cells:
        lumps = _amounts(instance, cells, "lump_cost")
    if "lump_reward" in cells:
        lumps = (0.0 if lumps is None else lumps) - _amounts(instance, cells, "lump_reward")
    measures = {name: _measure(instance, cells, name) for name in _measure_names(instance)}
    try:
        model = from_numbered_rows(
            states.to_list(),
            actions.to_list(),
            (sources, taken, targets),
            weights,
            costs,
            lumps,
            measures,
            continuous=weight == "rate",
            maximise=objective == "reward",
        )
    except InputError as error:
        raise type(error)(f"{instance.transitions.name}: {error}") from None
    return Source(model, states, cells.notes, cells.warnings)


def _layout(instance: Instance, file: DataFile) -> tuple[Grid, Remarks, list[Wanted]]:
    chosen = instance.columns
    if chosen.cost is not None and chosen.reward is not None:
        raise InputError("columns.cost and columns.reward are both given. Keep one.")
    cost = Wanted("cost", ("cost", "cost_rate"), chosen.cost, position=5)
    reward = Wanted("reward", _REWARDS, chosen.reward)
    wanted = [
        Wanted("state", ("state", "from", "from_state", "source"), chosen.state, position=1),
        Wanted("action", ("action", "decision", "control"), chosen.action, position=2),
        Wanted(
            "next_state", ("next_state", "next", "to", "to_state"), chosen.next_state, position=3
        ),
        Wanted("rate", ("rate", "intensity"), chosen.rate, required=False),
        Wanted("probability", ("probability", "prob", "p"), chosen.probability, required=False),
        Wanted("lump_cost", ("lump_cost", "lump"), chosen.lump_cost, required=False),
        Wanted("lump_reward", ("lump_reward",), chosen.lump_reward, required=False),
        *(
            Wanted(_role(name), (name.lower(),), required=False)
            for name in _measure_names(instance)
        ),
    ]
    grid, remarks = read_table(file, instance.read).grid(*wanted, cost, reward)
    taken = find_columns(file.name, grid, wanted).values()
    rewards = [
        index
        for index, heading in enumerate(grid.headings or ())
        if is_named(heading, set(map(squashed, _REWARDS))) and index not in taken
    ]
    costs = find_columns(file.name, grid, [replace(cost, required=False)])
    is_reward = chosen.reward is not None or (rewards and not costs)
    if not is_reward and not costs:
        raise InputError(
            f"{file.name}: no column is plainly a cost or a reward. Name one with columns.cost, to "
            "minimise it, or with columns.reward, to maximise it."
        )
    if rewards and not is_reward:
        title = grid.title(rewards[0])
        done = "was minimised, as a cost" if costs["cost"] in rewards else "was not used"
        remarks.warn(f"The column {title} {done}. To maximise it, name it with columns.reward.")
    wanted.insert(5, reward if is_reward else cost)
    return grid, remarks, wanted


def _amounts(instance: Instance, cells: Selection, role: str) -> Floats:
    """Costs or rewards, among which an infinitely bad one bars its action."""
    try:
        return cells.numbers(role)
    except InputError:
        column = cells[role]
        is_infinite = column.cells.str.contains(_INFINITY)
        is_reward = role.endswith("reward")
        bar = "-inf" if is_reward else "inf"
        column.refuse(
            is_infinite & (column.cells.str.contains(r"^[-\u2212]") != is_reward),
            f"which would be infinitely good. Give a number; or {bar}, to bar the action.",
        )
        finite = replace(column, cells=column.cells.set(is_infinite, "0"))
        amounts = read_numbers(finite, instance.read.decimal, ratios=True).values
        return np.where(is_infinite.to_numpy(), float(bar), amounts)


def _measure_names(instance: Instance) -> list[str]:
    return list(instance.at_most | instance.at_least)


def _role(measure: str) -> str:
    return f"the limit on {measure}"


def _measure(instance: Instance, cells: Selection, name: str) -> Floats:
    if _role(name) not in cells:
        key = "at_most" if name in instance.at_most else "at_least"
        raise InputError(
            f"{key}.{name} needs a further column of that name in {instance.transitions.name}. "
            "Add one, or correct the name."
        )
    return cells.numbers(_role(name))


def _weight_column(instance: Instance, cells: Selection) -> str:
    found = [role for role in ("probability", "rate") if role in cells]
    if len(found) == 2:
        found = [role for role in found if getattr(instance.columns, role) is not None]
    if len(found) != 1:
        raise InputError(
            f"{instance.transitions.name}: the table needs one column of probabilities, for "
            "discrete time, or one of rates, for continuous time. Name the one with "
            "columns.probability or columns.rate, as in columns.probability = 4."
        )
    return found[0]


def _next_states(column: Column, states: pl.Series) -> Ints:
    """Each next state's number, however it is spelt."""
    numbers = places(column.cells, states)
    if (is_unknown := numbers < 0).any():
        known = {spelling_free(name): number for number, name in enumerate(states)}
        others, which = numbered(column.cells.filter(is_unknown))
        found = [known.get(spelling_free(normalize("NFC", name)), -1) for name in others]
        numbers[is_unknown] = np.array(found)[which]
        column.refuse(
            numbers < 0,
            "which has no rows as a state. Check its spelling, or give it an action; one that "
            "leads back to it makes it absorbing.",
        )
    return numbers
