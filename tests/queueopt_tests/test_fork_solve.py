import pytest
from pytest import approx

import queueopt
from queueing import InputError
from queueing.fork import Fork
from queueing.fork.ranking import Entry
from queueopt.models.fork.comparison import verdict
from tests.command_line import INSTANCES, run_json

FORK = {"model": "fork", "arrival_rate": 1.5, "service_rates": [1, 1]}


def test_a_bias_left_out_is_the_best():
    result = run_json("solve", INSTANCES / "fork.toml")
    assert result["bias"] == result["best_bias"] == 3
    assert result["mean_delay"] == approx(
        result["mean_in_system"] / 1.6 + 50 * result["long_share"]
    )
    assert result["break_even"][2] == approx(
        {"bias": 2, "exact": 38.1351, "published": 38.5876}, abs=6e-5
    )


def test_a_given_bias_stands_beside_the_best_and_the_bounds():
    result = queueopt.solve(FORK | {"bias": 2})
    assert result["mean_numbers"] == approx([1.32484756, 3.40674561], abs=6e-9)
    assert "The best whole bias, 0," in result.headline
    bounds = result["bounds"]
    assert (bounds["model"], bounds["band"]) == ("two-queue", 3)
    numbers = [bounds[side]["mean_in_system"] for side in ("lower", "upper")]
    assert numbers == approx([4.72761749, 4.82422054], abs=6e-9)
    assert list(result.figures()) == ["delay_against_bias"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"bias": 2, "delay": 50, "queues": "shared"}, "no bounds here on the mean delay"),
        ({"bias": 0, "arrival_rate": 1.9}, "upper model is unstable"),
        ({"bias": 0.5, "queues": "shared"}, "need equal rates and a whole bias"),
        ({"bias": 10_000}, "only with `band`"),
        ({"bias": 2, "policy": "random"}, "bias has no effect"),
    ],
)
def test_what_does_not_hold_is_said(keys, words):
    result = queueopt.solve(FORK | keys)
    assert any(words in note for note in result.notes + result.warnings)
    assert len(result.figures()) == 1


def test_the_comparison_ranks_every_policy_at_its_best():
    result = queueopt.solve(INSTANCES / "fork-policies.toml")
    ranked = result["comparison"]
    assert list(ranked) == ["least-work", "shared", "jsq", "round-robin", "random"]
    assert ranked["jsq"]["mean_delay"] == result["mean_delay"]
    assert [entry["half_width"] is None for entry in ranked.values()] == [False] + [True] * 4
    alone = queueopt.solve(
        INSTANCES / "fork-policies.toml", overrides={"policy": "round-robin", "compare": False}
    )
    assert alone["turns"] == ranked["round-robin"]["turns"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"arrival_rate": 2}, "overloaded: it receives 2 and serves 2"),
        ({"policy": "least-work"}, "Use simulate"),
        ({"service_rates": None, "service": {"kind": "deterministic", "mean": 1}}, "Use simulate"),
        ({"service_rates": None}, "service_rates is missing"),
        ({"share": 0.2}, 'policy = "random"'),
        ({"policy": "random", "queues": "shared"}, 'queues = "separate"'),
        ({"policy": "round-robin", "turns": [3, 2]}, "u at most v"),
        ({"bias": 3, "band": 2}, "must exceed the bias"),
    ],
)
def test_bad_input_is_explained(keys, words):
    with pytest.raises(InputError, match=words):
        queueopt.solve(FORK | keys)


@pytest.mark.parametrize(("half_width", "words"), [(1, "does best"), (18, "cannot tell it from")])
def test_a_simulated_policy_wins_only_by_more_than_its_interval(half_width, words):
    entries = {
        "least-work": Entry(Fork((1, 1), policy="least-work"), 97.0, half_width),
        "shared": Entry(Fork((1, 1), queues="shared"), 100.0),
    }
    assert words in verdict(entries)
