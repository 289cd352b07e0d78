"""Fits to traces whose true source is known, and bursts in the simulator and the chain."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import networks
import queueopt
from queueing import InputError
from queueing.bursts import Bursts
from queueing.distributions import Discrete, Exponential, Gamma, Hyperexponential, Lognormal
from queueing.fitting import choosing
from queueing.fitting.hidden_states import fit_bursts
from queueing.fitting.laws import closest_law, could_be_drawn
from queueing.station.bursty import bursty
from tests.command_line import INSTANCES, error_of

BURSTS = Bursts([0.5, 5], [[0.9, 0.1], [0.5, 0.5]])


@pytest.fixture(autouse=True)
def _short_runs(monkeypatch):
    monkeypatch.setattr(choosing, "_JUDGED_JOBS", 300_000)


def fitted(gaps, work, out=None, **keys):
    trace = {"arrivals": np.cumsum(gaps), "work": work}
    return queueopt.fit({"model": "sample-path", **trace, **keys}, out)


def test_the_most_likely_bursts_are_the_true_ones():
    found = fit_bursts(BURSTS.stream(np.random.default_rng(0))(100_000), 2)
    assert found.mean_gaps == pytest.approx(BURSTS.mean_gaps, rel=0.03)
    assert np.array(found.transitions) == pytest.approx(np.array(BURSTS.transitions), abs=0.015)


def test_a_law_is_a_family_if_one_fits_and_else_keeps_the_moments():
    generator = np.random.default_rng(0)
    assert isinstance(closest_law(generator.lognormal(0, 0.8, 5000)), Lognormal)
    humps = np.abs(generator.normal(generator.choice([1, 30], 5000, p=[0.9, 0.1]), 0.5))
    law = closest_law(humps)
    assert isinstance(law, Discrete)
    assert (law.mean, law.variance) == pytest.approx((humps.mean(), humps.var()), rel=0.02)


def test_a_short_poisson_trace_gets_no_richer_source():
    generator = np.random.default_rng(1)
    result = fitted(generator.exponential(2, 500), generator.exponential(1, 500))
    assert result["source"] == "Poisson"
    assert queueopt.solve(result["instance"])["mean_delay"] == pytest.approx(2, rel=0.2)


def test_a_bursty_trace_gives_an_instance_with_its_waits(tmp_path):
    generator = np.random.default_rng(2)
    gaps, work = BURSTS.stream(generator)(60_000), generator.exponential(1, 60_000)
    result = fitted(gaps, work, tmp_path / "fit.toml", speed=1.6, target={"mean_sojourn": 1})
    assert result["source"] == "bursts, 2 states"
    assert "target has no effect" in result["warnings"][0]
    replayed = queueopt.solve(
        {"model": "sample-path", "arrivals": np.cumsum(gaps), "work": work, "speed": 1.6}
    )
    solved = queueopt.solve(tmp_path / "fit.toml")
    assert solved["mean_delay"] == pytest.approx(replayed["mean_sojourn"], rel=0.05)
    assert set(result.figures()) == {"waits", "gap_tails", "work_tails", "correlation", "rates"}


def test_a_rush_hour_becomes_a_schedule():
    generator = np.random.default_rng(3)
    gaps = np.concatenate(
        [generator.exponential(mean, size) for mean, size in ((3, 2000), (0.25, 8000), (2, 2000))]
    )
    result = fitted(gaps, np.ones(len(gaps)), speed=2)
    assert result["source"].startswith("a schedule")
    replayed = queueopt.solve({"model": "sample-path", "arrivals": np.cumsum(gaps), "speed": 2})
    simulated = queueopt.simulate(result["instance"], customers=100)
    assert simulated["mean_delay"] == pytest.approx(replayed["mean_sojourn"], rel=0.1)


def test_where_no_fit_will_do_nothing_is_written(tmp_path):
    """Each job's work follows the gap after it, so nobody waits, which no source here can show."""
    gaps = np.random.default_rng(4).exponential(1, 110)
    result = fitted(gaps, np.roll(gaps, -1), tmp_path / "fit.toml")
    assert result["headline"].startswith("No fit will do")
    assert result["instance"] is None
    assert not (tmp_path / "fit.toml").exists()


