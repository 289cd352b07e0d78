"""Archives, workbooks, Parquet, JSON and .dat files."""

import bz2
import gzip
import lzma
import pickle
from datetime import UTC, datetime, time, timedelta

import polars as pl
import pyomo.environ as pyo
import pytest

from tests.queueopt_tests.saved_tables import (
    jobs,
    load,
    parquet,
    refusal,
    said,
    workbook,
    zipped,
)

JOBS = ([0, 0.25, 3], [1.5, 2, 0])
FRAME = pl.DataFrame({"arrival": [0, 0.25, 3], "work": [1.5, 2, 0]}, strict=False)
CSV = FRAME.write_csv().encode()
ROWS = [FRAME.columns, *FRAME.rows()]
DAT = "param: JOBS: arrival work :=\n1 0 1.5\n2 0.25 2\n3 3 0;\n"

SAME_AS_CSV = {
    "gzip": gzip.compress(CSV),
    "gzip in two members": gzip.compress(CSV[:20]) + gzip.compress(CSV[20:]),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped({"a/jobs.csv": CSV, "__MACOSX/a/._jobs.csv": b"\0"}),
    "gzip of parquet": gzip.compress(parquet(FRAME)),
    "parquet": parquet(FRAME),
    "parquet in row groups": parquet(FRAME, row_group_size=1, compression="snappy"),
    "parquet of other types": parquet(
        FRAME.cast({"arrival": pl.Decimal(9, 2), "work": pl.Float32}).with_columns(
            tags=pl.lit([1, 2]), raw=pl.lit(b"\xff"), kind=pl.lit("a", pl.Categorical)
        )
    ),
    "xlsx": workbook({"Jobs": ROWS}),
    "xlsx, offset and titled": workbook({"Jobs": [["Calls"], [], *ROWS]}, corner=(2, 3)),
    "xlsx, no header": workbook({"Jobs": ROWS[1:]}, corner=(1, 1)),
    "xlsx, among other sheets": workbook({"About": [["Year", 2024]], "Jobs": ROWS, "Blank": []}),
    "xlsx, formulas and text": workbook({"Jobs": [*ROWS[:2], ["0,25", ("=1+1", 2)], [" 3", 0]]}),
    "json records": FRAME.write_json(),
    "json lines": FRAME.write_ndjson(),
    "json columns": '{"arrivals": [0, 0.25, 3], "work": [1.5, "2", 0]}',
    "json rows": "[[0, 1.5], [0.25, 2], [3, 0]]",
    "json rows with header": '[["work", "arrival"], [1.5, 0], [2, 0.25], [0, 3]]',
    "json wrapped": '// jobs\n{"jobs": ' + FRAME.write_json() + "}",
    "json fenced": f"```json\n{FRAME.write_json()}\n```",
    "json wrapped columns": '{"trace": {"time": [0, 0.25, 3], "work": [1.5, 2, 0]}}',
    "json utf-16": FRAME.write_json().encode("utf-16"),
    "pandas columns": '{"arrival": {"0": 0, "1": 0.25, "2": 3},'
    ' "work": {"2": 0, "0": 1.5, "1": 2}}',
    "pandas index": '{"a": {"time": 0, "work": 1.5}, "b": {"time": 0.25, "work": 2},'
    ' "c": {"time": 3, "work": 0}}',
    "pandas split": '{"columns": ["time", "work"], "index": [0, 1, 2],'
    ' "data": [[0, 1.5], [0.25, 2], [3, 0]]}',
    "dat": DAT,
    "dat lists": "data;\nparam n := 3; # jobs; all\nset J := 1 2 3;\n"
    "param arrival := 3 3, 1 0, 2 0.25;\n/* work; */ param work default 0 := [1] 1.5 [2] 2;\nend;",
    "dat names": "param: time size := 'job a' 0 1.5 b 0.25 2 c 3 0;",
    "dat table": "table arrival(J) work(J) :\nJ arrival work :=\n1 0 1.5\n2 0.25 2\n3 3 0;",
}


