"""A small loop of strong feedback, solved as one chain.

Sweeps take a stage's input for a process that does not depend on the stage's own state, which fails
where most of that input has just left it. Here each stage is projected on a dozen or two functions
of its state, and the loop's joint law is found on all their products. It is exact for product form.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import networkx as nx
import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from networks.flows.route_arrays import totals
from networks.methods.refined.node_chains import states
from networks.methods.refined.projection import project
from networks.methods.refined.responses import Held, services
from networks.methods.refined.settling import BREAKDOWNS, steady_states
from networks.methods.refined.stages import Stage
from networks.methods.refined.steady_state import joint_law
from networks.methods.refined.traffic import IDLE, Traffic
from queueing import LimitError
from queueing.markov.arrival_processes import ArrivalProcess, even_turns
from queueing.numerics.arrays import Floats

MAX_STAGES = 7
MAX_COORDINATES = 150_000
# Sweeps are within about 2% where a smaller share than this can come round again.
LEAST_RETURN = 0.25
TOLERANCE = 5e-3
_MOST_ROUNDS = 8
_PHASES_FROM_OUTSIDE = 5
_LONGEST_CYCLE = 24


@dataclass(frozen=True, eq=False)
class WholeLoop:
    held: dict[int, Held]  # by stage
    rounds: int
    residual: float  # the relative change of the mean numbers in the last round


@dataclass(frozen=True, eq=False)
class _Factor:
    """One axis of the joint law. Each matrix acts on the right."""

    total: Floats  # measures the probability
    own: Floats  # the generator of what happens without any arrival
    entered: Floats  # what an arrival leaves behind
    leaving: tuple[Floats, ...]  # by link: a service ends; at a dealer, an arrival passes
    laws: tuple[Floats, ...] = ()  # by link, from the coordinates to the law of its number
    prompt: Floats | None = None  # to the rates of services that end with nobody waiting


def _fits(traffic: Traffic, places: list[int]) -> bool:
    """Whether the loop is small and strong, with no delay, loss or split, and one shaped input."""
    layout = traffic.layout
    if not 1 < len(places) <= MAX_STAGES or traffic.rates[places].min() <= IDLE:
        return False
    if any(layout.stages[place].loses or traffic.copies[place] > 1 for place in places):
        return False
    feeds = [feed for place in places for feed in layout.feeds[place]]
    inner = [feed for feed in feeds if feed.origin in places]
    shaped = [f for f in feeds if f.origin not in places and _is_shaped(traffic, f.origin)]
    if len(shaped) > 1 or any(feed.delay for feed in inner):
        return False
    # A fork that looks at its queues may send the whole of a surplus down either link.
    chances = {
        (feed.origin, feed.target): float(np.dot(shares, feed.probabilities))
        if (shares := layout.stages[feed.origin].dealt)
        else max(feed.probabilities)
        for feed in inner
    }
    cycles = (cycle for cycle in nx.simple_cycles(nx.DiGraph(list(chances))) if len(cycle) > 1)
    around = (math.prod(chances[step] for step in pairwise([*way, way[0]])) for way in cycles)
    return sum(around) >= LEAST_RETURN


def _is_shaped(traffic: Traffic, place: int) -> bool:
    return any(stream.phases > 1 for stream in traffic.responses[place].streams.values())


def solve(traffic: Traffic, places: list[int]) -> WholeLoop | None:
    """None if the loop is too large or too weak for this, or if the rounds do not agree.

    The stations that only the loop's dealers feed are taken with it, if they fit.
    """
    if not _fits(traffic, places):
        return None
    layout = traffic.layout
    beside = [
        onward
        for place in places
        if layout.stages[place].turns
        for onward in layout.graph.successors(place)
        if onward not in places and len(layout.feeds[onward]) == 1
        if layout.stages[onward].queues and not layout.stages[onward].loses
    ]
    return (_in_rounds(traffic, places + beside) if beside else None) or _in_rounds(traffic, places)


def _in_rounds(traffic: Traffic, places: list[int]) -> WholeLoop | None:
    """Each round chooses the functions to suit the flows and the mean numbers of the one before."""
    stages = {place: traffic.layout.stages[place] for place in places}
    rates = {place: float(traffic.rates[place]) for place in places}
    means = dict.fromkeys(places, 0.0)
    entering = {p: traffic.merged(p, places, 0.0).reduced(_PHASES_FROM_OUTSIDE) for p in places}
    numbers = None
    try:
        for rounds in range(1, _MOST_ROUNDS + 1):
            factors = {
                place: _dealer(stage)
                if stage.dealt
                else _projected(stage, rates[place], means[place], traffic.direct(place))
                for place, stage in stages.items()
            }
            if (found := _Chain(traffic, factors, entering).solve(rates)) is None:
                return None
            each = {p: [float(law @ np.arange(len(law))) for law in found[p].laws] for p in places}
            last, numbers = numbers, np.concatenate(list(each.values()))
            rates = {place: max(float(found[place].flows.sum()), IDLE) for place in places}
            means = {place: sum(each[place]) for place in places}
            if last is not None and all(rates[p] < stages[p].capacity for p in places):
                change = float(np.max(np.abs(numbers - last) / (np.abs(numbers) + 0.01)))
                if change <= TOLERANCE and numbers.min() > -1e-6:
                    return WholeLoop(found, rounds, change)
    except (LimitError, *BREAKDOWNS):
        return None
    return None


def _dealer(stage: Stage) -> _Factor:
    if not stage.turns:
        passing = tuple(np.array([[share]]) for share in stage.dealt or ())
    elif sum(stage.turns) <= _LONGEST_CYCLE:
        step = np.roll(np.eye(sum(stage.turns)), 1, axis=1)
        passing = tuple(mine[:, None] * step for mine in even_turns(stage.turns))
    else:
        raise LimitError("its cycle is too long")
    entered = np.sum(passing, axis=0)
    return _Factor(np.ones(len(entered)), np.zeros_like(entered), entered, passing)


def _projected(stage: Stage, rate: float, mean: float, direct: Floats) -> _Factor:
    """On functions that span its laws at three loads, the highest with a tail to spare."""
    capacity = float((1 - direct) @ stage.capacities)
    load = min(rate / stage.capacity, 0.95 if not mean else 0.995)
    waiting = max(mean - load * sum(queue.servers for queue in stage.model.queues), 0.0)
    high = max(1 - min(1 - load, 1 / (1 + waiting)) / 1.5, load)
    heavy = next(steady_states(stage, ArrivalProcess.poisson(high * capacity), direct))
    chain, laws = heavy.chain, np.zeros((*heavy.law.shape[:2], 3))
    laws[:, :, :1] = heavy.law
    for column, lighter in ((1, load), (2, 0.6 * load)):
        law = joint_law(chain, ArrivalProcess.poisson(lighter * capacity))[: len(laws), :, 0]
        laws[: len(law), :, column] = law
    node = project(chain, load * capacity, laws)
    levels = node.densities.shape[1] // chain.phases
    numbers, prompt = chain.numbers(*states(chain, levels)), services(stage, chain, levels)[1]
    same = np.eye(len(node.arrival))
    to_laws = tuple(np.array([totals(each, row, 1) for row in node.densities]) for each in numbers)
    return _Factor(
        same[0],
        node.service,
        same + node.arrival,
        node.departures,
        to_laws,
        node.densities @ prompt,
    )


class _Chain:
    """The joint law is an array with an axis for each stage and for each stream that enters."""

    def __init__(
        self, traffic: Traffic, factors: dict[int, _Factor], entering: dict[int, ArrivalProcess]
    ) -> None:
        self.stages = traffic.layout.stages
        self.axes = {place: axis for axis, place in enumerate(factors)}
        self.factors = list(factors.values())
        # For each axis: a transition that sends a customer on, and the stage that it goes to.
        self.sent: list[list[tuple[Floats, int]]] = [[] for _ in factors]
        for target in factors:
            for feed in traffic.layout.feeds[target]:
                if feed.origin in factors and feed.origin != target:
                    marked = np.tensordot(feed.probabilities, factors[feed.origin].leaving, 1)
                    self.sent[self.axes[feed.origin]].append((marked, target))
        self.dealers = {self.axes[place] for place in factors if self.stages[place].dealt}
        for target, process in entering.items():
            if process.rate:
                same = np.eye(process.phases)
                self.factors.append(_Factor(same[0], process.generator, same, ()))
                self.sent.append([(process.arriving, target)])
        self.shape = [len(factor.total) for factor in self.factors]

    def solve(self, rates: dict[int, float]) -> dict[int, Held] | None:
        """`rates` are guesses, which only speed it up."""
        if (size := math.prod(self.shape)) > MAX_COORDINATES:
            return None
        start, relax = self._independent([rates[place] for place in self.axes])
        operator = LinearOperator(
            (size, size), lambda step: self._drift(relax(step)).ravel(), dtype=float
        )
        given = -self._drift(start).ravel()
        least = 1e-12 * max(rates.values())
        step, failed = gmres(operator, given, rtol=1e-8, atol=least, restart=100, maxiter=4)
        if failed:
            return None
        joint = start + relax(step)
        return {place: self._held(joint, place) for place in self.axes}

    def _held(self, joint: Floats, place: int) -> Held:
        factor = self.factors[self.axes[place]]
        if factor.prompt is None:
            return Held(
                np.array(self.stages[place].dealt) * self._into(joint, place), (), (), False
            )
        own = self._marginal(joint, self.axes[place])
        flows = np.maximum([own @ link @ factor.total for link in factor.leaving], IDLE)
        undelayed = tuple((own @ factor.prompt / flows).tolist())
        return Held(flows, tuple(own @ to_law for to_law in factor.laws), undelayed, False)

    def _drift(self, joint: Floats) -> Floats:
        """The joint law times the generator."""
        drift = np.zeros_like(joint)
        for axis, factor in enumerate(self.factors):
            if axis not in self.dealers:
                drift += _along(joint, axis, factor.own) + self._passed_on(joint, axis)
        return drift

    def _passed_on(self, joint: Floats, axis: int) -> Floats:
        """The change that those whom this axis sends make to the stages that they reach."""
        change = np.zeros_like(joint)
        for marked, target in self.sent[axis]:
            sent, onward = _along(joint, axis, marked), self.axes[target]
            change += _along(sent, onward, self.factors[onward].entered) - sent
            if onward in self.dealers:
                change += self._passed_on(sent, onward)
        return change

    def _into(self, joint: Floats, place: int) -> float:
        """The rate at which a stage is entered."""
        rate = 0.0
        for axis, sent in enumerate(self.sent):
            for marked in (marked for marked, target in sent if target == place):
                total = self.factors[axis].total
                if axis in self.dealers:
                    share = float(marked.sum()) / len(total)
                    rate += share * self._into(joint, list(self.axes)[axis])
                else:
                    rate += float(self._marginal(joint, axis) @ marked @ total)
        return rate

    def _marginal(self, joint: Floats, axis: int) -> Floats:
        for other, factor in enumerate(self.factors):
            if other != axis:
                joint = _along(joint, other, factor.total[:, None])
        return joint.ravel()

    def _independent(self, rates: list[float]) -> tuple[Floats, Callable[[Floats], Floats]]:
        """If the stages were independent: the joint law, and the inverse of the generator."""
        laws, values, vectors, steady = [], [], [], []
        for axis, factor in enumerate(self.factors):
            rate = rates[axis] if axis < len(rates) else 0.0
            own, right = np.linalg.eig(
                factor.own + rate * (factor.entered - np.eye(len(factor.own)))
            )
            left = np.linalg.inv(right)
            steady.append(int(np.argmin(np.abs(own))))
            laws.append((left[steady[-1]] / (left[steady[-1]] @ factor.total)).real)
            values.append(own)
            vectors.append((right, left))
        sums = np.array(reduce(np.add.outer, values))
        sums[tuple(steady)] = np.inf

        def relax(step: Floats) -> Floats:
            step = step.reshape(self.shape)
            for axis, (right, _) in enumerate(vectors):
                step = _along(step, axis, right)
            step = step / sums
            for axis, (_, left) in enumerate(vectors):
                step = _along(step, axis, left)
            return step.real

        return reduce(np.multiply.outer, laws), relax


def _along(array: Floats, axis: int, matrix: Floats) -> Floats:
    return np.moveaxis(np.tensordot(array, matrix, (axis, 0)), -1, axis)
