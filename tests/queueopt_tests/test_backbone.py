import json
import re

import highspy
import networkx as nx
import pytest
from pytest import approx

import queueopt
from queueing import InputError, UnstableError
from queueopt.models.network.backbone import solve
from tests.command_line import INSTANCES

BACKBONE = INSTANCES / "backbone.toml"


def instance(tmp_path, graph, **keys):
    path = tmp_path / "graph.json"
    path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))
    return {"model": "network", "topology": {"graph": path, "link_rate": 10, **keys}}


def advice(message, key):
    return json.loads(
        re.search(
            rf'(?:[Ss]et|or) (?:topology\.)?{key} = ("[^"]*"|[\d.e+-]*\d|true)', str(message)
        )[1]
    )


@pytest.fixture(scope="module")
def tuned():
    return queueopt.solve(BACKBONE, overrides={"confirm": 100_000})


def test_the_tables_tell_one_story(tuned):
    pairs, hops, links = (tuned.tables[name] for name in ("pairs", "next_hops", "main"))
    mean = (pairs["demand"] * pairs["mean_delay"]).sum() / pairs["demand"].sum()
    assert mean == approx(tuned["mean_delay"])
    assert mean == approx(tuned["simulated"]["mean_delay"], rel=0.05)
    assert mean < 0.85 * tuned["comparison"]["least_delay"]["mean_delay"]
    flows = dict(hops.select("link", "flow").group_by("link").sum().iter_rows())
    assert [flows.get(link, 0) for link in links["queue"]] == approx(list(links["flow"]), rel=1e-5)
    rules = hops.unique(["router", "destination", "rule"]).select("router", "destination", "share")
    assert list(rules.group_by("router", "destination").sum()["share"].round(9).unique()) == [1]
    assert set(tuned.figures()) == {"map", "comparison", "loads"}


def test_the_exported_network_is_the_one_that_is_simulated(tmp_path):
    source = instance(tmp_path, nx.cycle_graph(["exit", "b", "c"]), demands=6)
    queueopt.export(source, tmp_path / "routed.json")
    first, again = (
        queueopt.simulate(each, customers=100_000) for each in (source, tmp_path / "routed.json")
    )
    assert again["mean_delay"] == approx(first["mean_delay"], rel=0.05)
    assert first["analytic"]["mean_delay"] == approx(first["mean_delay"], rel=0.05)


@pytest.mark.parametrize(
    ("routing", "key"), [("least-peak", "max_utilisation"), ("least-delay", "mean_in_system")]
)
def test_an_exported_program_has_the_same_optimum(tmp_path, routing, key):
    keys = {"topology.routing": routing}
    queueopt.export(BACKBONE, tmp_path / "routing.mps", overrides=keys)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "routing.mps"))
    solver.run()
    assert solver.getObjectiveValue() == approx(queueopt.solve(BACKBONE, overrides=keys)[key])


def test_each_link_fails_in_turn(tmp_path):
    graph = nx.Graph(["ab", "bc", "ca", "cd"])
    demands = {"a": {"b": 12}, "d": {"c": 1}}
    source = instance(tmp_path, graph, demands=demands, routing="least-delay")
    result = queueopt.solve(source, overrides={"topology.failures": "each-link"})
    assert [each["status"] for each in result["failures"]] == ["disconnected", *["overloaded"] * 3]
    assert (result["worst_failure"], result["growth"]) == ("c>d", approx(20 / 12))
    assert result["failures"][1]["max_utilisation"] == approx(1.2)

    source = instance(tmp_path, nx.cycle_graph("abc"), demands={"a": {"b": 5}}, routing="ecmp")
    result = queueopt.solve(source, overrides={"topology.failures": "each-link"}, jobs=2)
    assert not result.warnings
    assert "jobs has no effect" in queueopt.solve(source, jobs=2).warnings[0]
    delays = {each["link"]: each["mean_delay"] for each in result["failures"]}
    assert delays == approx({"a>b": 0.4, "a>c": 0.2, "b>c": 0.2})
    assert result["growth_with_failures"] == approx(2)
    swept = queueopt.sweep(source, {"topology.failed": "1:3:3"}, jobs=1)
    assert swept.table["mean_delay"].to_list() == approx([0.4, 0.2, 0.2])
    assert queueopt.solve(source, overrides={"topology.failed": "b>a"})["mean_delay"] == approx(0.4)


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"demand_scale": 3}, "demand_scale"),
        ({"routing": "shortest-path"}, "demand_scale"),
        ({"routing": "shortest-path"}, "routing"),
        ({"peak_load": 0.9, "failed": "a>b"}, "peak_load"),
    ],
)
def test_the_advice_on_an_overload_leads_to_an_answer(tmp_path, keys, key):
    keys = {"demands": {"a": {"b": 12}}, "routing": "least-delay"} | keys
    source = instance(tmp_path, nx.cycle_graph("abc"), **keys)
    with pytest.raises(UnstableError) as error:
        queueopt.solve(source)
    result = queueopt.solve(source, overrides={f"topology.{key}": advice(error.value, key)})
    assert 0.6 <= result["max_utilisation"] < 0.92


