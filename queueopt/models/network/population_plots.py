"""A closed network's throughput and response time against its population, with their bounds."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

from networks.methods.support import obstacle
from networks.model.network import Network
from queueopt import drawing
from queueopt.answer import Plot
from queueopt.digits import TIME, labelled

if TYPE_CHECKING:
    from networks.methods.product_form.scaling import Curve


def population_plots(network: Network) -> list[Plot]:
    """None, unless it has closed classes and product form."""
    if not 0 < sum(bool(each.population) for each in network.classes) <= len(drawing.COLOURS):
        return []
    if obstacle(network, "product-form"):
        return []

    @cache
    def curves() -> list[Curve]:
        from networks.methods.product_form import scaling

        return scaling.curves(network)

    return [
        Plot(
            "throughput_by_population",
            "Throughput as the population grows",
            lambda axes: _draw(axes, curves(), is_time=False),
        ),
        Plot(
            "response_time_by_population",
            "Response time, thinking left out, as the population grows",
            lambda axes: _draw(axes, curves(), is_time=True),
        ),
    ]


def _draw(axes: drawing.Axes, curves: list[Curve], *, is_time: bool) -> None:
    growing = next(curve for curve in curves if curve.grows)
    sizes, whose = growing.populations, drawing.literal(", ".join(growing.classes))
    for curve, colour in zip(curves, drawing.COLOURS, strict=False):
        found, bound = curve.throughputs, curve.most_throughputs
        if is_time:
            found, bound = curve.response_times(found), curve.response_times(bound)
        name = ", ".join(curve.classes) if len(curves) > 1 else "solved"
        axes.plot(sizes, found, color=colour, label=drawing.literal(name))
        axes.plot(sizes, bound, "--", color=colour, linewidth=1)
    axes.plot([], [], "--", color=drawing.GREY, linewidth=1, label="asymptotic bound")
    axes.axvline(growing.own_population, color=drawing.GREY, linestyle=":", label="this population")
    axes.set(
        xlabel="population" + f" of {whose}, with the others as they are" * (len(curves) > 1),
        ylabel=labelled("response time", TIME) if is_time else labelled("throughput"),
    )
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.legend()
