"""Small networks built to strain the refined method, and kinds that the random ones leave out."""

from typing import Any

import networkx as nx

from networks import Network, as_network


def _network(*edges: tuple[str, str, dict[str, Any]], **nodes: dict[str, Any]) -> Network:
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(nodes.items())
    graph.add_edges_from(edges)
    return as_network(graph)


def _fork(arrival_rate: float, *links: str, **keys: Any) -> dict[str, Any]:
    keys = {"arrival_rate": arrival_rate, "service_rates": [1, 1], **keys}
    return {**keys, "links": list(links)} if links else keys


def _station(service_rate: float | list[float], **to: float) -> dict[str, Any]:
    return {"service_rate": service_rate, "to": to} if to else {"service_rate": service_rate}


def hard_networks() -> dict[str, Network]:
    return {
        "links rejoin at once": _network(A=_fork(1.4, "B", "B", bias=6), B=_station(1.75)),
        "links rejoin through fast stations": _network(
            A=_fork(1.4, "B", "C", bias=6),
            B=_station(4, D=1),
            C=_station(4, D=1),
            D=_station(1.75),
        ),
        "links rejoin after a delay of 20 on one": _network(
            ("A", "B", {"link": 1, "delay": 20}),
            ("A", "B", {"link": 2}),
            A=_fork(1.4, bias=4),
            B=_station(1.75),
        ),
        "round robin, links rejoin": _network(
            A=_fork(1.0, "B", "C", policy="round-robin"),
            B=_station(0.7, D=1),
            C=_station(2, D=1),
            D=_station(1.3),
        ),
        "long round robin and random split of bursts": _network(
            A=_fork(1.4, "B", "C", bias=3),
            B=_fork(
                0, "D", "exit", policy="round-robin", turns=[7, 100], service_rates=[0.05, 0.7]
            ),
            C=_fork(0, "exit", "exit", policy="random", share=0.4, service_rates=[0.5, 0.8]),
            D=_station(0.05),
        ),
        "bias 20, and rates that rise with the queue": _network(
            A=_fork(1.3, "B", "C", bias=20),
            B=_station([0.2, 0.3, 0.4, 0.5]),
            C=_station(1.25),
        ),
        "link 1 returns to its fork": _network(A=_fork(0.8, "A", "B", bias=2), B=_station(1.1)),
        "link 2 returns to its fork": _network(A=_fork(0.6, "B", "A", bias=2), B=_station(0.8)),
        "link 1 returns through a station": _network(
            A=_fork(0.8, "B", "exit", bias=3), B=_station(0.6, A=1)
        ),
        "bursts enter a loop that returns 70%": _network(
            A=_fork(1.3, "B", "exit", bias=4),
            B=_station(1.8, C=1),
            C=_station(6, B=0.7),
        ),
        "a fork in a loop that returns 80%": _network(
            A=_fork(0.28, "B", "C", bias=3),
            B=_station(0.8, C=1),
            C=_station(2.5, A=0.8),
        ),
    }
