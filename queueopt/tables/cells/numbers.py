"""Numbers as people write them: either decimal mark, grouped thousands, and other minus signs."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from queueing.numerics.arrays import Floats
from queueopt.tables.cells.column import Column, first

# Such as 1,234 or 1.234: either a fraction, or a thousand and more.
_DOUBTFUL = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_COMMA_NOTE = "Numbers were read with a decimal comma."
_SAMPLE = 1000
_RESPELLINGS = (
    (r"[\u200b\u200e\u200f\ufeff]|^'|^=\"|\"$", ""),
    (r"[\u2212\u2013\u2010\u2011]", "-"),
    (r"^([-+(]?)[$€£¥] ?| ?[$€£¥]$", "${1}"),
    (r"^\((.*)\)$|^([0-9].*)-$", "-${1}${2}"),
    (r"([0-9])[dD]([-+][0-9]+)$", "${1}e${2}"),  # Fortran's exponent
)


@dataclass(frozen=True)
class Numbers:
    values: Floats
    text: pl.Series  # the same numbers in plain notation, with every digit that was written


def read_numbers(column: Column, decimal: str | None, *, ratios: bool = False) -> Numbers:
    """The column's finite numbers. Fails at any other cell, and at one that has two readings."""
    text = column.cells
    values = text.cast(pl.Float64, strict=False)
    if not values.has_nulls() and not _point_may_group(column, decimal):
        numbers = values.to_numpy()
    elif (simple := _with_decimal_commas(column, decimal)) is not None:
        text, numbers = simple.text, simple.values
    else:
        text, divisors = _respelt(text), np.ones(1)
        if ratios:
            text, divisors = _split_ratios(text)
        text = plain_notation(column, text, decimal)
        with np.errstate(divide="ignore", invalid="ignore"):
            numbers = text.cast(pl.Float64, strict=False).to_numpy() / divisors
    if not np.isfinite(numbers).all():
        raise column.unreadable(first(~np.isfinite(numbers)), "a finite number")
    return Numbers(numbers, text)


def _with_decimal_commas(column: Column, decimal: str | None) -> Numbers | None:
    """A quick route for a column in which a decimal comma is all that is unusual."""
    shown = [decimal] if decimal else list(_proofs(column.cells.head(_SAMPLE)))
    if shown != [","] or column.cells.str.contains(".", literal=True).any():
        return None
    text = column.cells.str.replace(",", ".", literal=True)
    values = text.cast(pl.Float64, strict=False)
    if values.has_nulls():
        return None
    column.remarks.note(_COMMA_NOTE)
    return Numbers(values.to_numpy(), text)


def plain_notation(column: Column, text: pl.Series, decimal: str | None) -> pl.Series:
    """`text`, the numbers in `column`, with decimal points and no grouping. A misfit is null."""
    # In a sheet, Parquet or JSON a number is stored as one; only text is written to a custom.
    stored = text.cast(pl.Float64, strict=False).is_not_null() & (column.grid.delimiter is None)
    mark = decimal or _decimal_mark(column, text, stored)
    fits = text.str.contains(_pattern(mark))
    if decimal is not None:
        column.refuse(
            ~fits & ~stored & text.str.contains(_pattern(_OTHER_MARK[mark])),
            f'but read.decimal is "{mark}". Correct one or the other.',
        )
    plain = text.str.replace_all(rf"[{_OTHER_MARK[mark]} '\u2019]", "").str.replace(",", ".")
    return text.zip_with(stored, plain.set(~fits, None))


def _pattern(mark: str) -> str:
    group = _OTHER_MARK[mark]
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:[{each}][0-9]{{3}})+" for each in (group, " '\u2019"))
    in_lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    whole = rf"(?:[0-9]+|{grouped}{in_lakhs})"
    return rf"^[-+]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


