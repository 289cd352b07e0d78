"""Graphs as GraphML, GML, node-link JSON and SNDlib's files.

Reading one runs no code and fetches nothing. GraphML and GML have no lists or tables, so an
attribute that is one is kept as JSON text.
"""

import json
import math
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from networks.model.network import MAX_NODES
from queueing import InputError, QueueoptError, require
from queueopt.datafile import DataFile
from queueopt.models.network.graph_formats import graphml, sndlib
from queueopt.text_decoding import decode

MAX_GRAPH_BYTES = 2**28

# These hold a node's name, which may look like a number.
_NAMING = ("name", "label", "to")
_PACKED = (b"PK\x03\x04", b"PAR1", b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\xd0\xcf")
_XML_DECLARATION = re.compile(r"<\?xml[^>]*\?>")
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_GML_START = re.compile(r'"[^"]*"|#.*|(\bgraph\s*\[)')
_GML_BARE_EXPONENT = re.compile(r'"[^"]*"|#.*|(?<![\w.])(\d+)(?=[eE][+-]?\d)')
_GML_KEY = re.compile(r'"[^"]*"|#.*|(\bkey\s+\d+(?![\w.]))')
# What the parsers raise on malformed text. They have no one class for it.
_PARSE_ERRORS = (
    nx.NetworkXException,
    SyntaxError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    RecursionError,
)


def holds_graph(file: DataFile) -> bool:
    """Whether a file is in one of these formats, and so is no table."""
    if file.is_frame:
        return False
    if file.read(MAX_GRAPH_BYTES).startswith(_PACKED):
        return False
    text = _text(file).strip()
    if text.startswith("{"):
        return '"nodes"' in text
    is_gml = any(found[1] for found in _GML_START.finditer(text))
    return is_gml or text.startswith("<") or sndlib.is_native(text)


def read_graph(file: DataFile) -> nx.MultiGraph:
    """The multigraph, directed or not, that a file holds. Its content tells the format."""
    text = _text(file).strip()
    parsers = {"<": ("GraphML", _from_xml), "{": ("node-link JSON", _from_json)}
    form, parse = parsers.get(text[:1], ("GML", _from_gml))
    if sndlib.is_native(text):
        form, parse = "SNDlib's native format", sndlib.from_native
    try:
        graph = parse(text)
    except QueueoptError as error:
        raise type(error)(f"{file.name}: {error}") from None
    except _PARSE_ERRORS as error:
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"{file.name}: cannot be read as {form} ({detail}). "
            "Give a graph as GraphML, GML or node-link JSON."
        ) from None
    for attributes in _all_attributes(graph):
        attributes.update({key: _from_text(key, value) for key, value in attributes.items()})
    return graph


def write_graph(graph: nx.MultiGraph, path: Path) -> None:
    """Write the format that the path's ending names."""
    writers: dict[str, Callable[[nx.MultiGraph], str]] = {
        ".graphml": _to_graphml,
        ".gml": lambda graph: "\n".join(nx.generate_gml(_flattened(graph))),
        ".json": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges"), indent=1),
    }
    if path.suffix.lower() not in writers:
        raise InputError(
            f'a network cannot be written as "{path.suffix}". '
            "End the name in .graphml, .gml or .json."
        )
    path.write_text(writers[path.suffix.lower()](graph) + "\n", encoding="utf-8")


def _text(file: DataFile) -> str:
    if file.is_frame:
        raise InputError("a data frame is a table, not a graph. Give its links as topology.graph.")
    content = file.read(MAX_GRAPH_BYTES)
    declared = _XML_ENCODING.match(content)
    encoding = declared[1].decode() if declared else None
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if encoding and encoding.lower().startswith("utf"):
        encoding = None
    return decode(content, file.name, encoding).text


def _from_xml(text: str) -> nx.MultiGraph:
    if "<!ENTITY" in text:
        raise InputError("it defines XML entities, which are not read. Save it without a DOCTYPE.")
    _require_few_nodes(text.count("<node "))
    root = ElementTree.fromstring(_XML_DECLARATION.sub("", text, count=1).encode())
    is_sndlib = root.tag.rpartition("}")[2] == "network"
    return sndlib.from_xml(root) if is_sndlib else graphml.from_xml(root)


