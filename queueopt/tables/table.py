"""A table as read from a file, and the columns that a model selects from it."""

import polars as pl

from queueing.arrays import Floats
from queueing.errors import InputError
from queueopt.datafile import DataFile
from queueopt.tables.options import ReadOptions, Wanted


class Table:
    def __init__(self, file: DataFile, options: ReadOptions) -> None:
        self.name = file.name
        self._frame = pl.read_csv(file.read(), infer_schema=False)

    def select(self, *wanted: Wanted) -> "Selection":
        found = {}
        for column in wanted:
            names = column.names if column.chosen is None else (str(column.chosen).lower(),)
            matches = [name for name in self._frame.columns if name.lower() in names]
            if matches:
                found[column.role] = self._frame[matches[0]]
            elif column.required or column.chosen is not None:
                raise InputError(f"{self.name}: name the column with columns.{column.role}.")
        return Selection(self.name, found)


class Selection:
    def __init__(self, name: str, columns: dict[str, pl.Series]) -> None:
        self._name = name
        self._columns = columns
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def __contains__(self, role: str) -> bool:
        return role in self._columns

    def numbers(self, role: str) -> Floats:
        return self._columns[role].cast(pl.Float64).to_numpy()

    def labels(self, role: str) -> pl.Series:
        return self._columns[role]

    def error(self, role: str, index: int, problem: str) -> InputError:
        cell = self._columns[role][int(index)]
        return InputError(f'{self._name}: row {index + 1}: {role} is "{cell}", {problem}')