@pytest.mark.parametrize(
    "keys",
    [{"method": "refined"}, {"tune": True}, {"confirm": 500}, {"topology.length": "km"}],
    ids=str,
)
def test_a_key_without_effect_is_named(keys):
    result = queueopt.solve(
        BACKBONE, overrides={"topology.routing": "least-delay", "confirm": None} | keys
    )
    [warning] = result.warnings
    assert f"{next(iter(keys))} has no effect" in warning


def test_a_large_backbone_solves_no_program_for_the_comparison_alone(monkeypatch):
    monkeypatch.setattr(solve, "_MOST_FLOWS_TO_COMPARE", 0)
    result = queueopt.solve(BACKBONE, overrides={"topology.routing": "ecmp"})
    assert set(result["comparison"]) == {"ecmp", "equal_split", "shortest_path"}
    assert 'solved for "least-delay" only if' in " ".join(result.notes)
    assert queueopt.solve(BACKBONE, overrides={"topology.routing": "least-delay"})["upgrades"]


@pytest.mark.parametrize("demands", ["6 Mbit/s", {"a": {"b": "6 Mbit/s"}, "b": {"a": 6e6}}])
def test_a_demand_may_be_a_speed(tmp_path, demands):
    keys = {"link_rate": "12 Mbit/s", "demands": demands, "routing": "ecmp"}
    source = instance(tmp_path, nx.path_graph("ab"), **keys)
    result = queueopt.solve(source, overrides={"topology.packet_size": "1500 B"})
    assert result["mean_delay"] == approx(1 / (1000 - 500))
    with pytest.raises(InputError, match="packet_size"):
        queueopt.solve(source, overrides={"topology.link_rate": 1000})


def test_nodes_cannot_change_a_backbone():
    with pytest.raises(InputError, match="nodes cannot change a whole backbone"):
        queueopt.solve(BACKBONE, overrides={"nodes.north.bias": 1})


def test_the_best_random_split_toward_one_destination_uses_every_link(tmp_path):
    graph = nx.Graph([(end, middle) for end in "az" for middle in "1234"])
    source = instance(tmp_path, graph, destination="z", demands={"a": 16})
    result = queueopt.solve(source | {"confirm": 0})
    assert result["comparison"]["random_split"]["mean_delay"] == approx(1 / 3)
    assert set(result["links"].values()) > {"1>z", "4>z"}
    assert "link" in result.table.columns


@pytest.mark.parametrize("command", [queueopt.solve, queueopt.simulate])
def test_an_overloaded_link_toward_one_destination_is_named_by_both_ends(tmp_path, command):
    source = instance(tmp_path, nx.path_graph("abz"), destination="z", demands={"a": 6, "b": 6})
    with pytest.raises(UnstableError, match=r'"b" \(b>z\)'):
        command(source)


@pytest.mark.parametrize("order", ["abz", "baz"])
def test_where_a_released_routing_depends_on_the_order_a_warning_leads_on(tmp_path, order):
    source = instance(tmp_path, nx.cycle_graph(order), destination="z", demands={"a": 9})
    [warning] = (w for w in queueopt.solve(source | {"confirm": 0}).warnings if "order" in w)
    result = queueopt.solve(source, overrides={"topology.routing": advice(warning, "routing")})
    # The marginal delays of the two ways are equal where their spare rates stand as 1 to root 2.
    spare = 11 / (1 + 2**0.5)
    assert result["mean_delay"] == approx((10 / spare + 20 / (11 - spare) - 3) / 9)
    shipped = queueopt.solve(INSTANCES / "topology.toml", overrides={"confirm": 0, "tune": False})
    assert not any("order" in each for each in shipped.warnings)
