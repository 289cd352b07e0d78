"""A finite decision process, held sparsely: one row for each action of each state."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from mdp.model.rows import Rows, rows_of
from queueing import InputError, require
from queueing.numerics.arrays import Floats, Ints

MAX_STATES = 10_000_000
MAX_TRANSITIONS = 200_000_000
MAX_MAGNITUDE = 1e150  # of a cost or a rate, so that a product of two is finite


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A Markov decision process. Make one with `from_function`, or another `from_` function.

    A *choice* is one action of one state. Choices are numbered state by state, and every array
    "by choice" follows that numbering. State 0 is the start.
    """

    states: Sequence[Hashable] | Ints  # their names, or an array with a row of coordinates each
    actions: Sequence[Hashable]  # their names
    choice_state: Ints  # by choice: the state's number
    choice_action: Ints  # by choice: the action's number
    transitions: sparse.csr_array  # by choice and next state: a probability, or a rate
    costs: Floats  # by choice: for a step, or for a unit of time
    continuous: bool  # whether time is continuous, and so `transitions` holds rates
    measures: Mapping[str, Floats] = field(default_factory=dict)  # like costs, for constraints
    maximise: bool = False  # whether it was given rewards, which `costs` holds negated
    coordinate_names: Sequence[str] = ()  # for the numbers in a state's name

    def __post_init__(self) -> None:
        require_size(len(self.states), self.transitions.nnz)
        if not len(self.states):
            raise InputError("The model has no states. Give at least one.")
        idle = np.flatnonzero(np.diff(self.first_choice) == 0)
        if idle.size:
            raise InputError(
                f"State {self.state(idle[0])} has no action. Give it one that is not barred; "
                "an action that leads back to it makes it absorbing."
            )
        for name, amounts in ((self._noun, self.costs), *self.measures.items()):
            if not -MAX_MAGNITUDE <= np.min(amounts) <= np.max(amounts) <= MAX_MAGNITUDE:
                unfit = ~(np.abs(amounts) <= MAX_MAGNITUDE)
                raise InputError(
                    f"{self.describe(unfit.argmax())}: its {name} is not a finite number within "
                    f"±{MAX_MAGNITUDE:g}. Give one that is."
                )
        if self.transitions.shape != (len(self.costs), len(self.states)):
            raise InputError("transitions needs a row for each choice and a column for each state.")
        if self._greatest_total <= MAX_MAGNITUDE:
            return
        if (stray := self._rows.targets.max()) >= len(self.states):
            raise InputError(
                f"transitions has an entry in column {stray.astype(np.int32)}, and "
                f"{len(self.states)} columns. Count the next states from 0."
            )
        weights = self.transitions.data
        wrong = np.flatnonzero(~((weights >= 0) & (weights <= MAX_MAGNITUDE)))
        if wrong.size:
            choice = np.searchsorted(self.transitions.indptr, wrong[0], side="right") - 1
            kind, most = ("rate", MAX_MAGNITUDE) if self.continuous else ("probability", 1)
            raise InputError(
                f"{self.describe(choice)}: a {kind} is {weights[wrong[0]]:g}. "
                f"Give a number from 0 to {most:g}."
            )

    def __repr__(self) -> str:
        time = "continuous" if self.continuous else "discrete"
        return f"<Model: {len(self.states):,} states, {len(self.costs):,} choices, {time} time>"

    @cached_property
    def first_choice(self) -> Ints:
        """State i has the choices from `first_choice[i]` up to `first_choice[i + 1]`."""
        counts = np.bincount(self.choice_state, minlength=len(self.states))
        return np.concatenate(([0], np.cumsum(counts)))

    @cached_property
    def _rows(self) -> Rows:
        return rows_of(self.transitions, self.choice_state)

    @cached_property
    def _greatest_total(self) -> float:
        return float(self._rows.totals.max())

    @cached_property
    def _state_numbers(self) -> dict[Hashable, int]:
        return {self.state(number): number for number in range(len(self.states))}

    @property
    def _noun(self) -> str:
        return "reward" if self.maximise else "cost"

    def _stated(self, costs: Floats) -> Floats:
        return 0.0 - costs if self.maximise else costs

    def _stated_bounds(self, bounds: tuple[float, float]) -> tuple[float, float]:
        """Bounds on a cost, as bounds on the reward if that is what the model was given."""
        return (0.0 - bounds[1], 0.0 - bounds[0]) if self.maximise else bounds

    def number(self, state: Hashable) -> int:
        """The number of the state with this name."""
        if state not in self._state_numbers:
            raise InputError(f"There is no state {state}. The first is {self.state(0)}.")
        return self._state_numbers[state]

    def state(self, number: int | np.integer[Any]) -> Hashable:
        """The name of the state with this number."""
        name = self.states[int(number)]
        return tuple(name.tolist()) if isinstance(name, np.ndarray) else name

    def describe(self, choice: int | np.integer[Any]) -> str:
        """A choice, as messages name it."""
        action = self.actions[self.choice_action[choice]]
        return f"State {self.state(self.choice_state[choice])}, action {action}"


def require_size(states: float, transitions: float) -> None:
    remedy = "Truncate the queues sooner, or merge states."
    require.within_limit("states", states, MAX_STATES, remedy)
    require.within_limit("transitions", transitions, MAX_TRANSITIONS, remedy)
