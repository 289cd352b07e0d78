"""The linear equations of one policy after another, solved by sparse elimination."""

from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from mdp.elimination.front_kernels import factorise, substitute, substitute_transposed
from mdp.elimination.fronts import Plan
from queueing.numerics.arrays import Floats, Ints

_THREADED_WORK = 3e7  # multiplications; for fewer, a thread costs more than it saves


class Elimination:
    """Factors of `leak * I - Q`, for the generator Q of the policy last given to `prepare`."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._factors = np.empty(plan.layout.first_factor[-1])
        self._kept = np.empty(plan.kept_numbers)
        self._benches = [
            (np.empty(plan.stack_numbers), np.empty(plan.front_numbers)) for _ in range(2)
        ]
        self._shares = np.empty(0)
        self._leak = 0.0
        self._stop = np.zeros(1, dtype=np.bool_)

    def prepare(self, shares: Floats, leak: float) -> None:
        """Factorise for the policy that takes each choice with its share."""
        fronts = self._stale(shares) if leak == self._leak else np.arange(len(self._plan.parent))
        self._shares, self._leak = shares, leak
        # Under the hubs is the first separator. Its two sides have nothing in common, and if they
        # keep their updates, they need not share a stack with it.
        layout = self._plan.layout
        tops = layout.children[layout.children[-1, 0]]
        if self._plan.work[fronts].sum() < _THREADED_WORK or not layout.is_kept[tops].all():
            self._factorise(fronts, 0)
            return
        sides = np.split(fronts, np.searchsorted(fronts, tops, side="right"))
        with ThreadPoolExecutor(2) as threads:
            try:
                for stage in (sides[:2], sides[2:]):
                    jobs = [
                        threads.submit(self._factorise, side, bench)
                        for bench, side in enumerate(stage)
                    ]
                    while wait(jobs, timeout=0.1).not_done:
                        pass  # Windows hears Ctrl-C only between waits
                    for job in jobs:
                        job.result()
            except BaseException:
                self._stop[0] = True
                raise

    def _stale(self, shares: Floats) -> Ints:
        """The fronts that a change to these shares reaches."""
        plan = self._plan
        entries = np.flatnonzero((shares != self._shares)[plan.layout.entry_choice])
        touched = np.diff(np.searchsorted(entries, plan.layout.first_entry)) > 0
        is_stale = np.zeros(len(plan.parent), dtype=np.bool_)
        tops = plan.batch[touched]
        while tops.size:
            is_stale[tops] = True
            tops = plan.parent[tops]
            tops = tops[(tops >= 0) & ~is_stale[tops]]
        return np.flatnonzero(is_stale[plan.batch])

    def _factorise(self, fronts: Ints, bench: int) -> None:
        factorise(
            fronts,
            self._plan.layout,
            self._shares,
            self._leak,
            self._factors,
            self._kept,
            *self._benches[bench],
            self._stop,
        )

    def total_costs(self, costs: Floats) -> Floats:
        """From each state, the expected cost until the leak."""
        vector = costs[self._plan.order]
        substitute(self._plan.layout, self._factors, vector, self._benches[0][1])
        return self._by_state(vector)

    def times_from_start(self) -> Floats:
        """From state 0, the expected time in each state until the leak."""
        vector = (self._plan.order == 0).astype(np.float64)
        substitute_transposed(self._plan.layout, self._factors, vector)
        return self._by_state(vector)

    def _by_state(self, vector: Floats) -> Floats:
        by_state = np.empty_like(vector)
        by_state[self._plan.order] = vector
        return by_state
