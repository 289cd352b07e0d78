"""Chooses the forks' settings together, for the least end-to-end delay.

As in the routing of Gallager (1977), each fork is set as if it stood alone with a delay behind
link 1: the marginal cost of what lies behind link 1, less that behind link 2. That delay rises
with the flow diverted, by this fork and by those set before it. The moves are shortened until the
whole network gains, and the marginal costs are then taken afresh.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeAlias

import networkx as nx
import numpy as np

from networks.methods.choosing import Method, solve
from networks.methods.solution import Solution
from networks.methods.support import beyond_plain, require_support
from networks.model.network import Network
from networks.reading.graphs import as_network
from networks.routing.marginal_costs import MarginalCosts
from networks.routing.network_cost import NetworkCost
from queueing import InputError, UnstableError, fork, progress, require
from queueing.fork import Fork, ForkSolution
from queueing.fork.best import best_bias, best_share
from queueing.fork.model import MAX_BIAS
from queueing.numerics.bisection import first_false
from queueing.station.exponential import MAX_LOAD

Settings: TypeAlias = dict[int, Fork]  # by the node's place
# From a fork's flow and setting, the extra delay behind link 1, and its rise with link 1's share.
Better: TypeAlias = Callable[[float, Fork, float, float], Fork]

# Up to this many forks, every single step of a bias is tried on the whole network.
MAX_POLISHED_FORKS = 50
MAX_TUNED_NODES = 10_000
_MAX_ROUNDS = 200
_MAX_HALVINGS = 24
_HALVINGS_IN_LENGTH_ALONE = 4
_LEAST_GAIN = 1e-9
# The refined method's answer moves by this much when it picks another number of phases.
_REFINED_NOISE = 2e-4
_LEAST_GAIN_A_ROUND = 1e-7


@dataclass(frozen=True)
class Tuning:
    """The biases that `tune` chose, the network with them, and two routings to compare it with."""

    network: Network  # with the chosen biases
    solution: Solution
    biases: Mapping[str, int]  # of each jsq fork; a negative one makes link 2 the long link
    plain_jsq: Network  # the same forks with no bias, to compare with
    random_split: Network  # the same forks with the best random splits, to compare with
    is_local_optimum: bool  # every step of one bias by 1 was tried, and none gains


def tune(graph: nx.DiGraph | Network, *, method: Method = "flow-fixing") -> Tuning:
    """The whole biases of all `jsq` forks that minimise the mean delay, as `method` predicts it.

    The search is local, and never ends worse than the graph's own biases if they are whole. Forks
    of other policies keep their settings. Fails if it finds no biases that keep every node stable.
    """
    network = as_network(graph)
    require_support(network, require.choice("method", method, Method))
    if beyond := beyond_plain(network):
        raise InputError(
            f"{network.features[beyond]} has {beyond}, which tune does not support. Drop tune, "
            "and sweep the biases with solve or simulate."
        )
    require.within_limit("nodes to tune", len(network.nodes), MAX_TUNED_NODES, "Tune it in parts.")
    given = {
        place: node.fork
        for place, node in enumerate(network.nodes)
        if node.is_fork and node.fork.policy == "jsq"
    }
    if not given:
        raise InputError('there is no bias to tune: no fork has the policy "jsq". Drop tune.')
    if method == "refined":
        remedy = 'Tune with method = "flow-fixing".'
        require.within_limit("forks to tune", len(given), MAX_POLISHED_FORKS, remedy)

    plain = _with(network, {place: replace(each, bias=0) for place, each in given.items()})
    own = _with(network, {at: replace(each, bias=round(each.bias)) for at, each in given.items()})
    best = _descend(NetworkCost(plain), list(given), _better_bias, "Tuning the biases")
    best = min(best, NetworkCost(own, best), key=lambda costed: costed.cost)
    tuned, is_polished = best.network, len(given) <= MAX_POLISHED_FORKS
    if is_polished:
        tuned = _polish(
            [tuned], list(given), lambda trial: NetworkCost(trial, best).cost, _LEAST_GAIN
        )
    if method == "refined":
        tuned = _polish([tuned, own], list(given), _refined_cost, _REFINED_NOISE)
    try:
        solution = solve(tuned, method=method)
    except UnstableError as error:
        raise UnstableError(f"even with the best biases found, {error}") from None
    biases = {tuned.nodes[place].name: int(tuned.nodes[place].fork.bias) for place in given}
    random = _best_random_split(NetworkCost(tuned, best), list(given))
    return Tuning(tuned, solution, biases, plain, random, is_polished)


def _best_random_split(tuned: NetworkCost, places: list[int]) -> Network:
    """Starts from the tuned forks' own shares, with which every link is stable."""
    coins = {
        place: Fork(
            tuned.network.nodes[place].fork.service_rates,
            policy="random",
            share=min(tuned.splits(place, float(tuned.flows.nodes[place]))[0], 1.0),
        )
        for place in places
    }
    start = NetworkCost(_with(tuned.network, coins), tuned)
    return _descend(start, places, _better_share, "Finding the best random split").network


def _better_bias(flow: float, now: Fork, extra: float, rise: float) -> Fork:
    """Between the present bias and the best one at a constant `extra`, the best one."""
    share, end = fork.solve(flow, now).long_share, best_bias(flow, now, extra)
    back = 1 if now.bias > end else -1

    @cache
    def delay(steps: int) -> float:
        solution = fork.solve(flow, replace(now, bias=end + back * steps))
        return _modelled_delay(solution, share, extra, rise)

    steps = first_false(lambda steps: delay(steps + 1) < delay(steps), abs(int(now.bias) - end))
    return replace(now, bias=end + back * steps)


