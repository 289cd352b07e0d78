"""A program's file: unpacked, decoded, screened, and handed to HiGHS."""

import re
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from queueing import InputError, highs
from queueopt.datafile import DataFile
from queueopt.models.program.mps import screened
from queueopt.tables.formats.unpacking import unpack
from queueopt.text_decoding import decode

_MPS_ROWS = re.compile(r"^[ \t]*ROWS[ \t]*$", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True)
class LoadedProgram:
    matrix: highs.Matrix
    notes: list[str]
    warnings: list[str]


def read_program(file: DataFile) -> LoadedProgram:
    """The format goes by the content. Fails unless the whole file is taken in."""
    if file.is_frame:
        raise InputError("a data frame is no program. Give program the name of an LP or MPS file.")
    text, note = decode(unpack(file.read()), file.name)
    notes, warnings = [note] if note else [], list[str]()
    is_mps = bool(_MPS_ROWS.search(text)) or ".mps" in file.name.lower()
    try:
        if is_mps:
            text = screened(text, notes, warnings)
        with TemporaryDirectory() as folder:
            path = Path(folder, "program.mps" if is_mps else "program.lp")
            path.write_text(text + "\n", encoding="utf-8")
            matrix = highs.read(path)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    return LoadedProgram(matrix, notes, warnings + _slips(matrix, is_mps))


def _slips(matrix: highs.Matrix, is_mps: bool) -> list[str]:
    """A slip of the pen makes a new variable, and the file stays valid."""
    unused = np.flatnonzero((np.diff(matrix.coefficients.indptr) == 0) & (matrix.cost == 0))
    formulas = [
        name
        for name in ([] if is_mps else matrix.variables)
        if name.count("(") != name.count(")") or re.search(r"/[\d.]+$", name)
    ]
    warnings = []
    if unused.size:
        warnings.append(
            f'"{matrix.variables[unused[0]]}" is in no row and has no cost'
            + (f", like {unused.size - 1:,} more" if unused.size > 1 else "")
            + ". If the name is misspelt, a bound or a type has missed its variable."
        )
    if formulas:
        warnings.append(
            f'"{formulas[0]}" was read as the name of a variable. The LP format has no brackets '
            "and no division: multiply them out."
        )
    return warnings
