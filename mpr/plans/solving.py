"""The cheapest plan, from its LP or MILP, and checked by a replay."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyomo.common.gc_manager import PauseGC

from mpr.lp.modelling import readable_unit
from mpr.model.trace import Trace
from mpr.plans.bursts import PlanBurst, bursts_of
from mpr.plans.demand import Demand, least_constant_speed
from mpr.plans.event_replay import replay_plan
from mpr.plans.model import plan_model
from mpr.plans.terms import Terms
from queueing import InputError, SolverError, highs, progress, require
from queueing.numerics.arrays import Floats

_STEP = "Planning the capacity"
# A crumb of work that rounding leaves over can wait through a whole idle period. So the speeds are
# raised by the least of these shares with which the replay is on time.
_MARGINS = (1e-12, 1e-11, 1e-10, 1e-9, 1e-8, 1e-7)


@dataclass(frozen=True, eq=False)
class Plan:
    """A speed for each period from time 0, with which every job meets the deadline."""

    cost: float  # price x speed x time, summed
    cost_bounds: tuple[float, float]  # the least possible cost lies between these
    optimal: bool  # false if the time limit came first
    worst_sojourn: float  # by replay
    constant_speed: float  # the least that meets the deadline
    constant_cost: float
    period: float
    speeds: Floats = field(repr=False)
    prices: Floats = field(repr=False)
    sojourn: Floats = field(repr=False)  # of each job, by replay
    bursts: tuple[PlanBurst, ...] = field(repr=False)  # with whole units, those of the plan without


class PlanProgram:
    """The program behind `plan`, which takes the same arguments, as the Pyomo model `model`.

    It has the set `periods` (from 0), the variables `speed` and `backlog`, and the objective
    `cost`. Speeds are in units of `speed_unit`, which is `unit` if that is given, and otherwise 1
    unless the numbers call for a power of ten. The objective is in units of `cost_unit`.
    """

    model: Any
    speed_unit: float
    cost_unit: float

    def __init__(
        self,
        trace: Trace,
        *,
        period: float,
        deadline: float,
        unit: float | None = None,
        ramp: float | None = None,
        prices: ArrayLike = 1.0,
        min_speed: float = 0.0,
        max_speed: float | None = None,
    ) -> None:
        terms = Terms(period, deadline, unit, ramp, prices, min_speed, max_speed)
        progress.report(_STEP, 0, 3)
        self._trace, self._terms, self._demand = trace, terms, Demand.of(trace, period, deadline)
        self._prices = terms.prices_for(len(self._demand.floor))
        self._constant = terms.rounded_up(max(least_constant_speed(trace, deadline), min_speed))
        if self._constant > terms.fastest * (1 + _MARGINS[0]):
            raise InputError(
                f"no plan meets the deadline at a max_speed of {max_speed:g}. Raise max_speed to "
                f"{self._constant * (1 + 1e-9):.10g}, or allow a longer deadline."
            )
        if unit is not None:
            require.within_limit(
                "units of speed", self._constant / unit, 10**7, "Leave out a unit so small."
            )
        self.speed_unit = unit or readable_unit(self._constant)
        self._price_unit = readable_unit(float(self._prices.max()))
        self.cost_unit = self.speed_unit * period * self._price_unit
        with PauseGC():
            self.model = plan_model(self._demand, terms, self.speed_unit, self._price_unit)

    def solve(self, *, time_limit: float = 60.0) -> Plan:
        """Solve the model as it now stands, load its variables, and replay the speeds.

        The plan's cost is the objective, with any terms that were added. Raises InputError if
        added rows leave no optimum, and SolverError if the replay misses the deadline.
        """
        require.positive("time_limit", time_limit)
        progress.report(_STEP, 1, 3)
        with PauseGC():
            matrix = highs.compile_model(self.model)
        if matrix.maximise:
            raise InputError("the objective of a plan is a cost: minimise it.")
        progress.report(_STEP, 2, 3)
        try:
            relaxed = highs.solve_matrix(replace(matrix, integer=np.zeros_like(matrix.integer)))
            found = self._in_whole_numbers(matrix, relaxed, time_limit)
        except highs.NoOptimumError as error:
            raise InputError(f"{error} Ease or remove a row that was added.") from None
        if found.best is None:
            raise SolverError(f"no plan was found in {time_limit:g} s: raise time_limit.")
        found.best.load()
        speeds, sojourn = self._replayed(found.best.values(self.model.speed))
        cost = self.cost_unit * found.best.objective
        bound = min(self.cost_unit * max(found.bound, relaxed.objective), cost)
        return Plan(
            cost=cost,
            cost_bounds=(bound, cost),
            optimal=found.finished,
            worst_sojourn=float(sojourn.max()),
            constant_speed=self._constant,
            constant_cost=float(self._constant * self._terms.period * self._prices.sum()),
            period=self._terms.period,
            speeds=speeds,
            prices=self._prices,
            sojourn=sojourn,
            bursts=bursts_of(self.model, relaxed, self._demand, self._trace.work, self._price_unit),
        )

    def _in_whole_numbers(
        self, matrix: highs.Matrix, relaxed: highs.Solution, time_limit: float
    ) -> highs.Search:
        if not matrix.integer.any():
            return highs.Search(relaxed, relaxed.objective, finished=True)
        values = relaxed.column_values
        rounded = np.where(matrix.integer, np.ceil(values - 1e-10), values)
        options = {"time_limit": float(time_limit)}
        return highs.search(matrix, options=options, start=rounded, step=_STEP)

    def _replayed(self, levels: Floats) -> tuple[Floats, Floats]:
        """The speeds, and each job's sojourn at them."""
        trace, terms, whole = self._trace, self._terms, self._terms.unit is not None
        speeds = self.speed_unit * np.maximum(np.round(levels) if whole else levels, 0.0)
        allowed = terms.deadline * (1 + 1e-9) + 4 * np.spacing(trace.arrivals[-1])
        for margin in _MARGINS:
            raised = speeds * (1 + margin)
            sojourn = replay_plan(trace.arrivals, trace.work, float(terms.period), raised)
            if sojourn.max() <= allowed:
                return speeds if whole else np.minimum(raised, terms.fastest), sojourn
        raise SolverError(
            f"in a replay of the plan a job stays {sojourn.max():.9g}, past the deadline. The "
            "jobs' work may span too many orders of magnitude: set a min_speed above 0."
        )


def plan(
    trace: Trace,
    *,
    period: float,
    deadline: float,
    unit: float | None = None,
    ramp: float | None = None,
    prices: ArrayLike = 1.0,
    min_speed: float = 0.0,
    max_speed: float | None = None,
    time_limit: float = 60.0,
) -> Plan:
    """The cheapest speeds of one server, by period, at which no sojourn exceeds `deadline`.

    Periods count from time 0 to the last deadline, and each is paid in full. `prices` are by
    period, the last holding on. `ramp` is the largest change from one period to the next. With
    `unit`, speeds are whole multiples of it, and after `time_limit` seconds the best plan so far is
    returned with its bounds. The plan knows the future, so the lower of `cost_bounds` holds for
    every rule that sets a speed, or a number of servers, once a period and meets the deadline.

    Raises InputError if `max_speed` is too low, and SolverError if a replay misses the deadline.
    """
    program = PlanProgram(
        trace,
        period=period,
        deadline=deadline,
        unit=unit,
        ramp=ramp,
        prices=prices,
        min_speed=min_speed,
        max_speed=max_speed,
    )
    return program.solve(time_limit=time_limit)
