"""Seeded networks with product form: open, closed or mixed, with every kind of station."""

import numpy as np

import networks


def product_keys(seed, *, most=4, stations=3, is_plain=False):
    """The nodes and the classes. A plain one has no rate tables and no changes of class."""
    random = np.random.default_rng(seed)
    closed, opened = [(1, 0), (2, 0), (3, 0), (0, 2), (1, 1), (2, 1)][seed % 6]
    names = [f"s{number}" for number in range(stations)]
    classes = {
        f"c{k}": {"population": int(random.integers(1, most + 1)), "start": "s0"}
        for k in range(closed)
    } | {f"o{k}": {} for k in range(opened)}
    nodes = {}
    for name in names:
        kind = "unlimited" if name == "s0" else random.choice(["fcfs", "processor-sharing"])
        node = {"discipline": str(kind), "servers": int(random.integers(1, 4))}
        node = {"servers": "unlimited"} if name == "s0" else node
        shape = [1.0] if is_plain or name == "s0" or random.random() < 0.7 else [1.0, 1.4, 1.2]
        rate, node["classes"] = random.uniform(1, 3), {}
        for own, keys in classes.items():
            rate = rate if kind == "fcfs" else random.uniform(1, 3)
            chances = random.dirichlet([2.0] * (stations - 1)) * (1.0 if keys else 0.5)
            onward = dict(zip((n for n in names if n != name), chances.tolist(), strict=True))
            node["classes"][own] = {"service_rate": [rate * each for each in shape], "to": onward}
            if not keys and name == "s1":
                node["classes"][own]["arrival_rate"] = random.uniform(0.1, 0.3)
        nodes[name] = node
    if closed == 2 and not is_plain:
        nodes["s1"]["classes"]["c0"]["becomes"] = {"c1": 0.3}
        nodes["s2"]["classes"]["c1"]["becomes"] = {"c0": 0.6}
    return nodes, classes


def product_network(seed, **shape):
    nodes, classes = product_keys(seed, **shape)
    return networks.from_keys(nodes, classes=classes)
