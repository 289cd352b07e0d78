"""A fit beside its trace: the waits, the tails, the correlation, and the rate over time."""

from collections.abc import Callable

import numpy as np

from queueing.fitting.choosing import Fit
from queueing.fitting.sources import draw_gaps
from queueing.fitting.waits import LOADS
from queueing.numerics.arrays import Floats
from queueopt import drawing
from queueopt.answer import Plot
from queueopt.digits import RATE, TIME, labelled
from queueopt.drawing import Axes
from queueopt.models.common.loaded_trace import LoadedTrace

_DRAWN, _POINTS, _LAGS, _STEPS = 200_000, 300, 50, 96
_DAY = 86_400


def fit_plots(trace: LoadedTrace, found: Fit) -> list[Plot]:
    trial, gaps = found.closest, np.diff(trace.arrivals)

    def fitted_gaps() -> Floats:
        drawn = draw_gaps(trial.source, _DRAWN, np.random.default_rng(0))
        return drawn[np.isfinite(drawn)]

    def fitted_work() -> Floats:
        return found.work.sample(np.random.default_rng(0), _DRAWN)

    def waits(axes: Axes) -> None:
        axes.plot(LOADS, found.mean_waits, "o-", color="black", label="the replay")
        for each in {each.name: each for each in (trial, *found.trials[:2])}.values():
            axes.errorbar(LOADS, each.mean_waits, each.half_widths, label=each.name)
        axes.set(
            xlabel="load",
            ylabel=labelled("mean wait"),
            yscale="log" if found.mean_waits.all() else "linear",
        )
        axes.legend()

    def correlation(axes: Axes) -> None:
        series = {"the trace": _correlations(gaps), trial.name: _correlations(fitted_gaps())}
        drawing.curves(axes, np.arange(1, _LAGS + 1), series, "lag", "rank correlation of the gaps")

    return [
        Plot("waits", "Mean waits", waits),
        _tails("gap_tails", "The tail of the gaps", labelled("gap", TIME), gaps, fitted_gaps),
        _tails("work_tails", "The tail of the work", "work", trace.work, fitted_work),
        Plot("correlation", "Correlation between gaps", correlation),
        _rates(trace),
    ]


def _tails(name: str, title: str, label: str, own: Floats, fitted: Callable[[], Floats]) -> Plot:
    def draw(axes: Axes) -> None:
        shares = np.geomspace(0.95, 1 / len(own), _POINTS)
        for series, sample in (("the trace", own), ("the fit", fitted())):
            sizes = np.quantile(sample, 1 - shares)
            axes.loglog(sizes[sizes > 0], shares[sizes > 0], label=series)
        axes.set(xlabel=label, ylabel="share that is larger")
        if (ends := axes.get_xlim())[1] > 10 * ends[0]:  # the labels between would overlap
            axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.legend()

    return Plot(name, title, draw)


def _correlations(gaps: Floats) -> Floats:
    """Of their ranks, since a few long gaps would otherwise decide it."""
    centred = np.searchsorted(np.sort(gaps), gaps).astype(float)
    centred -= centred.mean()
    products = [centred[lag:] @ centred[:-lag] for lag in range(1, _LAGS + 1)]
    return np.array(products) / (centred @ centred or 1)


def _rates(trace: LoadedTrace) -> Plot:
    """By the time of day if the log has a clock and several days; otherwise from start to end."""
    seconds = trace.in_seconds()
    is_daily = trace.clock is not None and seconds.arrivals[-1] >= 2 * _DAY

    def draw(axes: Axes) -> None:
        if is_daily:
            start, end = seconds.into(_DAY), seconds.into(_DAY) + seconds.arrivals[-1]
            counts, edges = np.histogram((seconds.arrivals + start) % _DAY, _STEPS // 2, (0, _DAY))
            covered = [
                time // _DAY * np.diff(edges) + np.clip(time % _DAY - edges[:-1], 0, np.diff(edges))
                for time in (start, end)
            ]
            axes.stairs(3600 * counts / (covered[1] - covered[0]), edges / 3600)
            axes.set(xlabel="hour of the day", ylabel="arrivals an hour", xticks=range(0, 25, 3))
        else:
            counts, edges = np.histogram(trace.arrivals, min(_STEPS, len(trace.arrivals) // 10))
            axes.stairs(counts / np.diff(edges), edges)
            axes.set(xlabel=labelled("time", TIME), ylabel=labelled("arrivals", RATE))

    return Plot("rates", "The rate by time of day" if is_daily else "The rate over time", draw)
