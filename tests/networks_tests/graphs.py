"""Small networks that several tests use."""

import networkx as nx


def graph_of(**nodes):
    graph = nx.DiGraph()
    graph.add_nodes_from(nodes.items())
    return graph


def published(feedback=False, **fork_keys):
    """The network of Elhafsi, Molle and Manjunath (2007)."""
    fork = {"service_rates": [1, 1], "bias": 2} | fork_keys
    return graph_of(
        A={"arrival_rate": 1.5, "links": ["B", "C"], **fork},
        B={"links": ["D", "E"], **fork},
        C={"service_rate": 2, "to": {"A": 0.125, "E": 0.875} if feedback else "E"},
        D={"service_rate": 1, "to": "E"},
        E={"service_rate": 2},
    )
