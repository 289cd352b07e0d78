"""One stage alone: what it holds and what it sends on, given the process that feeds it."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from networks.flows.route_arrays import totals
from networks.methods.refined.dynamics import Dynamics, Echo, dynamics
from networks.methods.refined.node_chains import NodeChain, states
from networks.methods.refined.projection import project
from networks.methods.refined.settling import FULL, MAX_PHASES, Detail, Settled, steady_states
from networks.methods.refined.spectra import Complexes, Grid, Spectra
from networks.methods.refined.stages import Blend, Stage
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
    undelayed: tuple[float, ...] = ()  # by queue, the share that starts its service at once
    is_simplified: bool = False  # whether it took fewer phases of its input than it should

    @classmethod
    def poisson(cls, flows: Floats, grid: Grid) -> "Response":
        """Of a stage that is taken to send independent Poisson streams."""
        shares = flows / flows.sum() if flows.any() else np.full(len(flows), 1 / len(flows))
        none = Spectra.zero(len(flows), grid)
        return cls(flows, shares, {}, none.pairs[0], none, none)


@dataclass(frozen=True, eq=False)
class Held:
    """The fields of a `Response` that need no more than the stage's steady state."""

    flows: Floats
    laws: tuple[Floats, ...]
    undelayed: tuple[float, ...]
    is_simplified: bool


def held(stage: Stage, process: ArrivalProcess, recycled: Floats, detail: Detail) -> Held:
    return _held(stage, next(steady_states(stage, process, recycled, detail)), recycled)


def respond(
    stage: Stage,
    process: ArrivalProcess,
    blends: set[Blend] | None,
    grid: Grid,
    recycled: Floats | None = None,
    detail: Detail = FULL,
) -> Response:
    """`blends` are the streams that other stages take from this one; None for its spectra alone.

    A stage in a loop is given `recycled`: the share of each link's departures that come straight
    back, on top of `process`. Its gains and its noise are still those against all its arrivals.
    """
    if stage.gaps:
        spectra = Spectra.of([stream := stage.gaps.renewals(process.rate)], grid)
        plain = Response.poisson(np.array([process.rate]), grid)
        return replace(plain, streams={(1.0,): stream}, spectra=spectra, noise=spectra)
    if shares := stage.dealt:
        process = process.reduced(MAX_PHASES)
        if stage.turns:
            return _in_turns(stage.turns, process, grid)
        found = _at_random(process, np.array(shares), grid)
        return _sending(found, process, blends or set(), grid)

    # Under Poisson arrivals, an exponential station's departures say nothing of its state.
    with_echo = (
        recycled is not None and not stage.loses and (stage.model.is_fork or any(stage.services))
    )
    if recycled is None:
        recycled = np.zeros(len(stage.outlets))
    for settled in steady_states(stage, process, recycled, detail):
        own = _held(stage, settled, recycled)
        if blends == set():
            return replace(Response.poisson(own.flows, grid), **vars(own))
        if own.flows.sum() < FAINT * stage.model.capacity:
            found = _at_random(settled.process, own.flows / process.rate, grid)
        else:
            node = project(settled.chain, process.rate, settled.law, detail.time_scales)
            found = dynamics(node, settled.process, grid, with_echo=with_echo)
        if _is_sound(found, recycled):
            response = _opened(_sending(found, settled.process, blends or set(), grid), recycled)
            return replace(response, **vars(own))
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


def _held(stage: Stage, settled: Settled, recycled: Floats) -> Held:
    level, phase = states(settled.chain, len(settled.law))
    mass, rate = settled.law[:, :, 0].ravel(), settled.process.rate
    laws = tuple(totals(number, mass, 1) for number in settled.chain.numbers(level, phase))
    served, prompt = np.maximum(mass @ services(stage, settled.chain, len(settled.law)), 0.0)
    undelayed = tuple((prompt / np.maximum(served, 1e-300)).tolist())
    if stage.loses:
        full = sum(move.weight for move in settled.chain.moves(level, phase) if move.is_lost)
        finding = settled.law.reshape(len(mass), -1) @ settled.process.arriving[:, 0]
        served = np.append(served, max(float(finding @ full), 0.0))
    return Held(rate * (served / ((1 - recycled) @ served)), laws, undelayed, settled.is_simplified)


def services(stage: Stage, chain: NodeChain, levels: int) -> Floats:
    """By state and queue: the rate at which services end; and that of those with nobody waiting.

    As many customers find a server free, on coming, as leave one free.
    """
    level, phase = states(chain, levels)
    rates = np.zeros((len(level), len(stage.queues)))
    for move in chain.moves(level, phase):
        if move.kind >= 0:
            rates[:, move.kind] += move.weight
    servers = [queue.servers for queue in stage.model.queues]
    return np.array([rates, rates * (np.column_stack(chain.numbers(level, phase)) <= servers)])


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


def _in_turns(turns: tuple[int, ...], process: ArrivalProcess, grid: Grid) -> Response:
    """A long cycle is replaced by the nearest short one, whose links are sped to their flows."""
    shares, cycle = np.array(turns) / sum(turns), turns
    if len(turns) == 2:
        least, share = Fraction(1, _LONGEST_CYCLE), Fraction(turns[0], sum(turns))
        nearest = min(max(share.limit_denominator(_LONGEST_CYCLE), least), 1 - least)
        cycle = nearest.numerator, nearest.denominator - nearest.numerator

    def dealt(whole: ArrivalProcess) -> list[ArrivalProcess]:
        links = whole.in_turns(cycle)
        return [link.at_rate(part * whole.rate) for link, part in zip(links, shares, strict=True)]

    alone = map(tuple, np.eye(len(turns)).tolist())
    streams = {
        blend: link.reduced(MAX_PHASES) for blend, link in zip(alone, dealt(process), strict=True)
    }
    # The noise is that of a Poisson input: a loop would amplify the error of any other's.
    plain = dealt(ArrivalProcess.poisson(process.rate))
    if len(turns) == 2:
        noise = Spectra.zero(1, grid).split_into(*(Spectra.of([link], grid) for link in plain))
    else:
        noise = Spectra.of(plain, grid)
    gains = _at_random(process, shares, grid).gains
    spectra = noise + Spectra.of([process], grid).filtered(gains[:, None])
    return Response(process.rate * shares, shares, streams, gains, spectra, noise)
