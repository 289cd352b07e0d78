"""Columns of fixed width, which a rule of dashes under the header marks out, as sacct prints."""

import re
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from queueopt.tables import limits
from queueopt.tables.remarks import Remarks
from queueopt.tables.shape.grid import Grid, trimmed
from queueopt.tables.shape.header import Row, Start, is_value, names_in
from queueopt.tables.text.delimited import read_lines

_RULE = re.compile(r" *-{2,}(?: +-{2,})+ *")
_TOP_BYTES, _TOP_LINES = 2**16, 20


def read_ruled(content: bytes, expected: Collection[str], remarks: Remarks) -> Grid | None:
    """The table, if it has such a rule and nothing stands in the gaps of the rule."""
    top = content[:_TOP_BYTES].decode(errors="ignore").split("\n")[:_TOP_LINES]
    rule = next((at for at, line in enumerate(top) if at and _RULE.fullmatch(line)), None)
    if rule is None or not top[rule - 1].strip():
        return None
    above, below = " ".join(top[max(rule - 2, 0) : rule - 1]), " ".join(top[rule + 1 : rule + 2])
    if names_in(above.split(), expected) or not any(map(is_value, below.split())):
        return None  # a row of units goes with the header, which the general reader knows
    spans = [dashes.span() for dashes in re.finditer("-+", top[rule])]
    limits.check_shape(limits.count_byte(content, "\n") - rule, len(spans))
    lines = read_lines(content, rule - 1, trim=False)
    gaps = [(0, spans[0][0]), *((end, start) for (_, end), (start, _) in pairwise(spans))]
    if lines.str.contains(r"^\s*(?:#|//)|\t| # ").any() or any(
        lines.str.slice(start, end - start).str.contains(r"\S").any() for start, end in gaps
    ):
        return None
    lengths = [*(end - start for start, end in spans[:-1]), None]
    columns = [
        trimmed(lines.str.slice(start, length))
        for (start, _), length in zip(spans, lengths, strict=True)
    ]
    titles = [Row(0, 0, [line.strip()]) for line in top[: rule - 1] if line.strip()]
    start = Start(tuple(cells[0] or "" for cells in columns), rule + 1, titles)
    start.report(remarks)
    is_data = ~lines.str.contains(f"^{_RULE.pattern}$")
    is_data[0] = False
    numbers = np.flatnonzero(is_data.to_numpy()) + rule
    return Grid(
        start.headings, [cells.filter(is_data) for cells in columns], numbers, delimiter=" "
    )
