"""The `mdp` model: the user's own decision process, from a table of transitions."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field, ValidationInfo, WrapValidator, model_validator

from queueopt.datafile import Folder
from queueopt.models.mdp.from_python import Given, is_given, name_of, with_arguments
from queueopt.schema import Count, File, Keys, Number, Positive
from queueopt.tables import ColumnChoice, ReadOptions

_COMPANIONS = {
    "state_rewards": (".srew", ".state.rew"),
    "transition_rewards": (".trew", ".trans.rew"),
    "states": (".sta",),
    "labels": (".lab",),
}


def _companions(name: str, folder: Folder) -> dict[str, str]:
    """The files beside a .tra file that have its name."""
    names = ((key, name[:-4] + end) for key, ends in _COMPANIONS.items() for end in ends)
    return {key: n for key, n in names if n in folder.files or os.path.isfile(folder.path / n)}  # noqa: PTH113


def _given_or_file(value: Any, find_file: Any) -> Any:
    if isinstance(value, Given):
        return value
    return Given("the function", thing=value) if callable(value) else find_file(value)


def _by_name(table: Any) -> Any:
    is_table = isinstance(table, Mapping)
    return {name_of(state): value for state, value in table.items()} if is_table else table


_Source: TypeAlias = Annotated[File, WrapValidator(_given_or_file)]
_Name: TypeAlias = Annotated[str, BeforeValidator(name_of)]


class Columns(Keys):
    """The columns of the table, where their names are not obvious."""

    state: ColumnChoice | None = Field(
        default=None, description="The state that the row starts from."
    )
    action: ColumnChoice | None = Field(default=None, description="The action taken in it.")
    next_state: ColumnChoice | None = Field(
        default=None, description="The state that the row leads to."
    )
    probability: ColumnChoice | None = Field(
        default=None, description="Its probability, in discrete time."
    )
    rate: ColumnChoice | None = Field(default=None, description="Its rate, in continuous time.")
    cost: ColumnChoice | None = Field(
        default=None, description="The cost of the step; with rates, of a unit of time."
    )
    reward: ColumnChoice | None = Field(
        default=None, description="In place of a cost: a reward, which is maximised."
    )
    lump_reward: ColumnChoice | None = Field(
        default=None,
        description="An optional reward for each time that the transition happens.",
    )
    lump_cost: ColumnChoice | None = Field(
        default=None, description="An optional cost, paid each time that the transition happens."
    )


class Explicit(Keys):
    """For PRISM's and Storm's explicit files. Those with the .tra file's name need no key."""

    state_rewards: File | None = Field(default=None, description="A .srew or .state.rew file.")
    transition_rewards: File | None = Field(default=None, description="A .trew or .trans.rew file.")
    states: File | None = Field(default=None, description="A .sta file, for the coordinates.")
    labels: File | None = Field(default=None, description="A .lab file, for the start and `until`.")
    structure: str | None = Field(default=None, description="Which rewards, if there are several.")
    maximise: bool | None = Field(default=None, description="Whether to maximise the rewards.")


class Instance(Keys):
    """A Markov decision process of your own, as a table of its transitions."""

    transitions: _Source = Field(
        description="A table with the columns state, action, next_state, probability or rate, and "
        "cost or reward. Its first state is the start. Or a .tra, .pexp or .drn file."
    )
    columns: Columns = Field(default_factory=Columns, description="Which column is which.")
    read: ReadOptions = Field(default_factory=ReadOptions, description="How to read the table.")
    explicit: Explicit = Field(
        default_factory=Explicit, description="For PRISM's or Storm's files."
    )
    discount: Number | None = Field(
        default=None,
        description="The weight of a cost one step, or one unit of time, later: above 0 and below "
        "1. Left out: the average cost.",
    )
    discount_rate: Positive | None = Field(
        default=None, description="With rates, in place of `discount`: minus its logarithm."
    )
    horizon: Count | None = Field(
        default=None, description="Asks for the total over this many steps."
    )
    terminal: Annotated[_Source | dict[str, Number], BeforeValidator(_by_name)] | None = Field(
        default=None,
        description="With `horizon`: the cost or reward of ending in each state, as a table with "
        "the columns state and value. A state that is left out has 0.",
    )
    until: Literal["absorption"] | Annotated[list[_Name], Field(min_length=1)] | None = Field(
        default=None,
        description="Asks for the total until one of these states is reached; or until one that is "
        "never left and costs nothing.",
    )
    policy: Annotated[_Source | dict[str, _Name], BeforeValidator(_by_name)] | None = Field(
        default=None,
        description="Your own rule, to compare with the optimum: a table with the columns state "
        "and action, and probability if it chooses at random.",
    )
    method: Literal[
        "auto", "policy-iteration", "modified-policy-iteration", "value-iteration", "linear-program"
    ] = Field("auto", description="The solver.")
    tolerance: Positive = Field(
        1e-9, description="How far apart the bounds may be, relative to the cost."
    )
    max_sweeps: Count = Field(
        1_000_000, description="The most sweeps, or policy evaluations, before giving up."
    )
    at_most: dict[str, Number] = Field(
        default_factory=dict,
        description="Ceilings on further columns of the table, each totalled as the cost is.",
    )
    at_least: dict[str, Number] = Field(default_factory=dict, description="Floors, likewise.")
    coordinates: list[str] | None = Field(
        default=None,
        description="A name for each number in a state's name. Left out: as in `q1=2 q2=0`.",
    )
    along: Annotated[list[Count | str], Field(min_length=1)] | None = Field(
        default=None,
        description="For verify: the coordinates, by name or counted from 1, along which the "
        "policy should be monotone. Left out: all.",
    )
    judge_up_to: list[Number] | None = Field(
        default=None,
        description="The greatest value of each coordinate to judge and to map, which keeps the "
        "edge of a truncation out. Left out: all states.",
    )
    order: list[_Name] | None = Field(
        default=None,
        description="For verify: the actions, from lowest to highest. Left out: by their numbers.",
    )
    all_states: bool = Field(
        False, description="For verify: judge the states that the policy never reaches too."
    )

    @model_validator(mode="before")
    @classmethod
    def _with_what_transitions_brings(cls, keys: Any, info: ValidationInfo) -> Any:
        source = keys.get("transitions") if isinstance(keys, Mapping) else None
        if is_given(source):
            return with_arguments(keys, cls.model_fields)
        is_list = str(source).lower().endswith(".tra")
        given = keys.get("explicit", {}) if is_list else None
        if isinstance(given, Mapping) and isinstance(info.context, Folder):
            return {**keys, "explicit": {**_companions(str(source), info.context), **given}}
        return keys
