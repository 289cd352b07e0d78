"""General networks through the front door: files, refusals, warnings and exports."""

import math
import tomllib

import networkx as nx
import pytest

import queueopt
from networks import as_network
from queueing import InputError
from tests.command_line import INSTANCES, run_json

SOURCE = {"arrival_rate": 1, "service_rate": 2}
STATION = {"service_rate": 2}
USERS = {"u": {"population": 3, "start": "A"}}


def simulated(nodes, customers=2_000, **keys):
    return queueopt.simulate({"model": "network", "nodes": nodes, **keys}, customers=customers)


@pytest.mark.parametrize(
    ("nodes", "keys", "words"),
    [
        ({"A": SOURCE | {"to": "J"}, "J": {"to": "exit"}}, {}, 'node "J".*`join` of a split'),
        ({"A": {"arrival_rate": 1, "join": "A"}}, {}, 'node "A": `join` makes it a split'),
        (
            {"A": {"arrival_rate": 1, "split": ["B"], "join": "J"}, "B": STATION, "J": {}},
            {},
            'node "A": a copy may never reach its join',
        ),
        (
            {"A": STATION | {"to": "A"}, "B": SOURCE | {"becomes": "u", "to": "A"}},
            {"classes": USERS | {"w": {}}},
            'node "B": `becomes` turns "w" into "u"',
        ),
        ({"A": STATION}, {"classes": USERS}, 'node "A": the closed class "u" would leave'),
        ({"A": SOURCE | {"to": "A"}}, {"classes": USERS}, "open or closed"),
        (
            {"A": STATION | {"to": "B"}, "B": STATION | {"to": "B"}},
            {"classes": USERS},
            "never comes back",
        ),
        (
            {"A": STATION | {"to": "A", "room": 2, "when_full": "block"}},
            {"classes": USERS},
            "has room for 2",
        ),
        ({"A": STATION}, {"classes": {"u": {"population": 3}}}, "both a population and a start"),
        ({"A": SOURCE}, {"classes": {"x": {}, "y": {}}}, "arrivals have no class"),
        (
            {"A": STATION | {"classes": {"wbe": SOURCE}}},
            {"classes": {"web": {}}},
            '"wbe", which is not a class',
        ),
        ({"A": {"classes": {"x": SOURCE, "y": {"arrival_rate": 1}}}}, {}, 'class "y" comes here'),
        ({"A": SOURCE | {"when_full": "block"}}, {}, "when_full needs room"),
        ({"A": SOURCE | {"room": 1, "when_full": {"to": "A"}}}, {}, "round in a circle"),
        (
            {
                "A": SOURCE | {"to": "B", "delays": {"B": 1}},
                "B": STATION | {"room": 1, "when_full": "block"},
            },
            {},
            'node "B": when_full = "block"',
        ),
        (
            {"A": {"arrival_rate": 1, "choose": ["B", "exit"]}, "B": STATION},
            {},
            "no queue to look at",
        ),
        (
            {"A": {"arrival_rate": 1, "choose": ["B"] * 3, "sample": 4}, "B": STATION},
            {},
            "sample is 4",
        ),
        (
            {"A": {"arrival_rate": 1, "choose": ["B"] * 3, "bias": 1}, "B": STATION},
            {},
            "Give biases",
        ),
        (
            {"A": SOURCE | {"choose": ["exit"]}},
            {},
            "belongs to a station and `choose` to a dispatcher",
        ),
        (
            {"A": {"arrival_rate": 1, "pool": 2, "until": "B"}, "B": STATION},
            {},
            "no place is ever given back",
        ),
        ({"A": SOURCE | {"servers": {"period": 1, "values": [1, 2]}}}, {}, "Set horizon"),
        (
            {"A": SOURCE | {"servers": {"period": 1, "values": [0]}}},
            {"horizon": 1},
            "0 in every period",
        ),
    ],
)
def test_a_combination_that_makes_no_sense_is_refused_by_node_and_key(nodes, keys, words):
    with pytest.raises(InputError, match=words):
        simulated(nodes, **keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"patience": 1, "servers": math.inf}, "patience has no effect"),
        ({"discipline": "priority"}, "discipline has no effect"),
        ({"retry": {"times": 1}}, "retry has no effect"),
        ({"room": 1, "servers": 2}, "never used"),
    ],
)
def test_a_key_without_effect_says_why(keys, words):
    assert any(words in warning for warning in simulated({"A": SOURCE | keys})["warnings"])


