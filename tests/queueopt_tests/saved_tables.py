"""Tables saved in each format, and read back as a model would read them."""

import io
import zipfile

import pytest
import xlsxwriter

from queueing.errors import InputError
from queueopt.datafile import DataFile, Folder
from queueopt.models.common.trace_keys import TraceKeys
from queueopt.tables import ReadOptions, read_table

NAME = "jobs.csv"


def in_memory(content):
    return DataFile(NAME, content=content.encode() if isinstance(content, str) else content)


def load(content, work="one", columns=None, where=None, **read):
    folder = Folder(None)
    folder.files[NAME] = in_memory(content)
    keys = {"trace": NAME, "columns": columns or {}, "where": where or {}, "read": read}
    return TraceKeys.model_validate(keys, context=folder).load_trace(work)


def jobs(content, **keys):
    """Arrivals from the first, and work."""
    trace = load(content, **keys)
    return trace.arrivals.tolist(), trace.work.tolist()


def refusal(content, **keys):
    with pytest.raises(InputError) as caught:
        load(content, **keys)
    assert str(caught.value).count(NAME) == 1
    return str(caught.value)


def said(trace):
    return " ".join([*trace.notes, *trace.warnings])


def select(content, *wanted, **read):
    return read_table(in_memory(content), ReadOptions(**read)).select(*wanted)


def workbook(sheets, *, corner=(0, 0), **options):
    """Each sheet is a list of rows. A cell may be a pair of a value and its number format."""
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True, **options}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows, corner[0]):
                for column, cell in enumerate(cells, corner[1]):
                    if not isinstance(cell, tuple):
                        sheet.write(row, column, cell)
                    elif isinstance(cell[0], str):
                        sheet.write_formula(row, column, cell[0], None, cell[1])
                    else:
                        sheet.write(row, column, cell[0], book.add_format({"num_format": cell[1]}))
    return saved.getvalue()


def parquet(frame, **options):
    saved = io.BytesIO()
    frame.write_parquet(saved, **options)
    return saved.getvalue()


def zipped(members):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return saved.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
