"""Finds customers who can never move again, and the cycle of queues that holds them."""

import networkx as nx
import numpy as np

from networks.model.network import Network
from networks.simulation.kernel import state as at
from networks.simulation.kernel.pointers import State
from networks.simulation.kernel.state import NONE
from queueing import UnstableError


def require_no_deadlock(network: Network, state: State, unit: float) -> None:
    """Fails if some queues' servers are all held by customers who wait for those same queues."""
    queues = state.queues[: len(network.queues)]
    taken = queues["held"] + queues["busy"] * queues["is_pool"]
    suspects = np.flatnonzero((taken >= queues["servers"]) & (taken > 0))
    if not suspects.size:
        return
    servers = {int(place): network.queues[place].servers for place in suspects}
    holders = _what_holders_await(state, set(servers))
    while free := [
        q
        for q in servers
        if sum(not servers.keys().isdisjoint(each) for each in holders[q]) < servers[q]
    ]:
        for place in free:
            del servers[place]
    if not servers:
        return
    waits_for = nx.DiGraph(
        (q, other) for q in servers for each in holders[q] for other in each if other in servers
    )
    cycle = [network.queues[place].name for place, _ in nx.find_cycle(waits_for)]
    clock = state.clock[0]
    raise UnstableError(
        f"deadlock at time {(clock['origin'] + clock['now']) * unit:.6g}, in the cycle "
        + " -> ".join(f'"{name}"' for name in [*cycle, cycle[0]])
        + ": every server or place of each is held by a customer who waits for the next. Give one "
        'of them more room, when_full = "lose" or a patience, or take pools in one order.'
    )


def _what_holders_await(state: State, suspects: set[int]) -> dict[int, list[set[int]]]:
    """For each who holds a server or a place of a suspect, the queues that it cannot do without."""
    records, queue_of = state.customers, state.visits["queue"]
    where, roles = queue_of[records["visit"]], records["role"]
    in_line = ((roles == at.WHOLE) | (roles == at.COPY)) & (records["pending"] == 0)
    # One who will give up makes room.
    draining = set(where[in_line & (records["is_alarmed"] > 0)].tolist())
    awaited: dict[int, set[int]] = {}
    holding = (records["token"] != NONE) | (records["is_blocked"] > 0) | (roles == at.COPY)
    for index in np.flatnonzero(in_line & holding & (records["is_alarmed"] == 0)).tolist():
        place = int(
            queue_of[records["target"][index]] if records["is_blocked"][index] else where[index]
        )
        if place in suspects and not (records["is_blocked"][index] and place in draining):
            awaited.setdefault(index, set()).add(place)
            while roles[index] == at.COPY:
                index = int(records["parent"][index])
                awaited.setdefault(index, set()).add(place)
    holders: dict[int, list[set[int]]] = {place: [] for place in suspects}
    for index in np.flatnonzero(
        (roles == at.TOKEN) | (in_line & (records["is_blocked"] > 0))
    ).tolist():
        holder = int(records["parent"][index]) if roles[index] == at.TOKEN else index
        if int(where[index]) in holders and holder in awaited:
            holders[int(where[index])].append(awaited[holder])
    return holders
