"""The controlled chain as arrays: a row for each *choice*, which is one action of one state.

An action is one option of every decision. A decision that does not arise in a state has its first.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import sparse

from networks.control.branches import Branches, Decision
from networks.control.coordinates import Coordinates, by_class, coordinates_of
from networks.control.freedom import Control
from networks.control.serving import Lever, levers
from networks.methods.markov_chain.long_run import recurrent_states
from networks.methods.markov_chain.space import Space
from queueing import InputError, require
from queueing.numerics.arrays import Floats, Ints

MAX_ACTIONS = 1024
MAX_CHOICES = 4_000_000
_TITLES = {
    "routing": "routing at",
    "admission": "admission at",
    "scheduling": "scheduling at",
    "rates": "rate at",
    "start": "use of",
}


@dataclass(frozen=True, eq=False)
class Process:
    """Only the states that recur under some policy are kept. If it is open, the first is empty."""

    space: Space
    states: Ints  # their numbers in the space
    coordinates: Coordinates
    decisions: Mapping[str, Decision]  # by a name such as "routing at A"
    actions: Ints  # by action and decision: the option
    choice_state: Ints
    choice_action: Ints
    rates: sparse.csr_array  # by choice and next state
    costs: Floats  # by choice: for a unit of time
    free_losses: tuple[str, ...]  # the queues at which customers can be lost at no cost


def process_of(space: Space, control: Control) -> Process:
    """`space` is that of the `freed` network."""
    walk, pulls = Branches(space, control), list(levers(space, control))
    decisions = [*walk.decisions, *(lever.decision for lever in pulls)]
    if not decisions:
        raise InputError("nobody comes to the nodes that `control` lists. List others.")
    count, remedy = math.prod(len(each.options) for each in decisions), "Free fewer decisions."
    require.within_limit("combinations of options", count, MAX_ACTIONS, remedy)
    require.within_limit("states times actions", count * space.count, MAX_CHOICES, remedy)
    actions = list(product(*(range(len(each.options)) for each in decisions)))
    holding = holding_costs(space, control)
    owners, rows, costs = zip(
        *(_choices(walk, pulls, dict(zip(decisions, each, strict=True))) for each in actions),
        strict=True,
    )
    state, rates = np.concatenate(owners), sparse.vstack(rows, format="csr")
    action = np.repeat(np.arange(count), [len(each) for each in owners])

    links = rates.tocoo()
    graph = sparse.csr_array((links.data, (state[links.row], links.col)), (space.count,) * 2)
    kept = recurrent_states(space, graph)
    chosen = np.flatnonzero(np.isin(state, kept))
    chosen = chosen[np.argsort(state[chosen], kind="stable")]
    coordinates = coordinates_of(space, {number for each in decisions for number in each.queues})
    narrowed = (replace(each, offered=each.offered[:, kept]) for each in decisions)
    return Process(
        space,
        kept,
        replace(coordinates, points=coordinates.points[kept]),
        dict(zip(_names(decisions), narrowed, strict=True)),
        np.array(actions),
        np.searchsorted(kept, state[chosen]),
        action[chosen],
        rates[chosen][:, kept],
        (np.concatenate(costs) + holding[state])[chosen],
        tuple(walk.free_losses),
    )


def holding_costs(space: Space, control: Control) -> Floats:
    """By state."""
    network, total = space.layout.network, np.zeros(space.count)
    for number, name in enumerate(network.queue_names):
        for k, count in by_class(space, number).items():
            total += control.holding_at(network, name, k) * count
    return total


def _choices(
    walk: Branches, pulls: Sequence[Lever], action: Mapping[Decision, int]
) -> tuple[Ints, sparse.csr_array, Floats]:
    """The states that offer this action, with its rates and its charges in each."""
    size = walk.space.count
    # Starting a service takes no time, so a choice has the rates of the state that it leads to.
    owners = now = np.arange(size)
    for lever in pulls:
        if lever.jumps is not None:
            now = lever.jumps[action[lever.decision], now]
            owners, now = owners[now >= 0], now[now >= 0]
    for decision, option in action.items():
        if decision.key != "start":
            offered = decision.offered[:, now]
            is_open = offered[option] if option else offered[0] | ~offered.any(axis=0)
            owners, now = owners[is_open], now[is_open]

    costs, moves = np.zeros(size), []
    for lever in pulls:
        if lever.costs is not None:
            costs += lever.costs[action[lever.decision]]
    for path, (event, where, kind), sources, targets, given, _ in walk.branches:
        if any(action[decision] != option for decision, option in path):
            continue
        rates = given
        for lever in pulls:
            if lever.speeds and lever.queue == where and event in ("finish", "phase"):
                # A phase's move names no class, and only a queue of one speed has phases.
                speeds = lever.speeds[kind.customer_class if kind else min(lever.speeds)]
                rates = rates * speeds[action[lever.decision], sources]
        if targets is None:
            costs += np.bincount(sources, rates, size)
        else:
            moves.append((sources, targets, rates))
    sources, ends, rates = map(np.concatenate, zip(*moves, strict=True))
    matrix = sparse.csr_array((rates, (sources, ends)), (size, size))[now]
    matrix.eliminate_zeros()
    return owners, matrix, costs[now]


def _names(decisions: Sequence[Decision]) -> list[str]:
    """As short as tells them apart."""
    names = [f"{_TITLES[d.key]} {d.at}{f' for {d.whom}' * bool(d.whom)}" for d in decisions]
    names = [
        f"{name} from {each.origin}" if names.count(name) > 1 else name
        for name, each in zip(names, decisions, strict=True)
    ]
    seen: Counter[str] = Counter()
    for at, name in enumerate(names):
        seen[name] += 1
        names[at] += f" ({seen[name]})" * (seen[name] > 1)
    return names
