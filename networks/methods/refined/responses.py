"""One stage alone: what it holds and what it sends on, given the process that feeds it."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from networks.flows.route_arrays import totals
from networks.methods.refined.dynamics import Dynamics, Echo, dynamics
from networks.methods.refined.node_chains import states
from networks.methods.refined.projection import project
from networks.methods.refined.settling import MAX_PHASES, Settled, steady_states
from networks.methods.refined.spectra import Complexes, Grid, Spectra
from networks.methods.refined.stages import Blend
from networks.model.parts import Node
from queueing import SolverError
from queueing.markov.arrival_processes import ArrivalProcess, together
from queueing.numerics.arrays import Floats

_LONGEST_CYCLE = 24
_MOST_LOST = 1e-3
# A node below this load delays nobody, and a link below this share sends a Poisson stream.
FAINT = 1e-6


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
    model: Node,
    process: ArrivalProcess,
    blends: set[Blend],
    grid: Grid,
    recycled: Floats | None = None,
) -> Response:
    """`blends` are the streams that other stages take from this one.

    A stage in a loop is given `recycled`: the share of each link's departures that come straight
    back, on top of `process`. Its gains and its noise are still those against all its arrivals.
    """
    if model.is_fork and (shares := model.policy.fixed_shares):
        process = process.reduced(MAX_PHASES)
        if model.shapes_traffic:
            return _in_turns(model.fork.turns, process, grid)
        found = _at_random(process, np.array(shares), grid)
        return _sending(found, process, blends, grid)

    # A station's departures under Poisson arrivals say nothing of its state, so it has no echo.
    with_echo = recycled is not None and model.is_fork
    if recycled is None:
        recycled = np.zeros(len(model.queues))
    for settled in steady_states(model, process, recycled):
        flows, laws = _flows_and_laws(settled)
        visits = flows / ((1 - recycled) @ flows)
        if not blends:
            return replace(Response.poisson(process.rate * visits, grid), laws=laws)
        if flows.sum() < FAINT * model.capacity:
            found = _at_random(settled.process, visits, grid)
        else:
            node = project(settled.chain, process.rate, settled.law)
            found = dynamics(node, settled.process, grid, with_echo=with_echo)
        if _is_sound(found, recycled):
            response = _opened(_sending(found, settled.process, blends, grid), recycled)
            return replace(response, flows=process.rate * visits, laws=laws)
    raise SolverError(
        'a few phases cannot describe its departures. Use method = "flow-fixing", or simulate.'
    )


def _is_sound(found: Dynamics, recycled: Floats) -> bool:
    """One more customer in must be one more out, and the node must forget that it came."""
    lost = abs((1 - recycled) @ found.gains[:, 0] - 1)
    return bool(lost < _MOST_LOST and np.all(np.diag(found.departures[0].decay) < 0))


def _opened(response: Response, recycled: Floats) -> Response:
    """With the gains and the noise that the stage has when its own small loop is cut."""
    gains = response.gains / (1 + recycled @ response.gains)
    unwound = np.eye(len(gains))[:, :, None] - gains[:, None] * recycled[:, None]
    return replace(response, gains=gains, noise=response.noise.filtered(unwound))


def _flows_and_laws(settled: Settled) -> tuple[Floats, tuple[Floats, ...]]:
    level, phase = states(settled.chain, len(settled.law))
    mass = settled.law[:, :, 0].ravel()
    laws = tuple(totals(number, mass, 1) for number in settled.chain.numbers(level, phase))
    flows = np.zeros(len(laws))
    for move in settled.chain.moves(level, phase):
        if move.kind >= 0:
            flows[move.kind] += mass @ move.weight
    return np.maximum(flows, 0.0), laws


def _sending(found: Dynamics, process: ArrivalProcess, blends: set[Blend], grid: Grid) -> Response:
    flows = np.array([link.rate for link in found.departures])
    # Of a faint link's correlations only rounding is left.
    is_heard = flows > FAINT * flows.sum()
    links = tuple(
        link.thinned(float(heard)) for link, heard in zip(found.departures, is_heard, strict=True)
    )
    gains, spectra = found.gains * is_heard[:, None], Spectra.of(links, grid)
    slopes = np.maximum(np.where(is_heard, gains[:, 0].real, flows / process.rate), 0.0)
    return Response(
        flows=flows,
        slopes=slopes / slopes.sum(),
        streams={blend: together(links, blend).reduced(MAX_PHASES) for blend in blends},
        gains=gains,
        spectra=spectra,
        noise=spectra - Spectra.of([process], grid).filtered(gains[:, None]),
        echo=found.echo,
    )


def _at_random(process: ArrivalProcess, shares: Floats, grid: Grid) -> Dynamics:
    """Each arrival leaves at once, by a link that is drawn with these shares."""
    gains = np.outer(shares, np.ones(len(grid.frequencies))).astype(complex)
    return Dynamics(tuple(process.thinned(share) for share in shares.tolist()), gains)


def _in_turns(turns: tuple[int, int], process: ArrivalProcess, grid: Grid) -> Response:
    """A long cycle is replaced by the nearest short one, whose links are sped to their flows."""
    least, share = Fraction(1, _LONGEST_CYCLE), Fraction(*turns)
    nearest = min(max(share.limit_denominator(_LONGEST_CYCLE), least), 1 - least)
    shares = np.array([share, 1 - share], dtype=float)

    def dealt(whole: ArrivalProcess) -> list[ArrivalProcess]:
        links = whole.in_turns(*nearest.as_integer_ratio())
        return [link.at_rate(part * whole.rate) for link, part in zip(links, shares, strict=True)]

    first, second = (link.reduced(MAX_PHASES) for link in dealt(process))
    streams: dict[Blend, ArrivalProcess] = {(1.0, 0.0): first, (0.0, 1.0): second}
    # The noise is that of a Poisson input: a loop would amplify the error of any other's.
    plain = (Spectra.of([link], grid) for link in dealt(ArrivalProcess.poisson(process.rate)))
    noise = Spectra.zero(1, grid).split_into(*plain)
    gains = _at_random(process, shares, grid).gains
    spectra = noise + Spectra.of([process], grid).filtered(gains[:, None])
    return Response(process.rate * shares, shares, streams, gains, spectra, noise)
