"""The refined method's parts, each against a chain written straight from the rules."""

import numpy as np
import pytest
from scipy.linalg import expm

from networks.methods.refined.responses import respond
from networks.methods.refined.spectra import Grid, Spectra
from networks.methods.refined.stages import Stage
from networks.model.parts import Node
from queueing.fork import Fork
from queueing.markov.arrival_processes import ArrivalProcess
from tests.queueing_tests.arrival_chains import (
    as_process,
    cumulants_of,
    factorial_cumulants,
    on_off,
    random_map,
)
from tests.queueing_tests.fork_chains import clip, steady_state

GRID = Grid(1e-4, 22)
PEAK, STOP, START = 1.5, 0.6, 0.3
BURSTS = as_process(*on_off(PEAK, STOP, START))


def forking(*rates, **keys):
    return Node.forking("F", Fork(*rates, **keys))


def stage(model):
    deals = model.is_fork and not model.adapts
    return Stage(0, model, model.outlets, () if deals else model.queue_names)


def arrivals(model, first, second):
    if not model.is_fork:
        return [((first + 1, 0), 1)]
    if model.fork.queues == "shared":
        chance = 0 if first else clip(second - model.fork.bias)
    else:
        chance = clip(second - first - model.fork.bias)
    return [((first + 1, second), chance), ((first, second + 1), 1 - chance)]


def services(model, first, second):
    if not model.is_fork:
        [queue] = model.queues
        each = queue.service_rates[min(first, len(queue.service_rates)) - 1]
        return [(0, (first - 1, 0), min(first, queue.servers) * each)]
    rates = np.array(model.fork.service_rates) * (first > 0, second > 0)
    refill = (
        clip(second - 1 - model.fork.bias) if model.fork.queues == "shared" and second > 1 else 0
    )
    return [
        (0, (first - 1, second), rates[0] * (1 - refill)),
        (0, (first, second - 1), rates[0] * refill),
        (1, (first, second - 1), rates[1]),
    ]


def exact_means(model, recycled):
    def moves(state):
        is_on, *numbers = state
        yield (1 - is_on, *numbers), STOP if is_on else START
        if is_on and sum(numbers) < 50:
            yield from (((1, *to), PEAK * chance) for to, chance in arrivals(model, *numbers))
        for link, left, rate in services(model, *numbers):
            yield (is_on, *left), rate * (1 - recycled[link])
            for to, chance in arrivals(model, *left):
                yield (is_on, *to), rate * recycled[link] * chance

    states, law = steady_state((0, 0, 0), moves)
    return (law @ states)[1 : 1 + len(recycled)]


@pytest.mark.parametrize(
    ("model", "recycled"),
    [
        (Node.station("S", (1.0,)), [0.0]),
        (Node.station("S", (0.9, 0.3, 0.5), servers=3), [0.25]),
        (forking((0.6, 0.6), bias=2), [0.0, 0.0]),
        (forking((0.3, 0.9), bias=-0.5), [0.0, 0.0]),
        (forking((1.0, 0.7), bias=1.4), [0.5, 0.1]),
        (forking((0.4, 0.8), bias=2.5, queues="shared"), [0.0, 0.0]),
        (forking((0.9, 0.8), bias=-0.3, queues="shared"), [0.2, 0.4]),
    ],
)
def test_a_node_under_bursts_matches_its_chain(model, recycled):
    response = respond(stage(model), BURSTS, set(), GRID, np.array(recycled))
    means = [law @ np.arange(len(law)) for law in response.laws]
    assert means == pytest.approx(exact_means(model, recycled), rel=2e-4)


@pytest.mark.parametrize(
    "model",
    [
        Node.station("S", (0.4,), servers=2),
        forking((0.4, 0.5), bias=3),
        forking((0.4, 0.5), bias=3, queues="shared"),
        forking((0.4, 0.5), policy="random", share=0.4),
    ],
)
def test_in_the_long_run_a_node_passes_on_what_it_receives(model):
    everything = (1.0,) if not model.is_fork else (1.0, 1.0)
    response = respond(stage(model), BURSTS, {everything}, GRID)
    assert response.gains[:, 0].sum() == pytest.approx(1, abs=1e-5)
    assert response.noise.pairs[..., 0].sum() == pytest.approx(0, abs=1e-4)
    sent = cumulants_of(response.streams[everything])
    assert sent == pytest.approx(cumulants_of(BURSTS), rel=0.02)


def test_burkes_theorem():
    station = Node.station("S", (0.5, 0.2, 0.4), servers=2)
    response = respond(stage(station), ArrivalProcess.poisson(0.7), {(1.0,)}, GRID)
    assert response.streams[1.0,].phases == 1
    assert np.abs(response.spectra.pairs).max() < 1e-6


def test_spectra_are_the_transformed_cumulants():
    quiet, arriving = random_map(3, 4)
    spectra = Spectra.of([as_process(quiet, arriving)], GRID)
    rate, pairs, triples = factorial_cumulants(quiet, arriving)
    assert spectra.pairs[0, 0, 0] == pytest.approx(pairs, rel=1e-5)
    assert spectra.triples[0, 0, 0, 0] == pytest.approx(triples, rel=1e-4)
    # By Parseval's formula, the integral over time of the pair density against e^-t.
    generator = quiet + arriving
    law = expm(1e3 * generator)[0]
    expected = law @ arriving @ np.linalg.solve(np.eye(4) - generator, arriving.sum(axis=1))
    found = (GRID.weights * spectra.pairs[0, 0] / (1 + 1j * GRID.frequencies)).real.sum()
    assert found == pytest.approx(expected - rate**2, rel=1e-3)


def test_a_correction_reaches_its_target():
    wanted = BURSTS.merged(as_process(*random_map(5, 3)).at_rate(0.3))
    target = Spectra.of([wanted], GRID)
    corrected = GRID.corrected(ArrivalProcess.poisson(wanted.rate), target)
    reached = Spectra.of([corrected], GRID)
    assert reached.pairs == pytest.approx(target.pairs, abs=2e-3 * np.abs(target.pairs).max())
    assert reached.triples == pytest.approx(target.triples, abs=5e-3 * np.abs(target.triples).max())
