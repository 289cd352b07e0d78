"""How much room a workbook would take when loaded, found without loading it.

The loader holds a sheet as a full rectangle and copies shared text into each cell, so two cells
far apart, or one long text used often, can ask for more memory than there is.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass

from queueopt.tables import limits
from queueopt.tables.unpacking import blocks, open_zip

_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*(\d{1,18})""")
_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,12})\d""")
_SHARED_COUNT = re.compile(rb"""uniqueCount\s*=\s*["'](\d{1,18})""")
_SHARED_USE = re.compile(rb"""t=["']s["'][^>]{0,200}>\s*<(?:\w+:)?v>(\d{1,9})<""")
_SHARED_END = re.compile(rb"</(?:\w+:)?si>|<(?:\w+:)?si/>")
_LONG_TEXT_BYTES = 256  # shorter texts cost no more than the cells' own markup and room
_LONGEST_TAG = 2**16


@dataclass
class _Extent:
    rows: int = 0
    columns: int = 0
    shared_bytes: int = 0
    errors: int = 0


def check_workbook(content: bytes) -> int:
    """Refuse a workbook that is past a limit. Returns how many of its cells hold errors."""
    with open_zip(content) as archive:
        members = archive.infolist()
        shared = [each for each in members if each.filename.lower().endswith("sharedstrings.xml")]
        long_texts = _long_texts(archive, shared[0]) if shared else {}
        extents = [_measure(archive, each, long_texts) for each in members if each not in shared]
    return sum(extent.errors for extent in extents)


def _markup(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """A member in blocks that do not end inside a tag."""
    rest = b""
    for block in blocks(archive.open(member)):
        text = rest + block
        cut = text.rfind(b"<", max(len(text) - _LONGEST_TAG, 0))
        text, rest = (text, b"") if cut < 0 else (text[:cut], text[cut:])
        yield text
    yield rest


def _long_texts(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> dict[int, int]:
    """The length of each long shared text, by its number."""
    lengths = {}
    number = length = 0
    for block in _markup(archive, member):
        for count in _SHARED_COUNT.findall(block):
            limits.check_cells(int(count))
        *ended, unfinished = _SHARED_END.split(block)
        for text in ended:
            if length + len(text) > _LONG_TEXT_BYTES:
                lengths[number] = length + len(text)
            number, length = number + 1, 0
        length += len(unfinished)
    return lengths


def _measure(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, long_texts: dict[int, int]
) -> _Extent:
    extent = _Extent()
    is_sheet = False
    for block in _markup(archive, member):
        is_sheet = is_sheet or b"sheetData" in block
        if not is_sheet:
            continue
        extent.rows = max([extent.rows, *map(int, set(_ROW.findall(block)))])
        extent.columns = max([extent.columns, *map(_column_number, set(_COLUMN.findall(block)))])
        extent.errors += block.count(b' t="e"')
        if long_texts:
            uses = _SHARED_USE.findall(block)
            extent.shared_bytes += sum(long_texts.get(int(number), 0) for number in uses)
        limits.check_shape(extent.rows)
        limits.check_cells(extent.rows * extent.columns)
        limits.check_unpacked(extent.shared_bytes)
    return extent


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number
