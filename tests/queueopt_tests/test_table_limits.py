"""Past a limit a table is refused before room is made for it."""

import gzip
import subprocess
import sys

import polars as pl
import pytest

from queueing.errors import LimitError
from queueopt.tables import limits
from tests.queueopt_tests.saved_tables import load, parquet, unzipped, workbook, zipped

FRAME = pl.DataFrame({"arrival": range(50), "work": range(50)})
SHEET = "xl/worksheets/sheet1.xml"
FORMATS = {
    "csv": FRAME.write_csv(),
    "csv with old line ends": FRAME.write_csv(line_terminator="\r"),
    "gzip": gzip.compress(FRAME.write_csv().encode()),
    "parquet": parquet(FRAME),
    "xlsx": workbook({"Jobs": [FRAME.columns, *FRAME.rows()]}),
    "json": FRAME.write_json(),
    "json columns": str(FRAME.to_dict(as_series=False)).replace("'", '"'),
    "dat": "param: arrival work := " + " ".join(f"{job} {job} 1" for job in range(50)) + ";",
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    ("limit", "enough", "too_few"), [("ROWS", 50, 48), ("COLUMNS", 2, 1), ("CELLS", 102, 98)]
)
def test_every_format_keeps_to_each_limit(name, limit, enough, too_few, monkeypatch):
    monkeypatch.setattr(limits, f"MAX_{limit}", enough)
    assert len(load(FORMATS[name]).rows) == 50
    monkeypatch.setattr(limits, f"MAX_{limit}", too_few)
    with pytest.raises(LimitError, match=rf"jobs\.csv: .*{limit.lower()} are past the limit"):
        load(FORMATS[name])


@pytest.mark.parametrize("name", ["gzip", "parquet", "xlsx"])
def test_the_unpacked_size_is_limited(name, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 200)
    with pytest.raises(LimitError, match="unpacked"):
        load(FORMATS[name])


@pytest.mark.parametrize("name", ["json", "dat"])
def test_formats_that_take_more_room_have_a_lower_limit(name, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PARSED_BYTES", 200)
    with pytest.raises(LimitError, match="Save it as CSV"):
        load(FORMATS[name])


def test_an_archive_too_large_to_keep_while_it_is_measured_is_still_read_whole(monkeypatch):
    monkeypatch.setattr("queueopt.tables.formats.unpacking._KEPT_BYTES", 100)
    assert load(FORMATS["gzip"]).work.tolist() == list(range(50))


def edited(content, member, old, new):
    members = unzipped(content)
    assert old in members[member]
    return zipped({**members, member: members[member].replace(old, new)})


def small_files_that_unpack_to_gigabytes():
    sheet = FORMATS["xlsx"]
    declared = bytearray(zipped({"jobs.csv": b"0\n"}))
    size = declared.index(b"PK\x01\x02") + 24
    declared[size : size + 4] = (2**31).to_bytes(4, "little")
    zeros = pl.DataFrame({"arrival": pl.repeat(0, 10**6, dtype=pl.Int8, eager=True)})
    long_text = pl.DataFrame({"arrival": pl.Series(["0" * 10**6] * 2, dtype=pl.Categorical)})
    categories = parquet(long_text[[0] * 3000], statistics=False)
    distinct = pl.select(arrival=pl.int_range(10).cast(pl.String) + "0" * 10**6)
    pages = pl.concat([distinct] * 110, rechunk=False)
    return {
        "gzip": gzip.compress(b"0" * 2**24) * 128,
        "gzip of rows": gzip.compress(b"0\n" * 2**23) * 60,
        "zip": bytes(declared),
        "wide and long csv": ("a," * 1500 + "time\n" + "0,0\n" * 10**6).encode(),
        "far corners": edited(sheet, SHEET, b'r="B51"', b'r="XFD1048576"'),
        "corners just too far": edited(sheet, SHEET, b'r="B51"', b'r="CW1000000"'),
        "far corners, odd markup": edited(sheet, SHEET, b'r="B51"', b"\nr = 'xfd1048576'"),
        "cells with no address": edited(
            sheet,
            SHEET,
            b"</sheetData>",
            b"<row>"
            + b"<c><v>1</v></c>" * 20_000
            + b"</row>"
            + b"<row><c><v>1</v></c></row>" * 20_000
            + b"</sheetData>",
        ),
        "claimed texts": edited(
            sheet, "xl/sharedStrings.xml", b'uniqueCount="2"', b'uniqueCount="4000000000"'
        ),
        "shared text": edited(
            workbook({"Jobs": [["shared"]] * 2000}),
            "xl/sharedStrings.xml",
            b">shared<",
            b">" + b"a" * 10**6 + b"<",
        ),
        "parquet rows": parquet(pl.concat([zeros] * 21), statistics=False),
        "parquet pages": parquet(pages, statistics=False, row_group_size=10, compression_level=1),
        "parquet categories": categories,
        "parquet dictionary": categories.replace(b"ARROW:schema", b"ARROW:hidden"),
    }


CAPPED = """
import resource, sys
from pathlib import Path
import psutil
from queueing.errors import LimitError
from queueopt.models.common.trace_keys import TraceKeys

folder = Path(sys.argv[1])
for path in folder.glob("*.fine"):
    TraceKeys(trace=path).load_trace()
cap = psutil.Process().memory_info().data + 400 * 2**20
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
for path in folder.glob("*.large"):
    try:
        TraceKeys(trace=path).load_trace()
    except LimitError as error:
        print(path.stem if "past the limit" in str(error) else error, flush=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on a process's data")
def test_files_past_a_limit_are_refused_under_a_cap_on_memory(tmp_path):
    files = small_files_that_unpack_to_gigabytes()
    for name, content in files.items():
        (tmp_path / f"{name}.large").write_bytes(content)
    with (tmp_path / "sparse.large").open("wb") as sparse:
        sparse.truncate(2**31)
    for name in ("gzip", "xlsx", "parquet"):
        (tmp_path / f"{name}.fine").write_bytes(FORMATS[name])
    command = [sys.executable, "-c", CAPPED, tmp_path]
    child = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (sorted(child.stdout.splitlines()), child.stderr) == (sorted([*files, "sparse"]), "")
