"""How a text table is laid out, told from its first lines: its delimiter, and where it starts."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from queueopt.tables import limits
from queueopt.tables.options import ReadOptions
from queueopt.tables.shape.header import (
    NUMERIC_DATE,
    SAMPLE_ROWS,
    Row,
    Start,
    find_start,
    is_value,
    names_in,
    usual_width,
)
from queueopt.tables.text.comments import COMMENT

SPACES = " "
ONE_COLUMN = "\0"  # no text holds it, so it never parts a line
_DELIMITERS = ("\t", ";", "|", ",", SPACES, ONE_COLUMN)  # of equally good ones, the first wins

# Between spaces, a cell is quoted text, a date with its time, or a word with its unit.
SPACED_CELL = (
    r'(?i)"[^"]*"'
    rf"|{NUMERIC_DATE} +\d\d?:\d\d\S*(?: [ap]m\b)?(?: (?:[-+]\d\d:?\d\d|utc|gmt)\b)?"
    r"|\d\d?:\d\d\S* [ap]m\b|date\s+time\b|[a-z]\S* [(\[][^\s()\[\]]+[)\]]|[^ \t]+"
)
_MOMENT = re.compile(rf"{NUMERIC_DATE} +\d")
_ROW_NAME = re.compile(r'"[0-9]+"')  # as R writes it, with no heading above
_HINT = re.compile(r'"?sep=([^\w\s"]|\t)"?', re.ASCII | re.IGNORECASE)
_LONGEST_LINE = 100_000  # of the sample; below the csv module's limit on a cell
_MOST_LINES = 100_000


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    start: Start
    width: int
    comments: bool
    rows: Sequence[Row]  # the first rows of data

    def is_row(self, text: str) -> bool:
        """Whether `text` has enough cells to be a row."""
        if self.delimiter == SPACES:
            return len(text.split(maxsplit=self.width)) >= self.width
        return text.count(self.delimiter) >= self.width - 1


class _Merit(NamedTuple):
    """How well a delimiter suits the first rows. The fields are compared in this order."""

    parts_rows: bool
    names: int  # expected names in the header
    fits: bool  # the rows have values, and are as wide as the header
    share: float  # of the cells that are values


def detect(content: bytes, options: ReadOptions, expected: Collection[str]) -> Dialect:
    """The reading of UTF-8 `content` that finds most `expected` names, and then most values."""
    lines, comments = _first_lines(content, options.skip_rows, options.comments)
    has_data = any(re.search(r"\d", line) for _, line in lines)
    if not has_data and any(re.match(r"#\d", line) for _, line in comments):
        # Every row starts with a ticket number, such as #1001.
        return detect(content, options.model_copy(update={"comments": False}), expected)
    delimiter = options.delimiter
    if lines and (hint := _HINT.fullmatch(lines[0][1].rstrip("\n "))):
        delimiter, lines = delimiter or hint[1], lines[1:]
    present = [mark for mark in _DELIMITERS if _may_part(mark, lines)]
    readings = []
    for mark in [delimiter] if delimiter else present:
        dialect = _read_as(mark, lines, comments, options, expected)
        merit = _merit(dialect, expected)
        if merit.names > 1 and merit.fits:
            return dialect
        readings.append((merit, dialect))
    return max(readings, key=itemgetter(0))[1]


def _first_lines(
    content: bytes, skipped: int, has_comments: bool
) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """The first lines with their numbers: those with content, and the comments among them."""
    lines: list[tuple[int, str]] = []
    comments = []
    numbered = enumerate(io.BytesIO(content), 1)
    for number, raw in islice(numbered, skipped, skipped + _MOST_LINES):
        line = raw[:_LONGEST_LINE].decode(errors="ignore")
        if has_comments and COMMENT.match(line):
            comments.append((number, line))
        elif line.strip():
            lines.append((number, line))
            if len(lines) == SAMPLE_ROWS:
                break
    return lines, comments


def _may_part(mark: str, lines: Sequence[tuple[int, str]]) -> bool:
    marks = " \t" if mark == SPACES else mark
    return mark == ONE_COLUMN or any(each in line for _, line in lines for each in marks)


def _split(lines: Sequence[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    if delimiter == SPACES:
        for number, line in lines:
            cells = re.findall(SPACED_CELL, line.strip())
            yield Row(number, number, [cell.strip('"').strip() for cell in cells])
        return
    reader = csv.reader((line for _, line in lines), delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            yield Row(lines[done][0], lines[reader.line_num - 1][0], [*map(str.strip, cells)])
            done = reader.line_num
    except csv.Error:
        return  # the sample ends at a cell of great length; the full read judges it


def _read_as(
    delimiter: str,
    lines: Sequence[tuple[int, str]],
    comments: Sequence[tuple[int, str]],
    options: ReadOptions,
    expected: Collection[str],
) -> Dialect:
    rows = [row for row in _split(lines, delimiter) if row.filled]
    if delimiter != SPACES and rows:
        limits.check_shape(1, usual_width([len(row.cells) for row in rows]))
    rows = [replace(row, cells=row.cells[: limits.MAX_COLUMNS + 1]) for row in rows]
    start = find_start(rows, expected, options.header)
    body = [row for row in rows if row.first_line > start.line]
    width = usual_width([len(row.cells) for row in body])
    texts = dict(lines)
    if body and all(_ROW_NAME.match(texts[row.first_line]) for row in body):
        names = start.headings or (start.titles[-1].cells if start.titles else ())
        if len(names) == width - 1 > 0:
            titles = start.titles if start.headings else start.titles[:-1]
            start = replace(start, headings=("", *names), titles=titles)
    if start.headings is None and options.header is None:
        above = [line for number, line in comments if number <= start.line]
        start = replace(start, headings=_commented_header(above, delimiter, width, expected))
    if start.headings is None:
        # The widest row, so that a cell in a column that most rows lack is not out of place.
        widest = max((len(row.cells) for row in body), default=0)
        width = width if delimiter == SPACES else widest
    else:
        headings = start.headings
        if delimiter in (SPACES, "\t") and len(headings) != width:
            headings = _aligned_header(lines, start, body, width, expected) or headings
        start, width = replace(start, headings=headings), len(headings)
    return Dialect(delimiter, start, width, options.comments, body)


def _commented_header(
    comments: Sequence[str], delimiter: str, width: int, expected: Collection[str]
) -> tuple[str, ...] | None:
    """A header that is written as a comment, as NumPy's savetxt and gnuplot have it."""
    for comment in reversed(comments[-SAMPLE_ROWS:]):
        for text in (comment.lstrip("#/% \t"), comment):  # "#" may itself head a column
            for mark in (delimiter, ",", SPACES):
                for row in _split([(0, text)], mark):
                    if len(row.cells) == width and not row.values and names_in(row.cells, expected):
                        return tuple(row.cells)
    return None


