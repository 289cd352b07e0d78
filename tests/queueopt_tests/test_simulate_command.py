"""`simulate` for the fork, the network and the slow server, through the front door."""

import io
import signal
import subprocess
import sys
from unittest import mock

import pytest

import queueopt
from queueing import LimitError, SolverError, UnstableError
from queueing.estimates import Batches, Estimate
from queueopt.answer import Run
from queueopt.datafile import DataFile
from queueopt.models.common.simulated import Analytic, simulated_answer
from tests.command_line import INSTANCES, ROOT, error_of, run_json

FORK = {"model": "fork", "arrival_rate": 1.5, "service_rates": [1, 1], "bias": 2, "delay": 50}
SLOW = {"model": "slow-server", "arrival_rate": 1, "service_rates": [2, 0.3]}


def network(**nodes):
    return {"model": "network", "nodes": nodes}


def assert_agrees(result, key, truth):
    assert abs(result[key] - truth) <= 2 * result["half_width"][key] < 0.1 * truth


def test_a_fork_stands_beside_its_exact_solution_under_the_same_keys():
    result, solved = queueopt.simulate(FORK, customers=500_000), queueopt.solve(FORK)
    for key in ("mean_delay", "mean_in_system", "long_share"):
        assert result["analytic"][key] == pytest.approx(solved[key])
        assert_agrees(result, key, solved[key])
    for key in ("flows", "utilisations", "mean_numbers"):
        assert result[key] == pytest.approx(solved[key], rel=0.05)
        assert len(result["half_width"][key]) == 2
    assert result["bias"] == 2
    assert not result.warnings
    assert result["departure_tests"]["fork:1"]["gaps"] == 50_000
    assert not result["departure_tests"]["fork:1"]["looks_poisson"]
    assert not result["independence_tests"]["fork"]["looks_independent"]


def test_a_seed_repeats_a_run_on_the_command_line():
    def simulated(seed):
        return run_json("simulate", INSTANCES / "fork.toml", "--customers", 5000, "--seed", seed)

    assert simulated(3) == simulated(3)
    assert simulated(3)["mean_delay"] != simulated(4)["mean_delay"]
    assert simulated(3)["ledger"]["arrived"] == 5000


@pytest.mark.parametrize(
    ("keys", "number"),
    [
        ({}, 0.96112301),
        ({"arrival_rate": 1, "service_rates": [3, 2]}, 0.38580247),
        ({"arrival_rate": 1, "service_rates": [1, 0.25]}, 4.48361470),
        ({"arrival_rate": 4.5, "service_rates": [5, 0.5], "threshold": 3}, 5.01049393),
        ({"threshold": 50_000}, 1.0),
    ],
)
def test_the_slow_server_matches_its_reference_values(keys, number):
    result = queueopt.simulate(SLOW | keys)
    assert_agrees(result, "mean_in_system", number)
    assert result["analytic"]["mean_in_system"] == pytest.approx(number)


def test_each_of_the_two_servers_is_as_busy_as_it_should_be():
    result = queueopt.simulate(SLOW, precision=0.01)
    assert result["threshold"] == 3
    assert result["half_width"]["mean_delay"] <= 0.01 * result["mean_delay"]
    assert_agrees(result, "fast_utilisation", 0.48902874)
    assert_agrees(result, "slow_utilisation", 0.07314173)
    assert_agrees(result, "mean_waiting", 0.39895254)


def test_a_threshold_past_the_limit_is_refused_only_if_the_queue_reaches_it():
    with pytest.raises(LimitError, match="10,000"):
        queueopt.simulate(SLOW | {"arrival_rate": 2.2, "threshold": 20_000})


def test_a_network_has_half_widths_in_the_shape_of_its_estimates():
    result = queueopt.simulate(INSTANCES / "network.toml", customers=300_000)
    assert_agrees(result, "mean_in_system", 9.69)
    assert result["analytic"]["mean_in_system"] == pytest.approx(9.59141592)
    assert not result["analytic"]["exact"]
    for name, queue in result["queues"].items():
        assert queue.keys() == result["half_width"]["queues"][name].keys()
    assert result.table["queue"].to_list() == list(result["queues"])


def test_a_tuned_network_is_simulated_with_its_tuned_biases():
    fork = {"arrival_rate": 1.6, "service_rates": [1, 1], "links": ["exit"] * 2, "delays": [50, 0]}
    result = queueopt.simulate(network(F=fork) | {"tune": True}, customers=300_000)
    assert result["biases"] == {"F": 3}
    assert_agrees(result, "mean_delay", result["analytic"]["mean_delay"])