@pytest.mark.parametrize("name", SAME_AS_CSV)
def test_each_format_reads_as_the_csv(name):
    trace = load(SAME_AS_CSV[name])
    assert (trace.arrivals.tolist(), trace.work.tolist()) == JOBS
    assert trace.warnings == ()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(CSV)[:-6], "cut short"),
        (gzip.compress(b""), "no rows"),
        (gzip.compress(gzip.compress(CSV)), "an archive inside an archive"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "archive of one table"),
        (workbook({"Jobs": ROWS})[:-40], "cut short"),
        (zipped({"xl/workbook.xml": b"<a"}), "the workbook is damaged"),
        (workbook({"Jobs": []}), "the sheet is empty"),
        (workbook({"Mon": ROWS, "Tue": ROWS}), "Choose one with read.sheet"),
        (workbook({"Jobs": [[], *ROWS, [4, "x"]]}), 'row 4 (sheet row 6): "work" is "x"'),
        (workbook({"Jobs": [*ROWS, [4, True]]}), '"work" is "true"'),
        (workbook({"Jobs": [*ROWS, [4, ("=1/0", "#DIV/0!")]]}), '"work" is empty'),
        (b"\xd0\xcf\x11\xe0" + bytes(20), "an .xls workbook"),
        (parquet(FRAME)[:-9], "cut short or damaged"),
        (parquet(FRAME.clear()), "no rows"),
        (parquet(FRAME.with_columns(work=float("nan"))), 'row 1: "work" is "NaN"'),
        ('[{"arrival": 0}\n{"arrival": 1}]', "line 2, column 1 is not valid JSON"),
        ('[{"arrival": 0, "work": 1}, {"arrival": 1}]', 'row 2: "work" is empty'),
        ('[{"arrival": 0, "arrival": 1}]', 'the key "arrival" twice'),
        ('[{"arrival": 0}, 1]', "item 2"),
        ('{"arrival": [0, 1], "work": [1]}', "differ in length"),
        ('{"mon": [[0, 1]], "tue": [[0, 1]]}', "each hold a table"),
        ("[[0, 1], [1]]", "row 2 is not a list of 2 values"),
        ('[{"arrival": "\\ud800"}]', "half of a"),
        ("[" * 100_000, "nested too deeply"),
        ("[0, 1, null]", "row 3: column 1 is empty"),
        ('// mine\n{"model": "sample-path", "arrivals": [0]}', "an instance, not a table"),
        ('{"modle": "loss-pair", "service_rates": [2, 1]}', "no column is plainly the arrival"),
        ("[]", "no rows"),
        ("param arrival := 1 0 2 1", "no semicolon"),
        ("param arrival := 1 0 2 1\nparam work := 1 1 2 1;", "lacks a name or a semicolon"),
        ("\nparam arrival := 1 0 2;", "line 2: 3 items do not make rows"),
        ("param arrival := 1 0 1 1;", 'two values for "1"'),
        ("param arrival := 0.0 0.5 1.5 2.5;", "in the place of a job"),
        ("param arrival := 1 0 2 1; param work := 1 1;", 'row 2 (index "2"): "work" is empty'),
        ("param n := 3;", "no param has a value for each job"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "binary",
)
def test_a_faulty_file_is_refused_with_the_cause(content, message):
    assert message in refusal(content)


def test_a_parquet_loader_that_aborts_does_not_take_the_program_with_it(
    tmp_path, monkeypatch, capfd
):
    script = tmp_path / "abort.py"
    script.write_text("import os, sys; print('allocation failed', file=sys.stderr); os._exit(134)")
    monkeypatch.setattr("queueopt.tables.formats.parquet_loader.__file__", str(script))
    assert "could not be loaded" in refusal(parquet(FRAME))
    assert capfd.readouterr().err == ""


def test_a_sheet_is_chosen_by_name_or_position():
    content = workbook({"Mon": [["time"], [1]], "Tue": ROWS})
    assert jobs(content, sheet="tue") == jobs(content, sheet=2) == JOBS
    assert 'one of "Mon" and "Tue"' in refusal(content, sheet="Wed")


def test_a_workbook_keeps_every_digit():
    work = [1.234567890123456e-10, 0.1234567890123456, 1.234]
    rows = [["arrival", "work"], *zip([0, 1e-12, 2e-12], work, strict=True)]
    assert jobs(workbook({"Jobs": rows})) == ([0, 1e-12, 2e-12], work)
    assert jobs(workbook({"Jobs": rows}), decimal=",")[1] == work


