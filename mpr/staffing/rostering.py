"""A plan with shifts: a MILP over the tables, a replay of its roster, and cuts.

The scheme is that of Atlason, Epelman and Henderson (2004), whose cuts assume that the service
level is concave. These rows assume nothing, so the MILP's bound holds: each slot takes a mixture
of the cells of its table, and a roster that fails its replay is cut off with all that lie below it.
"""

import time
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpr.staffing.moves import improved
from mpr.staffing.shifts import Duties, roster_model
from mpr.staffing.stretches import LiveReplay
from mpr.staffing.tables import Tables
from queueing import highs, progress
from queueing.numerics.arrays import Ints

ROUNDING = 1e-7  # of a cost
# Of HiGHS's effort, which is limited by nodes so that a roster does not depend on the machine.
_OPTIONS = {
    "mip_max_nodes": 100,
    "mip_allow_restart": False,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
}
_CUTS_TIMES_DUTIES = 1000
_MOST_DUTIES_FOR_CUTS = 40


def cheapest_roster(
    roster: Ints, duties: Duties, tables: Tables, replay: LiveReplay, seconds: float, step: str
) -> tuple[Ints, float]:
    """A roster that is no dearer than this one, which meets the target; and a lower bound."""
    end, budget, bound = time.monotonic() + seconds, replay.log.budget, 0.0
    model = _master(duties, tables, budget)
    may_cut = len(roster) <= _MOST_DUTIES_FOR_CUTS
    rounds = _CUTS_TIMES_DUTIES // len(roster) if may_cut else 2
    for done in range(rounds):
        progress.report(step, done, rounds)
        options = {"time_limit": max(end - time.monotonic(), 0.0), **_OPTIONS}
        try:
            found = highs.search(highs.compile_model(model), options=options)
        except highs.NoOptimumError:
            if model.budget.value < budget:
                break
            raise
        if model.budget.value == budget:
            bound = max(bound, found.bound)
        if found.best is None:
            break
        proposed = np.round(found.best.values(model.staff)).astype(np.int64)
        mended = improved(proposed, duties, replay, bound)
        roster = min(roster, mended, key=lambda each: duties.cost @ each)
        replay.set_all(duties.servers(proposed))
        if duties.cost @ roster <= bound * (1 + ROUNDING) or not replay.fault:
            break
        if may_cut:
            _cut_off(model, replay)
        else:
            # The tables hope for too much, so ask them for more. That gives no bound.
            model.budget.value = max(budget - max(replay.late - budget, 1), 0)
    return roster, bound


def _master(duties: Duties, tables: Tables, budget: int) -> Any:
    model = roster_model(duties)
    model.share = pyo.VarList(bounds=(0, None))
    model.mixtures, late = pyo.ConstraintList(), []
    for place, table in enumerate(tables.late):
        # A cell is of use only if one server fewer, in either slot, would do worse.
        padded = np.pad(table, ((1, 0), (1, 0)), constant_values=np.inf)
        before, grade = np.nonzero((table < padded[:-1, 1:]) & (table < padded[1:, :-1]))
        shares = [model.share.add() for _ in grade]
        model.mixtures.add(pyo.quicksum(shares) == 1)
        for at, grades in (place, grade), (place - 1, before):
            servers = _weighted(tables.fewest[at, grades], shares)
            model.mixtures.add(model.servers[int(tables.order[at])] >= servers)
        late.append(_weighted(table[before, grade], shares))
    model.budget = pyo.Param(initialize=budget, mutable=True)
    model.late = pyo.Var(bounds=(0, model.budget))
    model.lateness = pyo.Constraint(expr=pyo.quicksum(late) <= model.late)
    model.exceeds = pyo.VarList(domain=pyo.Binary)
    model.cuts = pyo.ConstraintList()
    return model


def _weighted(weights: Any, shares: list[Any]) -> Any:
    return pyo.quicksum(each * share for each, share in zip(weights.tolist(), shares, strict=True))


def _cut_off(model: Any, replay: LiveReplay) -> None:
    """Raise the failing plan for as long as it still fails. Some slot must have more than that."""
    needs = {}
    for slot, servers in enumerate(replay.servers.tolist()):
        replay.set(slot, replay.unlimited)
        if not replay.fault:
            replay.set(slot, servers)
            needs[slot] = servers + 1
    choices = []
    for slot, servers in needs.items():
        replay.set(slot, servers)
        while replay.fault:
            replay.set(slot, servers := servers + 1)
        replay.set(slot, servers - 1)
        choices.append(model.exceeds.add())
        model.cuts.add(model.servers[slot] >= servers * choices[-1])
    model.cuts.add(pyo.quicksum(choices) >= 1)
