"""Finds the shares and losses at which every queue, solved alone, gives them back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from networks.flows.stability import MAX_NODE_LOAD
from networks.flows.visits import NOWHERE, Fates, Visits
from networks.methods.decomposition import lines, shortest
from networks.methods.decomposition.lines import Line, Waiting
from networks.methods.decomposition.loads import Loads, Services
from networks.methods.decomposition.shortest import Target
from networks.methods.decomposition.variability import Variability
from networks.model.names import quoted
from networks.model.policies import Policy, SharedLine, Shorter, Shortest
from queueing import LimitError, SolverError, UnstableError, fork, progress
from queueing.fork.model import MAX_BIAS
from queueing.numerics.arrays import Floats

MAX_ITERATIONS = 200
TOLERANCE = 1e-5
_REMEMBERED = 5
# A line that is stretched less than this is solved as if by this, or its room would be endless.
_LEAST_STRETCH = 0.02


@dataclass(frozen=True, eq=False)
class Settled:
    loads: Loads
    queues: list[Waiting]
    variability: Variability
    iterations: int
    residual: float


@dataclass(frozen=True)
class _Choice:
    """Queues among which one policy picks, whoever applies it."""

    name: str
    queues: tuple[int, ...]
    policy: Policy


def settle(visits: Visits, *, follows: bool) -> Settled:
    """With `follows`, each stream's variability is followed through the network too."""
    services, choices = Services.of(visits), _choices(visits)
    groups, count = [choice.queues for choice in choices], visits.first_queue[-1]
    unknown = np.zeros((3, count + 1))
    capacities = np.array([queue.capacity for queue in visits.network.queues])
    for group in map(list, groups):
        unknown[0, group] = capacities[group] / capacities[group].sum()
    loads = Loads(visits, services, Fates(*unknown))
    variability, mixer = Variability(loads, follows=follows), _Mixer()
    stretches = np.ones(count)
    solver = _Solver(choices, visits)
    for iteration in range(1, MAX_ITERATIONS + 1):
        last, stretches = stretches, variability.stretches(loads, groups)
        found = solver.fates(loads, stretches)
        moved = np.abs(stretches - last) / (stretches + _LEAST_STRETCH)
        residual = max(float(np.abs(found - unknown).max()), float(moved.max()))
        if residual <= TOLERANCE:
            queues = solver.queues(loads, stretches)
            return Settled(loads, queues, variability, iteration, residual)
        unknown = mixer.following(unknown, found)
        loads = Loads(visits, services, Fates(*unknown))
        progress.report("Fixing the flows", iteration, MAX_ITERATIONS)
    solver.require_capacity(loads)
    raise SolverError(
        f"the flows did not settle in {MAX_ITERATIONS} iterations: they still move by "
        f"{residual:.1e}. Use simulate."
    )


def chosen(loads: Loads, stretches: Mapping[int, float]) -> dict[int, tuple[float, Waiting]]:
    """Each queue's share and waiting, in the choices whose first queues have these stretches."""
    choices = [choice for choice in _choices(loads.visits) if choice.queues[0] in stretches]
    solver, found = _Solver(choices, loads.visits), dict[int, tuple[float, Waiting]]()
    for choice in choices:
        stretch = np.full(len(loads.offered), stretches[choice.queues[0]])
        solved = solver.choose(choice, *_targets(choice, loads, stretch), in_full=True)
        found |= zip(choice.queues, zip(*solved, strict=True), strict=True)
    return found


def _choices(visits: Visits) -> list[_Choice]:
    choices = {}
    for place in np.unique(visits.stop[visits.watched != NOWHERE]).tolist():
        view = visits.view(stop := visits.stops[place])
        queues = visits.watched_by(stop.node, view)
        choices[queues] = _Choice(view.name, queues, view.policy)
    return list(choices.values())


class _Mixer:
    """Anderson's acceleration, with a plain step wherever it would leave the range of a share."""

    def __init__(self) -> None:
        self.found: list[Floats] = []
        self.steps: list[Floats] = []

    def following(self, tried: Floats, found: Floats) -> Floats:
        self.found = [*self.found[-_REMEMBERED:], found.ravel()]
        self.steps = [*self.steps[-_REMEMBERED:], (found - tried).ravel()]
        if len(self.found) == 1:
            return found
        weights = np.linalg.lstsq(np.diff(self.steps, axis=0).T, self.steps[-1], rcond=1e-10)[0]
        mixed = found - (weights @ np.diff(self.found, axis=0)).reshape(found.shape)
        if mixed.min() < -0.01 or (mixed[1] + mixed[2]).max() >= 1:
            return (tried + found) / 2
        return np.clip(mixed, 0.0, 1.0)


