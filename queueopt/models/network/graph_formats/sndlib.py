"""SNDlib's networks and demand matrices (Orlowski, Wessäly, Pióro and Tomaszewski, 2010).

Each link has its installed `capacity`, if any, its smallest `module` and its
`routing_cost`. Admissible paths and limits on a path's length are not kept.
"""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import networkx as nx

from queueing import InputError

# Marks a graph whose file lists links, and does not say whether each goes one way or both.
AS_LISTED = "links as listed"

_NATIVE = re.compile(r"^\s*(\?SNDlib\b|(NODES|DEMANDS)\s*\(\s*$)", re.MULTILINE)
_SECTION = re.compile(r"([A-Z_]+)\s*\(\s*(\)?)")
_NODE = re.compile(r"([^\s()]+)\s*(?:\(\s*([^\s()]+)\s+([^\s()]+)\s*\))?")
_ENDS = r"[^\s()]+\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)\s*"
_LINK = re.compile(_ENDS + r"(\S+)\s+\S+\s+(\S+)\s+[^\s()]+\s*\(([^()]*)\)")
_DEMAND = re.compile(_ENDS + r"\S+\s+(\S+)\s+\S+")


def is_native(text: str) -> bool:
    return bool(_NATIVE.search(text[: 2**16])) and not text.startswith(("<", "{"))


def from_native(text: str) -> nx.MultiGraph:
    graph = nx.MultiDiGraph(demands={}, **{AS_LISTED: True})
    patterns = {"NODES": _NODE, "LINKS": _LINK, "DEMANDS": _DEMAND}
    for number, section, line in _records(text):
        if section not in patterns:
            continue
        try:
            if not (found := patterns[section].fullmatch(line)):
                raise ValueError(line)
            if section == "NODES":
                _add_node(graph, found[1], found[2], found[3], is_on_earth=True)
            elif section == "LINKS":
                _add_link(graph, found[1], found[2], found[3], found[4], found[5].split()[::2])
            else:
                _add_demand(graph, found[1], found[2], found[3])
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        except ValueError:
            raise InputError(
                f'line {number}, "{line[:60]}", is no entry of SNDlib\'s {section}. Correct it.'
            ) from None
    return graph


def _records(text: str) -> Iterator[tuple[int, str, str]]:
    section, depth = "", 0
    for number, whole in enumerate(text.split("\n"), start=1):
        line = whole.strip()
        if not line or line[0] in "#?":
            continue
        if depth:
            depth += line.count("(") - line.count(")")
            if line != ")":
                yield number, section, line
        elif found := _SECTION.fullmatch(line):
            section, depth = found[1], 0 if found[2] else 1
        else:
            raise InputError(f'line {number}, "{line[:60]}", is in no section. Correct it.')
    if depth:
        raise InputError(f"the section {section} never ends. Check that the file was saved whole.")


def from_xml(root: Element) -> nx.MultiGraph:
    def text(element: Element, path: str) -> str:
        return element.findtext("/".join(f"{{*}}{tag}" for tag in path.split()), "").strip()

    graph = nx.MultiDiGraph(demands={}, **{AS_LISTED: True})
    for nodes in root.iterfind(".//{*}nodes"):
        for node in nodes.iterfind("{*}node"):
            x, y = text(node, "coordinates x"), text(node, "coordinates y")
            _add_node(graph, node.attrib["id"], x, y, nodes.get("coordinatesType") != "pixel")
    for link in root.iterfind(".//{*}links/{*}link"):
        modules = [text(module, "capacity") for module in link.iterfind(".//{*}addModule")]
        capacity, cost = text(link, "preInstalledModule capacity"), text(link, "routingCost")
        _add_link(graph, text(link, "source"), text(link, "target"), capacity, cost, modules)
    for demand in root.iterfind(".//{*}demands/{*}demand"):
        _add_demand(graph, *(text(demand, tag) for tag in ("source", "target", "demandValue")))
    return graph


def _add_node(graph: nx.MultiGraph, name: str, x: str, y: str, is_on_earth: bool) -> None:
    if name in graph:
        raise InputError(f'two nodes have the id "{name}". Give each its own.')
    keys = ("lon", "lat") if is_on_earth else ("x", "y")
    graph.add_node(name, **({keys[0]: float(x), keys[1]: float(y)} if x and y else {}))


def _add_link(
    graph: nx.MultiGraph, tail: str, head: str, capacity: str, cost: str, modules: list[str]
) -> None:
    for end in (tail, head):
        if end not in graph:
            raise InputError(f'a link ends at "{end}", which is not among the nodes. Add it.')
    sizes = {"capacity": float(capacity or 0), "module": min(map(float, modules), default=0)}
    given = {key: size for key, size in sizes.items() if size}
    graph.add_edge(tail, head, routing_cost=float(cost or 0), **given)


def _add_demand(graph: nx.MultiGraph, source: str, target: str, value: str) -> None:
    row = graph.graph["demands"].setdefault(source, {})
    row[target] = row.get(target, 0) + float(value)
