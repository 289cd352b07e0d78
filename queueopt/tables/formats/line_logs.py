"""Logs with a record on each line and no header, whose columns are known from their layout."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from queueing.errors import InputError
from queueing.numerics.arrays import Ints
from queueopt.tables import limits
from queueopt.tables.cells.column import first
from queueopt.tables.remarks import Remarks, counted, quoted
from queueopt.tables.shape.grid import Grid, trimmed
from queueopt.tables.text.delimited import read_lines

_SAMPLE_BYTES = 2**16
_WORKLOAD_HEADINGS = (
    *("job", "submit_time", "wait_time", "run_time", "processors", "cpu_time", "memory"),
    *("requested_processors", "requested_time", "requested_memory", "status", "user", "group"),
    *("program", "queue", "partition", "preceding_job", "think_time"),
)
_WORKLOAD_LINE = re.compile(r"\s*(?:-?[0-9.]+\s+){17}-?[0-9.]+\s*")
_QUOTED = r'"(?:[^"\\]|\\.)*"'
# The Common Log Format, with whatever a server adds before the time, after it, and at the end.
_ACCESS_LINE = (
    r'^(?P<client>[^\s"]+)[^"]*? '
    r"\[(?P<time>[0-9]{1,2}/[A-Za-z]{3}/[0-9]{4}:[^\]]+|[0-9]{4}-[^\]]+)\]"
    r'[^"]* "(?P<request>(?:[^"\\]|\\.)*)" (?P<status>[0-9]{3}|-) (?P<bytes>[0-9]+|-)(?P<rest>.*)$'
)
_NAMED_TIME = r'\b(?:rt|request_time)[=:]"?([0-9]+\.[0-9]+)'
_MOST_EXTRAS = 20


def read_line_log(content: bytes, remarks: Remarks) -> Grid | None:
    """The table, if `content` is such a log."""
    top = content[:_SAMPLE_BYTES].decode(errors="ignore").split("\n")
    fields = next((line.split()[1:] for line in top if line.startswith("#Fields:")), None)
    records = [line[:4000] for line in top if line.strip() and line.lstrip()[0] not in ";#"][:3]
    if not records:
        return None
    if fields and len(records[0].split()) == len(fields):
        unit = "ms" if top[0].startswith("#Software: Microsoft") else "s"  # IIS is the odd one
        units = {index: unit for index, name in enumerate(fields) if name == "time-taken"}
        return replace(_spaced(content, fields, "#"), units=units)
    if _WORKLOAD_LINE.fullmatch(records[0]) and (
        "-1" in records[0].split() or top[0].startswith(";")
    ):
        return _spaced(content, _WORKLOAD_HEADINGS, ";#")
    if pl.Series(records).str.contains(_ACCESS_LINE).any():
        return _access_log(content, remarks)
    return None


def _records(content: bytes, comments: str, width: int) -> tuple[pl.Series, Ints]:
    """The lines that are neither empty nor comments, and their numbers."""
    limits.check_shape(limits.count_byte(content, "\n"), width)
    lines = read_lines(content, 0)
    kept = ~lines.str.contains(f"^(?:[{comments}]|$)")
    return lines.filter(kept), np.flatnonzero(kept.to_numpy()) + 1


def _spaced(content: bytes, headings: Sequence[str], comments: str) -> Grid:
    lines, numbers = _records(content, comments, len(headings))
    widths = lines.str.count_matches(r"\S+")
    if (misfits := widths != len(headings)).any():
        raise InputError(
            f"line {numbers[first(misfits)]} has {counted(widths[first(misfits)], 'field')}, but "
            f"this log has {len(headings)}. Correct the line, or remove it."
        )
    cells = lines.str.extract_all(r"\S+")
    columns = [cells.list.get(index) for index in range(len(headings))]
    return Grid(tuple(headings), columns, numbers)


def _access_log(content: bytes, remarks: Remarks) -> Grid:
    lines, numbers = _records(content, "#", 8)
    parts = lines.str.extract_groups(_ACCESS_LINE).struct.unnest()
    if (strays := parts["time"].is_null()).any():
        remarks.warn(
            f"Skipped {counted(int(strays.sum()), 'line')} that the access log's format does not "
            f"fit, the first being line {numbers[first(strays)]}, {quoted(lines[first(strays)])}."
        )
        parts, numbers = parts.filter(~strays), numbers[~strays.to_numpy()]
    method, path = parts["request"].str.extract_groups(r"^(\S+) ([^\s?]+)").struct.unnest()
    columns = {name: parts[name] for name in ("client", "time", "request", "status")}
    columns |= {"bytes": parts["bytes"].replace("-", "0"), "method": method, "path": path}
    columns |= _extras(parts["rest"], remarks)
    return Grid(tuple(columns), [*map(trimmed, columns.values())], numbers)


def _extras(rest: pl.Series, remarks: Remarks) -> dict[str, pl.Series]:
    """The numbers after the standard fields. In nginx's custom, the first in ms is the time."""
    if rest.str.contains(_NAMED_TIME).all():
        return {"request_time": rest.str.extract(_NAMED_TIME)}
    words = rest.str.replace_all(r'"([0-9]+\.[0-9]{3})"', "${1}").str.replace_all(_QUOTED, "")
    numbers = words.str.replace_all(" ", "  ").str.extract_all(
        r"(?:^|\s)[0-9]+(?:\.[0-9]+)?(?:\s|$)"
    )
    extras = {
        f"extra_{place + 1}": trimmed(numbers.list.get(place, null_on_oob=True))
        for place in range(min(max(numbers.list.len().head(1000), default=0), _MOST_EXTRAS))
    }
    for name, cells in extras.items():
        if not cells.has_nulls() and cells.str.contains(r"\.[0-9]{3}$").all():
            remarks.note(
                f"The first number with three decimals at a line's end, such as {cells[0]}, was "
                "taken as the request's time in seconds, as nginx writes it."
            )
            return {"request_time" if key == name else key: each for key, each in extras.items()}
    return extras
