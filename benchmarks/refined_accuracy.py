"""Both analytic methods for networks against simulation, queue by queue.

    python -m benchmarks.refined_accuracy --cache FOLDER [--plot docs/images/refined-errors.png]

The method was developed on one set of seeds and is judged on another, fresh one. Simulating both
takes one or two hours of a core; the results are kept in FOLDER, and later runs take two minutes.
"""

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import networks
from benchmarks.hard_networks import hard_networks
from benchmarks.measure import print_table, timed
from benchmarks.random_networks import FAMILIES, family, random_network
from benchmarks.simulated_truth import LEAST_MEAN, PRECISION, Truth, truth
from networks.methods.solution import Solution
from networks.model.network import Network
from networks.model.parts import EXIT
from queueing.numerics.arrays import Floats

SEEDS = {"fresh": range(1000, 1040), "development": range(40)}
METHODS = ("flow-fixing", "refined")
OVERFLOWS = (1e-2, 1e-3, 1e-4)
_HARD_PRECISION = 0.005


@dataclass(frozen=True)
class Case:
    """One network, simulated and solved. Errors are in percent, for the queues that are judged."""

    name: str
    kind: str
    network: Network
    truth: Truth
    solutions: dict[str, Solution]
    refined_seconds: float

    @property
    def queues(self) -> list[str]:
        return [name for name, mean in self.truth.means.items() if mean >= LEAST_MEAN]

    def errors(self, method: str, queues: Iterable[str] | None = None) -> Floats:
        solved, means = self.solutions[method].queues, self.truth.means
        names = self.queues if queues is None else queues
        return np.array([100 * (solved[name].mean_number / means[name] - 1) for name in names])

    def total_error(self, method: str) -> float:
        return 100 * (self.solutions[method].mean_in_system / self.truth.total - 1)

    @property
    def unmerged(self) -> list[str]:
        """The judged queues with no merge at or before them."""
        nodes = self.network.nodes
        onward = [[way.target for ways in node.outlets for way in ways] for node in nodes]
        entries = [source.node for source in self.network.sources]
        entries += [target for targets in onward for target in targets]
        merged: set[int] = {EXIT}
        frontier = [place for place in range(len(nodes)) if entries.count(place) > 1]
        while frontier:
            if (place := frontier.pop()) not in merged:
                merged.add(place)
                frontier += onward[place]
        behind = {name for place in merged - {EXIT} for name in nodes[place].queue_names}
        return [name for name in self.queues if name not in behind]

    @property
    def speed_ratio(self) -> float:
        """The simulation's time is scaled back to where its worst queue had just reached 1%."""
        reached = max(self.truth.half_widths[name] / self.truth.means[name] for name in self.queues)
        return self.truth.cpu_seconds * (reached / PRECISION) ** 2 / self.refined_seconds


def solved(name: str, kind: str, network: Network, simulated: Truth) -> Case:
    fixed = networks.solve(network)
    refined = timed(lambda: networks.solve(network, method="refined"), repeats=1)
    solutions = {"flow-fixing": fixed, "refined": refined.result}
    return Case(name, kind, network, simulated, solutions, refined.cpu_seconds)


def sizes(cases: Sequence[Case], method: str) -> Floats:
    return np.abs(np.concatenate([case.errors(method) for case in cases]))


def worst(errors: Iterable[float]) -> str:
    return f"{max(errors, key=abs):+.1f}%"


def print_summary(sets: dict[str, list[Case]]) -> None:
    def column(cases: list[Case], method: str) -> list[str]:
        errors = sizes(cases, method)
        unmerged = np.concatenate([case.errors(method, case.unmerged) for case in cases])
        loss = max(abs(c.total_error(method)) - abs(c.total_error("flow-fixing")) for c in cases)
        ratios = [case.speed_ratio for case in cases]
        is_refined = method == "refined"
        return [
            f"{len(cases)}, {len(errors)}",
            f"{np.abs(unmerged).max():.1f}%",
            f"{np.median(errors):.2f}%",
            f"{100 * np.mean(errors <= 5):.1f}%",
            f"{errors.max():.1f}%",
            f"{max(abs(case.total_error(method)) for case in cases):.1f}%",
            f"{loss:.2f}" if is_refined else "",
            f"{min(ratios):.0f}, {np.median(ratios):.0f}" if is_refined else "",
        ]

    measures = [
        "networks, queues",
        "worst queue where no streams merge",
        "median queue",
        "queues within 5%",
        "worst queue",
        "worst total",
        "most points by which a total is worse than flow fixing's",
        "times as fast as simulating to 1%: least, median",
    ]
    pairs = [(name, method) for name in sets for method in METHODS]
    header = ["", *(f"{method}, {name}" for name, method in pairs)]
    columns = [column(sets[name], method) for name, method in pairs]
    print_table(header, zip(measures, *columns, strict=True))


