import json
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import queueopt
from queueing import InputError
from queueopt.datafile import DataFile
from queueopt.models.network.graph_files import read_graph
from queueopt.models.network.topologies.speeds import bits_a_second

NATIVE = """?SNDlib native format; type: network; version: 1.0
# made up
META (
  unit = MBITPERSEC
)
NODES (
  a ( 0.0 0.0 )
  b ( 1.0 0.0 )
  c ( 1.0 1.0 )
)
LINKS (
  L1 ( a b ) 10.00 0.00 0.00 0.00 ( 40.00 1.00 )
  L2 ( b c ) 5.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  D1 ( a c ) 1 1.50 UNLIMITED
  D2 ( a c ) 1 0.50 UNLIMITED
  D3 ( c b ) 1 1.00 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 L2 )
  )
)
"""
LINK = "<link><source>{}</source><target>{}</target><preInstalledModule><capacity>{}</capacity>"
DEMAND = "<demand><source>{}</source><target>{}</target><demandValue>{}</demandValue></demand>"
XML = (
    '<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes>'
    '<node id="a"/><node id="b"/><node id="c"/></nodes><links>'
    + "".join(LINK.format(*x) + "</preInstalledModule></link>" for x in [("a", "b", 10), "bc5"])
    + f"</links></networkStructure><demands>{DEMAND.format(*'ac2')}{DEMAND.format(*'cb1')}"
    "</demands></network>"
)
EDGES = "from;to;capacity\na;b;10\nb;c;5,0\n"
DELAY = (2 / 8 + 2 / 3 + 1 / 4) / 3
ZOO = """graph [
  node [ id 0 label "A" Latitude 0 Longitude 0 ] node [ id 1 label "None" ]
  node [ id 2 label "None" Latitude 0 Longitude 2 ]
  edge [ source 0 target 1 LinkLabel "2 Mbps" ] edge [ source 0 target 1 LinkSpeedRaw 2000000.0 ]
  edge [ source 1 target 2 LinkLabel "< 10 Gbps" ]
]"""


def graphml(body, keys="", direction="directed"):
    return (
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}'
        f'<graph edgedefault="{direction}">{body}</graph></graphml>'
    )


def read(text):
    return read_graph(DataFile("map", content=text.encode()))


def solved(folder, graph, table=None, **keys):
    (folder / "graph").write_text(graph)
    if table:
        (folder / "demands").write_text(table)
        keys["demands"] = folder / "demands"
    keys = {"graph": folder / "graph", "link_rate": "capacity", "routing": "ecmp"} | keys
    return queueopt.solve({"model": "network", "topology": keys})


@pytest.mark.parametrize("scope", ['for="all"', 'for="edge"', ""])
def test_graphml_keeps_a_default_of_any_scope(tmp_path, scope):
    keys = (
        '<key id="a" for="node" attr.name="arrival_rate" attr.type="double"><default/></key>'
        '<key id="s" attr.name="service_rate" attr.type="double"><default>2</default></key>'
        '<key id="o" for="graph" attr.name="overflow"><default>0.01</default></key>'
        f'<key id="d" {scope} attr.name="delay" attr.type="double"><default>5</default></key>'
    )
    body = '<node id="A"><data key="a">1</data></node><node id="B"/><edge source="A" target="B"/>'
    (tmp_path / "two.graphml").write_text(graphml(body, keys))
    result = queueopt.solve(tmp_path / "two.graphml")
    assert (result["mean_delay"], result["queues"]["B"]["buffer"]) == (approx(7), 6)


