"""Whatever a file holds, the reader gives sound jobs or a message; and spelling changes nothing."""

import gzip
import json

import numpy as np
import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from queueing.errors import InputError
from queueopt.tables import Wanted
from tests.queueopt_tests.saved_tables import (
    jobs,
    load,
    parquet,
    select,
    unzipped,
    workbook,
    zipped,
)

HEADINGS = ["arrival", "time (ms)", "gap", "work", "service [h:mm]", "date", "work2", "id", "", "#"]
ODD_CELLS = [
    *("0", "1", "2.5", "-1", "1,234", "1.234", "1,5", "1.234,5", "1e308", "-1e308", "1e-320"),
    *("1700000000.5", "45300.5", "9" * 40, "nan", "inf", "n/a", "", " ", "Total", "s", "(ms)"),
    *("0:02:46", "2:46", "23:59:60", "24:00", "99999999999:00:00", "12:30 pm", "1e308 d", "5ms"),
    *("2024-01-31", "01/02/2024", "31.01.24 10:00", "0001-01-01 00:00:00+14:00", "9999-12-31"),
    *("2024-01-31 10:00:00", "2024-01-31T10:00:00Z", "2024-10-27 02:30 CET", "3 Mar 2024", "PT"),
    *('"', '""', '"a,b"', "'", "#", "# a", "#N/A", "1/0", "5%", "---", "\u0663", "\xb2", "\x85"),
]
cells = (
    st.sampled_from(ODD_CELLS) | st.text('0123456789.,:-+e/ T"', max_size=12) | st.text(max_size=4)
)
options = st.fixed_dictionaries(
    {},
    optional={
        "empty": st.sampled_from(["skip", "zero"]),
        "decimal": st.sampled_from(".,"),
        "time_unit": st.sampled_from(["ns", "d"]),
        "day_first": st.booleans(),
        "past_midnight": st.booleans(),
        "short_times": st.sampled_from(["h:mm", "m:ss"]),
    },
) | st.fixed_dictionaries(
    {},
    optional={
        "header": st.booleans(),
        "comments": st.booleans(),
        "skip_rows": st.sampled_from([1, 2**53]),
        "delimiter": st.sampled_from([",", "space", "#", "\\"]),
        "time_zone": st.just("Europe/Paris"),
    },
)


@st.composite
def odd_rows(draw):
    """Rows in which each column is mostly of one kind, so that the later steps are reached."""
    width = draw(st.integers(1, 3))
    header = draw(st.lists(st.sampled_from(HEADINGS), min_size=width, max_size=width))
    usual = draw(st.lists(st.sampled_from(ODD_CELLS), min_size=width, max_size=width))
    row = st.tuples(*(st.just(cell) | cells for cell in usual)).map(list)
    rows = draw(st.lists(st.just(usual) | row | st.lists(cells, max_size=4), max_size=6))
    return [header, *rows] if draw(st.integers(0, 3)) else rows


@st.composite
def damaged(draw, content):
    content = bytearray(content)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(content) - 1))
        new = draw(st.binary(max_size=2))
        content[at : at + draw(st.sampled_from([len(new), len(new), 1, 9]))] = new
        content = content or bytearray(b"0")
    return bytes(content)


def assert_jobs_or_a_message(content, work="one", **read):
    try:
        trace = load(content, work=work, **read)
    except InputError as error:
        assert str(error).startswith("jobs.csv: ")
        assert str(error).isprintable()
        return
    assert trace.arrivals[0] == 0
    assert np.isfinite(trace.arrivals + trace.origin).all()
    assert (np.diff(trace.arrivals) >= 0).all()
    assert (np.isfinite(trace.work) & (trace.work >= 0)).all()
    assert len(set(trace.rows)) == len(trace.arrivals) == len(trace.work)


@settings(max_examples=250)
@given(odd_rows(), st.sampled_from(",;\t |"), st.sampled_from(["one", "none", "stages"]), options)
def test_malformed_text(rows, delimiter, work, read):
    assert_jobs_or_a_message("\n".join(map(delimiter.join, rows)), work, **read)


