"""The commands as Python functions. They import what they need when they are called."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from queueopt.loading.sources import Source
    from queueopt.result import Result


def solve(
    source: Source,
    *,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """The model's answer.

    `source` is the path of an instance, a bare trace or a bare graph, or a dictionary of an
    instance's keys; or an `mdp.Model`, or a function that makes one from keyword arguments, which
    are then keys too. `overrides` maps dotted keys to new values, and None removes a key.
    A topology's failures run on `jobs` or at `scheduler`, as the points of a `sweep` do.
    Fails with `InputError` on bad input, an unstable system included, and with `SolverError` if a
    solver stops early or the result fails its check.
    """
    from queueopt import running
    from queueopt.workers import Workers

    workers = Workers(jobs, scheduler)
    return running.task("solve", running.draft_of(source, overrides), workers=workers).result()


def verify(source: Source, *, overrides: Mapping[str, Any] | None = None) -> Result:
    """Whether a threshold policy is optimal, which one, and what the instance's own loses.

    A threshold or bias that is not optimal is no error: the result's `refuted` is true.
    """
    from queueopt import running

    return running.task("verify", running.draft_of(source, overrides)).result()


def simulate(
    source: Source,
    *,
    overrides: Mapping[str, Any] | None = None,
    seed: int = 0,
    customers: int | None = None,
    precision: float | None = None,
) -> Result:
    """The same measures as `solve`, by simulation, with 95% half-widths under `half_width`.

    With `precision`, the run goes on until the main measure's half-width is that share of it, and
    `customers` is the most that it may use.
    """
    from queueopt import running

    run = running.checked_run(seed, customers, precision)
    return running.task("simulate", running.draft_of(source, overrides), run).result()


def sweep(
    source: Source,
    vary: Mapping[str, Iterable[Any] | str],
    *,
    command: str = "solve",
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    customers: int | None = None,
    precision: float | None = None,
    plot: str | Iterable[str] = (),
    against: str | None = None,
) -> Result:
    """One row for each point of a grid, from `command`: "solve", "verify" or "simulate".

    `vary` maps dotted keys to their values, or to text such as "0.5:1.5:11". The points run on
    `jobs` local processes (by default one a core), or on the Dask cluster at `scheduler`. A point
    with no answer is a marked row. Calling an interrupted sweep again resumes it.

    `plot` names the columns to draw and to list, such as "sojourn_percentiles.p99". They are drawn
    against the varied key, or `against` another column.
    """
    from queueopt import running
    from queueopt.sweeps.sweeping import sweep_task

    run = running.checked_run(seed, customers, precision)
    draft = running.draft_of(source, overrides)
    task = sweep_task(draft, vary, command, run, jobs, scheduler, plot, against)
    result = task.result()
    task.delivered()
    return result


def fit(
    source: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
) -> Result:
    """A source and a service law for a trace, judged by their waits against the trace's replay.

    The result's `instance` holds the keys of a network, and they are written to `out` as TOML. It
    is None if no fit will do.
    """
    from queueopt import running
    from queueopt.fitting.task import fit_task

    return fit_task(running.draft_of(source, overrides), out).result()


def export(
    source: Source, out: str | os.PathLike[str], *, overrides: Mapping[str, Any] | None = None
) -> None:
    """Write the model's LP as .lp or .mps, or its network as .graphml, .gml or .json."""
    from queueopt import running

    running.export(running.draft_of(source, overrides), out)