@pytest.mark.parametrize(
    "graph",
    [
        graphml('<node id="a"/><node id="b"/>' + '<edge id="e" source="a" target="b"/>' * 2),
        graphml(
            '<edge source="a" target="b"><data key="k">0</data></edge>' * 2,
            '<key id="k" for="edge" attr.name="key" attr.type="int"/>',
            "undirected",
        ),
        graphml(
            '<node id="site"><graph><node id="a"/><node id="b"/><edge source="a" target="b"/>'
            '</graph></node><edge source="a" target="b"/>'
        ),
        'graph [ node [ id 0 label "a" ] node [ id 1 label "b" ]'
        + " edge [ source 0 target 1 key 0 ]" * 2
        + "]",
        "source,target\na,b\na,b\n",
    ],
    ids=["one id", "one key", "nested", "gml", "table"],
)
def test_every_parallel_edge_is_kept(tmp_path, graph):
    keys = {"destination": "b", "link_rate": 2, "demands": 1, "routing": "equal-split"}
    assert solved(tmp_path, graph, **keys)["mean_delay"] == approx(2 / 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (graphml('<node id="a"/><node id="a"/>'), '2 nodes have the id "a"'),
        (graphml("</graph><graph>"), "2 GraphML graphs"),
        (NATIVE.replace("( b c )", "( b q )"), 'line 13: a link ends at "q"'),
        (NATIVE.replace("1.50", "1,50"), "line 16"),
        (NATIVE[: NATIVE.index("  D3")], "DEMANDS never ends"),
    ],
    ids=range(5),
)
def test_what_would_be_lost_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize("routing", ["shortest-path", "ecmp"])
def test_a_repeated_label_leaves_the_others_their_names(tmp_path, routing):
    graph = (
        'graph [ node [ id 0 label "RM" ] node [ id 1 label "RM" ] node [ id 2 label "MI" ] '
        "edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]"
    )
    keys = {"link_rate": 4, "demands": 1, "routing": routing}
    assert solved(tmp_path, graph, destination="MI", **keys)["mean_delay"] == approx(2 / 3)
    with pytest.raises(InputError, match='the label of "RM#0" and "RM#1"'):
        solved(tmp_path, graph, destination="RM", **keys)
    assert solved(tmp_path, graph, destination="RM#1", **keys)["mean_delay"] == approx(1 / 3)


@pytest.mark.parametrize(
    ("graph", "table"),
    [
        (NATIVE, None),
        (XML, None),
        (EDGES, XML),
        (EDGES, re.sub(r"  L\d.*\n", "", NATIVE)),
        (EDGES, "Origin,Destination,Demand\na,c,2\nc,b,1\n"),
        (EDGES, "a c 2\nc b 1\n"),
        (EDGES, "from/to,c,a,b\nc,-,,1\na,2,-,0\n"),
        (EDGES.upper(), ",a,b,c\na,NA,0,2\nb,0,NA,0\nc,0,1,NA\n"),
        (EDGES, "a,b,c\n0,0,2\n0,0,0\n0,1,0\n"),
        ("u,v,capacity\n1,2,10\n2,3,5\n", ",1,2,3\n1,0,0,2\n2,0,0,0\n3,0,1,0\n"),
        ("u,v,capacity\n1,2,10\n2,3,5\n", "1,3,2\n3,2,1\n"),
        ("u,v,capacity\na,b,10\nb,a,7\nb,c,5\nc,b,5\n", "a c 2\nc b 1\n"),
    ],
    ids=range(12),
)
def test_one_backbone_in_every_form(tmp_path, graph, table):
    result = solved(tmp_path, graph, table)
    assert (result["mean_delay"], list(result.warnings)) == (approx(DELAY), [])


def test_doubts_about_tables_are_named(tmp_path):
    twice = solved(tmp_path, EDGES, "src,dst,rate\na,c,1\nc,b,1\na,c,1\n")
    assert twice["mean_delay"] == approx(DELAY)
    assert 'more than once, such as "a" to "c"' in twice.warnings[0]
    one_way, demands = "u,v,capacity\na,b,10\nb,c,5\nc,b,5\n", {"a": {"c": 2}, "c": {"b": 1}}
    assert "topology.directed = true" in solved(tmp_path, one_way, demands=demands).warnings[0]
    assert solved(tmp_path, one_way, demands=demands, directed=True)["mean_delay"] == approx(DELAY)
    with pytest.raises(InputError, match=r"topology\.columns\.rate"):
        solved(tmp_path, EDGES, "src,dst,mon,tue\na,c,2,9\nc,b,1,9\n")
    chosen = solved(tmp_path, EDGES, "src,dst,mon,tue\na,c,2,9\nc,b,1,9\n", columns={"rate": "mon"})
    assert chosen["mean_delay"] == approx(DELAY)


