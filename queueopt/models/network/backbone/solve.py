"""`solve`: the backbone under its routing, beside the static routings, and what if links fail."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from networks.backbones.forwarding import Performance
from networks.backbones.general import general_network
from networks.backbones.planning import Routing
from networks.backbones.routing import solution_of
from queueing import SolverError
from queueing.estimates import Estimate
from queueopt import drawing
from queueopt.answer import Answer, Listing, Plot, number
from queueopt.digits import TIME, labelled
from queueopt.models.network import Instance
from queueopt.models.network.backbone import tables
from queueopt.models.network.backbone.loading import Study, study_of
from queueopt.models.network.backbone.map import load_map
from queueopt.models.network.comparison import LABELS
from queueopt.models.network.confirmed import confirmed
from queueopt.models.network.measures import values_of

_STATIC: tuple[Routing, ...] = ("least-delay", "least-peak", "ecmp", "equal-split", "shortest-path")
_MOST_SHOWN = 10
_MOST_FLOWS_TO_COMPARE = 50_000  # beyond this a program takes minutes
_NOT_COMPARED = 'So large a backbone is solved for "{}" only if that is its topology.routing.'
_UNCORRECTED = (
    "With so many links the estimate leaves out the bursts that forks pass on, and is likely too "
    "low. Go by the simulated delay."
)
_LITTLE = 1e-4  # flow fixing's own tolerance, grown by a link that is near its limit


def solve(instance: Instance) -> Answer:
    study = study_of(instance)
    found, planning = study.performance, study.planning
    if not found.residual < _LITTLE:
        raise SolverError(
            f"the pairs' delays miss Little's law by {found.residual:.1e}. Lower the demands, or "
            'set topology.routing = "least-delay".'
        )
    left_out = _too_costly(study)
    compared = {study.routing: found} | {
        routing.replace("-", "_"): planning.performance(routing)
        for routing in _STATIC
        if routing not in (study.keys.routing, *left_out)
    }
    links, pairs = tables.link_table(found), tables.pair_records(found)
    values: dict[str, Any] = {
        **measures(found),
        "iterations": found.rounds,
        "residual": found.residual,
        "exact": found.is_exact,
        "demand_scale": planning.scale,
        "least_peak": planning.peak.peak,
        "peak_bounds": list(planning.peak.bounds),
        "delay_bounds": None,
        "growth": 1 / planning.peak.peak,
        "comparison": {key: _summary(each) for key, each in compared.items()},
        "upgrades": None,
        "worst_pairs": pairs[:_MOST_SHOWN],
    }
    headline = _headline(study, compared)
    busiest = found.utilisations.argsort(kind="stable")[::-1][:_MOST_SHOWN]
    shown = [
        _comparison_listing(values["comparison"]),
        tables.listing(
            "The busiest links",
            {name: [cells[link] for link in busiest] for name, cells in links.items()},
        ),
        tables.listing("The slowest pairs", tables.columns_of(pairs[:_MOST_SHOWN])),
    ]
    if "least_delay" in compared:
        upgrades = tables.upgrade_records(planning, by_peak=study.keys.routing == "least-peak")
        values |= {"delay_bounds": list(planning.least_delay.bounds), "upgrades": upgrades}
        title = "Upgrades: how the best static routing gains from a unit of rate"
        shown.append(tables.listing(title, tables.columns_of(upgrades)))
    if study.keys.failures:
        from queueopt.models.network.backbone.failures import Failures

        failures = Failures.of(study)
        values |= failures.values
        headline += failures.sentence(found.is_exact)
        columns = tables.columns_of(failures.records)
        shown.append(tables.listing("Failures, the worst first", columns))
    solution = solution_of(found)
    answer = Answer(
        method=solution.method,
        headline=headline,
        values=values,
        checks=_checks(study, "least_delay" in compared),
        warnings=[*study.warnings, *([_UNCORRECTED] if _is_uncorrected(found) else [])],
        notes=[*study.notes, *(_NOT_COMPARED.format(routing) for routing in left_out)],
        shown=shown,
        table=links,
        tables={
            "pairs": lambda: tables.columns_of(pairs),
            "next_hops": lambda: tables.next_hop_table(found),
        },
        plots=[
            load_map(study.topology.graph, found.backbone, found.utilisations),
            _delay_plot(compared),
            _load_plot(compared),
        ],
    )
    if found.is_exact or not instance.confirm:
        return answer
    network = general_network(found.backbone, found.forwarding)
    return _with_verdict(confirmed(answer, network, solution, instance.confirm))


def _is_uncorrected(found: Performance) -> bool:
    if found.is_exact:
        return False
    from networks.backbones.forks.corrections import MAX_LINKS

    return len(found.flows) > MAX_LINKS


def _too_costly(study: Study) -> list[str]:
    """The routings whose programs would be solved for the comparison alone, and are large."""
    if study.planning.backbone.usable.size <= _MOST_FLOWS_TO_COMPARE:
        return []
    needed = {study.keys.routing, "least-delay" if study.keys.routing == "forks" else None}
    return [routing for routing in ("least-delay", "least-peak") if routing not in needed]


def _with_verdict(answer: Answer) -> Answer:
    """What the confirming simulation says of the forks against the best static routing."""
    run, static = answer.values["simulated"], answer.values["delay_bounds"][1]
    remedy = 'Set topology.routing = "least-delay".'
    if run is None:
        return replace(answer, warnings=[*answer.warnings, f"The forks may overload. {remedy}"])
    delay = Estimate(run["mean_delay"], run["half_width"]["mean_delay"], run["reliable"])
    said = f" Simulated, the delay is {number(delay, TIME)}: {delay.value / static:.2f} times."
    lose = f"In simulation the forks do worse than the best static routing. {remedy}"
    return replace(
        answer,
        headline=answer.headline.replace(" The busiest", f"{said} The busiest", 1),
        warnings=[*answer.warnings, *([lose] if delay.low > static else [])],
    )


def measures(found: Performance) -> dict[str, Any]:
    """Those that a simulation gives too."""
    return {
        "mean_delay": found.mean_delay,
        "mean_in_system": found.mean_in_system,
        "max_utilisation": float(found.utilisations.max()),
        "throughput": found.backbone.total_demand,
        "in_transit": found.in_transit,
        "queues": {link: values_of(queue) for link, queue in solution_of(found).queues.items()},
    }


def _summary(found: Performance) -> dict[str, float | None]:
    peak = float(found.utilisations.max())
    return {
        "mean_delay": found.mean_delay if found.is_stable else None,
        "max_utilisation": peak,
        "growth": 1 / peak if found.is_exact else None,
    }


def _headline(study: Study, compared: Mapping[str, Performance]) -> str:
    found = study.performance
    delay, against = number(found.mean_delay, TIME, about=not found.is_exact), ""
    if study.routing != "least_delay" and "least_delay" in compared:
        ratio = found.mean_delay / compared["least_delay"].mean_delay
        against = f", {ratio:.3g} times the best static routing's"
    busiest = int(found.utilisations.argmax())
    return (
        f"With {LABELS[study.routing]}, the mean end-to-end delay is {delay}{against}. The busiest "
        f'link is "{found.backbone.links[busiest]}", at {found.utilisations[busiest]:.1%}. Under '
        f"the best routing, the demands could grow by {1 / study.planning.peak.peak - 1:.1%}."
    )


def _checks(study: Study, has_least_delay: bool) -> list[str]:
    found, planning = study.performance, study.planning
    settled = "" if found.is_exact else f" Flow fixing settled in {found.rounds} rounds."
    bounds = {"routing has a peak utilisation": planning.peak.bounds}
    if has_least_delay:
        bounds["static routing has a mean delay"] = planning.least_delay.bounds
    return [
        "The pairs' delays, added up along their paths, agree with the links' mean numbers by "
        f"Little's law, to {max(found.residual, 1e-16):.0e}.{settled}",
        *(
            f"Shortest paths at the program's prices show that no {claim} below {low:.9g}; one "
            f"has {high:.9g}."
            for claim, (low, high) in bounds.items()
        ),
    ]


def _comparison_listing(summaries: Mapping[str, Mapping[str, float | None]]) -> Listing:
    rows = summaries.values()
    return Listing(
        "Compared",
        {
            "routing": [LABELS[key] for key in summaries],
            "mean delay": [row["mean_delay"] or "overloaded" for row in rows],
            "peak utilisation": [row["max_utilisation"] for row in rows],
            "demands can grow, times": [row["growth"] for row in rows],
        },
    )


def _delay_plot(compared: Mapping[str, Performance]) -> Plot:
    delays = {
        LABELS[key] + ("" if each.is_stable else " (overloaded)"): each.mean_delay
        if each.is_stable
        else 0.0
        for key, each in compared.items()
    }
    label = labelled("mean delay")
    return Plot(
        "comparison", "The routings compared", lambda axes: drawing.bars(axes, delays, label), 2.6
    )


def _load_plot(compared: Mapping[str, Performance]) -> Plot:
    def draw(axes: drawing.Axes) -> None:
        loads = {LABELS[key]: sorted(each.utilisations)[::-1] for key, each in compared.items()}
        ranks = range(1, len(next(iter(loads.values()))) + 1)
        drawing.curves(axes, ranks, loads, "links, the busiest first", "utilisation")
        axes.axhline(1, color=drawing.GREY, linestyle="--", linewidth=1)

    return Plot("loads", "How each routing loads the links", draw)
