"""A network's Markov chain the slow way, as a second route: every customer stands in a list.

It shares no code with the methods. Each queue needs a room, unless only closed classes come to it.
"""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from networks.model.parts import EXIT
from networks.model.policies import Chance, InTurn, Shorter
from queueing.distributions import Gamma, Hyperexponential


class Customer(NamedTuple):
    kind: int
    origin: int
    phase: int = -1  # not begun
    serving: bool = False
    blocked: tuple = ()  # the queue that it waits for, its class there, and its turn


def phases(law, rate):
    """The chance of starting in each phase, each one's rate, and whether they follow each other."""
    if isinstance(law, Gamma):
        return [1.0], [rate * law.shape] * int(law.shape), True
    if isinstance(law, Hyperexponential):
        return law.probabilities, [1 / mean for mean in law.values], False
    return [1.0], [rate], False


def changed(values, at, value):
    return (*values[:at], value, *values[at + 1 :])


class PlainChain:
    """A state: each queue's customers in order of arrival, the turns, and the sources' phases."""

    def __init__(self, network):
        self.network = network
        self.owners = [
            (p, link) for p, n in enumerate(network.nodes) for link in range(len(n.queues))
        ]
        self.starts = {(c.start, k) for k, c in enumerate(network.classes) if c.population}
        state = ((),) * len(self.owners), (0,) * len(network.nodes), (0,) * len(network.sources)
        for place, k in sorted(self.starts):
            for _ in range(network.classes[k].population):
                state = next(self.arrive(state, place, Customer(k, k), None))[0]
        self.states, places, moves = [state], {state: 0}, []
        for source, state in enumerate(self.states):
            for target, rate, notes in self.events(state):
                if target not in places:
                    places[target] = len(self.states)
                    self.states.append(target)
                moves.append((source, places[target], rate, notes))
        rows, columns, rates, _ = zip(*moves, strict=True)
        size = len(self.states)
        flows = sparse.csr_array((rates, (columns, rows)), (size, size))
        balance = (flows - sparse.diags_array(flows.sum(axis=0))).tolil()
        balance[0, :] = 1
        self.law = np.atleast_1d(spsolve(balance.tocsc(), np.eye(1, size)[0]))
        self.rates = defaultdict(float)
        for source, _, rate, notes in moves:
            for note in notes:
                self.rates[note] += self.law[source] * rate

    def mean(self, counts):
        """The mean number of customers for whom `counts(queue, customer)`."""
        numbers = [
            sum(counts(q, c) for q, line in enumerate(s[0]) for c in line) for s in self.states
        ]
        return self.law @ numbers

    def queue(self, q, k):
        place, link = self.owners[q]
        return self.network.nodes[place].seen_by(k).queues[link]

    def events(self, state):
        for at, source in enumerate(self.network.sources):
            starts, rates, in_series = phases(source.gaps, source.rate)
            phase, k = state[2][at], source.customer_class
            if in_series and phase + 1 < len(rates):
                yield (*state[:2], changed(state[2], at, phase + 1)), rates[phase], ()
                continue
            for first, chance in enumerate(starts):
                begun = (*state[:2], changed(state[2], at, first))
                for end, share, notes in self.arrive(begun, source.node, Customer(k, k), None):
                    yield end, rates[phase] * chance * share, notes
        for q, line in enumerate(state[0]):
            for at, customer in enumerate(line):
                yield from self.own_events(state, q, at, customer)

    def own_events(self, state, q, at, customer):
        queue, line = self.queue(q, customer.kind), state[0][q]
        without = self.with_line(state, q, line[:at] + line[at + 1 :])
        if customer.phase < 0 and queue.patience:
            for end, share, notes in self.then_settle(self.drop(without, customer), q):
                yield end, share / queue.patience.mean, (*notes, ("abandons", q, customer.kind))
        if not customer.serving or customer.blocked:
            return
        _, rates, in_series = phases(queue.service, queue.service_rates[0])
        rate = rates[customer.phase] / queue.service_rates[0]
        rate *= queue.service_rates[min(len(line), len(queue.service_rates)) - 1]
        if queue.discipline == "processor-sharing":
            rate *= min(1, queue.servers / len(line))
        if in_series and customer.phase + 1 < len(rates):
            later = customer._replace(phase=customer.phase + 1)
            yield self.with_line(state, q, changed(line, at, later)), rate, ()
            return
        onward = self.go_on(without, self.owners[q][0], customer, queue.routes, (q, at, customer))
        for end, share, notes in self.then_settle(onward, q):
            yield end, rate * share, (*notes, ("serves", q, customer.kind))

    def with_line(self, state, q, line):
        return changed(state[0], q, tuple(line)), *state[1:]

    def go_on(self, state, place, customer, routes, sender):
        node = self.network.nodes[place].seen_by(customer.kind)
        for (k, chance), way in itertools.product(node.becomes or [(customer.kind, 1)], routes):
            fresh = Customer(k, customer.origin)
            for end, share, notes in self.arrive(state, way.target, fresh, sender):
                yield end, share * chance * way.probability, notes

    def drop(self, state, customer):
        own = self.network.classes[customer.origin]
        if own.population:
            return self.arrive(state, own.start, Customer(customer.origin, customer.origin), None)
        return [(state, 1.0, ())]

    def arrive(self, state, place, customer, sender):
        done = (("finishes", customer.origin),)
        if place == EXIT:
            yield state, 1.0, done
            return
        if (place, customer.kind) in self.starts:
            customer = Customer(customer.kind, customer.kind)
        else:
            done = ()
        node = self.network.nodes[place].seen_by(customer.kind)
        for link, chance, picked in self.picks(state, place, node):
            if node.queues:
                outcomes = self.enter(picked, self.owners.index((place, link)), customer, sender)
            else:
                outcomes = self.go_on(picked, place, customer, node.outlets[link], sender)
            for end, share, notes in outcomes:
                yield end, chance * share, (*notes, *done)

    def picks(self, state, place, node):
        policy = node.policy
        if isinstance(policy, Chance):
            return [(link, share, state) for link, share in enumerate(policy.shares) if share]
        if isinstance(policy, InTurn):
            turn, first, cycle = state[1][place], policy.turns[0], sum(policy.turns)
            link = turn
            if len(policy.turns) == 2:
                link = 0 if (turn + 1) * first // cycle > turn * first // cycle else 1
            return [(link, 1.0, (state[0], changed(state[1], place, (turn + 1) % cycle), state[2]))]
        lines = list(zip(self.owners, state[0], strict=True))
        lengths = [len(line) for (owner, _), line in lines if owner == place] or [
            sum(len(line) for (owner, _), line in lines if owner == way.target)
            for way in node.routes
        ]
        chances = defaultdict(float)
        if isinstance(policy, Shorter):
            chances[0] = min(max(lengths[1] - lengths[0] - policy.bias, 0), 1)
            chances[1] = 1 - chances[0]
        else:
            samples = list(
                itertools.combinations(range(len(lengths)), policy.sample or len(lengths))
            )
            for sample in samples:
                scores = {link: lengths[link] + policy.biases[link] for link in sample}
                best = [link for link in sample if scores[link] == min(scores.values())]
                for link in best:
                    chances[link] += 1 / len(best) / len(samples)
        return [(link, chance, state) for link, chance in chances.items() if chance]

    def enter(self, state, q, customer, sender):
        queue, line = self.queue(q, customer.kind), state[0][q]
        if len(line) != queue.room:
            # A server that has just come free is taken before one who comes straight back.
            for ready, chance in self.seated(state, q):
                for end, share in self.seated(
                    self.with_line(ready, q, (*ready[0][q], customer)), q
                ):
                    yield end, chance * share, ()
        elif queue.blocks and sender:
            home, at, served = sender
            turn = sum(c.blocked[:1] == (q,) for each in state[0] for c in each)
            held = served._replace(phase=0, blocked=(q, customer, turn))
            back = (*state[0][home][:at], held, *state[0][home][at:])
            yield self.with_line(state, home, back), 1.0, ()
        else:
            spills = queue.overflow is not None
            outcomes = (
                self.arrive(state, queue.overflow, customer, None)
                if spills
                else self.drop(state, customer)
            )
            for end, share, notes in outcomes:
                yield end, share, (*notes, ("loses", q, customer.kind))

    def seated(self, state, q):
        """With the servers given to those who should have them."""
        queue, line = self.network.queues[q], state[0][q]
        ranked = queue.discipline in ("priority", "preemptive")

        def claim(at):
            keeps = line[at].blocked or (line[at].serving and queue.discipline != "preemptive")
            return not keeps, ranked and self.network.classes[line[at].kind].priority, at

        order = sorted(range(len(line)), key=claim)
        chosen = order if queue.discipline == "processor-sharing" else order[: queue.servers]
        options = []
        for at, customer in enumerate(line):
            if at in chosen and customer.phase < 0:
                starts = enumerate(phases(self.queue(q, customer.kind).service, 1.0)[0])
                options.append([(customer._replace(serving=True, phase=p), c) for p, c in starts])
            else:
                options.append([(customer._replace(serving=at in chosen), 1.0)])
        for picks in itertools.product(*options):
            yield self.with_line(state, q, [c for c, _ in picks]), np.prod([p for _, p in picks])

    def then_settle(self, outcomes, q):
        for state, chance, notes in outcomes:
            for end, share in self.settled(state, q):
                yield end, chance * share, notes

    def settled(self, state, q):
        """The next in line takes a free server, and then the first who is blocked a free place."""
        for ready, chance in self.seated(state, q):
            for end, share in self.unblocked(ready, q):
                yield end, chance * share

    def unblocked(self, state, q):
        lines, home = [list(line) for line in state[0]], None
        if len(lines[q]) != self.network.queues[q].room:
            for other, line in enumerate(state[0]):
                for at, customer in reversed(list(enumerate(line))):
                    if customer.blocked[:1] != (q,):
                        continue
                    _, entering, turn = customer.blocked
                    if turn:
                        lines[other][at] = customer._replace(blocked=(q, entering, turn - 1))
                    else:
                        del lines[other][at]
                        lines[q].append(entering)
                        home = other
        for middle, chance in self.seated((tuple(map(tuple, lines)), *state[1:]), q):
            for end, share in [(middle, 1.0)] if home is None else self.settled(middle, home):
                yield end, chance * share


def gap_from(network, solution):
    """The largest difference of a solution's figures from the chain's, relative to 1 + each."""
    chain, pairs = PlainChain(network), []
    for q, found in enumerate(solution.queues.values()):
        for k, each in enumerate(network.classes):
            own = (found.classes or {}).get(each.name) if len(network.classes) > 1 else found
            number = chain.mean(lambda at, c, q=q, k=k: at == q and c.kind == k)
            flow, lost, gone = (
                chain.rates[event, q, k] for event in ("serves", "loses", "abandons")
            )
            pairs += [(own.mean_number, number), (own.flow, flow)] if own else [(0.0, number)]
            if flow > 1e-9:
                pairs.append((own.lost_share, lost / (flow + lost + gone)))
                pairs.append((own.abandoned_share, gone / (flow + lost + gone)))
    for k, each in enumerate(network.classes):
        if own := solution.classes.get(each.name):
            pairs.append((own.throughput, chain.rates["finishes", k]))
            pairs.append((own.mean_in_system, chain.mean(lambda _, c, k=k: c.origin == k)))
    return max(abs(ours - theirs) / (1 + abs(theirs)) for ours, theirs in pairs)