def test_the_table_readers_advice_names_the_keys_of_the_topology(tmp_path):
    table = "src;dst;rate\na;c;2,000\nc;b;1,000\n"
    with pytest.raises(InputError, match=r"set topology\.read\.decimal"):
        solved(tmp_path, EDGES, table)
    assert solved(tmp_path, EDGES, table, read={"decimal": ","})["mean_delay"] == approx(DELAY)


def test_demands_both_ways_and_toward_one_destination(tmp_path):
    both = solved(tmp_path, NATIVE, both_ways=True)
    assert [queue["flow"] for queue in both["queues"].values()] == approx([2, 2, 3, 3])
    one = solved(tmp_path, EDGES, "source,rate\na,2\n", destination="c", routing="shortest-path")
    assert one["mean_delay"] == approx(1 / 8 + 1 / 3)


def test_a_map_from_the_zoo_by_following_the_advice(tmp_path):
    keys = {"link_rate": "speed", "demands": {"A": {"None#2": 1.2e6}}}
    with pytest.raises(InputError, match="packet_size") as error:
        solved(tmp_path, ZOO, **keys)
    keys["packet_size"] = json.loads(re.search(r'packet_size = (".*?")', str(error.value))[1])
    with pytest.raises(InputError, match=r'"None#1>None#2".*default_link_rate'):
        solved(tmp_path, ZOO, **keys)
    keys["default_link_rate"] = "2.4 Mbit/s"
    queueing = 12_000 / 1.4e6 + 12_000 / 1.2e6
    assert solved(tmp_path, ZOO, **keys)["mean_delay"] == approx(queueing)
    far = solved(tmp_path, ZOO, length="km", delay_per_length=5e-6, **keys)
    assert far["mean_delay"] == approx(queueing + 2 * 111.195 * 5e-6)
    assert '"None#1" have no latitude' in far.warnings[0]


def test_rates_that_cannot_be_in_bits_are_doubted(tmp_path):
    [warning] = solved(tmp_path, NATIVE, packet_size="1500 B").warnings
    size = float(re.search(r"packet_size = ([\d.]*\d)", warning)[1])
    assert solved(tmp_path, NATIVE, packet_size=size)["mean_delay"] == approx(DELAY * 0.012)


@pytest.mark.parametrize(
    ("words", "speed"),
    {
        "2.5 Gbps": 2.5e9,
        "Lit fibre (10 Gbit/s)": 1e10,
        "2x10Gb/s": 2e10,
        "155M": 155e6,
        "100GE": 1e11,
        "OC192/STM64": 9953.28e6,
        "STM-4x2": 1244.16e6,
        "45 Mbps DS-3": 45e6,
        "GigE": 1e9,
        "1-20Gbps": None,
        "< 2.5 Gbps": None,
        "155Mbs/1Gbps": None,
        "2 x E3 (68Mbps)": None,
        "Green Link": None,
    }.items(),
)
def test_speeds_in_words(words, speed):
    assert bits_a_second(words) == (speed and approx(speed))


@settings(max_examples=60)
@given(
    st.sampled_from([NATIVE, XML]),
    st.floats(0, 1),
    st.integers(0, 9),
    st.sampled_from(["", "(", ")", "\n", "-", "nan", "1e999", "<a/>", " "]),
)
def test_a_damaged_file_gives_an_answer_or_a_message(tmp_path, text, where, length, scrap):
    start = int(where * len(text))
    with suppress(InputError):
        assert solved(tmp_path, text[:start] + scrap + text[start + length :])["mean_delay"] > 0
