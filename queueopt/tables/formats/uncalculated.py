"""Formulas that no spreadsheet has calculated. A library that writes one stores 0 as its value."""

import io
import re
import zipfile

from queueopt.tables.formats.unpacking import open_zip
from queueopt.tables.shape.grid import UNCALCULATED

_ASKS_TO_CALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_FORMULA_CELL = re.compile(rb'<c r="(([A-Z]+)\d+)"[^<>]*><f[^<>]*>[^<>]*</f><v>([^<>]*)</v></c>')


def with_uncalculated_marked(content: bytes) -> bytes:
    """The workbook, with a mark in place of the formulas of any column in which all of them give 0.

    Only one that asks to be calculated as it opens is changed; a spreadsheet saves none such.
    """
    with open_zip(content) as archive:
        books = [name for name in archive.namelist() if name.lower().endswith("workbook.xml")]
        if not books or not _ASKS_TO_CALCULATE.search(archive.read(books[0])):
            return content
        members = {name: archive.read(name) for name in archive.namelist()}
    marked = {name: _marked(member) for name, member in members.items()}
    if marked == members:
        return content
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, member in marked.items():
            archive.writestr(name, member)
    return saved.getvalue()


def _marked(sheet: bytes) -> bytes:
    if b"</f><v>0</v>" not in sheet:
        return sheet
    calculated = {cell[2] for cell in _FORMULA_CELL.finditer(sheet) if cell[3] != b"0"}
    mark = b'<c r="%b" t="inlineStr"><is><t>' + UNCALCULATED.encode() + b"</t></is></c>"
    return _FORMULA_CELL.sub(
        lambda cell: cell[0] if cell[2] in calculated else mark % cell[1], sheet
    )