def print_families(cases: list[Case]) -> None:
    rows = []
    for kind in FAMILIES:
        some = [case for case in cases if case.kind == kind]
        for method in METHODS:
            errors = np.concatenate([case.errors(method) for case in some])
            typical = (f"{np.percentile(np.abs(errors), part):.1f}%" for part in (50, 95))
            totals = (case.total_error(method) for case in some)
            rows.append((kind, method, *typical, worst(errors), worst(totals)))
    print_table(("family", "method", "median", "95th percentile", "worst", "worst total"), rows)


def print_worst_queues(cases: list[Case], method: str, count: int = 3) -> None:
    queues = [(case, name) for case in cases for name in case.queues]
    queues.sort(key=lambda pair: -abs(pair[0].errors(method, [pair[1]])[0]))
    rows = [
        (
            f"{case.name} ({case.kind})",
            name,
            f"{case.truth.means[name]:.3f} ± {case.truth.half_widths[name]:.3f}",
            *(worst(case.errors(each, [name])) for each in METHODS),
        )
        for case, name in queues[:count]
    ]
    print_table((f"worst for {method}", "queue", "simulated", *METHODS), rows)


def print_tails(cases: list[Case]) -> None:
    """A buffer is right if it is within one place or 5% of the simulated one."""
    rows = []
    for overflow in OVERFLOWS:
        for method in METHODS:
            pairs = []
            for case in cases:
                solution = networks.solve(case.network, method=method, overflow=overflow)
                for name in case.queues:
                    within = np.cumsum(case.truth.lengths[name])
                    simulated = np.searchsorted(within, 1 - overflow)
                    pairs.append((solution.queues[name].buffer, simulated))
            found, wanted = np.array(pairs).T
            right = np.abs(found - wanted) <= np.maximum(1, 0.05 * wanted)
            ends = (found[~right] / wanted[~right] - 1).tolist()
            extremes = (f"{100 * end([0, *ends]):+.0f}%" for end in (min, max))
            rows.append((f"{overflow:g}", method, f"{100 * right.mean():.1f}%", *extremes))
    print_table(("overflow", "method", "buffers right", "most too small", "most too large"), rows)


def print_hard(cases: list[Case]) -> None:
    header = [
        "network",
        *(f"{method}: {part}" for method in METHODS for part in ("queue", "total")),
    ]
    rows = []
    for case in cases:
        errors = [(worst(case.errors(each)), worst([case.total_error(each)])) for each in METHODS]
        rows.append((case.name, *errors[0], *errors[1]))
    print_table(header, rows)


def plot(cases: list[Case], file: Path) -> None:
    from matplotlib.figure import Figure

    from queueopt.drawing import COLOURS, GREY

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    scatter, shares = figure.subplots(1, 2)
    means = [case.truth.means[name] for case in cases for name in case.queues]
    for method, colour, marker in zip(METHODS, COLOURS[1::-1], "xo", strict=True):
        errors = np.concatenate([case.errors(method) for case in cases])
        scatter.plot(means, errors, marker, color=colour, markersize=3, alpha=0.6, label=method)
        shares.ecdf(np.abs(errors), color=colour, label=method)
    scatter.set(xscale="log", xlabel="simulated mean number", ylabel="error, %")
    scatter.legend(loc="lower left")
    shares.axvline(100 * PRECISION, color=GREY, linestyle=":", label="simulation's precision")
    shares.set(xscale="log", xlim=(0.01, 100), xlabel="size of the error, %")
    shares.set_ylabel("share of the queues within it")
    shares.legend(loc="lower right")
    for axes in (scatter, shares):
        axes.xaxis.set_major_formatter("{x:g}")
        axes.spines[["top", "right"]].set_visible(False)
    file.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(file, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cache", type=Path, required=True, help="keeps the simulated results")
    parser.add_argument("--plot", type=Path, help="an image of the errors on the fresh seeds")
    options = parser.parse_args()

    def seeded(seed: int) -> Case:
        network = random_network(seed)
        return solved(f"seed {seed}", family(seed), network, truth(network, seed, options.cache))

    seeded(0)  # so that imports are not timed
    sets = {name: [seeded(seed) for seed in seeds] for name, seeds in SEEDS.items()}
    print_summary(sets)
    print("The fresh seeds:\n")
    print_families(sets["fresh"])
    for method in METHODS:
        print_worst_queues(sets["fresh"], method)
    print_tails(sets["fresh"])
    print("Networks built to be hard, with the errors of the worst queue and of the total:\n")
    print_hard(
        [
            solved(name, "hard", network, truth(network, 0, options.cache, _HARD_PRECISION))
            for name, network in hard_networks().items()
        ]
    )
    if options.plot:
        plot(sets["fresh"], options.plot)


if __name__ == "__main__":
    main()
