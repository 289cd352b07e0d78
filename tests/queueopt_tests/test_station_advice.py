"""Where a message of the classic models proposes a setting, following it reaches the answer."""

import re

import pytest
from pytest import approx

import queueopt
from queueopt import InputError, simulate, solve

EXPONENTIAL = {"kind": "exponential", "mean": 1}
UNIFORM = {"kind": "uniform", "low": 0, "high": 1}
FORK = {"model": "fork", "arrival_rate": 1, "service_rates": [1, 1]}
PAIR = {"model": "loss-pair", "arrival_rate": 1, "service_rates": [2, 1]}
PATHS = {"model": "resequencing", "arrival_rates": 1, "service_rates": [1, 1]}
SINGLE = {"model": "single-server", "interarrival": EXPONENTIAL, "service": UNIFORM}
SMOOTHED = SINGLE | {"model": "wait-dependent"}
DEPARTURES = {"model": "departures", "arrival_rate": 1, "service_rate": 1}
FIGURE = r"(\d+(?:\.\d+)?)"


def advice(keys, pattern, command=solve):
    """The groups of `pattern` in the refusal, as numbers where they are."""
    with pytest.raises(InputError, match=pattern) as refusal:
        command(keys)
    groups = re.search(pattern, str(refusal.value)).groups()
    return [float(text) if re.fullmatch(FIGURE, text) else text for text in groups]


def covers(result, key, truth):
    return abs(result[key] - truth) <= 2 * result["half_width"][key]


def test_the_least_wait_variance_can_be_asked_for():
    (least,) = advice(SMOOTHED | {"target": {"wait_variance": 0.01}}, f"below {FIGURE}. Ask for")
    result = solve(SMOOTHED | {"target": {"wait_variance": least}})
    assert result["wait_variance"] == approx(1 / 12, rel=1e-4)


def test_the_narrowest_band_can_be_asked_for():
    (width,) = advice(SMOOTHED | {"band": [5, 5.1], "tail": 0.05}, f"narrower than {FIGURE}")
    assert solve(SMOOTHED | {"band": [5, 5 + width], "tail": 0.05})["gain"] == approx(1, rel=1e-2)


def test_the_largest_gap_variance_can_be_asked_for():
    (most,) = advice(SMOOTHED | {"target": {"departure_gap_variance": 9}}, f"up to {FIGURE}")
    result = solve(SMOOTHED | {"target": {"departure_gap_variance": most}})
    assert result["departure_gap_variance"] == approx(7 / 6, rel=1e-4)


def test_factors_of_one_are_the_classical_queue_with_the_offset():
    advice(SMOOTHED | {"factors": [1], "offset": 0.1}, "single-server, with any offset added")
    classical = solve(SINGLE | {"service": UNIFORM | {"low": 0.1, "high": 1.1}})
    nearly = solve(SMOOTHED | {"factors": [0.9999], "offset": 0.1})
    assert classical["mean_wait"] == approx(nearly["mean_wait"], rel=2e-3)


@pytest.mark.parametrize("factors", [[0.2, 0.9], [0.1, 1.1]])
def test_clipping_is_proposed_only_where_it_is_allowed(factors):
    keys = SMOOTHED | {"factors": factors}
    for result in (solve(keys), simulate(keys, customers=20_000)):
        warning = next(text for text in result.warnings if "negative" in text)
        assert ('negative_service = "clip"' in warning) == (max(factors) <= 1)
    if max(factors) <= 1:
        clipped = simulate(keys | {"negative_service": "clip"}, customers=20_000)
        assert "raised to 0" in " ".join(clipped.notes)
        assert clipped["mean_wait"] > result["mean_wait"]


def test_a_lighter_tail_gives_a_finite_wait():
    pareto = {"kind": "pareto", "mean": 0.5, "shape": 2}
    (shape,) = advice(SINGLE | {"service": pareto}, f"Pareto shape above {FIGURE}")
    assert solve(SINGLE | {"service": pareto | {"shape": shape + 1}})["mean_wait"] == approx(1 / 3)


def test_a_fractional_erlang_is_a_gamma():
    erlang = {"kind": "erlang", "mean": 0.5, "shape": 2.5}
    (kind,) = advice(SINGLE | {"service": erlang}, r'use kind = "(\w+)"')
    assert solve(SINGLE | {"service": erlang | {"kind": kind}})["mean_wait"] == approx(0.35)


def test_an_overloaded_split_can_be_left_out():
    advice(PATHS | {"split": 1}, "Lower the shares, or leave split out")
    assert solve(PATHS)["mean_sojourn"] <= solve(PATHS | {"split": 0.9})["mean_sojourn"]


