"""The compact program, solved a block of jobs at a time.

No job's rows look ahead, so a block needs only the finish before it, even within a busy period.
Each job's time is measured from its arrival or from that finish, whichever is later. The LP's
numbers therefore stay small, whatever the clock says and however long the queue has grown.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from mpr.lp.modelling import FAR_BELOW
from mpr.lp.reusable import ReusableModel
from mpr.model.system import System
from mpr.sdq.compact import Rows, compact_model, compact_rows
from mpr.sdq.regimes import Regimes, at_backlogs, by_recursion, joined, undisturbed
from queueing import LimitError, SolverError, progress
from queueing.numerics.arrays import Floats, Ints
from queueing.numerics.magnitudes import binary_unit

BLOCK_JOBS = 1000
_MOST_ROUNDS = 30
# At a tie both rows of a job bind. Easing the first leaves the times alone, and makes the duals
# those of a little more work.
TIE_BREAK = 1e-6


@dataclass(frozen=True, eq=False)
class Solved:
    regimes: Regimes
    sojourn: Floats
    inherited: Floats  # the share of each job's dual that lies on its row after the previous job
    programs: int


@dataclass(frozen=True, eq=False)
class _Block:
    """A solved block, whose jobs finish at `origin + offset`."""

    regimes: Regimes
    origin: Floats
    offset: Floats
    inherited: Floats


class _Chain:
    """Solves blocks one after another, and keeps those that are accepted."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.done = 0
        self._programs = 0
        self._blocks: list[_Block] = []
        self._origin, self._offset = -np.inf, 0.0  # of the last finish
        self._model_for: Callable[[int], ReusableModel] = cache(blank_model)

    def solve_next(self, regimes: Regimes) -> _Block:
        arrivals = self.system.trace.arrivals[regimes.jobs]
        origin = np.maximum(arrivals, self._origin + self._offset)
        unit = binary_unit(max(float(regimes.service.mean()), self.system.least_service))
        backlog = (self._origin - origin[0]) + self._offset
        rows = compact_rows(self.system, regimes, origin, unit, backlog)
        self._programs += 1
        solution = self._model_for(len(origin)).solve(
            alone=np.maximum(rows.alone - TIE_BREAK * regimes.follows, FAR_BELOW),
            slope=rows.slope,
            intercept=np.maximum(rows.intercept, FAR_BELOW),
        )
        own, previous = solution["after_arrival"], solution["after_previous"]
        offset = unit * solution["finish"]
        return _Block(regimes, origin, offset, previous / np.maximum(own + previous, 1.0))

    def backlogs(self, block: _Block) -> Floats:
        """How long after each job's arrival the one before it finishes."""
        origin = np.append(self._origin, block.origin[:-1])
        offset = np.append(self._offset, block.offset[:-1])
        return (origin - self.system.trace.arrivals[block.regimes.jobs]) + offset

    def accept(self, block: _Block) -> None:
        self._blocks.append(block)
        self._origin, self._offset = block.origin[-1], block.offset[-1]
        self.done += len(block.origin)
        progress.report("Solving the linear program", self.done, len(self.system.trace))

    def solved(self) -> Solved:
        arrivals, blocks = self.system.trace.arrivals, self._blocks
        sojourns = [(b.origin - arrivals[b.regimes.jobs]) + b.offset for b in blocks]
        return Solved(
            joined([block.regimes for block in blocks]),
            np.concatenate(sojourns),
            np.concatenate([block.inherited for block in blocks]),
            self._programs,
        )


def solve_with_recursion(system: System) -> Solved:
    """One pass of the recursion names the regimes, and one LP a block gives the times."""
    regimes, _ = by_recursion(system)
    return _block_by_block(system, lambda chain, jobs: chain.solve_next(regimes[jobs]))


def solve_by_programs_alone(system: System) -> Solved:
    """Guess the regimes, solve, read the regimes at the solution, and repeat until they stay.

    Each round settles at least one more job.
    """
    return _block_by_block(system, _settled)


def _block_by_block(system: System, solve_block: Callable[[_Chain, Ints], _Block]) -> Solved:
    """Slopes above 1 can compound past HiGHS's range, so a block that fails is halved."""
    chain, size = _Chain(system), BLOCK_JOBS
    while (remaining := len(system.trace) - chain.done) > 0:
        size = min(size, remaining)
        try:
            chain.accept(solve_block(chain, np.arange(chain.done, chain.done + size)))
            size = min(2 * size, BLOCK_JOBS)
        except (SolverError, LimitError):
            if size == 1:
                raise
            size = 2 ** ((size - 1).bit_length() - 1)  # powers of two, to build few models
    return chain.solved()


def _settled(chain: _Chain, jobs: Ints) -> _Block:
    guess = undisturbed(chain.system, jobs)
    for _ in range(_MOST_ROUNDS):
        block = chain.solve_next(guess)
        guess = at_backlogs(chain.system, jobs, chain.backlogs(block))
        if guess.matches(block.regimes):
            return block
    raise SolverError(f"the regimes did not settle in {_MOST_ROUNDS} rounds.")


def blank_model(jobs: int) -> ReusableModel:
    ones = np.ones(jobs)
    return ReusableModel(compact_model(Rows(ones, ones, ones), mutable=True))
