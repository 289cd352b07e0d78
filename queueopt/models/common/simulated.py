"""What every `simulate` shares: estimates become an Answer, beside the analytic one if any."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from queueing import QueueoptError, SolverError
from queueing.estimates import BATCHES, Estimate
from queueopt import drawing
from queueopt.answer import Answer, Columns, Listing, Plot, Run, number
from queueopt.digits import APPROXIMATE_DIGITS, TIME, dimension_of, in_words, rounded
from queueopt.drawing import Axes

# An honest interval misses by three half-widths about once in a million times.
_CLEAR_MISS = 3.0
_ROUNDING = 1e-9
_MOST_PLOTTED = 16
_MOST_NAMED = 4
_OWNERS = {"queues": "at", "classes": "of class"}

_Path: TypeAlias = tuple[str | int, ...]


class Length(Protocol):
    """How long a run was. `queueing.estimates.Batches` is one."""

    @property
    def customers(self) -> int: ...
    @property
    def warm_up(self) -> int: ...
    @property
    def precise(self) -> bool: ...


@dataclass(frozen=True)
class Analytic:
    """What `solve` says of the same instance."""

    method: str  # as sentences name it: "the Pollaczek-Khinchine formula"
    values: Mapping[str, Any]  # under the estimates' keys; any may be missing or None
    exact: bool = True  # if not, a gap is the approximation's error, and no cause for alarm

    @property
    def heading(self) -> str:
        return "exact" if self.exact else "approximate"

    def shown(self, value: float | None) -> float | str | None:
        """One of its values, for a listing."""
        if self.exact or value is None:
            return value
        return rounded(value, APPROXIMATE_DIGITS, about=True)


@dataclass(frozen=True)
class _Row:
    name: str  # its key
    words: str
    estimate: Estimate
    analytic: float | None

    @property
    def miss(self) -> float:
        """How many half-widths away the analytic value lies."""
        if self.analytic is None:
            return 0.0
        gap = abs(self.estimate.value - self.analytic)
        if gap <= _ROUNDING * abs(self.analytic):
            return 0.0
        return gap / self.estimate.half_width if self.estimate.half_width else math.inf


def simulated_answer(
    measures: Mapping[str, Any],
    main: str,
    run: Run,
    length: Length,
    *,
    analytic: Analytic | None = None,
    headline: str | None = None,
    checks: Sequence[str] = (),
    warnings: Sequence[str] = (),
    notes: Sequence[str] = (),
    shown: Sequence[Listing] | None = None,
    table: Columns | None = None,
    plots: Sequence[Plot] = (),
    replays: int = 0,
    horizon: float | None = None,
    words: Mapping[str, str] | None = None,
) -> Answer:
    """The Answer of a simulation.

    `measures` holds the JSON keys: Estimates, nested in dicts and lists at will, and plain values,
    which have no half-width. `main` is the key that the headline and `run.precision` are about.
    `shown` and `table` default to every estimate beside its analytic value. `replays` counts those
    of a trace, or up to a `horizon`. `words` are for keys that do not read well, such as
    `flows[0]`. A run that stopped short of its precision is a SolverError.
    """
    _require_precision(measures[main], main, run, length)
    rows = _rows_of(measures, analytic, words)
    values = {
        **_each(measures, lambda estimate: estimate.value, keep_plain=True),
        "half_width": _each(measures, lambda estimate: estimate.half_width, keep_plain=False),
        "reliable": measures[main].reliable,
        "unreliable_measures": [row.name for row in rows if not row.estimate.reliable],
        "customers": length.customers,
        "warm_up": length.warm_up,
        "seed": run.seed,
    }
    compared = [row for row in rows if row.analytic is not None]
    if analytic:
        values["analytic"] = {**analytic.values, "exact": analytic.exact}
    if analytic and compared:
        checks = [_agreement(compared, analytic), *checks]
        warnings = [*warnings, *_disagreements(compared, analytic)]
        plots = [*plots, *_comparison_plot(compared, analytic)]
    too_short = list(_too_short(rows))
    return Answer(
        method="simulation",
        headline=headline or main_sentence(measures, main, analytic),
        values=values,
        checks=[*checks, *(() if replays else _batch_check(rows))],
        warnings=[*(() if measures[main].reliable else too_short), *warnings],
        notes=[
            *(too_short if measures[main].reliable else ()),
            _how_run(run, length, replays, horizon),
            *notes,
        ],
        shown=[_listing("Estimates", rows, analytic)] if shown is None else shown,
        table=_table(rows) if table is None else table,
        plots=plots,
    )


def attempted(solve: Callable[[], Analytic | None]) -> tuple[Analytic | None, list[str]]:
    """The analytic answer; or a note on why there is none, which is no reason not to simulate."""
    try:
        return solve(), []
    except QueueoptError as refusal:
        return None, [f"No analytic answer stands beside the simulation: {refusal}"]


def main_sentence(measures: Mapping[str, Any], main: str, analytic: Analytic | None) -> str:
    """The main estimate in words, and the analytic value of the same measure."""
    estimate = measures[main]
    sentence = f"The simulated {in_words(main)} is {number(estimate, dimension_of(main))}"
    if not estimate.reliable:
        sentence += ", from a run too short to trust"
    if analytic and analytic.values.get(main) is not None:
        figure = number(analytic.values[main], dimension_of(main), about=not analytic.exact)
        sentence += f"; {analytic.method} gives {figure}"
    return sentence + "."


def side_by_side(
    title: str,
    measures: Mapping[str, Any],
    analytic: Analytic | None,
    words: Mapping[str, str] | None = None,
) -> Listing:
    """Every estimate with its interval, and its analytic value where there is one."""
    return _listing(title, _rows_of(measures, analytic, words), analytic)


def _listing(title: str, rows: Sequence[_Row], analytic: Analytic | None) -> Listing:
    columns: dict[str, list[Any]] = {
        "measure": [row.words for row in rows],
        "simulated": [row.estimate for row in rows],
    }
    if analytic and any(row.analytic is not None for row in rows):
        columns[analytic.heading] = [analytic.shown(row.analytic) for row in rows]
    return Listing(title, columns)


def _require_precision(estimate: Estimate, main: str, run: Run, length: Length) -> None:
    if run.precision is None or length.precise:
        return
    raise SolverError(
        f"after {length.customers:,} customers the {in_words(main)} is "
        f"{estimate}, "
        + ("" if estimate.reliable else "from batches too short to trust, ")
        + f"which falls short of the precision {run.precision:g}. "
        "Allow more customers, or ask for less precision."
    )


def _how_run(run: Run, length: Length, replays: int, horizon: float | None) -> str:
    if horizon:
        return (
            f"The network was run {replays:,} times from empty until {number(horizon, TIME)}, with "
            f"the seed {run.seed}. Means are over that time, and delays and waits of those who "
            "finished within it. Intervals are 95%."
        )
    if replays:
        return (
            f"The trace was replayed {replays:,} times, each from empty until empty again, with "
            f"the seed {run.seed}. The 95% intervals cover chance in service and routing, and "
            "not in the trace."
        )
    return (
        f"Intervals are 95%, from {BATCHES} batches. The first {length.warm_up:,} of "
        f"{length.customers:,} customers were left out as warm-up. The seed was {run.seed}."
    )


def _each(item: Any, part: Callable[[Estimate], float], keep_plain: bool) -> Any:
    """The same nesting with one part of each Estimate."""
    if isinstance(item, Estimate):
        return part(item) if math.isfinite(item.value + item.half_width) else None
    if isinstance(item, Mapping):
        return {
            key: _each(inner, part, keep_plain)
            for key, inner in item.items()
            if keep_plain or _holds_estimate(inner)
        }
    if isinstance(item, list | tuple):
        return [_each(inner, part, keep_plain) for inner in item]
    return item if keep_plain else None


def _holds_estimate(item: Any) -> bool:
    if isinstance(item, Mapping):
        return any(map(_holds_estimate, item.values()))
    if isinstance(item, list | tuple):
        return any(map(_holds_estimate, item))
    return isinstance(item, Estimate)


def _rows_of(
    measures: Mapping[str, Any], analytic: Analytic | None, words: Mapping[str, str] | None
) -> list[_Row]:
    rows = []
    for path, estimate, beside in _estimates(measures, analytic and analytic.values, ()):
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]
        known = beside is not None and math.isfinite(beside)
        is_everyone = path[0] == "classes" and len(measures["classes"]) == 1
        said = (words or {}).get(name) or _path_in_words(path[2:] if is_everyone else path)
        rows.append(_Row(name, said, estimate, beside if known else None))
    return rows


def _estimates(item: Any, analytic: Any, path: _Path) -> Iterator[tuple[_Path, Estimate, Any]]:
    if isinstance(item, Estimate) and math.isfinite(item.value + item.half_width):
        yield path, item, analytic
    elif isinstance(item, Mapping):
        for key, inner in item.items():
            beside = None if analytic is None else analytic.get(key)
            yield from _estimates(inner, beside, (*path, str(key)))
    elif isinstance(item, list | tuple):
        for place, inner in enumerate(item):
            beside = analytic[place] if analytic is not None and place < len(analytic) else None
            yield from _estimates(inner, beside, (*path, place))


def _path_in_words(path: _Path) -> str:
    """queues.B.wait_percentiles.p99_9 is the p99.9 wait at "B"."""
    first, *rest = map(str, path)
    if first in _OWNERS and rest[1:]:
        return f'{_path_in_words(path[2:])} {_OWNERS[first]} "{rest[0]}"'
    if first.endswith("_percentiles"):
        return in_words(f"{rest[0]}_{first.removesuffix('_percentiles')}")
    return ", ".join(map(in_words, [first, *rest]))


def _table(rows: Sequence[_Row]) -> Columns:
    return {
        "measure": [row.name for row in rows],
        "estimate": [row.estimate.value for row in rows],
        "half_width": [row.estimate.half_width for row in rows],
        "analytic": [row.analytic for row in rows],
    }


def _named(rows: Sequence[_Row]) -> str:
    names = [*dict.fromkeys(f"the {row.words}" for row in rows)]
    more = f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _agreement(rows: Sequence[_Row], analytic: Analytic) -> str:
    inside = sum(row.miss <= 1 for row in rows)
    sentence = f"{inside:,} of {len(rows):,} values from {analytic.method} lie in their intervals"
    if analytic.exact:
        return f"{sentence}. About 1 in 20 misses by chance, and related measures miss together."
    return f"{sentence}. It is an approximation here, so a miss measures its error."


def _disagreements(rows: Sequence[_Row], analytic: Analytic) -> Iterator[str]:
    if unseen := [row for row in rows if row.estimate.value == 0 and row.analytic]:
        yield (
            f"What makes up {_named(unseen)} is too rare to occur in this run, so 0 ± 0 is no "
            "interval. Simulate more customers."
        )
    seen = [row for row in rows if row.estimate.value and row.estimate.reliable]
    if analytic.exact and (misses := [row for row in seen if row.miss > _CLEAR_MISS]):
        yield (
            f"The run is further from {analytic.method} than chance explains in {_named(misses)}. "
            "Rare events may be missing from the run: simulate more customers."
        )


def _batch_check(rows: Sequence[_Row]) -> Iterator[str]:
    if passed := sum(row.estimate.reliable for row in rows):
        share = "all" if passed == len(rows) else f"{passed:,} of the {len(rows):,}"
        yield f"Batches were long enough to be independent for {share} estimates."


def _too_short(rows: Sequence[_Row]) -> Iterator[str]:
    if doubtful := [row for row in rows if not row.estimate.reliable]:
        yield (
            f"The run is too short for honest intervals on {_named(doubtful)}, marked (?): the "
            "true error may be far larger. Simulate more customers."
        )


def _comparison_plot(rows: Sequence[_Row], analytic: Analytic) -> Iterator[Plot]:
    def draw(axes: Axes) -> None:
        places = range(len(kept))
        axes.errorbar(
            [gaps[name].value - 100 for name in kept],
            places,
            xerr=[gaps[name].half_width for name in kept],
            fmt="o",
            capsize=3,
        )
        axes.axvline(0, color=drawing.GREY)
        axes.set_yticks(places, [drawing.literal(name) for name in kept])
        axes.set_ylim(len(kept) - 0.5, -0.5)
        axes.set_xlabel(drawing.literal(f"% above {analytic.method}"))

    gaps = {
        row.words: Estimate(
            100 * (row.estimate.value / row.analytic),
            100 * (row.estimate.half_width / abs(row.analytic)),
        )
        for row in rows
        if row.analytic and row.estimate.value
    }
    widest = set(sorted(gaps, key=lambda name: -abs(gaps[name].value - 100))[:_MOST_PLOTTED])
    kept = [name for name in gaps if name in widest]
    title = "Simulated beside analytic" + (": the widest gaps" if len(kept) < len(gaps) else "")
    if kept:
        yield Plot("simulated_and_analytic", title, draw, height=1.3 + 0.24 * len(kept))