def test_the_faster_server_first_and_a_target_within_reach():
    slow_first = solve(PAIR | {"service_rates": [1, 2], "target_blocking": 0.01})
    promised, least = map(float, re.findall(rf"(?:would be|is) {FIGURE}", str(slow_first.warnings)))
    assert solve(PAIR)["blocking"] == approx(promised, rel=1e-6)
    low, high = solve(PAIR | {"target_blocking": least * 1.001})["ratio_range"]
    assert low < slow_first["best_ratio"] < high


def test_a_capacity_of_the_servers_is_erlangs_loss_system():
    (least,) = advice(DEPARTURES | {"servers": 2, "capacity": 1}, f"at least the {FIGURE} servers")
    assert solve(DEPARTURES | {"servers": 2, "capacity": least})["throughput"] == approx(0.8)


def test_a_shorter_horizon_can_be_simulated():
    keys = DEPARTURES | {"capacity": 3}
    advice(keys | {"horizon": 1e6}, "shorten horizon", lambda k: simulate(k, customers=50_000))
    found = simulate(keys | {"horizon": 10}, customers=50_000)
    assert covers(found, "count_variance", solve(keys | {"horizon": 10})["count_variance"])


def test_a_fork_is_stable_just_below_its_stated_capacity():
    keys = FORK | {"service_rates": [1 / 3, 1 / 3], "bias": 0}
    (capacity,) = advice(keys, f"Lower arrival_rate below {FIGURE}")
    result = solve(keys | {"arrival_rate": capacity})
    assert result["mean_delay"] == approx(1 / (2 / 3 - capacity), rel=1e-4)


def test_a_wider_band_bounds_the_fork():
    keys = FORK | {"arrival_rate": 1.98, "bias": 2}
    (least,) = advice(keys | {"band": 1}, f"give {FIGURE} or more")
    assert "Raise `band`" in " ".join(solve(keys | {"band": least}).notes)
    result = solve(keys | {"band": 30})
    lower, upper = (result["bounds"][side]["mean_delay"] for side in ("lower", "upper"))
    assert lower * (1 - 1e-9) <= result["mean_delay"] <= upper * (1 + 1e-9)


def test_a_shared_queue_goes_with_jsq():
    keys = FORK | {"queues": "shared", "policy": "random", "bias": 0}
    advice(keys, 'Set queues = "separate" or policy = "jsq"')
    assert solve(keys | {"queues": "separate"})["mean_delay"] == approx(2)
    assert solve(keys | {"policy": "jsq"})["mean_delay"] == approx(4 / 3)


def test_least_work_is_simulated_as_a_queue_with_two_servers():
    keys = FORK | {"policy": "least-work", "bias": 0}
    advice(keys, "Use simulate")
    assert covers(simulate(keys, customers=50_000), "mean_delay", 4 / 3)


def test_a_fork_past_the_limit_of_states_is_simulated_with_a_bias():
    keys = FORK | {"arrival_rate": 0.9999, "service_rates": [1e-6, 1]}
    for command in (solve, simulate):
        advice(keys, "give a bias and simulate", command)
    assert simulate(keys | {"bias": 10_000}, customers=20_000)["long_share"] == 0


def test_a_best_bias_past_the_limit_leaves_the_better_link_alone():
    keys = FORK | {"arrival_rate": 0.999, "service_rates": [1, 1], "delay": 1e12}
    advice(keys, "Give a bias, or model the better link alone")
    assert solve(keys | {"bias": 10_000})["mean_numbers"][1] == approx(999, rel=1e-3)


def test_uneven_links_take_turns_in_their_own_ratio():
    keys = FORK | {"policy": "round-robin", "arrival_rate": 99.5, "service_rates": [1, 99]}
    advice(keys, "Give turns nearer to the ratio")
    assert solve(keys | {"turns": [1, 100]})["utilisations"] == approx([0.995, 0.995])


def test_the_examples_of_a_rate_are_taken():
    examples = advice(PAIR | {"arrival_rate": "fast"}, r'or "(.*?)" or "(.*?)"')
    assert [solve(PAIR | {"arrival_rate": e})["load"] for e in examples] == approx([1 / 54, 5 / 3])


def test_a_suggested_key_and_a_suggested_model_are_taken():
    (key,) = advice(PAIR | {"blocking": 0.2}, 'Did you mean "(.*)"')
    assert solve(PAIR | {key: 0.2})["ratio_range"]
    keys = SINGLE | {"factors": [0.0]}
    (model,) = advice(keys, 'or set model = "(.*?)"')
    assert solve(keys | {"model": model})["mean_wait"] == approx(0.132121, rel=1e-4)


def test_a_sweep_with_a_seed_needs_its_command():
    def swept(keys, **options):
        return queueopt.sweep(keys, {"arrival_rate": [1]}, customers=20_000, jobs=1, **options)

    (command,) = advice(PAIR, r"Add --command (\w+)", swept)
    (row,) = swept(PAIR, command=command)["points"]
    assert row["blocking"] == approx(solve(PAIR)["blocking"], abs=2 * row["half_width.blocking"])
