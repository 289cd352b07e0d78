"""The models of one and two servers, through the front door."""

import subprocess
import sys

import pytest

import queueopt
from queueing import InputError, LimitError, SolverError, UnstableError
from tests.command_line import INSTANCES, error_of, run_json

EXPONENTIAL = {"kind": "exponential", "mean": 1}
ERLANG = {"kind": "erlang", "mean": 1, "phases": 2}
REGULAR = {"kind": "deterministic", "mean": 1}
PAIR = {"model": "loss-pair", "arrival_rate": 1, "service_rates": [1, 1]}
PATHS = {"model": "resequencing", "arrival_rates": [0.9, 0.3], "service_rates": [1, 1]}
QUEUE = {"model": "single-server", "interarrival": {"kind": "deterministic", "mean": 2}}
SMOOTHED = {"model": "wait-dependent", "interarrival": EXPONENTIAL, "service": EXPONENTIAL}
BUFFER = {"model": "departures", "arrival_rate": 1, "service_rate": 1, "capacity": 10}
GENERAL = {"model": "departures", "interarrival": ERLANG, "service": ERLANG}
MAIN_MEASURES = {
    "loss-pair": "blocking",
    "resequencing": "mean_sojourn",
    "single-server": "mean_wait",
    "wait-dependent": "mean_wait",
    "departures": "variance_rate",
}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (PAIR, {"blocking": 0.2, "mean_sojourn": 1, "best_ratio": 0.57735027, "ratio_range": None}),
        (PAIR | {"target_blocking": 0.198}, {"ratio_range": [0.3722882, 0.89536369]}),
        (PATHS, {"split": [0.68836598, 0], "mean_sojourn": 2.94403478, "loss": 0}),
        (
            PATHS | {"split": [0.7, 0], "deadline": 2},
            {"mean_resequencing_delay": 0.42372584, "late_share": 0.53530514, "loss": 0.00110771},
        ),
        (PATHS | {"arrival_rates": 1, "split": 0.5}, {"mean_sojourn": 2.5}),
        (PATHS | {"arrival_rates": [0.04] * 25, "split": [0.5] * 25}, {"best_split": None}),
        (
            QUEUE | {"service": EXPONENTIAL},
            {"mean_wait": 0.255001, "exact": True, "kingman_bound": 0.5},
        ),
        (QUEUE | {"service": ERLANG}, {"exact": False, "kingman_approximation": 0.25}),
        (
            SMOOTHED | {"gain": 0.1, "offset": 2.9},
            {"mean_wait": 30, "wait_variance": 9.526316, "departure_gap_variance": 1.105263},
        ),
        (SMOOTHED | {"band": [20, 40], "tail": 0.05}, {"gain": 0.02669914, "offset": 0.77427514}),
        (
            SMOOTHED | {"target": {"departure_gap_variance": 21 / 19, "mean_wait": 30}},
            {"gain": 0.1, "offset": 2.9},
        ),
        (
            SMOOTHED | {"target": {"wait_variance": 200 / 19, "mean_wait": 30}, "rule": "causal"},
            {"gain": 0.1, "offset": 3},
        ),
        (SMOOTHED | {"factors": [0.25, 1.6]}, {"wait_variance": None, "stability": "stable"}),
        (BUFFER, {"throughput": 0.909091, "variance_rate": 0.578512, "dispersion": 0.636364}),
        (BUFFER | {"servers": 10}, {"least_dispersion": 0.553327}),
        (BUFFER | {"capacity": 20_000}, {"dispersion": 0.66665, "gap_scv": None}),
        (
            {"model": "departures", "births": [1, 10], "deaths": [1, 10], "horizon": 10},
            {"dispersion": 2.355556, "count_variance": 82.05136},
        ),
        (GENERAL, {"variance_rate": 0.36338, "status": "proved"}),
        (GENERAL | {"capacity": 50}, {"variance_rate": 1 / 3, "status": "conjectured"}),
        (
            GENERAL | {"interarrival": EXPONENTIAL, "service": EXPONENTIAL, "capacity": 10},
            {"variance_rate": 0.578512, "status": "exact"},
        ),
    ],
)
def test_results(keys, expected):
    result = queueopt.solve(keys)
    assert result.checks
    for key, value in expected.items():
        assert result[key] == pytest.approx(value, abs=5e-7), key


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (PAIR, []),
        (PAIR | {"target_blocking": 0.19}, ["out of reach"]),
        (PAIR | {"service_rates": [0.5, 1.5]}, ["blocking would be 0.2"]),
        (PAIR | {"arrival_rate": 0}, ["only a limit"]),
        (SMOOTHED | {"gain": 0.1, "offset": 2.9}, ["negative service time for 10.6%"]),
        (SMOOTHED | {"gain": 0.1, "offset": 0.2}, ["does not hold", "negative service"]),
        (INSTANCES / "wait-dependent.toml", ["6.00% fall below the band and 3.50% above"]),
        (
            SMOOTHED | {"service": REGULAR, "band": [100, 110], "tail": 1e-5},
            ["meant 0.00100% each"],
        ),
        (GENERAL, ["no steady state"]),
        (GENERAL | {"interarrival": REGULAR, "service": REGULAR}, []),
        (
            GENERAL | {"capacity": 5, "service": ERLANG | {"mean": 0.99}},
            ["approximation", "near 1"],
        ),
    ],
)
def test_warnings(keys, words):
    for warning, word in zip(queueopt.solve(keys).warnings, words, strict=True):
        assert word in warning


