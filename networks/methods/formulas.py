"""One station by the classical formulas: alone, or with a population that thinks between visits."""

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from networks.flows.certain_loads import require_capacity
from networks.methods.solution import ClassMeasures, QueueMeasures, Settings, Solution
from networks.methods.visits import Visits, queue_measures, solution_from
from networks.model.network import Network
from networks.model.parts import LEAVING, UNLIMITED, Node, Queue, Route
from queueing import LimitError
from queueing.distributions import Distribution, Exponential
from queueing.station import birth_death
from queueing.station.birth_death import Outcome
from queueing.station.waits import NO_WAIT, Mixture, Sojourn, Time, percentiles_of


def obstacle(network: Network) -> str | None:
    if (station := _Station.of(network)) is None:
        return "the network has more than a lone station"
    if station.formula is None:
        return f'node "{station.queue.name}" has a mix of features with no formula'
    return None


def solve(network: Network, settings: Settings) -> Solution:
    station = _Station.of(network)
    assert station is not None and station.formula is not None
    require_capacity(network)
    outcomes = dict(zip(station.views, station.formula(), strict=True))
    visits = [Visits.of(k, outcome, station.views[k].within) for k, outcome in outcomes.items()]
    first = next(iter(outcomes.values()))
    buffer = (
        first.occupancy.buffer(settings.overflow) if settings.overflow and first.occupancy else None
    )
    queues = {station.queue.name: queue_measures(network, station.queue, visits, buffer)}
    if station.thinking:
        [(k, own)] = outcomes.items()
        rounds, thinking = own.flow + own.lost + own.abandoning, station.thinking
        away = rounds / thinking.service_rates[0]
        idle = Visits(k, rounds, away, 0.0, away, delayed=0.0, wait=NO_WAIT, within=thinking.within)
        queues[thinking.name] = queue_measures(network, thinking, [idle])
        population = network.classes[k].population or 0
        classes, percentiles = {k: ClassMeasures(rounds, population, population / rounds)}, None
    else:
        classes, percentiles = _end_to_end(station, outcomes)
    ordered: list[QueueMeasures] = [queues[name] for name in network.queue_names]
    route, gap = max((each.check for each in outcomes.values()), key=lambda check: check[1])
    solution = solution_from(network, ordered, classes, percentiles)
    warnings = solution.warnings
    if settings.overflow and buffer is None:
        warnings += ("overflow has no effect: these formulas give no law of the number present.",)
    check = f"{route} agrees, to {max(gap, sys.float_info.epsilon):.1e}."
    return replace(solution, residual=gap, checks=(check,), warnings=warnings)