class _Solver:
    def __init__(self, choices: list[_Choice], visits: Visits) -> None:
        self.choices, self.visits, self.names = choices, visits, visits.network.queue_names
        chosen = {place for choice in choices for place in choice.queues}
        self.alone = [place for place in range(len(self.names)) if place not in chosen]
        self.losing = [place for place in self.alone if visits.network.queues[place].loses]
        # A choice whose input stands still is not solved again.
        self.chosen_among = lru_cache(maxsize=2 * len(choices))(shortest.solve)

    def fates(self, loads: Loads, stretches: Floats) -> Floats:
        """The rows of `Fates`. A guess may overload queues that are stable at the fixed point."""
        found = np.zeros((3, len(self.names) + 1))
        queues = {place: self._alone(loads, place, stretches) for place in self.losing}
        for choice in self.choices:
            targets, rate = _targets(choice, loads, stretches)
            shares, solved = self.choose(choice, targets, rate, in_full=False)
            found[0, list(choice.queues)] = shares
            queues |= zip(choice.queues, solved, strict=False)
        for place, queue in queues.items():
            found[1:, place] = queue.lost, queue.abandoned
        return found

    def queues(self, loads: Loads, stretches: Floats) -> list[Waiting]:
        self.require_capacity(loads)
        queues = {place: self._alone(loads, place, stretches) for place in self.alone}
        for choice in self.choices:
            _, solved = self.choose(choice, *_targets(choice, loads, stretches), in_full=True)
            queues |= zip(choice.queues, solved, strict=True)
        return [queues[place] for place in range(len(queues))]

    def require_capacity(self, loads: Loads) -> None:
        queues, load = self.visits.network.queues, loads.load
        full = [p for p in np.argsort(-load) if load[p] > MAX_NODE_LOAD and not queues[p].loses]
        if full:
            place, others = full[0], [self.names[each] for each in full[1:]]
            offered = loads.offered[place]
            raise UnstableError(
                f'queue "{self.names[place]}" is overloaded: it receives {offered:.6g} and serves '
                f"{offered / load[place]:.6g}, a load of {load[place]:.4g}. Speed it up, add "
                "servers, or give it a room."
                + (f" Also overloaded: {quoted(others)}." if others else "")
            )

    def _alone(self, loads: Loads, place: int, stretches: Floats) -> Waiting:
        least = _LEAST_STRETCH * self.visits.network.queues[place].loses
        line = loads.line(place, max(float(stretches[place]), least))
        try:
            return lines.alone(line, float(loads.offered[place]))
        except LimitError as error:
            raise LimitError(f'queue "{self.names[place]}": {error}') from None

    def choose(
        self, choice: _Choice, targets: tuple[Target, ...], rate: float, *, in_full: bool
    ) -> tuple[list[float], list[Waiting]]:
        spare = [max(target.line.capacity - target.other, 1e-9 * rate) for target in targets]
        keeps_all = not any(target.line.loses for target in targets)
        is_swamped = any(t.other >= t.line.capacity and not t.line.loses for t in targets)
        if is_swamped or (keeps_all and rate > MAX_NODE_LOAD * sum(spare)):
            return [each / sum(spare) for each in spare], []
        if rate == 0:
            return [1 / len(spare)] * len(spare), [lines.alone(t.line, t.other) for t in targets]
        try:
            if not _is_plain_fork(targets):
                return self.chosen_among(targets, rate)
            return _two_links(choice.policy, targets, rate, in_full=in_full)
        except (LimitError, SolverError) as error:
            raise type(error)(f'node "{choice.name}": {error}') from None


def _targets(choice: _Choice, loads: Loads, stretches: Floats) -> tuple[tuple[Target, ...], float]:
    policy, stretch = choice.policy, _rounded(max(stretches[choice.queues[0]], _LEAST_STRETCH))
    if isinstance(policy, Shortest):
        biases = policy.biases
    else:
        assert isinstance(policy, Shorter | SharedLine)
        biases = policy.bias + 0.5, 0.0
    targets = []
    for place, bias in zip(choice.queues, biases, strict=True):
        line, offered = loads.line(place, stretch), float(loads.offered[place])
        other = offered - loads.sent[place] if offered - loads.sent[place] > 1e-9 * offered else 0.0
        line = replace(line, rates=tuple(map(_rounded, line.rates)))
        targets.append(Target(line, bias, _rounded(other)))
    return tuple(targets), _rounded(sum(loads.sent[place] for place in choice.queues))


def _rounded(value: float) -> float:
    """So that queues which are equal but for rounding are seen to be."""
    return float(f"{value:.11g}")


def _is_plain_fork(targets: tuple[Target, ...]) -> bool:
    return len(targets) == 2 and all(
        not each.other and each.line == Line(each.line.rates[:1], stretch=each.line.stretch)
        for each in targets
    )


def _two_links(
    policy: Policy, targets: tuple[Target, ...], rate: float, *, in_full: bool
) -> tuple[list[float], list[Waiting]]:
    """By the exact solver, with the bias shrunk as the line is."""
    first, second = (target.line for target in targets)
    is_shared = isinstance(policy, SharedLine)
    bias = targets[0].bias / first.stretch - 0.5
    if is_shared:  # a bias of 0 or -1 is none
        lead = max(abs(targets[0].bias) - 0.5, 0.0)
        bias = targets[0].bias - 0.5 + np.sign(targets[0].bias) * lead * (1 / first.stretch - 1)
    bias = float(np.clip(bias, -MAX_BIAS, MAX_BIAS))
    rates = first.rates[0], second.rates[0]
    found = fork.solve(
        rate, fork.Fork(rates, bias=bias, queues="shared" if is_shared else "separate")
    )
    queues = lines.of_links(found, rate, first.stretch) if in_full else []
    return list(found.shares), queues