@settings(max_examples=100)
@given(odd_rows(), options)
def test_malformed_text_as_numbers_and_labels(rows, read):
    read = {key: value for key, value in read.items() if key in ("empty", "decimal", "header")}
    try:
        table = select("\n".join(map(";".join, rows)), Wanted("cost", ("work",), 1), **read)
        assert len(table.labels("cost")) == len(table)
        assert np.isfinite(table.numbers("cost")).all()
    except InputError as error:
        assert str(error).startswith("jobs.csv: ")


@settings(max_examples=40)
@given(odd_rows(), options)
def test_malformed_sheets(rows, read):
    assert_jobs_or_a_message(workbook({"Jobs": rows}, strings_to_numbers=True), **read)


@settings(max_examples=150)
@given(
    st.recursive(
        st.none() | st.booleans() | st.floats() | st.integers() | cells,
        lambda inner: (
            st.lists(inner, max_size=3)
            | st.dictionaries(st.sampled_from([*HEADINGS, "columns", "data"]), inner, max_size=3)
        ),
        max_leaves=8,
    )
)
def test_any_json(document):
    assert_jobs_or_a_message(json.dumps(document))


DAT_WORDS = "param set table arrival work J := : ; ; default (tr) . * [ ] 1 2 3 0.5 -1 ' # /* \n"


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from(DAT_WORDS.split(" ")), max_size=12), st.sampled_from(["one", "stages"])
)
def test_any_dat_statements(words, work):
    assert_jobs_or_a_message(f"param arrival := 1 0 2 1; param {' '.join(words)};", work)


FRAME = pl.DataFrame({"arrival": [0.0, 0.25, 3.0], "work": [1, 2, 0], "note": ["a", "b", None]})
BOOK = workbook({"Jobs": [FRAME.columns, *FRAME.rows()]})
SOUND_FILES = [
    FRAME.write_csv().encode("utf-16"),
    gzip.compress(FRAME.write_csv().encode(), mtime=0),
    zipped({"jobs.csv": FRAME.write_csv()}),
    FRAME.write_json().encode(),
    parquet(FRAME)[:4] + parquet(FRAME)[-400:],  # stops at the check of its footer
]


@settings(max_examples=200)
@given(st.sampled_from(SOUND_FILES).flatmap(damaged) | st.binary(max_size=40))
def test_damaged_files(content):
    assert_jobs_or_a_message(content)


@settings(max_examples=12)
@given(damaged(parquet(FRAME, compression="uncompressed")))
def test_damaged_parquet(capfd, content):
    assert_jobs_or_a_message(content)
    assert capfd.readouterr().err == ""


@settings(max_examples=60)
@given(st.data(), st.sampled_from(["worksheets/sheet1", "workbook", "sharedStrings", "styles"]))
def test_damaged_workbooks(data, part):
    members = unzipped(BOOK)
    members[f"xl/{part}.xml"] = data.draw(damaged(members[f"xl/{part}.xml"]))
    assert_jobs_or_a_message(zipped(members))


amounts = st.floats(0, 1e6) | st.integers(0, 2000).map(float)


@settings(max_examples=80)
@given(
    st.lists(st.tuples(amounts, amounts), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("  ", "."), (" | ", ".")]),
    st.sampled_from(["", "Arrival{}Work\n", "Calls\n\ntime{}size\n", "# arrival{}work\n"]),
    st.sampled_from(["", "\n", "# later\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_no_way_of_saving_changes_the_jobs(pairs, marks, header, between, encoding, line_end):
    pairs = [(0.0, 0.5), *sorted(pairs)]
    delimiter, decimal = marks
    rows = (delimiter.join(map(repr, pair)).replace(".", decimal) + "\n" for pair in pairs)
    text = header.format(delimiter) + between.join(rows)
    found = jobs(text.replace("\n", line_end).encode(encoding))
    assert list(zip(*found, strict=True)) == pairs