@pytest.mark.filterwarnings("error")
def test_constant_gaps_are_no_poisson_stream():
    assert not could_be_drawn(np.ones(200), Exponential(1))


def test_a_wild_law_does_not_pass_by_chance():
    """Days and nights, as independent gaps, give samples that vary enough to excuse any miss."""
    generator = np.random.default_rng(5)
    gaps = generator.exponential(1, 400)
    gaps[100::100] = 400
    result = fitted(gaps, generator.exponential(1, 400))
    assert result["source"] is None or abs(result["worst_error"]) <= choosing.TOLERANCE
    assert "3 long lulls" in result["warnings"][0]


def test_a_log_that_overloads_one_server_gives_an_instance_that_solves_in_seconds(tmp_path):
    generator = np.random.default_rng(1)
    spans = (generator.exponential(mean, 500) * np.timedelta64(1, "us") for mean in (2e6, 9e6))
    gaps, work = spans
    fitted(gaps, work, out := tmp_path / "fit.toml")
    solved = queueopt.solve(out)
    assert (solved.time_unit, solved["max_utilisation"]) == ("s", pytest.approx(0.6, rel=1e-3))
    assert "overloaded" in fitted(gaps, work, speed=1)["warnings"][-1]


def test_bad_requests_are_refused(tmp_path):
    assert "fit takes a trace" in error_of("fit", INSTANCES / "network.toml")
    assert "too few" in error_of("fit", INSTANCES / "sample-path.toml")
    assert "input" in error_of("fit", INSTANCES / "requests.toml", INSTANCES / "requests.toml")
    with pytest.raises(InputError, match="for good"):
        Bursts([1, 2], [[1, 0], [0.5, 0.5]])


def test_the_chain_and_the_simulator_agree_on_bursts():
    network = networks.from_keys({"S": networks.NodeKeys(bursts=BURSTS, service_rate=1.6)})
    solution, run = networks.solve(network), networks.simulate(network, customers=500_000)
    assert (solution.method, solution.exact) == ("markov-chain", True)
    assert abs(run.mean_delay.value - solution.mean_delay) < 1.6 * run.mean_delay.half_width


@pytest.mark.parametrize("service", [Gamma(1.1, 3), Hyperexponential.with_scv(1, 8)])
def test_the_formula_for_bursts_agrees_with_the_chain(service):
    network = networks.from_keys({"S": networks.NodeKeys(bursts=BURSTS, service=service)})
    chain, found = networks.solve(network).queues["S"], bursty(BURSTS, service)
    assert (found.waiting / found.flow, found.delayed / found.flow) == pytest.approx(
        (chain.mean_wait, chain.wait_probability), rel=1e-7
    )


def test_bursts_with_a_histogram_of_work_are_solved_as_simulated():
    keys = networks.NodeKeys(bursts=BURSTS, service=Discrete([0.2, 3], [0.85, 0.15]))
    network = networks.from_keys({"S": keys})
    solution, run = networks.solve(network), networks.simulate(network, customers=500_000)
    assert (solution.method, solution.exact) == ("formulas", True)
    assert abs(run.mean_delay.value - solution.mean_delay) < 1.6 * run.mean_delay.half_width
    with pytest.raises(InputError, match="simulate"):
        networks.solve(networks.from_keys({"S": replace(keys, servers=2)}))


def test_bursts_with_no_memory_are_hyperexponential_gaps():
    source = Bursts([0.5, 5], [[0.8, 0.2], [0.8, 0.2]])
    network = networks.from_keys({"S": networks.NodeKeys(bursts=source, service_rate=1)})
    root = brentq(lambda x: 0.8 / (1 + 0.5 * (1 - x)) + 0.2 / (1 + 5 * (1 - x)) - x, 0, 0.999)
    assert networks.solve(network).mean_delay == pytest.approx(1 / (1 - root), rel=1e-7)
