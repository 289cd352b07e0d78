"""Draw a plot in the house style, without touching pyplot or the user's own settings."""

import base64
import warnings
from io import BytesIO
from typing import Any

from cycler import cycler
from matplotlib import rc_context
from matplotlib.figure import Figure

from queueopt.answer import Plot
from queueopt.digits import labelled, timed_in
from queueopt.drawing import COLOURS, GREY, literal

WIDTH = 7.0
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "grid.color": "#E5E7EB",
    "font.size": 9.5,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "svg.hashsalt": "queueopt",
    "text.usetex": False,
}


def figure(plot: Plot, time_unit: str | None = None, *, titled: bool = True) -> Figure:
    with rc_context(_STYLE), timed_in(time_unit):
        drawn = Figure(figsize=(WIDTH, plot.height), layout="constrained")
        axes = drawn.add_subplot()
        plot.draw(axes)
        for each in drawn.axes:
            for axis in (each.xaxis, each.yaxis):
                if not axis.have_units():  # it has names or dates along it
                    axis.label.set_text(labelled(axis.label.get_text()))
        if titled:
            axes.set_title(literal(plot.title), wrap=True)
    return drawn


def image_address(drawn: Figure, width: float) -> str:
    """The figure, laid out for `width` inches, as an SVG inside a data address."""
    image = BytesIO()
    drawn.set_figwidth(width)
    with rc_context(_STYLE), warnings.catch_warnings():
        # A name in a script that the font lacks, or too long to fit, still stands in the tables.
        warnings.simplefilter("ignore", UserWarning)
        drawn.savefig(image, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