def _better_share(flow: float, now: Fork, extra: float, rise: float) -> Fork:
    share = best_share(flow, now.service_rates, extra - rise * now.share, rise)
    # A link in no use at all could be the only way out of a loop.
    return replace(now, share=min(max(share, 1e-12), 1 - 1e-12))


def _modelled_delay(solution: ForkSolution, share: float, extra: float, rise: float) -> float:
    """A fork's own delay, and what its change from `share` costs further on."""
    diverted = solution.long_share - share
    return solution.mean_delay + diverted * (extra + rise * diverted / 2)


def _descend(current: NetworkCost, places: list[int], better: Better, step: str) -> NetworkCost:
    for done in range(_MAX_ROUNDS):
        progress.report(step, done, done + 3)
        with progress.listening(None):
            moves = _promising_moves(current, places, better)
            trials = (
                NetworkCost(_with(current.network, settings), current)
                for settings in _ever_shorter(current, moves)
            )
            enough = current.cost * (1 - _LEAST_GAIN)
            following = next((trial for trial in trials if trial.cost < enough), None)
        if following is None:
            break
        gain, current = 1 - following.cost / current.cost, following
        if gain < _LEAST_GAIN_A_ROUND:
            break
    return current


@np.errstate(over="ignore", invalid="ignore")
def _promising_moves(current: NetworkCost, places: list[int], better: Better) -> Settings:
    """Each fork's best setting, given the moves planned before; those that promise most first."""
    margins = MarginalCosts(current)
    marginal_costs = margins.marginal_costs
    promises = []
    for place in places:
        flow, now = float(current.flows.nodes[place]), current.network.nodes[place].fork
        if not 0 < flow < MAX_LOAD * now.capacity:
            continue
        gains, transit = margins.diversion(place)
        rises = margins.rise(flow * gains)
        extra, rise = float(gains @ marginal_costs) + transit, float(gains @ rises)
        wanted = better(flow, now, extra, rise) if math.isfinite(extra + rise) else now
        if wanted == now or flow >= MAX_LOAD * wanted.capacity:
            continue
        before, after = fork.solve(flow, now), fork.solve(flow, wanted)
        saved = before.mean_delay - _modelled_delay(after, before.long_share, extra, rise)
        if flow * saved > _LEAST_GAIN * current.cost:
            promises.append((flow * saved, place, wanted))
            marginal_costs = marginal_costs + rises * (after.long_share - before.long_share)
    return {place: wanted for _, place, wanted in sorted(promises, reverse=True)}


def _ever_shorter(current: NetworkCost, moves: Settings) -> Iterator[Settings]:
    """The moves in full, then halved in length again and again, and soon in number too."""
    for halvings in range(_MAX_HALVINGS):
        if not moves:
            return
        yield moves
        halved = {
            place: _halfway(
                float(current.flows.nodes[place]), current.network.nodes[place].fork, to
            )
            for place, to in moves.items()
        }
        kept = len(moves)
        if halved == moves:
            kept //= 2
        elif halvings >= _HALVINGS_IN_LENGTH_ALONE:
            kept -= kept // 2
        moves = dict(list(halved.items())[:kept])


def _halfway(flow: float, start: Fork, end: Fork) -> Fork:
    """Halfway in link 1's share, which over a long range of biases may not change at all."""
    if start.policy == "random":
        return replace(end, share=(start.share + end.share) / 2)

    def distance(bias: float) -> float:
        return abs(fork.solve(flow, replace(start, bias=bias)).long_share - share)

    share = fork.solve(flow, start).long_share
    half = distance(end.bias) / 2
    direction = 1 if end.bias > start.bias else -1
    nearer = range(int(start.bias) + direction, int(end.bias), direction)
    if not nearer:
        return end
    return replace(end, bias=nearer[min(bisect_left(nearer, half, key=distance), len(nearer) - 1)])


def _polish(
    starts: list[Network], places: list[int], cost: Callable[[Network], float], least_gain: float
) -> Network:
    """From the best start, step one bias at a time until no step gains."""
    with progress.listening(None):
        least, _, best = min((cost(start), order, start) for order, start in enumerate(starts))
    untried = [(place, direction) for place in places for direction in (-1, 1)]
    failures = 0
    while failures < len(untried):
        progress.report("Trying single steps", failures, len(untried))
        place, direction = untried[0]
        now = best.nodes[place].fork
        bias = min(max(now.bias + direction, -MAX_BIAS), MAX_BIAS)
        trial = _with(best, {place: replace(now, bias=bias)})
        with progress.listening(None):
            trial_cost = cost(trial)
        if trial_cost < least * (1 - least_gain):
            least, best, failures = trial_cost, trial, 0
        else:
            untried, failures = untried[1:] + untried[:1], failures + 1
    return best


def _refined_cost(network: Network) -> float:
    with suppress(UnstableError):
        return solve(network, method="refined").mean_in_system
    return math.inf


def _with(network: Network, settings: Settings) -> Network:
    nodes = tuple(
        node.with_policy_of(settings[place]) if place in settings else node
        for place, node in enumerate(network.nodes)
    )
    return Network(nodes, network.sources)
