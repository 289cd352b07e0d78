"""The M => M tests on a simulation's departures, as values, listings and plots."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from networks.model import features
from networks.model.names import quoted
from networks.model.network import Network
from networks.simulation.logs import has_an_end
from queueing import poisson_tests
from queueing.numerics.arrays import Floats
from queueing.poisson_tests import LAGS, MIN_EVENTS, Correlations, PairTests, StreamTests
from queueopt import drawing
from queueopt.answer import Listing, Plot
from queueopt.drawing import Axes

MOST_TESTED = 64
_MOST_DRAWN = 4


def queues_to_test(network: Network) -> list[str]:
    """Forks' links first, and then stations.

    The tests are for what flow fixing assumes of plain forks and stations in the steady state.
    """
    if has_an_end(network) or not features.are_classic(network.features):
        return []
    nodes = sorted(network.nodes, key=lambda node: not node.is_fork)
    return [name for node in nodes for name in node.queue_names][:MOST_TESTED]


class DepartureTests:
    def __init__(self, network: Network, departures: Mapping[str, Floats]) -> None:
        self.streams = {
            name: poisson_tests.examine(times)
            for name, times in departures.items()
            if len(times) >= MIN_EVENTS and times[-1] > times[0]
        }
        self.pairs = {
            node.name: poisson_tests.examine_pair(*(departures[name] for name in node.queue_names))
            for node in network.nodes
            if node.is_fork and self.streams.keys() >= {*node.queue_names}
        }
        self._sparse = [name for name in departures if name not in self.streams]
        self._left_out = len(network.queue_names) - len(departures) if departures else 0

    def values(self) -> dict[str, Any]:
        return {
            "departure_tests": {name: _of_stream(tests) for name, tests in self.streams.items()},
            "independence_tests": {name: _of_pair(tests) for name, tests in self.pairs.items()},
        }

    def notes(self) -> Iterator[str]:
        if self.streams:
            yield (
                'Departures were tested in a further stretch of the run. "Lags out" is the share '
                f"of {LAGS} correlations outside their 95% band. For Poisson streams it is about "
                "5%, and the gaps' scv and the counts' dispersion are about 1."
            )
        if self._sparse:
            yield f"Too few customers left {quoted(self._sparse)} to test the departures there."
        if self._left_out:
            yield f"Departures were tested at only the first {MOST_TESTED} queues, links first."

    def listings(self) -> Iterator[Listing]:
        if streams := self.streams.values():
            columns = {
                "queue": list(self.streams),
                "passes": [_yes_or_no(tests.looks_poisson) for tests in streams],
                "CCDF fit": [f"{tests.fit:.3f}" for tests in streams],
                "lags out": [f"{tests.autocorrelations.outside:.1%}" for tests in streams],
                "gap scv": [f"{tests.gap_scv:.3f}" for tests in streams],
                "KS p": [_p_value(tests.ks_p_value) for tests in streams],
                "dispersion": [f"{tests.dispersion:.2f}" for tests in streams],
            }
            yield Listing("Are the departures Poisson?", columns)
        if pairs := self.pairs.values():
            columns = {
                "fork": list(self.pairs),
                "passes": [_yes_or_no(tests.looks_independent) for tests in pairs],
                "lags out": [f"{tests.cross_correlations.outside:.1%}" for tests in pairs],
                "correlation of counts": [f"{tests.count_correlation:.2f}" for tests in pairs],
            }
            yield Listing("Are a fork's two outputs independent?", columns)

    def plots(self) -> Iterator[Plot]:
        if streams := dict(list(self.streams.items())[:_MOST_DRAWN]):
            yield _ccdf_plot(streams)
            series = {name: tests.autocorrelations for name, tests in streams.items()}
            title = "Autocorrelation of the gaps between departures"
            yield _correlation_plot("departure_autocorrelation", title, series, first_lag=1)
        if pairs := list(self.pairs.items())[:_MOST_DRAWN]:
            series = {name: tests.cross_correlations for name, tests in pairs}
            title = "Cross-correlation of the two links' gaps"
            yield _correlation_plot("departure_cross_correlation", title, series, first_lag=0)


def _of_stream(tests: StreamTests) -> dict[str, Any]:
    return (
        _scalars(tests) | {"looks_poisson": tests.looks_poisson} | _of_lags(tests.autocorrelations)
    )


def _of_pair(tests: PairTests) -> dict[str, Any]:
    verdict = {"looks_independent": tests.looks_independent}
    return _scalars(tests) | verdict | _of_lags(tests.cross_correlations)


def _scalars(tests: StreamTests | PairTests) -> dict[str, Any]:
    return {key: value for key, value in vars(tests).items() if isinstance(value, int | float)}


def _of_lags(correlations: Correlations) -> dict[str, Any]:
    return {
        "lags_outside": correlations.outside,
        "lags_p_value": correlations.p_value,
        "passes_published_rule": correlations.passes_published_rule,
    }


def _yes_or_no(verdict: bool) -> str:
    return "yes" if verdict else "no"


def _p_value(chance: float) -> str:
    return "<0.001" if chance < 0.001 else f"{chance:.3f}"


def _legend(axes: Axes, lines: list[Any], names: list[str]) -> None:
    # Given outright, since Matplotlib would skip a name that starts with an underscore.
    axes.legend(lines, [drawing.literal(name) for name in names])


def _ccdf_plot(streams: Mapping[str, StreamTests]) -> Plot:
    def draw(axes: Axes) -> None:
        lines = [
            axes.plot(tests.ccdf[0] * tests.rate, tests.ccdf[1])[0] for tests in streams.values()
        ]
        ends = np.array([0, -np.log(min(0.01, *(tests.ccdf[1][-1] for tests in streams.values())))])
        lines += axes.plot(ends, np.exp(-ends), color=drawing.GREY, linestyle="--")
        axes.set(xlabel="gap, in mean gaps", ylabel="share of gaps longer", yscale="log")
        _legend(axes, lines, [*streams, "Poisson"])

    return Plot("departure_ccdf", "Gaps between departures", draw)


def _correlation_plot(
    name: str, title: str, series: Mapping[str, Correlations], first_lag: int
) -> Plot:
    def draw(axes: Axes) -> None:
        # In units of each stream's own band, since the streams may differ in length.
        lags = first_lag + np.arange(LAGS)
        lines: list[Any] = [
            axes.plot(lags, each.values / each.band, ".", markersize=4)[0]
            for each in series.values()
        ]
        lines.append(axes.axhspan(-1, 1, color=drawing.GREY, alpha=0.2, linewidth=0))
        bottom, top = axes.get_ylim()
        axes.set(xlabel="lag", ylabel="correlation / band", ylim=(bottom, max(top, 4.5)))
        _legend(axes, lines, [*series, "95% band"])

    return Plot(name, title, draw)
