import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import queueopt
from queueing import InputError, LimitError
from queueopt.datafile import DataFile
from queueopt.models.network import graph_files
from queueopt.models.network.graph_files import read_graph
from tests.command_line import INSTANCES, error_of, run_json

FORMATS = ["graphml", "gml", "json"]
AWKWARD = {
    "model": "network",
    "fork_solver": "lower",
    "band": 7,
    "overflow": 1e-6,
    "nodes": {
        'Zürich <"&">': {
            "arrival_rate": 1e-9 / 3,
            "links": ["007", "007"],
            "service_rates": [1e-9, 2e-9],
            "bias": -1.5,
            "delays": [1e9, 0],
        },
        "007": {"service_rate": [1e-9, 3e-9], "servers": 2, "to": {"007": 0.1, "[1]": 1 / 3}},
        "[1]": {
            "links": [{"007": 0.2}, "exit"],
            "service_rates": [1e-9, 1e-9],
            "policy": "round-robin",
            "turns": [2, 5],
        },
    },
}
GRAPHML = """<?xml version="1.0" encoding="{encoding}"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="r" for="node" attr.name="service_rate" attr.type="double"><default>4</default></key>
  <key id="a" for="node" attr.name="arrival_rate" attr.type="string"/>
  <key id="d" for="edge" attr.name="delay" attr.type="double"><default>10</default></key>
  <graph edgedefault="directed">
    <node id="Łódź"><data key="a"> 2 </data></node>
    <node id="exit"/>
    <edge source="Łódź" target="exit"/>
  </graph>
</graphml>"""


def read(text):
    return read_graph(DataFile("map", content=text.encode()))


@pytest.mark.parametrize("ending", FORMATS)
@pytest.mark.parametrize(
    "source", [AWKWARD, INSTANCES / "network-feedback.toml", INSTANCES / "topology.toml"]
)
def test_an_export_solves_again_to_the_same_answer(tmp_path, source, ending):
    out = tmp_path / f"network.{ending}"
    queueopt.export(source, out)
    first, again = queueopt.solve(source, overrides={"confirm": 0}), run_json("solve", out)
    assert again["mean_delay"] == approx(first["mean_delay"], rel=1e-13)
    assert list(again["queues"]) == list(first["queues"])
    for name, queue in again["queues"].items():
        assert queue == approx(first["queues"][name], rel=1e-13, abs=0)


@pytest.mark.parametrize("ending", FORMATS)
def test_an_export_simulates_again_to_the_same_answer(tmp_path, ending):
    laws = [{"kind": "erlang", "mean": 0.5, "phases": 3}, {"kind": "discrete", "values": [0.1, 1]}]
    nodes = {
        "A": {"arrivals": [0, 1, 1.5, 4], "links": ["B", "exit"], "service": laws},
        "B": {"interarrival": laws[0], "service": {"kind": "deterministic", "mean": 0.1}},
    }
    source, out = {"model": "network", "nodes": nodes}, tmp_path / f"network.{ending}"
    queueopt.export(source, out)
    first, again = (queueopt.simulate(each, customers=2000) for each in (source, out))
    assert again["mean_delay"] == first["mean_delay"]


def test_a_graph_can_be_changed_from_the_command_line(tmp_path):
    out = tmp_path / "network.gml"
    queueopt.export(INSTANCES / "network.toml", out)
    result = run_json("solve", out, "--set", "nodes.C.to={A = 0.125, E = 0.875}")
    assert result["mean_in_system"] == approx(11.27742026, abs=6e-9)


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "ISO-8859-2"])
def test_graphml_defaults_encodings_and_numbers_as_text(tmp_path, encoding):
    path = tmp_path / "one.graphml"
    path.write_text(GRAPHML.format(encoding=encoding), encoding, newline="\r\n")
    result = queueopt.solve(path)
    assert (list(result["queues"]), result["mean_delay"]) == (["Łódź"], approx(10.5))


