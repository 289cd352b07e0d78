"""The `mdp` model: the user's own decision process, from a table of transitions."""

from typing import Annotated, Literal

from pydantic import Field

from queueopt.schema import Count, File, Keys, Number, Positive
from queueopt.tables import ColumnChoice, ReadOptions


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
    lump_cost: ColumnChoice | None = Field(
        default=None, description="An optional cost, paid each time that the transition happens."
    )


class Instance(Keys):
    """A Markov decision process of your own, as a table of its transitions."""

    transitions: File = Field(
        description="A table with the columns state, action, next_state, probability or rate, and "
        "cost. Its first state is the start."
    )
    columns: Columns = Field(default_factory=Columns, description="Which column is which.")
    read: ReadOptions = Field(default_factory=ReadOptions, description="How to read the table.")
    discount: Number | None = Field(
        default=None,
        description="The weight of a cost one step, or one unit of time, later: above 0 and below "
        "1. Left out: the average cost.",
    )
    discount_rate: Positive | None = Field(
        default=None, description="With rates, in place of `discount`: minus its logarithm."
    )
    method: Literal["auto", "policy-iteration", "value-iteration", "linear-program"] = Field(
        "auto", description="The solver."
    )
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
    along: Annotated[list[Count], Field(min_length=1)] | None = Field(
        default=None,
        description="For verify: the coordinates, counted from 1, along which the policy should be "
        "monotone. Left out: all.",
    )
    judge_up_to: list[Number] | None = Field(
        default=None,
        description="For verify: the greatest value of each coordinate to look at, which keeps the "
        "edge of a truncation out. Left out: all states.",
    )
