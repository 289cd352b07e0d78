"""The result of a command, and the forms in which it can be had."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from queueopt.answer import Answer, Listing, Question
from queueopt.digits import Within
from queueopt.output import writing
from queueopt.output.named_tables import MAIN, NamedTables
from queueopt.plain import plain
from queueopt.version import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    from matplotlib.figure import Figure

TABLE_SUFFIXES = (".csv", ".parquet")
REPORT_SUFFIXES = (".html", ".htm")


class Result(Mapping[str, Any]):
    """An answer with its evidence: a read-only mapping of the keys that `--json` prints.

    Results come from `solve`, `verify`, `simulate`, `sweep` and `fit`. Printing one gives the
    command's text, and a notebook shows it with its figures. It can be pickled, figures included.
    """

    def __init__(self, question: Question, answer: Answer) -> None:
        warnings = list(answer.warnings)
        values = {key: plain(value, key, warnings) for key, value in answer.values.items()}
        self._question = question
        self._answer = replace(
            answer, values=values, warnings=warnings, shown=answer.shown or [_scalars(values)]
        )
        self._keys = {
            "model": question.model,
            "method": answer.method,
            "headline": answer.headline,
            **values,
            "checks": list(answer.checks),
            "notes": list(answer.notes),
            "warnings": warnings,
            "format_version": FORMAT_VERSION,
        }

    @property
    def headline(self) -> str:
        """The answer in a sentence or two."""
        return self._answer.headline

    @property
    def checks(self) -> list[str]:
        """How the answer was checked, and how closely it held."""
        return list(self._answer.checks)

    @property
    def notes(self) -> list[str]:
        """How the input was read, and what was assumed."""
        return list(self._answer.notes)

    @property
    def warnings(self) -> list[str]:
        """What to know before relying on the answer."""
        return list(self._answer.warnings)

    @property
    def refuted(self) -> bool:
        """Whether `verify` found that the instance's own threshold or bias is not optimal."""
        return bool(self._answer.refuted)

    @property
    def time_unit(self) -> str | None:
        """The unit of the times, such as "s", if the input says; rates are per that unit."""
        return self._answer.time_unit

    @property
    def table(self) -> pl.DataFrame:
        """The main table, as a Polars frame: one row for each job, state, queue or point."""
        return self.tables[MAIN]

    @property
    def tables(self) -> Mapping[str, pl.DataFrame]:
        """Every table by name, as Polars frames: "main", and the further ones such as "periods"."""
        return NamedTables(self._answer)

    def to_pandas(self, name: str = MAIN) -> pd.DataFrame:
        """The main table, or another of `tables`, as a pandas frame. Needs pandas."""
        from queueopt.output.tables import as_pandas

        return as_pandas(self.tables[name])

    def figures(self) -> dict[str, Figure]:
        """The report's plots by name, as new Matplotlib figures."""
        from queueopt.output.figures import figure

        return {plot.name: figure(plot, self._answer.time_unit) for plot in self._answer.plots}

    def to_dict(self) -> dict[str, Any]:
        """A copy of the keys, in plain lists, dictionaries and numbers."""
        return deepcopy(self._keys)

    def to_json(self) -> str:
        """The text that `--json` prints."""
        return json.dumps(self._keys, indent=2, allow_nan=False)

    def write_table(self, path: str | os.PathLike[str], name: str = MAIN) -> None:
        """Save one of `tables` as .csv or .parquet. Fails if `path` is one of the inputs."""
        from queueopt.output.tables import write

        with writing.atomically(path, TABLE_SUFFIXES, self._question.input_paths) as scratch:
            write(self.tables[name], scratch)

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Save one self-contained .html page. Fails if `path` is one of the inputs."""
        from queueopt.output.report import render

        with writing.atomically(path, REPORT_SUFFIXES, self._question.input_paths) as scratch:
            html = render("page.html", self._question, self._answer)
            scratch.write_text(html, encoding="utf-8", errors="replace")

    def __getitem__(self, key: str) -> Any:
        return self._keys[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __reduce__(self) -> tuple[Any, ...]:
        from queueopt.output.pickling import picklable

        return Result, picklable(self._question, self._answer)

    def __repr__(self) -> str:
        return f"<Result of {self._question.command}: {self.headline}>"

    def __str__(self) -> str:
        from queueopt.output.terminal import as_text

        return as_text(self._answer)

    def __rich__(self) -> Any:
        from queueopt.output.terminal import renderable

        return renderable(self._answer)

    def _repr_html_(self) -> str:
        from queueopt.output.report import render

        return render("result.html", self._question, self._answer)


def _scalars(values: Mapping[str, Any]) -> Listing:
    scalars = {key: value for key, value in values.items() if not isinstance(value, list | dict)}
    for key, value in scalars.items():
        if isinstance(value, float) and (error := values.get(f"{key}_error")):
            scalars[key] = Within(value, error)
    names = [key.replace("_", " ") for key in scalars]
    return Listing("", {"measure": names, "value": list(scalars.values())})