def _respelt(text: pl.Series) -> pl.Series:
    if not text.str.contains(r"[^0-9.,eE+-]|-$").any():
        return text
    text = text.str.normalize("NFKC").zip_with(~text.str.contains(r"\p{No}"), text)  # not 10²
    for pattern, replacement in _RESPELLINGS:
        text = text.str.replace_all(pattern, replacement)
    return text


def _split_ratios(text: pl.Series) -> tuple[pl.Series, Floats]:
    """1/3 as "1" and 3; 25% as "25" and 100."""
    parts = text.str.extract_groups(r"(?s)^(.*?)(?: ?/ ?([0-9]+)| ?(%))?$").struct.unnest()
    above, below, percent = parts.get_columns()
    return above, below.cast(pl.Float64).set(percent.is_not_null(), 100).fill_null(1).to_numpy()


def _point_may_group(column: Column, decimal: str | None) -> bool:
    """Whether numbers that all read with a decimal point may be meant otherwise."""
    if column.grid.delimiter is None or decimal is not None:
        return decimal == ","
    for cells in (column.cells.head(_SAMPLE), column.cells):
        pointed = cells.filter(cells.str.contains(".", literal=True))
        if not pointed.str.contains(_DOUBTFUL).all():
            return False
    return not pointed.is_empty()


def _proofs(text: pl.Series) -> dict[str, pl.Series]:
    """For each mark that some cells can only have as their decimal mark, those cells."""
    fits = {mark: text.str.contains(_pattern(mark)) for mark in _OTHER_MARK}
    only = {mark: fits[mark] & ~fits[other] for mark, other in _OTHER_MARK.items()}
    return {mark: cells for mark, cells in only.items() if cells.any()}


def _decimal_mark(column: Column, text: pl.Series, stored: pl.Series) -> str:
    written = text.set(stored, "0")
    proofs = _proofs(written)
    if len(proofs) == 2:
        rare, usual = sorted(proofs, key=lambda mark: (proofs[mark].sum(), -first(proofs[mark])))
        raise column.error(
            first(proofs[rare]),
            f"but other rows have a decimal {_MARK_NAMES[usual]}. Write them all in one way.",
        )
    doubtful = written.str.contains(_DOUBTFUL)
    mark = next(iter(proofs), ".")
    if doubtful.any():
        if not proofs:
            mark = _mark_from_elsewhere(column, written, first(doubtful))
        grouped = doubtful & written.str.contains(_OTHER_MARK[mark], literal=True)
        if grouped.any():
            column.remarks.warn(
                f"In {column.cell(first(grouped))}. Its {_MARK_NAMES[_OTHER_MARK[mark]]} was taken "
                f"to group thousands, since other numbers have a decimal {_MARK_NAMES[mark]}. "
                f'Set read.decimal = "{mark}" to confirm it.'
            )
    if mark == ",":
        column.remarks.note(_COMMA_NOTE)
    return mark


def _mark_from_elsewhere(column: Column, text: pl.Series, index: int) -> str:
    """The decimal mark of a column that does not show it, such as one of 1,234 and 567."""
    grid = column.grid
    shown = {
        mark
        for other, cells in enumerate(grid.columns)
        if other != column.index and grid.delimiter is not None and grid.holds_values(other)
        for mark in _proofs(cells.head(_SAMPLE).drop_nulls())
    }
    has_comma = text.str.contains(",", literal=True).any()
    if len(shown) == 1 and (has_comma or shown == {"."} or grid.delimiter == ";"):
        return shown.pop()
    if not has_comma and not shown and grid.delimiter != ";":
        if text.str.contains(r"^[0-9]{3}$").any() and not text.str.contains(r"^[0-9]{4}").any():
            column.remarks.warn(
                f"In {column.cell(index)}, which was read as a fraction. If the point groups "
                'thousands, set read.decimal = ","; if not, read.decimal = "." confirms it.'
            )
        return "."
    digits = text[index].replace(",", ".")
    raise column.error(
        index,
        f"which could be {digits} or {digits.replace('.', '')}. "
        'Name the decimal mark: set read.decimal to "." or ",".',
    )