@dataclass(frozen=True)
class _Station:
    network: Network
    views: dict[int, Queue]  # by the class that sees it so
    rates: dict[int, float]  # of arrivals; with a population, of each member who is away
    thinking: Queue | None = None

    @classmethod
    def of(cls, network: Network) -> "_Station | None":
        nodes, (own, *others) = network.nodes, network.classes
        if any(len(node.queues) != 1 for node in nodes):
            return None
        if len(nodes) == 1 and not any(each.population for each in network.classes):
            rates = {source.customer_class: source.rate for source in network.sources}
            views = {k: _seen(nodes[0], k) for k in sorted(rates)}
            if all(view.routes == LEAVING for view in views.values()):
                return cls(network, views, {k: rates[k] for k in views})
        if len(nodes) == 2 and own.population and not others:
            thinking, queue = _seen(nodes[own.start], 0), _seen(nodes[1 - own.start], 0)
            is_ring = (thinking.routes, queue.routes) == (
                (Route(1 - own.start),),
                (Route(own.start),),
            )
            is_plain = thinking.room is None and len(thinking.service_rates) == 1
            if is_ring and is_plain and thinking.servers >= own.population and not thinking.service:
                return cls(network, {0: queue}, {0: thinking.service_rates[0]}, thinking)
        return None

    @property
    def queue(self) -> Queue:
        return next(iter(self.views.values()))

    @property
    def has_line(self) -> bool:
        most = min(self.queue.room or UNLIMITED, self._population or UNLIMITED)
        return self.queue.servers < most and self.queue.discipline != "processor-sharing"

    @property
    def formula(self) -> Callable[[], list[Outcome]] | None:
        queue, views = self.queue, self.views.values()
        if any(source.bursts for source in self.network.sources):
            return self._for_bursts
        if not self.has_line:
            return self._by_birth_and_death
        is_alike = len({(view.service_rates, view.patience) for view in views}) == 1
        is_memoryless = is_alike and not any(view.service for view in views)
        is_steady, patience = len(queue.service_rates) == 1, queue.patience
        is_open = queue.room is None and not self.thinking
        if is_memoryless and len(set(self._priorities)) == 1:
            if not patience or (is_steady and isinstance(patience, Exponential)):
                return self._by_birth_and_death
            return self._by_offered_wait if is_open and is_steady else None
        is_patient = not any(view.patience for view in views)
        fits = is_open and is_steady and is_patient and (is_memoryless or queue.servers == 1)
        return self._by_priority if fits else None

    @property
    def _for_bursts(self) -> Callable[[], list[Outcome]] | None:
        """Times made of phases are left to the Markov chain, which gives percentiles too."""
        from networks.methods.markov_chain.phases import is_phased
        from queueing.station import bursty

        queue, (source, *others) = self.queue, self.network.sources
        bursts, service = source.bursts, queue.service
        is_plain = queue.servers == len(queue.service_rates) == 1 and not queue.loses
        if others or not (is_plain and self.has_line and bursts and service) or is_phased(service):
            return None
        return (lambda: [bursty.bursty(bursts, service)]) if bursty.takes(bursts, service) else None

    def service(self, k: int) -> Distribution:
        return self.views[k].service or Exponential(1 / self.views[k].service_rates[0])

    @property
    def _population(self) -> int | None:
        return self.network.classes[0].population if self.thinking else None

    @property
    def _priorities(self) -> list[float]:
        is_ranked = self.queue.discipline in ("priority", "preemptive")
        return [self.network.classes[k].priority if is_ranked else 0.0 for k in self.views]

    def _by_birth_and_death(self) -> list[Outcome]:
        """With no line, only the mean of each service time matters."""
        queue, total = self.queue, math.fsum(self.rates.values())
        loads = [rate * self.service(k).mean for k, rate in self.rates.items()]
        speed = total / math.fsum(loads) / queue.service_rates[0]
        rates = [rate * speed for rate in queue.service_rates]
        giving_up = 1 / queue.patience.mean if queue.patience and self.has_line else 0.0
        if queue.room or giving_up or self.thinking or queue.servers == UNLIMITED:
            limits = {"room": queue.room, "population": self._population}
            found = birth_death.bounded(total, rates, queue.servers, giving_up=giving_up, **limits)
        else:
            found = birth_death.unbounded(total, rates, queue.servers)
        if queue.discipline == "processor-sharing" and found.waiting:
            found = replace(found, delayed=None, wait=None)
        return [
            found.part(rate / total, load / math.fsum(loads))
            for rate, load in zip(self.rates.values(), loads, strict=True)
        ]

    def _by_offered_wait(self) -> list[Outcome]:
        from queueing.station.impatience import impatient

        queue, total = self.queue, math.fsum(self.rates.values())
        assert queue.patience is not None
        found = impatient(total, queue.service_rates[0], queue.servers, queue.patience)
        return [found.part(rate / total, rate / total) for rate in self.rates.values()]

    def _by_priority(self) -> list[Outcome]:
        from queueing.station.priorities import Stream, by_priority

        pairs = zip(self.rates.items(), self._priorities, strict=True)
        streams = [Stream(rate, self.service(k), priority) for (k, rate), priority in pairs]
        preempts = self.queue.discipline == "preemptive"
        return by_priority(streams, self.queue.servers, preempts=preempts)


def _seen(node: Node, k: int) -> Queue:
    return (node.seen_by(k) or node).queues[0]


def _end_to_end(
    station: _Station, outcomes: dict[int, Outcome]
) -> tuple[dict[int, ClassMeasures], dict[float, float] | None]:
    classes: dict[int, ClassMeasures] = {}
    laws: list[tuple[float, Time]] = []
    total = math.fsum(each.flow for each in outcomes.values())
    is_plain = len(station.queue.service_rates) == 1 and station.queue.discipline != "preemptive"
    for k, found in outcomes.items():
        number, service = found.busy + found.waiting, station.service(k)
        classes[k] = ClassMeasures(
            found.flow, number, (number - found.waiting_in_vain) / found.flow
        )
        if found.sojourn:
            laws.append((found.flow / total, found.sojourn))
        elif is_plain and found.wait and (isinstance(service, Exponential) or not found.waiting):
            served = found.flow / (found.flow + found.abandoning)
            typical = found.waiting / found.delayed if found.delayed else 0.0
            laws.append((found.flow / total, Sojourn(found.wait, served, typical, service)))
    with suppress(LimitError):
        if len(laws) == len(classes):
            classes = {
                k: replace(own, delay_percentiles=percentiles_of(law, own.mean_delay))
                for (k, own), (_, law) in zip(classes.items(), laws, strict=True)
            }
            mean = math.fsum(own.throughput * own.mean_delay for own in classes.values()) / total
            return classes, None if len(laws) == 1 else percentiles_of(Mixture(laws), mean)
    return classes, None
