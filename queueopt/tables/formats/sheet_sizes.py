"""How much room a workbook would take when loaded, found without loading it.

The loader holds a sheet as a full rectangle and copies shared text into each cell, so two cells
far apart, or one long text used often, can ask for more memory than there is. A cap on its memory
would not do: it takes gigabytes on either side of the limit, and far past it aborts with no cause.
"""

import re
import zipfile
from collections.abc import Iterator

import polars as pl

from queueopt.tables import limits
from queueopt.tables.formats.unpacking import blocks, open_zip

_ADDRESS = r"""[\s"']r\s*=\s*["'][A-Za-z0-9]*"""
_ROW_OR_CELL = r"""<(?:[^\s<>:]+:)?(?:row|c)(?:/?>|\s(?:[^>"']|"[^"]*"|'[^']*')*>)"""
_SHARED_COUNT = re.compile(rb"""uniqueCount\s*=\s*["'](\d{1,18})""")
_SHARED_USE = re.compile(rb"""t\s*=\s*["']s["'][^>]{0,200}>\s*<(?:\w+:)?v>(\d{1,9})<""")
_SHARED_END = re.compile(rb"</(?:\w+:)?si>|<(?:\w+:)?si/>")
_LONG_TEXT_BYTES = 256  # a shorter text costs little more than the cell that uses it
_LONGEST_TAG = 2**16


def check_workbook(content: bytes) -> int:
    """Refuse a workbook that is past a limit. Returns how many of its cells hold errors."""
    errors = 0
    with open_zip(content) as archive:
        members = archive.infolist()
        shared = [each for each in members if each.filename.lower().endswith("sharedstrings.xml")]
        long_texts = _long_texts(archive, shared[0]) if shared else {}
        for member in members:
            extent = _Extent(long_texts)
            is_sheet = False
            for block in _markup(archive, member):
                if is_sheet := is_sheet or b"sheetData" in block:
                    extent.add(block)
                    errors += block.count(b' t="e"')
    return errors


class _Extent:
    """Bounds on a sheet's size. A row or cell with no address comes after the one before it."""

    def __init__(self, long_texts: dict[int, int]) -> None:
        self._long_texts = long_texts
        self._shared_bytes = 0
        self._last_row = self._last_column = 0  # in any address
        self._bare_rows = 0
        self._bare_cells = self._most_bare_cells = 0  # in the current row, and in any

    def add(self, block: bytes) -> None:
        text = pl.Series([block.decode(errors="ignore")])
        self._add_addresses(text.str.extract_all(_ADDRESS)[0])
        self._add_bare_tags(text.str.extract_all(_ROW_OR_CELL)[0])
        if self._long_texts:
            uses = _SHARED_USE.findall(block)
            self._shared_bytes += sum(self._long_texts.get(int(number), 0) for number in uses)
        rows = self._last_row + self._bare_rows
        limits.check_shape(rows - 1)
        limits.check_cells(rows * (self._last_column + self._most_bare_cells))
        limits.check_unpacked(self._shared_bytes)

    def _add_addresses(self, attributes: pl.Series) -> None:
        starts = attributes.str.strip_chars_end("0123456789")
        rows = attributes.str.strip_prefix(starts).str.strip_chars_start("0").str.head(18)
        self._last_row = max(
            [self._last_row, *rows.cast(pl.Int64, strict=False).top_k(1).drop_nulls()]
        )
        for start in starts.unique():
            self._last_column = max(self._last_column, _column_number(re.split("[\"']", start)[-1]))

    def _add_bare_tags(self, tags: pl.Series) -> None:
        is_bare = ~tags.str.contains(_ADDRESS)
        if not is_bare.any():
            return
        is_row = tags.str.contains(r"^<(?:[^\s<>:]+:)?row")
        self._bare_rows += int((is_bare & is_row).sum())
        for starts_row in is_row.filter(is_row | is_bare):
            self._bare_cells = 0 if starts_row else self._bare_cells + 1
            self._most_bare_cells = max(self._most_bare_cells, self._bare_cells)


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


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters[:12].upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
