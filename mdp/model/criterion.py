"""What is added up: the long-run average, or a total that is discounted, or ends at some point."""

import math
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mdp.building.checks import as_costs, as_numbers
from mdp.model.bellman import Discount
from mdp.model.process import MAX_MAGNITUDE, Model
from queueing import InputError, require
from queueing.numerics.arrays import Bools, Floats

Terminal: TypeAlias = Mapping[Any, float] | Callable[[Any], float] | ArrayLike
Until: TypeAlias = Literal["absorption"] | Collection[Hashable]


@dataclass(frozen=True)
class Criterion:
    discount: Discount
    horizon: int | None
    terminal: Floats  # by state: the cost of being there at the horizon
    ends: Bools  # by state: whether the costs stop there

    @property
    def is_endless(self) -> bool:
        return self.horizon is None and not self.ends.any()


def criterion_of(
    model: Model,
    discount: float | None,
    discount_rate: float | None,
    horizon: int | None = None,
    terminal: Terminal | None = None,
    until: Until | None = None,
) -> Criterion:
    if not isinstance(model, Model):
        raise InputError(f"Give a Model, as from_function makes, not a {type(model).__name__}.")
    if until is not None and (discount, discount_rate, horizon) != (None, None, None):
        raise InputError("until takes neither a discount nor a horizon. Keep one or the other.")
    if horizon is not None:
        horizon = require.whole("horizon", horizon, least=1)
        if model.continuous:
            raise InputError(
                "horizon is a number of steps, and this model has rates. Give it probabilities, "
                "or use a discount."
            )
        discount = None if discount == 1 else discount
    elif terminal is not None:
        raise InputError("terminal is paid at the horizon. Give horizon too, or leave it out.")
    weight = _discount_of(model, discount, discount_rate)
    return Criterion(weight, horizon, _terminal_costs(model, terminal), _ends(model, until))


def _discount_of(model: Model, discount: float | None, discount_rate: float | None) -> Discount:
    if discount_rate is not None:
        if discount is not None:
            raise InputError("discount and discount_rate are both given. Keep one.")
        if not model.continuous:
            raise InputError("discount_rate needs a model with rates. Give discount instead.")
        if require.positive("discount_rate", discount_rate) > MAX_MAGNITUDE:
            raise InputError(f"discount_rate is {discount_rate:g}: use a shorter time unit.")
        return Discount(rate=float(discount_rate))
    if discount is None:
        return Discount()
    factor = require.finite("discount", discount)
    if not 0 < factor < 1:
        raise InputError(
            f"discount is {factor:g}: give a number above 0 and below 1, or leave it out for the "
            'average cost. For a plain total, give horizon, or until = "absorption".'
        )
    return Discount(rate=-math.log(factor)) if model.continuous else Discount(factor, 1 - factor)


def _terminal_costs(model: Model, terminal: Terminal | None) -> Floats:
    amounts = np.zeros(len(model.states))
    if terminal is None:
        return amounts
    if isinstance(terminal, Mapping):
        states = [model.number(state) for state in terminal]
        amounts[states] = as_numbers("terminal", list(terminal.values()), (len(states),))
    elif callable(terminal):
        given = [terminal(model.state(state)) for state in range(len(amounts))]
        amounts = as_numbers("terminal", given, amounts.shape)
    else:
        amounts = as_numbers("terminal", terminal, amounts.shape)
    if (unfit := ~(np.abs(amounts) <= MAX_MAGNITUDE)).any():
        raise InputError(
            f"terminal is {amounts[unfit][0]:g} in state {model.state(unfit.argmax())}. "
            f"Give a number within ±{MAX_MAGNITUDE:g}."
        )
    return as_costs(amounts, model.maximise)


def _ends(model: Model, until: Until | None) -> Bools:
    ends = np.zeros(len(model.states), dtype=np.bool_)
    if until is None:
        return ends
    if isinstance(until, str) and until == "absorption":
        rests = (model._rows.outflow == 0) & (model.costs == 0)
        ends = np.logical_and.reduceat(rests, model.first_choice[:-1])
        if not ends.any():
            raise InputError(
                f"No state is absorbing: in none does every action stay put at a {model._noun} "
                "of 0. Give until as a list of the states at which to stop."
            )
        return ends
    if isinstance(until, str) or not isinstance(until, Collection) or not len(until):
        raise InputError(f'until is {until!r}: give a list of states, or "absorption".')
    ends[[model.number(state) for state in until]] = True
    return ends
