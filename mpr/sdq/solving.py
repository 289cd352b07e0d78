"""From a trace and a server to a trajectory that an LP gave and a replay confirmed."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from mpr.model.server import Server
from mpr.model.system import System
from mpr.model.trace import Trace
from mpr.model.trajectory import Trajectory, waits_of
from mpr.sdq import published
from mpr.sdq.blocks import solve_by_programs_alone, solve_with_recursion
from mpr.sdq.event_replay import checked_gap, replay, tolerance_of
from mpr.sdq.regimes import by_recursion
from mpr.sdq.sensitivities import Sensitivities, sensitivities_of
from queueing import InputError, SolverError, require
from queueing.numerics.magnitudes import binary_unit

Formulation: TypeAlias = Literal["compact", "published"]
RegimeRoute: TypeAlias = Literal["recursion", "lp-only"]

_CHAOTIC_DIGITS = 6


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Trajectory):
    """A trajectory whose times are the optimum of an LP, with its evidence and its duals."""

    check_gap: float  # the largest difference from the replay's finish times
    check_tolerance: float
    programs: int  # how many LPs HiGHS solved for these times
    sensitivities: Sensitivities


def solve(
    trace: Trace,
    server: Server | None = None,
    *,
    formulation: Formulation = "compact",
    regimes: RegimeRoute = "recursion",
) -> Solution:
    """The trajectory of a trace as the optimum of an LP. The default server has speed 1.

    The compact program takes its regimes from one pass of a `"recursion"`, or finds them
    `"lp-only"` by solving repeatedly. The `"published"` program is for a few jobs only.

    Raises SolverError if any finish time differs from an event replay's by more than 1e-7 of the
    mean service time, beyond the rounding of the clock.
    """
    require.choice("formulation", formulation, Formulation)
    require.choice("regimes", regimes, RegimeRoute)
    if formulation == "published" and regimes == "lp-only":
        raise InputError("the published formulation has no regimes: leave regimes out.")
    system, replayed = System.of(trace, server), replay(trace, server)
    tolerance = tolerance_of(replayed)

    if formulation == "published":
        unit = binary_unit(float((replayed.sojourn - replayed.wait).mean()))
        sojourn, programs = published.published_sojourns(system, unit), 1
        gap = checked_gap(sojourn, replayed.sojourn, tolerance, published.DISTRUST)
        checked_gap(published.theorem_sojourns(system), replayed.sojourn, tolerance)
        solved = solve_with_recursion(system)  # for duals that mean something
    else:
        route = solve_with_recursion if regimes == "recursion" else solve_by_programs_alone
        try:
            solved = route(system)
            sojourn, programs = solved.sojourn, solved.programs
            gap = checked_gap(sojourn, replayed.sojourn, tolerance)
        except SolverError as error:
            raise SolverError(f"{error}{_chaos(system)}") from None

    sojourn = np.maximum(sojourn, 0.0)
    waits = waits_of(trace.arrivals, sojourn)
    with np.errstate(over="ignore", invalid="ignore"):
        duals = sensitivities_of(system, solved)
    if not all(np.isfinite(dual).all() for dual in vars(duals).values()):
        raise SolverError(f"the duals are too large for double precision.{_chaos(system)}")
    return Solution(trace.arrivals, waits, sojourn, gap, tolerance, programs, duals)


def _chaos(system: System) -> str:
    """A sentence on why no method could succeed, if slopes above 1 compound on this trace."""
    regimes, _ = by_recursion(system)
    # A job that finds the server idle forgets all earlier error.
    growth = np.cumsum(np.where(regimes.follows, np.log10(regimes.slope(system)), -1e3))
    digits = float((growth - np.minimum.accumulate(growth)).max())
    if digits < _CHAOTIC_DIGITS:
        return ""
    return (
        f" The trajectory is chaotic: where the speed falls as the queue grows, a small delay "
        f"causes a larger one, here by a factor of 1e{digits:.0f} within one busy period. "
        "Let the speed fall less steeply, or use a shorter trace."
    )
