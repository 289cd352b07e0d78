"""Whole backbones, on SNDlib's networks as topohub has them.

python -m benchmarks.backbones [forks | held-out | made-up | programs | size | simulator | large]

"large" has 200 routers, and runs only if it is named. It and "held-out" take many minutes.
"""

import sys
from functools import partial

import networkx as nx
import numpy as np
import topohub
from scipy import sparse
from scipy.optimize import linprog

import networks
from benchmarks.measure import in_new_process, print_table, timed
from networks.backbones.forks.tuning import tuned_forks
from networks.backbones.general import general_network
from networks.backbones.planning import Planning
from networks.backbones.reading import from_graph
from networks.backbones.static.least_delay import GAP

PEAK_LOAD = 0.85
PACKETS = 20_000_000
DEVELOPED_ON = ("abilene", "polska", "nobel-us", "geant")
HELD_OUT = (
    *("atlanta", "nobel-germany", "newyork", "france"),
    *("janos-us", "norway", "nobel-eu", "cost266", "germany50"),
    *("di-yuan", "pdh", "dfn-bwin", "dfn-gwin", "ta1", "sun"),
    *("india35", "giul39", "janos-us-ca", "pioro40", "zib54", "ta2"),
)
MADE_UP = {
    "wheel of 6": nx.wheel_graph(6),
    "complete, 5": nx.complete_graph(5),
    "torus, 3 by 4": nx.grid_2d_graph(3, 4, periodic=True),
    "4 spines, 5 leaves": nx.complete_bipartite_graph(4, 5),
    "ring of 4, triple links": nx.MultiGraph(3 * list(nx.cycle_graph(4).edges)),
}
# Of ECMP by hops and of the best routing at link rate 1, and the least mean delay at PEAK_LOAD.
KNOWN = {
    "abilene": (882_037.5, 599_282, 9.246570),
    "polska": (1_458.0833, 994.5, 8.551810),
    "nobel-us": (743, 484, 6.053598),
    "geant": (568_893.58, 367_866.33, 4.939082),
    "germany50": (218.5, 129.5, 6.319217),
}
LARGE = """
import time, networkx, topohub, networks
graph = networkx.node_link_graph(topohub.get("gabriel/{}/0"), edges="edges")
start = time.process_time()
routed = networks.route(graph, link_rate=1, demands=1, peak_load=0.85)
print(len(routed.queues), time.process_time() - start)
"""


def backbone_of(name):
    if name in MADE_UP:
        return from_graph(MADE_UP[name], link_rate=1, demands=1)
    graph = nx.node_link_graph(topohub.get(f"sndlib/{name}"), edges="edges")
    return from_graph(graph, link_rate=1)


