"""One stage alone: what it holds and what it sends on, given the process that feeds it."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from networks.model import Station
from networks.refined.dynamics import Dynamics, Echo, dynamics
from networks.refined.node_chains import states
from networks.refined.projection import project
from networks.refined.settling import MAX_PHASES, Settled, settle
from networks.refined.spectra import Complexes, Grid, Spectra
from networks.refined.stages import Blend
from queueing.arrays import Floats
from queueing.arrival_processes import ArrivalProcess, together
from queueing.fork.model import Fork

_LONGEST_CYCLE = 24
# A node below this load delays nobody, and a stream below this share of its node's is Poisson.
_FAINT = 1e-6


@dataclass(frozen=True, eq=False)
class Response:
    flows: Floats  # by link
    slopes: Floats  # of the flows, against the rate of arrivals
    streams: dict[Blend, ArrivalProcess]  # one that is missing is Poisson
    gains: Complexes  # [link, frequency]: the departures that follow one more arrival
    spectra: Spectra  # of the links
    noise: Spectra  # the part of `spectra` that the stage makes, rather than passes on
    echo: Echo | None = None
    laws: tuple[Floats, ...] = ()  # of the number in each queue

    @classmethod
    def poisson(cls, flows: Floats, grid: Grid) -> "Response":
        """Of a stage that is taken to send independent Poisson streams."""
        shares = flows / flows.sum() if flows.any() else np.full(len(flows), 1 / len(flows))
        none = Spectra.zero(len(flows), grid)
        return cls(flows, shares, {}, none.pairs[0], none, none)


def respond(
    model: Station | Fork,
    process: ArrivalProcess,
    blends: set[Blend],
    grid: Grid,
    recycled: Floats | None = None,
) -> Response:
    """`blends` are the streams that other stages take from this one.

    A stage in a loop is given `recycled`: the share of each link's departures that come straight
    back, on top of `process`. Its gains and its noise are still those against all its arrivals.
    """
    if isinstance(model, Fork) and (share := model.fixed_share) is not None:
        process = process.reduced(MAX_PHASES)
        if model.policy == "round-robin" and 0 < share < 1:
            return _in_turns(model.turns, process, blends, grid)
        found = _at_random(process, np.array([share, 1 - share]), grid)
        return _sending(found, process, blends, grid)

    # A station's departures under Poisson arrivals say nothing of its state, so it has no echo.
    with_echo = recycled is not None and isinstance(model, Fork)
    if recycled is None:
        recycled = np.zeros(1 if isinstance(model, Station) else 2)
    settled = settle(model, process, recycled)
    flows, laws = _flows_and_laws(settled)
    visits = flows / ((1 - recycled) @ flows)
    if not blends:
        return replace(Response.poisson(process.rate * visits, grid), laws=laws)
    if flows.sum() < _FAINT * model.capacity:
        found = _at_random(settled.process, visits, grid)
    else:
        node = project(settled.chain, process.rate, settled.law)
        found = dynamics(node, settled.process, grid, with_echo=with_echo)
    response = _sending(found, settled.process, blends, grid)
    gains = response.gains / (1 + recycled @ response.gains)
    unwound = np.eye(len(gains))[:, :, None] - gains[:, None] * recycled[:, None]
    noise = response.noise.filtered(unwound)
    return replace(response, flows=process.rate * visits, gains=gains, noise=noise, laws=laws)


def _flows_and_laws(settled: Settled) -> tuple[Floats, tuple[Floats, ...]]:
    level, phase = states(settled.chain, len(settled.law))
    mass = settled.law[:, :, 0].ravel()
    laws = tuple(np.bincount(number, mass) for number in settled.chain.numbers(level, phase))
    flows = np.zeros(len(laws))
    for move in settled.chain.moves(level, phase):
        if move.kind >= 0:
            flows[move.kind] += mass @ move.weight
    return np.maximum(flows, 0.0), laws


def _sending(found: Dynamics, process: ArrivalProcess, blends: set[Blend], grid: Grid) -> Response:
    whole = {blend: together(found.departures, blend) for blend in blends}
    spectra = Spectra.of(found.departures, grid)
    slopes = np.clip(found.gains[:, 0].real, 0, None)
    return Response(
        flows=np.array([link.rate for link in found.departures]),
        slopes=slopes / slopes.sum(),
        streams={
            blend: stream.reduced(MAX_PHASES)
            for blend, stream in whole.items()
            if stream.rate > _FAINT * process.rate
        },
        gains=found.gains,
        spectra=spectra,
        noise=spectra - Spectra.of([process], grid).filtered(found.gains[:, None]),
        echo=found.echo,
    )


def _at_random(process: ArrivalProcess, shares: Floats, grid: Grid) -> Dynamics:
    """Each arrival leaves at once, by a link that is drawn with these shares."""
    gains = np.outer(shares, np.ones(len(grid.frequencies), dtype=complex))
    return Dynamics(tuple(process.thinned(share) for share in shares.tolist()), gains)


def _in_turns(
    turns: tuple[int, int], process: ArrivalProcess, blends: set[Blend], grid: Grid
) -> Response:
    """A long cycle is replaced by the nearest short one, each link thinned or sped to its flow."""
    least = Fraction(1, _LONGEST_CYCLE)
    share = Fraction(*turns)
    nearest = min(max(share.limit_denominator(_LONGEST_CYCLE), least), 1 - least)
    links = process.in_turns(*nearest.as_integer_ratio())
    evenly = _at_random(process, np.array([float(nearest), float(1 - nearest)]), grid)
    response = _sending(Dynamics(links, evenly.gains), process, blends, grid)
    shares = np.array([float(share), float(1 - share)])
    return replace(response, flows=process.rate * shares, slopes=shares)
