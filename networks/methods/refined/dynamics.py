"""How a node behaves in time: its departure processes, and what one more arrival does to it."""

from dataclasses import dataclass

import numpy as np

from networks.methods.refined.projection import Projection
from networks.methods.refined.spectra import Complexes, Grid, Spectra
from queueing.markov.arrival_processes import ArrivalProcess, Coordinates
from queueing.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Echo:
    """What it does to a fork that its own departures come back.

    A departure tells something about the fork's state, so one that returns does not find the
    state that an arrival from elsewhere would. The effect is taken to first order, on each queue's
    mean number and then on each link's flow: these are the *measures*.
    """

    kernels: Complexes  # [link, measure, frequency]: of one return, by the time that it takes
    at_once: Floats  # [link, measure]: of one that takes no time

    def shifts(self, returns: Complexes, direct: Floats, grid: Grid) -> Floats:
        """A row of means and one of flows. Of the `returns`, the shares `direct` take no time."""
        spread = np.einsum("af,amf,f->m", returns.conj(), self.kernels, grid.weights).real
        # A kernel jumps at time 0, where Parseval's formula takes only half of it.
        return (spread + direct @ self.at_once / 2).reshape(2, -1)


@dataclass(frozen=True, eq=False)
class Dynamics:
    departures: tuple[ArrivalProcess, ...]  # by link, in common coordinates
    gains: Complexes  # [link, frequency]: the departures that follow one more arrival
    echo: Echo | None = None


def dynamics(node: Projection, process: ArrivalProcess, grid: Grid, *, with_echo: bool) -> Dynamics:
    same_phase = np.eye(process.phases)
    coordinates = Coordinates.of(
        np.kron(np.eye(len(node.arrival)), process.generator)
        + np.kron(node.arrival, process.arriving)
        + np.kron(node.service, same_phase)
    )

    def in_any_phase(operator: Floats) -> Floats:
        return np.kron(operator, same_phase).astype(float)

    decay = coordinates.decay
    departures = tuple(coordinates.process(in_any_phase(link)) for link in node.departures)
    if node.lost is not None:
        departures += (coordinates.process(np.kron(node.lost, process.arriving).astype(float)),)
    one_more = coordinates.centred(in_any_phase(node.arrival))
    disturbance = grid.resolvent(decay, one_more[0, 1:], on_left=True)
    pulls = np.array([link.pull for link in departures])
    gains = pulls @ disturbance
    if node.lost is not None:
        gains[-1] += coordinates.centred(in_any_phase(node.lost))[0, 0]
    if not with_echo:
        return Dynamics(departures, gains)

    numbers = coordinates.rows[1:] @ np.kron(node.numbers, same_phase[:, :1])
    # What an arrival adds to each measure over all time to come, by the mode that it finds.
    added = one_more[1:, 1:] @ np.linalg.solve(-decay, np.hstack([numbers, pulls.T]))
    after = np.array(
        [added.T @ grid.resolvent(decay, link.trace, on_left=True) for link in departures]
    )
    # The part that stems from correlated arrivals is in the spectrum of the input already.
    through_input = (gains * Spectra.of([process], grid).pairs[0]).conj()
    kernels = after - through_input[:, None] * (added.T @ disturbance)
    at_once = np.array([link.trace for link in departures]) @ added
    return Dynamics(departures, gains, Echo(kernels, at_once))
