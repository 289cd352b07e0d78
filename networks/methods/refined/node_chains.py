"""What arrivals and services do to a node's state, which is a level and a phase."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from queueing.markov.two_phases import TwoPhases
from queueing.numerics.arrays import Floats, Ints

ARRIVAL, UNSEEN = -1, -2


class Move(NamedTuple):
    """One kind of transition, from each of some states."""

    weight: Floats  # a probability at an arrival, or else a rate
    level: Ints
    phase: Ints
    kind: int = ARRIVAL  # or UNSEEN, or the link whose service ends
    is_lost: bool = False  # of an arrival that finds no room


class NodeChain(Protocol):
    @property
    def phases(self) -> int: ...

    @property
    def repeats_from(self) -> int:
        """The first level whose moves are those of all levels above it."""

    def numbers(self, level: Ints, phase: Ints) -> tuple[Ints, ...]:
        """How many each of the node's queues holds."""

    def moves(self, level: Ints, phase: Ints) -> list[Move]: ...


def states(chain: NodeChain, levels: int) -> tuple[Ints, Ints]:
    """The level and the phase of each state in the first `levels`, level by level."""
    return np.divmod(np.arange(levels * chain.phases), chain.phases)


def _chance(lead: Ints, bias: float) -> Floats:
    """Of taking link 1, when link 2 has this many more."""
    return np.clip(lead.astype(float) - bias, 0.0, 1.0)


@dataclass(frozen=True)
class StationChain:
    """The level is the number present."""

    service_rates: tuple[float, ...]
    servers: int = 1
    room: int | None = None
    phases: int = 1

    @property
    def repeats_from(self) -> int:
        return self.room or max(self.servers, len(self.service_rates))

    def numbers(self, level: Ints, phase: Ints) -> tuple[Ints]:
        return (level,)

    def moves(self, level: Ints, phase: Ints) -> list[Move]:
        each = np.take(self.service_rates, level - 1, mode="clip")
        is_full = (level >= (self.room or math.inf)).astype(float)
        return [
            Move(1 - is_full, level + 1, phase),
            *[Move(is_full, level, phase, is_lost=True)] * bool(self.room),
            Move(np.minimum(level, self.servers) * each, np.maximum(level - 1, 0), phase, kind=0),
        ]


@dataclass(frozen=True)
class SharedChain:
    """The level counts those waiting and on link 2; the phase says whether link 1 is busy."""

    service_rates: tuple[float, float]
    bias: float  # above -1
    phases: int = 2

    @property
    def repeats_from(self) -> int:
        return math.ceil(self.bias) + 2

    def numbers(self, level: Ints, phase: Ints) -> tuple[Ints, Ints]:
        return phase, level

    def moves(self, level: Ints, phase: Ints) -> list[Move]:
        first, second = self.service_rates
        busy, idle, lower = np.ones_like(phase), np.zeros_like(phase), np.maximum(level - 1, 0)
        takes_new = _chance(level, self.bias) * (phase == 0)
        takes_next = _chance(level - 1, self.bias) * (level > 1)
        return [
            Move(takes_new, level, busy),
            Move(1 - takes_new, level + 1, phase),
            Move(first * phase * takes_next, lower, busy, kind=0),
            Move(first * phase * (1 - takes_next), level, idle, kind=0),
            Move(np.where(level > 0, second, 0.0), lower, phase, kind=1),
        ]


