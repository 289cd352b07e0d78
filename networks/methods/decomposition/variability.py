"""How variable the arrivals at each queue are, and by how much that stretches its waiting line.

As in the queueing network analyser of Whitt (1983), streams merge, split and pass through queues by
linear rules. As in Whitt and You (2022), a stream has an index of dispersion for each time scale: a
queue passes on its arrivals over times longer than its own memory and its services over shorter
ones, and it feels its arrivals over the length of its own memory.
"""

import numpy as np
from scipy import sparse

from networks.flows.route_arrays import accumulate, totals
from networks.flows.visits import NOWHERE, SERVED
from networks.methods.decomposition.loads import Loads
from networks.model.policies import InTurn
from queueing.numerics.arrays import Bools, Floats, Ints

MOST_SOURCES_APART = 16
_SCALES = 24
_TOLERANCE = 1e-9
_MOST_STEPS = 3_000
# A queue shows half of its services' variability to one whose memory is this much longer, squared.
_HANDOVER = 0.3
_MOST_RETURNED = 1 - 1e-9


class Variability:
    """With `follows` off, every stream is Poisson until it is dealt out in turn.

    A stream's *excess* is its rate times (its index of dispersion - 1), at each frequency.
    """

    def __init__(self, loads: Loads, *, follows: bool) -> None:
        visits, network = loads.visits, loads.visits.network
        self.visits, self.follows = visits, follows
        self.shares_processor = np.array(
            [q.discipline == "processor-sharing" for q in network.queues]
        )
        self.room = np.array([queue.room or np.inf for queue in network.queues])
        self.impatience = np.array(
            [1 / q.patience.mean if q.patience else 0 for q in network.queues]
        )
        self.dealt_to = self._dealt_to()
        self.excess = np.zeros((len(network.nodes), _SCALES))  # of each node's arrivals
        self.dispersion = np.ones(len(network.queues))  # as each queue feels it
        self.unmixed = np.ones(len(network.queues))  # the factor of its stretch that classes make

    def stretches(self, loads: Loads, groups: list[tuple[int, ...]]) -> Floats:
        """By queue. Those of a group, among which the shortest is picked, share theirs."""
        visits, offered = self.visits, np.maximum(loads.offered, 1e-300)
        work, capacity = loads.offered.copy(), loads.servers / loads.mean
        together = np.arange(len(work))
        for group in groups:
            together[list(group)] = group[0]

        def pooled(values: Floats) -> Floats:
            return totals(together, values, len(work))[together]

        # One who comes straight back has in effect one longer service (Whitt, 1983).
        arcs, carried = visits.arcs, loads.stop_flows[visits.stop[visits.arcs.slot]]
        carried = carried * visits.gains(loads.fates)
        origin = visits.queue[arcs.slot]
        target = np.where(arcs.target == NOWHERE, NOWHERE, visits.node[arcs.target])
        is_station = np.diff(visits.first_queue)[target] == 1
        is_back = (target == visits.node[visits.stop[arcs.slot]]) & is_station & (arcs.delay == 0)
        back = totals(origin[is_back], carried[is_back], len(work)) / offered
        back = np.minimum(back, _MOST_RETURNED)
        scv = np.where(self.shares_processor, 1.0, back + (1 - back) * loads.scv)

        load = pooled(work) / pooled(capacity)
        scv_felt = np.where(work > 0, pooled(work * scv) / pooled(offered), scv)
        in_turn = (1 - visits.shares(loads.fates)) * loads.slot_flows
        felt = -totals(self.dealt_to + 1, in_turn, len(work) + 1)[1:]
        apart = np.zeros(len(work))
        if self.follows:
            spread = np.maximum((self.dispersion + scv_felt) / 2, 0.02)
            spare = np.maximum(np.abs(1 - load), 1e-4) ** 2 / spread + 2 * spread / self.room**2
            forgetting = np.minimum(pooled(capacity) * spare, 4 / loads.mean) * (1 - back)
            onward = np.where(is_back, NOWHERE, target)
            pace = forgetting + self.impatience
            felt += self._felt(loads, carried, onward, back, scv, pace)
            apart = _kept_apart(loads, carried, pace)

        def stretch(excess: Floats) -> Floats:
            self.dispersion = np.maximum(1 + pooled(excess) / pooled(offered * (1 - back)), 0.0)
            return _stretch(self.dispersion, scv_felt, np.clip(load, 1e-3, 1), loads.servers)

        mixed, stretches = stretch(felt), stretch(felt + apart)
        self.unmixed = stretches / mixed
        return stretches

    def _felt(
        self, loads: Loads, carried: Floats, target: Ints, back: Floats, scv: Floats, pace: Floats
    ) -> Floats:
        """The excess of each queue's arrivals at the frequency `pace`, at which it forgets."""
        visits, network, arcs = self.visits, self.visits.network, self.visits.arcs
        frequencies = np.geomspace(pace.min() / 2, pace.max() * 2, _SCALES)
        nodes, queues = len(network.nodes), len(pace)
        owner = np.repeat(np.arange(nodes), np.diff(visits.first_queue))
        node_flows = np.maximum(totals(visits.node, loads.stop_flows, nodes), 1e-300)
        leaving = np.maximum(loads.served * (1 - back), 1e-300)

        def thinning(chosen: Bools, origins: Ints, flows: Floats) -> sparse.csr_array:
            chosen = chosen & (target != NOWHERE)
            ends = target[chosen], origins[chosen]
            parts = carried[chosen] / flows[ends[1]]
            return sparse.csr_array((parts, ends), shape=(nodes, len(flows))).power(2)

        is_served = (visits.queue[arcs.slot] != NOWHERE) & (arcs.kind == SERVED)
        from_queues = thinning(is_served, visits.queue[arcs.slot], leaving)
        from_nodes = thinning(~is_served, visits.node[visits.stop[arcs.slot]], node_flows)

        busy = np.minimum(loads.served * loads.mean / loads.servers, 1.0)
        busy = busy ** (np.sqrt(2 * loads.servers + 2) - 1)
        own = (busy[:, None] / (1 + _HANDOVER * np.sqrt(pace[:, None] / frequencies))) ** 2
        made = own * _renewal(leaving, scv, loads.mean / (1 - back), frequencies)
        passed = (1 - own) * ((loads.served / node_flows[owner]) ** 2)[:, None]
        given = from_queues @ made
        for source in network.sources:
            if source.gaps:
                rate, gaps = np.array([source.rate]), np.array([source.gaps.scv])
                given[source.node] += _renewal(rate, gaps, 1 / rate, frequencies)[0]
        for _ in range(_MOST_STEPS):
            last = self.excess
            self.excess = given + from_queues @ (passed * last[owner]) + from_nodes @ last
            if np.all(np.abs(self.excess - last) <= _TOLERANCE * node_flows[:, None]):
                break

        step = np.log(pace / frequencies[0]) / np.log(frequencies[1] / frequencies[0])
        below, part = step.astype(int), step % 1

        def at(node: Ints, queue: Ints) -> Floats:
            low, high = self.excess[node, below[queue]], self.excess[node, below[queue] + 1]
            return low + part[queue] * (high - low)

        felt = at(owner, np.arange(queues)) * (loads.offered / node_flows[owner]) ** 2
        # Queues that are kept level feel the whole of their chooser's stream, not a thinned one.
        chosen = visits.watched != NOWHERE
        chooser, watched = visits.node[visits.stop[chosen]], visits.watched[chosen]
        rest = loads.slot_flows[chosen] / node_flows[chooser] * (1 - loads.fates.picked[watched])
        return felt + totals(watched, rest * at(chooser, watched), queues)

    def _dealt_to(self) -> Ints:
        """By slot, the queue to which it deals in turn. Further on, the streams may meet again."""
        visits = self.visits
        queues = np.full(len(visits.stop), NOWHERE)
        in_turn = [isinstance(visits.view(stop).policy, InTurn) for stop in visits.stops]
        for arc in np.flatnonzero(np.array(in_turn)[visits.stop[visits.arcs.slot]]):
            slot, target = visits.arcs.slot[arc], visits.arcs.target[arc]
            queues[slot] = visits.queue[slot]
            if queues[slot] == NOWHERE and target != NOWHERE:
                first, end = visits.first_queue[visits.node[target] :][:2]
                queues[slot] = first if end == first + 1 else NOWHERE
        return queues


