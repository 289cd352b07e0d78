"""What the cases of a release give: results, columns, exported files and graphs.

A case in `cases.json` has a `command`, a `source` and the command's further arguments. One marked
`random` rests on random numbers, a search or a truncation, so only its keys and columns are held.
A sweep names its own command as `each`.
"""

import dataclasses
import inspect
from pathlib import Path
from tempfile import TemporaryDirectory

import highspy
import networkx as nx
import pytest

import networks
import queueopt
from tests.compatibility import stored

WORDING = ("headline", "checks", "notes", "warnings", "message")
EFFORT = ("iterations", "truncation", "sweeps")  # a solver may find its answer in another way


def outcome(case, folder):
    arguments = {key: case[key] for key in case.keys() - {"command", "source", "random"}}
    source = folder / case["source"] if isinstance(case["source"], str) else case["source"]
    if case["command"] == "export":
        return _exported(source, **arguments)
    if case["command"].startswith("networks."):
        return _of_graph(case["command"].removeprefix("networks."), source, arguments)
    if "each" in arguments:
        arguments["command"] = arguments.pop("each")
    result = getattr(queueopt, case["command"])(source, **arguments)
    return {
        "result": _unworded(result.to_dict()),
        "columns": dict.fromkeys(result.table.columns, True),
    }


def _unworded(value):
    if isinstance(value, dict):
        return {key: "" if key in WORDING else _unworded(item) for key, item in value.items()}
    return [_unworded(item) for item in value] if isinstance(value, list) else value


def _exported(source, out, **arguments):
    """What another program reads in the file, and what the file solves to."""
    with TemporaryDirectory() as scratch:
        file = Path(scratch, out)
        queueopt.export(source, file, **arguments)
        if file.suffix in (".lp", ".mps"):
            solver = highspy.Highs()
            solver.silent()
            solver.readModel(str(file))
            solver.run()
            return {"status": solver.getModelStatus().name, "optimum": solver.getObjectiveValue()}
        found = {"result": _unworded(queueopt.solve(file).to_dict())}
        if file.suffix == ".graphml":
            found["graph"] = _attributes(nx.read_graphml(file))
        return found


def _of_graph(function, source, arguments):
    graph = nx.node_link_graph(stored(source), edges="edges")
    if function == "to_graph":
        return _attributes(networks.to_graph(networks.as_network(graph)))
    if function == "from_topology":
        network = networks.from_topology(graph, **arguments)
        is_graph = isinstance(network, nx.Graph)
        return _attributes(network if is_graph else networks.to_graph(network))
    return _fields(getattr(networks, function)(graph, **arguments))


def _attributes(graph):
    for *_, keys in graph.edges(data=True):
        keys.pop("id", None)  # GraphML's own numbering
    edges = {
        f"{tail}:{keys.get('link', '')}>{head}": keys for tail, head, keys in graph.edges(data=True)
    }
    return _fields({"graph": graph.graph, "nodes": dict(graph.nodes(data=True)), "edges": edges})


def _fields(value):
    if isinstance(value, networks.Network):
        return _attributes(networks.to_graph(value))
    if dataclasses.is_dataclass(value):
        names = (name for name in dir(value) if not name.startswith("_") and name not in WORDING)
        value = {name: getattr(value, name) for name in names}
        value = {name: item for name, item in value.items() if not inspect.isroutine(item)}
    if isinstance(value, dict):
        return {str(key): _fields(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_fields(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def breaks(old, new, *, random=False, path=""):
    """What a program that read the outcome `old` would trip over in `new`."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            inner = f"{path}.{key}" if path else key
            if key not in new:
                yield f"{inner} is gone"
            elif not key.endswith(EFFORT):
                yield from breaks(value, new[key], random=random, path=inner)
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new) and not random:
            yield f"{path} has {len(new)} items, not {len(old)}"
        for place, pair in enumerate(zip(old, new, strict=False)):
            yield from breaks(*pair, random=random, path=f"{path}[{place}]")
    elif isinstance(old, dict | list) or isinstance(new, dict | list):
        if not (random and None in (old, new)):
            yield f"{path} has another shape"
    elif not random and new != (
        pytest.approx(old, rel=1e-6, abs=1e-8) if isinstance(old, float) else old
    ):
        yield f"{path} is {new}, not {old}"