def test_a_fork_that_looks_like_a_balancer_points_to_choose():
    replicas = {"x": {"service_rate": 1.2}, "y": {"service_rate": 1.2}}
    fork = {"arrival_rate": 1, "links": ["x", "y"], "service_rates": [1e4, 1e4]}
    blind = simulated({"A": fork, **replicas}, 20_000)
    assert blind["queues"]["x"]["flow"] < 0.001
    assert any("`choose`" in warning for warning in blind["warnings"])
    balanced = simulated({"A": {"arrival_rate": 1, "choose": ["x", "y"]}, **replicas}, 20_000)
    assert balanced["queues"]["x"]["flow"] == pytest.approx(0.5, rel=0.05)


def test_a_trace_brings_its_own_work_and_class(tmp_path):
    (log := tmp_path / "log.csv").write_text("arrival,tokens,kind\n2,2,fast\n0,8,slow\n1,4,slow\n")
    node = {"trace": log, "columns": {"work": "tokens", "class": "kind"}, "service_rate": 2}
    classes = {"fast": {"priority": 1}, "slow": {"priority": 2}}
    result = simulated({"A": node | {"discipline": "preemptive"}}, classes=classes, visits=3)
    assert {name: each["mean_delay"] for name, each in result["classes"].items()} == {
        "fast": 1,
        "slow": 5.5,
    }
    assert result.table.select("class", "wait", "departure").rows() == [
        ("fast", 0, 3),
        ("slow", 1, 5),
        ("slow", 4, 7),
    ]
    with pytest.raises(InputError, match="nope"):
        simulated({"A": node | {"columns": {"work": "nope"}}})


def test_arrivals_may_be_written_as_dates():
    arrivals = ["2024-03-01 09:00:00", "2024-03-01 09:00:10"]
    service = {"kind": "deterministic", "mean": "30 s"}
    assert simulated({"A": {"arrivals": arrivals, "service": service}})["mean_delay"] == 40


def test_a_trace_that_ends_is_no_overload():
    rush = {"arrivals": [0, 4, 17, 22, 40], "service": {"kind": "deterministic", "mean": 12}}
    result = simulated({"A": rush})
    assert result["mean_delay"] == pytest.approx(19.4)
    assert "While the trace lasts" in result["warnings"][0]


def test_a_simulated_buffer_is_the_exact_one_or_is_withheld():
    assert simulated({"A": SOURCE}, 100_000, overflow=0.01)["queues"]["A"]["buffer"] == 6
    rare = simulated({"A": SOURCE}, 100_000, overflow=1e-9)
    assert rare["queues"]["A"]["buffer"] is None
    assert "too short" in rare["warnings"][0]


@pytest.mark.parametrize("ending", ["graphml", "gml", "json"])
@pytest.mark.parametrize("name", ["web-service", "network-day"])
def test_an_export_simulates_to_the_same_answer(name, ending, tmp_path):
    file, out = INSTANCES / f"{name}.toml", tmp_path / f"network.{ending}"
    queueopt.export(file, out)
    first, again = (queueopt.simulate(each, customers=3000) for each in (file, out))
    assert again["ledger"] == first["ledger"]
    assert again["mean_delay"] == pytest.approx(first["mean_delay"], rel=1e-9)


def test_new_attributes_of_a_graph_need_its_format_version():
    graph = nx.DiGraph()
    graph.add_node("A", **SOURCE, room=1)
    [warning] = as_network(graph).warnings
    assert '"room"' in warning
    assert "format_version = 2" in warning
    assert as_network(graph).queues[0].room is None
    graph.graph["format_version"] = 2
    assert (as_network(graph).queues[0].room, as_network(graph).warnings) == (1, ())


def test_the_web_service_gives_its_tail_and_its_bottleneck():
    file = INSTANCES / "web-service.toml"
    result = run_json("simulate", file, "--customers", 100_000)
    assert result["bottleneck"] == "database"
    assert result["max_utilisation"] == pytest.approx((54 * 0.02 + 10 * 0.055) / 2, rel=0.03)
    tails = {name: own["delay_percentiles"]["p99"] for name, own in result["classes"].items()}
    assert tails["page"] < result["delay_percentiles"]["p99"] < tails["report"]
    keys = tomllib.loads(file.read_text("utf-8"))
    assert queueopt.simulate(keys, customers=2000).figures()["network"].axes[0].collections


def test_a_timeline_is_a_table_too():
    result = queueopt.simulate(INSTANCES / "network-day.toml", customers=20_000)
    table = result.tables["timeline"]
    assert table["time"].to_list() == result["timeline"]["time"]
    assert {3600.0 * hour for hour in range(1, 9)} <= set(table["time"])
    assert "timeline_service_level" in result.figures()
