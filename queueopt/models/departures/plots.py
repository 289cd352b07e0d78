"""The BRAVO dip, how long it takes to show, and the tiny correlations that cause it."""

import numpy as np

from queueing.departures import CountedChain, Station, dispersion_over_load
from queueing.departures.stations import loads_around_balance
from queueopt import drawing
from queueopt.drawing import Axes

_DISPERSION = "variance over mean of the count"


def dip(station: Station, dispersion: float, axes: Axes) -> None:
    # The dip narrows as the room grows, and the plot narrows with it.
    widest = np.exp(min(1.2, 40 / (station.capacity - station.servers + station.servers**0.5)))
    if station.abandonment_rate:
        widest = 3.0
    loads = loads_around_balance(station, widest, 121 if station.capacity <= 50_000 else 21)
    series = {"long run": dispersion_over_load(station, loads)}
    drawing.curves(axes, loads, series, "load", _DISPERSION)
    axes.axhline(1, color=drawing.GREY, ls=":", label="Poisson")
    if loads[0] <= station.load <= loads[-1]:
        drawing.mark(axes, station.load, dispersion, "this load")
    axes.legend()


def by_horizon(chain: CountedChain, axes: Axes) -> None:
    settling = max(abs(chain.variance_intercept) / chain.variance_rate, 1 / chain.throughput)
    horizons = np.geomspace(0.1 / chain.throughput, 100 * settling, 30)
    series = [chain.count_variance(time) / (chain.throughput * time) for time in horizons]
    drawing.curves(axes, horizons, {"over the horizon": series}, "horizon", _DISPERSION)
    axes.axhline(chain.dispersion, color=drawing.GREY, ls=":", label="long run")
    axes.set_xscale("log")
    axes.legend()


def gap_correlations(chain: CountedChain, axes: Axes) -> None:
    lags = np.arange(1, 41)
    axes.bar(lags, chain.gap_correlations(len(lags)), width=0.6)
    axes.set(xlabel="departures apart", ylabel="correlation of two gaps")