def fork_row(name):
    planning = Planning.of(backbone_of(name), peak_load=PEAK_LOAD)
    static, backbone = planning.least_delay.bounds[1], planning.backbone
    tuning = timed(lambda: planning.stable("forks"), repeats=1)
    found = tuning.result
    run = networks.simulate(general_network(backbone, found.forwarding), customers=PACKETS)
    of_two = tuned_forks(backbone, planning.least_delay, 2).forwarding
    narrow = networks.simulate(general_network(backbone, of_two), customers=PACKETS // 4)
    numbers = np.array([run.queues[link].mean_number.value for link in backbone.links])
    errors = found.numbers[numbers > 0.1] / numbers[numbers > 0.1] - 1
    return (
        name,
        f"{len(backbone.routers)}, {len(backbone.links)}",
        f"{run.mean_delay.value / static:.3f} ± {run.mean_delay.half_width / static:.3f}",
        f"{narrow.mean_delay.value / static:.2f}",
        f"{found.mean_delay / run.mean_delay.value - 1:+.1%}",
        f"{errors[np.abs(errors).argmax()]:+.1%}",
        f"{tuning.cpu_seconds:.1f}",
    )


def forks(names=DEVELOPED_ON):
    Planning.of(backbone_of("abilene"), peak_load=0.1).stable("forks")  # loads the kernels
    header = ("network", "routers, links", "forks over static, simulated", "with two links a fork")
    header += ("analytic error", "on the worst link", "seconds to tune")
    print_table(header, map(fork_row, names))


def afresh_with_scipy(backbone):
    """Kelley's cutting planes to the same gap, by `linprog` on the whole program each round."""
    rows, links = len(backbone.destinations), len(backbone.links)
    kept = (np.arange(len(backbone.routers)) != backbone.destinations[:, None]).ravel()
    balance = sparse.kron(sparse.eye_array(rows), backbone.leaving - backbone.entering, "csr")[kept]
    total, each = sparse.hstack([sparse.eye_array(links)] * rows), sparse.eye_array(links)
    equalities = sparse.block_array([[balance, None], [total, -each]])
    equalities = sparse.hstack([equalities, sparse.csr_array((equalities.shape[0], links))])
    points, best = [np.full(links, load) for load in (0, 0.3, 0.5, 0.65, 0.75, 0.85, 0.95)], np.inf
    while True:
        nothing = sparse.csr_array((links, rows * links))
        cuts = [[nothing, sparse.diags_array((1 - at) ** -2.0), -each] for at in points]
        found = linprog(
            np.append(np.zeros((rows + 1) * links), np.ones(links)),
            sparse.block_array(cuts),
            np.concatenate([(at / (1 - at)) ** 2 for at in points]),
            equalities,
            np.append(backbone.demands.ravel()[kept], np.zeros(links)),
            options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
        )
        points.append(np.minimum(found.x[rows * links : -links], 0.999))
        best = min(best, (points[-1] / (1 - points[-1])).sum())
        if best - found.fun <= GAP * best:
            return best / backbone.total_demand


def program_row(name):
    backbone = backbone_of(name)
    planning = Planning.of(backbone, peak_load=PEAK_LOAD)
    ours = timed(lambda: Planning.of(backbone, peak_load=PEAK_LOAD).least_delay.bounds[1])
    theirs = timed(partial(afresh_with_scipy, planning.backbone), repeats=1)
    ecmp = planning.performance("ecmp").flows.max() / planning.scale
    found = ecmp, PEAK_LOAD / planning.scale, ours.result
    np.testing.assert_allclose([*found, theirs.result], [*KNOWN[name], ours.result], rtol=3e-7)
    seconds = ours.cpu_seconds, theirs.cpu_seconds
    return name, *(f"{value:,.7g}" for value in found), *seconds, seconds[1] / seconds[0]


def programs():
    header = ("network", "peak flow, ECMP", "least peak flow", "least mean delay")
    print_table((*header, "seconds", "SciPy's", "we are faster by"), map(program_row, KNOWN))


def size(routers=100):
    """Both programs and the tuning, for all pairs of a Gabriel graph."""
    printed, gigabytes = in_new_process("-c", LARGE.format(routers))
    links, seconds = printed.split()
    print_table(
        ("routers", "links", "seconds", "GB"), [(routers, links, float(seconds), gigabytes)]
    )


def events_a_second(network, services):
    """An event is an arrival from outside or the end of a service."""
    customers = 2_000_000
    networks.simulate(network, customers=1000)
    run = timed(lambda: networks.simulate(network, customers=customers), repeats=2)
    return customers * (1 + services) / run.cpu_seconds


def simulator_row(name):
    """Against a network of one class, with the same links, and no choices but chance."""
    found = Planning.of(backbone_of(name), peak_load=PEAK_LOAD).stable("forks")
    backbone, flows = found.backbone, found.flows
    entering = backbone.demands.sum(axis=0)
    shares = flows / (entering + backbone.entering @ flows)[backbone.tails]
    plain = nx.DiGraph()
    for link, tail, share in zip(backbone.links, backbone.tails, shares, strict=True):
        plain.add_node(link, service_rate=1, arrival_rate=entering[tail] * share)
    for link, head in zip(backbone.links, backbone.heads, strict=True):
        for after in np.flatnonzero((backbone.tails == head) & (flows > 0)):
            plain.add_edge(link, backbone.links[after], probability=shares[after])
    plain = networks.as_network(plain)
    visits = sum(queue.flow for queue in networks.solve(plain).queues.values()) / plain.arrival_rate
    usual = events_a_second(plain, visits)
    services = flows.sum() / backbone.total_demand
    ours = events_a_second(general_network(backbone, found.forwarding), services)
    return name, f"{ours:,.0f}", f"{usual:,.0f}", ours / usual


def simulator():
    header = ("network", "events a second", "with one class and no forks", "ratio")
    print_table(header, map(simulator_row, ("abilene", "geant", "germany50")))


PARTS = {
    "forks": forks,
    "held-out": partial(forks, HELD_OUT),
    "made-up": partial(forks, MADE_UP),
    "programs": programs,
    "size": size,
    "simulator": simulator,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        (PARTS | {"large": partial(size, 200)})[part]()
