"""Figures of a stream's jitter, before and after the buffer."""

from collections.abc import Mapping

import numpy as np

from mpr.jitter import closed_forms
from mpr.jitter.packets import Packets
from queueing.numerics.arrays import Floats
from queueopt import drawing
from queueopt.answer import Plot
from queueopt.drawing import Axes
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.sample_path.plots import BINS, legend_below, time_label

_BUFFERS_DRAWN = 13


def gap_plot(loaded: LoadedTrace, releases: Mapping[str, Floats]) -> Plot:
    def draw(axes: Axes) -> None:
        streams = {"arrivals": loaded.arrivals, **releases}
        _by_packet(axes, {name: np.diff(times) for name, times in streams.items()})
        axes.set_ylabel(time_label(loaded, "gap to the next packet"))

    return Plot("gaps", "Rate jitter: the gaps between packets", draw)


def offset_plot(loaded: LoadedTrace, releases: Mapping[str, Floats], period: float) -> Plot:
    def draw(axes: Axes) -> None:
        ticks = period * np.arange(len(loaded.arrivals))
        streams = {"arrivals": loaded.arrivals, **releases}
        _by_packet(axes, {name: times - ticks for name, times in streams.items()})
        axes.set_ylabel(time_label(loaded, "offset"))

    return Plot("offsets", "Delay jitter: the offsets from a steady clock", draw)


def buffer_plot(loaded: LoadedTrace, packets: Packets, buffer: int, period: float) -> Plot:
    def draw(axes: Axes) -> None:
        slots = packets.slots(buffer)
        spread = np.linspace(0, min(max(2 * slots, 6), len(packets)), _BUFFERS_DRAWN)
        sizes = np.unique(np.append(spread.round(), slots).astype(int)).tolist()
        optima = {
            "rate": [closed_forms.gap_range(packets, size).jitter for size in sizes],
            "delay": [closed_forms.offsets(packets, size, period).jitter for size in sizes],
        }
        drawing.curves(axes, sizes, optima, "slots", time_label(loaded, "least jitter"))
        axes.axvline(slots, color=drawing.GREY, linestyle=":")
        axes.locator_params(axis="x", integer=True)

    return Plot("jitter_by_buffer", "What a larger buffer buys", draw)


def _by_packet(axes: Axes, series: Mapping[str, Floats]) -> None:
    """A line for each series; for a long one, a band from the least to the greatest in a slice."""
    for (name, values), colour in zip(series.items(), ("#9CA3AF", *drawing.COLOURS), strict=False):
        if len(values) <= BINS:
            marker = "." if len(values) <= 60 else ""
            axes.plot(
                np.arange(1, len(values) + 1), values, marker=marker, color=colour, label=name
            )
            continue
        edges = np.linspace(0, len(values), BINS, endpoint=False).astype(int)
        low, high = np.minimum.reduceat(values, edges), np.maximum.reduceat(values, edges)
        axes.fill_between(edges + 1, low, high, color=colour, alpha=0.7, label=name)
    axes.set_xlabel("packet, in order of arrival")
    axes.locator_params(axis="x", integer=True)
    legend_below(axes)
