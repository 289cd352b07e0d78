"""The best split, the split that ignores order, and the load at which the slow path pays.

At fixed flows into the two queues the mean sojourn is concave in the shares, so some optimum
splits at most one class. With the other classes placed, it is strictly convex in that one share.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from queueing import progress, require
from queueing.errors import SolverError, UnstableError
from queueing.numerics.arrays import Bools, Floats
from queueing.numerics.bisection import crossing
from queueing.resequencing.measures import Evaluation, evaluate
from queueing.resequencing.paths import TwoPaths

MAX_SEARCHED_CLASSES = 20
_TIE = 1e-14


def best_split(paths: TwoPaths) -> Evaluation:
    """The split of least mean sojourn, by an exact search.

    With equal service rates the mirror image ties; the one given favours queue 1 for the heaviest
    class. Fails at once past MAX_SEARCHED_CLASSES classes with traffic.
    """
    rates = np.array(paths.arrival_rates)
    require.within_limit(
        "classes to search",
        int(np.count_nonzero(rates)),
        MAX_SEARCHED_CLASSES,
        "The search doubles with each class: give split, or merge the smallest classes.",
    )
    heaviest_first = np.argsort(-rates, kind="stable")[: np.count_nonzero(rates)]
    first, second = paths.service_rates
    # With the faster queue as queue 2, a tiny share to the slower one keeps all its digits.
    mirrored = first > second
    found = _search(rates[heaviest_first], min(first, second), max(first, second))
    if mirrored or (first == second and found[0] < 0.5):
        found = _complement(found)
    for rate in rates:
        alike = rates[heaviest_first] == rate
        found[alike] = np.sort(found[alike])[::-1]
    shares = np.zeros(len(rates))
    shares[heaviest_first] = found
    to_first = rates @ shares
    shares[rates == 0] = first - to_first > (second - (rates.sum() - to_first)) * (1 + 1e-9)
    best = evaluate(paths, shares)
    _require_no_better_neighbour(paths, best)
    return best


def order_blind_split(paths: TwoPaths) -> Evaluation:
    """The one share for all classes that is best if resequencing is forgotten, with its true cost.

    It leaves each queue a spare capacity in proportion to the square root of its rate.
    """
    slow, fast = sorted(paths.service_rates)
    spare = paths.spare_capacity * math.sqrt(slow) / (math.sqrt(slow) + math.sqrt(fast))
    to_slow = max(0.0, slow - spare) / paths.total_rate
    if slow == fast:
        to_slow = 0.5
    share = to_slow if paths.service_rates[0] == slow else float(_complement(np.array(to_slow)))
    return evaluate(paths, [share] * len(paths.arrival_rates))


def slow_path_threshold(paths: TwoPaths) -> float:
    """The total arrival rate up to which the slower queue is best left unused.

    The classes keep their proportions. With equal service rates it is 0.
    """
    slow, fast = sorted(paths.service_rates)
    if slow == fast:
        return 0.0
    mix = np.array([rate for rate in paths.arrival_rates if rate]) / paths.total_rate

    def gain(totals: Floats) -> Floats:
        choices = _Choices(totals * mix, np.zeros(len(mix)), totals * (1 - mix), slow, fast)
        return -choices.slope(np.zeros(len(mix)))

    return float(crossing(gain, np.zeros(len(mix)), fast).min())


def _complement(to_slow: Floats) -> Floats:
    """1 less each share, rounded so that a very slow queue never gets more than was meant."""
    to_fast = 1 - to_slow
    return np.where(1 - to_fast > to_slow, np.nextafter(to_fast, 1), to_fast)


@dataclass(frozen=True)
class _Choices:
    """Many placements of the other classes, each with a choice of one class's flow to queue 1."""

    rate: float | Floats  # of the class that may be split
    on_first: Floats  # the other classes' flow into each queue
    on_second: Floats
    first: float  # the service rates
    second: float

    def only(self, kept: Bools) -> "_Choices":
        return replace(self, on_first=self.on_first[kept], on_second=self.on_second[kept])

    def room(self) -> tuple[Floats, Floats]:
        """What the other classes leave of each queue's capacity."""
        return self.first - self.on_first, self.second - self.on_second

    def flow_range(self) -> tuple[Floats, Floats]:
        room_first, room_second = self.room()
        return np.maximum(0.0, self.rate - room_second), np.minimum(self.rate, room_first)

    def jobs_present(self, flow: Floats) -> Floats:
        """The mean number of jobs, those held included; infinite where a queue is overloaded."""
        (room_first, room_second), rest = self.room(), self.rate - flow
        spare_first, spare_second = room_first - flow, room_second - rest
        queued = (self.on_first + flow) / spare_first + (self.on_second + rest) / spare_second
        held = spare_first / (room_second * spare_second) + spare_second / (
            room_first * spare_first
        )
        jobs = queued + flow * rest / (spare_first + spare_second) * held
        return np.where((spare_first > 0) & (spare_second > 0), jobs, np.inf)

    def slope(self, flow: Floats) -> Floats:
        """The derivative of `jobs_present`."""
        (room_first, room_second), rest = self.room(), self.rate - flow
        spare_first, spare_second = room_first - flow, room_second - rest
        coupling = (1 / room_first + 1 / room_second) / (spare_first + spare_second)
        return (
            (self.rate + self.on_first) / spare_first**2
            - (self.rate + self.on_second) / spare_second**2
            + (1 / room_first - 1 / room_second)
            + (flow - rest) * coupling
        )

    def best_flows(self) -> Floats:
        low, high = self.flow_range()
        room_first, room_second = self.room()
        none = (self.rate < room_second) & (self.slope(low) >= 0)
        whole = (self.rate < room_first) & (self.slope(high) <= 0)
        flows, inside = np.where(none, low, high), ~none & ~whole
        flows[inside] = crossing(self.only(inside).slope, low[inside], high[inside])
        return flows


