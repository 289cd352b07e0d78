"""Every table that an answer holds, by name."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from queueopt.answer import Answer, Columns, Listing, Table
from queueopt.plain import cells

if TYPE_CHECKING:
    import polars as pl

MAIN = "main"


class NamedTables(Mapping[str, "pl.DataFrame"]):
    """The main table, the model's further ones, the result's records, and its named listings.

    Of two with one name, the first is kept. Each becomes a frame when it is asked for.
    """

    def __init__(self, answer: Answer) -> None:
        main = partial(_rows, [answer.values]) if answer.table is None else answer.table
        self._tables: dict[str, Table] = {MAIN: main, **answer.tables}
        for key, value in answer.values.items():
            records = value.values() if isinstance(value, dict) else value
            if value and isinstance(value, list | dict) and all(type(r) is dict for r in records):
                widths = answer.values.get("half_width")
                beside = widths.get(key) if isinstance(widths, dict) else None
                self._tables.setdefault(key, partial(_records, value, beside))
        for part in answer.shown:
            if isinstance(part, Listing) and part.name:
                self._tables.setdefault(part.name, part.columns)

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


def _records(records: list[Any] | dict[str, Any], half_widths: dict[str, Any] | None) -> Columns:
    if isinstance(records, list):
        return _rows(records)
    return _rows(
        [
            {"name": name, **record, "half_width": (half_widths or {}).get(name, {})}
            for name, record in records.items()
        ]
    )
