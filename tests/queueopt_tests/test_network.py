import pytest
from pytest import approx

import queueopt
from queueing import UnstableError
from tests.command_line import INSTANCES, error_of, run, run_json

NETWORK = INSTANCES / "network.toml"


def settings(*pairs):
    return [word for pair in pairs for word in ("--set", pair)]


@pytest.mark.parametrize(
    ("name", "total"), [("network", "9.59141592"), ("network-feedback", "11.2774203")]
)
def test_the_published_network(name, total):
    result = run_json("solve", INSTANCES / f"{name}.toml")
    assert (result["model"], result["method"], result["exact"]) == ("network", "flow-fixing", False)
    assert result["mean_in_system"] == approx(float(total), abs=5e-8)
    waits = {"mean_wait": 1.5, "mean_sojourn": 2, "wait_probability": 0.75}
    loads = {"mean_number": 3, "flow": 1.5, "utilisation": 0.75}
    assert result["queues"]["E"] == approx(loads | waits)
    assert total in run("solve", INSTANCES / f"{name}.toml").stdout


def test_the_warning_names_the_queues_and_the_remedy():
    result = queueopt.solve(NETWORK)
    warning, _ = result.warnings
    assert "approximation wherever a fork feeds another queue" in warning
    assert '"B:1", "B:2", "D"' in warning
    assert 'method = "refined"' in warning
    assert not {"A:1", "A:2"} & set(result["suspect_queues"])


def test_random_forks_are_exact_and_get_no_warning():
    random = settings("nodes.A.policy=random", "nodes.B.policy=random")
    assert "bias has no effect" in run_json("solve", NETWORK, *random)["warnings"][0]
    result = run_json("solve", NETWORK, *random, *settings("nodes.A.bias=", "nodes.B.bias="))
    assert (result["exact"], result["warnings"]) == (True, [])


@pytest.mark.parametrize("method", ["flow-fixing", "refined"])
def test_both_methods_give_buffers(method):
    result = queueopt.solve(NETWORK, overrides={"method": method, "overflow": 1e-3})
    alone = {"model": "fork", "arrival_rate": 1.5, "service_rates": [1, 1], "bias": 2}
    buffers = queueopt.solve(alone | {"overflow": 1e-3})["buffers"]
    assert result.table["buffer"].to_list()[:2] == list(buffers)
    assert result["method"] == method


def test_the_refined_method_mends_the_queue_behind_the_long_link():
    result = run_json("solve", NETWORK, *settings("method=refined"))
    assert result["queues"]["D"]["mean_number"] == approx(0.0761, rel=0.03)
    assert result["warnings"] == []


def test_tuning_is_confirmed_by_simulation():
    result = queueopt.solve(INSTANCES / "network-tuning.toml")
    assert result["long_links"] == {"edge": 1, "core": 2}
    tuned, *others = result["comparison"].values()
    assert tuned["mean_delay"] == result["mean_delay"]
    assert len(others) == 2
    for other in others:
        assert tuned["simulated"] + tuned["half_width"] < other["simulated"] - other["half_width"]
    assert {"network", "mean_numbers", "comparison"} == set(result.figures())


def test_an_overloaded_alternative_is_marked_and_gets_no_number():
    keys = {"topology.demand_scale": 1.2, "confirm": 20_000}
    result = queueopt.solve(INSTANCES / "topology.toml", overrides=keys)
    assert set(result["comparison"]["shortest_path"].values()) == {None}
    assert "with shortest paths the network is overloaded" in result.checks[-2]


def test_awkward_names_and_loops_can_be_drawn(tmp_path):
    nodes = {
        r"$\bad{$": {"arrival_rate": 1, "links": ["<b>", "<b>"], "service_rates": [1, 1]},
        "<b>": {"service_rate": 9, "to": {"<b>": 0.5}},
        "idle": {"service_rate": 1},
    }
    queueopt.solve({"model": "network", "nodes": nodes}).write_report(tmp_path / "report.html")
    assert "<b>" not in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("nodes.C.service_rate=0", "nodes.C.service_rate"),
        ("nodes.C.service_rate=-1", "nodes.C.service_rate"),
        ("nodes.C.service_rate=inf", "nodes.C.service_rate"),
        ("nodes.A.service_rates=[1, nan]", "nodes.A.service_rates"),
        ("nodes.A.arrival_rate=0", "nothing enters"),
        ("nodes.C.servise_rate=1", "service_rate"),
        ("nodes.C.to={A = 0.5, E = 0.7}", 'node "C": its routing probabilities sum to 1.2'),
        ('nodes.A.links=["B", "Q"]', 'node "A": link 2 leads to "Q"'),
        ("nodes.E.to=D", "no way out"),
        ("nodes.E.service_rate=1.2", "Raise nodes.E.service_rate above 1.5"),
        ("nodes.A.policy=least-work", "Use simulate"),
        ("graph=nowhere.gml", "no such file"),
        ("overflow=1", "overflow"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_remedy(change, words):
    message = " ".join(error_of("solve", NETWORK, *settings(change)).split())
    assert "network.toml" in message
    assert words in message


@pytest.mark.parametrize("other", ["method=refined", "tune=true"])
def test_the_bounding_models_are_for_plain_flow_fixing_only(other):
    assert "fork_solver" in error_of("solve", NETWORK, *settings("fork_solver=lower", other))


@pytest.mark.parametrize("command", [queueopt.solve, queueopt.simulate])
@pytest.mark.parametrize(
    ("arrival_rate", "again"), [(0.5, 0.5), (0.3, 0.7), (0.1, 0.9), (1e-6, 0.999999)]
)
def test_feedback_that_brings_the_load_to_exactly_1_is_an_overload(command, arrival_rate, again):
    node = {"arrival_rate": arrival_rate, "service_rate": 1, "to": {"A": again}}
    with pytest.raises(UnstableError, match="a load of 1\\."):
        command({"model": "network", "nodes": {"A": node}})


def test_a_fork_whose_only_way_out_is_just_full_is_overloaded():
    node = {"arrival_rate": 1, "service_rates": [1, 1], "links": ["A", "exit"]}
    with pytest.raises(UnstableError, match="a load of 1\\."):
        queueopt.solve({"model": "network", "nodes": {"A": node}})


def test_a_nearly_full_node_in_a_loop_keeps_its_digits():
    node = {"arrival_rate": 1, "service_rate": 2 + 2**-24, "to": {"A": 0.5}}
    result = queueopt.solve({"model": "network", "nodes": {"A": node}})
    assert result["mean_in_system"] == pytest.approx(2**25, rel=1e-7)


def test_too_few_confirming_customers_are_named_by_their_key():
    assert "confirm is 1" in error_of("solve", NETWORK, *settings("tune=true", "confirm=1"))