def _search(rates: Floats, first: float, second: float) -> Floats:
    """Try each class as the split one, with each placement of the others."""
    least, best = math.inf, None
    for chosen, rate in enumerate(rates):
        progress.report("Searching splits", chosen, len(rates))
        others = np.delete(rates, chosen)
        on_first = _subset_sums(others)
        choices = _Choices(rate, on_first, on_first[::-1], first, second)
        feasible = (choices.on_first < first) & (choices.on_second < second)
        choices = choices.only(feasible)
        with np.errstate(all="ignore"):
            flows = choices.best_flows()
            jobs = choices.jobs_present(flows)
        if jobs.min(initial=math.inf) < least * (1 - _TIE):
            winner = int(jobs.argmin())
            placed = np.flatnonzero(feasible)[winner] >> np.arange(len(others)) & 1
            least, best = jobs[winner], np.insert(1.0 * placed, chosen, flows[winner] / rate)
    if best is None:
        raise UnstableError(
            "arrival_rates fill the two queues to within rounding. Raise service_rates."
        )
    return best


def _subset_sums(rates: Floats) -> Floats:
    """Entry i sums the rates whose bits are set in i, so the reverse holds the complements."""
    sums = np.zeros(1)
    for rate in rates:
        sums = np.concatenate([sums, sums + rate])
    return sums


def _require_no_better_neighbour(paths: TwoPaths, best: Evaluation) -> None:
    """Nudge each share and move each class, judging by the delays' laws, which the search skips."""
    for place in np.flatnonzero(paths.arrival_rates):
        share = best.split[place]
        for moved in {0.0, max(share - 1e-4, 0.0), min(share + 1e-4, 1.0), 1.0} - {share}:
            try:
                other = evaluate(paths, [*best.split[:place], moved, *best.split[place + 1 :]])
            except UnstableError:
                continue
            if other.sojourn.mean < best.sojourn.mean * (1 - 1e-9):
                raise SolverError(
                    f"The search's split is beaten by a share of {moved:g} for class {place + 1}, "
                    "so no answer is given. Try rates that lie less far apart."
                )
