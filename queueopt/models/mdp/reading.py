"""The model that an instance names, with its states' names and coordinates."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
import polars as pl

from mdp import Model
from queueing import InputError
from queueopt.datafile import DataFile
from queueopt.models.mdp import Instance
from queueopt.models.mdp.explicit.reading import is_explicit, model_in_export
from queueopt.models.mdp.from_python import Given, name_of
from queueopt.models.mdp.plain_table import ends_of
from queueopt.models.mdp.state_names import Coordinates, coordinates_in, spelling_free
from queueopt.models.mdp.table_reading import Source, model_in_plain_table, model_in_table


@dataclass(frozen=True)
class Reading:
    model: Model
    states: Sequence[str]
    actions: Sequence[str]
    coordinates: Coordinates
    notes: list[str]
    warnings: list[str]
    labels: Mapping[str, Sequence[Hashable]]  # sets of states

    def state(self, key: str, name: str) -> Hashable:
        """The model's state that the instance's `key` spells as `name`."""
        number = self._numbers.get(name)
        if number is None and (number := self._spellings.get(spelling_free(name))) is None:
            known = ", ".join([*self.labels, *self.states[:3]])
            raise InputError(f'{key} names "{name}", which is no state. Spell it as in: {known}.')
        return self.model.state(number)

    def action(self, key: str, name: str) -> Hashable:
        if name in self.actions:
            return self.model.actions[self.actions.index(name)]
        for spelt, action in zip(self.actions, self.model.actions, strict=True):
            if spelling_free(spelt) == spelling_free(name):
                return action
        known = ", ".join(self.actions[:12])
        raise InputError(f'{key} names "{name}", which is no action. Choose among {known}.')

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.states)}

    @cached_property
    def _spellings(self) -> dict[tuple[str, tuple[float, ...]], int]:
        return {spelling_free(name): number for number, name in enumerate(self.states)}


def read_model(instance: Instance) -> Reading:
    source = _source(instance)
    model, is_given = source.model, isinstance(instance.transitions, Given)
    states = source.states.to_list() if is_given else cast(list[str], model.states)
    try:
        coordinates = coordinates_in(source.states, np.diff(model.first_choice) > 1)
    except InputError as error:
        raise type(error)(f"{instance.transitions.name}: {error}") from None
    time = f"continuous: a {model._noun} is for a unit of time" if model.continuous else "discrete"
    size = f"{len(states):,} states and {len(model.costs):,} pairs of state and action"
    return Reading(
        model,
        states,
        list(map(name_of, model.actions)),
        _named(coordinates, instance, model),
        [*source.notes, f"The model has {size}. Time is {time}."],
        source.warnings,
        source.labels,
    )


def _source(instance: Instance) -> Source:
    file, unused = instance.transitions, ["columns", "read", "explicit"]
    if isinstance(file, Given):
        model = _made(file)
        states = [name_of(model.state(number)) for number in range(len(model.states))]
        source = Source(model, pl.Series(states), [], [])
    elif (plain := _in_plain_table(instance, file)) is not None:
        source, unused = plain, ["explicit"]
    elif is_explicit(file := file.in_memory()):
        source, unused = model_in_export(file, instance.explicit), ["columns", "read"]
    else:
        source, unused = model_in_table(instance, file), ["explicit"]
    for key in unused:
        if getattr(instance, key).model_fields_set:
            source.warnings.append(f"The key {key} has no effect on {file.name}.")
    return source


def _in_plain_table(instance: Instance, file: DataFile) -> Source | None:
    ends = ends_of(file)
    return None if ends is None or is_explicit(ends) else model_in_plain_table(instance, file, ends)


def _made(source: Given) -> Model:
    model = source.thing(**source.arguments) if callable(source.thing) else source.thing
    if not isinstance(model, Model):
        raise InputError(
            f"{source.name} gave a {type(model).__name__}. Return an mdp.Model, "
            "as mdp.from_function makes."
        )
    return model


def _named(coordinates: Coordinates, instance: Instance, model: Model) -> Coordinates:
    """With a name for each number, or for the states' order if they have none."""
    count = max(coordinates.count, 1)
    names, first = list(model.coordinate_names), model.state(0)
    if isinstance(first, tuple) and len(first) == len(names):  # some of its parts may be words
        parts = zip(names, first, strict=True)
        names = [name for name, part in parts if spelling_free(name_of(part))[1]]
    if instance.coordinates is not None:
        names = instance.coordinates
        if len(set(names)) != count or len(names) != count:
            raise InputError(
                f"coordinates is {names}: give {count} different names, one for each number in a "
                f"state such as {first}."
            )
    if len(names) != count:
        plain = "the state" if coordinates.count else "the state's place in the table"
        numbered = [f"coordinate {axis}" for axis in range(1, count + 1)]
        names = list(
            coordinates.names or (numbered if coordinates.points.shape[1] > 1 else [plain])
        )
    return replace(coordinates, names=names)
