"""`solve`: a station's waits and losses, or the fewest servers that keep them small."""

from dataclasses import replace
from typing import Any

from networks.methods.solution import QueueMeasures
from networks.model.parts import UNLIMITED
from queueopt import drawing
from queueopt.answer import Answer, Listing, Plot
from queueopt.digits import TIME, in_words, labelled, number, rounded
from queueopt.models.network import measures
from queueopt.models.network.solve import answer_of, solution_of
from queueopt.models.station import Instance
from queueopt.models.station.as_network import (
    NAME,
    at_the_top,
    network_instance,
    speaking_of_the_station,
)
from queueopt.models.station.sizing import least_servers, offered_load

_SHOWN = (
    "utilisation",
    "mean_number",
    "mean_wait",
    "mean_sojourn",
    "wait_probability",
    "service_level",
    "lost_share",
    "abandoned_share",
    "flow",
    "buffer",
)


def solve(instance: Instance) -> Answer:
    with speaking_of_the_station():
        sized = least_servers(instance) if instance.servers == "least" else None
        loaded = network_instance(instance, sized.servers if sized else instance.servers).load()
        solution = solution_of(loaded.instance, loaded.network)
        answer = at_the_top(answer_of(loaded, solution))
        near = {"neighbours": sized.neighbours()} if sized else {}
    station, servers = solution.queues[NAME], loaded.network.queues[0].servers
    count = None if servers == UNLIMITED else servers
    rows = {"all": station, **(station.classes or {})}
    waits = {
        f"wait of {name}" if station.classes else "wait": each.wait_percentiles
        for name, each in rows.items()
    }
    stays = {} if instance.population else {"sojourn": solution.delay_percentiles}
    if station.classes:
        stays = {f"sojourn of {n}": each.delay_percentiles for n, each in solution.classes.items()}
    return replace(
        answer,
        headline=_headline(station, count, is_least=bool(sized), is_exact=solution.exact),
        values={"servers": count, "load": offered_load(loaded.network), **near, **answer.values},
        checks=[*([sized.check] if sized else []), *answer.checks],
        shown=[
            *map(_neighbour_listing, near.values()),
            _listing(rows),
            *measures.percentile_listing("Percentiles", "of", waits | stays),
        ],
        table={"class": list(rows), **measures.columns(rows.values(), _SHOWN)},
        plots=[
            *_percentile_plot(waits | stays),
            *(plot for plot in answer.plots if plot.name.endswith("population")),
        ],
    )


def _headline(
    station: QueueMeasures, servers: int | None, *, is_least: bool, is_exact: bool
) -> str:
    counted = "unlimited servers" if servers is None else f"{servers:,} server{'s' * (servers > 1)}"
    about, digits = ("", 4) if is_exact else ("about ", 2)
    start = f"The target needs {about}{counted}. Then" if is_least else f"With {counted},"
    shares = {
        "are served in time": station.service_level,
        "have to wait": station.wait_probability if station.service_level is None else None,
        "find no room": station.lost_share,
        "give up": station.abandoned_share,
    }
    clauses = [
        f"{about}{rounded(100 * share, digits, about=not is_exact)}% {what}"
        for what, share in shares.items()
        if share
    ]
    if station.mean_wait:
        clauses.append(f"the mean wait is {number(station.mean_wait, TIME, about=not is_exact)}")
    clauses = clauses or ["nobody waits"]
    listed = " and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))
    return f"{start} {listed}."


def _neighbour_listing(rows: list[dict[str, Any]]) -> Listing:
    columns = {}
    for key in rows[0]:
        name, _, measure = key.removeprefix("classes.").rpartition(".")
        heading = labelled(in_words(measure)) + f" of {name}" * bool(name)
        columns[heading] = [row[key] for row in rows]
    return Listing("The answer and its neighbours", columns)


def _listing(rows: dict[str, QueueMeasures]) -> Listing:
    found = measures.columns(rows.values(), _SHOWN)
    kept = {key: cells for key, cells in found.items() if any(cells) or not key.endswith("share")}
    names = list(rows) if len(rows) > 1 else ["value"]
    columns = {name: [cells[at] for cells in kept.values()] for at, name in enumerate(names)}
    return Listing("The station", {"measure": [key.replace("_", " ") for key in kept], **columns})


def _percentile_plot(rows: dict[str, Any]) -> list[Plot]:
    known = {name: row for name, row in rows.items() if row and any(row.values())}

    def draw(axes: drawing.Axes) -> None:
        for name, row in known.items():
            beyond = [100 - percent for percent in row]
            axes.semilogy(list(row.values()), beyond, "o-", label=drawing.literal(name))
        axes.set_yticks(beyond, [f"{share:.3g}%" for share in beyond])
        axes.set(xlabel=labelled("time", TIME), ylabel="share that takes longer")
        axes.minorticks_off()
        axes.legend()

    return [Plot("percentiles", "How long the unluckiest take", draw)] if known else []