def test_gml_exponents_and_unannounced_parallel_links():
    graph = read(
        '# graph [\ngraph [ node [ id 0 label "1e5" ] node [ id 1 label "b" ]\n'
        "edge [ source 0 target 1 km 1e-05 ] edge [ source 1 target 0 km 2.5E3 ] ]"
    )
    assert list(graph.edges(data="km")) == [("1e5", "b", 1e-5), ("1e5", "b", 2500)]


def test_json_with_links_and_repeated_edges():
    edge = {"source": 0, "target": 1, "key": 0}
    graph = read(json.dumps({"multigraph": False, "nodes": [{}, {}], "links": [edge, edge]}))
    assert graph.number_of_edges(0, 1) == 2


def test_numbers_as_text_are_read_and_unused_attributes_are_named(tmp_path):
    node = {"id": "A", "arrival_rate": "1", "service_rate": ["2", "2"], "capacity": 5}
    (tmp_path / "one.json").write_text(json.dumps({"directed": True, "nodes": [node]}))
    result = queueopt.solve(tmp_path / "one.json")
    assert result["mean_delay"] == approx(1)
    assert 'not used: "capacity"' in result.notes[0]


@pytest.mark.parametrize(
    "text",
    ["graph [ node [ id 0 servers N ] ]", '{"nodes": [{"id": 0, "servers": N}]}'],
)
def test_a_number_too_long_for_a_float_is_infinite(text):
    assert read(text.replace("N", "9" * 400)).nodes[0]["servers"] == float("inf")


def test_an_entity_cannot_bring_in_another_file(tmp_path):
    (tmp_path / "private.txt").write_text("private")
    doctype = (
        f'<!DOCTYPE g [<!ENTITY e SYSTEM "{(tmp_path / "private.txt").as_uri()}">]>\n<graphml '
    )
    text = GRAPHML.format(encoding="UTF-8").replace("<graphml ", doctype).replace(" 2 ", "&e;")
    with pytest.raises(InputError, match="defines XML entities"):
        read(text)


def test_an_attribute_is_never_run():
    graph = read('graph [ node [ id 0 service_rates "[print(1), 2]" ] ]')
    assert graph.nodes[0]["service_rates"] == "[print(1), 2]"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<graphml><graph>", "cannot be read as GraphML"),
        ("a,b\n1,2", "cannot be read as GML"),
        ('{"nodes": 3}', "not node-link JSON"),
        ('{"nodes": [{"id": 1}, {"id": "1"}]}', '2 nodes have the id "1"'),
        ('{"nodes": [{"id": 1, "id": 2}]}', "given twice"),
        ('{"nodes": [{"id": 1}], "edges": [{"source": 1}]}', '"target"'),
        ('{"nodes": ' + "[" * 100_000, "cannot be read as node-link JSON"),
    ],
    ids=range(7),
)
def test_a_malformed_file_is_named(text, words):
    with pytest.raises(InputError, match=f"^map: .*{words}"):
        read(text)


def test_too_many_nodes_are_refused_before_parsing(monkeypatch):
    monkeypatch.setattr(graph_files, "MAX_NODES", 2)
    with pytest.raises(LimitError, match="nodes"):
        read("graph [" + " node [" * 5)


def test_an_unknown_ending_is_refused(tmp_path):
    message = error_of("export", INSTANCES / "network.toml", tmp_path / "network.lp")
    assert ".graphml, .gml or .json" in message
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module", params=FORMATS)
def exported(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("graphs") / f"network.{request.param}"
    queueopt.export(AWKWARD, path)
    return path, path.read_text("utf-8")


SCRAPS = [
    "",
    "[",
    "]",
    '"',
    "-",
    "9" * 400,
    "null",
    "true",
    "[]",
    "{}",
    "NaN",
    "<a/>",
    "1e999",
    " ",
]


@settings(max_examples=100)
@given(st.floats(0, 1), st.integers(0, 12), st.sampled_from(SCRAPS))
def test_a_damaged_file_gives_an_answer_or_a_message(exported, where, length, scrap):
    path, text = exported
    start = int(where * len(text))
    path.write_text(text[:start] + scrap + text[start + length :], "utf-8")
    with suppress(InputError):
        assert queueopt.solve({"model": "network", "graph": path})["mean_delay"] > 0