def _from_gml(text: str) -> nx.MultiGraph:
    _require_few_nodes(text.count("node ["))
    # networkx would read 1e-05 as the number 1 followed by an attribute e, and would refuse the
    # parallel links that the Internet Topology Zoo's files do not announce, or that share a key.
    text = _GML_KEY.sub(lambda found: "" if found[1] else found[0], text)
    text = _GML_BARE_EXPONENT.sub(lambda found: f"{found[1]}.0" if found[1] else found[0], text)
    start = next((found.end() for found in _GML_START.finditer(text) if found[1]), 0)
    graph = nx.parse_gml(f"{text[:start]} multigraph 1 {text[start:]}", label=None)
    labels = {node: str(label) for node, label in graph.nodes(data="label") if label is not None}
    return nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph


def _from_json(text: str) -> nx.MultiGraph:
    content = json.loads(text, object_pairs_hook=_without_repeats, parse_int=_whole)
    nodes, edges = content.get("nodes"), content.get("edges", content.get("links", []))
    if not all(
        isinstance(items, list) and all(isinstance(item, dict) for item in items)
        for items in (nodes, edges, [content.get("graph", {})])
    ):
        raise InputError('it is not node-link JSON: give "nodes" and "edges" as lists of objects.')
    _require_few_nodes(len(nodes))
    for name, count in Counter(str(node["id"]) for node in nodes if "id" in node).items():
        if count > 1:
            raise InputError(f'{count} nodes have the id "{name}". Give each its own.')
    if any("source" not in edge or "target" not in edge for edge in edges):
        raise InputError('an edge lacks its "source" or its "target". Give each edge both.')
    # Without their keys, parallel edges cannot overwrite each other.
    edges = [{key: value for key, value in edge.items() if key != "key"} for edge in edges]
    return nx.node_link_graph(content | {"edges": edges, "multigraph": True}, edges="edges")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f'the key "{key}" is given twice in one object. Keep one.')
    return table


def _whole(digits: str) -> float:
    """A whole number, or infinity if it is too long for a float, which is then refused as such."""
    return int(digits) if math.isfinite(float(digits)) else float(digits)


def _require_few_nodes(count: int) -> None:
    require.within_limit("nodes", count, MAX_NODES + 1, "Solve the network in parts.")


def _all_attributes(graph: nx.MultiGraph) -> list[dict[str, Any]]:
    nodes = [attributes for _, attributes in graph.nodes(data=True)]
    return [graph.graph, *nodes, *(attributes for *_, attributes in graph.edges(data=True))]


def _from_text(key: str, value: Any) -> Any:
    """The list, table or number that an attribute spells, since editors save all as text."""
    if isinstance(value, list) and key != "links":
        return [_from_text(key, each) if isinstance(each, str) else each for each in value]
    if type(value) is int:
        return _whole(str(value))
    if not isinstance(value, str):
        return value
    text = value.strip()
    with suppress(ValueError, RecursionError):
        if text.startswith(("[", "{")):
            return json.loads(text, parse_int=_whole)
        return value if key in _NAMING else float(text)
    return text or None


def _flattened(graph: nx.MultiGraph) -> nx.MultiGraph:
    flat = graph.copy()
    for attributes in _all_attributes(flat):
        for key, value in attributes.items():
            if isinstance(value, list | dict):
                attributes[key] = json.dumps(value)
    return flat


def _to_graphml(graph: nx.MultiGraph) -> str:
    for name in filter(_NOT_XML.search, graph):
        raise InputError(f"XML cannot hold the name {name!r}. Rename it, or export to .json.")
    flat = _flattened(graph)
    for number, (*_, attributes) in enumerate(flat.edges(data=True)):
        attributes["id"] = f"e{number}"
    lines = nx.generate_graphml(flat, named_key_ids=False, edge_id_from_attribute="id")
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines])
