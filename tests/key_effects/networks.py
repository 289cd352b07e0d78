"""Cases of networks."""

import json
import re

from tests.key_effects import Case, Refused, law, under
from tests.key_effects.files import ARRIVALS, FILES, WORK, table, trace_cases

SOURCE = re.compile("arrival|bursts")
SERVED = {"service_rate": 3}
STATION = {"arrival_rate": 1} | SERVED
FORK = {"arrival_rate": 1, "links": ["B", "exit"], "service_rates": [2, 3]}
CHOICE = {"arrival_rate": 1, "choose": ["B", "C"]}
# What a node takes, and a class at a node too: the keys of node A, and changes to them.
OF_A_CLASS = [
    (
        STATION,
        {"arrival_rate": 2, "service_rate": 4, "patience": 0.2, "within": 0.1, "to": "B"}
        | {"delays": {"exit": 1}},
    ),
    ({"interarrival": law(1), "service": law(0.3)}, {"interarrival.mean": 2, "service.mean": 0.2}),
    (
        SERVED | {"arrival_rate": {"period": 5, "values": [2, 1], "repeat": True}},
        {"arrival_rate.period": 2},
    ),
    (SERVED | {"arrivals": ARRIVALS}, {"arrivals": ARRIVALS[2:], "work": WORK}),
    (
        SERVED | {"bursts": {"mean_gaps": [0.5, 2], "transitions": [[0.9, 0.1], [0.2, 0.8]]}},
        {"bursts.mean_gaps": [1, 2], "bursts.transitions[0]": [0.5, 0.5]},
    ),
    (
        FORK,
        {"links": ["C", "B"], "service_rates": [2, 4], "policy": "random", "bias": 1}
        | {"biases": [2, 0], "sample": 1},
    ),
    (FORK | {"policy": "random"}, {"share": 0.2, "shares": [0.3, 0.7]}),
    (FORK | {"policy": "round-robin"}, {"turns": [1, 3]}),
    (CHOICE | {"policy": "random", "share": 0.2}, {"choose": ["C", "B"]}),
]
OF_A_NODE = [
    (STATION, {"servers": 2, "discipline": "processor-sharing", "room": 2}),
    (
        STATION | {"room": 1, "retry": {"times": 1, "after": 0.1}},
        {"retry.times": 2, "retry.after": 1},
    ),
    (STATION | {"room": 1}, {"when_full.to": "B"}),
    (FORK, {"queues": "shared"}),
    ({"arrival_rate": 1, "pool": 1, "to": "B", "until": "exit"}, {"pool": 2}),
]
BEYOND = {"nodes.B": SERVED, "nodes.C": {"service_rate": 5}, "confirm": 0}
CLASSES = BEYOND | {"classes": {"x": {"priority": 1}, "y": {"priority": 2}}}
BOTH = CLASSES | {"nodes.A": SERVED | {"classes": dict.fromkeys("xy", STATION)}}
SPLIT = {"arrival_rate": 1, "split": ["B", "C"]}
JOINED = {"nodes.B.to": "D", "nodes.C.to": "D", "nodes.D": SERVED | {"to": "E"}, "nodes.E": SERVED}


def graph(rate):
    nodes = [{"id": "A", "arrival_rate": 1, "service_rate": rate}]
    return json.dumps({"directed": True, "multigraph": True, "nodes": nodes, "edges": []})