@pytest.mark.parametrize("date_1904", [False, True])
@pytest.mark.parametrize("step", [90, 0.25, 0.0625])
def test_dates_and_spans_in_a_workbook(date_1904, step):
    start = datetime(2024, 1, 31, 23, 59)
    spans = [timedelta(seconds=166), timedelta(hours=36), timedelta(microseconds=250)]
    rows = [
        [(start + timedelta(seconds=step * job), "d/m/yy h:mm:ss"), (span, "[h]:mm:ss")]
        for job, span in enumerate(spans)
    ]
    arrivals, work = jobs(workbook({"Jobs": [ROWS[0], *rows]}, date_1904=date_1904))
    assert arrivals == pytest.approx([0, step, 2 * step], abs=2e-6)
    assert work == [166, 129_600, 0.00025]


def test_a_workbook_with_the_date_and_the_time_apart():
    rows = [
        [(datetime(2024, 1, day), "d/m/yy"), (time(hour, 30), "h:mm")]
        for day, hour in [(1, 23), (2, 0), (4, 0)]
    ]
    assert jobs(workbook({"Jobs": [["Date", "Time"], *rows]}))[0] == [0, 3600, 176_400]


def test_a_row_of_errors_in_a_workbook_is_not_lost_in_silence():
    failed = ("=1/0", "#DIV/0!")
    assert "#DIV/0!, in 2 cells" in said(load(workbook({"Jobs": [*ROWS, [failed, failed]]})))


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_dates_and_spans_in_parquet_keep_their_nanoseconds(zone):
    start = int(datetime(2024, 11, 3, 5, 59, tzinfo=UTC).timestamp()) * 10**9  # clocks go back
    frame = pl.DataFrame(
        {
            "time": pl.Series([start, start + 1, start + 120 * 10**9]).cast(
                pl.Datetime("ns", zone)
            ),
            "duration": pl.Series([1500, 2, 0]).cast(pl.Duration("ms")),
        }
    )
    assert jobs(parquet(frame)) == ([0, 1e-9, 120], [1.5, 0.002, 0])


def test_json_keeps_digits_that_a_double_would_lose():
    assert jobs("[1700000000000000001, 1700000000000000004]")[0] == [0, 3]


def test_settings_beside_the_data_are_reported_as_unused():
    assert '"speed"' in load('{"speed": 2, "arrivals": [0, 1]}').warnings[0]
    assert '"mu"' in load(DAT + "param mu := 0 1.0 1 2.0;").warnings[0]
    assert "1 member of the set" in load("set J := 1 2; param arrival := 1 0;").warnings[0]


@pytest.mark.parametrize(
    "work",
    [
        "param work: cut weld := 1 1.5 2  2 3 4  3 5 6;",
        "param work (tr): 1 2 3 := cut 1.5 3 5  weld 2 4 6;",
        "param work := 1 cut 1.5  1 weld 2  2 cut 3  2 weld 4  3 cut 5  3 weld 6;",
    ],
)
def test_a_dat_file_gives_what_pyomo_reads_from_it(work, tmp_path):
    text = f"set J := 1 2 3;\nset S := cut weld;\nparam arrival := 1 0 2 0.5 3 4;\n{work}\n"
    (tmp_path / "line.dat").write_text(text)
    model = pyo.AbstractModel()
    model.J, model.S = pyo.Set(), pyo.Set()
    model.arrival, model.work = pyo.Param(model.J), pyo.Param(model.J, model.S)
    data = model.create_instance(str(tmp_path / "line.dat"))
    assert jobs(text, work="stages") == (
        [data.arrival[job] for job in data.J],
        [[data.work[job, stage] for stage in data.S] for job in data.J],
    )


@pytest.mark.parametrize("command", ["include {};", "load {} : [J] arrival;", "import {} : J;"])
@pytest.mark.parametrize("before", ["", DAT])
def test_a_dat_file_cannot_open_another(command, before, tmp_path):
    other = tmp_path / "other.dat"
    other.write_text(DAT)
    assert "is not obeyed" in refusal(before + command.format(other))


def test_no_data_file_runs_code(tmp_path):
    witness = tmp_path / "ran"

    class Payload:
        def __reduce__(self):
            return witness.touch, ()

    call = f"open({str(witness)!r},'w')"
    assert "pickle" in refusal(pickle.dumps(Payload()))
    for content in (f"arrival;work\n0;{call}\n", f'param: arrival work := 1 0 "{call}";'):
        assert "not a finite number" in refusal(content)
    assert not witness.exists()
