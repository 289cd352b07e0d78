"""GraphML, with all that networkx would drop or merge in silence put where it will find it."""

import io
import warnings
from collections import Counter
from xml.etree.ElementTree import Element, SubElement, tostring

import networkx as nx

from networks.model.parts import EXIT_NAME
from networks.reading.keys import NODE_KEYS
from networks.reading.routes import EDGE_KEYS
from queueing import InputError

_SPACE = "{http://graphml.graphdrawing.org/xmlns}"


def from_xml(root: Element) -> nx.MultiGraph:
    for element in root.iter():
        if not element.tag.startswith("{"):
            element.tag = _SPACE + element.tag
    graphs = root.findall(f"{_SPACE}graph")
    if len(graphs) != 1:
        raise InputError(f"it holds {len(graphs)} GraphML graphs. Save one in a file of its own.")
    [graph] = graphs
    keys = root.findall(f"{_SPACE}key")
    nodes, edges = list(graph.iter(f"{_SPACE}node")), list(graph.iter(f"{_SPACE}edge"))
    for kind, elements in (("keys", keys), ("nodes", nodes)):
        for name, count in Counter(each.get("id") for each in elements).most_common(1):
            if count > 1:
                raise InputError(f'{count} {kind} have the id "{name}". Give each its own.')
    _lift_nested(graph, nodes, edges)
    # Of two edges with one id, networkx keeps only the last.
    for number, edge in enumerate(edges):
        edge.set("id", str(number))
    # The outside is no station, and takes none of their defaults.
    stations = [node for node in nodes if node.get("id") != EXIT_NAME]
    for key in keys:
        _write_out_default(key, {"graph": [graph], "node": stations, "edge": edges})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = nx.read_graphml(io.BytesIO(tostring(root)), force_multigraph=True)
    del found.graph["node_default"], found.graph["edge_default"]
    return found


def _lift_nested(graph: Element, nodes: list[Element], edges: list[Element]) -> None:
    """The nodes and edges of groups belong to the whole."""
    inner = [(node, nested) for node in nodes for nested in node.findall(f"{_SPACE}graph")]
    for node, nested in inner:
        if nested.get("edgedefault", graph.get("edgedefault")) != graph.get("edgedefault"):
            for edge in nested.findall(f"{_SPACE}edge"):
                edge.attrib.setdefault(
                    "directed", str(nested.get("edgedefault") == "directed").lower()
                )
        node.remove(nested)
        node.attrib.pop("yfiles.foldertype", None)
    if inner:
        ends = {edge.get(end) for edge in edges for end in ("source", "target")}
        frames = {node for node, _ in inner if node.get("id") not in ends}
        others = [child for child in graph if child.tag not in (f"{_SPACE}node", f"{_SPACE}edge")]
        graph[:] = [*others, *(node for node in nodes if node not in frames), *edges]


def _write_out_default(key: Element, owners: dict[str, list[Element]]) -> None:
    if (default := key.find(f"{_SPACE}default")) is None:
        return
    key.remove(default)
    if not (default.text or "").strip():
        return
    kinds, name = [key.get("for", "all")], key.get("attr.name")
    if kinds == ["all"]:
        kinds = ["edge"] if name in EDGE_KEYS else ["node"] if name in NODE_KEYS else [*owners]
    for owner in (owner for kind in kinds for owner in owners.get(kind, ())):
        if all(data.get("key") != key.get("id") for data in owner.findall(f"{_SPACE}data")):
            SubElement(owner, f"{_SPACE}data", key=key.get("id", "")).text = default.text