def _aligned_header(
    lines: Sequence[tuple[int, str]],
    start: Start,
    body: Sequence[Row],
    width: int,
    expected: Collection[str],
) -> tuple[str, ...] | None:
    """A header that has not one word for each column.

    It may lack a name over R's or pandas's row numbers, name a date and its time apart, or have
    spaces inside its names.
    """
    headings = start.headings or ()
    firsts = [row.cells[0] for row in body]
    counts = ([str(first + row) for row in range(len(body))] for first in (0, 1))
    if len(headings) == width - 1 and len(body) > 1 and firsts in counts:
        return ("", *headings)
    moments = [at for at, cell in enumerate(body[0].cells if body else ()) if _MOMENT.match(cell)]
    if len(headings) == width + 1 and len(moments) == 1:
        (at,) = moments
        return (*headings[:at], " ".join(headings[at : at + 2]), *headings[at + 2 :])
    for line in (line for number, line in lines if number <= start.line):
        cells = re.split(r"\s{2,}|\t", line.strip())
        if len(cells) == width and names_in(cells, expected):
            return tuple(cells)
    return None


def _merit(dialect: Dialect, expected: Collection[str]) -> _Merit:
    cells = [cell for row in dialect.rows for cell in row.filled]
    share = sum(map(is_value, cells)) / max(len(cells), 1)
    width = usual_width([len(row.cells) for row in dialect.rows]) or dialect.width
    names = names_in(dialect.start.headings or (), expected)
    if dialect.delimiter == ONE_COLUMN:
        heading = "".join(dialect.start.headings or ())
        if "," in heading and (not names or heading != heading.strip(",")):
            share = 0  # the first row of a CSV file
        return _Merit(True, names if share > 0.5 or not cells else 0, share > 0.5, share)
    fits = width == dialect.width or dialect.start.headings is None
    if dialect.delimiter == SPACES and not fits:
        names = min(names, 1)  # words of a title, or of names with spaces in them
    return _Merit(width > 1, names, fits and share > 0, share)