FILES |= {
    "station.json": graph(2),
    "faster.json": graph(3),
    "edges.csv": table(
        u="abcda",
        v="bcdac",
        w="abcdb",
        z="cdabc",
        speed=[9, 8, 7, 6, 5],
        some=["", "", "", 6, 5],
        km=[1, 1, 2, 2, 9],
    ),
    "other-edges.csv": table(u="abc", v="bca"),
    "demands.csv": table(s="ab", t="cc", r=[1, 2], s2="db", t2="dd", r2=[2, 1]),
}
TOPOLOGY = {"confirm": 0} | under(
    "topology.",
    {"graph": "edges.csv", "columns": {"tail": "u", "head": "v"}, "link_rate": 9, "demands": 0.5},
)
LINKS = {"graph": "other-edges.csv", "link_rate": "speed", "demands": 0.25, "demand_scale": 2}
LINKS |= {"length": "km", "failed": "a>c", "directed": True, "routing": "shortest-path"}
LINKS |= {"peak_load": 0.5, "failures": "each-link", "both_ways": True, "packet_size": 2}
LISTED = {"demands": "demands.csv", "columns.source": "s", "columns.target": "t"}
LISTED |= {"columns.rate": "r", "routing": "ecmp"}

ALONE = {"arrival_rate": 2, "service_rate": 3, "confirm": 0}
STATION_KEYS = [
    (ALONE, {"arrival_rate": 1, "service_rate": 4, "patience": 0.2, "within": 0.1}),
    ({"interarrival": law(1), "service": law(0.3)}, {"interarrival.mean": 2, "service.mean": 0.2}),
]
SIZED = {"servers": "least", "within": 0.1, "patience": law(1), "waiting_room": 1, "confirm": 0}
TARGETS = {"service_level": 0.99, "mean_wait": 0.001, "mean_sojourn": 0.34, "utilisation": 0.2}
TARGETS |= dict.fromkeys(("wait_probability", "lost_share", "abandoned_share"), 0.001)


def of_a_class(keys):
    return under("classes.x.", {key: value for key, value in keys.items() if key != "confirm"})


