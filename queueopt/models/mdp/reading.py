"""From a table of transitions to a model."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mdp import Model, from_table
from queueing import InputError
from queueing.numerics.arrays import Floats
from queueopt.models.mdp import Instance
from queueopt.models.mdp.state_names import Coordinates, coordinates_in, spelling_free
from queueopt.tables import Wanted, read_table

if TYPE_CHECKING:
    from queueopt.tables.selection import Selection


@dataclass(frozen=True)
class Reading:
    model: Model
    coordinates: Coordinates
    notes: Sequence[str]
    warnings: Sequence[str]


def read_model(instance: Instance) -> Reading:
    cells = _select(instance)
    weight = _weight_column(instance, cells)
    weights = cells.numbers(weight)
    most = np.inf if weight == "rate" else 1 + 1e-9
    if (wrong := np.flatnonzero((weights < 0) | (weights > most))).size:
        remedy = "Give 0 or more." if weight == "rate" else "Give a number from 0 to 1."
        raise cells.error(weight, int(wrong[0]), f"which cannot be a {weight}. {remedy}")
    states = cells.labels("state").to_list()
    actions, next_states = cells.labels("action").to_list(), _next_states(cells, states)
    costs = cells.numbers("cost")
    lump_costs = cells.numbers("lump_cost") if "lump_cost" in cells else None
    measures = {name: _measure(instance, cells, name) for name in _measure_names(instance)}
    try:
        model = from_table(
            states,
            actions,
            next_states,
            weights,
            costs,
            continuous=weight == "rate",
            lump_cost=lump_costs,
            measures=measures,
        )
        names = [str(state) for state in model.states]
        coordinates = coordinates_in(names, np.diff(model.first_choice) > 1)
    except InputError as error:
        raise type(error)(f"{instance.transitions.name}: {error}") from None
    time = "continuous: a cost is for a unit of time" if model.continuous else "discrete"
    size = f"{len(names):,} states and {len(model.costs):,} pairs of state and action"
    notes = [*cells.notes, f"The model has {size}. Time is {time}."]
    model = replace(model, actions=_as_numbers(model.actions))
    return Reading(model, coordinates, notes, cells.warnings)


def _select(instance: Instance) -> Selection:
    chosen = instance.columns
    return read_table(instance.transitions, instance.read).select(
        Wanted("state", ("state", "from", "from_state", "source"), chosen.state, position=1),
        Wanted("action", ("action", "decision", "control"), chosen.action, position=2),
        Wanted(
            "next_state", ("next_state", "next", "to", "to_state"), chosen.next_state, position=3
        ),
        Wanted("rate", ("rate", "intensity"), chosen.rate, required=False),
        Wanted("probability", ("probability", "prob", "p"), chosen.probability, required=False),
        Wanted("cost", ("cost", "cost_rate"), chosen.cost, position=5),
        Wanted("lump_cost", ("lump_cost", "lump"), chosen.lump_cost, required=False),
        *(
            Wanted(_role(name), (name.lower(),), required=False)
            for name in _measure_names(instance)
        ),
    )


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


def _next_states(cells: Selection, states: list[str]) -> list[str]:
    """The column, with each state spelt as in the column of states."""
    column: list[str] = cells.labels("next_state").to_list()
    known = set(states)
    if known.issuperset(column):
        return column
    spellings = {spelling_free(name): name for name in known}
    for index, name in enumerate(column):
        if name not in known:
            if spelling_free(name) not in spellings:
                raise cells.error(
                    "next_state",
                    index,
                    "which has no rows as a state. Check its spelling, or give it an action; one "
                    "that leads back to it makes it absorbing.",
                )
            column[index] = spellings[spelling_free(name)]
    return column


class _NumberedAction(float):
    """An action that ranks by its number, and prints as the user wrote it."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text


def _as_numbers(actions: Sequence[Hashable]) -> Sequence[Hashable]:
    try:
        return [_NumberedAction(str(action)) for action in actions]
    except ValueError:
        return actions