def _kept_apart(loads: Loads, carried: Floats, pace: Floats) -> Floats:
    """What it adds to each queue's excess that a source's bursts keep to the ways of its class.

    Taking the classes together spreads those bursts over all routes and all lengths of service.
    """
    visits, arcs, added = loads.visits, loads.visits.arcs, np.zeros(len(pace))
    network = visits.network
    sources = [pair for pair in zip(network.sources, visits.entries, strict=True) if pair[0].gaps]
    if len(network.classes) == 1 or len(sources) > MOST_SOURCES_APART:
        return added
    nodes, inner = len(network.nodes), arcs.target != NOWHERE
    node_flows = np.maximum(totals(visits.node, loads.stop_flows, nodes), 1e-300)
    origins = visits.node[visits.stop[arcs.slot[inner]]]
    routing = visits.node[arcs.target[inner]], origins, carried[inner] / node_flows[origins]
    owner = np.repeat(np.arange(nodes), np.diff(visits.first_queue))
    for source, entry in sources:
        own = visits.flows(loads.fates, 1.0 * (np.arange(len(visits.stops)) == entry))
        work = own[visits.stop] * visits.shares(loads.fates) * loads.services.mean
        mixed = accumulate(*routing, 1.0 * (np.arange(nodes) == source.node)) / node_flows
        rate, gaps = np.array([source.rate]), np.array([source.gaps and source.gaps.scv])
        gain = (visits.by_queue(work) / loads.mean) ** 2 - (mixed[owner] * loads.offered) ** 2
        added += gain * _renewal(rate, gaps, 1 / rate, pace)[0]
    return added


def _renewal(rate: Floats, scv: Floats, gap: Floats, frequencies: Floats) -> Floats:
    """The excess of renewal streams with this mean gap. Over short times any stream is Poisson."""
    memory = gap * scv / 4
    return (rate * (scv - 1))[:, None] / (1 + memory[:, None] * frequencies)


def _stretch(dispersion: Floats, scv: Floats, load: Floats, servers: Floats) -> Floats:
    """The mean wait over the exponential queue's.

    Kingman's ratio, with the correction of Kraemer and Langenbach-Belz (1976) for smooth arrivals
    and that of Kimura (1986) for several servers.
    """
    both = np.maximum(dispersion + scv, 1e-9)
    smooth = np.exp(-2 * (1 - load) * np.maximum(1 - dispersion, 0) ** 2 / (3 * load * both))
    several = (1 - load) * (servers - 1) * (np.sqrt(4 + 5 * servers) - 2) / (16 * load * servers)
    several = np.minimum(several, 0.24)
    return np.maximum(both / 2 * smooth / (scv + (1 - scv) / (1 + several)), 1e-9)