CASES = [
    *(Case("station", base, changes) for base, changes in STATION_KEYS),
    *(Case("station", of_a_class(base), of_a_class(changes)) for base, changes in STATION_KEYS),
    Case(
        "station",
        ALONE,
        {"servers": 2, "discipline": "processor-sharing", "room": 2, "waiting_room": 0}
        | {"population": 3, "horizon": 5, "overflow": 0.01, "method": "markov-chain"},
    ),
    Case(
        "station",
        ALONE
        | {
            "interarrival": law(1, "deterministic"),
            "arrival_rate": None,
            "service_rate": None,
            "service": law(0.5, "gamma") | {"scv": 2},
            "servers": 2,
        },
        {"confirm": 5000},
    ),
    Case("station", SERVED | {"arrivals": ARRIVALS}, {"arrivals": ARRIVALS[2:]}),
    Case(
        "station",
        ALONE | {"room": 1, "retry": {"times": 1, "after": 0.1}},
        {"retry.times": 2, "retry.after": 1},
    ),
    Case(
        "station",
        {"discipline": "priority", "classes": {"x": STATION, "y": STATION | {"priority": 2}}},
        {"classes.x.priority": 1},
    ),
    Case("station", ALONE | SIZED | {"target.mean_wait": 9}, under("target.", TARGETS)),
    Case(
        "station",
        SIZED | of_a_class(ALONE | {"target.mean_wait": 9}),
        under("classes.x.target.", TARGETS),
    ),
    *trace_cases("station", SERVED),
    *(
        Case("network", BEYOND | {"nodes.A": base}, under("nodes.A.", changes))
        for base, changes in OF_A_CLASS + OF_A_NODE
    ),
    *(
        Case(
            "network",
            BEYOND
            | {"classes": {"x": {}}}
            | {"nodes.A": {key: value for key, value in base.items() if not SOURCE.search(key)}}
            | {"nodes.A.classes.x": base},
            under("nodes.A.classes.x.", changes),
        )
        for base, changes in OF_A_CLASS
    ),
    *trace_cases("network", {"nodes.A": SERVED}, at="nodes.A."),
    *trace_cases("network", {"classes.x": {}, "nodes.A": SERVED}, at="nodes.A.classes.x."),
    Case(
        "network",
        BOTH
        | {"nodes.A.discipline": "priority", "nodes.A.to": "B"}
        | {"nodes.B": SERVED | {"classes": {"x": {"service_rate": 9}}}},
        {"classes.x.priority": 3, "nodes.A.becomes": "x", "nodes.A.classes.x.becomes": "y"},
    ),
    Case(
        "network",
        CLASSES | {"nodes.A": SERVED | {"arrivals": [1, 2], "arrival_classes": ["x", "y"]}},
        {"nodes.A.arrival_classes": ["y", "x"], "nodes.A.work": [1, 2]},
    ),
    Case(
        "network",
        {"classes.x": {"population": 2, "start": "A"}}
        | {"nodes.A": SERVED | {"to": {"A": 0.5, "B": 0.5}}, "nodes.B": SERVED | {"to": "A"}},
        {"classes.x.population": 3, "classes.x.start": "B"},
    ),
    Case(
        "network",
        BEYOND | {"nodes.A": SPLIT | {"join": "D"}} | JOINED,
        {"nodes.A.split": ["B", "B"], "nodes.A.join": "E"},
    ),
    Case(
        "network",
        BEYOND
        | {"classes.x": {}, "nodes.A": {"split": ["B", "C"], "join": "D"}}
        | JOINED
        | {"nodes.A.classes.x": SPLIT},
        {"nodes.A.classes.x.split": ["B", "B"]},
    ),
    Case(
        "network",
        BEYOND
        | {"nodes.A": {"arrival_rate": 1, "pool": 1, "to": "B", "until": "C"}}
        | {"nodes.B.to": "C"},
        {"nodes.A.until": "exit"},
    ),
    Case(
        "network",
        BEYOND | {"nodes.A": FORK | {"delays": [5, 0]}},
        {"horizon": 5, "method": "refined", "fork_solver": "lower", "band": 3, "overflow": 0.01}
        | {"tune": True, "confirm": 5000, "visits": 3},
    ),
    Case("network", BEYOND | {"nodes.A": FORK, "fork_solver": "lower"}, {"band": 3}),
    Case(
        "network",
        CLASSES
        | {"nodes.A": SERVED | {"trace": "jobs.csv", "columns": {"arrival": "a", "class": "e"}}},
        {"nodes.A.columns.class": "k"},
    ),
    Case(
        "network",
        {"nodes.A": STATION | {"room": 3}, "control.admission.A": 5}
        | {"control.rates.A": {"values": [3, 6], "costs": [0, 1]}},
        under("control.", {"admission.A": 0.1, "rates.A.values": [3, 9], "rates.A.costs": [1, 2]}),
    ),
    Case(
        "network",
        {"nodes.A": FORK | {"links": ["exit", "exit"], "room": 2}, "control.admission.A": 5},
        {"control.routing": ["A"]},
    ),
    Case(
        "network",
        {"classes": {"x": {"priority": 1}, "y": {"priority": 2}}, "control.admission.A": 5}
        | {"nodes.A": BOTH["nodes.A"] | {"room": 3, "discipline": "preemptive"}},
        {"control.scheduling": ["A"], "control.holding.y": 3},
    ),
    Case("network", {"graph": "station.json"}, {"graph": "faster.json"}),
    Case("network", TOPOLOGY | {"topology.routing": "ecmp"}, under("topology.", LINKS)),
    Case(
        "network",
        TOPOLOGY | {"topology.destination": "c", "topology.demands": {"a": 1, "b": 2}},
        under("topology.", LINKS | {"destination": "d", "demands": {"a": 2}}),
    ),
    Case(
        "network",
        TOPOLOGY | under("topology.", LISTED | {"length": "km"}),
        under("topology.columns.", {"source": "s2", "target": "t2", "rate": "r2"})
        | under("topology.columns.", {"tail": Refused("w"), "head": Refused("z")})
        | {"topology.delay_per_length": 1, "topology.read.delimiter": Refused(";")},
    ),
    Case(
        "network",
        TOPOLOGY | under("topology.", LISTED | {"link_rate": "some", "default_link_rate": 7}),
        {"topology.default_link_rate": 20},
    ),
]
