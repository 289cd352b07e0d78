"""Random numbers for the kernel, drawn ahead in blocks, so that it need know no distribution."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from networks.simulation.kernel.state import STREAM
from queueing.bursts import Bursts
from queueing.distributions import Distribution, Exponential
from queueing.numerics.arrays import Floats

Supply: TypeAlias = Callable[[int], Floats]

_COINS, _GAPS, _SERVICES = range(3)
_RESERVE = 8  # more than any one move draws from a stream, but for a sample
_ALL_BLOCKS = 2**21
_LEAST_BLOCK, _GREATEST_BLOCK = 2**7, 2**15


class Streams:
    """One stream for coins, and one for each shape of gap and of service.

    Gaps and services never share a stream, so one seed gives the same arrivals to any two networks
    with the same sources, which sharpens a comparison between them.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._supplies: list[Supply] = [self._generator(_COINS, 0).random]
        self._users = [1]
        self._known: dict[tuple[int, Distribution], int] = {}

    def for_gaps(self, law: Distribution | None) -> int:
        """The stream of this shape (None is exponential) at a mean of 1."""
        index = self._for_shape(law, _GAPS)
        self._users[index] += 1
        return index

    def for_bursts(self, bursts: Bursts) -> int:
        """A stream of its own, since each gap depends on those before it."""
        gaps = bursts.stream(self._generator(_GAPS, len(self._supplies)))
        return self._add(lambda count: gaps(count) / bursts.mean)

    def for_services(self, law: Distribution | None) -> int:
        return self._for_shape(law, _SERVICES)

    def allocate(self, most_at_once: int) -> None:
        """Draw the first block of each stream, once all are known."""
        block = min(max(_ALL_BLOCKS // len(self._supplies), _LEAST_BLOCK), _GREATEST_BLOCK)
        # When the sources open, all draw at once.
        reserves = _RESERVE + most_at_once + np.array(self._users)
        sizes = block + 2 * reserves
        ends = np.cumsum(sizes)
        self._blocks = list(zip((ends - sizes).tolist(), ends.tolist(), strict=True))
        self.table = np.zeros(len(sizes), STREAM)
        self.table["place"], self.table["low"] = ends, ends - reserves
        self.numbers = np.empty(ends[-1])
        self.top_up()

    def top_up(self) -> None:
        """Refill the streams that run low."""
        places = self.table["place"]
        for index in np.flatnonzero(places >= self.table["low"]).tolist():
            start, end = self._blocks[index]
            unused = self.numbers[places[index] : end]
            kept = start + len(unused)
            self.numbers[start:kept] = unused
            self.numbers[kept:end] = self._supplies[index](end - kept)
            places[index] = start

    def _for_shape(self, law: Distribution | None, family: int) -> int:
        shape = Exponential(1.0) if law is None else law.with_mean(1.0)
        if (family, shape) not in self._known:
            generator = self._generator(family, len(self._supplies))
            self._known[family, shape] = self._add(lambda count: shape.sample(generator, count))
        return self._known[family, shape]

    def _add(self, supply: Supply) -> int:
        self._supplies.append(supply)
        self._users.append(0)
        return len(self._supplies) - 1

    def _generator(self, family: int, index: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64([family, index, self._seed]))