def test_a_trace_with_fixed_service_gives_lindleys_recursion():
    fixed = {"kind": "deterministic", "mean": 2}
    result = queueopt.simulate(network(S={"arrivals": [5, 6, 7, 20], "service": fixed}))
    assert result["mean_delay"] == pytest.approx((2 + 3 + 4 + 2) / 4)
    assert result["half_width"]["mean_delay"] == 0
    assert "analytic" not in result


def test_a_short_run_says_so_in_the_headline_and_in_a_warning():
    result = queueopt.simulate(FORK | {"arrival_rate": 1.98}, customers=5000)
    assert not result["reliable"]
    assert "mean_delay" in result["unreliable_measures"]
    assert "too short" in result.headline
    assert "too short" in result.warnings[0]


def test_a_precision_that_is_not_reached_is_a_failure():
    with pytest.raises(SolverError, match="falls short of the precision"):
        queueopt.simulate(FORK, customers=10_000, precision=0.001)


@pytest.mark.parametrize("policy", ["jsq", "least-work"])
def test_an_overloaded_fork_is_refused_in_its_own_keys(policy):
    with pytest.raises(UnstableError, match="Lower arrival_rate below 2,"):
        queueopt.simulate(FORK | {"arrival_rate": 2, "policy": policy})


def test_an_overloaded_station_exits_with_2():
    message = error_of(
        "simulate", INSTANCES / "station-simulated.toml", "--set", "nodes.desk.servers=2"
    )
    assert '"desk" is overloaded' in message


@pytest.mark.parametrize("customers", [100, 20_000])
def test_every_figure_draws_with_awkward_names_and_unused_queues(customers):
    links = {"arrival_rate": 1, "service_rates": [1, 1], "links": ["exit", "_$\\x$"]}
    nodes = {"$\\f$": links, "_$\\x$": {"service_rate": 2}, "unused": {"service_rate": 1}}
    result = queueopt.simulate(network(**nodes), customers=customers)
    figures = result.figures()
    for figure in figures.values():
        figure.savefig(io.BytesIO(), format="svg")
    assert result["queues"]["unused"]["flow"] == 0
    assert {"delay_distribution", "departure_ccdf", "simulated_and_analytic"} <= figures.keys()


def test_a_clear_disagreement_and_an_unseen_event_are_warned_of():
    measures = {"mean": Estimate(2.0, 0.1), "rare": [Estimate(0.0, 0.0)], "label": "kept"}
    analytic = Analytic("the formula", {"mean": 1.0, "rare": [1e-9]})
    answer = simulated_answer(measures, "mean", Run(), Batches(None, 900, 100), analytic=analytic)
    assert answer.values["half_width"] == {"mean": 0.1, "rare": [0.0]}
    assert answer.checks[0].startswith("0 of 2 values")
    assert "the rare, 0 is too rare" in answer.warnings[0]
    assert "further from the formula than chance explains in the mean." in answer.warnings[1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_run_of_days():
    program = (
        "import signal, queueopt; from queueing import progress\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "with progress.listening(lambda step, *_: print(step, flush=True)):\n"
        f"    queueopt.simulate({FORK}, customers=10**13)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], cwd=ROOT, text=True, **pipes) as child:
        try:
            assert "Simulating\n" in child.stdout
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=120)[1]
        finally:
            child.kill()


def test_a_fork_reads_its_trace_once(tmp_path):
    path = tmp_path / "packets.csv"
    path.write_text("time\n0\n2\n1\n")
    keys = {"model": "fork", "service_rates": [1, 1], "bias": 0}
    with mock.patch.object(DataFile, "read", autospec=True, side_effect=DataFile.read) as read:
        result = queueopt.simulate({**keys, "trace": str(path)}, customers=300)
    listed = queueopt.simulate({**keys, "arrivals": [0, 1, 2]}, customers=300)
    assert read.call_count == 1
    assert result["mean_delay"] == listed["mean_delay"]
    assert "have been sorted" in result.warnings[0]


def test_an_overloaded_fork_names_the_keys_that_the_file_has():
    keys = {"model": "fork", "arrivals": [0, 0.1, 0.2], "service_rates": [1, 1]}
    with pytest.raises(UnstableError, match=r"load of 5\..* arrivals sets arrival_rate\.$"):
        queueopt.simulate(keys)


def test_a_run_shorter_than_a_delay_is_refused():
    fork = {"model": "fork", "arrival_rate": 2, "service_rates": [1, 1.5], "bias": 0, "delay": 1e6}
    with pytest.raises(queueopt.InputError, match="still in transit"):
        queueopt.simulate(fork, customers=20_000)
