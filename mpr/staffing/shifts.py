"""Shifts, the places where they can start, and the MILP that covers a need for servers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from queueing import InputError, SolverError, highs, require
from queueing.numerics.arrays import Floats, Ints

MAX_SHIFT_PERIODS = 1_000_000  # of all shifts at all their starts: the entries of the MILP


@dataclass(frozen=True)
class Shift:
    """One server for so many `periods` in a row, at a `cost`.

    It may begin in any period, or only in those that `starts` lists, counted from 0.
    """

    periods: int
    cost: float
    starts: Sequence[int] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "periods", require.whole("a shift's periods", self.periods, 1))
        object.__setattr__(self, "cost", require.positive("a shift's cost", self.cost))
        if self.starts is not None:
            starts = {require.whole("a shift's start", start) for start in self.starts}
            object.__setattr__(self, "starts", tuple(sorted(starts)))


@dataclass(frozen=True, eq=False)
class Duties:
    """Each shift at each of its starts. A roster is a count of each duty."""

    shift: Ints
    first: Ints
    cost: Floats
    slots: list[Ints]  # those that each duty covers
    covering: list[list[int]]  # the duties that cover each slot

    @classmethod
    def of(cls, shifts: Sequence[Shift], count: int, cyclic: bool) -> "Duties":
        """Shifts wrap round a cycle. With none, a duty is one server for one period, at cost 1."""
        shifts = shifts or [Shift(1, 1.0)]
        pairs = [
            (at, start)
            for at, shift in enumerate(shifts)
            for start in _starts(shift, count, cyclic)
        ]
        entries = sum(min(shifts[at].periods, count) for at, _ in pairs)
        require.within_limit("periods of shifts", entries, MAX_SHIFT_PERIODS, "Give a cycle.")
        slots, covering = [], [list[int]() for _ in range(count)]
        for duty, (at, start) in enumerate(pairs):
            end = start + shifts[at].periods
            slots.append(np.arange(start, end if cyclic else min(end, count)) % count)
            for slot in slots[-1].tolist():
                covering[slot].append(duty)
        kinds, starts = np.array(pairs).T
        return cls(kinds, starts, np.array([shifts[at].cost for at in kinds]), slots, covering)

    def servers(self, roster: Ints) -> Ints:
        return np.array([roster[duties].sum() for duties in self.covering])


def roster_model(duties: Duties) -> Any:
    """The least cost of the whole numbers `staff`, which put `servers` in each slot."""
    model = pyo.ConcreteModel("roster")
    names = list(zip(duties.shift.tolist(), duties.first.tolist(), strict=True))
    model.periods = pyo.RangeSet(0, len(duties.covering) - 1)
    model.staff = pyo.Var(names, domain=pyo.NonNegativeIntegers)
    model.servers = pyo.Var(model.periods, bounds=(0, None))
    staff = list(model.staff.values())

    def on_duty(model: Any, slot: int) -> Any:
        return pyo.quicksum(staff[duty] for duty in duties.covering[slot]) == model.servers[slot]

    model.on_duty = pyo.Constraint(model.periods, rule=on_duty)
    costs = zip(duties.cost.tolist(), staff, strict=True)
    model.cost = pyo.Objective(expr=pyo.quicksum(cost * count for cost, count in costs))
    return model


def cover_model(duties: Duties, need: Ints) -> Any:
    model = roster_model(duties)
    model.need = pyo.Constraint(model.periods, rule=lambda m, at: m.servers[at] >= int(need[at]))
    return model


def cover(duties: Duties, need: Ints, seconds: float) -> Ints:
    """The cheapest roster with at least these servers, in the slots that any duty covers."""
    model = cover_model(duties, need * np.array(list(map(bool, duties.covering))))
    found = highs.search(highs.compile_model(model), options={"time_limit": seconds})
    if found.best is None:
        raise SolverError(f"no roster was found in {seconds:g} s: raise time_limit.")
    return np.round(found.best.values(model.staff)).astype(np.int64)


def _starts(shift: Shift, count: int, cyclic: bool) -> Sequence[int]:
    if cyclic and shift.periods > count:
        raise InputError(
            f"a shift of {shift.periods} periods is longer than the cycle of {count}: "
            "count its length in periods."
        )
    if shift.starts is None:
        whole = shift.periods == count
        return range(count if cyclic and not whole else max(count - shift.periods, 0) + 1)
    if not shift.starts or shift.starts[-1] >= count:
        raise InputError(f"a shift's starts must be periods from 0 to {count - 1}.")
    return shift.starts