@dataclass(frozen=True)
class SeparateChain:
    """The level is link 2's number; the phase is how far link 1's is from balancing it.

    Link 1 is held within `band` = (below, above) of the balance: when a departure would take it
    further, a waiting packet changes queues. The band is chosen so wide that this is rare.
    """

    service_rates: tuple[float, float]
    bias: float  # above -1
    band: tuple[int, int]

    @property
    def phases(self) -> int:
        return sum(self.band) + 1

    @property
    def repeats_from(self) -> int:
        return math.ceil(self.bias) + self.band[0] + 1

    def numbers(self, level: Ints, phase: Ints) -> tuple[Ints, Ints]:
        # A phase that would leave link 1 with less than nothing is never entered.
        return np.maximum(self._lowest(level) + phase, 0), level

    def moves(self, level: Ints, phase: Ints) -> list[Move]:
        first, second = self.numbers(level, phase)
        to_first = _chance(second - first, self.bias)
        rates = [
            np.where(number > 0, rate, 0.0)
            for number, rate in zip((first, second), self.service_rates, strict=True)
        ]
        return [
            Move(to_first, *self._state(first + 1, second)),
            Move(1 - to_first, *self._state(first, second + 1)),
            Move(rates[0], *self._state(np.maximum(first - 1, 0), second), kind=0),
            Move(rates[1], *self._state(first, np.maximum(second - 1, 0)), kind=1),
        ]

    def _lowest(self, level: Ints) -> Ints:
        return np.maximum(level - math.ceil(self.bias), 0) - self.band[0]

    def _state(self, first: Ints, second: Ints) -> tuple[Ints, Ints]:
        phase = first - self._lowest(second)
        changing = (phase < 0).astype(np.int64) - (phase >= self.phases)
        level = second - changing
        return level, np.clip(first + changing - self._lowest(level), 0, self.phases - 1)


@dataclass(frozen=True)
class PhasedChain:
    """A node one of whose links serves in two phases.

    The phase is the node's own, and within it the number of that link's servers in the second.
    """

    node: NodeChain
    link: int
    servers: int
    law: TwoPhases

    @property
    def phases(self) -> int:
        return self.node.phases * (self.servers + 1)

    @property
    def repeats_from(self) -> int:
        return self.node.repeats_from

    def numbers(self, level: Ints, phase: Ints) -> tuple[Ints, ...]:
        return self.node.numbers(level, phase // (self.servers + 1))

    def moves(self, level: Ints, phase: Ints) -> list[Move]:
        size = self.servers + 1
        own, late = np.divmod(phase, size)
        busy = np.minimum(self.node.numbers(level, own)[self.link], self.servers)
        late = np.minimum(late, busy)  # the other states are never entered
        in_phase = (1 - late / np.maximum(busy, 1), late / np.maximum(busy, 1))
        changed = np.minimum(late + 1, self.servers), np.maximum(late - 1, 0)
        moves = []
        for move in self.node.moves(level, own):
            if move.kind != self.link:
                moves.append(move._replace(phase=move.phase * size + late))
                continue
            for each, left in enumerate((late, changed[1])):
                rate = move.weight * in_phase[each]
                moves += [
                    move._replace(
                        weight=rate * self.law.ending[each], phase=move.phase * size + left
                    ),
                    Move(
                        rate * self.law.switching[each], level, own * size + changed[each], UNSEEN
                    ),
                ]
        return moves


@dataclass(frozen=True)
class RecyclingChain:
    """A node to which some who finish come straight back.

    Its departures keep their full rates, and a negative rate takes back those that return. So a
    departure leaves the state that the departing customer sees, as in the proof of product form.
    """

    node: NodeChain
    recycled: tuple[float, ...]  # the chance of coming back, by link

    @property
    def phases(self) -> int:
        return self.node.phases

    @property
    def repeats_from(self) -> int:
        return self.node.repeats_from + 1

    def numbers(self, level: Ints, phase: Ints) -> tuple[Ints, ...]:
        return self.node.numbers(level, phase)

    def moves(self, level: Ints, phase: Ints) -> list[Move]:
        moves = self.node.moves(level, phase)
        for out in [move for move in moves if move.kind >= 0 and self.recycled[move.kind]]:
            rate = self.recycled[out.kind] * out.weight
            moves.append(Move(-rate, out.level, out.phase, UNSEEN))
            moves += [
                Move(rate * back.weight, back.level, back.phase, UNSEEN)
                for back in self.node.moves(out.level, out.phase)
                if back.kind == ARRIVAL and not back.is_lost
            ]
        return moves
