"""Every table that an answer holds, by name."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from queueopt.answer import Answer, Columns, Listing, Table
from queueopt.plain import cells

if TYPE_CHECKING:
    import polars as pl

MAIN = "main"


class NamedTables(Mapping[str, "pl.DataFrame"]):
    """The main table, the model's further ones, the result's lists of records, and its listings.

    Of two with one name, the first is kept. Each becomes a frame when it is asked for.
    """

    def __init__(self, answer: Answer) -> None:
        main = partial(_rows, [answer.values]) if answer.table is None else answer.table
        self._tables: dict[str, Table] = {MAIN: main, **answer.tables}
        for key, value in answer.values.items():
            if value and isinstance(value, list) and all(isinstance(row, dict) for row in value):
                self._tables.setdefault(key, partial(_rows, value))
        for part in answer.shown:
            if isinstance(part, Listing) and (name := part.name or _name_from(part.title)):
                self._tables.setdefault(name, part.columns)

    def __getitem__(self, name: str) -> "pl.DataFrame":
        from queueopt.output.tables import frame

        if name not in self._tables:
            raise KeyError(f"there is no table named {name!r}. Use one of: {', '.join(self)}.")
        return frame(columns_of(self._tables[name]))

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return f"<Tables: {', '.join(self)}>"


def columns_of(table: Table) -> Columns:
    return table() if callable(table) else table


def _rows(records: list[Any]) -> Columns:
    rows = [dict(cells(record)) for record in records]
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def _name_from(title: str) -> str:
    """The words before any comma, colon or bracket, without an article."""
    words = re.findall(r"[a-z0-9]+", re.split(r"[,:(]", title.lower().replace("'", ""))[0])
    return "_".join(words[1:] if words[:1] == ["the"] else words)
