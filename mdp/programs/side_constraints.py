"""Side constraints: a ceiling or a floor on one of the model's measures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mdp.model.bellman import EPSILON, Discount
from mdp.model.process import Model
from queueing import InputError, require
from queueing.numerics.arrays import Floats

_LEAST_ROOM = 1e-18


@dataclass(frozen=True)
class Limit:
    """`sign` times the measure's average, or its discounted total, is at most `sign * level`."""

    measure: str
    sign: float  # 1 for a ceiling, -1 for a floor
    level: float
    amounts: Floats  # by choice

    def excess(self, discount: Discount) -> Floats:
        """By choice, in units near 1: a policy keeps the limit if its average is at most 0."""
        unit = float(np.abs(self.amounts).max()) or 1.0
        # The amounts lie between -1 and 1, so a level far outside says no more than 2 does.
        level = min(max(self.level * (discount.rate or 1.0) / unit, -2.0), 2.0)
        return self.sign * (self.amounts / unit - level)

    def room(self, discount: Discount) -> float:
        """How far the level lies from the best amount, in the units of `excess`, up to 1.

        A limit on a rare event leaves little, and must be kept to a share of that. If there is
        none, or no more than rounding makes, the answer is 1.
        """
        room = -float(self.excess(discount).min())
        best = float((self.sign * self.amounts).min() / (np.abs(self.amounts).max() or 1.0))
        return min(max(room, _LEAST_ROOM), 1.0) if room > 4 * EPSILON * abs(best) else 1.0

    def __str__(self) -> str:
        return f"{self.measure} at {'most' if self.sign > 0 else 'least'} {self.level:g}"


def limits_on(
    model: Model, at_most: Mapping[str, float] | None, at_least: Mapping[str, float] | None
) -> list[Limit]:
    limits = []
    for key, sign, levels in (("at_most", 1.0, at_most), ("at_least", -1.0, at_least)):
        for measure, level in (levels or {}).items():
            if measure not in model.measures:
                raise InputError(
                    f"{key} names {measure!r}, which the model does not measure. "
                    f"Its measures are: {', '.join(model.measures) or 'none'}."
                )
            level = require.finite(f"{key}.{measure}", level)
            limits.append(Limit(measure, sign, level, model.measures[measure]))
    return limits


def unmet(limits: Sequence[Limit]) -> InputError:
    return InputError(f"No policy keeps {' and '.join(map(str, limits))}. Relax a limit.")