@pytest.mark.parametrize("command", [queueopt.solve, queueopt.simulate])
@pytest.mark.parametrize(
    ("keys", "error", "message"),
    [
        (PAIR | {"service_rates": [1, 0]}, InputError, "service_rates"),
        (PATHS | {"arrival_rates": [0.01] * 40}, LimitError, "limit of 20"),
        (PATHS | {"split": [1, 1]}, UnstableError, "overloads queue 1"),
        (QUEUE | {"service": EXPONENTIAL | {"mean": 2}}, UnstableError, "load is 1"),
        (SMOOTHED | {"gain": 0.1}, InputError, "gain and offset"),
        (
            SMOOTHED | {"gain": 0.1, "offset": 1, "band": [1, 9], "tail": 0.1},
            InputError,
            "has gain",
        ),
        (SMOOTHED | {"target": {"mean_wait": 3}}, InputError, "wait_variance or"),
        (SMOOTHED | {"factors": [2]}, UnstableError, "grows for ever"),
        (BUFFER | {"births": [1]}, InputError, "births and deaths"),
        (BUFFER | {"capacity": 10**9}, LimitError, "10,000,000"),
    ],
)
def test_bad_instances(command, keys, error, message):
    with pytest.raises(error, match=message):
        command(keys)


def test_an_unstable_split_exits_with_2_and_names_the_file():
    message = error_of("solve", INSTANCES / "resequencing.toml", "--set", "split=[0]")
    assert "resequencing.toml" in message and "overloads queue 2" in message


@pytest.mark.parametrize(("model", "main"), MAIN_MEASURES.items())
def test_a_simulation_stands_beside_the_analytic_answer(model, main):
    path = INSTANCES / f"{model}.toml"
    found = run_json("simulate", path, "--customers", 200_000, "--seed", 3)
    assert (found["customers"], found["warnings"]) == (200_000, [])
    assert found["analytic"][main] == queueopt.solve(path)[main]
    assert abs(found[main] - found["analytic"][main]) < 2 * found["half_width"][main]
    assert queueopt.simulate(path, customers=200_000, seed=3)[main] == found[main]
    precise = queueopt.simulate(path, precision=0.04)
    assert precise["half_width"][main] <= 0.04 * precise[main]


@pytest.mark.parametrize(
    "keys",
    [
        PAIR | {"arrival_rate": 1e-6},
        QUEUE | {"service": EXPONENTIAL | {"mean": 0.05}},
        SMOOTHED | {"gain": 0.5, "offset": -50},
    ],
)
def test_an_event_too_rare_to_be_seen_meets_no_precision(keys):
    with pytest.raises(SolverError, match="falls short of the precision"):
        queueopt.simulate(keys, precision=0.1, customers=50_000)


def test_a_wait_that_cannot_occur_meets_any_precision():
    keys = QUEUE | {"service": {"kind": "uniform", "low": 1, "high": 2}}
    assert queueopt.simulate(keys, precision=0.1)["mean_wait"] == 0


def test_a_simulation_says_what_it_does_with_negative_service():
    keys = SMOOTHED | {"gain": 0.1, "offset": 2.9}
    allowed = queueopt.simulate(keys, customers=100_000)
    assert allowed["analytic"]["exact"] and "used as they are" in allowed.warnings[-1]
    clipped = queueopt.simulate(keys | {"negative_service": "clip"}, customers=100_000)
    assert not clipped["analytic"]["exact"] and "raised to 0" in clipped.notes[-1]
    assert clipped["mean_wait"] > allowed["mean_wait"] + 0.2


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        (PAIR | {"target_blocking": 0.198}, ["blocking"]),
        (PATHS, ["split", "tails"]),
        (
            QUEUE | {"interarrival": EXPONENTIAL | {"mean": 2}, "service": EXPONENTIAL},
            ["tail", "load"],
        ),
        (INSTANCES / "wait-dependent.toml", ["waits", "trade_off"]),
        (BUFFER, ["dip", "horizon", "gaps"]),
    ],
)
def test_figures_and_tables(keys, names):
    result = queueopt.solve(keys)
    figures = result.figures()
    assert list(figures) == names
    assert all(figure.axes[0].has_data() for figure in figures.values())
    assert result.table.height > 1


def test_solving_needs_no_compiler():
    paths = [str(INSTANCES / f"{model}.toml") for model in [*MAIN_MEASURES, "slow-server"]]
    code = (
        f"import sys, queueopt; list(map(queueopt.solve, {paths})); print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_a_limit_does_not_pass_for_the_value_at_a_small_capacity():
    headline = queueopt.solve(GENERAL | {"capacity": 1}).headline
    assert headline.endswith("limit as the room grows, not the value at a capacity of 1.")
